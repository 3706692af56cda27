//! A query, prepared once for all candidates.

use crate::fold::{LOWER, fold, is_letter, is_separator, is_upper};
use crate::text::Text;

/// How to match and rank.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Letters must have the same case.
    pub case_sensitive: bool,
    /// If the query has a capital, a letter in the wrong case costs most of the score.
    pub smart_case: bool,
    /// How many of the best to keep; 0 keeps all.
    pub max_results: usize,
    /// The most characters to skip between two matched ones; 0 is no limit.
    pub max_gap: usize,
    /// Among equal scores, candidates nearer to this path come first.
    pub root_path: Vec<u8>,
}

/// Accepts a unit if `unit | ignored == wanted`.
#[derive(Clone, Copy)]
pub struct Probe {
    pub ignored: u32,
    pub wanted: u32,
}

impl Probe {
    pub const SLASH: Self = Self { ignored: 0, wanted: b'/' as u32 };
    pub const BACKSLASH: Self = Self { ignored: 0, wanted: b'\\' as u32 };
}

/// One character of a query.
#[derive(Clone, Copy)]
pub struct Letter {
    pub unit: u32,
    pub probe: Probe,
    /// `_` and `\` also stand for a separator.
    pub is_wild: bool,
}

impl Letter {
    /// Like `Text::window`, for all the places that this letter may take.
    #[inline(always)]
    pub fn window(&self, text: impl Text, end: usize) -> u32 {
        text.window(self.probe, end) | if self.is_wild { separators(text, end) } else { 0 }
    }
}

#[inline(always)]
pub fn separators(text: impl Text, end: usize) -> u32 {
    text.window(Probe::SLASH, end) | text.window(Probe::BACKSLASH, end)
}

/// What to look for.
#[derive(Default)]
pub struct Query {
    pub(crate) letters: Vec<Letter>,
    pub(crate) is_ascii: bool,
    pub(crate) minds_case: bool,
    pub(crate) options: Options,
}

impl Query {
    /// ASCII white space in `text` is left out.
    pub fn new(text: &[u8], options: Options) -> Self {
        let mut letters = Vec::with_capacity(text.len());
        fold(text, |unit, _| {
            if !matches!(unit, 9..=13 | 32) {
                let ignored = if is_letter(unit) && !options.case_sensitive { LOWER } else { 0 };
                let is_wild = unit == b'_'.into() || unit == b'\\'.into();
                letters.push(Letter { unit, probe: Probe { ignored, wanted: unit | ignored }, is_wild });
            }
        });
        let is_ascii = letters.iter().all(|letter| letter.unit < 128);
        let minds_case = options.smart_case && !options.case_sensitive && letters.iter().any(|l| is_upper(l.unit));
        Self { letters, is_ascii, minds_case, options }
    }

    /// Higher for a value that shares more folders with the root path, then for a shallower one.
    #[inline(always)]
    pub(crate) fn closeness(&self, value: &[u8]) -> i32 {
        let root = &self.options.root_path;
        if root.is_empty() {
            return 0;
        }
        let count = |text: &[u8]| text.iter().filter(|&&byte| is_separator(byte.into())).count() as i32;
        let shared = root.iter().zip(value).take_while(|(a, b)| a == b).count();
        let counted = if shared == root.len() { value.len().min(shared + 1) } else { shared };
        1000 * count(&value[..counted]) - count(value)
    }
}
