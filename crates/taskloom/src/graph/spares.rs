//! Each thread's stack of empty graphs that still have their memory, so that a small subflow
//! allocates nothing.

use std::cell::Cell;

use super::Graph;
use crate::sync::MODELLED;

const MOST_SPARE: u32 = 64;

thread_local! {
    static TOP: Cell<Option<Box<Graph<'static>>>> = const { Cell::new(None) };
}

/// A graph's place in the stack.
#[derive(Default)]
pub(super) struct Link {
    below: Option<Box<Graph<'static>>>,
    height: u32,
}

#[inline]
pub(super) fn take() -> Box<Graph<'static>> {
    let spare = TOP.try_with(|top| {
        let mut graph = top.take()?;
        put_into_empty(top, graph.spare.below.take());
        Some(graph)
    });
    spare.ok().flatten().unwrap_or_else(fresh)
}

#[cold]
fn fresh() -> Box<Graph<'static>> {
    let mut graph = Box::<Graph<'static>>::default();
    graph.reset();
    graph
}

/// Empties `graph`, and keeps it if it is small.
pub(super) fn keep(mut graph: Box<Graph<'static>>) {
    if graph.is_small() {
        graph.reset();
        keep_blank(graph);
    }
}

#[inline]
pub(super) fn keep_blank(mut graph: Box<Graph<'static>>) {
    // A thread that is ending just drops the graph.
    let _ = TOP.try_with(|top| {
        let below = top.take();
        let height = below.as_ref().map_or(0, |below| below.spare.height + 1);
        if MODELLED || height == MOST_SPARE {
            return put_into_empty(top, below);
        }
        std::mem::forget(std::mem::replace(&mut graph.spare, Link { below, height }));
        put_into_empty(top, Some(graph));
    });
}

/// Leaves out the code to drop what was there, which would keep the callers from being inlined.
#[inline]
fn put_into_empty<T>(place: &Cell<Option<T>>, value: Option<T>) {
    std::mem::forget(place.replace(value));
}
