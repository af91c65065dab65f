//! Slots, and the edges inferred from their uses.

use std::cell::Cell;

use taskloom::{ErrorKind, Graph, Slot, Task};

use crate::support::*;

fn predecessors(graph: &Graph<'_>, task: Task) -> Vec<Task> {
    let mut tasks: Vec<_> = graph.predecessors(task).collect();
    tasks.sort();
    tasks
}

/// Slow, so that a missing edge shows.
fn append(graph: &mut Graph<'_>, text: Slot<String>, letter: char) -> Task {
    graph.task_with(text.write(), move |text| {
        dawdle(letter.into());
        text.push(letter);
    })
}

/// <https://github.com/taskflow/taskflow/issues/41>
#[test]
fn results_pass_to_successors_without_locks() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let [a, b, c] = [0; 3].map(|zero| graph.slot(zero));
        graph.task_with(a.write(), |a| *a = 2);
        graph.task_with(b.write(), |b| *b = 3);
        graph.task_with((a.read(), b.read(), c.write()), |(a, b, c)| *c = a * b);
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[c], 6);
    });
}

#[test]
fn readers_follow_the_writer_and_the_next_writer_follows_them() {
    let mut graph = Graph::new();
    let (x, y) = (graph.slot(0), graph.slot(0));
    let first = graph.task_with((x.write(), y.write()), |_| ());
    let readers = [(); 2].map(|()| graph.task_with((x.read(), y.read()), |_| ()));
    let second = graph.task_with(x.write(), |_| ());
    let third = graph.task_with(x.write(), |_| ());
    assert_eq!(predecessors(&graph, first), []);
    assert_eq!(predecessors(&graph, readers[0]), [first]);
    assert_eq!(predecessors(&graph, readers[1]), [first]);
    assert_eq!(predecessors(&graph, second), readers);
    assert_eq!(predecessors(&graph, third), [second]);

    assert!(!graph.remove_edge(second, third));
    assert_eq!(predecessors(&graph, third), [second]);
}

#[test]
fn readers_of_one_slot_run_at_once() {
    with_several_workers(|executor| {
        let both = Rendezvous::new(2);
        let mut graph = Graph::new();
        let x = graph.slot(0);
        graph.task_with(x.write(), |x| *x += 1);
        graph.task_with(x.read(), |_| both.meet());
        graph.task_with(x.read(), |_| both.meet());
        executor.run_n(&mut graph, 10).unwrap();
        // Control flow turns the guards on, and they must allow it too.
        graph.condition(|| 0);
        executor.run_n(&mut graph, 10).unwrap();
        assert_eq!(graph[x], 20);
    });
}

#[test]
fn the_order_survives_removal_and_reuse_of_a_place() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let text = graph.slot(String::new());
        let [a, b, c] = ['a', 'b', 'c'].map(|letter| append(&mut graph, text, letter));
        executor.run(&mut graph).unwrap();
        graph.remove_task(b);
        assert_eq!(predecessors(&graph, c), [a]);
        executor.run(&mut graph).unwrap();
        graph.remove_task(a);
        for letter in ['d', 'e', 'f'] {
            append(&mut graph, text, letter);
        }
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[text], ["abc", "ac", "cdef"].concat());
    });
}

#[test]
fn a_new_body_keeps_its_place_in_the_order() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let text = graph.slot(String::new());
        let a = append(&mut graph, text, 'a');
        let b = graph.placeholder();
        let c = append(&mut graph, text, 'c');
        executor.run(&mut graph).unwrap();

        graph.give_body(b, |graph| {
            graph.task_with(text.write(), |text| text.push('b'))
        });
        assert_eq!(predecessors(&graph, c), [b]);
        executor.run(&mut graph).unwrap();

        graph.edit(b).body(|| ());
        assert_eq!(predecessors(&graph, b), []);
        assert_eq!(predecessors(&graph, c), [a]);

        let fail = |text: &String| Err(text.clone().into());
        graph.give_body(b, |graph| graph.try_task_with(text.read(), fail));
        assert_error(executor.run(&mut graph), ErrorKind::Failed, &[": acabca"]);
    });
}

