//! Results do not depend on how the work is divided.

use taskloom_higgs::{Format, InstructionSet, Schedule};

use crate::support::{bits, files, random_sites, record, settings, start_from};

#[test]
fn workers_and_schedules_change_no_bit_of_any_file() {
    for (global, format) in [(false, Format::Vtk), (true, Format::Text)] {
        let run = |workers, schedule| {
            let mut settings = settings([67, 33, 13]);
            (settings.workers, settings.schedule) = (Some(workers), schedule);
            (settings.global, settings.format, settings.gauss) = (global, format, !global);
            (settings.frames, settings.grid_reduction) = (2, 3);
            let folder = tempfile::tempdir().unwrap();
            record(&settings, folder.path()).run().unwrap();
            files(folder.path())
        };
        let expected = run(1, Schedule::Neighbours);
        assert!(expected.contains_key("checkpoint.bin"));
        for workers in [2, 3, 8] {
            for schedule in [Schedule::Neighbours, Schedule::Barrier] {
                assert!(
                    run(workers, schedule) == expected,
                    "{workers} workers, {schedule}"
                );
            }
        }
    }
}

#[test]
fn the_steps_may_be_divided_among_calls_and_frames() {
    let mut settings = settings([9, 8, 7]);
    let sites = random_sites(&settings, 3.0);
    (settings.frames, settings.steps_per_frame) = (1, 301);
    let mut at_once = start_from(&settings, &sites);
    at_once.run().unwrap();

    (settings.frames, settings.steps_per_frame) = (43, 7);
    let mut in_parts = start_from(&settings, &sites);
    let steps = [0, 1, 9, 200, 1000].map(|steps| in_parts.advance(steps).unwrap().step);
    assert_eq!(steps, [0, 1, 10, 210, 301]);
    assert!(bits(&in_parts) == bits(&at_once));
    assert_eq!(in_parts.history()[42..], *at_once.history());
}

/// Vectors of different widths group small, moderate and huge angles differently.
#[test]
fn fused_instruction_sets_give_the_same_fields() {
    let mut settings = settings([4, 5, 37]);
    let mut sites = random_sites(&settings, 1.0);
    for (index, site) in sites.iter_mut().enumerate().step_by(23) {
        site.link[index % 3] *= if index % 2 == 0 { 20.0 } else { 1e5 };
    }
    let mut sets = InstructionSet::available();
    assert_eq!(sets.pop(), Some(InstructionSet::Portable));
    let results = sets.into_iter().map(|set| {
        settings.simd = Some(set);
        let mut simulation = start_from(&settings, &sites);
        simulation.run().unwrap();
        bits(&simulation)
    });
    assert!(
        results
            .collect::<Vec<_>>()
            .windows(2)
            .all(|pair| pair[0] == pair[1])
    );
}
