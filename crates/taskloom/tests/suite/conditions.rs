//! Conditions and their weak edges.

use taskloom::Graph;

use crate::support::*;

#[test]
fn a_condition_chooses_by_order_of_edges_and_may_choose_nothing() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [a, b, c] = graph.logging(&log, ["A", "B", "C"]);
        let mut choices = [0, 3, 1, usize::MAX, 2, usize::MAX / 2 + 1].into_iter();
        let choose = graph.condition(move || choices.next().unwrap());
        graph.precede(choose, [c, a]);
        graph.succeed(b, choose);
        executor.run_n(&mut graph, 6).unwrap();
        assert_eq!(log.take(), "C A B");
    });
}

#[test]
fn removing_an_edge_or_a_task_moves_later_choices_down() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [a, b, c] = graph.logging(&log, ["A", "B", "C"]);
        let choose = graph.condition(|| 0);
        graph.precede(choose, [a, b, c]);
        graph.remove_task(a);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "B");

        graph.remove_edge(choose, b);
        graph.precede(b, choose);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "B C");
    });
}

#[test]
fn a_multi_condition_chooses_several_and_ignores_invalid_indices() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let successors = graph.logging(&log, ["A", "B", "C"]);
        let mut choices = [vec![2, 7, 0, 7], vec![], vec![usize::MAX]].into_iter();
        let choose = graph.multi_condition(move || choices.next().unwrap());
        graph.precede(choose, successors);
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(log.take_sorted(), "A C");
    });
}

#[test]
fn a_multi_condition_starts_thousands_of_tasks() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        let choose = graph.multi_condition(|| (0..5000).step_by(2));
        let successors: Vec<_> = (0..5000).map(|_| graph.task(count.bumper())).collect();
        graph.precede(choose, successors);
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(count.get(), 3 * 2500);
    });
}

#[test]
fn a_condition_can_choose_itself_many_times() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [start, end] = graph.logging(&log, ["start", "end"]);
        let again = graph.condition(leaves_after(200_000));
        graph.precede(start, again);
        graph.precede(again, [again, end]);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "start end");
    });
}

#[test]
fn a_wide_join_in_a_loop_waits_anew_in_each_round() {
    with_any_workers(|executor| {
        let (count, rounds) = (Count::default(), Count::default());
        let mut graph = Graph::new();
        let [start, fork] = graph.placeholders(["start", "fork"]);
        let fan: Vec<_> = (0..100).map(|_| graph.task(count.bumper())).collect();
        let join = graph.task(|| assert_eq!(count.get(), 100 * rounds.bump()));
        let again = graph.condition(leaves_after(50));
        graph.precede(start, fork);
        graph.precede(fork, &fan);
        graph.succeed(join, &fan);
        graph.linearize([join, again, fork]);
        executor.run_n(&mut graph, 2).unwrap();
        assert_eq!(rounds.get(), 100);
    });
}

#[test]
fn a_chosen_task_does_not_wait_for_its_strong_predecessors() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [skipped, chosen] = graph.logging(&log, ["skipped", "chosen"]);
        let choose = graph.condition(|| 1);
        graph.precede(choose, [skipped, chosen]);
        graph.precede(skipped, chosen);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "chosen");
    });
}

#[test]
fn a_half_satisfied_join_does_not_leak_into_the_next_pass_or_run() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [a, b, join] = graph.logging(&log, ["A", "B", "J"]);
        let mut choices = [0, 1].into_iter().cycle();
        let choose = graph.multi_condition(move || choices.next());
        graph.precede(choose, [a, b]);
        graph.succeed(join, [a, b]);
        executor.run_n(&mut graph, 3).unwrap();
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "A B A B");
    });
}

/// <https://github.com/taskflow/taskflow/issues/494>
#[test]
fn two_retry_loops_feed_one_join() {
    with_any_workers(|executor| {
        let (tries, joins) = ([Count::default(), Count::default()], Count::default());
        let mut graph = Graph::new();
        let join = graph.task(|| {
            assert_eq!(tries.each_ref().map(Count::take), [3, 5]);
            joins.bump();
        });
        for (tries, rounds) in tries.iter().zip([3, 5]) {
            let [start, end] = graph.placeholders(["start", "end"]);
            let attempt = graph.task(tries.bumper());
            let again = graph.condition(leaves_after(rounds));
            graph.linearize([start, attempt, again, attempt]);
            graph.linearize([again, end, join]);
        }
        executor.run_n(&mut graph, 100).unwrap();
        assert_eq!(joins.get(), 100);
    });
}
