//! Scores short ASCII text, which nearly every path is, with hardly a branch that depends on the text.
//!
//! It gives what `score` gives, to the last bit, by the same rows of places. Here each letter's places
//! are first found as a bit mask. Counting bits then leads from a place straight to its nearest
//! successor, and a running maximum stands for all successors too far away for their distance to matter.

use crate::query::{Probe, Query};
use crate::row::{AFTER_SKIPPING, FAR};
use crate::score::word_weight;
use crate::text::{Padded, Text, WINDOW};
use std::sync::LazyLock;
use wide::u8x16;

/// The longest text that is scored here.
pub const SHORT: usize = 256;
const MAX_LETTERS: usize = 32;
const WORD: usize = u64::BITS as usize;

/// The weight of a letter inside a word, by the characters skipped to reach it.
static NEAR: [f32; SHORT] = {
    let mut weights = [AFTER_SKIPPING[FAR]; SHORT];
    weights.split_at_mut(FAR + 1).0.copy_from_slice(&AFTER_SKIPPING);
    weights
};

/// The weight of a letter that is reached from afar, by the character before it and by whether it is a capital.
static DISTANT: LazyLock<[[f32; 2]; 256]> = LazyLock::new(|| {
    std::array::from_fn(|before| b"aA".map(|unit| word_weight(before as u32, unit.into()).max(AFTER_SKIPPING[FAR])))
});

/// One bit for each position.
#[derive(Clone, Copy)]
struct Mask<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Mask<WORDS> {
    #[inline(always)]
    fn of(text: &[[[u8; 16]; 4]; WORDS], accepts: impl Fn(u8x16) -> u8x16) -> Self {
        let mut words = [0; WORDS];
        for (word, parts) in words.iter_mut().zip(text) {
            let bits = |part: usize| accepts(u8x16::from(parts[part])).to_bitmask();
            *word = u64::from(bits(0) | bits(1) << 16) | u64::from(bits(2) | bits(3) << 16) << 32;
        }
        Self(words)
    }

    #[inline(always)]
    fn keep_below(&mut self, end: usize) {
        for (at, word) in self.0.iter_mut().enumerate() {
            let count = end.saturating_sub(at * WORD);
            *word &= (1u64 << (count % WORD)).wrapping_sub(1) | u64::from(count >= WORD).wrapping_neg();
        }
    }

    /// Keeps the bits above the lowest of `other`.
    #[inline(always)]
    fn keep_after(&mut self, other: Self) {
        let mut passed = 0;
        for (word, other) in self.0.iter_mut().zip(other.0) {
            *word &= passed | (other ^ other.wrapping_neg());
            passed |= u64::from(other != 0).wrapping_neg();
        }
    }

    /// The position after the highest bit, or 0.
    #[inline(always)]
    fn end(self) -> usize {
        let end = |(at, word): (usize, u64)| ((at + 1) * WORD - word.leading_zeros() as usize) * usize::from(word != 0);
        self.0.into_iter().enumerate().map(end).fold(0, usize::max)
    }
}

#[derive(Clone, Copy, Default)]
struct Place {
    position: u32,
    /// The best product of the weights of all later letters.
    rest: f32,
    /// The best product from afar, of this place and those to its right.
    distant: f32,
}

/// A row's places from right to left, after the two empty ones that stand for no successor.
type Row = [Place; 2 * SHORT];
const EMPTY: usize = 2;

pub struct ShortScorer {
    /// The bit to ignore and the byte to find, for each letter.
    probes: Vec<[u8x16; 2]>,
    rows: Box<[Row; 2]>,
    distant: &'static [[f32; 2]; 256],
    /// The places weighed so far, over all candidates.
    pub steps: usize,
}

impl ShortScorer {
    /// Gives `None` for a query that needs the general scorer.
    pub fn new(query: &Query) -> Option<Self> {
        let is_plain = query.is_ascii && !query.minds_case && query.options.max_gap == 0;
        let fits = (1..=MAX_LETTERS).contains(&query.letters.len()) && query.letters.iter().all(|l| !l.is_wild);
        let splat = |Probe { ignored, wanted }| [ignored, wanted].map(|byte| u8x16::splat(byte as u8));
        (is_plain && fits).then(|| Self {
            probes: query.letters.iter().map(|letter| splat(letter.probe)).collect(),
            rows: Box::new([[Place { position: u32::MAX, ..Place::default() }; 2 * SHORT]; 2]),
            distant: &DISTANT,
            steps: 0,
        })
    }

