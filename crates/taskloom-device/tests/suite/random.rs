//! Random graphs give what their nodes would give one by one.

use std::num::NonZero;

use taskloom_device::DeviceGraph;

use crate::support::{Outcome, device, mix_in};

const LEN: usize = 8;
const ARRAYS: usize = 4;

#[derive(Default)]
struct Model {
    buffers: [[u32; LEN]; ARRAYS],
    hosts: [[u32; LEN]; ARRAYS],
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn random_graphs_match_a_serial_model() -> Outcome {
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut graph = DeviceGraph::new(device());
        NonZero::new(seed as usize % 4).inspect(|&count| graph.set_queues(count));
        let buffers = [(); ARRAYS].map(|()| device().buffer::<u32>(LEN));
        let hosts = [(); ARRAYS].map(|()| graph.host(vec![0u32; LEN]));

        let (mut steps, mut nodes) = (Vec::new(), Vec::new());
        for _ in 0..40 {
            let (kind, a, n) = (rng.u8(..8), rng.usize(..ARRAYS), rng.u32(..));
            let b = (a + rng.usize(1..ARRAYS)) % ARRAYS;
            let node = match kind {
                0 => graph.upload(hosts[a], &buffers[b]),
                1 => graph.download(&buffers[a], hosts[b]),
                2 => graph.copy(&buffers[a], &buffers[b]),
                3 => graph.fill(&buffers[b].slice(a..=a), n),
                4 => graph.callback((hosts[a].read(), hosts[b].write()), move |(a, b)| {
                    mix(n, a, b);
                    Ok(())
                }),
                5 => graph.noop(),
                _ => mix_in(&mut graph, n, &buffers[a], &buffers[b]),
            };
            graph.succeed(node, nodes.iter().filter(|_| rng.u8(..20) == 0));
            nodes.push(node);
            steps.push((kind, a, b, n));
        }

        let mut model = Model::default();
        for _ in 0..3 {
            graph.run()?;
            steps.iter().for_each(|&step| model.apply(step));
        }
        for index in 0..ARRAYS {
            assert_eq!(
                buffers[index].to_vec()?,
                model.buffers[index],
                "seed {seed}"
            );
            assert_eq!(graph[hosts[index]], model.hosts[index], "seed {seed}");
        }
    }
    Ok(())
}

impl Model {
    fn apply(&mut self, (kind, a, b, n): (u8, usize, usize, u32)) {
        let Self { buffers, hosts } = self;
        let (buffer, host) = (buffers[a], hosts[a]);
        match kind {
            0 => buffers[b] = host,
            1 => hosts[b] = buffer,
            2 => buffers[b] = buffer,
            3 => buffers[b][a] = n,
            4 => mix(n, &host, &mut hosts[b]),
            5 => {}
            _ => mix(n, &buffer, &mut buffers[b]),
        }
    }
}

fn mix(n: u32, x: &[u32], y: &mut [u32]) {
    for (x, y) in x.iter().zip(y) {
        *y = y.wrapping_mul(3).wrapping_add(*x).wrapping_add(n);
    }
}
