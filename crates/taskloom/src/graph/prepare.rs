//! Keeping the plans of a graph and its nested graphs up to date.

use super::body::Nested;
use super::{Graph, TaskKind};
use crate::Error;
use crate::executor::Frame;

/// How much of a graph's plan is up to date.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Readiness {
    #[default]
    Edited,
    /// The same, for a reused graph that has had no task yet.
    Blank,
    /// The plan matches the graph, but nested graphs may not have passed.
    Planned,
    Checked {
        has_local_tasks: bool,
    },
}

impl Graph<'_> {
    /// Checks the graph and lays it out, as the first run after an edit does.
    ///
    /// It takes time in proportion to the graph's size, and none if nothing has changed.
    ///
    /// # Errors
    /// The graph, or one nested in it, is certainly wrong: it has a
    /// [cycle of strong edges](crate::ErrorKind::Cycle), [no source](crate::ErrorKind::NoSource), a
    /// task that [can never run](crate::ErrorKind::Unreachable), or a task that
    /// [names a slot twice](crate::ErrorKind::AliasedSlot) and writes it.
    ///
    /// ```
    /// let mut graph = taskloom::Graph::new();
    /// let [a, b] = ["A", "B"].map(|name| {
    ///     let task = graph.placeholder();
    ///     graph.edit(task).name(name);
    ///     task
    /// });
    /// graph.linearize([a, b, a]);
    /// assert!(graph.check().unwrap_err().to_string().contains(r#""A" -> "B" -> "A""#));
    /// ```
    #[inline]
    pub fn check(&mut self) -> Result<(), Error> {
        if !matches!(self.readiness, Readiness::Checked { .. }) {
            self.check_afresh()?;
        }
        Ok(())
    }

    fn check_afresh(&mut self) -> Result<(), Error> {
        if self.is_edited() {
            self.plan()?;
        }
        let plan = self
            .frame
            .as_ref()
            .expect("a planned graph has a frame")
            .plan();
        let has_local_tasks = match plan.has_nested_graphs() {
            true => self.plan_all_levels()?,
            false => plan.has_local_tasks(),
        };
        self.readiness = Readiness::Checked { has_local_tasks };
        Ok(())
    }

    /// Whether the last check found local tasks, at any level.
    #[inline]
    pub(crate) fn has_local_tasks(&self) -> bool {
        self.readiness
            == Readiness::Checked {
                has_local_tasks: true,
            }
    }

    #[inline]
    pub(super) fn is_edited(&self) -> bool {
        matches!(self.readiness, Readiness::Edited | Readiness::Blank)
    }

    /// The frame, with a plan that matches the graph.
    #[inline]
    pub(crate) fn planned_frame(&mut self) -> Result<&mut Frame, Error> {
        if self.is_edited() {
            self.check()?;
        }
        Ok(self.frame.as_mut().expect("a planned graph has a frame"))
    }

    #[inline(always)]
    fn plan(&mut self) -> Result<(), Error> {
        if !matches!(&self.outline, Some(outline) if outline.matches(self)) {
            self.plan_afresh()?;
        }
        if let Some(frame) = &mut self.frame {
            // Even with the same plan, the names may differ.
            frame.shape_memo = Default::default();
        }
        self.readiness = Readiness::Planned;
        Ok(())
    }

    #[inline(never)]
    fn plan_afresh(&mut self) -> Result<(), Error> {
        self.tasks.trim();
        self.edges.trim();
        let (mut frame, mut outline) = (self.frame.take().unwrap_or_default(), self.outline.take());
        let planned = frame.replan(self);
        if let Some(outline) = &mut outline {
            outline.forget();
            planned.iter().for_each(|()| outline.record(self));
        }
        (self.frame, self.outline) = (Some(frame), outline);
        self.uses.trim();
        planned
    }

    /// Returns whether there are local tasks.
    #[inline(never)]
    fn plan_all_levels(&mut self) -> Result<bool, Error> {
        let mut has_local_tasks = false;
        // Each owner's label, with the index of its own owner in this list.
        let mut owners: Vec<(String, Option<usize>)> = Vec::new();
        let mut waiting = Vec::new();
        let mut next: Option<(&mut dyn Nested, _)> = Some((self, None));
        while let Some((graph, mut owner)) = next {
            let planned = graph.plan_level(&mut |nested, label| {
                waiting.push((nested, Some(owners.len())));
                owners.push((label, owner));
            });
            has_local_tasks |= planned.map_err(|mut error| {
                while let Some((label, outer)) = owner.map(|index| &owners[index]) {
                    error = error.inside(label);
                    owner = *outer;
                }
                error
            })?;
            next = waiting.pop();
        }
        Ok(has_local_tasks)
    }
}

impl Nested for Graph<'_> {
    fn plan_level<'a>(
        &'a mut self,
        found: &mut dyn FnMut(&'a mut dyn Nested, String),
    ) -> Result<bool, Error> {
        match self.readiness {
            Readiness::Edited | Readiness::Blank => self.plan()?,
            Readiness::Planned => {}
            Readiness::Checked { has_local_tasks } => return Ok(has_local_tasks),
        }
        let plan = self.planned_frame()?.plan();
        let has_local_tasks = plan.has_local_tasks();
        if plan.has_nested_graphs() {
            self.tasks.for_each_body(|kind, label, body| {
                if TaskKind::NESTING.contains(&kind) {
                    body.visit_nested(&mut |nested| found(nested, label.to_string()));
                }
            });
        }
        Ok(has_local_tasks)
    }
}
