//! Loom models of the deque and the sweep by themselves.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;

use super::Job;
use super::deque::Deque;
use super::sweep::Sweep;
use crate::sync::model::{Probe, explore, spawn};

fn numbered(number: u64) -> Job {
    // SAFETY: these models never execute a job or follow its pointer.
    unsafe { Job::new(NonNull::dangling(), number) }
}

/// The owner's side of a deque. Only the model's first thread has one.
struct Owner {
    deque: Arc<Deque>,
    pushed: u64,
    taken: Vec<u64>,
}

impl Owner {
    fn with_jobs(count: u64) -> Self {
        let deque = Arc::new(Deque::new());
        let mut owner = Self {
            deque,
            pushed: 0,
            taken: Vec::new(),
        };
        (0..count).for_each(|_| owner.push());
        owner
    }

    fn push(&mut self) {
        // SAFETY: this is the owner.
        unsafe { self.deque.push(numbered(self.pushed)) };
        self.pushed += 1;
    }

    fn pop(&mut self) -> bool {
        // SAFETY: this is the owner.
        let job = unsafe { self.deque.pop_if(|_| true) };
        self.taken.extend(job.map(Job::argument));
        job.is_some()
    }

    /// A thief that claims up to `claimed` jobs and keeps up to `kept` of them.
    fn thief(&self, claimed: usize, kept: usize) -> loom::thread::JoinHandle<Vec<u64>> {
        let deque = Arc::clone(&self.deque);
        spawn(move || {
            let claim = deque.claim(|len| len.min(claimed));
            claim
                .into_iter()
                .flatten()
                .take(kept)
                .map(Job::argument)
                .collect()
        })
    }

    fn assert_each_job_taken_once<const N: usize>(
        mut self,
        thieves: [loom::thread::JoinHandle<Vec<u64>>; N],
    ) {
        // The owner stops at its first failed pop, as a worker does, so a hidden job would be lost.
        while self.pop() {}
        for thief in thieves {
            self.taken.extend(thief.join().unwrap());
        }
        self.taken.sort_unstable();
        assert_eq!(self.taken, Vec::from_iter(0..self.pushed));
    }
}

#[test]
fn owner_and_two_thieves_share_jobs() {
    explore(3, || {
        let owner = Owner::with_jobs(2);
        let thieves = [owner.thief(1, 1), owner.thief(2, 2)];
        owner.assert_each_job_taken_once(thieves);
    });
}

#[test]
fn jobs_that_a_thief_puts_back_are_not_lost() {
    explore(4, || {
        let mut owner = Owner::with_jobs(2);
        let thieves = [owner.thief(2, 0)];
        owner.pop();
        owner.push();
        owner.assert_each_job_taken_once(thieves);
    });
}

#[test]
fn the_buffer_grows_and_compacts_under_a_thief() {
    explore(4, || {
        let mut owner = Owner::with_jobs(2);
        let thieves = [owner.thief(1, 1)];
        (0..3).for_each(|_| owner.push());
        owner.assert_each_job_taken_once(thieves);
    });
}

#[test]
fn fences_are_switched_off_and_on_between_thieves() {
    explore(2, || {
        let mut owner = Owner::with_jobs(5);
        let thieves = [owner.thief(1, 1), owner.thief(3, 3)];
        owner.pop();
        owner.push();
        owner.assert_each_job_taken_once(thieves);
    });
}

#[test]
fn sweeper_and_thieves_agree_on_the_cut() {
    explore(3, || {
        let sweep = Arc::new(Sweep::new());
        let tasks = [(); 3].map(|()| Probe::new());
        let thieves = [true, false].map(|wanted| {
            let (sweep, tasks) = (Arc::clone(&sweep), tasks.clone());
            spawn(move || {
                let cut = sweep.split(|_| wanted)?.argument() as usize;
                assert!(tasks[..cut].iter().all(|task| task.get() == 1));
                tasks[cut + 1..].iter().for_each(Probe::bump);
                Some(cut as u32)
            })
        });

        // SAFETY: the job is never executed.
        unsafe { sweep.prepare(NonNull::dangling()) };
        let cut = (0..).zip(&tasks).find_map(|(position, task)| {
            let cut = sweep.advance(position);
            if cut.is_none_or(|cut| cut == position) {
                task.bump();
            }
            cut
        });
        let cut = cut.or_else(|| sweep.close());

        assert_eq!(thieves.map(|thief| thief.join().unwrap()), [cut, None]);
        assert_eq!(tasks.map(|task| task.get()), [1; 3]);
    });
}
