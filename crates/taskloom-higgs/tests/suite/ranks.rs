//! A lattice that is shared among ranks.

use std::fs;
use std::io;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use taskloom::{Executor, Observer, TaskView};
use taskloom_higgs::{
    EarlierRun, Error, ErrorKind, Format, InitialData, InstructionSet, Schedule, Settings,
    Simulation, Site, Size, Transport,
};

use crate::post::{Mailbox, Post, on_ranks};
use crate::support::{assert_fails, bits, files, fill, random_sites, record, settings, start_from};

fn join<'env>(settings: &Settings, mailbox: Mailbox) -> Result<Simulation<'env>, Error> {
    Simulation::builder(settings).transport(mailbox).build()
}

fn join_in<'env>(
    settings: &Settings,
    mailbox: Mailbox,
    (folder, earlier): (&Path, EarlierRun),
) -> Result<Simulation<'env>, Error> {
    let builder = Simulation::builder(settings).record_to(folder, earlier);
    builder.transport(mailbox).build()
}

#[track_caller]
fn assert_same_files(settings: &Settings, counts: &[usize]) {
    let alone = tempfile::tempdir().unwrap();
    record(settings, alone.path()).run().unwrap();
    for &count in counts {
        let shared = tempfile::tempdir().unwrap();
        on_ranks(count, |mailbox| {
            let simulation = join_in(settings, mailbox, (shared.path(), EarlierRun::Refuse));
            simulation.unwrap().run().unwrap()
        });
        let same = files(shared.path()) == files(alone.path());
        assert!(same, "{count} ranks, {settings:?}");
    }
}

/// The ranks that only noticed another's failure do not count.
#[track_caller]
fn assert_one_fails<T>(results: Vec<Result<T, Error>>, kind: ErrorKind, words: &str) {
    let mut errors = results.into_iter().map(|result| result.err().unwrap());
    let cause = errors.find(|error| error.kind() != ErrorKind::Transport);
    assert_fails(Err::<(), _>(cause.unwrap()), kind, words);
}

#[test]
fn every_file_is_the_same_for_every_kind_of_initial_data() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let data = InitialData::random(Size::new([11, 6, 7]).unwrap(), 3).unwrap();
    data.write(file.path()).unwrap();
    let text = fs::read_to_string(file.path()).unwrap();
    let mut lines = Vec::from_iter(text.lines());
    fastrand::Rng::with_seed(1).shuffle(&mut lines);
    fs::write(file.path(), lines.join("\r\n")).unwrap();

    for initial in [None, Some(file.path())] {
        for smooth in [None, Some(3.0)] {
            let mut settings = settings([11, 6, 7]);
            (settings.initial, settings.smooth) = (initial.map(Into::into), smooth);
            settings.central_frequency = smooth.map_or(0, |_| 1);
            (settings.links, settings.gauss, settings.frames) = (true, true, 2);
            assert_same_files(&settings, &[1, 2, 3]);
        }
    }
}

#[test]
fn every_file_is_the_same_for_any_shape_and_output() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..12 {
        let sides = [random.usize(2..14), random.usize(1..6), random.usize(1..20)];
        let mut settings = settings(sides);
        (settings.frames, settings.steps_per_frame) = (2, random.u64(1..6));
        (settings.global, settings.smooth) = (random.bool(), random.bool().then_some(4.0));
        (settings.links, settings.gauss) = (!settings.global, !settings.global);
        settings.format = random.choice([Format::Vtk, Format::Text]).unwrap();
        settings.schedule = (random.choice([Schedule::Neighbours, Schedule::Barrier])).unwrap();
        settings.simd = random.choice(InstructionSet::available());
        (settings.grid_reduction, settings.workers) =
            (random.usize(1..5), Some(random.usize(1..3)));
        // Down to one plane a rank, and to ranks that have no plane of a frame.
        assert_same_files(&settings, &[2, sides[0].min(6)]);
    }
}

#[test]
fn large_files_come_in_pieces_that_do_not_pile_up() {
    // An image in whole layers, and one in parts of a layer.
    for (sides, format) in [
        ([300, 20, 60], Format::Vtk),
        ([300, 600, 2], Format::Vtk),
        ([300, 20, 60], Format::Text),
    ] {
        let mut settings = settings(sides);
        (settings.frames, settings.steps_per_frame, settings.format) = (1, 1, format);
        let [alone, shared] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        record(&settings, alone.path()).run().unwrap();
        let post = Arc::new(Post::default());
        post.run(3, |mailbox| {
            let simulation = join_in(&settings, mailbox, (shared.path(), EarlierRun::Refuse));
            simulation.unwrap().run().unwrap()
        });
        assert!(files(shared.path()) == files(alone.path()));
        // One piece. The checkpoint is 14 MB, the text 6 MB and the image 1.4 MB.
        assert!(post.lock().backlog < 1_250_000, "{}", post.lock().backlog);
    }
}

