//! Each closure and slot is stored intact and dropped once.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use taskloom::{CancelToken, Graph, RunOptions};

use crate::support::*;

/// Holds seven tokens: in every kind of body, and in slots.
fn fill(graph: &mut Graph<'_>, drops: &Drops) {
    graph.slot(drops.token());
    graph.task(drops.body());
    let token = drops.token();
    graph.condition(move || usize::from(size_of_val(&token) == 0));
    let token = drops.token();
    graph.if_else(
        (),
        move |()| size_of_val(&token) > 0,
        |then| _ = (then.task(drops.body()), then.slot(drops.token())),
        |otherwise| _ = otherwise.task(drops.body()),
    );
}

#[test]
fn everything_is_dropped_once_however_the_run_went() {
    with_any_workers(|executor| {
        let cancelled = CancelToken::new();
        cancelled.cancel();
        let fates: [&dyn Fn(&mut Graph<'_>); 6] = [
            &|_| (),
            &|graph| executor.run_n(graph, 3).unwrap(),
            &|graph| {
                graph.failing("A");
                executor.run(graph).unwrap_err();
            },
            &|graph| {
                graph.task(|| panic!("boom"));
                executor.run(graph).unwrap_err();
            },
            &|graph| {
                let options = RunOptions::new().cancel_on(&cancelled);
                executor.run_with(graph, options).unwrap_err();
            },
            &|graph| {
                let task = graph.placeholder();
                graph.precede(task, task);
                executor.run(graph).unwrap_err();
            },
        ];
        for fate in fates {
            let drops = Drops::default();
            let mut graph = Graph::new();
            (0..100).for_each(|_| fill(&mut graph, &drops));
            fate(&mut graph);
            assert_eq!(drops.alive(), 700);
            drop(graph);
            assert_eq!(drops.alive(), 0);
        }
    });
}

#[test]
fn edits_drop_a_body_at_once() {
    let drops = Drops::default();
    let mut graph = Graph::new();
    fill(&mut graph, &drops);
    let tasks: Vec<_> = graph.tasks().collect();
    graph.edit(tasks[0]).body(drops.body());
    assert_eq!(drops.alive(), 7);
    graph.give_body(tasks[1], |graph| graph.placeholder());
    assert_eq!(drops.alive(), 6);
    graph.remove_task(tasks[2]);
    assert_eq!(drops.alive(), 3);
    graph.clear();
    assert_eq!(drops.alive(), 0);
    fill(&mut graph, &drops);
    drop(graph);
    assert_eq!(drops.alive(), 0);
}

#[test]
fn a_submission_drops_its_graph_predicate_and_callback() {
    with_any_workers(|executor| {
        let drops = Drops::default();
        for round in 0..100 {
            let mut graph = Graph::new();
            fill(&mut graph, &drops);
            let (mut ask, mut call) = (drops.body(), drops.body());
            let options = RunOptions::new().times(2).until(move || {
                ask();
                false
            });
            let handle = executor.submit_with(graph, options);
            let handle = handle.on_complete(move |_| call());
            match round % 4 {
                0 => handle.wait().1.unwrap(),
                1 => assert!(handle.wait_timeout(DEADLINE)),
                2 => _ = handle.cancel(),
                _ => drop(handle),
            }
        }
        executor.wait_for_all().unwrap();
        assert_eq!(drops.alive(), 0);
    });
}

/// Stores `value` in closures and slots, between others of odd sizes, and checks it in each.
fn assert_stored_intact<T: Copy + PartialEq + Send + Sync>(value: T) {
    let (calls, drops) = (&Count::default(), Drops::default());
    let check = move |stored: &T, expected: &T| {
        assert!(black_box(std::ptr::from_ref(stored)).is_aligned() && stored == expected);
        calls.bump();
    };
    let expected = &value;
    let mut graph = Graph::new();
    for round in 0..20 {
        graph.slot(1u8);
        let slot = graph.slot(value);
        graph.task_with(slot.read(), move |stored| check(stored, expected));
        let mut owner = drops.body();
        let task = graph.task(move || {
            owner();
            check(&value, expected);
        });
        if round % 2 == 0 {
            graph.edit(task).body(move || check(&value, expected));
        }
    }
    executor(2).run(&mut graph).unwrap();
    drop(graph);
    assert_eq!((calls.get(), drops.alive()), (40, 0));
}

#[test]
fn values_of_any_size_are_stored_intact() {
    fn bytes<const N: usize>() -> [u8; N] {
        std::array::from_fn(|index| index as u8)
    }

    assert_stored_intact(());
    assert_stored_intact(bytes::<3>());
    assert_stored_intact(bytes::<224>());
    assert_stored_intact(bytes::<256>());
    assert_stored_intact(bytes::<257>());
    assert_stored_intact(bytes::<20_000>());
}

#[test]
fn over_aligned_values_are_stored_intact() {
    #[derive(Clone, Copy, PartialEq)]
    #[repr(align(4096))]
    struct Page(u8);

    #[derive(Clone, Copy, PartialEq)]
    #[repr(align(128))]
    struct Nothing;

    assert_stored_intact(u128::MAX - 1);
    assert_stored_intact(Page(7));
    assert_stored_intact(Nothing);
}

#[test]
fn zero_sized_closures_and_slots_are_called_and_dropped() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    static DROPS: AtomicUsize = AtomicUsize::new(0);

    struct Empty;

    impl Drop for Empty {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
        }
    }

    let mut graph = Graph::new();
    for _ in 0..10 {
        let empty = Empty;
        let body = move || _ = CALLS.fetch_add(1 + size_of_val(&empty), Relaxed);
        assert_eq!(size_of_val(&body), 0);
        graph.task(body);
        graph.slot(Empty);
    }
    executor(2).run(&mut graph).unwrap();
    assert_eq!((CALLS.load(Relaxed), DROPS.load(Relaxed)), (10, 0));
    drop(graph);
    assert_eq!(DROPS.load(Relaxed), 20);
}
