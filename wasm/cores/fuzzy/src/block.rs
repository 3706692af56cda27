//! Up to 128 candidates: their text, and a bit-sliced record of which letters they have where.
//!
//! A block owns its text, so the store grows by small allocations and never copies itself, and a
//! removal closes its gap at once by moving a few kilobytes.

use crate::fold::{fold_into, is_separator};
use crate::prefetch::prefetch;
use crate::query::{Query, separators};
use crate::short::SHORT;
use crate::text::{self, Padded, TAIL, Text, WINDOW};
use std::cell::OnceCell;
use std::ops::Range;
use wide::u64x2;

pub const LANES: usize = 128;

/// A candidate is cut into zones from its end. A match that starts in zone z spans at least `REACH[z]` units.
pub const REACH: [usize; 8] = [1, 9, 15, 22, 30, 40, 52, 68];
pub const ZONES: usize = REACH.len();
const CLASSES: usize = 32;

/// One bit for each lane.
pub type Lanes = [u64; 2];

/// Units that can match each other share a class. Others that do only make the filter more lenient.
pub const fn class_of(unit: u32) -> u8 {
    const ASCII: [u8; 128] = {
        let mut classes = [0; 128];
        let mut code = 0u8;
        while code < 128 {
            classes[code as usize] = match code.to_ascii_lowercase() {
                letter @ b'a'..=b'z' => letter - b'a',
                b'/' | b'\\' | b'_' => 26,
                b'.' => 27,
                b'0'..=b'9' => 28 + code % 3,
                _ => 31,
            };
            code += 1;
        }
        classes
    };
    if unit < 128 { ASCII[unit as usize] } else { ((unit >> 6) % 26) as u8 }
}

