//! zune-jpeg streams a sequential file in strips, whatever its size. A progressive file has to be held
//! whole, and there zune-jpeg keeps either all pixels or a second copy of the coefficients too, which
//! is more than 96 MB at 12 megapixels. libjpeg-turbo-rs gives the coefficients alone.
//! Neither can skip a file's detail, so `blocks` reads the means of its blocks for the fast hash.

mod blocks;
mod entropy;
mod fence;

use std::io::{BufRead, BufReader, Seek};

use libjpeg_turbo_rs::common::quant_table::{QuantTable, ZIGZAG_ORDER};
use libjpeg_turbo_rs::decode::marker::{JpegMetadata, MarkerReader};
use libjpeg_turbo_rs::decode::{dequant::dequantize_block, idct::idct_8x8};
use zune_jpeg::zune_core::{colorspace::ColorSpace, options::DecoderOptions};
use zune_jpeg::{JpegDecoder, PlaneInfo, RawImcuRowStatus};

use self::fence::Fenced;
use super::canvas::{Canvas, Orientation, Pixel};
use super::{EncodedImage, MAX_SIDE, check_working_memory, checked_size, corrupt, cut_short};
use crate::cells::{Axis, CellEncoder};
use crate::encoder::multiply;
use crate::source::Stream;
use crate::{Components, Error, Result, Size, Source};

const BLOCK: usize = 8;
const END_OF_IMAGE: u8 = 0xd9;
const START_OF_SCAN: u8 = 0xda;

/// With a shorter side than this, blocks are too coarse a picture.
const FAST_FROM_SIDE: usize = 200;

/// Encoders write about ten. Each costs a pass over the image, however few bytes it has.
const MAX_SCANS: usize = 100;

/// What a file says before its first scan.
struct Header {
    size: Size,
    layouts: Vec<PlaneInfo>,
    colours: ColorSpace,
    orientation: Orientation,
    is_progressive: bool,
}

fn open(file: &dyn Source) -> Result<(Header, JpegDecoder<BufReader<Stream<'_>>>)> {
    // Stray bytes between headers are common and harmless. In the pixel data they mean damage.
    let options = DecoderOptions::default().set_max_width(MAX_SIDE).set_max_height(MAX_SIDE);
    let mut decoder = JpegDecoder::new_with_options(Stream::whole(file), options.set_strict_mode(false));
    decoder.decode_headers().map_err(|error| if error.is_recoverable_eof() { cut_short() } else { corrupt(error) })?;
    decoder.set_options(options.set_strict_mode(true));

    let info = decoder.info().ok_or_else(cut_short)?;
    let size = checked_size(info.width, info.height)?;
    let layouts = decoder.raw_output().layout().ok_or_else(cut_short)?[..usize::from(info.components)].to_vec();
    let colours = decoder.input_colorspace().ok_or_else(cut_short)?;
    if !matches!(layouts.len(), 1 | 3 | 4) {
        return Err(Error::Invalid(format!("it has {} colour channels", layouts.len())));
    }
    let orientation = decoder.exif().map(|data| Orientation::from_exif(data)).unwrap_or_default();
    Ok((Header { size, layouts, colours, orientation, is_progressive: info.sof.is_progressive() }, decoder))
}

pub fn draw(file: &dyn Source, components: Components) -> Result<Canvas> {
    let file = &Fenced::new(file);
    let (header, mut decoder) = open(file)?;
    let mut strip = Strip::new(header.size, &header.layouts, header.colours);
    let mut canvas = Canvas::new(header.size, components, header.orientation);
    if header.is_progressive {
        draw_progressive(file, &mut strip, &mut canvas)?;
    } else {
        draw_sequential(&mut decoder, &mut strip, &mut canvas)?;
    }
    Ok(canvas)
}

