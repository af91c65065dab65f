//! Against the output of the AbelianHiggs program, in `$TASKLOOM_TEST_DATA/higgs`.

use std::path::PathBuf;

use taskloom_higgs::{Format, InstructionSet, Settings, View};

use crate::support::{assert_close, record, table};
use crate::view::page_data;

fn data() -> PathBuf {
    PathBuf::from(std::env::var_os("TASKLOOM_TEST_DATA").expect("TASKLOOM_TEST_DATA is set"))
        .join("higgs")
}

#[test]
#[ignore = "needs TASKLOOM_TEST_DATA"]
fn frames_and_energies_match() {
    for (name, global) in [("local", false), ("global", true)] {
        for set in InstructionSet::available() {
            let mut settings = Settings::default();
            settings.initial = Some(data().join("initial_data.dat"));
            (settings.global, settings.format, settings.simd) = (global, Format::Text, Some(set));
            let folder = tempfile::tempdir().unwrap();
            let mut simulation = record(&settings, folder.path());
            simulation.run().unwrap();

            for frame in ["scalar000.txt", "scalar009.txt", "scalar019.txt"] {
                let (ours, theirs) = (
                    table(&folder.path().join(frame)),
                    table(&data().join(name).join(frame)),
                );
                assert_eq!((ours.len(), theirs.len()), (4096, 4096));
                for (ours, theirs) in ours.iter().zip(&theirs) {
                    assert_eq!(ours[..3], theirs[..3]);
                    // One unit in the last printed digit.
                    assert_close(ours[3], theirs[3], 1.01e-4);
                }
            }
            for row in table(&data().join(name).join("Energy.txt")) {
                let ours = simulation.history()[row[0] as usize];
                for (energy, column) in [
                    (ours.magnetic, 1),
                    (ours.electric, 2),
                    (ours.gradient, 3),
                    (ours.potential, 5),
                ] {
                    assert!(
                        (energy + row[column]).abs() <= 1e-3 * energy,
                        "{ours:?} {row:?}"
                    );
                }
            }
        }
    }
}

#[test]
#[ignore = "needs TASKLOOM_TEST_DATA"]
fn its_frames_can_be_viewed() {
    let page = page_data(&View::open(data().join("local")).unwrap().threshold(0.75)).unwrap();
    assert_eq!(page["frames"][1]["number"], 9);
    assert!(page["frames"][1]["triangles"].as_u64().unwrap() > 0);
    assert_eq!(page["curves"]["potential"][0], 93.0267);
}
