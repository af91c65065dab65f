//! Declaring which slots a task uses, and turning the declaration into references.
#![allow(unsafe_code)]

use std::fmt;
use std::ptr::NonNull;

use super::body::{self, Body, Step};
use super::slot::{Slot, SlotTable};
use super::uses::{Draft, Use};
use crate::executor::Turn;
use sealed::{Declaration, Declare, Place};

/// A request for a `&T`, made by [`Slot::read`].
pub struct SlotRead<T>(pub(super) Slot<T>);

/// A request for a `&mut T`, made by [`Slot::write`].
pub struct SlotWrite<T>(pub(super) Slot<T>);

/// The slots that a task uses, and the references that its body receives for them.
///
/// | Access | The body receives |
/// |---|---|
/// | [`slot.read()`](Slot::read) | `&T` |
/// | [`slot.write()`](Slot::write) | `&mut T` |
/// | a tuple of up to twelve accesses | a tuple |
/// | an array of accesses | an array |
/// | a `Vec` of accesses | a `Vec`, allocated for each call |
///
/// The trait is sealed. Leave `Bound` at its default: it only tells the compiler that the slots'
/// types outlive `'a`, so that closures need no annotations.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not declare a use of slots",
    label = "expected `slot.read()`, `slot.write()`, or a tuple, array or `Vec` of those"
)]
pub trait Access<'a, Bound = &'a Self>: Declare {
    /// What the body receives.
    type Item;

    /// # Safety
    /// The slots are alive, and nothing else uses them against the declaration during `'a`.
    #[doc(hidden)]
    unsafe fn borrow(places: &Self::Places) -> Self::Item;
}

mod sealed {
    use super::{Draft, NonNull, SlotTable};

    #[diagnostic::on_unimplemented(
        message = "`{Self}` does not declare a use of slots",
        label = "expected `slot.read()`, `slot.write()`, or a tuple, array or `Vec` of those"
    )]
    pub trait Declare {
        type Places: Send;

        #[track_caller]
        fn declare(self, declaration: &mut Declaration<'_>) -> Self::Places;
    }

    #[allow(missing_debug_implementations)]
    pub struct Declaration<'a> {
        pub(super) slots: &'a SlotTable,
        pub(super) uses: Draft<'a>,
    }

    /// Where a slot's value lives.
    #[derive(Debug)]
    pub struct Place<T>(pub(super) NonNull<T>);

    // SAFETY: `Graph::slot` requires `Send` of every value, and `Slot::read` requires `Sync`.
    unsafe impl<T> Send for Place<T> {}
}

macro_rules! single_access {
    ($name:ident, writes: $writes:expr, $item:ty, $borrow:ident) => {
        impl<T> Declare for $name<T> {
            type Places = Place<T>;

            #[inline]
            fn declare(self, declaration: &mut Declaration<'_>) -> Place<T> {
                let (place, used) = declaration.slots.locate(self.0, $writes);
                declaration.uses.push(used);
                Place(place)
            }
        }

        impl<'a, T> Access<'a> for $name<T> {
            type Item = $item;

            #[inline]
            unsafe fn borrow(place: &Place<T>) -> $item {
                // SAFETY: the caller's promise.
                unsafe { { place.0 }.$borrow() }
            }
        }

        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0).finish()
            }
        }
    };
}

