//! Graphs of tasks.

use std::ffi::c_char;
use std::sync::Mutex;

use taskloom_stream::TaskGraph;

use crate::argument::{object, text};
use crate::error::{TaskloomError, TaskloomErrorKind, attempt, create, free};
use crate::lock;
use crate::registry::TaskloomRegistry;
use crate::task::TaskloomTask;

/// Tasks and their connections. A graph can run any number of times.
pub struct TaskloomGraph(pub(crate) Mutex<TaskGraph>);

/// Makes an empty graph.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_graph_new(error: *mut *mut TaskloomError) -> *mut TaskloomGraph {
    // SAFETY: the caller's promise.
    unsafe { create(error, || Ok(TaskloomGraph(Mutex::default()))) }
}

/// Makes a graph from a pipeline as `taskloom launch` takes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_graph_parse(
    registry: *const TaskloomRegistry,
    pipeline: *const c_char,
    error: *mut *mut TaskloomError,
) -> *mut TaskloomGraph {
    // SAFETY: the caller's promise.
    unsafe {
        create(error, || {
            let (registry, line) = (object(registry, "registry")?, text(pipeline, "pipeline")?);
            let graph = registry.graph(line, TaskGraph::parse)?;
            Ok(TaskloomGraph(graph.into()))
        })
    }
}

/// Makes a graph from the text of a file as `taskloom runjson` takes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_graph_from_json(
    registry: *const TaskloomRegistry,
    json: *const c_char,
    error: *mut *mut TaskloomError,
) -> *mut TaskloomGraph {
    // SAFETY: the caller's promise.
    unsafe {
        create(error, || {
            let (registry, json) = (object(registry, "registry")?, text(json, "json")?);
            let graph = registry.graph(json, TaskGraph::from_json)?;
            Ok(TaskloomGraph(graph.into()))
        })
    }
}

/// Feeds the output of `from` to the input number `input` of `to`, adding either if it is new. Every
/// consumer of an output gets every frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_graph_connect(
    graph: *mut TaskloomGraph,
    from: *const TaskloomTask,
    to: *const TaskloomTask,
    input: usize,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            let graph = object(graph, "graph")?;
            let (from, to) = (object(from, "from")?, object(to, "to")?);
            Ok(lock(&graph.0).connect(&from.0, &to.0, input)?)
        })
    }
}

/// Makes a new handle to the one task of the graph that is called `name`. That is its `name` in JSON,
/// and otherwise the name of its type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_graph_find_task(
    graph: *const TaskloomGraph,
    name: *const c_char,
    error: *mut *mut TaskloomError,
) -> *mut TaskloomTask {
    // SAFETY: the caller's promise.
    unsafe {
        create(error, || {
            let (graph, name) = (lock(&object(graph, "graph")?.0), text(name, "name")?);
            let found: Vec<_> = graph
                .tasks()
                .iter()
                .filter(|it| it.name() == name)
                .collect();
            match found[..] {
                [task] => Ok(TaskloomTask(task.clone())),
                _ => Err(TaskloomError::new(
                    TaskloomErrorKind::UnknownName,
                    format!("the graph has {} tasks called `{name}`", found.len()),
                )),
            }
        })
    }
}

/// Frees a graph.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_graph_free(graph: *mut TaskloomGraph) {
    // SAFETY: the caller's promise.
    unsafe { free(graph) }
}
