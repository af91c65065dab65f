//! Stages that pass values along.

use std::collections::VecDeque;
use std::sync::Mutex;

use taskloom::TypedPipeline;

use super::{Hitches, for_seeds};
use crate::support::{Count, Drops, with_any_workers};

#[test]
fn a_chain_of_stages_gives_what_the_same_iterator_adaptors_give() {
    with_any_workers(|executor| {
        for_seeds(executor, 30, |rng| {
            let (lines, len) = (rng.usize(1..9), rng.choice([0, 1, 2, 9, 200]).unwrap());
            let (divisor, hitches) = (rng.u64(1..5), Hitches::new(executor, rng, 5 * len));
            let visit = |n, stage| {
                hitches.visit(n, stage);
                n
            };
            let (mut sum, mut results) = (0, Vec::new());
            let mut pipeline = TypedPipeline::new(lines, (0..len).map(|n| visit(n, 0)))
                .parallel(|n| visit(n, 1).to_string())
                .try_parallel(|text| Ok(visit(text.parse()?, 2)))
                .filter(|n| n % divisor != 1)
                .serial(|n| {
                    sum += visit(n, 4);
                    (n, sum)
                })
                .filter_map(|(n, sum)| (n % 7 != 0).then(|| Box::new(sum)))
                .try_serial(|sum| Ok(*sum))
                .for_each(|sum| results.push(visit(sum, 7)));
            executor.run_pipeline(&mut pipeline).unwrap();
            assert_eq!(pipeline.tokens(), len);
            drop(pipeline);

            let kept = (0..len).filter(|n| n % divisor != 1);
            let sums = kept.scan(0, |sum, n| {
                *sum += n;
                Some((n % 7 != 0).then_some(*sum))
            });
            assert_eq!(results, Vec::from_iter(sums.flatten()));
        });
    });
}

#[test]
fn no_more_values_exist_than_there_are_lines() {
    with_any_workers(|executor| {
        for_seeds(executor, 8, |rng| {
            let (lines, drops) = (rng.usize(1..6), Drops::default());
            let hitches = Hitches::new(executor, rng, 100);
            let source = (0..100).map(|n| (n, drops.token()));
            let mut pipeline =
                TypedPipeline::new(lines, source.inspect(|_| assert!(drops.alive() <= lines)))
                    .filter(|(n, _)| {
                        hitches.visit(*n, 1);
                        n % 3 > 0
                    })
                    .for_each(|(n, _token)| hitches.visit(n, 2));
            executor.run_pipeline(&mut pipeline).unwrap();
            assert_eq!(drops.alive(), 0);
        });
    });
}

#[test]
fn stages_can_borrow_elements_mutably() {
    with_any_workers(|executor| {
        let mut rows = [[1, 2], [3, 4], [5, 6]];
        let mut total = 0;
        let mut pipeline = TypedPipeline::new(2, &mut rows)
            .parallel(|[a, b]| (*a * *b, b))
            .for_each(|(product, place)| {
                total += product;
                *place = total;
            });
        executor.run_pipeline(&mut pipeline).unwrap();
        drop(pipeline);
        assert_eq!(rows, [[1, 2], [3, 14], [5, 44]]);
    });
}

#[test]
fn an_exhausted_source_is_not_asked_again() {
    with_any_workers(|executor| {
        let (asked, seen) = (Count::default(), Count::default());
        let source = std::iter::from_fn(|| (asked.bump() != 4).then_some(()));
        let mut pipeline = TypedPipeline::new(8, source).for_each(|()| _ = seen.bump());
        executor.run_pipeline(&mut pipeline).unwrap();
        executor.run_pipeline(pipeline.set_lines(2)).unwrap();
        assert_eq!((asked.get(), seen.get()), (4, 3));
    });
}

#[test]
fn with_one_line_each_completion_can_supply_the_next_message() {
    const MESSAGES: u64 = 50_000;
    with_any_workers(|executor| {
        let queue = Mutex::new(VecDeque::from([1]));
        let source = std::iter::from_fn(|| queue.lock().unwrap().pop_front());
        let mut pipeline = TypedPipeline::new(1, source)
            .parallel(|n| n + 1)
            .for_each(|next| {
                queue
                    .lock()
                    .unwrap()
                    .extend((next <= MESSAGES).then_some(next))
            });
        executor.run_pipeline(&mut pipeline).unwrap();
        assert_eq!(pipeline.tokens(), MESSAGES);
    });
}
