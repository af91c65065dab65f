//! What the tasks can touch when a daemon runs them.

#![cfg(unix)]

use std::fs;
use std::os::unix::fs::symlink;

use taskloom_stream::__private::{Confinement, Engine};
use tempfile::TempDir;

use super::*;

const OUTSIDE: &str = "outside the daemon's folder";

/// The daemon's folder, whose name is a pattern, beside one that is not the daemon's.
struct Site {
    _folder: TempDir,
    root: PathBuf,
    private: PathBuf,
}

impl Site {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let [root, private] = ["r[o]ot", "r[o]ot-private"].map(|name| folder.path().join(name));
        for (folder, name) in [(&root, "scan/%i.tif"), (&private, "secret%i.tif")] {
            let line = format!("given ! write filename={}", quoted(folder, name));
            run(&line, &[&scalars([1, 2])]);
        }
        fs::create_dir(root.join("links")).unwrap();
        symlink(&private, root.join("links/out")).unwrap();
        symlink(private.join("secret0.tif"), root.join("file.tif")).unwrap();
        symlink(private.join("new.tif"), root.join("scan/.dangling1.tif")).unwrap();
        symlink("scan", root.join("inside")).unwrap();
        Self {
            _folder: folder,
            root,
            private,
        }
    }

    /// Also checks that nothing was written outside.
    fn run(&self, line: &str) -> Result<u64, String> {
        let result = run_confined(Confinement::below(&self.root).unwrap(), line);
        assert_eq!(self.root.parent().unwrap().read_dir().unwrap().count(), 2);
        assert_eq!(self.private.read_dir().unwrap().count(), 2);
        result
    }

    #[track_caller]
    fn assert_refused(&self, line: &str, cause: &str) {
        let error = self.run(line).unwrap_err();
        assert!(error.contains(cause), "{line}: {error}");
        assert!(
            line.contains("secret") || !error.contains("secret"),
            "{error}"
        );
    }
}

settings! {
    /// A processor that declares nothing.
    struct Lookup: "lookup" {
        /// Might be a path.
        table: String = String::new();
    }
}

impl Processor for Lookup {
    fn process(&self, inputs: &[Frame], _: &Context) -> TaskResult<Frame> {
        Ok(inputs[0].clone())
    }
}

#[allow(unsafe_code)]
fn run_confined(confinement: Confinement, line: &str) -> Result<u64, String> {
    let mut registry = taskloom_imaging::registry();
    // SAFETY: the test's kernel touches only its own element.
    unsafe { taskloom_imaging::add_kernel_tasks(&mut registry) };
    registry.add(TaskType::processor(1, |lookup: Lookup, _| Ok(lookup)));
    let host = if line.contains("opencl") {
        Scheduler::new(&EXECUTOR)
    } else {
        host()
    };
    let scheduler =
        Engine(&host).fork(Engine(&host).options(), Some(confinement), Abort::default());
    let report = scheduler.run(&TaskGraph::parse(line, &registry).unwrap());
    report
        .map(|report| report.frames())
        .map_err(|error| error.to_string())
}

#[test]
fn paths_start_in_the_folder() {
    let site = Site::new();
    let absolute = quoted(&site.root, "scan");
    for path in [
        "scan",
        "./scan/",
        "scan/*.tif",
        "s*/?.tif",
        "inside",
        &absolute,
    ] {
        let line = format!("read path={path} ! write filename=out/%i.tif");
        assert_eq!(site.run(&line), Ok(2), "{path}");
    }
    assert!(site.root.join("out/1.tif").is_file());
    assert_eq!(
        site.run("read path=scan ! transpose-projections memory-budget=1 ! null"),
        Ok(1)
    );
}

#[test]
fn nothing_outside_is_read_or_listed() {
    let site = Site::new();
    for (path, cause) in [
        (&*quoted(&site.private, ""), OUTSIDE),
        (&quoted(&site.private, "missing.tif"), OUTSIDE),
        (&quoted(&site.root, "../*/*.tif"), "`..`"),
        ("../*/*.tif", "`..`"),
        (".*/*/*.tif", "`..`"),
        ("file.tif", OUTSIDE),
        (".", OUTSIDE),
        ("links/out", OUTSIDE),
        ("links/out/missing/*.tif", OUTSIDE),
        ("links/*/*.tif", OUTSIDE),
        ("l*/out/nothing*", OUTSIDE),
        ("**/*.tif", "`**`"),
        ("links/out/a.h5:/data", OUTSIDE),
    ] {
        site.assert_refused(&format!("read path={path} ! null"), cause);
    }
}

