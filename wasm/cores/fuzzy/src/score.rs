//! Scores one candidate. All arithmetic is float32 in the original's order, which decides the last bit.
//!
//! The places that each letter of the query may take form a row. Rows are filled from the last letter
//! to the first, and each place records the best product of the weights of the letters after it.

use crate::fold::{fold, is_lower, is_upper};
use crate::query::{Letter, Probe, Query, separators};
use crate::row::{Place, Successors, decay};
use crate::text::{Text, WINDOW};

/// From this product of the two lengths on, the rightmost placement is taken without a search.
const LONG: usize = 10_000;
/// The weight of a letter that follows a `/`. Only one that skips nothing weighs more.
const AFTER_SLASH: f32 = 0.9;
/// The weight of the first letter where it begins no word.
pub const FIRST_INSIDE_A_WORD: f32 = 0.6;

/// The weight of a letter that begins a word, or 0.
#[inline(always)]
pub fn word_weight(before: u32, unit: u32) -> f32 {
    const AFTER: [f32; 128] = {
        let mut weights = [0.0; 128];
        let mut code = 0;
        while code < weights.len() {
            weights[code] = match code as u8 {
                b'/' => AFTER_SLASH,
                b'-' | b'_' | b' ' | b'0'..=b'9' => 0.8,
                b'.' => 0.7,
                _ => 0.0,
            };
            code += 1;
        }
        weights
    };
    if is_upper(unit) && is_lower(before) { 0.8 } else { AFTER.get(before as usize).copied().unwrap_or(0.0) }
}

/// No match of `letters` letters that spans at least `reach` units up to the end can score more.
/// The margin covers the two orders in which scores are rounded.
pub fn ceiling_at(letters: usize, reach: usize) -> f32 {
    letters as f32 * 1.000_001 / reach as f32
}

/// A tighter bound, for a candidate of `length` units whose first weight is divided by at least `divisor`.
/// It is exactly the score of a query that begins a file name, so that ties can be settled unscored.
#[inline(always)]
pub fn ceiling(letters: usize, length: usize, divisor: usize) -> f32 {
    let (inside, from_start) = (letters as f32 * (AFTER_SLASH / divisor as f32), ceiling_at(letters, length));
    if inside > from_start { inside } else { from_start }
}

/// The weights of the letters after the first must multiply to more than this, for a score to reach `floor`.
#[inline(always)]
pub fn least_product(floor: f32, ceiling: f32) -> f32 {
    // The margin keeps rounding from dropping a product that just reaches the floor.
    if floor > 1e-30 { floor / ceiling * 0.9999 } else { 0.0 }
}

pub struct Scorer<'a> {
    query: &'a Query,
    /// The first and last position that each letter may take.
    earliest: Vec<usize>,
    latest: Vec<usize>,
    places: Vec<Place>,
    successors: Successors,
    /// The first letter's place in the best placement.
    winner: usize,
    /// The places weighed so far, over all candidates.
    pub steps: usize,
}

impl<'a> Scorer<'a> {
    pub fn new(query: &'a Query) -> Self {
        let limits = vec![0; query.letters.len()];
        Self {
            query,
            earliest: limits.clone(),
            latest: limits,
            places: vec![],
            successors: <_>::default(),
            winner: 0,
            steps: 0,
        }
    }

    /// The score, or 0 for no match. One that would be under `floor` may be given as 0 too.
    pub fn score(&mut self, text: impl Text, floor: f32) -> f32 {
        let (letters, length) = (self.query.letters.len(), text.len());
        if letters == 0 {
            return 1.0;
        }
        if self.find_latest(text).is_none() {
            return 0.0;
        }
        if letters * length >= LONG {
            let gaps = self.latest.windows(2).map(|pair| (pair[1] - pair[0] - 1) as u32).filter(|&gap| gap > 0);
            return gaps.fold(1.0, |product, gap| product * decay(gap)) * letters as f32 / length as f32;
        }
        let ceiling = ceiling(letters, length, divisor(text, self.latest[0]));
        if ceiling < floor {
            return 0.0;
        }
        // Further from the end than this, no start reaches the floor.
        let reach = (ceiling_at(letters, 1) / floor) as usize;
        self.find_earliest(text, length.saturating_sub(reach).min(self.latest[0]));
        self.place_letters(text, least_product(floor, ceiling))
    }

    #[inline(always)]
    fn find_latest(&mut self, text: impl Text) -> Option<()> {
        let mut end = text.len();
        for (letter, latest) in self.query.letters.iter().zip(&mut self.latest).rev() {
            end = match text.last(end, |end| text.window(letter.probe, end)) {
                None if letter.is_wild => text.last(end, |end| text.window(Probe::SLASH, end))?,
                found => found?,
            };
            *latest = end;
        }
        Some(())
    }