single_access!(SlotRead, writes: false, &'a T, as_ref);
single_access!(SlotWrite, writes: true, &'a mut T, as_mut);

macro_rules! tuple_access {
    ($($part:ident)*) => {
        #[allow(non_snake_case, unused_variables, clippy::unused_unit)]
        impl<$($part: Declare),*> Declare for ($($part,)*) {
            type Places = ($($part::Places,)*);

            #[inline]
            fn declare(self, declaration: &mut Declaration<'_>) -> Self::Places {
                let ($($part,)*) = self;
                ($($part.declare(declaration),)*)
            }
        }

        #[allow(non_snake_case, unused_unsafe, clippy::unused_unit)]
        impl<'a, $($part: Access<'a>),*> Access<'a> for ($($part,)*) {
            type Item = ($($part::Item,)*);

            #[inline]
            unsafe fn borrow(($($part,)*): &Self::Places) -> Self::Item {
                // SAFETY: the caller's promise covers every part.
                unsafe { ($($part::borrow($part),)*) }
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

tuple_accesses!(A B C D E F G H I J K L);

impl<A: Declare, const N: usize> Declare for [A; N] {
    type Places = [A::Places; N];

    fn declare(self, declaration: &mut Declaration<'_>) -> Self::Places {
        self.map(|part| part.declare(declaration))
    }
}

impl<'a, A: Access<'a>, const N: usize> Access<'a> for [A; N] {
    type Item = [A::Item; N];

    #[inline]
    unsafe fn borrow(places: &Self::Places) -> Self::Item {
        // SAFETY: the caller's promise covers every part.
        places.each_ref().map(|part| unsafe { A::borrow(part) })
    }
}

impl<A: Declare> Declare for Vec<A> {
    type Places = Box<[A::Places]>;

    fn declare(self, declaration: &mut Declaration<'_>) -> Self::Places {
        let mut places = Vec::with_capacity(self.len());
        for part in self {
            places.push(part.declare(declaration));
        }
        places.into()
    }
}

impl<'a, A: Access<'a>> Access<'a> for Vec<A> {
    type Item = Vec<A::Item>;

    unsafe fn borrow(places: &Self::Places) -> Self::Item {
        // SAFETY: the caller's promise covers every part.
        let borrow = |part| unsafe { A::borrow(part) };
        places.iter().map(borrow).collect()
    }
}

/// The slots of one task, ready to be borrowed. Only [`Graph::add_with`](super::Graph::add_with) makes
/// one, for the body of a task that it records with those uses.
pub(crate) struct Bound<A: Declare>(A::Places);

impl<A: for<'a> Access<'a>> Bound<A> {
    #[inline]
    pub(crate) fn lend<R>(&mut self, user: impl FnOnce(<A as Access<'_>>::Item) -> R) -> R {
        // SAFETY: this is in the body of a task, which is running. The plan has refused aliased uses,
        // and has ordered or guarded the task against all others that use these slots.
        user(unsafe { A::borrow(&self.0) })
    }

    /// # Safety
    /// The references are not used after the task has ended, and the slots are not lent again before.
    #[inline]
    pub(crate) unsafe fn lend_until_task_ends<'task>(&mut self) -> <A as Access<'task>>::Item {
        // SAFETY: as for `lend`, with the caller's promise in place of the closure.
        unsafe { A::borrow(&self.0) }
    }
}

/// A body that passes its slots to `work`.
pub(crate) fn body_over<A>(
    mut slots: Bound<A>,
    mut work: impl FnMut(&Turn<'_>, <A as Access<'_>>::Item) -> Step + Send,
) -> impl Body
where
    A: for<'a> Access<'a>,
{
    body::simple(move |turn| slots.lend(|items| work(turn, items)))
}

impl<'env> super::Graph<'env> {
    /// Adds a task whose body `make` builds around the slots of `access`. The body also takes the
    /// `nested` uses, between those of its own.
    #[inline]
    #[track_caller]
    pub(crate) fn add_with<A, B>(
        &mut self,
        kind: super::TaskKind,
        access: A,
        nested: &[Use],
        make: impl FnOnce(Bound<A>) -> B,
    ) -> super::Task
    where
        A: for<'a> Access<'a>,
        B: Body + 'env,
    {
        self.touch();
        let mut declaration = Declaration {
            slots: &self.slots,
            uses: self.uses.draft(),
        };
        let body = make(Bound(access.declare(&mut declaration)));
        // The uses go first, since recording them can panic and the body must not be without them.
        declaration.uses.declare(self.tasks.next_index(), nested);
        self.tasks.add(kind, body)
    }
}
