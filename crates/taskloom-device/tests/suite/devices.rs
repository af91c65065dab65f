//! Finding devices. Drivers read their environment once, so some tests rerun in a new process.

use taskloom_device::{Device, DeviceGraph, ErrorKind};

use crate::support::{Outcome, assert_error, device, kernel_on, mix_in, rerun};

/// Returns true in a process that has this variable. Any other starts one that runs only this test.
fn is_rerun_with(variable: &str, value: &str) -> bool {
    let is_rerun = std::env::var(variable).is_ok_and(|it| it == value);
    if !is_rerun {
        rerun(&[(variable, value)]);
    }
    is_rerun
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_driver_the_error_says_what_to_install() {
    // The loader, if there is one, finds no driver's file there.
    if is_rerun_with(
        "OCL_ICD_VENDORS",
        concat!(env!("CARGO_MANIFEST_DIR"), "/src"),
    ) {
        for error in [
            Device::all().err(),
            Device::preferred().err(),
            Device::get(0).err(),
        ] {
            assert_error(
                &error.unwrap(),
                ErrorKind::NoDevice,
                &["no OpenCL device", "install"],
            );
        }
    }
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn devices_are_numbered_and_described() -> Outcome {
    let all = Device::all()?;
    for (index, &device) in all.iter().enumerate() {
        assert_eq!((device.index(), Device::get(index)?), (index, device));
    }
    assert!(all.contains(&Device::preferred()?));
    let info = device().info();
    assert!(!info.name.is_empty() && info.version.starts_with("OpenCL"));
    assert!(0 < info.max_buffer_bytes && info.max_buffer_bytes <= info.memory);
    assert_error(
        &Device::get(99).unwrap_err(),
        ErrorKind::NoDevice,
        &["device 99"],
    );
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn two_devices_work_at_once_and_keep_their_own_things() -> Outcome {
    // PoCL's basic device runs commands, and calls their callbacks, inside the enqueueing call.
    if !is_rerun_with("POCL_DEVICES", "basic pthread") {
        return Ok(());
    }
    let mut devices = Device::all()?;
    devices.retain(|device| device.info().platform.contains("Portable"));
    let [first, second] = devices[..] else {
        panic!("{devices:?}")
    };

    let [(mut a, a_host), (mut b, b_host)] = [(first, 1), (second, 2)].map(|(device, n)| {
        let (x, y) = (device.buffer(8), device.buffer(8));
        let mut graph = DeviceGraph::new(device);
        let host = graph.host(vec![10; 8]);
        graph.upload(host, &x);
        mix_in(&mut graph, n, &x, &y);
        graph.download(&y, host);
        (graph, host)
    });
    let launches = [a.launch(), b.launch()];
    launches.into_iter().try_for_each(|launch| launch.wait())?;
    assert_eq!((&a[a_host], &b[b_host]), (&vec![11; 8], &vec![12; 8]));

    let node = a.zero(&second.named_buffer::<u32>("far", 1));
    let parts = [r#"buffer "far" is on"#, &second.to_string()];
    assert_error(&a.run().unwrap_err(), ErrorKind::InvalidInput, &parts);
    // SAFETY: it has no work-items.
    a.replace(node, |graph| unsafe {
        graph.kernel(&kernel_on(second, "mix_in"), 0, [])
    });
    assert_error(
        &a.run().unwrap_err(),
        ErrorKind::InvalidInput,
        &["compiled for"],
    );
    Ok(())
}
