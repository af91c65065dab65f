//! Tasks on single images.

use crate::*;

#[track_caller]
fn check(tasks: &str, input: &Frame, width: usize, expected: &[u8]) {
    let expected = image(width, expected.len() / width, |x, y| {
        expected[y * width + x].into()
    });
    assert_close(&apply(tasks, input), &expected, 1e-6);
}

#[test]
fn crop_stays_inside() {
    check("crop x=1 y=1 width=2 height=1", &ramp(4, 3), 2, &[5, 6]);
    check("crop x=3 y=1 width=9", &ramp(4, 3), 1, &[7, 11]);
    check(
        "crop width=2 height=2 from-center=true",
        &ramp(4, 4),
        2,
        &[5, 6, 9, 10],
    );
    assert_refused(
        "given ! crop x=4 ! keep",
        &[&[ramp(4, 3)]],
        "outside the frame",
    );
}

#[test]
fn pad_has_every_addressing_mode() {
    let input = row(&[1.0, 2.0, 3.0]);
    check(
        "pad width=4 height=2 x=1 y=1",
        &input,
        4,
        &[0, 0, 0, 0, 0, 1, 2, 3],
    );
    check(
        "pad width=7 x=2 addressing-mode=clamp_to_edge",
        &input,
        7,
        &[1, 1, 1, 2, 3, 3, 3],
    );
    check(
        "pad width=7 x=2 addressing-mode=repeat",
        &input,
        7,
        &[2, 3, 1, 2, 3, 1, 2],
    );
    check(
        "pad width=7 x=2 addressing-mode=mirrored_repeat",
        &input,
        7,
        &[2, 1, 1, 2, 3, 3, 2],
    );
    check("pad x=-1 addressing-mode=none", &input, 3, &[2, 3, 0]);
}

#[test]
fn flip_transpose_and_swap_move_whole_pixels() {
    check("flip", &ramp(3, 2), 3, &[2, 1, 0, 5, 4, 3]);
    check(
        "flip direction=vertical",
        &ramp(3, 2),
        3,
        &[3, 4, 5, 0, 1, 2],
    );
    check("transpose", &ramp(3, 2), 2, &[0, 3, 1, 4, 2, 5]);
    check(
        "swap-quadrants",
        &ramp(3, 3),
        3,
        &[8, 6, 7, 2, 0, 1, 5, 3, 4],
    );
    let complex = ramp(4, 2).with_layout(Layout::Complex);
    check("flip", &complex, 4, &[2, 3, 0, 1, 6, 7, 4, 5]);
    check("transpose", &complex, 4, &[0, 1, 4, 5, 2, 3, 6, 7]);
    check("swap-quadrants", &complex, 4, &[6, 7, 4, 5, 2, 3, 0, 1]);
    assert_refused("given ! blur ! keep", &[&[complex]], "must be real");
}

#[test]
fn volumes_are_treated_plane_by_plane() {
    let volume = Frame::from_vec(Shape::volume(1, 2, 2), vec![1.0, 2.0, 3.0, 4.0]).unwrap();
    assert_eq!(
        apply("flip direction=vertical", &volume).data(),
        [2.0, 1.0, 4.0, 3.0]
    );
}

#[test]
fn bin_sums_whole_squares() {
    check("bin", &ramp(5, 3), 2, &[12, 20]);
    assert_refused(
        "given ! bin size=4 ! keep",
        &[&[ramp(5, 3)]],
        "would be empty",
    );
}

#[test]
fn rescale_samples_at_the_centres_of_pixels() {
    check("rescale y-factor=1", &row(&[0.0, 4.0]), 4, &[0, 1, 3, 4]);
    check(
        "rescale interpolation=nearest",
        &row(&[0.0, 4.0]),
        4,
        &[0, 0, 4, 4, 0, 0, 4, 4],
    );
    assert_eq!(
        apply("rescale width=2 height=1", &ramp(4, 2)).data(),
        [2.5, 4.5]
    );
}

/// The offsets and values around a pixel of a 9 by 7 image.
fn window(input: &Frame, x: usize, y: usize, reach: i32) -> Vec<(i32, i32, f64)> {
    let at = |dx: i32, dy: i32| {
        input.data()[((y as i32 + dy).clamp(0, 6) * 9 + (x as i32 + dx).clamp(0, 8)) as usize]
    };
    (-reach..=reach)
        .flat_map(|dy| (-reach..=reach).map(move |dx| (dx, dy, at(dx, dy).into())))
        .collect()
}

#[test]
fn blur_is_a_normalised_gaussian() {
    let input = noise(9, 7, 1);
    let expected = image(9, 7, |x, y| {
        let (mut sum, mut total) = (0.0, 0.0);
        for (dx, dy, value) in window(&input, x, y, 2) {
            let weight = (-f64::from(dx * dx + dy * dy) / 4.5).exp();
            (sum, total) = (sum + weight * value, total + weight);
        }
        sum / total
    });
    assert_close(&apply("blur sigma=1.5", &input), &expected, 1e-6);
}

#[test]
fn the_median_filter_takes_the_middle_value() {
    let input = noise(9, 7, 2);
    let expected = image(9, 7, |x, y| {
        let mut window = window(&input, x, y, 1);
        window.sort_by(|a, b| a.2.total_cmp(&b.2));
        window[4].2
    });
    assert_close(&apply("median-filter", &input), &expected, 0.0);
    assert_refused("given ! median-filter size=4 ! keep", &[&[]], "must be odd");
}

#[test]
fn clip_binarize_and_subtract_work_on_values() {
    check("clip min=1 max=2", &ramp(4, 1), 4, &[1, 1, 2, 2]);
    check("binarize threshold=2", &ramp(4, 1), 4, &[0, 0, 1, 1]);
    assert_refused("given ! clip min=2 ! keep", &[&[]], "above max");
    let differences = run(
        "[given, given n=1] ! subtract ! keep",
        &[&scalars([10, 20, 30]), &scalars([1, 2])],
    );
    assert_eq!(flat(&differences), [9.0, 18.0, 28.0]);
}
