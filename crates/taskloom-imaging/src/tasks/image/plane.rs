//! Working on a frame plane by plane.

use taskloom_stream::{Context, Frame, Layout, TaskResult};

/// One plane of a frame.
#[derive(Clone, Copy)]
pub(super) struct Plane<'a> {
    values: &'a [f32],
    pub(super) width: usize,
    pub(super) height: usize,
}

impl<'a> Plane<'a> {
    pub(super) fn row(self, y: usize) -> &'a [f32] {
        &self.values[y * self.width..][..self.width]
    }

    /// The pixel nearest to `(x, y)`.
    pub(super) fn clamped(self, x: isize, y: isize) -> f32 {
        self.row(y.clamp(0, self.height as isize - 1) as usize)
            [x.clamp(0, self.width as isize - 1) as usize]
    }
}

/// Makes a plane of `width` by `height` from each of `input`'s, with `fill(plane, y, row)`.
pub(super) fn map_rows(
    input: &Frame,
    [width, height]: [usize; 2],
    cx: &Context,
    mut fill: impl FnMut(Plane<'_>, usize, &mut [f32]),
) -> TaskResult<Frame> {
    let mut output = cx.frame(input.shape().with_plane(width, height))?;
    let [old_width, old_height] = size(input);
    for (values, output) in input
        .data()
        .chunks(old_width * old_height)
        .zip(output.chunks_mut(width * height))
    {
        for (y, row) in output.chunks_mut(width).enumerate() {
            cx.check_running()?;
            fill(
                Plane {
                    values,
                    width: old_width,
                    height: old_height,
                },
                y,
                row,
            );
        }
    }
    Ok(Frame::from(output).with_layout(input.layout()))
}

pub(super) fn size(frame: &Frame) -> [usize; 2] {
    [frame.shape().width(), frame.shape().height()]
}

/// How many values make a pixel.
pub(super) fn pixel_len(frame: &Frame) -> TaskResult<usize> {
    match frame.layout() {
        Layout::Complex if frame.shape().width().is_multiple_of(2) => Ok(2),
        Layout::Complex => Err("a complex frame must have an even width".into()),
        _ => Ok(1),
    }
}

/// Refuses a frame whose real and imaginary parts would be mixed.
pub(super) fn real(frame: &Frame) -> TaskResult<&Frame> {
    match frame.layout() {
        Layout::Real => Ok(frame),
        _ => Err("the frames must be real, not complex".into()),
    }
}
