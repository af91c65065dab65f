//! Finding the records of a file, and loading them when they are needed.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::rc::Rc;

use super::wire::{self, FILE_HEADER, Flaw, MAGIC, RECORD_HEADER, Take, VERSION, record};
use super::{MAX_ROWS, Shape, corrupt, invalid};

/// How many bytes of shape records stay decoded while nothing uses them. A shape that is needed
/// again after that stays for good, so none is decoded more than twice.
const SHAPE_CACHE: usize = 16 << 20;

/// Where a payload is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    /// That of the record.
    offset: u64,
    length: u32,
    /// `None` if the file ends within the payload.
    checksum: Option<u32>,
}

impl Place {
    pub(super) fn is_cut(self) -> bool {
        self.checksum.is_none()
    }
}

/// What one pass over the records' headers finds.
#[derive(Debug, Default)]
pub(super) struct Index {
    /// Nanoseconds a tick, times 2^32.
    pub(super) tick: u64,
    /// The number of workers of each executor.
    pub(super) executors: Vec<u32>,
    /// The chunks of each executor's lanes.
    pub(super) lanes: BTreeMap<(u32, u32), VecDeque<Place>>,
    /// When the recording ended, if it did.
    pub(super) end: Option<u64>,
    workers: u64,
}

#[derive(Debug)]
pub(super) struct Records<R> {
    file: BufReader<R>,
    position: u64,
    /// In the order of their offsets, with whether each has been decoded before.
    shapes: Vec<(Place, bool)>,
    decoded: HashMap<u64, Rc<Shape>>,
    decoded_bytes: usize,
    kept: Vec<Rc<Shape>>,
}

impl<R: Read + Seek> Records<R> {
    pub(super) fn open(mut file: R) -> io::Result<(Self, Index)> {
        let size = file.seek(SeekFrom::End(0))?;
        file.rewind()?;
        let mut records = Self {
            file: BufReader::with_capacity(4096, file),
            position: 0,
            shapes: Vec::new(),
            decoded: HashMap::new(),
            decoded_bytes: 0,
            kept: Vec::new(),
        };
        records.check_file_header(size)?;
        let (mut index, mut offset) = (Index::default(), FILE_HEADER as u64);
        while size - offset >= RECORD_HEADER as u64 && index.end.is_none() {
            let (record, place) = records.read_header(offset, size)?;
            records.add_to_index(record, place, &mut index)?;
            offset += RECORD_HEADER as u64 + u64::from(place.length);
        }
        if index.end.is_some() && offset < size {
            return Err(corrupt("there is data after its end"));
        }
        if index.tick == 0 {
            return Err(corrupt("it ends within its header"));
        }
        Ok((records, index))
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.file
            .seek_relative(offset as i64 - self.position as i64)?;
        self.file.read_exact(bytes)?;
        self.position = offset + bytes.len() as u64;
        Ok(())
    }

    fn check_file_header(&mut self, size: u64) -> io::Result<()> {
        if size < FILE_HEADER as u64 {
            return Err(corrupt("it ends within its header"));
        }
        let mut header = [0; FILE_HEADER];
        self.read_at(0, &mut header)?;
        let [magic @ .., a, b, c, d] = header;
        let message = match u32::from_le_bytes([a, b, c, d]) {
            _ if magic != *MAGIC => "this is not a Taskloom profile".to_owned(),
            VERSION => return Ok(()),
            0 => return Err(corrupt("its format version is 0")),
            newer => format!(
                "the profile has format version {newer}, and this Taskloom reads only version \
                 {VERSION}; use a newer Taskloom"
            ),
        };
        Err(invalid(message))
    }

