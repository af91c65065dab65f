//! The device's algorithms beside the CPU's.

use taskloom::{Executor, Scan, Steps};
use taskloom_device::{Buffer, Code, DeviceGraph, Element};

use crate::support::{Outcome, device};

/// About the length of a run, the size of a group, and each further level of totals.
const LENGTHS: [usize; 16] = [
    0, 1, 2, 31, 32, 33, 127, 128, 129, 1023, 1024, 1025, 4097, 32_768, 32_769, 100_003,
];

/// The map `x -> a * x + b`. Composing them is associative and not commutative.
type Affine = [u32; 2];
const COMPOSE: &str = "(uint2)(a.x * b.x, a.y * b.x + b.y)";

fn compose(a: Affine, b: Affine) -> Affine {
    [
        a[0].wrapping_mul(b[0]),
        a[1].wrapping_mul(b[0]).wrapping_add(b[1]),
    ]
}

/// The factors are odd, so that every operand shows in the result.
fn maps(len: usize) -> Vec<Affine> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    (0..len).map(|_| [rng.u32(..) | 1, rng.u32(..)]).collect()
}

/// Data in the middle of a buffer, between two zeros that nothing may touch.
struct Fenced<T> {
    whole: Buffer<T>,
    inner: Buffer<T>,
}

impl<T: Element + Default + PartialEq> Fenced<T> {
    fn new(data: &[T]) -> Self {
        let whole = device().buffer(data.len() + 2);
        let inner = whole.slice(1..=data.len());
        inner.upload(data).unwrap();
        Self { whole, inner }
    }

    fn holds(&self, expected: &[T]) -> bool {
        let zero = [T::default()];
        self.whole.to_vec().unwrap() == [&zero, expected, &zero].concat()
    }
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn for_each_and_map_into_match_the_cpu() -> Outcome {
    let executor = Executor::new();
    for len in LENGTHS {
        let mut bytes: Vec<_> = maps(len).iter().map(|it| it[1] as u8).collect();
        let mut wide = vec![0i64; len];
        let (input, output) = (Fenced::new(&bytes), Fenced::new(&wide));
        let mut graph = DeviceGraph::new(device());
        let scale = Code::new("twice(x) * factor - same[i] // a comment")
            .with("factor", -3i64)
            .with("same", input.inner.read())
            .prelude("long twice(long v) { return 2 * v; }");
        // SAFETY: `same` is as long as the input.
        unsafe {
            graph.for_each(&input.inner, "x += i");
            graph.map_into(&input.inner, &output.inner, scale);
        }
        graph.run()?;

        let cpu = executor.parallel();
        cpu.for_each((0..len, &mut bytes[..]), |(i, x)| {
            *x = x.wrapping_add(i as u8)
        })?;
        cpu.map_into(&bytes[..], &mut wide, |&x| -7 * i64::from(x))?;
        assert!(input.holds(&bytes) && output.holds(&wide), "length {len}");
    }
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn for_each_index_visits_the_cpus_steps() -> Outcome {
    let (min, max) = (i64::MIN, i64::MAX);
    let ranges = [
        (0, 129, 1),
        (-50, 1000, 7),
        (10, -10, -3),
        (5, 5, 1),
        (0, 9, -1),
        (min, max, max),
    ];
    for (first, end, step) in ranges {
        let expected: Vec<_> = Steps::new(first, end, step as isize).collect();
        let visited = Fenced::new(&vec![0i64; expected.len()]);
        let code = Code::new("visited[abs_diff(i, first) / abs(stride)] += i")
            .with("visited", visited.inner.write())
            .with("first", first)
            .with("stride", step);
        let mut graph = DeviceGraph::new(device());
        // SAFETY: each index has its own element.
        unsafe { graph.for_each_index(first, end, step, code) };
        graph.run()?;
        assert!(visited.holds(&expected), "{first} to {end} by {step}");
    }
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_single_task_runs_once_and_takes_new_arguments() -> Outcome {
    let total = Fenced::new(&[0.0f64]);
    let code = Code::new("*total += i;")
        .with("total", total.inner.write())
        .with("i", 0.25);
    let mut graph = DeviceGraph::new(device());
    // SAFETY: `total` has an element.
    let node = unsafe { graph.single_task(code) };
    graph.run()?;
    // SAFETY: no address depends on it.
    unsafe { graph.set_arg(node, "i", 2.0) }?;
    graph.run()?;
    assert!(total.holds(&[2.25]));
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn reduce_matches_the_cpu() -> Outcome {
    let executor = Executor::new();
    let mut graph = DeviceGraph::new(device());
    let (node, result) = (graph.noop(), Fenced::new(&[[0; 2]]));
    for len in LENGTHS {
        let data = maps(len);
        let input = Fenced::new(&data);
        // SAFETY: the code touches no memory.
        graph.replace(node, |it| unsafe {
            it.reduce(&input.inner, &result.inner, [3, 5], COMPOSE)
        });
        graph.run()?;
        let expected = executor.parallel().reduce(&data, [3, 5], compose)?;
        assert!(
            result.holds(&[expected]) && input.holds(&data),
            "length {len}"
        );
    }
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn scans_match_the_cpu_in_place_and_not() -> Outcome {
    let executor = Executor::new();
    for kind in [
        Scan::Inclusive,
        Scan::InclusiveFrom([3, 5]),
        Scan::Exclusive([7, 9]),
    ] {
        for len in LENGTHS {
            let mut data = maps(len);
            let (input, output) = (Fenced::new(&data), Fenced::new(&vec![[0; 2]; len]));
            let mut graph = DeviceGraph::new(device());
            // SAFETY: the code touches no memory.
            unsafe {
                graph.scan(kind, &input.inner, &output.inner, COMPOSE);
                graph.scan(kind, &input.inner, &input.inner, COMPOSE);
            }
            graph.run()?;
            executor
                .parallel()
                .scan(kind, &mut data, |a, b| compose(*a, *b))?;
            assert!(
                output.holds(&data) && input.holds(&data),
                "{kind:?} of {len}"
            );
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn macros_of_a_prelude_do_not_reach_the_algorithms_own_code() -> Outcome {
    let (input, sum) = (device().buffer::<u32>(100), device().buffer(1));
    let mut graph = DeviceGraph::new(device());
    graph.fill(&input, 2);
    let prelude = "#define count 0\n#undef min\n#define min(p, q) (p)";
    let code = Code::new("a + b + count").prelude(prelude);
    // SAFETY: the code touches no memory.
    unsafe { graph.reduce(&input, &sum, 1, code) };
    graph.run()?;
    assert_eq!(sum.to_vec()?, [201]);
    Ok(())
}
