//! Tells, for sixteen short ASCII candidates at once, which of them cannot reach a score.
//!
//! It walks the rows of `score` with one candidate in each lane of a vector. A weight is a cost here, its logarithm
//! rounded down, which is taken from a credit of one byte. Every rounding is in the candidate's favour, and case and
//! `max_gap` are ignored, so none that could reach the score is lost. Those that pass are then scored exactly.

use crate::prefetch::{LINE, prefetch};
use crate::query::{Letter, Query};
use crate::short::{MAX_LETTERS, SHORT};
use crate::text::{Padded, Text, WINDOW};
use std::array::from_fn;
use std::sync::LazyLock;
use wide::u8x16;

/// Candidates in one batch.
pub const BATCH: usize = 16;

/// The cost of halving a score. With it, the weights lose little by rounding.
const HALVING: f32 = 13.2;
const AFTER_SLASH: u8 = 2;
const WORD_START: u8 = 4;
const AFTER_DOT: u8 = 6;
/// Of skipping one character, and of a first letter that begins no word.
const SKIP: u8 = 9;
const FURTHER_SKIP: u8 = 2;
const FROM_AFAR: u8 = 30;
const MISMATCH: u8 = 131;

/// Setting this bit makes the two cases of a letter alike, and some other characters too.
const ANY_CASE: u8 = 0x20;

/// The margins here and in `passing` cover the rounding of a logarithm and of a score.
static DIVIDING: LazyLock<[u8; SHORT]> = LazyLock::new(|| from_fn(|at| (cost_of((at + 1) as f32) - 0.01) as u8));

fn cost_of(divisor: f32) -> f32 {
    HALVING * divisor.log2()
}

/// What the candidates have at one distance from their ends.
#[derive(Clone, Copy, Default)]
struct Column {
    byte: u8x16,
    any_case: u8x16,
    /// The cost of a letter here that is reached from afar.
    distant: u8x16,
    /// What the letters after the current one leave, if that is here. 0 is also for no such match.
    credit: u8x16,
}

pub struct Screen<'a> {
    letters: &'a [Letter],
    /// From the last character to the first, and on to the one before that.
    columns: Vec<Column>,
}

/// Four of these turn a square of bytes about its diagonal. It has no loop, so that no row goes through memory.
#[inline(always)]
fn shuffle([a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p]: [u8x16; BATCH]) -> [u8x16; BATCH] {
    macro_rules! interleave {
        ($($upper:ident $lower:ident),*) => { [$($upper.interleave_low($lower), $upper.interleave_high($lower)),*] };
    }
    interleave!(a i, b j, c k, d l, e m, f n, g o, h p)
}

