//! Who waits for whom.
//!
//! A profile does not say which work a wait was for. So a wait is taken to be for all work that the
//! task made, directly or not, and that finished before the wait did. The program outside the
//! executor is treated alike: what it starts depends on whatever had finished by then.

use foldhash::HashMap;

use super::dag::{Dag, NodeId};

/// The work that one task or run has made.
pub(super) type Family = u32;

/// The work of threads that are not workers.
pub(super) const OUTSIDE: Family = 0;

pub(super) struct Families {
    /// Each family itself while its head is under way, and afterwards the one that takes it over.
    heirs: Vec<Family>,
    /// The members that have finished since the head's last wait.
    finished: HashMap<Family, Vec<NodeId>>,
}

impl Families {
    pub(super) fn new() -> Self {
        Self {
            heirs: vec![OUTSIDE],
            finished: HashMap::default(),
        }
    }

    pub(super) fn found(&mut self) -> Family {
        let family = self.heirs.len() as Family;
        self.heirs.push(family);
        family
    }

    /// Hands the members of `family` that are still under way to an older one.
    pub(super) fn dissolve(&mut self, family: Family, heir: Family) {
        self.heirs[family as usize] = heir;
    }

    pub(super) fn add_finished(&mut self, mut family: Family, node: NodeId) {
        while self.heirs[family as usize] != family {
            let further = self.heirs[self.heirs[family as usize] as usize];
            self.heirs[family as usize] = further;
            family = further;
        }
        self.finished.entry(family).or_default().push(node);
    }

    pub(super) fn take_finished(&mut self, family: Family) -> Vec<NodeId> {
        self.finished.remove(&family).unwrap_or_default()
    }

    /// What work that starts now from outside depends on.
    pub(super) fn outside_progress(&mut self, dag: &mut Dag) -> NodeId {
        let finished = self.finished.entry(OUTSIDE).or_default();
        let progress = dag.meet(finished);
        finished.clear();
        finished.push(progress);
        progress
    }
}
