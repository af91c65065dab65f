//! What a task's author relies on.

use std::collections::HashSet;
use std::io;

use super::*;

#[test]
fn public_types_cross_threads() {
    fn check<T: Send + Sync + std::fmt::Debug>() {}
    check::<(Frame, FrameMut, Value, Property, Error)>();
    check::<(Task, TaskType, Registry, Context)>();
}

#[test]
fn a_task_equals_only_its_clones() {
    let [first, second] = [(); 2].map(|()| registry().0.task("count").unwrap());
    assert_eq!(HashSet::from([first.clone(), first, second]).len(), 2);
}

choices! {
    enum Unit { Milli = "mm", Mega = "Mm" }
}

settings! {
    /// Has awkward properties.
    struct Ruler: "ruler" {
        /// Its choices differ only in case.
        unit: Unit = Unit::Milli;
        /// Its default is the greatest of its type.
        length: f32 = f32::MAX;
    }
}

impl Sink for Ruler {
    fn consume(&mut self, _: &[Frame], _: &Context) -> TaskResult {
        Ok(())
    }
}

#[test]
fn a_property_keeps_every_value_of_its_type() {
    let task = Task::new(TaskType::sink(1, |ruler: Ruler, _| Ok(ruler)));
    for (property, value) in [
        ("unit", Value::from(Unit::Mega)),
        ("unit", Unit::Milli.into()),
        ("length", f32::MAX.into()),
        ("length", f32::MIN.into()),
    ] {
        task.set(property, value.clone()).unwrap();
        assert_eq!(task.get(property).unwrap(), value);
    }
    assert!(task.set("length", 3.402_823_6e38).is_err());
}

#[test]
fn sides_beyond_the_rank_are_one() {
    assert_eq!(Shape::line(4).with_plane(3, 1), Shape::line(3));
    assert_eq!(Shape::line(4).with_plane(3, 0), Shape::plane(3, 0));
}

#[test]
fn into_vec_copies_only_what_is_shared() {
    let frame = scalar(7.0).unwrap();
    let address = frame.data().as_ptr();
    let copy = frame.clone().into_vec().unwrap();
    let original = frame.into_vec().unwrap();
    assert_eq!([&copy, &original], [&[7.0]; 2]);
    assert!(copy.as_ptr() != address && original.as_ptr() == address);
}

#[test]
fn parallel_loops_nest_and_visit_each_item_once() {
    let (registry, _) = registry_with(|_, cx| {
        let mut grid = [[0; 9]; 7];
        cx.for_each(&mut grid, |row| cx.for_each(row, |it| *it += 1).unwrap())?;
        assert_eq!(grid, [[1; 9]; 7]);
        cx.for_each(0..0, |_| unreachable!())
    });
    let graph = TaskGraph::parse("count number=20 ! call ! keep", &registry).unwrap();
    for workers in [1, 3] {
        assert_eq!(scheduler(workers).run(&graph).unwrap().frames(), 20);
    }
}

#[test]
fn a_tasks_own_error_can_be_recovered() {
    let (registry, _) = registry_with(|_, _| Err(io::Error::from(io::ErrorKind::TimedOut).into()));
    let graph = TaskGraph::parse("count ! call ! keep", &registry).unwrap();
    let error = scheduler(1).run(&graph).unwrap_err().into_task_error();
    let error = error.unwrap().downcast::<io::Error>().unwrap();
    assert_eq!(error.kind(), io::ErrorKind::TimedOut);
}
