//! Tasks on an OpenCL device.

use crate::*;

fn on_device(line: &str, streams: &[&[Frame]]) -> Result<Vec<Frame>, String> {
    let device = taskloom_device::Device::preferred().unwrap();
    run_on(
        &Scheduler::fixed(&EXECUTOR).with_devices(vec![device]),
        line,
        streams,
    )
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn the_device_paths_agree_with_the_host() {
    let streams: [&[Frame]; 3] = [
        &[noise(37, 11, 1), noise(37, 11, 2)],
        &[noise(37, 11, 3)],
        &[image(37, 11, |x, _| 2.0 + x as f64)],
    ];
    for tasks in [
        "dark-scale=0.5 flat-scale=2 absorption-correct=true fix-nan-and-inf=true",
        "sinogram-input=true ! backproject axis-pos=17.3 roi-x=2 roi-width=50",
        "! backproject mode=nearest axis-pos=17.3 angle-offset=0.2",
    ] {
        let line = format!("[given, given n=1, given n=2] ! flat-field-correct {tasks} ! keep");
        let (found, expected) = (on_device(&line, &streams).unwrap(), run(&line, &streams));
        assert_eq!(found.len(), 2);
        found
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert_close(found, expected, 1e-3));
    }
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn opencl_runs_built_in_and_given_kernels() {
    let streams: [&[Frame]; 2] = [&[row(&[1.0, f32::NAN])], &[row(&[4.0, 2.0])]];
    let line = "[given ! opencl kernel=absorptivity ! opencl kernel=fix_nan_and_inf, given n=1] ! opencl kernel=diff ! keep";
    assert_eq!(flat(&on_device(line, &streams).unwrap()), [-4.0, -2.0]);

    let source = "kernel void k(global float *a, global float *b) { b[get_global_id(0)] = N * a[get_global_id(0)]; }";
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("k.cl"), source).unwrap();
    for origin in [
        format!("source='{source}'"),
        format!("filename={}", quoted(&folder, "k.cl")),
    ] {
        let line =
            format!("given n=1 ! opencl kernel=k {origin} options='-DN=3' dimensions=1 ! keep");
        assert_eq!(flat(&on_device(&line, &streams).unwrap()), [12.0, 6.0]);
    }
    assert!(
        on_device("given ! opencl kernel=diff ! keep", &streams)
            .unwrap_err()
            .contains("has 3 parameters")
    );
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn opencl_reduce_folds_and_finishes() {
    for (options, expected) in [
        ("sum finish=divide", 4.0),
        ("sum fold-value=10", 22.0),
        ("minimum", 2.0),
        ("maximum", 7.0),
    ] {
        let line = format!("given ! opencl-reduce kernel={options} ! keep");
        assert_eq!(
            flat(&on_device(&line, &[&scalars([3, 7, 2])]).unwrap()),
            [expected]
        );
    }
}