#[test]
fn slots_hold_borrowed_and_unsynchronised_values() {
    with_any_workers(|executor| {
        let sentence = String::from("one two three");
        let mut lengths = [0; 3];
        let mut graph = Graph::new();
        let words = graph.slot(Vec::<&str>::new());
        let out = graph.slot(&mut lengths[..]);
        let calls = graph.slot(Cell::new(0));
        graph.task_with(words.write(), |words| words.extend(sentence.split(' ')));
        graph.task_with((words.read(), out.write()), |(words, out)| {
            for (length, word) in out.iter_mut().zip(words) {
                *length = word.len();
            }
        });
        graph.task_with(calls.write(), |calls| calls.set(1));
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[calls].get(), 1);
        drop(graph);
        assert_eq!(lengths, [3, 3, 5]);
    });
}

#[test]
fn arrays_vectors_and_nested_tuples_keep_their_order() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let many: Vec<_> = (0..100).map(|_| graph.slot(0)).collect();
        let ends = [graph.slot(0), graph.slot(0)];
        let copy = graph.slot(Vec::new());
        let writes: Vec<_> = many.iter().rev().map(|slot| slot.write()).collect();
        graph.task_with(writes, |values| {
            (0..).zip(values).for_each(|(n, value)| *value = n);
        });
        let reads: Vec<_> = many.iter().map(|slot| slot.read()).collect();
        let access = (reads, (ends.map(Slot::write), copy.write()), ());
        graph.task_with(access, |(values, ([first, last], copy), ())| {
            (*first, *last) = (*values[0], *values[99]);
            copy.extend(values.into_iter().copied());
        });
        executor.run(&mut graph).unwrap();
        assert_eq!(ends.map(|end| graph[end]), [99, 0]);
        assert!(graph[copy].iter().copied().eq((0..100).rev()));
    });
}

#[test]
fn values_persist_and_can_be_set_between_runs() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let x = graph.slot(1);
        graph.task_with(x.write(), |x| *x *= 2);
        executor.run_n(&mut graph, 3).unwrap();
        graph[x] += 1;
        // The value must stay where the task expects it.
        (0..10_000).for_each(|n| _ = graph.slot(n));
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[x], 18);
    });
}

#[test]
fn naming_a_written_slot_twice_is_refused() {
    let ways: [fn(&mut Graph<'_>, Slot<u8>) -> Task; 6] = [
        |graph, x| graph.task_with((x.write(), x.write()), |_| ()),
        |graph, x| graph.task_with((x.read(), x.read(), x.write()), |_| ()),
        |graph, x| graph.task_with(([x.write()], (x.read(),)), |_| ()),
        |graph, x| graph.task_with(vec![x.write(); 3], |_| ()),
        |graph, x| graph.repeat_while((x.read(), x.write()), |_| false, |_| ()),
        |graph, x| {
            let task = graph.task_with(x.write(), |_| ());
            graph.check().unwrap();
            graph.give_body(task, |graph| graph.task_with([x.write(); 2], |_| ()))
        },
    ];
    let executor = executor(1);
    for add in ways {
        let mut graph = Graph::new();
        let x = graph.named_slot("x", 0);
        let task = graph.add_named("greedy", |graph| add(graph, x));
        let parts = ["\"greedy\"", "\"x\""];
        assert_error(executor.run(&mut graph), ErrorKind::AliasedSlot, &parts);

        graph.give_body(task, |graph| graph.task_with([x.read(); 2], |_| ()));
        executor.run(&mut graph).unwrap();
    }
}

#[test]
fn a_slot_of_another_graph_is_rejected() {
    let foreign = Graph::new().slot(0u8);
    let mut graph = Graph::new();
    let own = graph.slot(0u8);
    let task = graph.task_with(own.write(), |own| *own += 1);
    let both = (own.write(), foreign.read());
    assert_panics("another graph", || graph[foreign]);
    assert_panics("another graph", || graph[foreign] = 1);
    assert_panics("another graph", || graph.task_with(both, |_| ()));
    assert_panics("another graph", || {
        graph.give_body(task, |graph| graph.task_with(both, |_| ()));
    });
    executor(1).run(&mut graph).unwrap();
    assert_eq!((graph.len(), graph[own]), (1, 1));
}

#[test]
fn an_edge_against_the_inferred_order_is_a_cycle() {
    let mut graph = Graph::new();
    let x = graph.slot(0);
    let writer = graph.add_named("W", |graph| graph.task_with(x.write(), |_| ()));
    let reader = graph.add_named("R", |graph| graph.task_with(x.read(), |_| ()));
    graph.precede(reader, writer);
    assert_error(graph.check(), ErrorKind::Cycle, &[r#""W" -> "R" -> "W""#]);
}
