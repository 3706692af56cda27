//! Reads only the mean of each 8 × 8 block of a JPEG, which is its DC coefficient.
//!
//! It gives up on anything unusual or damaged, and the full decoder then reads the file or names its fault.
//! Memory is two bytes for each block. Every block takes at least a bit of the file, so time is linear in the file.

use std::io::BufRead;

use super::entropy::{Bits, Codes, Strides, after_padding};
use super::{BLOCK, END_OF_IMAGE, MAX_SCANS, START_OF_SCAN};
use crate::Size;

const PROGRESSIVE_FRAME: u8 = 0xc2;
const HUFFMAN_TABLES: u8 = 0xc4;
const FIRST_RESTART: u8 = 0xd0;
const QUANTIZATION_TABLES: u8 = 0xdb;
const RESTART_INTERVAL: u8 = 0xdd;

/// Encoders write at most a few for each scan, and each costs far more to prepare than to write.
const MAX_TABLES: usize = 4 * MAX_SCANS;

/// The blocks of one colour channel.
#[derive(Default)]
pub struct Channel {
    id: u8,
    /// Blocks across and down in a coding unit.
    pub across: usize,
    pub down: usize,
    /// Blocks in a row, with those that pad the last coding unit.
    stride: usize,
    coefficients: Vec<i16>,
    table: usize,
    /// What one step of a coefficient is worth, in eighths of a level. It is 0 before the channel's first scan.
    step: i32,
    /// How many low bits of each coefficient no scan has given yet.
    missing_bits: u8,
}

impl Channel {
    /// The mean levels of a row of blocks.
    pub fn row(&self, y: usize) -> impl Iterator<Item = u8> {
        // In sixteenths of a level: the middle of what the missing bits could add, the level shift, and rounding.
        let (step, offset) = (2 * self.step, ((1 << self.missing_bits) - 1) * self.step + 128 * 16 + 8);
        let level = move |&value: &i16| ((i32::from(value) * step + offset) >> 4).clamp(0, 255) as u8;
        self.coefficients[y * self.stride..][..self.stride].iter().map(level)
    }
}

#[derive(Default)]
struct Reader {
    channels: Vec<Channel>,
    is_progressive: bool,
    steps: [u16; 4],
    dc_codes: [Option<Codes>; 4],
    ac_codes: [Option<Strides>; 4],
    restart_interval: usize,
    tables: usize,
}

/// The most blocks across and down that a channel has in a coding unit.
pub fn unit(channels: &[Channel]) -> (usize, usize) {
    channels.iter().fold((1, 1), |(across, down), channel| (across.max(channel.across), down.max(channel.down)))
}

/// Reads a file whose headers gave this size and this count of channels.
pub fn read(stream: &mut impl BufRead, size: Size, channels: usize) -> Option<Vec<Channel>> {
    let (mut reader, mut bits, mut scans) = (Reader::default(), Bits::new(), 0);
    let (mut segment, mut next) = (Vec::new(), None);
    loop {
        let marker = next.take().or_else(|| next_marker(stream))?;
        match marker {
            END_OF_IMAGE => break,
            // These have no segment.
            0x01 | 0xd0..=0xd8 => continue,
            _ => {}
        }
        let mut length = [0; 2];
        stream.read_exact(&mut length).ok()?;
        segment.resize(u16::from_be_bytes(length).checked_sub(2)?.into(), 0);
        stream.read_exact(&mut segment).ok()?;
        match marker {
            0xc0..=PROGRESSIVE_FRAME => {
                reader.is_progressive = marker == PROGRESSIVE_FRAME;
                reader.read_frame(&segment, size, channels)?;
            }
            HUFFMAN_TABLES => reader.read_codes(&segment)?,
            QUANTIZATION_TABLES => reader.read_steps(&segment)?,
            RESTART_INTERVAL => reader.restart_interval = u16::from_be_bytes(*segment.first_chunk()?).into(),
            START_OF_SCAN if scans == MAX_SCANS => return None,
            START_OF_SCAN => {
                scans += 1;
                next = Some(reader.read_scan(&segment, size, &mut bits, stream)?);
            }
            _ => {}
        }
    }
    Some(reader.channels).filter(|all| !all.is_empty() && all.iter().all(|channel| channel.step > 0))
}

fn next_marker(stream: &mut impl BufRead) -> Option<u8> {
    loop {
        stream.skip_until(0xff).ok()?;
        match after_padding(stream)? {
            0 => {}
            marker => return Some(marker),
        }
    }
}

