//! From projections to slices.

use std::f64::consts::{PI, TAU};

use crate::*;

fn ones(bins: usize, height: usize) -> Frame {
    image(2 * bins, height, |_, _| 1.0).with_layout(Layout::Complex)
}

#[test]
fn flat_field_correction_scales_and_repeats_its_references() {
    let correct = |options: &str, images: &[u16], dark, white| {
        let line = format!("[given, given n=1, given n=2] ! flat-field-correct {options} ! keep");
        flat(&run(
            &line,
            &[
                &scalars(images.to_vec()),
                &scalars([dark]),
                &scalars([white]),
            ],
        ))
    };
    assert_eq!(correct("", &[60, 60, 60], 10, 110), [0.5; 3]);
    assert_eq!(correct("flat-scale=2", &[100], 0, 100), [0.5]);
    assert_eq!(correct("dark-scale=2", &[60], 5, 110), [0.5]);
    assert_eq!(
        correct(
            "absorption-correct=true fix-nan-and-inf=true",
            &[60, 10, 5],
            10,
            110
        ),
        [2f32.ln(), 0.0, 0.0]
    );
    let line = "[given, given n=1, given n=2] ! flat-field-correct sinogram-input=true ! keep";
    assert_eq!(
        flat(&run(
            line,
            &[&[ramp(2, 2)], &[row(&[0.0, 1.0])], &[row(&[4.0, 2.0])]]
        )),
        [0.0, 0.0, 0.5, 2.0]
    );
}

#[test]
fn absorption_is_accurate_over_all_floats() {
    let patterns = (1..f32::MAX.to_bits())
        .step_by(100_003)
        .chain(0x3f7f_ff00..0x3f80_0100);
    let values: Vec<_> = patterns.map(f32::from_bits).collect();
    let [dark, white] = [0.0, 1.0].map(|level| [row(&vec![level; values.len()])]);
    let line = "[given, given n=1, given n=2] ! flat-field-correct absorption-correct=true ! keep";
    for (found, &value) in flat(&run(line, &[&[row(&values)], &dark, &white]))
        .into_iter()
        .zip(&values)
    {
        let expected = -f64::from(value).ln();
        assert!(
            (f64::from(found) - expected).abs() <= 3e-7 * expected.abs(),
            "{value}: {found}"
        );
    }
}

#[test]
fn fft_is_the_discrete_fourier_transform() {
    let input = Frame::from_vec(Shape::volume(11, 3, 2), noise(66, 1, 1).data().to_vec()).unwrap();
    let place = |index: usize, [w, h, _]: [usize; 3]| [index % w, index / w % h, index / w / h];
    for (options, dimensions, sides) in [
        ("", 1, [16, 3, 2]),
        ("size-y=5", 2, [16, 5, 2]),
        ("auto-zeropadding=false", 3, [11, 3, 2]),
    ] {
        let spectrum = apply(&format!("fft dimensions={dimensions} {options}"), &input);
        assert_eq!(spectrum.shape().sides(), [2 * sides[0], sides[1], sides[2]]);
        for (bin, found) in spectrum.data().chunks(2).enumerate() {
            let (k, mut sum) = (place(bin, sides), [0.0; 2]);
            for (index, &value) in input.data().iter().enumerate() {
                let at = place(index, [11, 3, 2]);
                if at[dimensions..] == k[dimensions..] {
                    let turns: f64 = (0..dimensions)
                        .map(|axis| (k[axis] * at[axis]) as f64 / sides[axis] as f64)
                        .sum();
                    sum[0] += value * (TAU * turns).cos() as f32;
                    sum[1] -= value * (TAU * turns).sin() as f32;
                }
            }
            assert!((found[0] - sum[0]).hypot(found[1] - sum[1]) < 1e-4);
        }
    }
}

#[test]
fn ifft_undoes_fft_at_any_size() {
    for input in [image(50, 30, |_, _| 1.0), noise(50, 30, 2)] {
        for tasks in [
            "fft ! ifft crop-width=50",
            "fft dimensions=2 ! ifft dimensions=2 crop-width=50 crop-height=30",
            "fft dimensions=2 auto-zeropadding=false ! ifft dimensions=2",
        ] {
            assert_close(&apply(tasks, &input), &input, 1e-5);
        }
    }
}

