//! Reads the Huffman-coded data of a JPEG's scan (ITU T.81, annexes C and F) for its DC coefficients alone.
//!
//! The other 63 coefficients of a block have no length in front of them, so they must be walked past.
//! Their values are never worked out, which lets one look-up step over several of them.

use std::io::BufRead;

use wide::u8x16;

/// How many bits a look-up takes in.
const PEEK: u32 = 12;
const LONGEST_CODE: u32 = 16;
const COEFFICIENTS: u32 = 64;

/// The most bits that one look-up may step over. Two such steps leave `PEEK` of the 57 bits of a read.
const MAX_STEP_BITS: u32 = 22;

/// A Huffman table.
pub struct Codes {
    /// By the next `PEEK` bits: the length of their first code and its symbol, or zeros if that is longer.
    short: Box<[[u8; 2]; 1 << PEEK]>,
    /// The longer codes in order: the first 16 bits that are past the code, its length and its symbol.
    long: Vec<(u32, u8, u8)>,
}

impl Codes {
    /// `counts` says how many of the `symbols` have a code of each length.
    pub fn new(counts: &[u8; LONGEST_CODE as usize], symbols: &[u8]) -> Option<Self> {
        let mut codes = Self { short: vec![[0; 2]; 1 << PEEK].try_into().ok()?, long: Vec::new() };
        let lengths = (1u8..).zip(counts).flat_map(|(length, &count)| std::iter::repeat_n(length, count.into()));
        let mut start = 0;
        for (length, &symbol) in lengths.zip(symbols) {
            let end = start + (1 << (LONGEST_CODE - u32::from(length)));
            if end > 1 << LONGEST_CODE {
                return None;
            } else if u32::from(length) <= PEEK {
                let [from, to] = [start, end].map(|bits| (bits >> (LONGEST_CODE - PEEK)) as usize);
                codes.short[from..to].fill([length, symbol]);
            } else {
                codes.long.push((end, length, symbol));
            }
            start = end;
        }
        Some(codes)
    }

    /// The length and the symbol of the code that `bits` begin with.
    #[inline(always)]
    fn first(&self, bits: u64) -> Option<(u32, u32)> {
        let [length, symbol] = match self.short[(bits >> (64 - PEEK)) as usize] {
            [0, _] => self.first_long((bits >> (64 - LONGEST_CODE)) as u32)?,
            found => found,
        };
        Some((length.into(), symbol.into()))
    }

    #[cold]
    fn first_long(&self, bits: u32) -> Option<[u8; 2]> {
        let &(_, length, symbol) = self.long.get(self.long.partition_point(|&(end, ..)| end <= bits))?;
        Some([length, symbol])
    }

    /// The bits of the AC coefficient that `bits` begin with, and how far it moves on in its block.
    #[inline(always)]
    fn first_step(&self, bits: u64) -> Option<(u32, u32)> {
        let (length, symbol) = self.first(bits)?;
        let (zeros, size) = (symbol >> 4, symbol & 15);
        Some((length + size, if size == 0 && zeros < 15 { COEFFICIENTS } else { zeros + 1 }))
    }
}

/// One or more AC coefficients.
#[derive(Clone, Copy)]
#[repr(align(4))]
struct Stride {
    bits: u8,
    advance: u8,
    /// From this place in a block on, the block would be full before the stride's last code.
    limit: u8,
}

/// A table of AC codes, prepared for walking past them.
pub struct Strides {
    codes: Codes,
    strides: Box<[Stride; 1 << PEEK]>,
}

impl Strides {
    pub fn new(codes: Codes) -> Option<Self> {
        let stride = |start: u64| {
            let (mut bits, mut advance, mut limit) = (0, 0, 0);
            while advance < COEFFICIENTS && bits < PEEK {
                let rest = start << (64 - PEEK) << bits;
                let length = u32::from(codes.short[(rest >> (64 - PEEK)) as usize][0]);
                let is_known = length > 0 && bits + length <= PEEK;
                let step = is_known.then(|| codes.first_step(rest)).flatten();
                let Some(step) = step.filter(|step| bits + step.0 <= MAX_STEP_BITS) else { break };
                (bits, advance, limit) = (bits + step.0, advance + step.1, COEFFICIENTS - advance);
            }
            Stride { bits: bits as u8, advance: advance as u8, limit: limit as u8 }
        };
        let strides = (0..1 << PEEK).map(stride).collect::<Vec<_>>().try_into().ok()?;
        Some(Self { codes, strides })
    }
}

const WINDOW: usize = 8192;

/// More than a block can take, at 31 bits for each coefficient.
const BLOCK_BYTES: usize = 264;

/// The data between two markers, without its stuffed zeros. Past its end come bits that mean nothing.
pub struct Bits {
    /// Filled from the top down. WASM has no big-endian load, and so a little-endian one has the bits in order.
    window: Box<[u8; WINDOW + 16]>,
    /// In bytes.
    filled: usize,
    /// In bits.
    taken: usize,
    /// The marker that ends the data, once it has been read.
    marker: Option<u8>,
}

