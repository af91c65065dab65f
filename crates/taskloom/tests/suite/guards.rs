//! Faults of control flow that only a run can show.

use taskloom::{ErrorKind, Graph, RunOptions, Slot, Task};

use crate::support::*;

#[test]
fn choosing_a_task_twice_fails_the_run() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        let twice = graph.add_named("twice", |graph| graph.task(count.bumper()));
        // The same index twice, two edges to one task, and then a legal choice.
        let mut choices = [[0, 0], [0, 1], [1, 2]].into_iter().cycle();
        let choose = graph.multi_condition(move || choices.next().unwrap());
        graph.precede(choose, [twice, twice]);
        for _ in 0..20 {
            for _ in 0..2 {
                let error = assert_error(executor.run(&mut graph), ErrorKind::Overlap, &["twice"]);
                assert_eq!(error.task(), Some(twice));
                assert!(count.take() <= 1);
            }
            executor.run(&mut graph).unwrap();
            assert_eq!(count.take(), 1);
        }
    });
}

/// Keeps one task in its body until a condition has tried to start a rival.
///
/// The condition chooses the rival and then a task that releases the first. Both are admitted before
/// either starts, and a lone free worker starts them in that order.
struct Collision {
    inside: Gate,
    released: Gate,
}

impl Collision {
    fn new() -> Self {
        let (inside, released) = Default::default();
        Self { inside, released }
    }

    fn hold(&self) {
        self.inside.open();
        self.released.wait();
    }

    fn wire<'env>(&'env self, graph: &mut Graph<'env>, rival: Task) {
        let choose = graph.multi_condition(|| {
            self.inside.wait();
            [0, 1]
        });
        let release = graph.task(|| self.released.open());
        graph.precede(choose, [rival, release]);
    }
}

#[test]
fn choosing_a_running_task_fails_the_run() {
    with_several_workers(|executor| {
        let (collision, calls) = (Collision::new(), Count::default());
        let mut graph = Graph::new();
        let start = graph.placeholder();
        let slow = graph.task(|| {
            calls.bump();
            collision.hold();
        });
        graph.edit(slow).name("slow");
        graph.precede(start, slow);
        collision.wire(&mut graph, slow);
        let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        assert_error(result, ErrorKind::Overlap, &["\"slow\""]);
        assert_eq!(calls.get(), 1);
    });
}

#[test]
fn choosing_a_construct_whose_body_is_running_fails_the_run() {
    with_several_workers(|executor| {
        let collision = Collision::new();
        let mut graph = Graph::new();
        let start = graph.placeholder();
        let branch = graph.if_else(
            (),
            |()| true,
            |then| _ = then.task(|| collision.hold()),
            |_| (),
        );
        graph.edit(branch).name("branch");
        graph.precede(start, branch);
        collision.wire(&mut graph, branch);
        let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        assert_error(result, ErrorKind::Overlap, &["\"branch\""]);
    });
}

#[test]
fn a_task_started_out_of_order_cannot_share_a_written_slot() {
    type Add = for<'env> fn(&mut Graph<'env>, Slot<u8>, &'env (dyn Fn() + Sync)) -> Task;
    const READ: Add = |graph, x, body| graph.task_with(x.read(), move |_| body());
    const WRITE: Add = |graph, x, body| graph.task_with(x.write(), move |_| body());
    const WRITE_NESTED: Add =
        |graph, x, body| graph.if_else((), |()| true, |then| _ = WRITE(then, x, body), |_| ());

    with_workers(&[2], |executor| {
        for (first, second, message) in [
            (WRITE, READ, r#""B" reads slot "x" while task "A" writes"#),
            (READ, WRITE, r#""B" writes slot "x" while task "A" reads"#),
            (WRITE, WRITE, r#""B" writes slot "x" while task "A" writes"#),
            (WRITE_NESTED, READ, r#""B" reads slot "x" while task "A""#),
        ] {
            let (collision, calls) = (Collision::new(), Count::default());
            let (hold, bump) = (|| collision.hold(), || _ = calls.bump());
            let mut graph = Graph::new();
            let x = graph.named_slot("x", 0);
            graph.add_named("A", |graph| first(graph, x, &hold));
            let b = graph.add_named("B", |graph| second(graph, x, &bump));
            collision.wire(&mut graph, b);
            let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
            assert_error(result, ErrorKind::SlotConflict, &[message]);
            // Only the call that follows "A" by the inferred edge was let through.
            assert_eq!(calls.get(), 1);
        }
    });
}

#[test]
fn a_failed_task_gives_back_its_slots() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let (x, seen) = (graph.slot(0), graph.slot(0));
        graph.condition(|| 0);
        graph.task_with(x.write(), |x| {
            *x += 1;
            assert!(*x > 1, "too small");
        });
        graph.task_with((x.read(), seen.write()), |(x, seen)| *seen = *x);
        assert_error(executor.run(&mut graph), ErrorKind::Panicked, &["small"]);
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[seen], 2);
    });
}

#[test]
fn slot_tasks_may_take_turns_in_a_wired_loop() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let (x, sum) = (graph.slot(0), graph.slot(0));
        let start = graph.placeholder();
        let write = graph.task_with(x.write(), |x| *x += 1);
        let read = graph.task_with((x.read(), sum.write()), |(x, sum)| *sum += x);
        let again = graph.condition(leaves_after(100));
        graph.precede(start, write);
        graph.linearize([read, again, write]);
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[sum], 5050);
    });
}
