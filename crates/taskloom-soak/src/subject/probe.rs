//! Bodies that record their calls.

use std::collections::HashMap;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use taskloom::{BoxError, CancelToken};

use crate::model::{Call, Dice, Fault, Id, Script};

/// When a call started and ended, on a clock that ticks at each.
pub(crate) type Span = (u64, u64);

/// What the bodies of one run share.
#[derive(Default)]
pub(super) struct Stage {
    pub(super) script: Script,
    pub(super) slow_every: u64,
    pub(super) token: CancelToken,
    pub(super) clock: AtomicU64,
}

/// One task's view of the run. Each has its own lock, so that recording does not order tasks.
#[derive(Default)]
struct Record {
    stage: Arc<Stage>,
    spans: Vec<Span>,
}

pub(super) type Items<'a> = (Vec<&'a u64>, Vec<&'a mut u64>);

#[derive(Clone)]
pub(super) struct Probe {
    id: Id,
    record: Arc<Mutex<Record>>,
}

impl Probe {
    /// Records a call, in which `work` runs unless the script has a failure for it.
    fn try_call<R>(&self, work: impl FnOnce(Dice) -> R) -> Option<R> {
        let mut record = self.record.try_lock().expect("the task overlaps itself");
        let Record { stage, spans } = &mut *record;
        let start = stage.clock.fetch_add(1, Relaxed);
        let (id, nth, salt) = (self.id, spans.len(), stage.script.salt);
        let call = Call { id, nth };
        let dice = Dice { salt, call };
        if stage.slow_every > 0 && dice.roll("slow").is_multiple_of(stage.slow_every) {
            dawdle(dice.roll("delay"));
        }
        let fault = stage.script.faults.get(&call).copied();
        if fault == Some(Fault::Cancel) {
            stage.token.cancel();
        }
        let output = matches!(fault, None | Some(Fault::Cancel)).then(|| work(dice));
        spans.push((start, stage.clock.fetch_add(1, Relaxed)));
        drop(record);
        if fault == Some(Fault::Panic) {
            panic_quietly();
        }
        output
    }

    pub(super) fn call<R>(&self, work: impl FnOnce(Dice) -> R) -> R {
        self.try_call(work).unwrap_or_else(|| panic_quietly())
    }

    pub(super) fn work(&self, (reads, mut writes): Items<'_>) -> Result<(), BoxError> {
        let done = self.try_call(|dice| _ = dice.work(&reads, &mut writes));
        done.ok_or_else(|| "scripted".into())
    }

    pub(super) fn into_work(self) -> impl FnMut(Items<'_>) -> Result<(), BoxError> + Send {
        move |items| self.work(items)
    }

    pub(super) fn into_infallible_work(self) -> impl FnMut(Items<'_>) + Send {
        move |(reads, mut writes)| _ = self.call(|dice| dice.work(&reads, &mut writes))
    }

    pub(super) fn into_test(self) -> impl FnMut(Items<'_>) -> bool + Send {
        move |(reads, mut writes)| self.call(|dice| dice.test(&reads, &mut writes))
    }
}

/// Takes 20 to 200 µs, spinning or asleep: long enough for idle workers to come and take work.
fn dawdle(roll: u64) {
    let time = Duration::from_micros(20 + roll / 2 % 180);
    match roll % 2 {
        0 => std::thread::sleep(time),
        _ => spin_for(time),
    }
}

pub(super) fn spin_for(time: Duration) {
    let start = Instant::now();
    while start.elapsed() < time {
        std::hint::spin_loop();
    }
}

fn panic_quietly() -> ! {
    resume_unwind(Box::new("scripted"))
}

/// The probe of every task. Subflows ask for theirs while they run.
#[derive(Default)]
pub(super) struct Probes {
    stage: Arc<Stage>,
    by_id: HashMap<Id, Probe>,
}

impl Probes {
    pub(super) fn get(&mut self, id: Id) -> Probe {
        let new = || {
            let (stage, spans) = (Arc::clone(&self.stage), Vec::new());
            let record = Arc::new(Mutex::new(Record { stage, spans }));
            Probe { id, record }
        };
        self.by_id.entry(id).or_insert_with(new).clone()
    }

    /// A task of which some closure has not been dropped.
    pub(super) fn undropped(&self) -> Option<Id> {
        let mut probes = self.by_id.values();
        let held = probes.find(|probe| Arc::strong_count(&probe.record) > 1);
        held.map(|probe| probe.id)
    }

    pub(super) fn start_run(&mut self, stage: Stage) {
        self.stage = Arc::new(stage);
        for probe in self.by_id.values() {
            probe.record.lock().unwrap().stage = Arc::clone(&self.stage);
        }
    }

    pub(super) fn end_run(&self) -> HashMap<Call, Span> {
        let mut spans = HashMap::new();
        for (&id, probe) in &self.by_id {
            let mut record = probe.record.try_lock().expect("a task outlives its run");
            let calls = (0..).map(|nth| Call { id, nth });
            spans.extend(calls.zip(record.spans.drain(..)));
        }
        spans
    }
}
