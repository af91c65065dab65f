//! The host's side of transfers.

use std::any::Any;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use super::{DeviceGraph, Resource};
use crate::Element;
use crate::sync::fresh_id;

/// A handle to a `Vec<T>` in a [`DeviceGraph`]; see [`DeviceGraph::host`].
pub struct Host<T> {
    pub(super) graph: u64,
    pub(super) index: usize,
    element: PhantomData<T>,
}

/// A [`Host`] of any type that is known to be of this graph.
pub(crate) struct HostArray {
    pub(crate) index: usize,
    pub(super) resource: Resource,
}

/// The host arrays of a graph.
#[derive(Default)]
pub(crate) struct Arrays(pub(super) Vec<Box<dyn Array>>);

pub(super) trait Array: Any + Send + Sync {
    fn len(&self) -> usize;
    fn address(&mut self) -> *mut u8;
}

impl<T: Element> Array for Vec<T> {
    fn len(&self) -> usize {
        Vec::len(self)
    }

    fn address(&mut self) -> *mut u8 {
        self.as_mut_ptr().cast()
    }
}

impl Arrays {
    pub(crate) fn len_of(&self, index: usize) -> usize {
        self.0[index].len()
    }

    /// Makes no reference to the elements, which the device may be using.
    pub(crate) fn address_of(&mut self, index: usize) -> *mut u8 {
        self.0[index].address()
    }
}

impl DeviceGraph {
    /// Stores a vector for [uploads](Self::upload), [downloads](Self::download) and
    /// [callbacks](Self::callback).
    ///
    /// Between launches `graph[host]` is the vector. Swap another in to avoid a copy.
    pub fn host<T: Element>(&mut self, data: Vec<T>) -> Host<T> {
        self.add_host(None, data)
    }

    /// Like [`host`](Self::host), with a name for errors and DOT.
    pub fn named_host<T: Element>(&mut self, name: impl Into<String>, data: Vec<T>) -> Host<T> {
        self.add_host(Some(name.into()), data)
    }

    fn add_host<T: Element>(&mut self, name: Option<String>, data: Vec<T>) -> Host<T> {
        let index = self.hosts.len();
        self.arrays_mut().0.push(Box::new(data));
        self.hosts
            .push(Resource::new(fresh_id(), "host array", name, index as u64));
        Host {
            graph: self.id,
            index,
            element: PhantomData,
        }
    }

    #[track_caller]
    pub(super) fn host_array(&self, graph: u64, index: usize) -> HostArray {
        self.expect_own(graph, index);
        HostArray {
            index,
            resource: self.hosts[index].clone(),
        }
    }

    #[track_caller]
    fn expect_own(&self, graph: u64, index: usize) {
        assert!(
            graph == self.id,
            "host array #{index} belongs to another device graph"
        );
    }
}

pub(super) const TYPED: &str = "a handle has the type of its array";

impl<T: Element> Index<Host<T>> for DeviceGraph {
    type Output = Vec<T>;

    #[track_caller]
    fn index(&self, host: Host<T>) -> &Vec<T> {
        self.expect_own(host.graph, host.index);
        let array: &dyn Any = &*self.arrays().0[host.index];
        array.downcast_ref().expect(TYPED)
    }
}

impl<T: Element> IndexMut<Host<T>> for DeviceGraph {
    #[track_caller]
    fn index_mut(&mut self, host: Host<T>) -> &mut Vec<T> {
        self.expect_own(host.graph, host.index);
        let array: &mut dyn Any = &mut *self.arrays_mut().0[host.index];
        array.downcast_mut().expect(TYPED)
    }
}

impl<T> Clone for Host<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Host<T> {}

impl<T> PartialEq for Host<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.graph, self.index) == (other.graph, other.index)
    }
}

impl<T> Eq for Host<T> {}

impl<T> Hash for Host<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.graph, self.index).hash(state);
    }
}

impl<T> fmt::Debug for Host<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Host(#{})", self.index)
    }
}
