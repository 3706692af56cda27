use exif::{In, Tag};

use super::{EncodedImage, corrupt};
use crate::encoder::{Encoder, blend_onto_white};
use crate::hash::{self, Colour};
use crate::{Components, Result, Size};

pub type Pixel = [u8; 4];
pub const WHITE: Pixel = [255; 4];

/// How stored pixels become displayed ones: first the flips, then the swap of the axes.
#[derive(Clone, Copy, Default)]
pub struct Orientation {
    pub flip_x: bool,
    pub flip_y: bool,
    transpose: bool,
}

impl Orientation {
    /// Viewers show an image with broken EXIF data as it is stored, and so do we.
    pub fn from_exif(data: &[u8]) -> Self {
        let tiff = data.strip_prefix(b"Exif\0\0").unwrap_or(data).to_vec();
        let parsed = exif::Reader::new().continue_on_error(true).read_raw(tiff);
        let fields = parsed.or_else(|error| error.distill_partial_result(|_| ())).ok();
        let code = fields.and_then(|fields| fields.get_field(Tag::Orientation, In::PRIMARY)?.value.get_uint(0));
        Self {
            flip_x: matches!(code, Some(2 | 3 | 7 | 8)),
            flip_y: matches!(code, Some(3 | 4 | 6 | 7)),
            transpose: matches!(code, Some(5..=8)),
        }
    }

    /// The components to sum the stored image into.
    pub fn stored(self, components @ Components { x, y }: Components) -> Components {
        if self.transpose { Components { x: y, y: x } } else { components }
    }

    /// Swaps the axes, if need be, of what was summed with the flips applied.
    pub fn display(self, mut terms: Vec<Colour>, mut size: Size, components: Components) -> EncodedImage {
        if self.transpose {
            let Components { x, y } = components;
            terms = (0..x * y).map(|n| terms[n % x * y + n / x]).collect();
            size = Size { width: size.height, height: size.width };
        }
        EncodedImage { hash: hash::write(components, &terms), size }
    }
}

/// Takes an image's rows as they are stored and hashes them as they are displayed, keeping none.
/// Rows add up, so one that is drawn in several passes must be black where a pass has no pixels.
pub struct Canvas {
    encoder: Encoder,
    components: Components,
    orientation: Orientation,
    size: Size,
    row: Vec<Pixel>,
}

/// Where an animation's first frame lies on its canvas.
#[derive(Clone, Copy)]
pub struct Frame {
    pub left: usize,
    pub top: usize,
    pub size: Size,
}

impl Canvas {
    pub fn new(size: Size, components: Components, orientation: Orientation) -> Self {
        let encoder = Encoder::new(size, orientation.stored(components));
        Self { encoder, components, orientation, size, row: vec![WHITE; size.width] }
    }

    /// Draws row `y` with the RGBA pixels that `paint` gives it.
    pub fn draw_row(&mut self, y: usize, paint: impl FnOnce(&mut [Pixel])) {
        paint(&mut self.row);
        blend_onto_white(&mut self.row);
        if self.orientation.flip_x {
            self.row.reverse();
        }
        self.encoder.add_row(if self.orientation.flip_y { self.size.height - 1 - y } else { y }, &self.row);
    }

    /// Draws the white rows above and below a frame.
    pub fn draw_margins(&mut self, Frame { left, top, size }: Frame) -> Result<()> {
        if left + size.width > self.size.width || top + size.height > self.size.height {
            return Err(corrupt("its first frame lies outside the image"));
        }
        for y in (0..top).chain(top + size.height..self.size.height) {
            self.draw_row(y, |row| row.fill(WHITE));
        }
        Ok(())
    }

    /// Draws a frame's own row `y`, with white on either side.
    pub fn draw_frame_row(&mut self, frame: Frame, y: usize, paint: impl FnOnce(&mut [Pixel])) {
        self.draw_row(frame.top + y, |row| {
            row.fill(WHITE);
            paint(&mut row[frame.left..][..frame.size.width]);
        });
    }

    pub fn finish(self) -> EncodedImage {
        self.orientation.display(self.encoder.finish(), self.size, self.components)
    }
}
