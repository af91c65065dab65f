//! A buffer of events with one writer, which any thread can drain meanwhile.
//!
//! The writer owns the bytes from `committed` on, and publishes an event by raising it. Whoever
//! holds the outlet's lock may read the bytes below it. Only the writer lowers it, under that lock.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex};

use super::cursor::WINDOW;
use super::pen::{Pen, Writer};
use super::sink::Sink;
use crate::observe::format::wire::{Put, record};
use crate::observe::lock;

const CAPACITY: usize = 64 << 10;

/// The recording that a tape's events go to, and the executor's number there.
#[derive(Clone, Debug)]
pub(super) struct Destination {
    pub(super) sink: Arc<Sink>,
    pub(super) executor: u32,
}

#[derive(Debug)]
pub(super) struct Lane {
    /// `None` before the first event.
    pen: UnsafeCell<Option<Pen>>,
    committed: AtomicUsize,
    /// With room for a window at any position.
    bytes: Box<[UnsafeCell<u8>; CAPACITY + WINDOW]>,
    outlet: Mutex<Outlet>,
}

#[derive(Debug)]
struct Outlet {
    number: usize,
    destination: Option<Destination>,
    /// How many of the committed bytes have been written out.
    drained: usize,
}

// SAFETY: the pen has one user at a time, and the module's protocol shares out the bytes.
unsafe impl Sync for Lane {}

impl Lane {
    pub(super) fn new(number: usize) -> Self {
        let bytes: Box<[_]> = (0..CAPACITY + WINDOW).map(|_| UnsafeCell::new(0)).collect();
        Self {
            pen: UnsafeCell::new(None),
            committed: AtomicUsize::new(0),
            bytes: bytes.try_into().expect("it has that length"),
            outlet: Mutex::new(Outlet {
                number,
                destination: None,
                drained: 0,
            }),
        }
    }

    /// Lets `write` encode up to `room` bytes for the recording with this `serial`. If that is new
    /// to the lane, `current` says where it is.
    ///
    /// # Safety
    /// Calls on one lane are ordered one after another, and `write` makes none.
    #[inline(always)]
    pub(super) unsafe fn write(
        &self,
        serial: u32,
        current: &Mutex<Option<Destination>>,
        room: usize,
        write: impl FnOnce(&mut Writer<'_>),
    ) {
        // SAFETY: the caller's promise.
        let pen = unsafe { &mut *self.pen.get() };
        if pen.as_ref().is_none_or(|pen| pen.serial != serial) {
            self.change_pen(pen, current);
        }
        let Some(pen) = pen else { return };
        let mut start = self.committed.load(Relaxed);
        if start > CAPACITY - room {
            self.make_room(pen);
            start = 0;
        }
        let free = &self.bytes[start..start + WINDOW];
        // SAFETY: these bytes are not committed, so only this writer uses them.
        let free = unsafe { &mut *UnsafeCell::raw_get(free.as_ptr()).cast() };
        let mut writer = Writer::new(pen, free);
        write(&mut writer);
        self.committed.store(start + writer.length(), Release);
    }

    #[cold]
    fn change_pen(&self, pen: &mut Option<Pen>, current: &Mutex<Option<Destination>>) {
        let destination = lock(current).clone();
        let serial = destination.as_ref().map(|it| it.sink.serial);
        // The caller's serial number may be out of date, and the pen not.
        if pen.as_ref().map(|pen| pen.serial) != serial {
            let mut outlet = lock(&self.outlet);
            self.empty(&mut outlet);
            *pen = destination
                .as_ref()
                .map(|it| Pen::new(Arc::clone(&it.sink)));
            outlet.destination = destination;
        }
    }

    #[cold]
    #[inline(never)]
    fn make_room(&self, pen: &mut Pen) {
        self.empty(&mut lock(&self.outlet));
        pen.note_delay();
    }

    /// Only for the writer.
    #[cold]
    fn empty(&self, outlet: &mut Outlet) {
        self.drain_to(outlet);
        outlet.drained = 0;
        self.committed.store(0, Relaxed);
    }

    /// Writes out the events that are complete.
    pub(super) fn drain(&self) {
        self.drain_to(&mut lock(&self.outlet));
    }

    fn drain_to(&self, outlet: &mut Outlet) {
        let fresh = &self.bytes[outlet.drained..self.committed.load(Acquire)];
        outlet.drained += fresh.len();
        if let Some(destination) = outlet.destination.as_ref().filter(|_| !fresh.is_empty()) {
            let mut payload = Vec::with_capacity(fresh.len() + 8);
            payload.number(destination.executor.into());
            payload.number(outlet.number as u64);
            // SAFETY: the bytes are committed, and stay so while the outlet is locked.
            payload.extend_from_slice(unsafe {
                std::slice::from_raw_parts(fresh.as_ptr().cast(), fresh.len())
            });
            destination.sink.append(record::CHUNK, &payload);
        }
    }
}