#[test]
fn fields_of_ones_own_evolve_and_are_observed_alike() {
    let mut settings = settings([20, 17, 37]);
    settings.steps_per_frame = 7;
    let sites = random_sites(&settings, 300.0);
    let story = |simulation: &mut Simulation<'_>| {
        let at_first = simulation.observe().unwrap();
        simulation.advance(9).unwrap();
        let midway = simulation.observe().unwrap();
        simulation.run().unwrap();
        [&[at_first, midway], simulation.history()].concat()
    };
    let mut alone = start_from(&settings, &sites);
    let expected = story(&mut alone);
    let shares = on_ranks(3, |mailbox| {
        let mut simulation = join(&settings, mailbox).unwrap();
        fill(&mut simulation, &sites);
        assert_eq!(story(&mut simulation), expected);
        (simulation.planes(), bits(&simulation))
    });
    let (planes, shares): (Vec<_>, Vec<_>) = shares.into_iter().unzip();
    assert_eq!(planes, [0..6, 6..13, 13..20]);
    assert!(shares.concat() == bits(&alone));
}

#[test]
fn any_rank_can_stop_the_run_and_any_number_can_resume_it() {
    let mut settings = settings([10, 7, 9]);
    (settings.frames, settings.steps_per_frame, settings.gauss) = (2, 131, true);
    let [unbroken, broken] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    record(&settings, unbroken.path()).run().unwrap();
    let mut earlier = EarlierRun::Refuse;
    for (count, stop) in [(3, 66), (1, 131), (4, 197), (2, 262)] {
        let stops = on_ranks(count, |mailbox| {
            let is_last = mailbox.rank() == count - 1;
            let mut simulation = join_in(&settings, mailbox, (broken.path(), earlier)).unwrap();
            if is_last {
                simulation.on_progress(|_| ControlFlow::Break(()));
            }
            simulation.run().unwrap().step
        });
        assert_eq!(stops, vec![stop; count]);
        earlier = EarlierRun::Resume;
    }
    assert!(files(broken.path()) == files(unbroken.path()));
}

#[test]
fn damage_to_any_ranks_part_of_a_checkpoint_is_noticed_before_a_file_changes() {
    let (settings, folder) = (settings([6, 5, 4]), tempfile::tempdir().unwrap());
    record(&settings, folder.path()).run().unwrap();
    let path = folder.path().join("checkpoint.bin");
    let intact = fs::read(&path).unwrap();
    for from_end in [1, 10, 2000, 4000] {
        let mut damaged = intact.clone();
        damaged[intact.len() - from_end] ^= 1;
        fs::write(&path, damaged).unwrap();
        let before = files(folder.path());
        let resume = |mailbox| join_in(&settings, mailbox, (folder.path(), EarlierRun::Resume));
        assert_one_fails(on_ranks(3, resume), ErrorKind::Input, "damaged");
        assert!(files(folder.path()) == before);
    }
}

