//! Properties, pipelines and JSON.

use crate::*;

const FIXTURE: &str = include_str!("../fixtures/v2.0.json");

fn refusal(line: &str) -> String {
    TaskGraph::parse(line, &registry().0)
        .unwrap_err()
        .to_string()
}

#[test]
fn brackets_nest_and_feed_inputs_in_order() {
    assert_eq!(
        values("[[count first=9,count first=2]!minus, count first=1] ! minus ! keep"),
        [6.0]
    );
}

#[test]
fn values_are_quoted_listed_and_named_as_in_ufo() {
    let line = "[count weights=1,2.5, count key-name='a = [b], c!' order=ORDER_STEP_DOWN weights=3,4]!minus!keep";
    let graph = TaskGraph::parse(line, &registry().0).unwrap();
    let [first, second, ..] = graph.tasks() else {
        panic!()
    };
    assert_eq!(first.get("weights").unwrap(), vec![1.0, 2.5].into());
    assert_eq!(second.get("key_name").unwrap(), "a = [b], c!".into());
    assert_eq!(second.get("order").unwrap(), "step-down".into());
}

#[test]
fn a_mistake_is_pointed_at() {
    let expected = "`count` has no property `numbr`; did you mean `number`?\n  count numbr=1 ! keep\n        ^^^^^";
    assert_eq!(refusal("count numbr=1 ! keep"), expected);
    for (line, message) in [
        ("cuont ! keep", "did you mean `count`?"),
        (
            "count number=abc ! keep",
            "must be an integer from 0 to 1000000, not `abc`",
        ),
        ("count number=1000001 ! keep", "from 0 to 1000000"),
        ("count number=1.5 ! keep", "must be an integer"),
        ("count first=nan ! keep", "must be a number"),
        ("count first=1,5 ! keep", "expected `!` or the end"),
        ("count order=stepdown ! keep", "did you mean `step-down`?"),
        ("count keep", "expected `!` before the task `keep`"),
        ("count number= ! keep", "expected a value for `number`"),
        ("count key-name='a ! keep", "never closed"),
        ("count ! sum", "the output of `sum` goes nowhere"),
        ("count ! minus ! keep", "nothing feeds input 1 of `minus`"),
        ("[count, count] ! keep", "takes only one input"),
        ("count ! keep ! keep", "is a sink"),
        ("", "expected the name of a task"),
        (&"[".repeat(10_000), "at most 64 levels"),
        (
            &format!("count{} ! keep", " ! copy".repeat(5000)),
            "at most 4096 tasks",
        ),
    ] {
        let found = refusal(line);
        assert!(found.contains(message) && found.ends_with('^'), "{found}");
    }
}

#[test]
fn a_cycle_is_named() {
    let (registry, _) = registry();
    let [count, minus, copy, keep] =
        ["count", "minus", "copy", "keep"].map(|name| registry.task(name).unwrap());
    let mut graph = TaskGraph::new();
    for (from, to, input) in [
        (&copy, &keep, 0),
        (&count, &minus, 0),
        (&minus, &copy, 0),
        (&copy, &minus, 1),
    ] {
        graph.connect(from, to, input).unwrap();
    }
    assert_eq!(
        graph.check().unwrap_err().to_string(),
        "the graph has a cycle: copy -> minus -> copy"
    );
}

#[test]
fn json_is_read_and_written_back() {
    let (registry, kept) = registry();
    let json = TaskGraph::from_json(&format!("\u{feff}{FIXTURE}"), &registry)
        .unwrap()
        .to_json();
    let graph = TaskGraph::from_json(&json, &registry).unwrap();
    assert_eq!(graph.to_json(), json);
    assert_eq!(
        graph.tasks()[0].get("weights").unwrap(),
        vec![0.5, 2.0].into()
    );
    scheduler(1).run(&graph).unwrap();
    assert_eq!(kept.values(), [10.0, 11.0, 12.0]);
}

#[test]
fn mistakes_in_json_are_placed() {
    for (old, new, message) in [
        (
            "\"first\"",
            "\"frist\"",
            "nodes[1]: `count` has no property `frist`; did you mean `first`?",
        ),
        (
            "\"properties\": {}",
            "\"propertys\": {}",
            "did you mean `properties`?",
        ),
        (
            "\"order\": 1",
            "\"order\": 7",
            "must be one of up, step-down",
        ),
        (
            "\"input\": 1",
            "\"input\": 0",
            "edges[1]: input 0 of `minus-0x55f0` is connected twice",
        ),
        (
            "55e0\", \"output",
            "55e\", \"output",
            "there is no node `count-0x55e`",
        ),
        ("55e0", "55d0", "two nodes are named"),
        ("\"total\": 1", "\"total\": ", "line 16"),
    ] {
        let error = TaskGraph::from_json(&FIXTURE.replace(old, new), &registry().0).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn mutated_pipelines_are_refused_or_survive_json() {
    let (registry, _) = registry();
    let seed = "[ count number = 2 weights = 1 , 2 , count key-name = 'é x' ! sum ] ! minus ! keep";
    let mut pieces: Vec<_> = seed.split(' ').collect();
    pieces.extend(["", "\n", "\u{a0}", "1e999", "-0", "''", "\0"]);
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(8), 0);
    for _ in 0..10_000 {
        let mut words: Vec<_> = seed.split(' ').collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..words.len());
            words.splice(
                at..at + random.usize(..2),
                random.choice(pieces.iter().copied()),
            );
        }
        match TaskGraph::parse(&words.join(" "), &registry) {
            Ok(graph) => {
                assert_eq!(
                    TaskGraph::from_json(&graph.to_json(), &registry)
                        .unwrap()
                        .edges(),
                    graph.edges()
                );
                accepted += 1;
            }
            Err(error) => assert!(error.to_string().ends_with('^'), "{error}"),
        }
    }
    assert!(accepted > 100);
}
