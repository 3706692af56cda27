//! Sums an image into its cosine components, a row at a time and in any order of rows.
//!
//! The basis is separable, so a row is first reduced to one colour for each horizontal wave, and only
//! those meet the vertical waves. A vector's four lanes hold four horizontal waves. Columns `x` and
//! `width − x` have the same weights but for the sign of the odd waves, so they share a multiplication,
//! and the table that makes a byte linear supplies that sign too.

use std::iter::once;
use std::sync::LazyLock;

use seq_macro::seq;
use wide::f32x4;

use crate::hash::{self, Colour, MAX_COMPONENTS};
use crate::{BAND_BYTES, Components, Error, Result, Size, Source, srgb_to_linear, waves};

pub const LANES: usize = 4;

/// How many pairs of columns are summed without a loop.
const BLOCK: usize = 14;

/// Sums move from `f32` to `f64` after this many blocks, before rounding errors add up.
const RUN: usize = 10;

/// Each byte's linear value in all lanes, and the same with the odd lanes negated.
type LinearTables = [[f32x4; 256]; 2];

pub static LINEAR: LazyLock<LinearTables> = LazyLock::new(|| {
    [1.0, -1.0].map(|odd| {
        std::array::from_fn(|byte| f32x4::from_array([1.0, odd, 1.0, odd]) * srgb_to_linear(byte as u8) as f32)
    })
});

/// Hashes bare RGB (3 `channels`) or RGBA (4) pixels. Transparency blends onto white.
pub fn encode_pixels(pixels: &dyn Source, size: Size, channels: usize, components: Components) -> Result<String> {
    size.check_for_pixels()?;
    let Size { width, height } = size;
    let row_bytes = width * channels;
    if pixels.size() != row_bytes * height {
        let (expected, actual) = (row_bytes * height, pixels.size());
        return Err(Error::Invalid(format!(
            "{width} × {height} pixels of {channels} channels take {expected} bytes, not {actual}"
        )));
    }

    let mut encoder = Encoder::new(size, components);
    let band_rows = (BAND_BYTES / row_bytes).clamp(1, height);
    let mut buffer = vec![0; band_rows * row_bytes];
    for top in (0..height).step_by(band_rows) {
        let band = &mut buffer[..band_rows.min(height - top) * row_bytes];
        pixels.read_at(top * row_bytes, band);
        for (y, row) in (top..).zip(band.chunks_exact_mut(row_bytes)) {
            if channels == 4 {
                blend_onto_white(row.as_chunks_mut().0);
                encoder.add_row::<4>(y, row.as_chunks().0);
            } else {
                encoder.add_row::<3>(y, row.as_chunks().0);
            }
        }
    }
    Ok(hash::write(components, &encoder.finish()))
}

/// Blends in sRGB bytes, as a browser does.
pub fn blend_onto_white(row: &mut [[u8; 4]]) {
    if row.iter().fold(u32::MAX, |all, pixel| all & u32::from_le_bytes(*pixel)) >> 24 == 255 {
        return;
    }
    for [red, green, blue, alpha] in row {
        for channel in [red, green, blue] {
            *channel = 255 - multiply(255 - *channel, *alpha);
        }
    }
}

/// The rounded product of two bytes that stand for 0 to 1.
pub fn multiply(a: u8, b: u8) -> u8 {
    ((u32::from(a) * u32::from(b) + 127) / 255) as u8
}

pub struct Encoder {
    size: Size,
    components: Components,
    /// For each group of four horizontal waves, their values up to a block past the middle column.
    weights: Vec<Vec<f32x4>>,
    /// By group, vertical wave, channel and lane.
    sums: Vec<[[[f64; LANES]; 3]; MAX_COMPONENTS]>,
}

impl Encoder {
    pub fn new(size: Size, components: Components) -> Self {
        let mut weights = vec![Vec::new(); components.x.div_ceil(LANES)];
        for x in 0..size.width.min(size.width / 2 + 1 + BLOCK) {
            let waves = waves(x, size.width);
            for (group, weights) in weights.iter_mut().enumerate() {
                let wave = |lane| waves.get(group * LANES + lane).map_or(0.0, |&wave| wave as f32);
                weights.push(f32x4::from_array(std::array::from_fn(wave)));
            }
        }
        Self { size, components, sums: vec![Default::default(); weights.len()], weights }
    }

    /// Adds the first three channels of a whole row.
    pub fn add_row<const CHANNELS: usize>(&mut self, y: usize, row: &[[u8; CHANNELS]]) {
        let linear = &*LINEAR;
        let vertical = &waves(y, self.size.height)[..self.components.y];
        // The first column has no mirror image. What whole blocks leave over is in the middle.
        let paired = (row.len() - 1) / 2 / BLOCK * BLOCK;
        let left = row[1..][..paired].as_chunks().0;
        let right = row[row.len() - paired..].as_chunks().0;

        for (weights, sums) in self.weights.iter().zip(&mut self.sums) {
            let mut run = [f32x4::ZERO; 3];
            for x in once(0).chain(paired + 1..row.len() - paired) {
                for (sum, &byte) in run.iter_mut().zip(&row[x]) {
                    *sum += linear[0][usize::from(byte)] * weights[x];
                }
            }
            let mut totals = run.map(|run| run.to_array().map(f64::from));
            let weights = weights[1..].as_chunks().0;
            for ((left, right), weights) in left.chunks(RUN).zip(right.rchunks(RUN)).zip(weights.chunks(RUN)) {
                let mut run = [f32x4::ZERO; 3];
                for ((left, right), weights) in left.iter().zip(right.iter().rev()).zip(weights) {
                    add_block(&mut run, left, right, weights, linear);
                }
                for (total, run) in totals.iter_mut().zip(run) {
                    total.iter_mut().zip(run.to_array()).for_each(|(total, run)| *total += f64::from(run));
                }
            }
            for (sums, wave) in sums.iter_mut().zip(vertical) {
                for (sum, total) in sums.as_flattened_mut().iter_mut().zip(totals.as_flattened()) {
                    *sum += total * wave;
                }
            }
        }
    }

    /// The components, row by row.
    pub fn finish(&self) -> Vec<Colour> {
        let area = self.size.width as f64 * self.size.height as f64;
        let Components { x, y } = self.components;
        let term = |n: usize| {
            let (i, j) = (n % x, n / x);
            self.sums[i / LANES][j].map(|lanes| lanes[i % LANES] * if n == 0 { 1.0 } else { 2.0 } / area)
        };
        (0..x * y).map(term).collect()
    }
}

/// Kept out of line, because only then do all its addresses compile to constant offsets.
#[inline(never)]
fn add_block<const CHANNELS: usize>(
    run: &mut [f32x4; 3],
    left: &[[u8; CHANNELS]; BLOCK],
    right: &[[u8; CHANNELS]; BLOCK],
    weights: &[f32x4; BLOCK],
    [plain, mirrored]: &LinearTables,
) {
    seq!(X in 0..14 {
        let x = X;
        for (channel, sum) in run.iter_mut().enumerate() {
            let (left, right) = (left[x][channel], right[BLOCK - 1 - x][channel]);
            *sum += (plain[usize::from(left)] + mirrored[usize::from(right)]) * weights[x];
            if x % 2 == 1 {
                // SAFETY: the pointer comes from a reference. Without a store that it may not drop, the
                // compiler puts all the loads first, and they spill out of the registers.
                unsafe { std::ptr::from_mut(sum).write_volatile(*sum) };
            }
        }
    });
}