/// Hashes the means of a JPEG's blocks. Gives `None` for any file that is better left to the full decoders.
pub fn encode_blocks(file: &dyn Source, components: Components) -> Option<EncodedImage> {
    let (Header { size, layouts, colours, orientation, .. }, _) = open(file).ok()?;
    (size.width.min(size.height) >= FAST_FROM_SIDE).then_some(())?;
    let channels = blocks::read(&mut Stream::whole(file), size, layouts.len())?;
    let (widest, tallest) = blocks::unit(&channels);

    let axis =
        |pixels: usize, is_flipped| Axis { pixels, cells: pixels.div_ceil(BLOCK), cell_size: BLOCK as f64, is_flipped };
    let (across, down) = (axis(size.width, orientation.flip_x), axis(size.height, orientation.flip_y));
    let mut encoder = CellEncoder::new(across, down, orientation.stored(components));
    let (mut row, mut levels) = (vec![[0; 4]; across.cells], Vec::new());
    for y in 0..down.cells {
        for (index, channel) in channels.iter().enumerate() {
            levels.clear();
            levels.extend(channel.row(y * channel.down / tallest));
            let halvings = (widest / channel.across).ilog2();
            row.iter_mut().enumerate().for_each(|(x, pixel)| pixel[index] = levels[x >> halvings]);
        }
        to_rgba(&mut row, channels.len(), colours);
        encoder.add_row(y, &row);
    }
    Some(orientation.display(encoder.finish(), size, components))
}

fn draw_sequential(
    decoder: &mut JpegDecoder<impl BufRead + Seek>,
    strip: &mut Strip,
    canvas: &mut Canvas,
) -> Result<()> {
    let strides: Vec<_> = strip.planes.iter().map(|plane| plane.layout.stride).collect();
    let mut session = decoder.raw_output();
    while !strip.is_past_the_end() {
        let mut planes: Vec<_> = strip.planes.iter_mut().map(|plane| plane.samples.as_mut_slice()).collect();
        match session.decode_next_imcu_row(&mut planes, &strides).map_err(corrupt)? {
            RawImcuRowStatus::RowReady { rows_written } => {
                // A lone channel comes eight rows at a time, whatever its sampling factors say.
                let rows = if strip.planes.len() == 1 { rows_written[0] } else { strip.rows };
                strip.draw_and_advance(rows, canvas);
            }
            _ => return Err(cut_short()),
        }
    }
    Ok(())
}

fn draw_progressive(file: &dyn Source, strip: &mut Strip, canvas: &mut Canvas) -> Result<()> {
    // A block has 64 coefficients of two bytes, and the decoder notes one more byte about it.
    let blocks: u64 = strip.planes.iter().map(|plane| (plane.layout.byte_size / 64) as u64).sum();
    check_working_memory("progressive JPEG", strip.size, blocks * 129 + file.size() as u64)?;
    let mut bytes = vec![0; file.size()];
    file.read_at(0, &mut bytes);
    check_scans(&bytes)?;
    let image = libjpeg_turbo_rs::read_coefficients(&bytes).map_err(corrupt)?;

    while !strip.is_past_the_end() {
        let index = strip.top / strip.rows;
        for (plane, component) in strip.planes.iter_mut().zip(&image.components) {
            let values = image.quant_tables.get(usize::from(component.quant_table_index));
            let values = values.ok_or_else(|| corrupt("a quantization table is missing"))?;
            let table = QuantTable::from_zigzag(&ZIGZAG_ORDER.map(|natural| values[natural]));
            let stride = plane.layout.stride;
            let block_rows = component.blocks.chunks(component.blocks_x);
            let block_rows = block_rows.skip(index * plane.layout.vertical_sampling_factor);
            for (blocks, samples) in block_rows.zip(plane.samples.chunks_exact_mut(stride * BLOCK)) {
                for (block, left) in blocks.iter().zip((0..stride).step_by(BLOCK)) {
                    let block = idct_8x8(&dequantize_block(block, &table));
                    let block = block.map(|sample| (sample.clamp(-128, 127) + 128) as u8);
                    for (y, line) in block.chunks_exact(BLOCK).enumerate() {
                        samples[y * stride + left..][..BLOCK].copy_from_slice(line);
                    }
                }
            }
        }
        strip.draw_and_advance(strip.rows, canvas);
    }
    Ok(())
}