#[inline(always)]
pub fn each_lane(lanes: Lanes, mut visit: impl FnMut(usize)) {
    for (half, mut bits) in lanes.into_iter().enumerate() {
        while bits != 0 {
            visit(half * 64 + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

/// Text comes in few sizes, so that what one block frees fits another.
fn room_for(bytes: usize) -> usize {
    bytes.next_multiple_of((bytes.next_power_of_two() / 32).max(512))
}

#[derive(Clone, Copy, Default)]
pub struct Candidate {
    pub id: u32,
    start: u32,
    bytes: u16,
    /// In units.
    pub length: u16,
    /// Units from the last separator to the end: the least that a first weight is divided by.
    pub name_length: u16,
    pub is_ascii: bool,
}

impl Candidate {
    #[inline(always)]
    pub fn is_short(&self) -> bool {
        self.is_ascii && usize::from(self.length) <= SHORT
    }

    fn span(&self) -> Range<usize> {
        self.start as usize..self.start as usize + usize::from(self.bytes)
    }
}

/// The lanes that have a unit of a class in a zone. Those of a class fill two lines of the cache.
#[repr(align(64))]
struct Planes([[Lanes; ZONES]; CLASSES]);

/// For each zone of `units`, the set of the classes in it.
fn classes_by_zone<Unit: Copy>(mut units: &[Unit], class_bit: impl Fn(Unit) -> u32) -> [u32; ZONES] {
    std::array::from_fn(|zone| {
        let size = REACH.get(zone + 1).map_or(usize::MAX, |next| next - REACH[zone]);
        let inside;
        (units, inside) = units.split_at(units.len().saturating_sub(size));
        inside.iter().fold(0, |set, &unit| set | class_bit(unit))
    })
}

/// Turns each of the four squares of 32 × 32 bits that lie side by side in `rows` about its diagonal.
fn transpose(rows: &mut [u64x2; CLASSES]) {
    let mut mask = 0x0000_ffff_0000_ffff;
    for step in [16, 8, 4, 2, 1] {
        for row in (0..CLASSES).filter(|row| row & step == 0) {
            let swapped = ((rows[row] >> step as u32) ^ rows[row + step]) & u64x2::splat(mask);
            rows[row] ^= swapped << step as u32;
            rows[row + step] ^= swapped;
        }
        mask ^= mask << (step / 2);
    }
}

pub struct Block {
    /// Made by the first `sift`, and kept up from then on.
    planes: OnceCell<Box<Planes>>,
    pub candidates: [Candidate; LANES],
    pub live: Lanes,
    /// The values back to back, with `WINDOW` spare bytes before them and `TAIL` after.
    text: Vec<u8>,
}

impl Block {
    pub fn new() -> Box<Self> {
        let candidates = [Candidate::default(); LANES];
        Box::new(Self { planes: OnceCell::new(), candidates, live: [0; 2], text: vec![0; WINDOW + TAIL] })
    }

    pub fn free_lanes(&self) -> usize {
        (self.live[0].count_zeros() + self.live[1].count_zeros()) as usize
    }

    pub fn value(&self, lane: usize) -> &[u8] {
        &self.text[self.candidates[lane].span()]
    }

    #[inline(always)]
    pub fn padded(&self, lane: usize) -> Padded<'_> {
        let span = self.candidates[lane].span();
        Padded(&self.text[span.start - WINDOW..span.end + TAIL])
    }

    /// Takes no more candidates than it has free lanes, and tells `placed` the id, lane and value of each.
    pub fn insert(&mut self, ids: &[u32], sizes: &[u32], text: &[u8], mut placed: impl FnMut(u32, usize, &[u8])) {
        let mut start = self.text.len() - TAIL;
        if self.text.capacity() - self.text.len() < text.len() {
            self.text.reserve_exact(room_for(self.text.len() + text.len()) - self.text.len());
        }
        self.text.truncate(start);
        self.text.extend_from_slice(text);
        self.text.extend_from_slice(&[0; TAIL]);

        let (all_ascii, mut units) = (text::is_ascii(text), Vec::new());
        for (&id, &size) in ids.iter().zip(sizes) {
            let half = usize::from(self.live[0] == u64::MAX);
            let bit = self.live[half].trailing_ones() as usize;
            let (lane, size) = (half * 64 + bit, size as usize);
            self.live[half] |= 1 << bit;

            let value = &self.text[start..start + size];
            let is_ascii = all_ascii || value.is_ascii();
            let (length, name) = if is_ascii {
                let text = Padded(&self.text[start - WINDOW..start + size + TAIL]);
                (size, text.last(size, |end| separators(text, end)))
            } else {
                fold_into(value, &mut units);
                (units.len(), units.iter().rposition(|&unit| is_separator(unit)))
            };
            self.candidates[lane] = Candidate {
                id,
                start: start as u32,
                bytes: size as u16,
                length: length as u16,
                name_length: (length - name.unwrap_or(0)) as u16,
                is_ascii,
            };
            placed(id, lane, value);
            start += size;

            if let Some(mut planes) = self.planes.take() {
                for (zone, set) in self.classes_of(lane).into_iter().enumerate() {
                    each_lane([set.into(), 0], |class| planes.0[class][zone][half] |= 1 << bit);
                }
                self.planes = planes.into();
            }
        }
        if self.free_lanes() == 0 {
            // The slack keeps a block whose size wavers from moving at every change.
            self.text.shrink_to(room_for(self.text.len() + self.text.len() / 16));
        }
    }

    fn classes_of(&self, lane: usize) -> [u32; ZONES] {
        static BITS: [u32; 256] = {
            let (mut bits, mut code) = ([0; 256], 0);
            while code < 128 {
                bits[code] = 1 << class_of(code as u32);
                code += 1;
            }
            bits
        };
        if self.candidates[lane].is_ascii {
            return classes_by_zone(self.value(lane), |byte| BITS[usize::from(byte)]);
        }
        let mut units = Vec::new();
        fold_into(self.value(lane), &mut units);
        classes_by_zone(&units, |unit| 1 << class_of(unit))
    }

    #[cold]
    fn make_planes(&self) -> Box<Planes> {
        let mut zones = [[u64x2::ZERO; CLASSES]; ZONES];
        each_lane(self.live, |lane| {
            for (rows, set) in zones.iter_mut().zip(self.classes_of(lane)) {
                rows[lane % 32].as_mut_array()[lane / 64] |= u64::from(set) << (lane & 32);
            }
        });
        zones.iter_mut().for_each(transpose);
        Box::new(Planes(std::array::from_fn(|class| std::array::from_fn(|zone| zones[zone][class].to_array()))))
    }

    pub fn remove(&mut self, lane: usize) {
        let (half, keep) = (lane / 64, !(1 << (lane % 64)));
        self.live[half] &= keep;
        for plane in self.planes.get_mut().into_iter().flat_map(|planes| planes.0.as_flattened_mut()) {
            plane[half] &= keep;
        }
        let gone = std::mem::take(&mut self.candidates[lane]);
        self.text.drain(gone.span());
        for candidate in &mut self.candidates {
            candidate.start -= if candidate.start > gone.start { gone.bytes.into() } else { 0 };
        }
        if self.text.len() < self.text.capacity() / 2 {
            self.text.shrink_to(room_for(self.text.len()));
        }
    }

    /// Like `sift`, but from the text itself. That is slower, and needs no planes.
    pub fn scan(&self, query: &Query) -> Option<[Lanes; ZONES]> {
        let (mut zones, mut is_any) = ([[0; 2]; ZONES], false);
        each_lane(self.live, |lane| {
            let text = self.padded(lane);
            let start = if self.candidates[lane].is_ascii {
                query.letters.iter().try_rfold(text.len(), |end, letter| text.last(end, |end| letter.window(text, end)))
            } else {
                Some(text.len())
            };
            if let Some(start) = start {
                let zone = REACH[1..].iter().filter(|&&reach| reach <= text.len() - start).count();
                zones[zone][lane / 64] |= 1 << (lane % 64);
                is_any = true;
            }
        });
        is_any.then_some(zones)
    }

    /// Reads the ends and the middle of a value, which is every line of a usual one.
    #[inline(always)]
    pub fn sample(&self, lane: usize) -> u8 {
        let Range { start, end } = self.candidates[lane].span();
        self.text[start] ^ self.text[start + (end - start) / 2] ^ self.text[end]
    }

    /// Fetches what `sift` reads for these classes.
    #[inline(always)]
    pub fn prefetch_planes(&self, classes: &[u8]) {
        let Some(planes) = self.planes.get() else { return };
        let lines = |zones: &[Lanes; ZONES]| (zones[0][0] ^ zones[ZONES / 2][0]) as u8;
        prefetch(classes.iter().map(|&class| lines(&planes.0[usize::from(class) % CLASSES])));
    }

    /// For each zone, the lanes whose match could start there but no nearer to the end; `None` if there are none.
    /// `classes` are those of the query's letters, from the last to the first.
    pub fn sift(&self, classes: &[u8]) -> Option<[Lanes; ZONES]> {
        let planes = self.planes.get_or_init(|| self.make_planes());
        // `within[z]`: the letters so far fit, in order, into zones 0 to z.
        let mut within = [u64x2::from(self.live); ZONES];
        for &class in classes {
            let mut fits = u64x2::ZERO;
            for (within, &plane) in within.iter_mut().zip(&planes.0[usize::from(class) % CLASSES]) {
                fits |= *within & u64x2::from(plane);
                *within = fits;
            }
            if fits.to_array() == [0; 2] {
                return None;
            }
        }
        let mut nearer = u64x2::ZERO;
        Some(within.map(|lanes| (lanes ^ std::mem::replace(&mut nearer, lanes)).to_array()))
    }
}