    fn read_header(&mut self, offset: u64, size: u64) -> io::Result<(u8, Place)> {
        let mut header = [0; RECORD_HEADER];
        self.read_at(offset, &mut header)?;
        let word = |at: usize| u32::from_le_bytes([0, 1, 2, 3].map(|byte| header[at + byte]));
        if header[9..] != (wire::checksum(&header[..9]) as u16).to_le_bytes() {
            return Err(damaged(offset));
        }
        let (claimed, left) = (u64::from(word(1)), size - offset - RECORD_HEADER as u64);
        let place = Place {
            offset,
            length: claimed.min(left) as u32,
            checksum: (claimed <= left).then(|| word(5)),
        };
        Ok((header[0], place))
    }

    fn add_to_index(&mut self, record: u8, place: Place, index: &mut Index) -> io::Result<()> {
        match record {
            record::CHUNK => return self.add_chunk(place, index),
            _ if place.is_cut() => {}
            record::SHAPE => self.shapes.push((place, false)),
            record::CLOCK => index.tick = self.read_number(place)?,
            record::END => index.end = Some(self.read_number(place)?),
            record::EXECUTOR => {
                let workers = self.read_number(place)?;
                index.workers = index.workers.saturating_add(workers.max(1));
                if index.workers > MAX_ROWS as u64 {
                    let message = format!("the profile has more than {MAX_ROWS} workers");
                    return Err(invalid(message));
                }
                index.executors.push(workers as u32);
            }
            _ => return Err(corrupt("a record has an unknown type")),
        }
        Ok(())
    }

    fn add_chunk(&mut self, place: Place, index: &mut Index) -> io::Result<()> {
        let mut start = [0; 20];
        let start = &mut start[..20.min(place.length as usize)];
        self.read_at(place.offset + RECORD_HEADER as u64, start)?;
        let (executor, lane) = match address_of_chunk(&mut Take(start)) {
            Err(Flaw::Short) if place.is_cut() => return Ok(()),
            address => address?,
        };
        let workers = usize::try_from(executor).ok();
        let workers = workers.and_then(|executor| index.executors.get(executor));
        if workers.is_none_or(|&workers| lane > workers.into()) {
            return Err(corrupt("events belong to an unknown worker"));
        }
        let chunks = index.lanes.entry((executor as u32, lane as u32));
        chunks.or_default().push_back(place);
        Ok(())
    }

    fn read_number(&mut self, place: Place) -> io::Result<u64> {
        Ok(Take(&self.read_payload(place)?).number()?)
    }

    pub(super) fn read_payload(&mut self, place: Place) -> io::Result<Vec<u8>> {
        let mut payload = vec![0; place.length as usize];
        self.read_at(place.offset + RECORD_HEADER as u64, &mut payload)?;
        match place.checksum {
            Some(sum) if sum != wire::checksum(&payload) => Err(damaged(place.offset)),
            _ => Ok(payload),
        }
    }

    pub(super) fn shape(&mut self, offset: u64) -> io::Result<Rc<Shape>> {
        if let Some(shape) = self.decoded.get(&offset) {
            return Ok(Rc::clone(shape));
        }
        let found = self.shapes.binary_search_by_key(&offset, |it| it.0.offset);
        let entry = &mut self.shapes[found.map_err(|_| Flaw::Bad("a task's graph is missing"))?];
        let (place, is_needed_again) = (entry.0, std::mem::replace(&mut entry.1, true));
        if self.decoded_bytes > SHAPE_CACHE {
            self.decoded.retain(|_, shape| Rc::strong_count(shape) > 1);
            self.decoded_bytes = 0;
        }
        let shape = Rc::new(Shape::decode(&self.read_payload(place)?)?);
        self.decoded_bytes += place.length as usize + size_of::<Shape>();
        self.kept.extend(is_needed_again.then(|| Rc::clone(&shape)));
        self.decoded.insert(offset, Rc::clone(&shape));
        Ok(shape)
    }
}

/// The executor and lane with which a chunk starts.
pub(super) fn address_of_chunk(take: &mut Take<'_>) -> Result<(u64, u64), Flaw> {
    Ok((take.number()?, take.number()?))
}

fn damaged(offset: u64) -> io::Error {
    corrupt(format_args!(
        "the record at byte {offset} fails its checksum"
    ))
}
