//! The parts of a pass, and their encoding in a job's argument.

use crate::graph::TaskIndex;

/// Something to do in a frame. Ranges are half-open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    /// Take over a sweep that was split at this position.
    TakeOver(u32),
    /// Start another pass of the run's own graph, or end the run. The frame is idle.
    NextPass,
    /// Call a task that is ready.
    Call(TaskIndex),
    /// Continue a task that waited for something.
    Resume(TaskIndex),
    /// Continue a local task. Only the thread that started the run does this.
    Visit(TaskIndex),
    /// End a task that succeeded, and fire its strong edges.
    Complete(TaskIndex),
    /// End a task that did not.
    Drop(TaskIndex),
    /// Start these of the plan's sources.
    Sources(u32, u32),
    /// Fire these edges.
    Edges(u32, u32),
    /// Fire the edges that leave the tasks which were swept at these positions.
    Swept(u32, u32),
}

/// An action in one word, as a job holds it. Unlike the enum it is passed in a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Code(pub(super) u64);

const FIELD_BITS: u32 = 31;
const FIELD: u64 = (1 << FIELD_BITS) - 1;

impl Action {
    /// Two bits of tag and two fields. With tag zero the second field is a further tag, so that a
    /// bare position is a `TakeOver`, as a sweep requires.
    #[inline]
    pub(super) fn encode(self) -> Code {
        let (tag, first, second): (u64, u32, u32) = match self {
            Self::TakeOver(cut) => (0, cut, 0),
            Self::NextPass => (0, 0, 1),
            Self::Call(task) => (0, task, 2),
            Self::Resume(task) => (0, task, 3),
            Self::Visit(task) => (0, task, 4),
            Self::Complete(task) => (0, task, 5),
            Self::Drop(task) => (0, task, 6),
            Self::Sources(start, end) => (1, start, end),
            Self::Edges(start, end) => (2, start, end),
            Self::Swept(start, end) => (3, start, end),
        };
        Code((tag << FIELD_BITS | u64::from(second)) << FIELD_BITS | u64::from(first))
    }
}

impl Code {
    /// The task, if this is a `Call`.
    #[inline]
    pub(super) fn as_call(self) -> Option<TaskIndex> {
        let task = self.0 ^ Action::Call(0).encode().0;
        (task <= FIELD).then_some(task as TaskIndex)
    }

    #[inline]
    pub(super) fn decode(self) -> Action {
        let word = self.0;
        let (first, second) = ((word & FIELD) as u32, (word >> FIELD_BITS & FIELD) as u32);
        match (word >> (2 * FIELD_BITS), second) {
            (0, 2) => Action::Call(first),
            (0, 0) => Action::TakeOver(first),
            (0, 1) => Action::NextPass,
            (0, 3) => Action::Resume(first),
            (0, 4) => Action::Visit(first),
            (0, 5) => Action::Complete(first),
            (0, _) => Action::Drop(first),
            (1, _) => Action::Sources(first, second),
            (2, _) => Action::Edges(first, second),
            _ => Action::Swept(first, second),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Action::*;
    use super::Code;

    #[test]
    fn actions_survive_encoding_at_the_limits() {
        let max = crate::graph::MAX_ITEMS as u32;
        for (a, b) in [(0, 0), (0, max), (max, 0), (max, max), (1, 2)] {
            let single = [
                TakeOver(a),
                NextPass,
                Call(a),
                Resume(a),
                Visit(a),
                Complete(a),
                Drop(a),
            ];
            for action in single
                .into_iter()
                .chain([Sources(a, b), Edges(a, b), Swept(a, b)])
            {
                assert_eq!(action.encode().decode(), action);
                assert_eq!(action.encode().as_call(), (action == Call(a)).then_some(a));
            }
            assert_eq!(Code(a.into()).decode(), TakeOver(a));
        }
    }
}
