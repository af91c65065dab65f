//! Tasks that make, keep and rearrange streams.

use taskloom_imaging::Memory;

use crate::*;

fn through(tasks: &str, values: impl IntoIterator<Item = u16>) -> Vec<f32> {
    flat(&run(
        &format!("given ! {tasks} ! keep"),
        &[&scalars(values)],
    ))
}

#[test]
fn dummy_data_fills_and_null_discards() {
    let frames = run(
        "dummy-data width=2 height=3 depth=4 number=2 init=1.5 ! keep",
        &[],
    );
    assert_eq!(
        (frames[0].shape(), flat(&frames)),
        (Shape::volume(2, 3, 4), vec![1.5; 48])
    );
    assert!(run("dummy-data number=3 ! null", &[]).is_empty());
    assert_refused(
        "dummy-data width=4000000000 height=4000000000 ! null",
        &[],
        "exceeds the limit",
    );
}

#[test]
fn memory_that_is_lent_for_reading_is_not_written() {
    let bytes = Memory::read_only([1, 2, 3]);
    let source = format!("memory-in pointer={} bitdepth=8 number=1", bytes.pointer());
    let frames = run(&format!("{source} width=3 ! keep"), &[]);
    assert_eq!(frames[0].data(), [1.0, 2.0, 3.0]);
    let frames = run(&format!("{source} width=2 complex-layout=true ! keep"), &[]);
    assert_eq!(frames[0].layout(), taskloom_stream::Layout::Complex);
    assert_refused(&format!("{source} complex-layout=true ! keep"), &[], "even");
    let line = format!("dummy-data ! memory-out pointer={}", bytes.pointer());
    assert_refused(&line, &[], "for reading only");
}

#[test]
fn memory_is_read_and_written_within_what_was_lent() {
    let (from, to) = (
        Memory::new(vec![1.0, 2.0, 3.0, 4.0]),
        Memory::new(vec![0.0; 5]),
    );
    let line = |number, size| {
        format!(
            "memory-in pointer={} width=2 number={number} ! flip ! memory-out pointer={} max-size={size}",
            from.pointer(),
            to.pointer()
        )
    };
    run(&line(2, 0), &[]);
    assert_eq!(to.to_vec(), [2.0, 1.0, 4.0, 3.0, 0.0]);
    assert_refused(&line(3, 0), &[], "holds 2 frames");
    assert_refused(&line(2, 12), &[], "more than the 3 values");
    assert_refused(
        "memory-in pointer=140000000000 ! null",
        &[],
        "not memory that this program has lent",
    );
}

#[test]
fn sleep_takes_its_time_for_each_frame() {
    let start = std::time::Instant::now();
    assert_eq!(through("sleep time=0.01", [1, 2, 3]), [1.0, 2.0, 3.0]);
    assert!(start.elapsed().as_millis() >= 30);
}

#[test]
fn average_loop_and_buffer_repeat_frames() {
    assert_eq!(through("average number=2", [1, 2, 6]), [3.0, 3.0]);
    assert!(through("average", []).is_empty());
    assert_eq!(through("loop number=2", [1, 2]), [1.0, 1.0, 2.0, 2.0]);
    assert_eq!(
        through("buffer number=1 dup-count=2", [1, 2]),
        [1.0, 1.0, 2.0, 2.0]
    );
    assert_eq!(
        through("buffer dup-count=2 loop=true", [1, 2]),
        [1.0, 2.0, 1.0, 2.0]
    );
}

#[test]
fn progress_is_reported_while_a_reductor_holds_the_frames() {
    let events = Arc::new(Mutex::new(Vec::new()));
    let [entered, left] = [(); 2].map(|()| Arc::clone(&events));
    let scheduler = host()
        .on_generated(move |task| {
            entered
                .lock()
                .unwrap()
                .extend((task.name() == "given").then_some("in"))
        })
        .on_processed(move |task| {
            left.lock()
                .unwrap()
                .extend((task.name() == "keep").then_some("out"))
        });
    run_on(&scheduler, "given ! average ! keep", &[&scalars(0..3)]).unwrap();
    assert_eq!(*events.lock().unwrap(), ["in", "in", "in", "out"]);
}

