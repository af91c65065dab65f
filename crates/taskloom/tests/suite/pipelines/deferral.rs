//! Tokens that wait for other tokens.

use std::collections::VecDeque;

use taskloom::{Admission, CancelToken, Error, ErrorKind, Executor, Graph, Pipeline, RunOptions};

use super::{Hitches, below, for_seeds};
use crate::support::{assert_error, with_any_workers, with_workers};

/// For each token, the tokens that it waits for at each of its visits to the first stage.
type Script = Vec<Vec<Vec<u64>>>;

/// The tokens in the order in which they pass, each with its number of deferrals.
fn model(script: &Script) -> Vec<(u64, u32)> {
    let mut passed: Vec<(u64, u32)> = Vec::new();
    let (mut waiting, mut ready) = (Vec::new(), VecDeque::new());
    let mut fresh = (0..script.len() as u64).map(|number| (number, 0));
    while let Some((number, visits)) = ready.pop_front().or_else(|| fresh.next()) {
        let request = script[number as usize].get(visits as usize);
        if request.is_none() {
            passed.push((number, visits));
        }
        let is_met = |all: &[u64]| all.iter().all(|n| passed.iter().any(|it| it.0 == *n));
        match request {
            Some(awaited) if is_met(awaited) => ready.push_front((number, visits + 1)),
            Some(awaited) => waiting.push(((number, visits + 1), awaited)),
            None => ready.extend(waiting.extract_if(.., |it| is_met(it.1)).map(|it| it.0)),
        }
    }
    passed
}

fn follow(script: &Script, token: &mut Admission) {
    let Some(visits) = script.get(token.number() as usize) else {
        return token.stop();
    };
    let awaited = visits.get(token.deferrals() as usize);
    awaited
        .into_iter()
        .flatten()
        .for_each(|&other| token.defer(other));
}

#[test]
fn deferred_tokens_pass_in_the_order_of_a_sequential_model() {
    with_any_workers(|executor| {
        for_seeds(executor, 40, |rng| {
            // Tokens wait only for those before them in a hidden order, so there is no cycle.
            let mut hidden: Vec<u64> = (0..rng.u64(1..50)).collect();
            let spread = rng.usize(1..20);
            hidden
                .chunks_mut(spread)
                .for_each(|chunk| rng.shuffle(chunk));
            let mut script: Script = vec![Vec::new(); hidden.len()];
            for (rank, &number) in hidden.iter().enumerate().skip(1) {
                for _ in 0..rng.usize(0..5).saturating_sub(2) {
                    let count = rng.usize(1..4);
                    let other = |_| hidden[rng.usize(rank.saturating_sub(6)..rank)];
                    script[number as usize].push((0..count).map(other).collect());
                }
            }

            let (lines, hitches) = (rng.usize(1..6), Hitches::new(executor, rng, 100));
            let mut passed = Vec::new();
            let mut pipeline = Pipeline::new(lines, |token| {
                hitches.visit(token.number(), 0);
                follow(&script, token);
            });
            pipeline.parallel(|token| hitches.visit(token.number(), 1));
            pipeline.serial(|token| {
                assert_eq!(token.line(), passed.len() % lines);
                passed.push((token.number(), token.deferrals()));
            });
            executor.run_pipeline(&mut pipeline).unwrap();
            assert_eq!(pipeline.tokens(), script.len() as u64);
            drop(pipeline);
            assert_eq!(passed, model(&script));
        });
    });
}

/// Runs ten tokens, of which each first of a pair waits for the second. Then checks that the
/// pipeline has forgotten them.
fn run_with_waits(executor: &Executor, waits: &[(usize, u64)]) -> Result<(), Error> {
    let mut script: Script = vec![Vec::new(); 10];
    waits
        .iter()
        .for_each(|&(token, other)| script[token].push(vec![other]));
    let mut passed = Vec::new();
    let mut pipeline = Pipeline::new(3, |token| follow(&script, token));
    let result = executor.run_pipeline(&mut pipeline);

    pipeline.replace_stages(below(10)).reset();
    executor
        .run_pipeline(pipeline.serial(|token| passed.push(token.number())))
        .unwrap();
    drop(pipeline);
    assert_eq!(passed, Vec::from_iter(0..10));
    result
}

#[test]
fn a_deferral_that_can_never_be_satisfied_is_an_error() {
    with_any_workers(|executor| {
        let refused = |waits: &[_], parts: &[_]| {
            assert_error(run_with_waits(executor, waits), ErrorKind::Deadlock, parts);
        };
        refused(&[(2, 2)], &["token 2", "itself"]);
        refused(&[(2, 4), (4, 2)], &["token 2", "token 4"]);
        refused(&[(1, 3), (3, 5), (5, 1)], &["token 1", "token 5"]);
        refused(&[(1, 2), (1, 1)], &["token 1", "itself"]);
        refused(&[(1, 3), (2, 1), (1, 2)], &["token 1", "token 2"]);
        refused(&[(7, 10)], &["token 7", "until token 10", "stopped"]);
        refused(&[(0, u64::MAX)], &["token 0", "stopped at token 10"]);
    });
}

#[test]
fn a_token_of_an_earlier_run_counts_as_passed() {
    with_any_workers(|executor| {
        let mut script: Script = vec![Vec::new(); 6];
        script[4].push(vec![1]);
        let mut pipeline = Pipeline::new(2, below(3));
        executor.run_pipeline(&mut pipeline).unwrap();
        executor
            .run_pipeline(pipeline.replace_stages(|token| follow(&script, token)))
            .unwrap();
        assert_eq!(pipeline.tokens(), 6);
    });
}

#[test]
fn a_long_chain_of_deferrals_reverses_the_stream() {
    const LAST: u64 = 30_000;
    with_workers(&[2], |executor| {
        let mut passed = Vec::new();
        let mut pipeline = Pipeline::new(4, |token| match (token.number(), token.deferrals()) {
            (number @ ..LAST, 0) => token.defer(number + 1),
            (..=LAST, _) => {}
            _ => token.stop(),
        });
        executor
            .run_pipeline(pipeline.serial(|token| passed.push(token.number())))
            .unwrap();
        drop(pipeline);
        assert!(passed.into_iter().eq((0..=LAST).rev()));
    });
}

#[test]
fn a_token_that_defers_itself_for_ever_can_be_cancelled() {
    with_any_workers(|executor| {
        let cancel = CancelToken::new();
        let mut graph = Graph::new();
        graph.pipeline(Pipeline::new(2, |token| {
            if token.number() == 1 {
                token.defer(0);
            }
            if token.deferrals() == 100 {
                cancel.cancel();
            }
        }));
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&cancel));
        assert_error(result, ErrorKind::Cancelled, &[]);
    });
}
