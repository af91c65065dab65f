//! Nested waits neither deadlock nor overflow a default stack.

use taskloom::Executor;

use super::Wait;
use crate::support::*;

/// Without a fresh stack now and then, this would overflow many times over.
const DEPTH: usize = 10_000;

#[test]
fn each_sort_of_wait_nests_deeply_on_either_side() {
    fn descend(executor: &Executor, wait: Wait, depth: usize, count: &Count) {
        let (leaf, deeper) = (
            || _ = count.bump(),
            || descend(executor, wait, depth - 1, count),
        );
        match depth {
            0 => {}
            _ if depth % 1000 < 500 => wait.both(executor, &leaf, &deeper),
            _ => wait.both(executor, &deeper, &leaf),
        }
    }

    with_workers(&[1, 2], |executor| {
        for wait in Wait::ALL {
            println!("{wait:?}");
            let count = Count::default();
            // The frames of the other waits are many times larger.
            let depth = if matches!(wait, Wait::Join) {
                DEPTH
            } else {
                DEPTH / 5
            };
            descend(executor, wait, depth, &count);
            assert_eq!(count.get(), depth);
        }
    });
}

#[test]
fn waits_for_handles_nest_deeply() {
    fn descend(executor: Executor, depth: usize) -> usize {
        let inner = executor.clone();
        let body = move || {
            if depth == 0 {
                0
            } else {
                descend(inner, depth - 1) + 1
            }
        };
        executor.spawn(body).wait().unwrap()
    }

    with_workers(&[1, 2], |executor| {
        assert_eq!(descend(executor.clone(), DEPTH), DEPTH)
    });
}

#[test]
fn a_panic_climbs_out_of_deeply_nested_forks() {
    fn descend(executor: &Executor, depth: usize) {
        assert!(depth > 0, "bottom");
        executor.join(|| descend(executor, depth - 1), || ());
    }

    with_workers(&[1, 2], |executor| {
        assert_panics("bottom", || descend(executor, DEPTH));
        assert_all_workers_work(executor);
    });
}

#[test]
fn all_sorts_of_wait_mix_in_a_tree() {
    fn branch(executor: &Executor, seed: u64, depth: u32, count: &Count) {
        let mut rng = fastrand::Rng::with_seed(seed);
        match rng.u8(..16) {
            0 => executor.submit(graph_of(|| ())).wait().1.unwrap(),
            1 => executor.spawn(|| ()).wait().unwrap(),
            2 => dawdle(seed),
            _ => {}
        }
        if depth == 0 {
            count.bump();
            return;
        }
        let [a, b] =
            [rng.u64(..), rng.u64(..)].map(|seed| move || branch(executor, seed, depth - 1, count));
        rng.choice(Wait::ALL).unwrap().both(executor, &a, &b);
    }

    with_any_workers(|executor| {
        let count = Count::default();
        (0..5).for_each(|seed| branch(executor, seed, 8, &count));
        assert_eq!(count.get(), 5 << 8);
    });
}

#[test]
fn waits_nest_on_a_small_stack() {
    fn descend(executor: &Executor, depth: usize) -> usize {
        let mut below = 0;
        if depth > 0 {
            executor.scope(|scope| scope.spawn(|_| below = descend(executor, depth - 1) + 1));
        }
        below
    }

    within_deadline(|| {
        let executor = Executor::builder().workers(1).stack_size(128 << 10).build();
        assert_eq!(descend(&executor.unwrap(), 500), 500);
    });
}