#[test]
fn stacks_lose_no_leftover_frames() {
    assert_eq!(
        through("stack number=10 ! slice", 0..256),
        flat(&scalars(0..256))
    );
    let stacks = run("given ! stack number=10 ! keep", &[&scalars(0..16)]);
    assert!(stacks.iter().map(|stack| stack.shape().depth()).eq([10, 6]));
}

#[test]
fn flatten_has_four_modes() {
    assert_eq!(
        through("stack number=4 ! flatten", [30, 10, 20, 40]),
        [25.0]
    );
    let frames = [row(&[5.0, 1.0]), row(&[1.0, 2.0]), row(&[3.0, 9.0])];
    for (mode, expected) in [
        ("median", [3.0, 2.0]),
        ("min", [1.0, 1.0]),
        ("max", [5.0, 9.0]),
        ("sum", [9.0, 12.0]),
    ] {
        assert_eq!(
            flat(&run(
                &format!("given ! stack number=3 ! flatten mode={mode} ! keep"),
                &[&frames]
            )),
            expected
        );
    }
}

#[test]
fn interpolate_includes_both_ends() {
    let line = "[given, given n=1] ! interpolate number=3 ! keep";
    assert_eq!(
        flat(&run(line, &[&scalars([2]), &scalars([6])])),
        [2.0, 4.0, 6.0]
    );
    assert_refused(line, &[&scalars([2, 3]), &scalars([6])], "one frame");
}

#[test]
fn projections_become_the_same_sinograms_under_any_budget() {
    let projections: Vec<_> = (0..7).map(|seed| noise(5, 3, seed)).collect();
    let expected: Vec<_> = (0..3)
        .map(|y| image(5, 7, |x, angle| projections[angle].data()[y * 5 + x].into()))
        .collect();
    for budget in [0, 130, 200, 1000] {
        let line = format!("given ! transpose-projections number=7 memory-budget={budget} ! keep");
        assert_eq!(flat(&run(&line, &[&projections])), flat(&expected));
    }
    assert_refused(
        "given ! transpose-projections number=8 ! keep",
        &[&projections],
        "7 projections, not number=8",
    );
    assert_refused(
        "given ! transpose-projections number=6 ! keep",
        &[&projections],
        "more projections",
    );
    let folder = tempfile::tempdir().unwrap();
    let line = format!(
        "given ! transpose-projections memory-budget=0 spill-directory={} ! keep",
        quoted(&folder, "absent")
    );
    assert_refused(&line, &[&projections], "absent: the temporary file failed");
}

#[test]
fn sixty_four_megabytes_are_transposed_within_eight() {
    let projections: Vec<_> = (0..64)
        .map(|angle| Frame::from_vec(Shape::plane(8192, 32), vec![angle as f32; 1 << 18]).unwrap())
        .collect();
    let sinograms = run(
        "given ! transpose-projections memory-budget=8e6 ! crop x=8190 ! keep",
        &[&projections],
    );
    assert_eq!(
        flat(&sinograms),
        image(2, 64, |_, angle| angle as f64).data().repeat(32)
    );
}

#[test]
fn frames_of_different_sizes_are_refused() {
    let (mixed, small) = ([ramp(2, 3), ramp(3, 2)], [ramp(2, 3)]);
    for task in ["average", "stack number=2", "transpose-projections"] {
        assert_refused(
            &format!("given ! {task} ! keep"),
            &[&mixed],
            "frames differ in size: 2x3 and 3x2",
        );
    }
    for line in [
        "[given, given n=1] ! subtract ! keep",
        "[given n=1, given n=1, given] ! flat-field-correct ! keep",
    ] {
        assert_refused(line, &[&mixed, &small], "frames differ in size");
    }
}
