//! Sums an image into its components from one colour for each cell of a coarse grid.
//!
//! A cell weighs what all of its pixels weigh together. Hashing the cells as if they were the pixels of a
//! small image would shift the picture by half a cell, because a pixel's weight is taken at its corner.

use std::f64::consts::PI;

use wide::f32x4;

use crate::encoder::{LANES, LINEAR, blend_onto_white};
use crate::hash::{self, Colour, MAX_COMPONENTS};
use crate::{Components, Error, Result, Size};

const GROUPS: usize = MAX_COMPONENTS.div_ceil(LANES);

/// One side of an image, cut into cells. The last cell may be narrower.
#[derive(Clone, Copy)]
pub struct Axis {
    pub pixels: usize,
    pub cells: usize,
    /// In pixels.
    pub cell_size: f64,
    /// Whether the first cell is displayed last.
    pub is_flipped: bool,
}

impl Axis {
    /// For each cell, each wave's sum over the cell's pixels, divided by the count of all pixels.
    ///
    /// The sum of `cos(nθx)` for all `x` below `e` is `sin(nθ(e − ½)) / (2 sin(nθ/2))` and a constant.
    /// The side must have more than four pixels, or that divides by zero.
    fn weights(self, waves: usize) -> Vec<[f32x4; GROUPS]> {
        let length = self.pixels as f64;
        let turn = |pixels: f64| (PI * pixels / length).sin_cos();
        let sines = |(sin, cos): (f64, f64)| {
            let mut sines = [0.0; MAX_COMPONENTS];
            sines[1] = sin;
            for n in 2..waves {
                sines[n] = 2.0 * cos * sines[n - 1] - sines[n - 2];
            }
            sines
        };
        let half = turn(0.5);
        let direction = if self.is_flipped { -1.0 } else { 1.0 };
        let scales = sines(half).map(|sine| direction / (2.0 * sine * length));
        // The angles of the near and the far edge of the image.
        let (mut angle, last) = ((-direction * half.0, direction * half.1), (direction * half.0, -direction * half.1));
        let step = turn(direction * self.cell_size);

        let mut before = sines(angle);
        let weigh = |cell: usize| {
            let (sin, cos) = angle;
            angle =
                if cell + 1 == self.cells { last } else { (sin * step.1 + cos * step.0, cos * step.1 - sin * step.0) };
            let after = sines(angle);
            let mut weights = [[0.0; LANES]; GROUPS];
            weights[0][0] = (self.cell_size.min(length - cell as f64 * self.cell_size) / length) as f32;
            for n in 1..waves {
                weights[n / LANES][n % LANES] = ((after[n] - before[n]) * scales[n]) as f32;
            }
            before = after;
            weights.map(f32x4::from_array)
        };
        (0..self.cells).map(weigh).collect()
    }
}

pub struct CellEncoder {
    components: Components,
    across: Vec<[f32x4; GROUPS]>,
    down: Vec<[f32x4; GROUPS]>,
    /// By group of horizontal waves, vertical wave and channel.
    sums: [[[f32x4; 3]; MAX_COMPONENTS]; GROUPS],
}

impl CellEncoder {
    pub fn new(across: Axis, down: Axis, components: Components) -> Self {
        let (across, down) = (across.weights(components.x), down.weights(components.y));
        Self { components, across, down, sums: Default::default() }
    }

    /// Adds the first three channels of a row of cells.
    pub fn add_row(&mut self, y: usize, row: &[[u8; 4]]) {
        let linear = &LINEAR[0];
        for (group, sums) in self.sums.iter_mut().enumerate().take(self.components.x.div_ceil(LANES)) {
            let mut totals = [f32x4::ZERO; 3];
            for (colour, weights) in row.iter().zip(&self.across) {
                for (total, &byte) in totals.iter_mut().zip(colour) {
                    *total += linear[usize::from(byte)] * weights[group];
                }
            }
            for (j, sums) in sums.iter_mut().enumerate().take(self.components.y) {
                let weight = f32x4::splat(self.down[y][j / LANES].as_array()[j % LANES]);
                sums.iter_mut().zip(totals).for_each(|(sum, total)| *sum += total * weight);
            }
        }
    }

    /// The components, row by row.
    pub fn finish(&self) -> Vec<Colour> {
        let Components { x, y } = self.components;
        let term = |n: usize| {
            let (i, j) = (n % x, n / x);
            self.sums[i / LANES][j].map(|lanes| f64::from(lanes.as_array()[i % LANES]) * if n == 0 { 1.0 } else { 2.0 })
        };
        (0..x * y).map(term).collect()
    }
}

/// Hashes an image of `size` from one pixel of each of `side × side` equal cells. Without `has_alpha`,
/// the fourth channel is ignored.
pub fn encode_samples(
    samples: &mut [[u8; 4]],
    side: usize,
    size: Size,
    has_alpha: bool,
    components: Components,
) -> Result<String> {
    size.check_for_pixels()?;
    if samples.len() != side * side || !(MAX_COMPONENTS..=size.width.min(size.height)).contains(&side) {
        return Err(Error::Invalid("The samples do not fit the image".into()));
    }
    if has_alpha {
        blend_onto_white(samples);
    }
    let axis = |pixels| Axis { pixels, cells: side, cell_size: pixels as f64 / side as f64, is_flipped: false };
    let mut encoder = CellEncoder::new(axis(size.width), axis(size.height), components);
    samples.chunks_exact(side).enumerate().for_each(|(y, row)| encoder.add_row(y, row));
    Ok(hash::write(components, &encoder.finish()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_weighs_what_its_pixels_weigh() {
        for (pixels, cell_size, is_flipped) in [(64, 8, false), (61, 8, false), (61, 8, true), (4033, 16, true)] {
            let axis = Axis { pixels, cells: pixels.div_ceil(cell_size), cell_size: cell_size as f64, is_flipped };
            for (cell, weights) in axis.weights(MAX_COMPONENTS).iter().enumerate() {
                for n in 0..MAX_COMPONENTS {
                    let stored = cell * cell_size..pixels.min((cell + 1) * cell_size);
                    let displayed = stored.map(|x| if is_flipped { pixels - 1 - x } else { x });
                    let plain = displayed.map(|x| crate::waves(x, pixels)[n]).sum::<f64>() / pixels as f64;
                    assert!((f64::from(weights[n / LANES].as_array()[n % LANES]) - plain).abs() < 1e-7);
                }
            }
        }
    }
}