#[test]
fn the_default_filter_convolves_with_the_ramp_kernel() {
    let input = noise(20, 1, 3);
    let tap = |k: usize| {
        if k == 0 {
            0.25
        } else {
            -((k % 2) as f64) / (PI * k as f64).powi(2)
        }
    };
    let expected = image(20, 1, |x, _| {
        (0..20)
            .map(|at| f64::from(input.data()[at]) * tap(x.abs_diff(at)))
            .sum()
    });
    assert_close(
        &apply("fft size-x=64 ! filter ! ifft crop-width=20", &input),
        &expected,
        1e-6,
    );
}

#[test]
fn the_other_filters_have_their_weights() {
    for (options, half) in [
        ("ramp scale=2", [0.0625, 0.25, 0.5, 0.75, 1.0]),
        (
            "butterworth cutoff=0.25 order=2",
            [0.0, 0.117647, 0.125, 0.061856, 0.029412],
        ),
        ("hamming", [0.0, 0.108159, 0.135, 0.080524, 0.0]),
        ("bh3", [0.03125, 0.117314, 0.193388, 0.208040, 0.17]),
    ] {
        let expected = image(16, 2, |x, _| half[(x / 2).min(8 - x / 2)]);
        assert_close(
            &apply(&format!("filter filter={options}"), &ones(8, 2)),
            &expected,
            2e-6,
        );
    }
    let half = [-0.047366, -0.017052, -0.008700, 0.144745, 0.0];
    let expected = image(16, 1, |x, _| (x % 2) as f64 * half[(x / 2).min(8 - x / 2)]);
    assert_close(
        &apply("filter filter=faris-byer", &ones(8, 1)),
        &expected,
        2e-6,
    );
}

#[test]
fn stripes_go_and_the_rest_stays() {
    let clean = |x: usize, y: usize| 3.0 + (TAU * (x + y) as f64 / 16.0).sin();
    let striped = image(16, 16, |x, y| clean(x, y) + [0.5, -0.5][x % 2]);
    let tasks =
        |sigma| format!("fft dimensions=2 ! filter-stripes sigma={sigma} ! ifft dimensions=2");
    assert_close(&apply(&tasks(0), &striped), &image(16, 16, clean), 1e-5);
    let damped = image(16, 16, |x, y| {
        clean(x, y) + [0.5, -0.5][x % 2] * (-0.5f64).exp()
    });
    assert_close(&apply(&tasks(8), &striped), &damped, 1e-5);
}

#[test]
fn phase_retrieval_divides_a_wave_by_its_transfer() {
    let wave = |x: usize, y: usize| (TAU * (x as f64 / 16.0 + y as f64 / 8.0)).cos();
    // 12.39842 keV is a wavelength of 1 Å.
    let phase = PI * 1e-10 * 0.5 / 1e-12 * (1.0 / 256.0 + 1.0 / 64.0);
    let options = "energy=12.39842 distance=0.5 pixel-size=1e-6 regularization-rate=1";
    for (method, gain) in [
        ("tie", 0.5 / (phase + 0.1)),
        ("ctf", 0.5 / (phase.sin() + 0.1)),
        ("qp thresholding-rate=0.2", 0.0),
        ("tie frequency-cutoff=3", 0.0),
    ] {
        let tasks = format!(
            "fft dimensions=2 ! retrieve-phase {options} method={method} ! ifft dimensions=2"
        );
        assert_close(
            &apply(&tasks, &image(16, 8, wave)),
            &image(16, 8, |x, y| gain * wave(x, y)),
            1e-4,
        );
    }
    let weights = apply(
        &format!("retrieve-phase {options} output-filter=true"),
        &ones(16, 8),
    );
    assert_eq!(
        (weights.shape(), weights.data()[0]),
        (Shape::plane(16, 8), 5.0)
    );
}

/// A Gaussian spot 8 pixels right of and 4 below the axis.
fn spot(axis: f64) -> Frame {
    image(64, 64, |x, y| {
        (-((x as f64 - 7.5 - axis).powi(2) + (y as f64 - 3.5 - axis).powi(2)) / 32.0).exp()
    })
}

/// Its line integrals, in closed form.
fn spot_sinogram(axis: f64, rows: usize, step: f64) -> Frame {
    image(64, rows, |x, row| {
        let (sin, cos) = (row as f64 * step).sin_cos();
        (32.0 * PI).sqrt() * (-(x as f64 + 0.5 - axis - 8.0 * cos - 4.0 * sin).powi(2) / 32.0).exp()
    })
}

