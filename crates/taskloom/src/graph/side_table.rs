//! Properties that most tasks lack.

/// A value for each index, stored only up to the highest index that was ever set.
#[derive(Clone)]
pub(super) struct SideTable<T>(Vec<T>);

impl<T> Default for SideTable<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Default> SideTable<T> {
    #[inline]
    pub(super) fn get(&self, index: u32) -> Option<&T> {
        self.0.get(index as usize)
    }

    #[inline]
    pub(super) fn set(&mut self, index: u32, value: T) {
        let index = index as usize;
        if index == self.0.len() {
            self.0.push(value);
        } else {
            if index > self.0.len() {
                self.extend_to(index);
            }
            self.0[index] = value;
        }
    }

    #[inline(never)]
    fn extend_to(&mut self, index: usize) {
        self.0.resize_with(index + 1, T::default);
    }

    /// Puts the default value back, and returns what was there.
    pub(super) fn take(&mut self, index: u32) -> T {
        let entry = self.0.get_mut(index as usize);
        entry.map(std::mem::take).unwrap_or_default()
    }

    pub(super) fn values(&self) -> &[T] {
        &self.0
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }
}
