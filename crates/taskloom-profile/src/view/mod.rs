//! The viewer: a page, and the answers to its questions.
//!
//! A served page asks for each window of time and gets at most a few items a pixel. A page in a
//! file holds every span, and `web/local.js` answers the same questions from those.

mod index;
mod page;
mod server;
mod window;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub(crate) use page::standalone_page;
pub use server::Server;
pub use window::Window;

use crate::Profile;
use index::Index;

/// A profile that is indexed for zooming.
#[derive(Debug)]
pub struct Viewer {
    profile: Profile,
    /// For each track, the positions of its spans on the critical path, in order.
    critical: Vec<Vec<u32>>,
    /// For no search, and for the latest.
    plain: Arc<Index>,
    searched: Mutex<Arc<Index>>,
    page: String,
    prediction: OnceLock<String>,
}

impl Viewer {
    /// Indexes a profile.
    pub fn new(profile: Profile) -> Self {
        let plain = Arc::new(Index::new(&profile.timeline, ""));
        Self {
            critical: critical_positions(&profile),
            searched: Mutex::new(Arc::clone(&plain)),
            plain,
            page: page::served_page(&profile),
            prediction: OnceLock::new(),
            profile,
        }
    }

    /// What the page draws for one window, as JSON. Its layout may change between versions.
    pub fn answer(&self, window: &Window) -> String {
        window::answer(
            &self.profile,
            &self.critical,
            &self.index_for(&window.search),
            window,
        )
    }

    fn index_for(&self, search: &str) -> Arc<Index> {
        if search.is_empty() {
            return Arc::clone(&self.plain);
        }
        let mut latest = self.searched.lock().unwrap_or_else(PoisonError::into_inner);
        if latest.search != search {
            *latest = Arc::new(Index::new(&self.profile.timeline, search));
        }
        Arc::clone(&latest)
    }

    /// It takes longer than the rest, so the page asks for it separately.
    fn prediction(&self) -> &str {
        self.prediction
            .get_or_init(|| page::prediction(&self.profile).to_string())
    }
}

fn critical_positions(profile: &Profile) -> Vec<Vec<u32>> {
    let mut tracks = vec![Vec::new(); profile.timeline.tracks.len()];
    for (place, _) in profile
        .analysis()
        .iter()
        .flat_map(|analysis| analysis.critical_spans())
    {
        tracks[place.track as usize].push(place.index);
    }
    for positions in &mut tracks {
        positions.sort_unstable();
        positions.dedup();
    }
    tracks
}
