//! `taskloom devices`.

use std::io::Write;

use taskloom_device::Device;

#[derive(clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(Args {}: Args, out: &mut dyn Write) -> anyhow::Result<()> {
    let preferred = Device::preferred()?;
    for device in Device::all()? {
        let (index, info) = (device.index(), device.info());
        let mark = if device == preferred {
            ", preferred"
        } else {
            ""
        };
        writeln!(out, "{index}: {} ({}{mark})", info.name, info.kind)?;

        let (memory, buffer) = (size(info.memory), size(info.max_buffer_bytes));
        let (group, local) = (info.max_group_size, size(info.local_memory));
        let yes_or_no = |has| if has { "yes" } else { "no" }.to_owned();
        for (label, value) in [
            ("vendor", info.vendor.clone()),
            (
                "driver",
                format!("{} {}", info.platform, info.driver_version),
            ),
            ("version", info.version.clone()),
            ("compute units", info.compute_units.to_string()),
            ("memory", format!("{memory}, up to {buffer} in a buffer")),
            (
                "work-groups",
                format!("up to {group} items, with {local} of local memory"),
            ),
            ("double precision", yes_or_no(info.has_f64)),
            (
                "out-of-order queues",
                yes_or_no(info.has_out_of_order_queues),
            ),
        ] {
            writeln!(out, "   {label:<21}{value}")?;
        }
    }
    Ok(())
}

fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).clamp(1, 4);
    let unit = ["KiB", "MiB", "GiB", "TiB"][power as usize - 1];
    format!("{:.1} {unit}", bytes as f64 / (1u64 << (10 * power)) as f64)
}

#[test]
fn sizes_have_the_nearest_unit() {
    let sizes = [0, 48 << 10, 3 << 29, 1 << 50].map(size);
    assert_eq!(sizes, ["0.0 KiB", "48.0 KiB", "1.5 GiB", "1024.0 TiB"]);
}
