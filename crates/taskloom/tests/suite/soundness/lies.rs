//! Users' implementations that answer differently each time, and swaps through `&mut`.

use std::borrow::{Borrow, BorrowMut};
use std::mem;
use std::sync::Mutex;

use taskloom::{ErrorKind, Graph, Module, Pipeline, TypedPipeline};

use crate::support::*;

/// Lends another value each time, and frees the one that it lent before.
struct Fickle<T> {
    values: Vec<T>,
    has_lent: bool,
}

impl<T> Fickle<T> {
    fn new(values: impl Into<Vec<T>>) -> Self {
        let values = values.into();
        Self {
            values,
            has_lent: false,
        }
    }

    fn lend(&mut self) -> &mut T {
        if mem::replace(&mut self.has_lent, true) {
            self.values.remove(0);
        }
        &mut self.values[0]
    }
}

impl<'env> Borrow<Pipeline<'env>> for Fickle<Pipeline<'env>> {
    fn borrow(&self) -> &Pipeline<'env> {
        &self.values[0]
    }
}

impl<'env> BorrowMut<Pipeline<'env>> for Fickle<Pipeline<'env>> {
    fn borrow_mut(&mut self) -> &mut Pipeline<'env> {
        self.lend()
    }
}

impl<'env> Module<'env> for Fickle<Graph<'env>> {
    fn graph(&self) -> &Graph<'env> {
        &self.values[0]
    }

    fn graph_mut(&mut self) -> &mut Graph<'env> {
        self.lend()
    }
}

#[test]
fn a_module_is_checked_again_if_it_runs_another_graph_than_it_showed() {
    with_any_workers(|executor| {
        let runs = Count::default();
        let mut aliased = Graph::new();
        let slot = aliased.slot(0);
        aliased.task_with((slot.write(), slot.write()), |_| unreachable!());
        let mut local = Graph::new();
        local.local_task(runs.bumper());
        let graphs = [Graph::new(), aliased, local, graph_of(runs.bumper())];

        let mut outer = Graph::new();
        outer.module(Fickle::new(graphs));
        assert_error(executor.run(&mut outer), ErrorKind::AliasedSlot, &[]);
        assert_error(executor.run(&mut outer), ErrorKind::WrongThread, &[]);
        executor.run(&mut outer).unwrap();
        assert_eq!(runs.get(), 1);
    });
}

#[test]
fn a_pipeline_is_borrowed_once_for_each_run() {
    with_any_workers(|executor| {
        let log = Log::default();
        let pipelines = [(1, "a b"), (3, "c d e")].map(|(lines, words)| {
            TypedPipeline::new(lines, words.split(' ')).for_each(|word| log.write(word))
        });
        let mut graph = Graph::new();
        graph.pipeline(Fickle::new(pipelines));
        executor.run_n(&mut graph, 2).unwrap();
        assert_eq!(log.take(), "a b c d e");
    });
}

#[test]
fn a_token_keeps_its_line_when_its_admission_is_swapped_with_another_pipelines() {
    with_any_workers(|executor| {
        let lines = Mutex::new(Vec::new());
        let mut narrow = Pipeline::new(1, |own| {
            let mut wide = Pipeline::new(8, |other| {
                if other.number() == 5 {
                    mem::swap(own, other);
                    other.stop();
                }
            });
            executor.run_pipeline(&mut wide).unwrap();
            drop(wide);
            assert_eq!(own.line(), 5);
            if lines.lock().unwrap().len() == 2 {
                own.stop();
            }
        });
        narrow.serial(|token| lines.lock().unwrap().push(token.line()));
        executor.run_pipeline(&mut narrow).unwrap();
        assert_eq!(*lines.lock().unwrap(), [0, 0]);
    });
}

#[test]
fn a_loops_body_may_be_carried_off_run_elsewhere_and_brought_back() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let [unused, text] = [(); 2].map(|()| graph.slot(String::new()));
        let build = |body: &mut Graph<'static>| {
            body.task_with(text.write(), |text| text.push('a'));
            // With control flow, its plan guards the slots by their numbers in the outer graph.
            body.runtime_task_with(text.write(), |_, text| text.push('b'));
            let (back, result) = executor.submit(mem::take(body)).wait();
            result.unwrap();
            *body = back;
        };
        graph.repeat_while(text.read(), |text| text.len() < 6, build);
        executor.run(&mut graph).unwrap();
        assert_eq!((&*graph[unused], &*graph[text]), ("", "ababab"));
    });
}

/// A subflow's graph is recycled with its plan, which must not outlast a change in the uses alone.
#[test]
fn a_subflow_of_the_same_shape_is_planned_anew_for_other_uses_of_its_slots() {
    with_workers(&[1], |executor| {
        let (mut graph, mut calls) = (Graph::new(), 0);
        graph.subflow(move |subflow| {
            calls += 1;
            let [a, b] = [subflow.slot(0), subflow.slot(0)];
            let second = if calls <= 10 { b } else { a };
            subflow.task_with((a.write(), second.write()), |(a, b)| mem::swap(a, b));
        });
        executor.run_n(&mut graph, 10).unwrap();
        assert_error(executor.run(&mut graph), ErrorKind::AliasedSlot, &[]);
    });
}
