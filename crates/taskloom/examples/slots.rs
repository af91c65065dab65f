//! Tasks that pass data through slots. No edge is written down: each follows from what the tasks
//! read and write, so `mean` and `max` are computed side by side once the text is parsed.

use taskloom::{Error, Executor, Graph};

fn main() -> Result<(), Error> {
    let mut graph = Graph::new();
    let text = graph.slot("");
    let samples = graph.slot(Vec::<f64>::new());
    let mean = graph.slot(0.0);
    let max = graph.slot(0.0);

    let parse = graph.try_task_with((text.read(), samples.write()), |(text, samples)| {
        *samples = text.split(' ').map(str::parse).collect::<Result<_, _>>()?;
        Ok(())
    });
    graph.edit(parse).name("parse");
    graph.task_with((samples.read(), mean.write()), |(samples, mean)| {
        *mean = samples.iter().sum::<f64>() / samples.len() as f64;
    });
    graph.task_with((samples.read(), max.write()), |(samples, max)| {
        *max = samples.iter().copied().fold(f64::MIN, f64::max);
    });

    // The graph is built once. Between runs, indexing it reaches the slots.
    let executor = Executor::new();
    for input in ["1 2 3 4", "2.5 -1 9"] {
        graph[text] = input;
        executor.run(&mut graph)?;
        println!("{input}: mean {}, max {}", graph[mean], graph[max]);
    }

    graph[text] = "1 two 3";
    if let Err(error) = executor.run(&mut graph) {
        println!("{}: {error}", graph[text]);
    }
    Ok(())
}
