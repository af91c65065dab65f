//! The types of spans.

use super::wire::Flaw;
use crate::TaskKind;

macro_rules! kinds {
    ($($kind:ident $name:literal,)*) => {
        /// What a span stands for. Files hold these numbers, so new kinds go at the end.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Kind {
            $(#[doc = $name] $kind,)*
        }

        impl Kind {
            /// Every kind, in the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            /// What reports call it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }
        }
    };
}

kinds! {
    Placeholder "placeholder",
    Plain "plain",
    Condition "condition",
    MultiCondition "multi-condition",
    Loop "loop",
    Branch "branch",
    Subflow "subflow",
    Module "module",
    Runtime "runtime",
    Future "future",
    Local "local",
    Pipeline "pipeline",
    Spawned "spawned",
    Scoped "scoped",
    Join "join",
    Algorithm "algorithm",
    Stage "stage",
    External "external",
    Waiting "waiting",
}

impl Kind {
    /// The kind of a task that has this number.
    #[inline]
    pub(super) fn of_task(number: u8) -> Result<Self, Flaw> {
        let kind = Self::ALL.get(usize::from(number)).copied();
        kind.filter(|kind| kind.is_task())
            .ok_or(Flaw::Bad("a task has an unknown kind"))
    }

    /// Whether such a span is a worker's work.
    #[inline]
    pub fn is_task(self) -> bool {
        !matches!(self, Self::External | Self::Waiting)
    }

    /// Whether the first call of such a task, or a later one, is shown to users. The others are the
    /// executor's bookkeeping, and recorded only for the order that they impose.
    #[inline]
    pub(crate) fn is_shown(self, resumed: bool) -> bool {
        match self {
            Self::Loop | Self::Future => true,
            Self::Local => resumed,
            _ => !resumed,
        }
    }
}

impl From<TaskKind> for Kind {
    #[inline]
    fn from(kind: TaskKind) -> Self {
        match kind {
            TaskKind::Placeholder => Self::Placeholder,
            TaskKind::Plain => Self::Plain,
            TaskKind::Condition => Self::Condition,
            TaskKind::MultiCondition => Self::MultiCondition,
            TaskKind::Loop => Self::Loop,
            TaskKind::Branch => Self::Branch,
            TaskKind::Subflow => Self::Subflow,
            TaskKind::Module => Self::Module,
            TaskKind::Runtime => Self::Runtime,
            TaskKind::Future => Self::Future,
            TaskKind::Local => Self::Local,
            TaskKind::Pipeline => Self::Pipeline,
        }
    }
}
