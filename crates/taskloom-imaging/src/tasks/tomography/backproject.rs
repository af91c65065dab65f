//! `backproject`.

use std::f64::consts::PI;

use taskloom_device::{Device, args};
use taskloom_stream::{
    Context, DeviceUse, Frame, Processor, Shape, TaskResult, TaskType, choices, settings,
};

use super::tiles::{Instructions, MARGIN, SIDE, Sinogram};
use crate::tasks::MAX;
use crate::tasks::device::launch;

choices! {
    enum Mode {
        Nearest = "nearest" / 0,
        Texture = "texture" / 1,
    }
}

settings! {
    /// Turns filtered sinograms into slices. Pixel (x, y) sums, over the angles θ, the row's value at
    /// c + (x + ½ − c) cos θ + (y + ½ − c) sin θ for the axis c, times π / rows.
    struct Backproject: "backproject" {
        /// The position of the axis in pixels from the left edge; negative for the middle.
        axis_pos: f64 = -1.0;
        /// The angle between rows in radians; 0 or −1 for π / `num-projections`.
        angle_step: f64 = -1.0;
        /// The angle of projection 0 in radians.
        angle_offset: f64 = 0.0;
        /// How many projections make 180°; 0 for the sinogram's height.
        num_projections: usize = 0, 0..=MAX;
        /// The number of the projection in the sinogram's first row.
        offset: usize = 0, 0..=MAX;
        /// `texture` interpolates linearly.
        mode: Mode = Mode::Texture;
        /// The first column to reconstruct.
        roi_x: usize = 0, 0..=MAX;
        /// The first row to reconstruct.
        roi_y: usize = 0, 0..=MAX;
        /// How many columns; 0 for the sinogram's width.
        roi_width: usize = 0, 0..=MAX;
        /// How many rows; 0 for the sinogram's width.
        roi_height: usize = 0, 0..=MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |backproject: Backproject, _| Ok(backproject))
        .with_device(DeviceUse::Optional)
}

impl Backproject {
    /// For each row: where the first pixel samples it, with whole numbers at its values, and how far
    /// that moves for a step in x and in y. For `nearest`, rounding down picks the value.
    fn lines(&self, width: usize, rows: usize) -> Vec<[f64; 3]> {
        let axis = if self.axis_pos < 0.0 {
            width as f64 / 2.0
        } else {
            self.axis_pos
        };
        let half_turn = if self.num_projections == 0 {
            rows
        } else {
            self.num_projections
        };
        let step = if [0.0, -1.0].contains(&self.angle_step) {
            PI / half_turn as f64
        } else {
            self.angle_step
        };
        let [x, y] = [self.roi_x, self.roi_y].map(|first| first as f64 + 0.5 - axis);
        let centre = if self.mode == Mode::Texture { 0.5 } else { 0.0 };
        let line = |row| {
            let (sin, cos) = (self.angle_offset + (self.offset + row) as f64 * step).sin_cos();
            [axis + x * cos + y * sin - centre, cos, sin]
        };
        (0..rows).map(line).collect()
    }

    #[allow(unsafe_code)]
    fn on_device(
        &self,
        device: Device,
        input: &Frame,
        shape: Shape,
        cx: &Context,
    ) -> TaskResult<Frame> {
        let [width, rows, _] = input.shape().sides();
        let kernel = device
            .compile(include_str!("backproject.cl"))?
            .kernel("backproject")?;
        let lines: Vec<f32> = self
            .lines(width, rows)
            .into_iter()
            .flatten()
            .map(|value| value as f32)
            .collect();
        let table = device.buffer(lines.len());
        table.upload(&lines)?;
        let (sinogram, slice) = (
            input.on_device(device)?,
            device.buffer::<f32>(shape.values()?),
        );
        let is_linear = u32::from(self.mode == Mode::Texture);
        let args = args![
            sinogram.read(),
            table.read(),
            slice.write(),
            i32::try_from(width)?,
            i32::try_from(rows)?,
            is_linear
        ];
        // SAFETY: there is a work item for each pixel, a line for each row, and columns are checked.
        unsafe { launch(device, &kernel, [shape.width(), shape.height()], args) }?;
        cx.device_frame(shape, slice)
    }
}

impl Processor for Backproject {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let [width, rows] = super::real_plane(&inputs[0])?;
        let [columns, height] =
            [self.roi_width, self.roi_height].map(|side| if side == 0 { width } else { side });
        let shape = Shape::plane(columns, height);
        if let Some(device) = cx.device() {
            return self.on_device(device, &inputs[0], shape, cx);
        }

        let mut padded = cx.frame(Shape::plane(width + 2 * MARGIN, rows))?;
        padded.fill(0.0);
        for (padded, row) in padded
            .chunks_mut(width + 2 * MARGIN)
            .zip(inputs[0].data().chunks(width))
        {
            padded[MARGIN..][..width].copy_from_slice(row);
        }
        let sinogram = Sinogram::new(
            &padded,
            &self.lines(width, rows),
            self.mode == Mode::Texture,
        );
        let instructions = Instructions::available()[0];
        let scale = (PI / rows as f64) as f32;
        let mut slice = cx.frame(shape)?;
        super::for_each_band(&mut slice, SIDE * columns, cx, |band, values| {
            for x in (0..columns).step_by(SIDE) {
                let tile = sinogram.tile(x, band * SIDE, instructions);
                for (row, sums) in values.chunks_mut(columns).zip(&tile) {
                    row[x..]
                        .iter_mut()
                        .zip(sums)
                        .for_each(|(value, sum)| *value = sum * scale);
                }
            }
        })?;
        Ok(slice.into())
    }
}