/// Each byte in all lanes. V8 builds a constant vector anew at each use, which takes longer than reading one.
#[derive(Clone, Copy)]
struct Splats(&'static [u8x16; 256]);

impl Splats {
    #[inline(always)]
    fn new() -> Self {
        static ALL: [u8x16; 256] = {
            let (mut all, mut byte) = ([u8x16::ZERO; 256], 0);
            while byte < all.len() {
                all[byte] = u8x16::from_array([byte as u8; 16]);
                byte += 1;
            }
            all
        };
        Self(std::hint::black_box(&ALL))
    }

    #[inline(always)]
    fn of(self, byte: u8) -> u8x16 {
        self.0[usize::from(byte)]
    }

    /// The twin of `word_weight`.
    #[inline(always)]
    fn distant_cost(self, before: u8x16, byte: u8x16) -> u8x16 {
        let is_within = |bytes: u8x16, first: u8, last: u8| bytes.max(self.of(first)).min(self.of(last)).simd_eq(bytes);
        let follows = |byte: u8| before.simd_eq(self.of(byte));
        let is_hump = is_within(before, b'a', b'z') & is_within(byte, b'A', b'Z');
        let begins_word = follows(b'-') | follows(b'_') | follows(b' ') | is_within(before, b'0', b'9') | is_hump;
        let saving = |lanes: u8x16, cost: u8| lanes & self.of(FROM_AFAR - cost);
        let saved = saving(follows(b'/'), AFTER_SLASH) | saving(follows(b'.'), AFTER_DOT);
        self.of(FROM_AFAR) - (saved | saving(begins_word, WORD_START))
    }

    /// `_` and `\` also take a separator, and a `/` at a price.
    #[inline(always)]
    fn place_wild(self, own: u8x16, column: &Column, credit: u8x16) -> u8x16 {
        let is_free = column.any_case.simd_eq(own) | column.byte.simd_eq(self.of(b'\\'));
        (credit & is_free) | (credit.saturating_sub(self.of(MISMATCH)) & column.byte.simd_eq(self.of(b'/')))
    }

    /// Moves on by a letter for each of `placers`, which give what is left of a credit if theirs is in a column. A row's
    /// steps wait for each other, so two rows take little longer than one. Gives the most that is left anywhere.
    #[inline(never)]
    fn fill_rows<const ROWS: usize>(
        self,
        columns: &mut [Column],
        placers: [impl Fn(&Column, u8x16) -> u8x16; ROWS],
    ) -> u8x16 {
        let (skip, further_skip) = (self.of(SKIP), self.of(FURTHER_SKIP));
        let (mut rows, mut most) = ([[u8x16::ZERO; 3]; ROWS], u8x16::ZERO);
        for column in columns {
            let mut credit = column.credit;
            for ([adjacent, near, far], placed) in rows.iter_mut().zip(&placers) {
                let best = (*adjacent).max(*near).max(*far);
                *near = near.saturating_sub(further_skip).max(adjacent.saturating_sub(skip));
                *far = (*far).max(credit.saturating_sub(column.distant));
                *adjacent = std::mem::replace(&mut credit, placed(column, best));
            }
            column.credit = credit;
            most = most.max(credit);
        }
        most
    }
}

impl<'a> Screen<'a> {
    /// Gives `None` for a query that cannot be screened.
    pub fn new(query: &'a Query) -> Option<Self> {
        let fits = query.is_ascii && (1..=MAX_LETTERS).contains(&query.letters.len());
        fits.then(|| Self { letters: &query.letters, columns: Vec::new() })
    }

    /// A bit for each text that may score `floor` or more. None may be longer than `SHORT`, and
    /// `divisors` has the least that each one's first weight is divided by.
    #[inline(never)]
    pub fn passing(&mut self, texts: &[Padded; BATCH], divisors: &[usize; BATCH], floor: f32) -> u32 {
        let most_divisor = self.letters.len() as f32 / floor;
        let allowed = cost_of(most_divisor) + 0.01;
        if allowed >= u8::MAX.into() {
            return u32::MAX;
        }
        let longest = texts.iter().map(|text| text.len()).fold(0, usize::max);
        let width = longest.min(most_divisor as usize + 1);
        let splats = Splats::new();
        self.load(texts, width, splats);

        let columns = &mut self.columns[..width];
        let own = |letter: &Letter| splats.of(letter.unit as u8 | ANY_CASE);
        let plain = |letter: &Letter| {
            let own = own(letter);
            move |column: &Column, credit: u8x16| credit & column.any_case.simd_eq(own)
        };
        let wild = |letter: &Letter| {
            let own = own(letter);
            move |column: &Column, credit: u8x16| splats.place_wild(own, column, credit)
        };
        let (last, mut rest) = self.letters.split_last().expect("a screened query has a letter");
        if last.is_wild {
            columns.iter_mut().for_each(|column| column.credit = wild(last)(column, splats.of(u8::MAX)));
        } else {
            let own = own(last);
            columns.iter_mut().for_each(|column| column.credit = column.any_case.simd_eq(own));
        }
        let needed = splats.of(u8::MAX - allowed as u8);
        let dividing = &*DIVIDING;
        let least_dividing = u8x16::from_array(from_fn(|lane| dividing[divisors[lane].wrapping_sub(1) % SHORT]));
        while let [earlier @ .., letter] = rest {
            let most;
            (most, rest) = match earlier {
                _ if letter.is_wild => (splats.fill_rows(columns, [wild(letter)]), earlier),
                [earlier @ .., before] if !before.is_wild => {
                    (splats.fill_rows(columns, [letter, before].map(plain)), earlier)
                }
                _ => (splats.fill_rows(columns, [plain(letter)]), earlier),
            };
            if most.saturating_sub(least_dividing).simd_ge(needed).to_bitmask() == 0 {
                return 0;
            }
        }

        // A match is divided by the distance of the next separator, or of the start. A later one only costs more.
        let mut to_start = u8x16::from(from_fn::<_, BATCH, _>(|lane| texts[lane].len().wrapping_sub(1) as u8));
        let (mut begun, mut best) = (u8x16::ZERO, u8x16::ZERO);
        for (column, &dividing) in columns.iter().zip(dividing) {
            let is_start = to_start.simd_eq(splats.of(0));
            begun =
                begun.max(column.credit.saturating_sub(column.distant.min(splats.of(SKIP)).saturating_sub(is_start)));
            let is_separator = column.byte.simd_eq(splats.of(b'/')) | column.byte.simd_eq(splats.of(b'\\'));
            best = best.max(begun.saturating_sub(splats.of(dividing)) & (is_start | is_separator));
            to_start -= splats.of(1);
        }
        best.simd_ge(needed).to_bitmask()
    }

    /// What lies before a text's start is whatever is stored there, which can only let more pass.
    #[inline(never)]
    fn load(&mut self, texts: &[Padded; BATCH], width: usize, splats: Splats) {
        let loaded = (width + 1).next_multiple_of(BATCH);
        if self.columns.len() < loaded {
            self.columns.resize(loaded, Column::default());
        }
        let from_end = |text: &Padded, back: usize| (WINDOW + text.len()).saturating_sub(back);
        for back in (0..width + LINE).step_by(LINE) {
            prefetch(texts.iter().map(|text| text.0[from_end(text, back.min(width))]));
        }
        for (at, columns) in self.columns[..loaded].as_chunks_mut::<BATCH>().0.iter_mut().enumerate() {
            let rows = from_fn(
                #[inline(always)]
                |lane| {
                    let text = &texts[lane];
                    u8x16::from(*text.0[from_end(text, (at + 1) * BATCH)..].first_chunk().expect("a text has its tail"))
                },
            );
            let turned = shuffle(shuffle(shuffle(shuffle(rows))));
            for (column, &bytes) in columns.iter_mut().rev().zip(&turned) {
                column.byte = bytes;
            }
        }
        let (last, columns) = (self.columns[width].byte, &mut self.columns[..width]);
        columns.iter_mut().rfold(last, |before, column| {
            column.any_case = column.byte | splats.of(ANY_CASE);
            column.distant = splats.distant_cost(before, column.byte);
            column.byte
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::Options;
    use crate::row::AFTER_SKIPPING;
    use crate::score::{FIRST_INSIDE_A_WORD, Scorer, word_weight};
    use crate::text::TAIL;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn no_cost_is_above_that_of_its_weight() {
        let is_lenient = |cost: u8, weight: f32| f32::from(cost) < cost_of(1.0 / weight);
        let from_afar = AFTER_SKIPPING[AFTER_SKIPPING.len() - 1];
        for (before, byte) in (0..128).flat_map(|before| (0..128).map(move |byte| (before, byte))) {
            let cost = Splats::new().distant_cost(u8x16::splat(before), u8x16::splat(byte)).to_array()[0];
            assert!(is_lenient(cost, word_weight(before.into(), byte.into()).max(from_afar)), "{before} {byte}");
        }
        for (further, &weight) in (0..).zip(&AFTER_SKIPPING[1..]) {
            assert!(is_lenient(SKIP + FURTHER_SKIP * further, weight));
        }
        assert!(is_lenient(SKIP, FIRST_INSIDE_A_WORD) && is_lenient(MISMATCH, 0.001));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3421), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_text_passes_at_its_own_score(
            values in vec(r"[abcA/\\_.1 x-z-]{0,256}|[abx]{250,256}|[abA/_]{0,20}", BATCH),
            query in r"[abcA/._\\]{1,7}|[ab]{8,32}",
            smart_case: bool,
            around in 0..=u8::MAX,
        ) {
            let query = Query::new(query.as_bytes(), Options { smart_case, ..Options::default() });
            let stored: Vec<_> = values.iter().map(|v| [&[around; WINDOW], v.as_bytes(), &[around; TAIL]].concat()).collect();
            let texts = from_fn(|lane| Padded(&stored[lane]));
            let mut screen = Screen::new(&query).expect("a short ASCII query");
            for (lane, &text) in texts.iter().enumerate() {
                let score = Scorer::new(&query).score(text, 0.0);
                prop_assert!(screen.passing(&texts, &[1; BATCH], score) >> lane & 1 == 1, "{:?} scores {score}", values[lane]);
            }
        }
    }

    #[test]
    fn a_text_fails_well_above_its_own_score() {
        let query = Query::new(b"srmain", Options::default());
        let stored = [&[0; WINDOW][..], b"packages/server/src/domain.rs", &[0; TAIL]].concat();
        let score = Scorer::new(&query).score(Padded(&stored), 0.0);
        let mut screen = Screen::new(&query).expect("a short ASCII query");
        assert_eq!(
            [1.0, 1.3].map(|factor| screen.passing(&[Padded(&stored); BATCH], &[1; BATCH], score * factor)),
            [0xffff, 0]
        );
    }
}
