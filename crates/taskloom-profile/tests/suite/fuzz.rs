//! Mutated profiles must be read or refused, without a panic or a large allocation.
//!
//! `TASKLOOM_FUZZ_ROUNDS` makes the search longer.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::path::Path;
use std::{env, fs, io, panic};

use fastrand::Rng;
use taskloom::__private::profile::record_header;
use taskloom_profile::__private::{Viewer, Window};
use taskloom_profile::Format;

use crate::{a_bit_of_everything, fixture, read, record_bytes};

/// The tables of the most workers that a profile may have fit in this.
const LARGEST_ALLOCATION: usize = 32 << 20;

thread_local!(static LARGEST: Cell<usize> = const { Cell::new(0) });

struct Watcher;

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Watcher {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watcher = Watcher;

/// Returns whether the bytes are a profile.
fn use_in_every_way(bytes: &[u8]) -> bool {
    LARGEST.set(0);
    let profile = read(bytes);
    assert!(
        LARGEST.get() <= LARGEST_ALLOCATION,
        "{} bytes at once",
        LARGEST.get()
    );
    let Ok(profile) = profile else {
        return false;
    };
    if profile.workers() < 1000 {
        assert!(profile.summary(5).starts_with("Wall time"));
        assert!(profile.analysis().is_none_or(|it| it.span() <= it.work()));
        for format in [Format::Chrome, Format::Taskflow, Format::Dot] {
            profile.export(format, io::sink()).unwrap();
        }
        Viewer::new(profile).answer(&Window::new(0..u64::MAX, 100));
    }
    true
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    let at = random.usize(..=bytes.len());
    let until = (at + random.usize(..12)).min(bytes.len());
    let new = match random.u8(..7) {
        0 => vec![],
        1 => vec![random.u8(..)],
        2 => vec![random.u8(0x60..0x70), random.u8(..3), random.u8(..3)],
        3 => [vec![0xff; random.usize(1..10)], vec![random.u8(..2)]].concat(),
        4 => bytes[random.usize(..=at)..until].to_vec(),
        5 => bytes[at..until].repeat(random.usize(2..20)),
        _ => bytes[at..until]
            .iter()
            .take(1)
            .map(|byte| byte ^ 1 << random.u8(..8))
            .collect(),
    };
    let replaced = if random.bool() {
        new.len()
    } else {
        (until - at) * random.usize(..2)
    };
    bytes.splice(at..(at + replaced).min(bytes.len()), new);
}

type Records = Vec<(u8, Vec<u8>)>;

fn split(file: &[u8]) -> Records {
    let (mut rest, mut records) = (&file[12..], Vec::new());
    while let Some((&[record, a, b, c, d, ..], after)) = rest.split_first_chunk::<11>() {
        let (payload, after) = after.split_at(u32::from_le_bytes([a, b, c, d]) as usize);
        records.push((record, payload.to_vec()));
        rest = after;
    }
    records
}

/// With the right checksums, so that the damage reaches the decoder.
fn seal(records: &Records) -> Vec<u8> {
    let mut file = b"TASKLOOM\x01\0\0\0".to_vec();
    for (record, payload) in records {
        file.extend(record_header(*record, payload).iter().chain(payload));
    }
    file
}

fn search(name: &str, mut generate: impl FnMut(&mut Rng) -> Vec<u8>) {
    let rounds = env::var("TASKLOOM_FUZZ_ROUNDS").map_or(1500, |it| it.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..rounds {
        let bytes = generate(&mut Rng::with_seed(seed));
        match panic::catch_unwind(|| use_in_every_way(&bytes)) {
            Ok(is_profile) => accepted += u64::from(is_profile),
            Err(_) => {
                let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{seed}"));
                fs::write(&path, bytes).unwrap();
                panic!("the input is in {}", path.display());
            }
        }
    }
    assert!(
        accepted > rounds / 50,
        "only {accepted} inputs got through the reader"
    );
}

#[test]
fn the_binary_reader_survives_mutations() {
    let seeds = [
        fs::read(fixture("v1.tlp")).unwrap(),
        fs::read(fixture("v1-everything.tlp")).unwrap(),
    ];
    let seeds = seeds.map(|file| split(&file));
    search("binary", |random| {
        let mut records = seeds[random.usize(..2)].clone();
        for _ in 0..random.u8(1..4) {
            // Half of the time it is one of the last, which hold the events.
            let first = random.usize(..2) * (records.len() - 4);
            let at = random.usize(first..records.len());
            mutate(&mut records[at].1, random);
        }
        let mut file = seal(&records);
        // A cut forgives an event that is not whole.
        file.truncate(file.len() - random.usize(..2) * random.usize(..file.len() / 2));
        file
    });
}

#[test]
fn the_other_readers_survive_mutations() {
    let seeds =
        ["taskflow.tfp", "taskflow.json", "v1.json"].map(|name| fs::read(fixture(name)).unwrap());
    search("other", |random| {
        let mut bytes = seeds[random.usize(..3)].clone();
        (0..random.u8(1..3)).for_each(|_| mutate(&mut bytes, random));
        bytes
    });
}

#[test]
fn going_back_and_forth_between_large_graphs_does_not_read_them_each_time() {
    struct Metered(io::Cursor<Vec<u8>>, usize);

    impl io::Read for Metered {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let length = self.0.read(buffer)?;
            self.1 = self
                .1
                .checked_sub(length)
                .ok_or(io::Error::other("read too often"))?;
            Ok(length)
        }
    }

    impl io::Seek for Metered {
        fn seek(&mut self, position: io::SeekFrom) -> io::Result<u64> {
            self.0.seek(position)
        }
    }

    // Two graphs of one task, padded beyond what the reader keeps of graphs that it is not using.
    let mut shape = vec![1, 1, 0];
    shape.resize(17 << 20, 0);
    let mut records = vec![(1, vec![1]), (2, vec![1]), (3, shape.clone()), (3, shape)];
    let (first, distance) = (12 + 2 * 12, 11 + (17 << 20));
    let mut events = vec![0, 0];
    for step in [2 * first]
        .into_iter()
        .chain([2 * distance, 2 * distance - 1].repeat(20))
    {
        let padded_number = [0, 7, 14, 21].map(|shift| ((step as u64) >> shift) as u8 | 0x80);
        events.extend([&[0x6e, 0][..], &padded_number, &[0], &[0x01, 1, 0, 0x60, 1]].concat());
    }
    records.push((4, events));
    let file = Metered(io::Cursor::new(seal(&records)), 5 * (17 << 20));
    assert_eq!(taskloom_profile::Profile::read(file).unwrap().tasks(), 41);
}

#[test]
fn lying_counts_are_refused_without_memory() {
    let most = [vec![0xff; 9], vec![1]].concat();
    let records = split(&record_bytes(1, a_bit_of_everything));
    for (lied_in, reason) in [(2, "workers"), (3, "shorter than its contents")] {
        let mut records = records.clone();
        let payload = &mut records.iter_mut().find(|it| it.0 == lied_in).unwrap().1;
        let mut lie = most.clone();
        // Keeps the records after it in place.
        lie.resize(lie.len().max(payload.len()), 0);
        *payload = lie;
        assert!(!use_in_every_way(&seal(&records)));
        assert!(
            read(seal(&records))
                .unwrap_err()
                .to_string()
                .contains(reason)
        );
    }
    let tfpx = [&b"TFPX\x01\0\0\0"[..], &[0xff; 4], &[0; 16], &[0xff; 8]].concat();
    assert!(!use_in_every_way(&tfpx));
}