fn nibbles(byte: u8) -> (usize, usize) {
    (usize::from(byte >> 4), usize::from(byte & 15))
}

/// One block of a coding unit.
struct Part<'a> {
    channel: usize,
    /// Where it lies among its channel's blocks in the first unit, and how far on in the next unit and the next row.
    offset: usize,
    unit_step: usize,
    row_step: usize,
    dc_codes: Option<&'a Codes>,
    ac_codes: Option<&'a Strides>,
}

impl Reader {
    fn read_frame(&mut self, segment: &[u8], size: Size, channels: usize) -> Option<()> {
        let entries = segment.get(6..)?.as_chunks::<3>().0;
        if !self.channels.is_empty() || segment[0] != 8 || entries.len() != channels {
            return None;
        }
        for &[id, factors, table] in entries {
            // A lone channel's blocks are never grouped, whatever its sampling factors say.
            let (across, down) = if entries.len() == 1 { (1, 1) } else { nibbles(factors) };
            [across, down].iter().all(|factor| matches!(factor, 1 | 2 | 4)).then_some(())?;
            self.channels.push(Channel { id, across, down, table: table.into(), ..Channel::default() });
        }
        let (across, down) = unit(&self.channels);
        for channel in &mut self.channels {
            channel.stride = size.width.div_ceil(across * BLOCK) * channel.across;
            channel.coefficients = vec![0; channel.stride * size.height.div_ceil(down * BLOCK) * channel.down];
        }
        Some(())
    }

    fn read_codes(&mut self, mut segment: &[u8]) -> Option<()> {
        while let Some((&name, rest)) = segment.split_first() {
            let (counts, rest) = rest.split_first_chunk()?;
            let symbols;
            (symbols, segment) = rest.split_at_checked(counts.iter().map(|&count| usize::from(count)).sum())?;
            self.tables += 1;
            (self.tables <= MAX_TABLES).then_some(())?;
            match nibbles(name) {
                (0, slot) => *self.dc_codes.get_mut(slot)? = Codes::new(counts, symbols),
                _ if self.is_progressive => {}
                (_, slot) => *self.ac_codes.get_mut(slot)? = Codes::new(counts, symbols).and_then(Strides::new),
            }
        }
        Some(())
    }

    fn read_steps(&mut self, mut segment: &[u8]) -> Option<()> {
        while let Some((&name, rest)) = segment.split_first() {
            let (is_wide, slot) = nibbles(name);
            let values;
            (values, segment) = rest.split_at_checked(if is_wide == 0 { 64 } else { 128 })?;
            *self.steps.get_mut(slot)? =
                if is_wide == 0 { values[0].into() } else { u16::from_be_bytes([values[0], values[1]]) };
        }
        Some(())
    }

    /// Reads a scan with this header, and gives the marker after it.
    fn read_scan(&mut self, header: &[u8], size: Size, bits: &mut Bits, stream: &mut impl BufRead) -> Option<u8> {
        let (entries, &[first_coefficient, _, precision]) = header.get(1..)?.split_last_chunk()?;
        let entries = entries.as_chunks::<2>().0;
        if self.is_progressive && first_coefficient > 0 {
            return next_marker(stream);
        }
        let (known_to, shift) = if self.is_progressive { nibbles(precision) } else { (0, 0) };
        (shift <= 13 && (1..=self.channels.len()).contains(&entries.len())).then_some(())?;

        let (widest, tallest) = unit(&self.channels);
        let (mut columns, mut rows) = (size.width.div_ceil(widest * BLOCK), size.height.div_ceil(tallest * BLOCK));
        let mut parts = Vec::new();
        for &[id, tables] in entries {
            let (index, channel) = self.channels.iter_mut().enumerate().find(|(_, channel)| channel.id == id)?;
            // The limit keeps the sums of `Channel::row` within 32 bits.
            channel.step = i32::from(*self.steps.get(channel.table).filter(|&&step| step < 1 << 14)?);
            channel.missing_bits = shift as u8;
            let (mut across, mut down) = (channel.across, channel.down);
            if entries.len() == 1 {
                columns = (size.width * across).div_ceil(widest * BLOCK);
                rows = (size.height * down).div_ceil(tallest * BLOCK);
                (across, down) = (1, 1);
            }
            let (dc, ac) = nibbles(tables);
            let dc_codes = if known_to == 0 { Some(self.dc_codes.get(dc)?.as_ref()?) } else { None };
            let ac_codes = if self.is_progressive { None } else { Some(self.ac_codes.get(ac)?.as_ref()?) };
            parts.extend((0..across * down).map(|block| Part {
                channel: index,
                offset: block / across * channel.stride + block % across,
                unit_step: across,
                row_step: down * channel.stride,
                dc_codes,
                ac_codes,
            }));
        }

        let interval = if self.restart_interval == 0 { usize::MAX } else { self.restart_interval };
        let (mut previous, mut until_restart, mut restarts) = ([0i16; 4], interval, 0);
        for row in 0..rows {
            for column in 0..columns {
                if until_restart == 0 {
                    (bits.finish(stream)? == FIRST_RESTART + restarts).then_some(())?;
                    (previous, until_restart, restarts) = ([0; 4], interval, (restarts + 1) % 8);
                }
                until_restart -= 1;
                for part in &parts {
                    bits.prepare(stream)?;
                    let at = part.offset + row * part.row_step + column * part.unit_step;
                    let coefficient = self.channels[part.channel].coefficients.get_mut(at)?;
                    if let Some(codes) = part.dc_codes {
                        let value = &mut previous[part.channel % 4];
                        *value = value.wrapping_add(bits.difference(codes)?);
                        *coefficient = *value << shift;
                    } else {
                        *coefficient |= i16::from(bits.bit()) << shift;
                    }
                    if let Some(strides) = part.ac_codes {
                        bits.skip_details(strides)?;
                    }
                }
            }
        }
        bits.finish(stream)
    }
}

