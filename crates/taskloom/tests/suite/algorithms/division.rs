//! How the items are divided among workers, and the wrappers around their jobs.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Mutex;

use taskloom::{ErrorKind, Executor, Partitioner, Scan};

use super::{LONG, PARTITIONERS};
use crate::support::{
    Count, Gate, Rendezvous, assert_error, assert_panics, eventually, with_any_workers,
    with_several_workers, with_workers,
};

fn chunk_sizes(executor: &Executor, partitioner: Partitioner, len: usize) -> Vec<usize> {
    let chunks = Mutex::new(Vec::new());
    let parallel = executor.parallel().partitioner(partitioner);
    parallel
        .for_each_part(0..len, |part| chunks.lock().unwrap().push(part))
        .unwrap();
    let mut chunks = chunks.into_inner().unwrap();
    chunks.sort_by_key(|chunk| chunk.start);
    chunks.iter().map(Range::len).collect()
}

#[test]
fn each_partitioner_makes_the_chunks_that_it_describes() {
    with_workers(&[4], |executor| {
        let sizes = |partitioner, len| chunk_sizes(executor, partitioner, len);
        assert_eq!(sizes(Partitioner::Static(0), 10), [3, 3, 2, 2]);
        assert_eq!(sizes(Partitioner::Static(0), 2), [1, 1]);
        assert_eq!(sizes(Partitioner::Static(2), 11), [2, 2, 2, 2, 2, 1]);
        assert_eq!(sizes(Partitioner::Dynamic(0), 3), [1, 1, 1]);
        assert_eq!(sizes(Partitioner::Dynamic(4), 10), [4, 4, 2]);
        assert_eq!(
            sizes(Partitioner::Guided(8), 80),
            [10, 8, 8, 8, 8, 8, 8, 8, 8, 6]
        );

        let mut random = sizes(Partitioner::Random(5), 8000);
        random.pop();
        assert!(random.iter().all(|size| (5..=1000).contains(size)));
        assert!(random.iter().any(|&size| size != random[0]));
    });
}

#[test]
fn as_many_items_as_workers_run_at_once() {
    with_several_workers(|executor| {
        for partitioner in PARTITIONERS
            .into_iter()
            .filter(|it| !format!("{it:?}").contains('7'))
        {
            let all = Rendezvous::new(executor.workers());
            let parallel = executor.parallel().partitioner(partitioner);
            parallel
                .for_each(0..executor.workers(), |_| all.meet())
                .unwrap();
        }
    });
}

#[test]
fn cheap_items_do_not_queue_behind_a_costly_first_one() {
    with_several_workers(|executor| {
        for len in [2, 1001, LONG] {
            let done = Count::default();
            let body = |index| match index {
                0 => eventually(|| done.get() == len - 1),
                _ => _ = done.bump(),
            };
            executor.parallel().for_each(0..len, body).unwrap();
        }
    });
}

#[test]
fn a_short_loop_that_stalls_at_any_item_is_finished_by_others() {
    with_workers(&[2, 4], |executor| {
        // A chunk is a small share of the loop, so the last item is in another one.
        const LEN: usize = 100;
        for stalled in 0..LEN - 20 {
            let (last, mut visits) = (Gate::default(), [0; LEN]);
            let body = |(index, visits): (usize, &mut u8)| {
                *visits += 1;
                if index == stalled {
                    last.wait();
                } else if index == LEN - 1 {
                    last.open();
                }
            };
            executor
                .parallel()
                .for_each((0..LEN, &mut visits), body)
                .unwrap();
            assert_eq!(visits, [1; LEN]);
        }
    });
}

thread_local!(static WRAPPED: Cell<bool> = const { Cell::new(false) });

fn mark_thread(job: &mut dyn FnMut()) {
    let before = WRAPPED.replace(true);
    job();
    WRAPPED.set(before);
}

#[test]
fn a_wrapper_surrounds_each_job_and_not_each_chunk() {
    with_any_workers(|executor| {
        let jobs = Count::default();
        let wrapper = |job: &mut dyn FnMut()| {
            jobs.bump();
            mark_thread(job);
        };
        let parallel = executor.parallel().partitioner(Partitioner::Static(1));
        let body = |_| assert!(WRAPPED.get());
        parallel.wrap_jobs(&wrapper).for_each(0..100, body).unwrap();
        assert_eq!(jobs.get(), executor.workers());
    });
}

#[test]
fn every_call_of_a_reduction_or_scan_is_inside_the_wrapper() {
    with_any_workers(|executor| {
        for partitioner in PARTITIONERS {
            let parallel = executor
                .parallel()
                .partitioner(partitioner)
                .wrap_jobs(&mark_thread);
            let add = |a: u32, b: u32| {
                assert!(WRAPPED.get(), "{partitioner:?}");
                a + b
            };
            let mut ones = [1; 300];
            assert_eq!(parallel.reduce(&ones, 0, add).unwrap(), 300);
            parallel
                .scan(Scan::Inclusive, &mut ones, |a, b| add(*a, *b))
                .unwrap();
        }
    });
}

#[test]
fn a_wrapper_cannot_skip_its_job_repeat_it_or_hide_its_panic() {
    with_any_workers(|executor| {
        for partitioner in PARTITIONERS {
            let parallel = executor.parallel().partitioner(partitioner);
            let skip = |_: &mut dyn FnMut()| ();
            let skipped = parallel.wrap_jobs(&skip).for_each(0..100, |_| ());
            assert_error(
                skipped,
                ErrorKind::InvalidInput,
                &["wrapper", "did not call"],
            );

            let twice = |job: &mut dyn FnMut()| (0..2).for_each(|_| job());
            let mut visits = [0; 100];
            parallel
                .wrap_jobs(&twice)
                .for_each(&mut visits, |n| *n += 1)
                .unwrap();
            assert_eq!(visits, [1; 100]);

            let hide = |job: &mut dyn FnMut()| {
                _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job));
            };
            let body = |n| assert!(n != 50, "bad item");
            assert_panics("bad item", || {
                parallel.wrap_jobs(&hide).for_each(0..100, body)
            });

            let broken = |_: &mut dyn FnMut()| panic!("bad wrapper");
            assert_panics("bad wrapper", || {
                parallel.wrap_jobs(&broken).for_each(0..100, drop)
            });
        }
    });
}
