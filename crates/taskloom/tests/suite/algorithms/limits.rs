//! Wrong input, and ranges at the limits of their types.

use std::fmt::Debug;

use taskloom::{ErrorKind, Graph, Items, Parallel, Partitioner, Scan, Steps};

use super::PARTITIONERS;
use crate::support::{assert_error, assert_mentions, executor, with_any_workers, with_workers};

/// The items as the algorithms see them.
fn collect<I: Items<Item: Send>>(parallel: Parallel<'_>, items: I) -> Vec<I::Item> {
    let append = |mut left: Vec<_>, right| {
        left.extend(right);
        left
    };
    let all = parallel.map_reduce(items, Vec::new(), |item| vec![item], append);
    all.unwrap()
}

#[track_caller]
fn assert_like_iterator<T, I>(parallel: Parallel<'_>, items: I)
where
    T: Debug + PartialEq + Send,
    I: Items<Item = T> + Iterator<Item = T> + Clone,
{
    assert_eq!(collect(parallel, items.clone()), Vec::from_iter(items));
}

#[test]
#[allow(clippy::reversed_empty_ranges)]
fn ranges_reach_the_limits_of_their_types() {
    with_workers(&[1, 4], |executor| {
        for partitioner in PARTITIONERS {
            let parallel = executor.parallel().partitioner(partitioner);
            assert_like_iterator(parallel, i8::MIN..i8::MAX);
            assert_like_iterator(parallel, i8::MIN..=i8::MAX);
            assert_like_iterator(parallel, i8::MAX..i8::MIN);
            assert_like_iterator(parallel, i8::MAX..=i8::MIN);
            assert_like_iterator(parallel, u64::MAX - 40..=u64::MAX);
            assert_like_iterator(parallel, u64::MAX..=u64::MAX);
            assert_like_iterator(parallel, i64::MIN..i64::MIN + 40);

            let mut exhausted = u64::MAX..=u64::MAX;
            exhausted.next();
            assert_like_iterator(parallel, exhausted);
        }
    });
}

#[test]
fn steps_of_any_size_match_wide_arithmetic() {
    fn model(start: i128, end: i128, step: isize) -> impl Iterator<Item = i128> {
        let all = std::iter::successors(Some(start), move |n| Some(n + step as i128));
        all.take_while(move |&n| if step > 0 { n < end } else { n > end })
    }
    macro_rules! check {
        ($parallel:expr, $type:ty, $steps:expr) => {
            let ends = [
                <$type>::MIN,
                <$type>::MIN + 1,
                1,
                <$type>::MAX - 1,
                <$type>::MAX,
            ];
            for (start, end) in ends.into_iter().flat_map(|a| ends.map(|b| (a, b))) {
                for step in $steps {
                    let steps = Steps::new(start, end, step);
                    let expected = model(start as i128, end as i128, step);
                    assert!(steps.clone().map(|n| n as i128).eq(expected), "{steps:?}");
                    assert_like_iterator($parallel, steps);
                }
            }
        };
    }
    with_workers(&[2], |executor| {
        let parallel = executor.parallel().partitioner(Partitioner::Dynamic(3));
        let small = [
            1,
            -1,
            7,
            -7,
            128,
            -128,
            255,
            256,
            -257,
            isize::MAX,
            isize::MIN,
        ];
        check!(parallel, u8, small);
        check!(parallel, i8, small);
        let large = [isize::MAX, isize::MIN, isize::MAX / 5, isize::MIN / 7];
        check!(parallel, usize, large);
        check!(parallel, isize, large);
    });
}

#[test]
fn the_longest_range_is_divided_without_overflow() {
    with_any_workers(|executor| {
        for size in [usize::MAX / 5, usize::MAX / 2 + 1, usize::MAX] {
            for partitioner in [
                Partitioner::Static(0),
                Partitioner::Static(size),
                Partitioner::Dynamic(size),
                Partitioner::Guided(0),
                Partitioner::Guided(size),
                Partitioner::Random(0),
                Partitioner::Random(size),
            ] {
                let parallel = executor.parallel().partitioner(partitioner);
                let adjoin = |left: std::ops::Range<isize>, right: std::ops::Range<isize>| {
                    assert_eq!(left.end, right.start);
                    left.start..right.end
                };
                let (all, none) = (isize::MIN..isize::MAX, isize::MIN..isize::MIN);
                let whole = parallel.reduce_parts(all.clone(), none, |part| part, adjoin);
                assert_eq!(whole.unwrap(), all, "{partitioner:?}");
            }
        }
    });
}

#[test]
fn elements_without_a_size_are_counted() {
    with_any_workers(|executor| {
        let mut units = [(); 1000];
        let count = executor
            .parallel()
            .map_reduce(&mut units, 0, |_| 1, |a, b| a + b);
        assert_eq!(count.unwrap(), 1000);
    });
}

#[test]
fn wrong_input_is_refused_before_any_call() {
    let executor = executor(2);
    let parallel = executor.parallel();
    let refused = |result, message| _ = assert_error(result, ErrorKind::InvalidInput, &[message]);
    fn never<T, R>(_: T) -> R {
        panic!("nothing should be called")
    }

    for end in [0, 5] {
        refused(parallel.for_each(Steps::new(0, end, 0), never), "step");
    }
    let axes = [Steps::new(0, 0, 1), Steps::new(0, 5, 0)];
    refused(parallel.for_each_box(axes, never), "step");
    refused(
        parallel.for_each_chunk(0..5, 0, |_, part| never(part)),
        "chunk",
    );
    refused(parallel.for_each(0..=u64::MAX, never), "too long");
    refused(
        parallel.for_each_box([0..usize::MAX, 0..2], never),
        "too many cells",
    );

    let mut three = [0; 3];
    refused(parallel.for_each((0..4, 0..4, 0..0), never), "4 and 0");
    refused(parallel.map_into(0..4, &mut three, never), "4 and 3");
    refused(
        parallel.map_into((0..3, 0..2), &mut three, never),
        "3 and 2",
    );
    let scan = parallel.map_scan(Scan::Inclusive, 0..2, &mut three, never, |_, _| never(()));
    refused(scan, "2 and 3");
    let merge = parallel.merge_by(&[1], &[2], &mut three, |_, _| never(()));
    refused(merge, "1 and 1 items do not merge into 3");
    assert_eq!(three, [0; 3]);

    // With no cells at all, the other axes may be as long as they like.
    parallel
        .for_each_box([0..usize::MAX, 0..0, 0..usize::MAX], never)
        .unwrap();
}

#[test]
fn wrong_input_in_a_task_fails_the_run_with_the_name_of_the_task() {
    let mut graph = Graph::new();
    let output = graph.slot(vec![0; 3]);
    let task = graph.parallel_task(output.write(), |parallel, output| {
        Ok(parallel.map_into(0..4, output, |n| n)?)
    });
    graph.edit(task).name("copy");
    let error = executor(2).run(&mut graph).unwrap_err();
    assert_eq!(error.task(), Some(task));
    assert_mentions(error, &["copy", "4 and 3"]);
}