#[test]
fn forward_projection_gives_line_integrals() {
    assert_close(
        &apply("forwardproject number=12 axis-pos=30", &spot(30.0)),
        &spot_sinogram(30.0, 12, PI / 12.0),
        0.1,
    );
}

#[test]
fn a_reconstruction_has_the_right_place_and_scale() {
    let slice = apply(
        "fft size-x=256 ! filter ! ifft crop-width=64 ! backproject ! crop x=12 y=12 width=40 height=40",
        &spot_sinogram(32.0, 90, PI / 90.0),
    );
    assert_close(
        &slice,
        &apply("crop x=12 y=12 width=40 height=40", &spot(32.0)),
        0.02,
    );
}

#[test]
fn backprojection_follows_its_formula() {
    let sinogram = noise(37, 11, 4);
    let value = |row: usize, column: f64| {
        if (0.0..37.0).contains(&column) {
            sinogram.data()[row * 37 + column as usize].into()
        } else {
            0.0
        }
    };
    for mode in ["texture", "nearest"] {
        let expected = image(130, 21, |x, y| {
            let sample = |row: usize| {
                let (sin, cos) = (0.2 + (row + 2) as f64 * PI / 7.0).sin_cos();
                let at = 17.3 + (x as f64 + 3.5 - 17.3) * cos + (y as f64 + 5.5 - 17.3) * sin;
                let (left, share) = ((at - 0.5).floor(), (at - 0.5).rem_euclid(1.0));
                if mode == "nearest" {
                    value(row, at)
                } else {
                    (1.0 - share) * value(row, left) + share * value(row, left + 1.0)
                }
            };
            (0..11).map(sample).sum::<f64>() * PI / 11.0
        });
        let options = "axis-pos=17.3 angle-offset=0.2 offset=2 num-projections=7 roi-x=3 roi-y=5 roi-width=130 roi-height=21";
        assert_close(
            &apply(&format!("backproject mode={mode} {options}"), &sinogram),
            &expected,
            2e-5,
        );
    }
    assert_refused(
        "given ! fft ! backproject ! keep",
        &[&[sinogram]],
        "is `ifft` missing?",
    );
}

#[test]
fn the_centre_of_rotation_is_found_between_pixels() {
    for (axis, rows, options) in [(29.3, 11, ""), (36.0, 20, "angle-step=0.314159")] {
        let frame = apply(
            &format!("center-of-rotation {options}"),
            &spot_sinogram(axis, rows, PI / 10.0),
        );
        let (key, found) = frame.metadata().next().unwrap();
        assert!(
            key == "center" && (found.as_f64().unwrap() - axis).abs() < 0.02,
            "{found}"
        );
    }
}

fn check_tooth([projections, darks, flats]: [&str; 3]) {
    let read = |name| format!("read path={}", quoted(test_data("tooth"), name));
    let line = format!(
        "[{}, {} ! average, {} ! average] ! flat-field-correct absorption-correct=true \
         ! transpose-projections number=181 ! fft dimensions=1 ! filter ! ifft dimensions=1 crop-width=640 \
         ! backproject axis-pos=296 ! keep",
        read(projections),
        read(darks),
        read(flats),
    );
    let found = flat(&run(&line, &[]));
    let expected = flat(&run(
        &format!("{} ! keep", read("expected-slices.tif")),
        &[],
    ));
    assert_eq!(
        (found.len(), expected.len()),
        (2 * 640 * 640, 2 * 640 * 640)
    );
    let (mut error, mut norm) = (0.0, 0.0);
    for (index, (&found, &expected)) in found.iter().zip(&expected).enumerate() {
        if ((index % 640) as f64 - 295.5).hypot((index / 640 % 640) as f64 - 295.5) < 280.0 {
            error += f64::from(found - expected).powi(2);
            norm += f64::from(expected).powi(2);
        }
    }
    let relative = (error / norm).sqrt();
    println!("relative error {relative:e}");
    assert!(relative < 1e-3);
}

#[test]
#[ignore = "needs TASKLOOM_TEST_DATA"]
fn the_tooth_is_reconstructed_from_tiff() {
    check_tooth(["projections.tif", "darks.tif", "flats.tif"]);
}

#[test]
#[cfg(feature = "hdf5")]
#[ignore = "needs TASKLOOM_TEST_DATA"]
fn the_tooth_is_reconstructed_from_hdf5() {
    check_tooth([
        "tooth.h5:/exchange/data",
        "tooth.h5:/exchange/data_dark",
        "tooth.h5:/exchange/data_white",
    ]);
}
