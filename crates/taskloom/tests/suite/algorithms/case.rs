//! Random settings under which an algorithm must give its sequential result.

use fastrand::Rng;
use taskloom::{Error, Executor, Graph, Parallel, Partitioner};

use crate::support::{Count, dawdle, executor, graph_of, within_deadline};

const CASES_PER_EXECUTOR: u64 = 40;

#[derive(Clone, Copy, Debug)]
enum Door {
    Direct,
    Task,
    /// A direct call from a task.
    Nested,
}

#[derive(Debug)]
pub(super) struct Case<'a> {
    pub(super) executor: &'a Executor,
    pub(super) len: usize,
    seed: u64,
    partitioner: Partitioner,
    wrapped: bool,
    deterministic: bool,
    door: Door,
    /// The items that are slow or make a nested call, so that a sweep is split there.
    hitches: Vec<usize>,
}

/// Calls `test` with many cases on each kind of executor. The same `seed` gives the same cases.
pub(super) fn for_cases(seed: u64, test: fn(&Case<'_>)) {
    let special = Executor::builder().workers(3).stack_size(1 << 20);
    let executors = [1, 2, 4, 16].map(executor).into_iter();
    for (kind, executor) in (0..).zip(executors.chain([special.build().unwrap()])) {
        within_deadline(move || {
            for number in 0..CASES_PER_EXECUTOR {
                let case = Case::new(&executor, seed << 32 | kind << 16 | number, number);
                // Shown if the test fails.
                println!("{case:?}");
                test(&case);
            }
        });
    }
}

impl<'a> Case<'a> {
    fn new(executor: &'a Executor, seed: u64, number: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let len = match number {
            0..4 => number as usize,
            4 => rng.usize(65_535..=65_537),
            5..8 => executor.workers() + rng.usize(0..3) - 1,
            8..16 => (1 << rng.u32(2..12)) + rng.usize(0..3) - 1,
            16..24 => rng.usize(4..50),
            _ => rng.usize(50..1500),
        };
        let sizes = [0, 1, 2, 7, 64, len / 2, len, len + 1, usize::MAX];
        let size = rng.choice(sizes).unwrap();
        let partitioner = match rng.u8(0..8) {
            0 => Partitioner::Static(size),
            1 => Partitioner::Dynamic(size),
            2 => Partitioner::Guided(size),
            3 => Partitioner::Random(size),
            _ => Partitioner::Adaptive,
        };
        let hitch = |_| match rng.u8(0..4) {
            0 => rng.usize(0..5),
            1 => len.saturating_sub(rng.usize(1..3)),
            _ => rng.usize(0..=len),
        };
        Self {
            hitches: (0..seed % 4).map(hitch).collect(),
            executor,
            len,
            seed,
            partitioner,
            wrapped: rng.u8(0..4) == 0,
            deterministic: rng.u8(0..8) == 0,
            door: rng
                .choice([Door::Direct, Door::Task, Door::Nested])
                .unwrap(),
        }
    }

    pub(super) fn rng(&self) -> Rng {
        Rng::with_seed(!self.seed)
    }

    /// Bodies call this with the index of their item.
    pub(super) fn visit(&self, index: usize) {
        if !self.hitches.contains(&index) {
            return;
        }
        let (executor, seed) = (self.executor, self.seed ^ (index as u64) << 48);
        match Rng::with_seed(seed).u8(0..8) {
            0 => executor
                .parallel()
                .for_each(0..3, |n| dawdle(seed + n))
                .unwrap(),
            1 => executor.run(&mut graph_of(|| dawdle(seed))).unwrap(),
            2 => executor.spawn(move || dawdle(seed)).wait().unwrap(),
            3 => _ = executor.join(|| dawdle(seed), || ()),
            _ => dawdle(seed),
        }
    }

    /// Calls `algorithm` with the case's options, through its door.
    pub(super) fn run<R: Send>(
        &self,
        mut algorithm: impl FnMut(Parallel<'_>) -> Result<R, Error> + Send,
    ) -> R {
        let mut result = None;
        self.enter(&mut |parallel| algorithm(parallel).map(|value| result = Some(value)));
        result.unwrap()
    }

    fn enter(&self, algorithm: &mut (dyn FnMut(Parallel<'_>) -> Result<(), Error> + Send)) {
        let (started, ended) = (Count::default(), Count::default());
        let wrapper = |job: &mut dyn FnMut()| {
            self.visit(started.bump());
            job();
            ended.bump();
        };
        let mut configured = |parallel: Parallel<'_>| {
            let mut parallel = parallel.partitioner(self.partitioner);
            if self.wrapped {
                parallel = parallel.wrap_jobs(&wrapper);
            }
            if self.deterministic {
                parallel = parallel.deterministic(true);
            }
            algorithm(parallel)
        };
        let mut graph = Graph::new();
        match self.door {
            Door::Direct => configured(self.executor.parallel()).unwrap(),
            Door::Task => _ = graph.parallel_task((), |parallel, ()| Ok(configured(parallel)?)),
            Door::Nested => _ = graph.task(|| configured(self.executor.parallel()).unwrap()),
        }
        self.executor.run(&mut graph).unwrap();
        assert_eq!(started.get(), ended.get(), "a job outlived its algorithm");
    }
}
