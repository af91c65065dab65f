//! Pages and meshes. The page itself is tested in a browser, by `web/tests`.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use taskloom::Executor;
use taskloom_higgs::{Error, ErrorKind, View};

use crate::support::{assert_close, assert_fails, copy_of, fixture, positions};

pub(crate) fn page_data(view: &View) -> Result<Value, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    view.write_page(file.path(), &Executor::new())?;
    let page = fs::read_to_string(file.path()).unwrap();
    let (_, data) = page.split_once(r#"type="application/json">"#).unwrap();
    Ok(serde_json::from_str(data.split_once("</script>").unwrap().0).unwrap())
}

/// A tube of radius 3 along `z`, as the AbelianHiggs program writes it with a grid reduction of 2.
fn write_tube(folder: &Path) {
    let rows = positions([8, 9, 3]).map(|site| {
        let [x, y, z] = site.map(|coordinate| 2 * coordinate);
        format!(
            "{x} {y} {z} {:.4} \n",
            3.5 - (x as f64 - 7.0).hypot(y as f64 - 9.0)
        )
    });
    fs::write(folder.join("scalar007.txt"), rows.collect::<String>()).unwrap();
}

#[test]
fn a_mesh_lies_on_the_threshold_in_physical_units() {
    let folder = tempfile::tempdir().unwrap();
    write_tube(folder.path());
    let view = View::open(folder.path()).unwrap().threshold(-1.5);
    let summary = view.write_meshes(folder.path(), &Executor::new()).unwrap();

    let ply = fs::read(folder.path().join("surface007.ply")).unwrap();
    let body = ply
        .windows(11)
        .position(|word| word == b"end_header\n")
        .unwrap()
        + 11;
    let header: Vec<_> = str::from_utf8(&ply[..body]).unwrap().lines().collect();
    let vertices: usize = header[2]
        .strip_prefix("element vertex ")
        .unwrap()
        .parse()
        .unwrap();
    assert_eq!(header[6], format!("element face {}", summary.triangles));
    let (points, faces) = ply[body..].split_at(12 * vertices);
    assert!(summary.triangles > 100 && faces.len() == 13 * summary.triangles);
    for point in points.as_chunks().0.chunks(3) {
        let [x, y] = [0, 1].map(|axis| f64::from(f32::from_le_bytes(point[axis])) / 0.45);
        assert_close((x - 7.0).hypot(y - 9.0), 5.0, 0.05);
    }
    for face in faces.chunks(13) {
        let mut corners = face[1..].as_chunks().0.iter();
        assert!(
            face[0] == 3 && corners.all(|&index| (u32::from_le_bytes(index) as usize) < vertices)
        );
    }
}

#[test]
fn the_original_energies_are_made_positive() {
    let folder = tempfile::tempdir().unwrap();
    write_tube(folder.path());
    fs::write(
        folder.path().join("Energy.txt"),
        "7 -1e-05 -2 -3 1e-06 -4 -9 \n",
    )
    .unwrap();
    let data = page_data(&View::open(folder.path()).unwrap()).unwrap();
    let expected = json!({
        "frame": [7.0], "magnetic": [1e-5], "electric": [2.0], "gradient": [3.0], "potential": [4.0], "total": [9.0],
    });
    assert_eq!(data["curves"], expected);
    assert_eq!(
        (&data["frames"][0]["number"], &data["threshold"]),
        (&json!(7), &json!(0.5))
    );
}

#[test]
fn version_1_frames_still_open() {
    let data = page_data(&View::open(fixture()).unwrap().threshold(0.93)).unwrap();
    assert_eq!(data["curves"]["time"], json!([0.05, 0.1]));
    assert_close(data["extent"][2].as_f64().unwrap(), 1.8, 1e-6);
    assert!(data["frames"][1]["triangles"].as_u64().unwrap() > 0);
}

#[test]
fn energies_may_have_been_through_a_spreadsheet() {
    let folder = copy_of(&fixture());
    let text = "My run\nRemarks;String length;Frame\ngood;1,5;0\n;2;1\n";
    fs::write(folder.path().join("energy.csv"), text).unwrap();
    let data = page_data(&View::open(folder.path()).unwrap()).unwrap();
    assert_eq!(
        data["curves"],
        json!({"frame": [0.0, 1.0], "string_length": [1.5, 2.0]})
    );
}

#[cfg(unix)]
#[test]
fn a_folder_name_is_no_markup() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("<!--<script>");
    fs::create_dir(&folder).unwrap();
    write_tube(&folder);
    let (view, page) = (View::open(&folder).unwrap(), folder.join("view.html"));
    view.write_page(&page, &Executor::new()).unwrap();
    assert!(!fs::read_to_string(page).unwrap().contains("<!--"));
    assert_eq!(page_data(&view).unwrap()["title"], "<!--<script>");
}

#[test]
fn bad_folders_are_refused() {
    let image = fs::read(fixture().join("scalar001.vti")).unwrap();
    for (name, bytes, words) in [
        ("scalar001.vti", &image[..image.len() - 40], "cut short"),
        ("scalar001.vti", b"<VTKFile/>", "not a frame"),
        (
            "scalar002.txt",
            b"0 0 0 1\n0 0 1 x\n",
            "scalar002.txt, line 2",
        ),
        ("energy.csv", b"frame,total\n0,1\n1\n", "energy.csv, line 3"),
    ] {
        let folder = copy_of(&fixture());
        fs::write(folder.path().join(name), bytes).unwrap();
        assert_fails(
            page_data(&View::open(folder.path()).unwrap()),
            ErrorKind::Input,
            words,
        );
    }
    assert_fails(
        View::open(tempfile::tempdir().unwrap()),
        ErrorKind::Input,
        "no frames",
    );
    let view = View::open(fixture()).unwrap().threshold(f32::NAN);
    assert_fails(page_data(&view), ErrorKind::Settings, "threshold");
}