#[cfg(test)]
mod tests {
    use libjpeg_turbo_rs::{Encoder, PixelFormat, Subsampling::*, read_coefficients};
    use proptest::{collection::vec, prelude::*, sample::Index, sample::select, test_runner::RngSeed};

    use super::*;

    /// Noise of any strength, so that blocks run from empty to full, in each way that a JPEG can be laid out.
    fn file() -> impl Strategy<Value = (Size, usize, Vec<u8>)> {
        let picture = (1..90usize, 1..90usize, select(&[1, 3]), 0..8u32, any::<u32>());
        let layout = (select(&[S444, S422, S420, S440, S411]), any::<[bool; 2]>(), select(&[0, 0, 1, 5]));
        (picture, layout, prop_oneof![1..=100u8, Just(100)]).prop_map(|(picture, layout, quality)| {
            let (width, height, channels, calm, mut state) = picture;
            let (subsampling, [is_progressive, is_optimized], restart) = layout;
            let noise = |at: usize| {
                state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                ((state >> 24 >> calm) as usize + at / 50) as u8
            };
            let pixels: Vec<u8> = (0..width * height * channels).map(noise).collect();
            let format = if channels == 1 { PixelFormat::Grayscale } else { PixelFormat::Rgb };
            let encoder = Encoder::new(&pixels, width, height, format).quality(quality).subsampling(subsampling);
            let encoder = encoder.progressive(is_progressive).optimize_huffman(is_optimized).restart_blocks(restart);
            (Size { width, height }, channels, encoder.encode().expect("the settings are valid"))
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3421), failure_persistence: None, ..Default::default() })]

        #[test]
        fn reads_the_dc_coefficients_that_a_full_decoder_reads((size, count, file) in file(), buffer in 1..100usize) {
            let mut stream = std::io::BufReader::with_capacity(buffer, &file[..]);
            let channels = read(&mut stream, size, count).expect("the file is whole");
            let (widest, tallest) = unit(&channels);
            for (channel, plain) in channels.iter().zip(read_coefficients(&file)?.components) {
                for y in 0..(size.height * channel.down).div_ceil(tallest * BLOCK) {
                    for x in 0..(size.width * channel.across).div_ceil(widest * BLOCK) {
                        prop_assert_eq!(channel.coefficients[y * channel.stride + x], plain.blocks[y * plain.blocks_x + x][0]);
                    }
                }
            }
        }

        #[test]
        fn gives_up_on_a_cut_file((size, count, file) in file(), cut: Index) {
            prop_assert!(read(&mut &file[..cut.index(file.len())], size, count).is_none());
        }

        /// Half of the damage goes to the headers. `PROPTEST_CASES` makes a longer run of it.
        #[test]
        fn survives_any_damage((size, count, file) in file(), all in vec(vec(any::<(Index, bool, u8)>(), 1..5), 20)) {
            for damage in all {
                let mut file = file.clone();
                for (at, in_headers, byte) in damage {
                    let at = at.index(if in_headers { file.len().min(700) } else { file.len() });
                    file[at] = byte;
                }
                for channel in read(&mut &file[..], size, count).unwrap_or_default() {
                    prop_assert_eq!(channel.row(0).count(), channel.stride);
                }
            }
        }
    }
}
