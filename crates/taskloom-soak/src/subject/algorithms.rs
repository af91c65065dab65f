//! Parallel algorithms on random numbers, against the standard library.

use fastrand::Rng;
use taskloom::{Error, Parallel, Scan};

/// Runs one algorithm. A wrong answer panics, which the model does not expect of the calling task.
pub(super) fn check_one(parallel: Parallel<'_>, seed: u64) -> Result<(), Error> {
    let mut rng = Rng::with_seed(seed);
    // Sorting divides only what is longer than a few hundred.
    let most = if rng.u8(..8) == 0 { 1500 } else { 100 };
    let input: Vec<u64> = (0..rng.usize(..most)).map(|_| rng.u64(..1000)).collect();
    let (mut output, mut expected) = (input.clone(), input.clone());
    match rng.u8(..6) {
        0 => {
            parallel.for_each(&mut output, |number| *number += 1)?;
            expected.iter_mut().for_each(|number| *number += 1);
        }
        1 => {
            let append = |left: Vec<u64>, right| [left, right].concat();
            output = parallel.reduce_parts(&input, Vec::new(), <[u64]>::to_vec, append)?;
        }
        2 => {
            parallel.scan(Scan::Inclusive, &mut output, |a, b| a + b)?;
            (1..input.len()).for_each(|index| expected[index] += expected[index - 1]);
        }
        3 => {
            let found = parallel.position(&input, |&number| number < 10)?;
            assert_eq!(found, input.iter().position(|&number| number < 10));
        }
        4 => {
            parallel.sort_by_key(&mut output, |number| number / 10)?;
            expected.sort_by_key(|number| number / 10);
        }
        _ => {
            parallel.sort_unstable(&mut output)?;
            expected.sort_unstable();
        }
    }
    assert!(output == expected, "an algorithm gave a wrong answer");
    Ok(())
}
