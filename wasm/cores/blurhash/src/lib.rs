//! BlurHash: an image as a few cosine waves, written in base 83.
//!
//! Pixels and files are read from a [`Source`] and decoded pixels go to a writer, a few rows at a time,
//! so that memory follows an image's width and not its area. Every pixel counts, except in the two
//! approximations, [`encode_samples`] and [`encode_image_fast`].

mod cells;
mod decoder;
mod encoder;
mod error;
mod hash;
mod image;
mod source;
mod srgb;

pub use cells::encode_samples;
pub use decoder::Decoder;
pub use encoder::encode_pixels;
pub use error::{Error, Result};
pub use hash::Components;
pub use image::{EncodedImage, encode_image, encode_image_fast};
pub use source::Source;
pub use srgb::{linear_to_srgb, srgb_to_linear};

/// The largest width and height of bare pixels, in or out.
const MAX_SIDE: usize = 10_000;

/// How many bytes of pixels cross to or from the caller at once: few calls, yet within the L1 cache.
const BAND_BYTES: usize = 16 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    fn check_for_pixels(self) -> Result<()> {
        if self.width == 0 || self.height == 0 {
            Err(Error::Invalid("The width and the height must be at least 1".into()))
        } else if self.width.max(self.height) > MAX_SIDE {
            Err(Error::TooLarge(format!("The width and the height must be at most {MAX_SIDE}")))
        } else {
            Ok(())
        }
    }
}

/// `cos(π·n·at/length)` for each frequency `n`, by the recurrence of Chebyshev's polynomials.
fn waves(at: usize, length: usize) -> [f64; hash::MAX_COMPONENTS] {
    let first = (std::f64::consts::PI * at as f64 / length as f64).cos();
    let mut waves = [first; hash::MAX_COMPONENTS];
    waves[0] = 1.0;
    for n in 2..waves.len() {
        waves[n] = 2.0 * first * waves[n - 1] - waves[n - 2];
    }
    waves
}
