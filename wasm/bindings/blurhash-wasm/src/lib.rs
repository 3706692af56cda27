//! What `lib/blurhash` calls. Numbers arrive as `f64`, so that one out of range saturates and is
//! refused where an integer would wrap round. A refusal is thrown as a string: its code, a space, its message.

use std::io::{self, Write};

use blurhash::{Components, Decoder, Error, Size, Source};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "{ size: number; read(offset: number, into: Uint8Array): void }")]
    pub type Input;

    #[wasm_bindgen(method, getter, js_name = size)]
    fn byte_count(this: &Input) -> f64;

    #[wasm_bindgen(method)]
    fn read(this: &Input, offset: usize, into: &mut [u8]);

    /// The bytes are a view of our memory, valid only during the call.
    #[wasm_bindgen(typescript_type = "{ append(bytes: Uint8Array): void }")]
    pub type Output;

    #[wasm_bindgen(method)]
    fn append(this: &Output, bytes: &[u8]);
}

impl Source for Input {
    fn size(&self) -> usize {
        self.byte_count() as usize
    }

    fn read_at(&self, offset: usize, into: &mut [u8]) {
        self.read(offset, into);
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn refusal(error: Error) -> String {
    match error {
        Error::Invalid(message) => format!("INVALID_INPUT {message}"),
        Error::TooLarge(message) => format!("TOO_LARGE {message}"),
    }
}

fn size(width: f64, height: f64) -> Size {
    Size { width: width as usize, height: height as usize }
}

fn components(x: f64, y: f64) -> Result<Components, String> {
    Components::new(x as usize, y as usize).map_err(refusal)
}

#[wasm_bindgen(js_name = encodePixels)]
pub fn encode_pixels(
    pixels: &Input,
    width: f64,
    height: f64,
    channels: usize,
    x: f64,
    y: f64,
) -> Result<String, String> {
    blurhash::encode_pixels(pixels, size(width, height), channels, components(x, y)?).map_err(refusal)
}

/// `samples` has four bytes for each of `side × side` cells.
#[wasm_bindgen(js_name = encodeSamples)]
pub fn encode_samples(
    mut samples: Vec<u8>,
    side: usize,
    width: f64,
    height: f64,
    channels: usize,
    x: f64,
    y: f64,
) -> Result<String, String> {
    let samples = samples.as_chunks_mut().0;
    blurhash::encode_samples(samples, side, size(width, height), channels == 4, components(x, y)?).map_err(refusal)
}

/// Also writes the image's width and height to `size`.
#[wasm_bindgen(js_name = encodeImage)]
pub fn encode_image(file: &Input, x: f64, y: f64, size: &mut [u32], fast: bool) -> Result<String, String> {
    let encode = if fast { blurhash::encode_image_fast } else { blurhash::encode_image };
    let image = encode(file, components(x, y)?).map_err(refusal)?;
    size.copy_from_slice(&[image.size.width as u32, image.size.height as u32]);
    Ok(image.hash)
}

#[wasm_bindgen]
pub fn decode(hash: &str, width: f64, height: f64, punch: f64, png: bool, mut output: Output) -> Result<(), String> {
    let decoder = Decoder::new(hash, size(width, height), punch).map_err(refusal)?;
    let written = if png { decoder.write_png(&mut output) } else { decoder.write_rgb(&mut output) };
    written.expect("an Output takes every byte");
    Ok(())
}
