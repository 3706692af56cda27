//! Scores short ASCII text, which nearly every path is, with hardly a branch that depends on the text.
//!
//! It gives what `score` gives, to the last bit, by the same rows of places. Here each letter's places
//! are first found as a bit mask. Counting bits then leads from a place straight to its nearest
//! successor, and a running maximum stands for all successors too far away for their distance to matter.
//! Products are kept in all lanes of a vector, because WASM has a quick maximum only for vectors.

use crate::query::{Letter, Query};
use crate::row::{AFTER_SKIPPING, FAR, penalise};
use crate::score::{FIRST_INSIDE_A_WORD, word_weight};
use crate::text::{Padded, Text, WINDOW};
use std::array::from_fn;
use std::iter::once;
use std::sync::LazyLock;
use wide::{f32x4, u8x16};

/// The longest text that is scored here.
pub const SHORT: usize = 256;
pub const MAX_LETTERS: usize = 32;
const WORD: usize = u64::BITS as usize;

/// The weight of a letter that is reached from afar, by the character before it and by whether it is a capital.
type DistantWeights = [[f32; 2]; 256];

static DISTANT: LazyLock<DistantWeights> = LazyLock::new(|| {
    from_fn(|before| b"aA".map(|unit| word_weight(before as u32, unit.into()).max(AFTER_SKIPPING[FAR])))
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
    fn below(mut self, end: usize) -> Self {
        for (at, word) in self.0.iter_mut().enumerate() {
            let count = end.saturating_sub(at * WORD);
            *word &= (1u64 << (count % WORD)).wrapping_sub(1) | u64::from(count >= WORD).wrapping_neg();
        }
        self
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

    /// Visits the positions from right to left, each with the count of those in `other` that lie to its right.
    #[inline(always)]
    fn each(self, other: Self, mut visit: impl FnMut(usize, usize)) {
        let mut passed = 0;
        for word in (0..WORDS).rev() {
            let mut bits = self.0[word];
            while bits != 0 {
                let bit = bits.ilog2();
                bits ^= 1 << bit;
                visit(word * WORD + bit as usize, passed + (other.0[word] >> bit >> 1).count_ones() as usize);
            }
            passed += other.0[word].count_ones() as usize;
        }
    }
}

/// The weight of a letter inside a word, by the characters skipped to reach it.
static NEAR: [f32; SHORT] = {
    let mut weights = [AFTER_SKIPPING[FAR]; SHORT];
    weights.split_at_mut(FAR + 1).0.copy_from_slice(&AFTER_SKIPPING);
    weights
};

#[derive(Clone, Copy)]
struct Place {
    position: u32,
    is_mismatch: bool,
    /// The best product of the weights of all later letters.
    rest: f32,
    /// The best product from afar, of this place and those to its right.
    from_afar: f32,
}

/// A row begins with this many places that no letter can reach, so that each real one has two before it.
const UNREACHABLE: usize = 2;

/// One letter's places, from right to left. Counts are reduced modulo `SHORT` to spare the bounds checks.
struct Row([Place; UNREACHABLE + SHORT]);

impl Row {
    const EMPTY: Self = Self([Place { position: u32::MAX, is_mismatch: false, rest: 0.0, from_afar: 0.0 }; _]);

    /// The best product for a match that goes on after `position`, where `count` places lie to its right.
    #[inline(always)]
    fn best_after<const PLAIN: bool>(&self, position: usize, count: usize) -> f32x4 {
        let (further, [third, second, nearest]) =
            self.0[..=UNREACHABLE + count.wrapping_sub(1) % SHORT].split_last_chunk().expect("a row has three places");
        let skipped = |place: &Place| place.position as usize - position - 1;
        let product = |place: &Place| {
            f32x4::splat(penalise(NEAR[skipped(place) % SHORT], !PLAIN && place.is_mismatch)) * place.rest
        };
        let mut best = f32x4::splat(nearest.from_afar).fast_max(product(nearest)).fast_max(product(second));
        if skipped(third) < FAR {
            let near = once(third).chain(further.iter().rev()).take_while(|place| skipped(place) < FAR);
            best = near.map(product).fold(best, f32x4::fast_max);
        }
        best
    }
}

pub struct ShortScorer {
    /// Each with the bit to ignore and the byte to find in all lanes.
    letters: Vec<(Letter, [u8x16; 2])>,
    minds_case: bool,
    /// Whether no letter can be a mismatch or stand for a separator.
    is_plain: bool,
    rows: Box<[Row; 2]>,
    distant: &'static DistantWeights,
    /// The places weighed so far, over all candidates.
    pub steps: usize,
}

impl ShortScorer {
    /// Gives `None` for a query that needs the general scorer.
    pub fn new(query: &Query) -> Option<Self> {
        let fits = query.is_ascii && query.options.max_gap == 0 && (1..=MAX_LETTERS).contains(&query.letters.len());
        let probe = |&letter: &Letter| {
            (letter, [letter.probe.ignored, letter.probe.wanted].map(|byte| u8x16::splat(byte as u8)))
        };
        fits.then(|| Self {
            letters: query.letters.iter().map(probe).collect(),
            minds_case: query.minds_case,
            is_plain: !query.minds_case && query.letters.iter().all(|letter| !letter.is_wild),
            rows: Box::new([Row::EMPTY; 2]),
            distant: &DISTANT,
            steps: 0,
        })
    }

    /// The score, or 0 for no match. It may also give 0 if the weights of all letters but the first multiply to
    /// no more than `least`. The text must be at most `SHORT` long.
    #[inline(always)]
    pub fn score(&mut self, text: Padded, least: f32) -> f32 {
        // Each arm calls for itself: WASM checks a call through a pointer, which shows in the time of a whole answer.
        match (text.len().div_ceil(WORD), self.is_plain) {
            (0 | 1, true) => self.score_in::<1, true>(text, least),
            (0 | 1, false) => self.score_in::<1, false>(text, least),
            (2, true) => self.score_in::<2, true>(text, least),
            (2, false) => self.score_in::<2, false>(text, least),
            (3, true) => self.score_in::<3, true>(text, least),
            (3, false) => self.score_in::<3, false>(text, least),
            _ => self.score_in::<4, false>(text, least),
        }
    }

    #[inline(never)]
    fn score_in<const WORDS: usize, const PLAIN: bool>(&mut self, text: Padded, least: f32) -> f32 {
        let (length, count) = (text.len(), self.letters.len());
        let bytes = &text.0[WINDOW - 1..][..WORDS * WORD + 1];
        let parts = bytes[1..].as_chunks().0.as_chunks().0.try_into().expect("as many parts as words");
        let [slash, backslash] = [b'/', b'\\'].map(u8x16::splat);
        let is_separator = |bytes: u8x16| bytes.simd_eq(slash) | bytes.simd_eq(backslash);
        let is_own = |bytes: u8x16, [ignored, wanted]: [u8x16; 2]| (bytes | ignored).simd_eq(wanted);

        // From the left, each letter keeps the places that leave room for the letters before it.
        let mut masks = [const { std::mem::MaybeUninit::<Mask<WORDS>>::uninit() }; MAX_LETTERS];
        let mut later = Mask([0; WORDS]);
        for (at, (&(letter, probe), slot)) in self.letters.iter().zip(&mut masks).enumerate() {
            let mut mask = if !PLAIN && letter.is_wild {
                Mask::of(parts, |bytes| is_own(bytes, probe) | is_separator(bytes))
            } else {
                Mask::of(parts, |bytes| is_own(bytes, probe))
            };
            if at > 0 {
                mask.keep_after(later);
            }
            later = *slot.write(mask);
        }
        // SAFETY: the loop above wrote one mask for each letter, and `new` allows no more letters than masks.
        let masks = unsafe { masks[..count].assume_init_ref() };

        let (distant, minds_case) = (self.distant, self.minds_case);
        let distant_weight =
            |at: usize| distant[usize::from(bytes[at])][usize::from(bytes[at + 1].is_ascii_uppercase())];
        let is_mismatch = |at: usize, letter: Letter| {
            u32::from(bytes[at + 1]) != letter.unit && (minds_case || bytes[at + 1] == b'/')
        };
        let [row, next] = &mut *self.rows;
        let (mut row, mut next, mut end) = (row, next, length);
        for (at, (&mask, &(letter, probe))) in masks.iter().zip(&self.letters).enumerate().rev() {
            if !PLAIN && letter.is_wild {
                // It goes no further right than its own last character, or failing that the last slash.
                end = match Mask::of(parts, |bytes| is_own(bytes, probe)).below(end).end() {
                    0 => Mask::of(parts, |bytes| bytes.simd_eq(slash)).below(end).end(),
                    own => own,
                };
            }
            let (mask, may_mismatch) = (mask.below(end), !PLAIN && (minds_case || letter.is_wild));
            let rest_at =
                |position, after| if at == count - 1 { f32x4::ONE } else { next.best_after::<PLAIN>(position, after) };
            let (mut best, mut peak, mut filled) = (f32x4::ZERO, f32x4::ZERO, 0);
            if at == 0 {
                let separators = Mask::of(parts, is_separator);
                mask.each(
                    later,
                    #[inline(always)]
                    |position, after| {
                        let weight = f32x4::splat(if position == 0 { 1.0 } else { distant_weight(position) });
                        let mut weight = weight.fast_max(f32x4::splat(FIRST_INSIDE_A_WORD));
                        if may_mismatch {
                            weight = f32x4::splat(penalise(weight.as_array()[0], is_mismatch(position, letter)));
                        }
                        let divisor = length - separators.below(position + 1).end().saturating_sub(1);
                        best = best.fast_max(weight / divisor as i32 as f32 * rest_at(position, after));
                        filled += 1;
                    },
                );
                self.steps += filled;
                return count as f32 * best.as_array()[0];
            }
            mask.each(
                later,
                #[inline(always)]
                |position, after| {
                    let (rest, is_mismatch) = (rest_at(position, after), may_mismatch && is_mismatch(position, letter));
                    best = best.fast_max(rest * penalise(distant_weight(position), is_mismatch));
                    peak = peak.fast_max(rest);
                    let (rest, from_afar) = (rest.as_array()[0], best.as_array()[0]);
                    row.0[UNREACHABLE + filled % SHORT] =
                        Place { position: position as u32, is_mismatch, rest, from_afar };
                    filled += 1;
                },
            );
            self.steps += filled;
            if peak.as_array()[0] <= least {
                break;
            }
            std::mem::swap(&mut row, &mut next);
            (later, end) = (mask, mask.end() - 1);
        }
        0.0
    }
}