#[test]
fn nothing_outside_is_written() {
    let site = Site::new();
    for (properties, cause) in [
        (&*quoted(&site.private, "a.tif"), OUTSIDE),
        ("../a.tif", "`..`"),
        ("new/../../a.tif", "`..`"),
        ("file.tif", OUTSIDE),
        ("file.tif append=true", OUTSIDE),
        ("links/out/new/%i.tif", OUTSIDE),
        ("links/out/secret%i.tif append=true", OUTSIDE),
        ("scan/.dangling%i.tif", OUTSIDE),
        ("scan/.dangling%i.tif append=true", OUTSIDE),
        ("''", "`filename` must be set"),
    ] {
        site.assert_refused(
            &format!("dummy-data number=2 ! write filename={properties}"),
            cause,
        );
    }
    site.assert_refused(
        "dummy-data ! transpose-projections spill-directory=links/out ! null",
        OUTSIDE,
    );
}

#[test]
fn tasks_that_declare_nothing_are_refused_unless_they_can_name_nothing() {
    let site = Site::new();
    for (line, task) in [
        ("stdin width=1 height=1 ! null", "`stdin`"),
        ("memory-in pointer=1 ! null", "`memory-in`"),
        ("dummy-data ! memory-out pointer=1", "`memory-out`"),
        ("dummy-data ! monitor ! null", "`monitor`"),
        ("dummy-data ! lookup ! null", "`lookup`: its `table`"),
    ] {
        site.assert_refused(line, &format!("a daemon does not run {task}"));
    }
    assert_eq!(
        site.run("dummy-data ! flip ! calculate expression=v ! average ! null"),
        Ok(1)
    );
}

#[test]
fn without_a_folder_there_are_no_files() {
    for (line, cause) in [
        ("read path=. ! null", "no access to files"),
        ("dummy-data ! write filename=a.tif", "no access to files"),
        (
            "dummy-data number=2 ! transpose-projections memory-budget=1 ! null",
            "permission denied",
        ),
    ] {
        let error = run_confined(Confinement::default(), line).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn kernel_files_are_confined() {
    let site = Site::new();
    let source = "kernel void same(global float *a, global float *b) { b[0] = a[0]; }";
    fs::write(site.root.join("same.cl"), source).unwrap();
    assert_eq!(
        site.run("dummy-data ! opencl kernel=same filename=same.cl ! null"),
        Ok(1)
    );
    site.assert_refused(
        "dummy-data ! opencl kernel=same filename=file.tif ! null",
        OUTSIDE,
    );
    site.assert_refused(
        "dummy-data ! opencl-reduce kernel=same filename=../a.cl ! null",
        "`..`",
    );
}

#[test]
#[cfg(feature = "hdf5")]
fn hdf5_files_cannot_lead_to_others() {
    let site = Site::new();
    let other = site.private.join("secret0.tif").display().to_string();
    let file = hdf5::File::create(site.root.join("a.h5")).unwrap();
    let dataset = || file.new_dataset::<u8>().shape(4);
    dataset().create("group/plain").unwrap();
    dataset().external(&other, 0, 4).create("stored").unwrap();
    dataset()
        .virtual_map(&other, "data", 4, .., 4, ..)
        .create("virtual")
        .unwrap();
    file.link_external(&other, "/", "linked").unwrap();
    file.link_soft("/linked", "soft").unwrap();
    file.close().unwrap();

    assert_eq!(
        site.run("read path=a.h5:/group//plain ! write filename=b.h5:/new/data"),
        Ok(1)
    );
    for name in [
        "stored",
        "/virtual",
        "linked",
        "/./linked/data",
        "soft/data",
    ] {
        let cause = "which a daemon does not follow";
        site.assert_refused(&format!("read path=a.h5:{name} ! null"), cause);
        site.assert_refused(
            &format!("dummy-data ! write filename=a.h5:{name} append=true"),
            cause,
        );
    }
}
