//! Sorting and merging.

use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use taskloom::{CancelToken, Error, Parallel};

use super::case::for_cases;
use crate::support::{Count, Drops, assert_panics, with_any_workers, with_workers};

const SHAPES: u8 = 9;

/// Keys in one of several shapes, each with its index.
fn keyed(shape: u8, len: usize, rng: &mut Rng) -> Vec<(usize, usize)> {
    let key = |index: usize| match shape {
        0 => rng.usize(..),
        1 => rng.usize(0..4),
        2 => 7,
        3 => index,
        4 => len - index,
        // Reversing this would break its ties.
        5 => (len - index) / 2,
        6 => index.min(len - index),
        7 => index % 101,
        _ => (index + 1) % len,
    };
    (0..len).map(key).zip(0..).collect()
}

#[track_caller]
fn assert_sorted_permutation(sorted: &[(usize, usize)], original: &[(usize, usize)]) {
    assert!(sorted.is_sorted_by_key(|item| item.0));
    let mut restored = vec![None; original.len()];
    sorted.iter().for_each(|item| restored[item.1] = Some(item));
    assert!(restored.into_iter().eq(original.iter().map(Some)));
}

#[test]
fn stable_sorts_keep_equal_items_in_order() {
    for_cases(20, |case| {
        let mut rng = case.rng();
        let original = keyed(rng.u8(0..SHAPES), case.len.min(9001), &mut rng);
        let (mut items, form) = (original.clone(), rng.u8(0..3));
        case.run(|parallel| match form {
            0 => parallel.sort(&mut items),
            1 => parallel.sort_by(&mut items, |a, b| a.0.cmp(&b.0)),
            _ => parallel.sort_by_key(&mut items, |item| item.0),
        });
        assert_sorted_permutation(&items, &original);
        assert!(items.is_sorted());
    });
}

#[test]
fn unstable_sorts_order_the_keys_and_keep_every_item() {
    for_cases(21, |case| {
        let mut rng = case.rng();
        let original = keyed(rng.u8(0..SHAPES), case.len.min(9001), &mut rng);
        let (mut items, form) = (original.clone(), rng.u8(0..3));
        case.run(|parallel| match form {
            0 => parallel.sort_unstable(&mut items),
            1 => parallel.sort_unstable_by(&mut items, |a, b| a.0.cmp(&b.0)),
            _ => parallel.sort_unstable_by_key(&mut items, |item| item.0),
        });
        assert_sorted_permutation(&items, &original);
    });
}

#[test]
fn inputs_long_enough_to_be_partitioned_in_parallel_are_sorted() {
    with_workers(&[4], |executor| {
        for (shape, len) in [(0, 40_001), (1, 150_001), (6, 20_001), (7, 40_001)] {
            let original = keyed(shape, len, &mut Rng::with_seed(22));
            let mut items = original.clone();
            let parallel = executor.parallel();
            parallel
                .sort_unstable_by_key(&mut items, |item| item.0)
                .unwrap();
            assert_sorted_permutation(&items, &original);
        }
    });
}

#[test]
fn a_merge_takes_equal_items_from_the_left_first() {
    for_cases(23, |case| {
        let mut rng = case.rng();
        let original = keyed(rng.u8(0..SHAPES), case.len.min(9001), &mut rng);
        let middles = [
            0,
            original.len(),
            rng.usize(0..=original.len()),
            original.len() / 2,
        ];
        let mut runs = original.clone();
        let (left, right) = runs.split_at_mut(rng.choice(middles).unwrap());
        left.sort();
        right.sort();
        let mut merged = vec![(0, 0); original.len()];
        case.run(|parallel| parallel.merge_by(left, right, &mut merged, |a, b| a.0.cmp(&b.0)));
        assert_sorted_permutation(&merged, &original);
        assert!(merged.is_sorted());
    });
}

#[test]
fn merging_unsorted_runs_still_gives_each_item_once() {
    with_any_workers(|executor| {
        let mut items: Vec<_> = (0..5000).collect();
        Rng::with_seed(24).shuffle(&mut items);
        let ((left, right), mut merged) = (items.split_at(1777), vec![-1; 5000]);
        executor
            .parallel()
            .merge_by(left, right, &mut merged, i32::cmp)
            .unwrap();
        merged.sort();
        assert!(merged.into_iter().eq(0..5000));
    });
}

/// Calls `test` with a sort of each kind, and checks that no element was lost or duplicated.
fn check_elements_survive(
    test: impl Fn(&mut dyn FnMut(Parallel<'_>, &Comparator<'_>) -> Result<(), Error>),
) {
    const LEN: usize = 1500;
    for stable in [false, true] {
        test(&mut |parallel, compare| {
            let drops = Drops::default();
            let mut items: Vec<_> = (0..LEN).map(|key| (key, drops.token())).collect();
            Rng::with_seed(25).shuffle(&mut items);
            let outcome = catch_unwind(AssertUnwindSafe(|| match stable {
                true => parallel.sort_by(&mut items, |a, b| compare(a.0, b.0)),
                false => parallel.sort_unstable_by(&mut items, |a, b| compare(a.0, b.0)),
            }));
            assert_eq!(drops.alive(), LEN);
            let mut keys: Vec<_> = items.into_iter().map(|item| item.0).collect();
            assert_eq!(drops.alive(), 0);
            keys.sort_unstable();
            assert!(keys.into_iter().eq(0..LEN));
            outcome.unwrap_or_else(|payload| std::panic::resume_unwind(payload))
        });
    }
}

type Comparator<'a> = dyn Fn(usize, usize) -> Ordering + Sync + 'a;

#[test]
fn a_panicking_comparator_loses_no_element() {
    with_any_workers(|executor| {
        check_elements_survive(|sort| {
            for fatal in [1, 2, 60, 900, 4000, 12_000] {
                let calls = Count::default();
                let compare = |a: usize, b| {
                    assert!(calls.bump() != fatal, "bad comparison");
                    a.cmp(&b)
                };
                assert_panics("bad comparison", || sort(executor.parallel(), &compare));
            }
        });
    });
}

#[test]
fn an_inconsistent_comparator_ends_and_loses_no_element() {
    with_any_workers(|executor| {
        check_elements_survive(|sort| {
            let calls = Count::default();
            let comparators: [&Comparator<'_>; 5] = [
                &|_, _| Ordering::Less,
                &|_, _| Ordering::Greater,
                &|a, b| if a == 700 { Ordering::Less } else { a.cmp(&b) },
                &|a, b| ((a + 3 - b % 3) % 3).cmp(&1),
                &|_, _| Rng::with_seed(calls.bump() as u64).u8(0..3).cmp(&1),
            ];
            for compare in comparators {
                // The standard sort may notice and panic; a failed check is no such panic.
                match catch_unwind(AssertUnwindSafe(|| sort(executor.parallel(), compare))) {
                    Ok(result) => result.unwrap(),
                    Err(payload) => {
                        assert_panics("total order", || std::panic::resume_unwind(payload))
                    }
                }
            }
        });
    });
}

#[test]
fn a_cancelled_sort_says_so_and_loses_no_element() {
    with_workers(&[2, 4, 16], |executor| {
        check_elements_survive(|sort| {
            let token = CancelToken::new();
            let compare = |a: usize, b| {
                token.cancel();
                a.cmp(&b)
            };
            let result = sort(executor.parallel().cancel_on(&token), &compare);
            assert!(result.unwrap_err().is_cancelled());
        });
    });
}