    /// The score, or 0 for no match. The text must be at most `SHORT` long.
    #[inline(always)]
    pub fn score(&mut self, text: Padded) -> f32 {
        match text.len().div_ceil(WORD) {
            0 | 1 => self.score_in::<1>(text),
            2 => self.score_in::<2>(text),
            3 => self.score_in::<3>(text),
            _ => self.score_in::<4>(text),
        }
    }

    #[inline(never)]
    fn score_in<const WORDS: usize>(&mut self, text: Padded) -> f32 {
        let (length, letters) = (text.len(), self.probes.len());
        let bytes = &text.0[WINDOW - 1..][..WORDS * WORD + 1];
        let parts = bytes[1..].as_chunks().0.as_chunks().0.try_into().expect("as many parts as words");

        // From the left, each letter keeps the places that leave room for the letters before it.
        let mut masks = [const { std::mem::MaybeUninit::<Mask<WORDS>>::uninit() }; MAX_LETTERS];
        let mut before = Mask([0; WORDS]);
        for (at, (&[ignored, wanted], slot)) in self.probes.iter().zip(&mut masks).enumerate() {
            let mut mask = Mask::of(parts, |bytes| (bytes | ignored).simd_eq(wanted));
            if at > 0 {
                mask.keep_after(before);
            }
            before = *slot.write(mask);
        }
        before.keep_below(length);
        if before.end() == 0 {
            return 0.0;
        }
        // SAFETY: the loop above wrote one mask for each letter, and `new` allows no more letters than masks.
        let masks = unsafe { masks[..letters].assume_init_ref() };

        let distant_weight =
            |at: usize| self.distant[usize::from(bytes[at])][usize::from(bytes[at + 1].is_ascii_uppercase())];
        let [row, next] = &mut *self.rows;
        let (mut row, mut next) = (row, next);
        let (mut later, mut count) = (before, 0);
        for (at, &(mut mask)) in masks.iter().enumerate().rev() {
            std::mem::swap(&mut row, &mut next);
            let is_last = at == letters - 1;
            mask.keep_below(if is_last { length } else { later.end() - 1 });
            let (mut distant, mut passed) = (0.0, EMPTY - 1);
            count = EMPTY;
            for word in (0..WORDS).rev() {
                let mut bits = mask.0[word];
                while bits != 0 {
                    let bit = bits.ilog2();
                    bits ^= 1 << bit;
                    let position = (word * WORD) as u32 + bit;
                    let nearest = passed + (later.0[word] >> bit >> 1).count_ones() as usize;
                    let rest = if is_last { 1.0 } else { best_successor(next, nearest, position + 1) };
                    distant = larger(distant, distant_weight(position as usize) * rest);
                    row[count % (2 * SHORT)] = Place { position, rest, distant };
                    count += 1;
                }
                passed += later.0[word].count_ones() as usize;
            }
            self.steps += count - EMPTY;
            later = mask;
        }

        let [slash, backslash] = [b'/', b'\\'].map(u8x16::splat);
        let mut separators = Mask::of(parts, |bytes| bytes.simd_eq(slash) | bytes.simd_eq(backslash));
        let mut best = 0.0;
        for place in &row[EMPTY..count] {
            let position = place.position as usize;
            separators.keep_below(position + 1);
            let weight = if position == 0 { 1.0 } else { larger(distant_weight(position), 0.6) };
            best = larger(best, weight / (length - separators.end().saturating_sub(1)) as f32 * place.rest);
        }
        letters as f32 * best
    }
}

#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    // Positive floats sort as their bits do, and comparing those needs no branch.
    f32::from_bits(a.to_bits().max(b.to_bits()))
}

/// The best product of the next letter's row for a match that goes on at `start`.
#[inline(always)]
fn best_successor(row: &Row, nearest: usize, start: u32) -> f32 {
    let place = |at: usize| &row[at % (2 * SHORT)];
    let product = |place: &Place| NEAR[(place.position - start) as usize % SHORT] * place.rest;
    let mut best = larger(larger(place(nearest).distant, product(place(nearest))), product(place(nearest - 1)));
    let mut at = nearest - 2;
    while place(at).position - start < FAR as u32 {
        best = larger(best, product(place(at)));
        at -= 1;
    }
    best
}
