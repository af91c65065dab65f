//! Values with no size or a large alignment, wherever they are stored without their type.

use std::hint::black_box;
use std::ptr;

use taskloom::{Executor, Graph, TypedPipeline};

use crate::support::*;

#[derive(Clone, Copy, Default)]
#[repr(align(4096))]
struct Page<T>(T);

impl<T> Page<T> {
    fn check(&self) {
        assert_eq!(black_box(ptr::from_ref(self)).addr() % 4096, 0);
    }
}

/// Returns how many checks were made.
fn pass_everywhere<T: Copy + Default + Send + Sync + 'static>(executor: &Executor) -> usize {
    let (page, checks) = (Page::<T>::default(), Count::default());
    let check = |page: &Page<T>| {
        page.check();
        checks.bump();
    };
    let check = &check;

    let (_, stolen) = executor.join(|| dawdle(0), move || (check(&page), page).1);
    check(&stolen);
    check(&executor.spawn(move || page).wait().unwrap());

    let mut graph = Graph::new();
    let slot = graph.slot(page);
    graph.future(move || async move {
        executor.spawn(|| ()).await.unwrap();
        check(&page);
    });
    graph.local_task(move || check(&page));
    graph.subflow_with(slot.read(), move |subflow, outer| {
        let inner = subflow.slot(*outer);
        subflow.task_with(inner.read(), move |inner| {
            [inner, outer, &page].into_iter().for_each(check)
        });
    });
    graph.runtime_task(move |runtime| runtime.spawn(move |_| check(&page)));
    let pages = TypedPipeline::new(2, [page; 2]).parallel(|page| page);
    graph.pipeline(pages.for_each(move |page| check(&page)));
    executor.run(&mut graph).unwrap();

    executor
        .parallel()
        .for_each(&mut [page; 2], |page| check(page))
        .unwrap();
    checks.get()
}

#[test]
fn over_aligned_values_keep_their_alignment_in_every_kind_of_work() {
    with_any_workers(|executor| assert_eq!(pass_everywhere::<u8>(executor), 13));
}

#[test]
fn so_do_those_without_a_size() {
    with_any_workers(|executor| assert_eq!(pass_everywhere::<()>(executor), 13));
}

/// They all have one address, which must not be taken for their identity.
#[test]
fn slots_without_a_size_are_distinct() {
    with_several_workers(|executor| {
        let both = Rendezvous::new(2);
        let mut graph = Graph::new();
        for slot in [graph.slot(()), graph.slot(())] {
            graph.task_with(slot.write(), |()| both.meet());
        }
        executor.run(&mut graph).unwrap();
    });
}
