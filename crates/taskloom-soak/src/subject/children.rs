//! The ways in which a body starts work without a graph.

use std::sync::Arc;

use taskloom::{Error, JoinHandle, Pipeline, Scope, TypedPipeline};

use super::probe::{Items, Probe};
use super::{Venue, algorithms};
use crate::model::{Family, Pipe, PipeForm};

pub(super) struct Children {
    pub(super) venue: Arc<Venue>,
    pub(super) probes: Arc<[Probe]>,
}

impl Children {
    /// Runs them from a plain task, and returns when none is running.
    pub(super) fn run(&self, family: Family) -> Result<(), Error> {
        let executor = self.venue.executor(0);
        match family {
            Family::Runtime(_) => unreachable!("a runtime task has a scope of its own"),
            Family::Scope { keeps_going } => executor.try_scope(|scope| {
                if keeps_going {
                    scope.keep_going();
                }
                self.add_hook(scope);
                self.spawn_in(scope);
            }),
            Family::Tree => executor.try_scope(|scope| self.spawn_subtree(scope, 0)),
            Family::Join => {
                self.join(&self.probes);
                Ok(())
            }
            Family::Spawn => self.spawn(false),
            Family::Chain => self.spawn(true),
            Family::Algorithm(partitioner) => {
                let parallel = executor.parallel().partitioner(partitioner);
                let roll = |child: &Probe| child.call(|dice| dice.roll(()));
                let seed = parallel.map_reduce(&self.probes[..], 0, roll, |a, b| a ^ b)?;
                algorithms::check_one(parallel, seed)
            }
            Family::Pipeline(pipe) => self.run_typed_pipeline(pipe),
        }
    }

    pub(super) fn spawn_in(&self, scope: &Scope<'_>) {
        for child in self.probes.iter() {
            let child = child.clone();
            scope.try_spawn(move |_| child.work(Items::default()));
        }
    }

    /// The hook changes nothing, but it owns what must be dropped, and needs a worker.
    pub(super) fn add_hook(&self, scope: &Scope<'_>) {
        let (executor, probes) = (scope.executor(), Arc::clone(&self.probes));
        scope.on_cancel(move || executor.spawn(|| drop(probes)).wait().unwrap());
    }

    fn spawn_subtree<'scope>(&'scope self, scope: &Scope<'scope>, root: usize) {
        if let Some(child) = self.probes.get(root) {
            scope.try_spawn(move |scope| {
                child.work(Items::default())?;
                self.spawn_subtree(scope, 2 * root + 1);
                self.spawn_subtree(scope, 2 * root + 2);
                Ok(())
            });
        }
    }

    fn join(&self, children: &[Probe]) {
        if let Some((first, rest)) = children.split_first() {
            let executor = self.venue.executor(0);
            executor.join(|| self.join(rest), || first.call(drop));
        }
    }

    fn spawn(&self, chained: bool) -> Result<(), Error> {
        let mut handles: Vec<JoinHandle<()>> = Vec::new();
        for (position, child) in self.probes.iter().cloned().enumerate() {
            let mut task = self
                .venue
                .executor(if chained { position / 2 } else { 0 })
                .build_task();
            if let Some(previous) = handles.last().filter(|_| chained) {
                task = task.after(previous);
            }
            handles.push(task.spawn(move || child.call(drop)));
        }
        let results = Vec::from_iter(handles.into_iter().map(JoinHandle::wait));
        results.into_iter().collect()
    }

    /// The child for each token at `stage`.
    fn stage(&self, pipe: Pipe, stage: usize) -> impl Fn(usize) -> Probe + use<> {
        let probes = Arc::clone(&self.probes);
        move |token| probes[token * pipe.stages + stage].clone()
    }

    pub(super) fn untyped_pipeline(&self, pipe: Pipe) -> Pipeline<'static> {
        let (first, tokens) = (self.stage(pipe, 0), self.probes.len() / pipe.stages);
        let mut pipeline = Pipeline::new(pipe.lines, move |token| match token.number() as usize {
            number if number == tokens => token.stop(),
            number => first(number).call(drop),
        });
        for stage in 1..pipe.stages {
            let child = self.stage(pipe, stage);
            let work = move |number| child(number as usize).work(Items::default());
            match pipe.is_serial(stage) {
                true => pipeline.serial(move |token| work(token.number())),
                false => pipeline.parallel(move |token| work(token.number())),
            };
        }
        pipeline
    }

    fn run_typed_pipeline(&self, pipe: Pipe) -> Result<(), Error> {
        let (first, tokens) = (self.stage(pipe, 0), self.probes.len() / pipe.stages);
        // Boxed, so that a value which is lost shows as a leak.
        let source = (0..tokens).map(move |token| first(token).call(|_| Box::new(token)));
        let mut pipeline = TypedPipeline::new(pipe.lines, source);
        for stage in 1..pipe.stages {
            let child = self.stage(pipe, stage);
            let work =
                move |token: Box<usize>| child(*token).work(Items::default()).map(|()| token);
            pipeline = match pipe.is_serial(stage) {
                true => pipeline.try_serial(work),
                false => pipeline.try_parallel(work),
            };
        }
        let executor = self.venue.executor(0);
        let outputs: Vec<_> = if let PipeForm::Stream = pipe.form {
            executor.stream(pipeline).collect::<Result<_, _>>()?
        } else {
            let (sender, outputs) = std::sync::mpsc::channel();
            executor.run_pipeline(pipeline.for_each(move |token| sender.send(token).unwrap()))?;
            outputs.try_iter().collect()
        };
        let in_order = outputs.iter().map(|token| **token).eq(0..tokens);
        assert!(in_order, "a pipeline of {tokens} tokens gave {outputs:?}");
        Ok(())
    }
}
