//! Reductions, scans and searches.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use taskloom::Scan;

use super::case::{Case, for_cases};
use super::{LONG, PARTITIONERS};
use crate::support::{Count, executor, with_any_workers, within_deadline};

/// The function `x * self.0 + self.1`. Composing them is associative but not commutative, so a result
/// shows whether each was used once and in order.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Affine(u64, u64);

const INIT: Affine = Affine(3, 5);

impl Affine {
    fn of(index: usize) -> Self {
        Self(2 * index as u64 + 5, (index as u64).pow(2) + 1)
    }

    fn visited(case: &Case<'_>, index: usize) -> Self {
        case.visit(index);
        Self::of(index)
    }

    fn then(self, next: Self) -> Self {
        let offset = self.1.wrapping_mul(next.0).wrapping_add(next.1);
        Self(self.0.wrapping_mul(next.0), offset)
    }
}

#[test]
fn reductions_keep_order_and_use_the_initial_value_once() {
    for_cases(10, |case| {
        let items: Vec<_> = (0..case.len).map(Affine::of).collect();
        let expected = items.iter().copied().fold(INIT, Affine::then);
        let one = |index| Affine::visited(case, index);
        let two = |(index, item): (usize, &Affine)| Affine(one(index).0, item.1);
        let part = |range: std::ops::Range<_>| range.map(one).reduce(Affine::then).unwrap();
        let results = case.run(|parallel| {
            Ok([
                parallel.reduce(&items, INIT, Affine::then)?,
                parallel.map_reduce(0..case.len, INIT, one, Affine::then)?,
                parallel.map_reduce((0..case.len, &items), INIT, two, Affine::then)?,
                parallel.reduce_parts(0..case.len, INIT, part, Affine::then)?,
            ])
        });
        assert_eq!(results, [expected; 4]);
    });
}

#[test]
fn concatenating_numerals_gives_the_sequential_string_under_every_partitioner() {
    with_any_workers(|executor| {
        let numerals: Vec<_> = (0..1000).map(|n| n.to_string()).collect();
        for partitioner in PARTITIONERS {
            let parallel = executor.parallel().partitioner(partitioner);
            let text = parallel.reduce(&numerals, String::new(), |a, b| a + &b);
            assert_eq!(text.unwrap(), numerals.concat(), "{partitioner:?}");
        }
    });
}

fn scan_sequentially(kind: Scan<Affine>, len: usize) -> Vec<Affine> {
    let (mut total, exclusive) = match kind {
        Scan::InclusiveFrom(init) => (init, false),
        Scan::Exclusive(init) => (init, true),
        _ => (Affine(1, 0), false),
    };
    let step = |index| {
        let before = total;
        total = total.then(Affine::of(index));
        if exclusive { before } else { total }
    };
    (0..len).map(step).collect()
}

fn any_scan(case: &Case<'_>) -> Scan<Affine> {
    let kinds = [
        Scan::Inclusive,
        Scan::InclusiveFrom(INIT),
        Scan::Exclusive(INIT),
    ];
    case.rng().choice(kinds).unwrap()
}

#[test]
fn scans_in_place_give_the_running_totals() {
    for_cases(11, |case| {
        let (kind, calls) = (any_scan(case), Count::default());
        let mut data: Vec<_> = (0..case.len).map(Affine::of).collect();
        case.run(|parallel| {
            parallel.scan(kind, &mut data, |a, b| {
                case.visit(calls.bump());
                a.then(*b)
            })
        });
        assert!(data == scan_sequentially(kind, case.len), "{kind:?}");
    });
}

#[test]
fn transforming_scans_map_each_item_once() {
    for_cases(12, |case| {
        let (kind, calls) = (any_scan(case), Count::default());
        let mut output = vec![Affine(0, 0); case.len];
        let map = |index| {
            calls.bump();
            Affine::visited(case, index)
        };
        case.run(|parallel| {
            parallel.map_scan(kind, 0..case.len, &mut output, map, |a, b| a.then(*b))
        });
        assert!(output == scan_sequentially(kind, case.len), "{kind:?}");
        assert_eq!(calls.get(), case.len);
    });
}

#[test]
fn deterministic_sums_and_scans_have_the_same_bits_with_any_workers_and_partitioner() {
    within_deadline(|| {
        let mut rng = Rng::with_seed(13);
        let mixed = |_| (rng.f64() - 0.5) * f64::from(1 << rng.u32(0..30));
        let all: Vec<f64> = (0..1_000_000).map(mixed).collect();
        let bits = |(workers, partitioner)| {
            let executor = executor(workers);
            let parallel = executor
                .parallel()
                .partitioner(partitioner)
                .deterministic(true);
            let mut results = Vec::new();
            for len in [3, 513, LONG, all.len()] {
                results.push(parallel.reduce(&all[..len], 0.1, |a, b| a + b).unwrap());
            }
            let part = |part: &[f64]| part.iter().sum();
            results.push(
                parallel
                    .reduce_parts(&all[..LONG], 0.1, part, |a, b| a + b)
                    .unwrap(),
            );
            for kind in [Scan::Inclusive, Scan::Exclusive(0.1)] {
                let mut totals = all[..20_001].to_vec();
                parallel.scan(kind, &mut totals, |a, b| a + b).unwrap();
                results.extend(totals);
            }
            Vec::from_iter(results.into_iter().map(f64::to_bits))
        };
        let mut all_bits = [1, 2, 8, 16, 3].into_iter().zip(PARTITIONERS).map(bits);
        let first = all_bits.next().unwrap();
        assert!(all_bits.all(|bits| bits == first));
        let error = f64::from_bits(first[3]) / all.iter().sum::<f64>() - 1.0;
        assert!(error.abs() < 1e-9);
    });
}

#[test]
fn position_finds_the_first_match() {
    for_cases(14, |case| {
        let mut rng = case.rng();
        let places = [0, case.len.saturating_sub(1), rng.usize(0..=case.len)];
        let mut matches = vec![rng.choice(places).unwrap(), rng.usize(0..=2 * case.len)];
        matches.truncate(rng.usize(0..4));
        let found = case.run(|parallel| {
            parallel.position(0..case.len, |index| {
                case.visit(index);
                matches.contains(&index)
            })
        });
        assert_eq!(found, (0..case.len).find(|index| matches.contains(index)));
    });
}

#[test]
fn a_match_stops_the_other_workers() {
    with_any_workers(|executor| {
        for partitioner in PARTITIONERS {
            // The rest of this range would take centuries.
            let parallel = executor.parallel().partitioner(partitioner);
            let found = parallel.position(0..usize::MAX, |n| n == 500);
            assert_eq!(found.unwrap(), Some(500));
        }
    });
}

#[test]
fn ties_for_least_and_greatest_go_as_in_std() {
    for_cases(15, |case| {
        let mut rng = case.rng();
        let distinct = rng.choice([1, 3, 1000]).unwrap();
        let items: Vec<_> = (0..case.len).map(|_| rng.u32(0..distinct)).collect();
        let calls = AtomicUsize::new(0);
        let compare = |a: &u32, b: &u32| {
            case.visit(calls.fetch_add(1, Relaxed));
            a.cmp(b)
        };
        let least = case.run(|parallel| parallel.position_min_by(&items, compare));
        assert_eq!(least, (0..case.len).min_by_key(|&index| items[index]));
        let greatest = case.run(|parallel| parallel.position_max_by(&items, compare));
        assert_eq!(greatest, (0..case.len).max_by_key(|&index| items[index]));
    });
}
