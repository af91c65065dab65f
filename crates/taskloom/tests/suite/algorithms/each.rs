//! Loops, transforms and boxes.

use std::sync::Mutex;

use taskloom::{Graph, Steps};

use super::case::for_cases;
use crate::support::{Count, with_any_workers};

fn counts(len: usize) -> Vec<Count> {
    (0..len).map(|_| Count::default()).collect()
}

#[track_caller]
fn assert_each_once(counts: &[Count]) {
    assert_eq!(counts.iter().position(|count| count.take() != 1), None);
}

#[test]
fn for_each_visits_each_shared_element_once() {
    for_cases(1, |case| {
        let counts = counts(case.len);
        case.run(|parallel| {
            parallel.for_each((0..case.len, &counts), |(index, count)| {
                case.visit(index);
                count.bump();
            })
        });
        assert_each_once(&counts);
    });
}

#[test]
fn for_each_pairs_steps_up_or_down_with_mutable_elements() {
    for_cases(2, |case| {
        let mut rng = case.rng();
        let step = rng.i64(1..9) * rng.choice([-1, 1]).unwrap();
        let start = rng.i64(-99..99);
        // The end need not be a whole number of steps away.
        let end = start + step * case.len as i64 - step.signum() * rng.i64(0..step.abs());
        let mut values = vec![1000; case.len];
        case.run(|parallel| {
            let steps = Steps::new(start, end, step as isize);
            parallel.for_each((0..case.len, steps, &mut values), |(index, n, value)| {
                case.visit(index);
                *value += n;
            })
        });
        let expected = (0..case.len as i64).map(|index| 1000 + start + index * step);
        assert!(values.into_iter().eq(expected));
    });
}

#[test]
fn parts_cover_the_items_once_and_none_is_empty() {
    for_cases(3, |case| {
        let mut values = vec![0; case.len];
        case.run(|parallel| {
            parallel.for_each_part((1..=case.len, &mut values), |(numbers, part)| {
                assert!(!part.is_empty());
                assert_eq!(numbers.clone().count(), part.len());
                for (number, value) in numbers.zip(part) {
                    case.visit(number - 1);
                    *value += number;
                }
            })
        });
        assert!(values.into_iter().eq(1..=case.len));
    });
}

#[test]
fn chunks_are_those_of_chunks_mut() {
    for_cases(4, |case| {
        let sizes = [1, 2, 3, 64, case.len.max(1), case.len + 1, usize::MAX];
        let size = case.rng().choice(sizes).unwrap();
        let mark = |number: usize, chunk: &mut [usize]| {
            let mark = number << 20 | chunk.len();
            chunk.iter_mut().for_each(|value| *value += mark);
        };
        let (mut values, mut expected) = (vec![0; case.len], vec![0; case.len]);
        case.run(|parallel| {
            parallel.for_each_chunk(&mut values, size, |number, chunk| {
                case.visit(number);
                mark(number, chunk);
            })
        });
        for (number, chunk) in expected.chunks_mut(size).enumerate() {
            mark(number, chunk);
        }
        assert!(values == expected);
    });
}

#[test]
fn generate_transform_and_fill_write_every_place() {
    for_cases(5, |case| {
        let [mut indices, mut triples, mut sums] = [(); 3].map(|()| vec![usize::MAX; case.len]);
        let times = |factor, index| {
            case.visit(index);
            factor * index
        };
        case.run(|parallel| {
            parallel.generate(&mut indices, |index| times(1, index))?;
            parallel.map_into(&indices, &mut triples, |&index| times(3, index))?;
            parallel.map_into((&indices, &triples), &mut sums, |(a, b)| a + b)?;
            parallel.fill(&mut triples, 7)
        });
        assert!(sums.into_iter().eq((0..case.len).map(|index| 4 * index)));
        assert!(triples.into_iter().all(|value| value == 7));
    });
}

#[test]
fn boxes_cover_each_cell_once_and_reduce_in_row_major_order() {
    for_cases(6, |case| {
        let mut rng = case.rng();
        let mut axis = || Steps::new(rng.i32(-9..0), rng.i32(-1..9), rng.isize(1..3));
        let axes = [axis(), Steps::new(case.len as i32 % 23, 0, -3), axis()];
        let cells_of = |[xs, ys, zs]: [Steps<i32>; 3]| {
            let mut cells = Vec::new();
            for x in xs {
                for y in ys.clone() {
                    cells.extend(zs.clone().map(|z| (x, -y, z)));
                }
            }
            cells
        };
        let expected = cells_of(axes.clone());

        let counts = counts(expected.len());
        case.run(|parallel| {
            parallel.for_each_box(axes.clone(), |part| {
                let cells = cells_of(part);
                assert!(!cells.is_empty());
                for cell in cells {
                    let index = expected.binary_search(&cell).unwrap();
                    case.visit(index);
                    counts[index].bump();
                }
            })
        });
        assert_each_once(&counts);

        let append = |mut left: Vec<_>, right| {
            left.extend(right);
            left
        };
        let cells =
            case.run(|parallel| parallel.reduce_boxes(axes.clone(), vec![], cells_of, append));
        assert!(cells == expected);
    });
}

#[test]
fn a_task_sees_its_input_as_an_earlier_task_sized_it_in_each_run() {
    with_any_workers(|executor| {
        let sums = Mutex::new(Vec::new());
        let mut lengths = [5, 0, 3000, 1].into_iter();
        let mut graph = Graph::new();
        let (len, squares) = (graph.slot(0), graph.slot(Vec::new()));
        graph.task_with(len.write(), |len| *len = lengths.next().unwrap());
        graph.parallel_task((len.read(), squares.write()), |parallel, (len, squares)| {
            squares.resize(*len, 0u64);
            Ok(parallel.map_into(1..=*len as u64, squares, |n| n * n)?)
        });
        graph.parallel_task(squares.read(), |parallel, squares| {
            let sum = parallel.reduce(squares, 0, |a, b| a + b)?;
            sums.lock().unwrap().push(sum);
            Ok(())
        });
        executor.run_n(&mut graph, 4).unwrap();
        assert_eq!(*sums.lock().unwrap(), [55, 0, 9_004_500_500, 1]);
    });
}
