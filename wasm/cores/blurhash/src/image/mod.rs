//! Image files, recognised by their content. Each format's module draws its first frame on a `Canvas`.

mod canvas;
mod gif;
mod jpeg;
mod png;
mod webp;

use std::fmt::Display;

use crate::{Components, Error, Result, Size, Source};

const MAX_SIDE: usize = 65_535;
const MAX_PIXELS: u64 = 120_000_000;

/// What a decoder that needs the whole image at once may hold. The WASM build has 96 MB in all.
const MAX_WORKING_BYTES: u64 = 90_000_000;

#[derive(Debug, PartialEq, Eq)]
pub struct EncodedImage {
    pub hash: String,
    /// As displayed, after any EXIF orientation.
    pub size: Size,
}

/// Hashes a PNG, JPEG, WebP or GIF file.
pub fn encode_image(file: &dyn Source, components: Components) -> Result<EncodedImage> {
    let mut start = [0; 12];
    file.read_at(0, &mut start[..file.size().min(12)]);
    let (format, draw): (_, fn(_, _) -> _) = match start {
        [0x89, b'P', b'N', b'G', ..] => ("PNG", png::draw),
        [0xff, 0xd8, 0xff, ..] => ("JPEG", jpeg::draw),
        [b'R', b'I', b'F', b'F', .., b'W', b'E', b'B', b'P'] => ("WebP", webp::draw),
        [b'G', b'I', b'F', b'8', ..] => ("GIF", gif::draw),
        _ => return Err(Error::Invalid("This is not a PNG, JPEG, WebP or GIF file".into())),
    };
    match draw(file, components) {
        Ok(canvas) => Ok(canvas.finish()),
        Err(Error::Invalid(cause)) => {
            Err(Error::Invalid(format!("The {format} file is cut short or corrupt: {cause}")))
        }
        Err(too_large) => Err(too_large),
    }
}

/// Like `encode_image`, but takes each 8 × 8 block of a large JPEG for one colour.
pub fn encode_image_fast(file: &dyn Source, components: Components) -> Result<EncodedImage> {
    jpeg::encode_blocks(file, components).map_or_else(|| encode_image(file, components), Ok)
}

fn corrupt(cause: impl Display) -> Error {
    Error::Invalid(cause.to_string().trim().into())
}

fn cut_short() -> Error {
    corrupt("it ends too early")
}

/// The size that a header claims, if it is within the limits.
fn checked_size(width: impl Into<u32>, height: impl Into<u32>) -> Result<Size> {
    let size @ Size { width, height } = Size { width: width.into() as usize, height: height.into() as usize };
    if area(size) == 0 {
        Err(corrupt("it has no pixels"))
    } else if width.max(height) > MAX_SIDE || area(size) > MAX_PIXELS {
        let megapixels = MAX_PIXELS / 1_000_000;
        Err(Error::TooLarge(format!(
            "The image is {width} × {height}; the limit is {megapixels} megapixels, and {MAX_SIDE} a side"
        )))
    } else {
        Ok(size)
    }
}

fn area(size: Size) -> u64 {
    size.width as u64 * size.height as u64
}

fn check_working_memory(kind: &str, Size { width, height }: Size, bytes: u64) -> Result<()> {
    if bytes <= MAX_WORKING_BYTES {
        return Ok(());
    }
    let (needed, limit) = (bytes.div_ceil(1_000_000), MAX_WORKING_BYTES / 1_000_000);
    Err(Error::TooLarge(format!(
        "This {width} × {height} {kind} takes {needed} MB to decode; the limit is {limit} MB. \
         Scale it down, or save it as a baseline JPEG or a PNG"
    )))
}
