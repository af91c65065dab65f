//! Comparing what a run did with what the interpreter allows. A mismatch panics.

use taskloom::{Error, ErrorKind};

use crate::model::{CARRIED, Fault, PERMITS, Script, Trace};
use crate::subject::{Manner, Observation};

pub(crate) fn check(trace: &Trace, seen: &Observation, script: &Script, manner: Manner) {
    check_order(trace, seen);
    check_permits(trace, seen);
    check_outcome(trace, seen, script, manner);
}

/// Each call is one that the interpreter made, and started after all of its causes had ended.
fn check_order(trace: &Trace, seen: &Observation) {
    const NEVER: u64 = u64::MAX;

    let mut ends: Vec<u64> = Vec::new();
    let mut matched = 0;
    for event in &trace.events {
        let causes = event.causes.iter().map(|&cause| ends[cause]);
        let ready = causes.max().unwrap_or(0);
        ends.push(match event.call.map(|call| seen.spans.get(&call)) {
            None => ready,
            Some(None) => NEVER,
            Some(Some(&(start, end))) => {
                assert!(ready <= start, "{:?} started too early", event.call);
                matched += 1;
                end
            }
        });
    }
    assert_eq!(matched, seen.spans.len(), "a task ran that should not have");
}

/// No semaphore ever had more holders than permits, and all permits are back.
fn check_permits(trace: &Trace, seen: &Observation) {
    for (semaphore, permits) in PERMITS.into_iter().enumerate() {
        let holders = trace
            .events
            .iter()
            .filter(|it| it.permits.contains(&semaphore));
        let spans = holders.filter_map(|event| seen.spans.get(&event.call?));
        let mut changes = Vec::from_iter(spans.flat_map(|&(start, end)| [(start, 1), (end, -1)]));
        changes.sort_unstable();
        let mut held = 0;
        for (_, change) in changes {
            held += change;
            assert!(
                held <= permits as isize,
                "semaphore {semaphore} is overdrawn"
            );
        }
    }
    assert_eq!(seen.available, PERMITS, "a permit has leaked");
}

/// The result lists the faults that happened, and unless they stopped the run, it did everything.
fn check_outcome(trace: &Trace, seen: &Observation, script: &Script, manner: Manner) {
    let happened = |call: &_| seen.spans.contains_key(call);
    let failures = Vec::from_iter(trace.failures.iter().filter(|(call, _)| happened(call)));
    let mut failed = Vec::from_iter(failures.iter().map(|(_, blamed)| blamed.to_string()));
    failed.sort_unstable();
    let mut faults = script.faults.iter();
    let cancelled =
        seen.withdrawn || faults.any(|(call, &fault)| fault == Fault::Cancel && happened(call));
    // Carrying a permit can end keeping going.
    let carries = || trace.events.iter().any(|it| it.permits.contains(&CARRIED));
    let failure_may_stop = !failed.is_empty() && (!manner.keep_going || carries());

    let mut listed = seen
        .result
        .as_ref()
        .map_or_else(blamed_tasks, |()| Vec::new());
    // The failures of one task's children may be listed as one.
    if failures.iter().any(|(call, blamed)| call.id != *blamed) {
        listed.dedup();
        failed.dedup();
    }
    assert_eq!(listed, failed, "wrong failures in {:?}", seen.result);

    // Of several reasons to stop, the first decides.
    let kind = seen.result.as_ref().err().map(Error::kind);
    let is_justified = match kind {
        None => !cancelled,
        Some(ErrorKind::Cancelled) => cancelled,
        Some(ErrorKind::TimedOut) => seen.overdue && !seen.withdrawn,
        Some(ErrorKind::Failed | ErrorKind::Panicked) => {
            !failed.is_empty() && !seen.withdrawn && (!cancelled || failure_may_stop)
        }
        Some(_) => false,
    };
    assert!(is_justified, "the result cannot be {:?}", seen.result);

    if !cancelled && !failure_may_stop && kind != Some(ErrorKind::TimedOut) {
        let required = trace.events.iter().filter(|event| !event.optional);
        let mut calls = required.filter_map(|event| event.call);
        assert_eq!(calls.find(|call| !happened(call)), None, "it did not run");
        assert_eq!(seen.slots, trace.slots, "the slots are wrong");
    }
}

/// The names of the tasks that failed, sorted.
fn blamed_tasks(error: &Error) -> Vec<&str> {
    let names = error.failures().map(|one| one.task_name().unwrap_or("?"));
    let mut names: Vec<_> = names.collect();
    names.sort_unstable();
    names
}
