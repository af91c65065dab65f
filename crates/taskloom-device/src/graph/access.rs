//! Declaring which host arrays a callback uses, and lending them to it.

use std::any::Any;
use std::mem;

use super::host::{Arrays, Host, TYPED};
use crate::Element;
use sealed::{Declare, Loan, Request};

/// A request for a `&[T]`, made by [`Host::read`].
#[derive(Clone, Copy, Debug)]
#[must_use = "it only declares what a callback uses"]
pub struct HostRead<T>(Host<T>);

/// A request for a `&mut [T]`, made by [`Host::write`].
#[derive(Clone, Copy, Debug)]
#[must_use = "it only declares what a callback uses"]
pub struct HostWrite<T>(Host<T>);

impl<T> Host<T> {
    /// Asks for a `&[T]` in a [callback](crate::DeviceGraph::callback).
    pub fn read(self) -> HostRead<T> {
        HostRead(self)
    }

    /// Asks for a `&mut [T]` in a [callback](crate::DeviceGraph::callback).
    pub fn write(self) -> HostWrite<T> {
        HostWrite(self)
    }
}

/// The host arrays that a [callback](crate::DeviceGraph::callback) uses: [`Host::read`],
/// [`Host::write`], or a tuple of up to eight of those. The trait is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not declare a use of host arrays",
    label = "expected `host.read()`, `host.write()`, or a tuple of those"
)]
pub trait HostAccess: Declare + Send + 'static {
    /// What the callback receives.
    type Item<'a>;

    #[doc(hidden)]
    fn lend<'a>(&self, loans: &mut [Loan<'a>]) -> Self::Item<'a>;
}

mod sealed {
    use super::Any;

    pub trait Declare {
        fn declare(&self, requests: &mut Vec<Request>);
    }

    #[derive(Debug)]
    pub struct Request {
        pub(crate) graph: u64,
        pub(crate) index: usize,
        pub(crate) writes: bool,
    }

    /// How far a vector has been lent.
    #[derive(Debug)]
    pub enum Loan<'a> {
        Free(&'a mut dyn Any),
        Shared(&'a dyn Any),
        Taken,
    }
}

const UNALIASED: &str = "a callback that names an array twice and writes it was refused";

pub(super) fn requests(access: &impl HostAccess) -> Vec<Request> {
    let mut requests = Vec::new();
    access.declare(&mut requests);
    requests
}

/// References the elements of only the arrays that `access` names.
pub(super) fn lend<'a, A: HostAccess>(access: &A, arrays: &'a mut Arrays) -> A::Item<'a> {
    let mut loans: Vec<_> = arrays
        .0
        .iter_mut()
        .map(|array| Loan::Free(&mut **array))
        .collect();
    access.lend(&mut loans)
}

impl<T> Host<T> {
    fn request(self, writes: bool) -> Request {
        let Self { graph, index, .. } = self;
        Request {
            graph,
            index,
            writes,
        }
    }
}

impl<T> Declare for HostRead<T> {
    fn declare(&self, requests: &mut Vec<Request>) {
        requests.push(self.0.request(false));
    }
}

impl<T: Element> HostAccess for HostRead<T> {
    type Item<'a> = &'a [T];

    fn lend<'a>(&self, loans: &mut [Loan<'a>]) -> &'a [T] {
        let loan = &mut loans[self.0.index];
        let array: &dyn Any = match mem::replace(loan, Loan::Taken) {
            Loan::Free(array) => array,
            Loan::Shared(array) => array,
            Loan::Taken => unreachable!("{UNALIASED}"),
        };
        *loan = Loan::Shared(array);
        array.downcast_ref::<Vec<T>>().expect(TYPED)
    }
}

impl<T> Declare for HostWrite<T> {
    fn declare(&self, requests: &mut Vec<Request>) {
        requests.push(self.0.request(true));
    }
}

impl<T: Element> HostAccess for HostWrite<T> {
    type Item<'a> = &'a mut [T];

    fn lend<'a>(&self, loans: &mut [Loan<'a>]) -> &'a mut [T] {
        match mem::replace(&mut loans[self.0.index], Loan::Taken) {
            Loan::Free(array) => array.downcast_mut::<Vec<T>>().expect(TYPED),
            _ => unreachable!("{UNALIASED}"),
        }
    }
}

macro_rules! tuple_access {
    ($($part:ident)*) => {
        #[allow(non_snake_case, unused_variables)]
        impl<$($part: Declare),*> Declare for ($($part,)*) {
            fn declare(&self, requests: &mut Vec<Request>) {
                let ($($part,)*) = self;
                $($part.declare(requests);)*
            }
        }

        #[allow(non_snake_case, unused_variables, clippy::unused_unit)]
        impl<$($part: HostAccess),*> HostAccess for ($($part,)*) {
            type Item<'a> = ($($part::Item<'a>,)*);

            fn lend<'a>(&self, loans: &mut [Loan<'a>]) -> Self::Item<'a> {
                let ($($part,)*) = self;
                ($($part.lend(loans),)*)
            }
        }
    };
}

macro_rules! tuple_accesses {
    () => { tuple_access!(); };
    ($first:ident $($rest:ident)*) => {
        tuple_access!($first $($rest)*);
        tuple_accesses!($($rest)*);
    };
}

tuple_accesses!(A B C D E F G H);
