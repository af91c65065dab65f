//! How many work-items a kernel runs, and whether the device allows that.

use crate::DeviceInfo;
use crate::driver::{Grid, Signature};
use crate::error::{Result, ensure};

/// Far more than a device's memory has elements. A larger count is a mistake, and would run for days.
const MAX_ITEMS: u128 = 1 << 36;

/// The work-items of a kernel launch, along one to three axes.
///
/// A number or an array converts into one that leaves the work-groups to the kernel's
/// `reqd_work_group_size`, or else to the driver. With no items, nothing runs. There may be 2³⁶.
///
/// ```
/// use taskloom_device::WorkSize;
///
/// let line = WorkSize::from(1000);
/// let tiles = WorkSize::grouped([1920, 1080], [16, 8]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WorkSize(Grid);

impl WorkSize {
    /// `items` in all, in work-groups of `group`, which must divide it along each axis.
    pub fn grouped<const N: usize>(items: [usize; N], group: [usize; N]) -> Self {
        Self(Grid {
            group: Some(padded(group)),
            ..Self::from(items).0
        })
    }

    pub(super) fn grid(self, device: &DeviceInfo, kernel: &Signature) -> Result<Option<Grid>> {
        self.check(device.address_bits, device.max_group_sides, kernel)
    }

    fn check(
        self,
        address_bits: u32,
        max_sides: [usize; 3],
        kernel: &Signature,
    ) -> Result<Option<Grid>> {
        let mut grid = self.0;
        let items = &self.0.items[..grid.dimensions];
        let limit = MAX_ITEMS.min((1 << address_bits.min(64)) - 1);
        ensure!(
            volume(items) <= limit,
            "{items:?} work-items are more than the limit of {limit}"
        );
        if let Some(required) = kernel.required_group {
            let group = *grid.group.get_or_insert(required);
            ensure!(
                group == required,
                "the kernel requires work-groups of {required:?}, not {group:?}"
            );
            grid.dimensions = grid
                .dimensions
                .max(3 - group.iter().rev().take_while(|&&it| it == 1).count());
        }
        if let Some(group) = grid.group {
            let (items, group) = (&grid.items[..grid.dimensions], &group[..grid.dimensions]);
            ensure!(
                items
                    .iter()
                    .zip(group)
                    .all(|(items, &side)| side > 0 && items % side == 0),
                "work-groups of {group:?} do not divide {items:?} work-items"
            );
            ensure!(
                volume(group) <= kernel.max_group_size as u128,
                "work-groups of {group:?} are larger than the kernel's limit of {}",
                kernel.max_group_size
            );
            ensure!(
                group.iter().zip(max_sides).all(|(&side, max)| side <= max),
                "work-groups of {group:?} exceed the device's limits of {max_sides:?}"
            );
        }
        Ok((volume(items) > 0).then_some(grid))
    }
}

fn volume(sides: &[usize]) -> u128 {
    sides
        .iter()
        .fold(1, |volume: u128, &side| volume.saturating_mul(side as u128))
}

fn padded<const N: usize>(sides: [usize; N]) -> [usize; 3] {
    const { assert!(1 <= N && N <= 3, "a kernel has one to three axes") };
    std::array::from_fn(|axis| sides.get(axis).copied().unwrap_or(1))
}

impl From<usize> for WorkSize {
    fn from(items: usize) -> Self {
        [items].into()
    }
}

impl<const N: usize> From<[usize; N]> for WorkSize {
    fn from(items: [usize; N]) -> Self {
        Self(Grid {
            dimensions: N,
            items: padded(items),
            group: None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks against the limits of a small 32-bit GPU.
    fn check(
        size: impl Into<WorkSize>,
        required_group: Option<[usize; 3]>,
    ) -> Result<Option<Grid>> {
        let kernel = Signature {
            name: String::new(),
            parameters: Vec::new(),
            max_group_size: 256,
            required_group,
            local_bytes: 0,
        };
        size.into().check(32, [256, 256, 64], &kernel)
    }

    #[test]
    fn sizes_beyond_the_limits_are_refused() {
        for (size, cause) in [
            (WorkSize::grouped([100], [16]), "do not divide"),
            (WorkSize::grouped([0], [0]), "do not divide"),
            (WorkSize::grouped([64, 64], [32, 16]), "limit of 256"),
            (
                WorkSize::grouped([1, 1, 128], [1, 1, 128]),
                "[256, 256, 64]",
            ),
            (WorkSize::from([1 << 16, 1 << 16]), "limit of 4294967295"),
            (WorkSize::from([usize::MAX; 3]), "limit of 4294967295"),
        ] {
            let message = check(size, None).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn a_required_group_is_the_default_and_the_only_choice() {
        let required = Some([8, 2, 1]);
        assert_eq!(check([16, 4], required).unwrap().unwrap().group, required);
        assert!(check(WorkSize::grouped([16, 4], [4, 4]), required).is_err());
        assert!(check(16, required).is_err());
    }

    #[test]
    fn no_items_need_no_command() {
        assert_eq!(check([5, 0], None).unwrap(), None);
    }
}