#[test]
fn a_blow_up_on_one_rank_stops_all() {
    let results = on_ranks(3, |mailbox| {
        let mut simulation = join(&settings([90, 2, 2]), mailbox).unwrap();
        simulation.set_sites(|[x, ..]| Site {
            phi: [if x == 45 { 1e4 } else { 1.0 }, 0.0],
            ..Site::default()
        });
        simulation.run()
    });
    for result in results {
        assert_fails(result, ErrorKind::BlowUp, "between steps 0 and 10");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_ends_the_ranks_that_wait_to_write() {
    for name in ["scalar000.vti", "link000.txt", "checkpoint.bin"] {
        let (mut settings, folder) = (settings([30, 20, 20]), tempfile::tempdir().unwrap());
        (settings.checkpoint_every, settings.links) = (1, true);
        let results = on_ranks(3, |mailbox| {
            let is_first = mailbox.rank() == 0;
            let mut simulation = join_in(&settings, mailbox, (folder.path(), EarlierRun::Refuse))?;
            if is_first {
                std::os::unix::fs::symlink("/dev/full", folder.path().join(name)).unwrap();
            }
            simulation.run()
        });
        assert_one_fails(results, ErrorKind::Io, "the disk is full");
    }
}

#[test]
fn a_bad_row_in_any_ranks_planes_is_named_and_costs_no_earlier_run() {
    let (mut settings, folder) = (settings([6, 2, 2]), tempfile::tempdir().unwrap());
    record(&settings, folder.path()).run().unwrap();
    let (before, file) = (
        files(folder.path()),
        tempfile::NamedTempFile::new().unwrap(),
    );
    let data = InitialData::random(settings.size.unwrap(), 0).unwrap();
    data.write(file.path()).unwrap();
    let text = fs::read_to_string(file.path()).unwrap();
    settings.initial = Some(file.path().into());
    for (lines, row, words) in [
        (22..23, "", "line 22: site 5 1 0 is missing after"),
        (9..10, "2 0 0 1 1", "line 10: site 2 0 0 is repeated"),
        (9..10, "2 0 1 1 x", "line 10: im is \"x\""),
        (9..10, "900 0 1 1 1", "line 10: x is 900"),
        (
            8..16,
            "",
            "site 2 0 0 is missing; the file has 16 of the 24",
        ),
    ] {
        let mut rows = Vec::from_iter(text.lines());
        rows[lines].fill(row);
        fs::write(file.path(), rows.join("\n")).unwrap();
        let start = |mailbox| join_in(&settings, mailbox, (folder.path(), EarlierRun::Overwrite));
        assert_one_fails(on_ranks(3, start), ErrorKind::Input, words);
        assert!(files(folder.path()) == before);
    }
}

#[test]
fn ranks_that_disagree_or_are_too_many_are_refused() {
    let results = on_ranks(3, |mailbox| {
        let mut settings = settings([4, 4, 4]);
        settings.dt = if mailbox.rank() == 2 { 0.02 } else { 0.01 };
        join(&settings, mailbox)
    });
    let words = "dt is 0.01 on rank 0, but 0.02 on rank 2";
    assert_one_fails(results, ErrorKind::Settings, words);

    let results = on_ranks(2, |mailbox| {
        let steps = 3 + mailbox.rank() as u64;
        join(&settings([4, 4, 4]), mailbox)?.advance(steps)
    });
    let words = "rank 0 runs to step 3, but rank 1 runs to step 4";
    assert_one_fails(results, ErrorKind::Settings, words);

    let results = on_ranks(3, |mailbox| join(&settings([2, 4, 4]), mailbox));
    assert_one_fails(results, ErrorKind::Settings, "at most 2, not 3");
}

/// Holds back the planes of the steps, and counts the slabs that move meanwhile.
#[derive(Default)]
struct Gate {
    is_shut: AtomicBool,
    wakers: Mutex<Vec<Waker>>,
    advanced: AtomicUsize,
}

impl Observer for Gate {
    fn on_task_start(&self, _: usize, task: TaskView<'_>) {
        match task.name() {
            Some("update face") if self.advanced.load(SeqCst) == 0 => {
                self.is_shut.store(true, SeqCst);
            }
            Some("advance slab") => drop(self.advanced.fetch_add(1, SeqCst)),
            _ => {}
        }
    }
}

struct Gated(Mailbox, Arc<Gate>);

impl Transport for Gated {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn ranks(&self) -> usize {
        self.0.ranks()
    }

    fn send(&self, to: usize, tag: u8, message: Vec<u8>) -> io::Result<()> {
        self.0.send(to, tag, message)
    }

    fn poll_receive(
        &self,
        from: usize,
        tag: u8,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<Vec<u8>>> {
        let mut wakers = self.1.wakers.lock().unwrap();
        if self.1.is_shut.load(SeqCst) {
            wakers.push(cx.waker().clone());
            return Poll::Pending;
        }
        self.0.poll_receive(from, tag, cx)
    }
}

#[test]
fn a_single_worker_computes_the_interior_while_planes_are_on_their_way() {
    // Each rank has three slabs.
    let settings = settings([192, 16, 16]);
    on_ranks(2, |mailbox| {
        let executor = Executor::builder().workers(1).build().unwrap();
        let gate = Arc::new(Gate::default());
        executor.add_observer(Arc::clone(&gate) as _);
        let builder = Simulation::builder(&settings).executor(&executor);
        let transport = Gated(mailbox, Arc::clone(&gate));
        let mut simulation = builder.transport(transport).build().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                // All take the first step, and the inner one the second as well.
                let start = Instant::now();
                while gate.advanced.load(SeqCst) < 4 && start.elapsed().as_secs() < 60 {
                    std::thread::sleep(Duration::from_millis(1));
                }
                let (advanced, mut wakers) =
                    (gate.advanced.load(SeqCst), gate.wakers.lock().unwrap());
                gate.is_shut.store(false, SeqCst);
                wakers.drain(..).for_each(Waker::wake);
                drop(wakers);
                assert_eq!(advanced, 4);
            });
            simulation.run().unwrap();
        });
    });
}