    /// Each search ends, at the letter's latest position if not before.
    #[inline(always)]
    fn find_earliest(&mut self, text: impl Text, mut from: usize) {
        for (letter, earliest) in self.query.letters.iter().zip(&mut self.earliest) {
            let mut found = 0;
            while found == 0 {
                found = letter.window(text, from + WINDOW);
                from += found.trailing_zeros() as usize;
            }
            *earliest = from;
            from += 1;
        }
    }

    /// Weights never exceed 1, so a place whose `rest` is not above `least` is dropped.
    #[inline(always)]
    fn place_letters(&mut self, text: impl Text, least: f32) -> f32 {
        let Query { letters, minds_case, options, .. } = self.query;
        let max_gap = if options.max_gap == 0 { u32::MAX } else { options.max_gap.min(LONG) as u32 };
        self.places.clear();
        let mut row = 0;
        for (i, letter) in letters.iter().enumerate().rev() {
            self.successors.begin(row);
            row = self.places.len();
            let mut peak = 0.0;
            for_each_place(text, letter, self.earliest[i], self.latest[i], |at| {
                self.steps += 1;
                let position = at as u32;
                let (rest, next) =
                    if row == 0 { (1.0, 0) } else { self.successors.best(&self.places[..row], position + 1, max_gap) };
                if rest > least {
                    let unit = text.at(at);
                    let word_weight = if at == 0 { 1.0 } else { word_weight(text.at(at - 1), unit) };
                    let is_mismatch = unit != letter.unit && (*minds_case || unit == b'/'.into());
                    let place = Place { position, word_weight, is_mismatch, rest, next: next as u32, peak };
                    let leap = place.product(1);
                    peak = if leap > peak { leap } else { peak };
                    self.places.push(place);
                }
            });
            if self.places.len() == row {
                return 0.0;
            }
        }

        let (mut best, mut component) = (0.0, usize::MAX);
        for (at, place) in (row..).zip(&self.places[row..]) {
            if (place.position as usize) < component {
                component = text.len() - divisor(text, place.position as usize);
            }
            let weight = place.penalised(if place.word_weight > 0.0 { place.word_weight } else { FIRST_INSIDE_A_WORD });
            let product = weight / (text.len() - component) as f32 * place.rest;
            if product >= best {
                (best, self.winner) = (product, at);
            }
        }
        letters.len() as f32 * best
    }

    /// Where each letter sits in the text that was scored last, which must have matched.
    fn positions(&self, length: usize) -> Vec<usize> {
        let letters = self.query.letters.len();
        if letters == 0 || letters * length >= LONG {
            return self.latest.clone();
        }
        let chain =
            std::iter::successors(Some(&self.places[self.winner]), |place| self.places.get(place.next as usize));
        chain.take(letters).map(|place| place.position as usize).collect()
    }
}

/// The distance from the last separator at or before `position` to the end.
#[inline(always)]
fn divisor(text: impl Text, position: usize) -> usize {
    text.len() - text.last(position + 1, |end| separators(text, end)).unwrap_or(0)
}

/// Visits the letter's places from `last` down to `first`.
#[inline(always)]
fn for_each_place(text: impl Text, letter: &Letter, first: usize, last: usize, mut visit: impl FnMut(usize)) {
    let mut end = last + 1;
    while end > first {
        let span = (end - first).min(WINDOW);
        let mut found = letter.window(text, end) & u32::MAX << (WINDOW - span);
        while found != 0 {
            let back = found.leading_zeros();
            found ^= 1 << 31 >> back;
            visit(end - 1 - back as usize);
        }
        end -= span;
    }
}

impl Query {
    /// The rising UTF-16 indexes of the matched characters of `value`; none if it does not match.
    pub fn match_indexes(&self, value: &[u8]) -> Vec<u32> {
        let (mut units, mut origins) = (Vec::with_capacity(value.len()), Vec::with_capacity(value.len()));
        fold(value, |unit, origin| {
            units.push(unit);
            origins.push(origin);
        });
        let mut scorer = Scorer::new(self);
        if scorer.score(&units[..], 0.0) == 0.0 {
            return Vec::new();
        }
        let mut indexes: Vec<u32> = scorer.positions(units.len()).into_iter().map(|at| origins[at]).collect();
        // One character may stand for several letters, as `ß` does.
        indexes.dedup();
        indexes
    }
}