fn check_scans(bytes: &[u8]) -> Result<()> {
    let JpegMetadata { scans, frame, .. } = MarkerReader::new(bytes).read_markers().map_err(corrupt)?;
    if scans.len() > MAX_SCANS {
        return Err(Error::TooLarge(format!("A progressive JPEG may have at most {MAX_SCANS} scans")));
    }
    // A file may leave out detail, but a channel without its first scan has no colour at all.
    let begun = scans.iter().filter(|scan| scan.header.spec_start == 0).flat_map(|scan| &scan.header.components);
    let is_begun = |id| begun.clone().any(|component| component.component_id == id);
    if frame.components.iter().all(|component| is_begun(component.id)) { Ok(()) } else { Err(cut_short()) }
}

/// One channel's part of a strip, at the resolution at which it is stored.
struct Plane {
    layout: PlaneInfo,
    samples: Vec<u8>,
    /// For each column of the image, the column of `samples` that covers it.
    columns: Vec<u16>,
}

/// The rows that one row of a JPEG's coding units covers.
struct Strip {
    planes: Vec<Plane>,
    colours: ColorSpace,
    size: Size,
    top: usize,
    rows: usize,
}

impl Strip {
    fn new(size: Size, layouts: &[PlaneInfo], colours: ColorSpace) -> Self {
        let widest = layouts.iter().map(|layout| layout.horizontal_sampling_factor).fold(1, usize::max);
        let tallest = layouts.iter().map(|layout| layout.vertical_sampling_factor).fold(1, usize::max);
        let planes = layouts.iter().map(|&layout| Plane {
            layout,
            samples: vec![0; layout.stride * layout.vertical_sampling_factor * BLOCK],
            columns: (0..size.width).map(|x| (x * layout.horizontal_sampling_factor / widest) as u16).collect(),
        });
        Self { planes: planes.collect(), colours, size, top: 0, rows: tallest * BLOCK }
    }

    fn is_past_the_end(&self) -> bool {
        self.top >= self.size.height
    }

    fn draw_and_advance(&mut self, rows: usize, canvas: &mut Canvas) {
        for y in 0..rows.min(self.size.height - self.top) {
            canvas.draw_row(self.top + y, |row| {
                for (channel, Plane { layout, samples, columns }) in self.planes.iter().enumerate() {
                    let line = &samples[y * layout.vertical_sampling_factor * BLOCK / self.rows * layout.stride..];
                    row.iter_mut().zip(columns).for_each(|(pixel, &x)| pixel[channel] = line[usize::from(x)]);
                }
                to_rgba(row, self.planes.len(), self.colours);
            });
        }
        self.top += rows;
    }
}

fn to_rgba(row: &mut [Pixel], channels: usize, colours: ColorSpace) {
    match (channels, colours) {
        (1, _) => convert(row, |[grey, ..]| [grey, grey, grey, 255]),
        (3, ColorSpace::RGB) => convert(row, |[red, green, blue, _]| [red, green, blue, 255]),
        (3, _) => convert(row, from_ycbcr),
        (_, ColorSpace::CMYK) => convert(row, |pixel| darken(pixel, pixel[3])),
        _ => convert(row, |pixel| darken(from_ycbcr(pixel).map(|ink| 255 - ink), pixel[3])),
    }
}

fn convert(row: &mut [Pixel], convert_pixel: impl Fn(Pixel) -> Pixel) {
    row.iter_mut().for_each(|pixel| *pixel = convert_pixel(*pixel));
}

/// JFIF's full-range BT.601, in 16-bit fixed point. A pixel is one word here, so that loops vectorise.
fn from_ycbcr(pixel: Pixel) -> Pixel {
    let word = i32::from_le_bytes(pixel);
    let (luma, blue, red) = (word & 255, (word >> 8 & 255) - 128, (word >> 16 & 255) - 128);
    let channel = |chroma: i32| (luma + ((chroma + 32_768) >> 16)).clamp(0, 255);
    (channel(91_881 * red) | channel(-22_554 * blue - 46_802 * red) << 8 | channel(116_130 * blue) << 16 | 255 << 24)
        .to_le_bytes()
}

/// `(1 − C)(1 − K)` and so on. JPEG files store their inks inverted already.
fn darken([red, green, blue, _]: Pixel, black: u8) -> Pixel {
    [multiply(red, black), multiply(green, black), multiply(blue, black), 255]
}