impl Bits {
    pub fn new() -> Self {
        Self { window: Box::new([0; WINDOW + 16]), filled: 0, taken: 0, marker: None }
    }

    /// Makes sure that a whole block is at hand. Fails if the last one ran past the end of the data.
    #[inline(always)]
    pub fn prepare(&mut self, stream: &mut impl BufRead) -> Option<()> {
        if self.taken / 8 + BLOCK_BYTES > self.filled {
            (self.taken <= 8 * self.filled).then_some(())?;
            if self.marker.is_none() {
                self.refill(stream)?;
            }
        }
        Some(())
    }

    /// Gives the marker that ends the data, if all of the data and no more was read, and starts afresh after it.
    pub fn finish(&mut self, stream: &mut impl BufRead) -> Option<u8> {
        self.prepare(stream)?;
        let is_whole = self.taken.div_ceil(8) == self.filled;
        (self.filled, self.taken) = (0, 0);
        self.marker.take().filter(|_| is_whole)
    }

    #[inline(never)]
    fn refill(&mut self, stream: &mut impl BufRead) -> Option<()> {
        const TOP: usize = WINDOW + 8;
        let done = self.taken / 8;
        self.window.copy_within(TOP - self.filled..TOP - done, TOP - self.filled + done);
        let mut filled = self.filled - done;
        while self.marker.is_none() && filled < WINDOW - 32 {
            let (bytes, mut read) = (stream.fill_buf().ok()?, 0);
            while let Some(&part) = bytes[read..].first_chunk::<16>().filter(|_| filled < WINDOW - 32) {
                let plain = (u8x16::from(part).simd_eq(u8x16::splat(0xff)).to_bitmask() | 1 << 16).trailing_zeros();
                let backwards = u8x16::from(part).shuffle(u8x16::from(std::array::from_fn(|at| 15 - at as u8)));
                self.window[TOP - filled - 16..][..16].copy_from_slice(backwards.as_array());
                if plain < 16 {
                    (read, filled) = (read + plain as usize, filled + plain as usize);
                    break;
                }
                (read, filled) = (read + 16, filled + 16);
            }
            stream.consume(read);
            let byte = next_byte(stream)?;
            match if byte == 0xff { after_padding(stream)? } else { 0 } {
                0 => {
                    filled += 1;
                    self.window[TOP - filled] = byte;
                }
                marker => self.marker = Some(marker),
            }
        }
        (self.filled, self.taken) = (filled, self.taken % 8);
        Some(())
    }

    /// At least 57 bits from `position` on.
    #[inline(always)]
    fn peek(&self, position: usize) -> u64 {
        let bytes = self.window[WINDOW - position / 8 % WINDOW..].first_chunk().expect("the window has spare bytes");
        u64::from_le_bytes(*bytes) << (position % 8)
    }

    pub fn bit(&mut self) -> bool {
        self.taken += 1;
        self.peek(self.taken - 1) >> 63 == 1
    }

    /// The difference between a block's DC coefficient and the one before.
    #[inline(always)]
    pub fn difference(&mut self, codes: &Codes) -> Option<i16> {
        let bits = self.peek(self.taken);
        let (length, size) = codes.first(bits).filter(|&(_, size)| size <= 11)?;
        self.taken += (length + size) as usize;
        let value = (bits << length >> 1 >> (63 - size)) as i32;
        // Those that begin with a zero stand for the negative numbers.
        let is_negative = i32::from(2 * value < 1 << size);
        Some((value - is_negative * ((1 << size) - 1)) as i16)
    }

    /// Walks past the rest of a block.
    #[inline(always)]
    pub fn skip_details(&mut self, Strides { codes, strides }: &Strides) -> Option<()> {
        let (mut position, mut place) = (self.taken, 1);
        'block: loop {
            let mut bits = self.peek(position);
            for _ in 0..3 {
                let stride = &strides[(bits >> (64 - PEEK)) as usize];
                if place >= u32::from(stride.limit) {
                    let (length, advance) = codes.first_step(self.peek(position))?;
                    (position, place) = (position + length as usize, place + advance);
                    if place >= COEFFICIENTS {
                        break 'block;
                    }
                    continue 'block;
                }
                bits <<= stride.bits % 64;
                (position, place) = (position + usize::from(stride.bits), place + u32::from(stride.advance));
                if place >= COEFFICIENTS {
                    break 'block;
                }
            }
        }
        self.taken = position;
        Some(())
    }
}

#[inline(always)]
fn next_byte(stream: &mut impl BufRead) -> Option<u8> {
    let byte = *stream.fill_buf().ok()?.first()?;
    stream.consume(1);
    Some(byte)
}

/// The next byte that is not `0xff`. After a `0xff`, that is a marker or a stuffed zero.
pub fn after_padding(stream: &mut impl BufRead) -> Option<u8> {
    loop {
        let byte = next_byte(stream)?;
        if byte != 0xff {
            return Some(byte);
        }
    }
}
