//! Levenshtein distance by Myers' bit-vector method, for words of any length.
//!
//! Neighbouring cells of the edit table differ by −1, 0 or 1. A column is kept as two bit sets, the
//! cells that rise and the cells that fall, and a few word operations advance 64 of its rows at once.

const ASCII: usize = 128;

/// A word prepared for measuring against many others.
pub struct Pattern {
    length: usize,
    /// The word's distinct characters beyond ASCII, sorted.
    others: Vec<char>,
    /// Where each character stands in the word: a row for each ASCII code, then for `others`, then an empty one.
    places: Vec<u64>,
    column: Vec<Strip>,
}

/// Up to 64 rows of a column.
#[derive(Clone, Copy)]
struct Strip {
    rises: u64,
    falls: u64,
}

impl Strip {
    const FIRST: Self = Self { rises: !0, falls: 0 };

    /// Moves one column right. Takes the change in the row above the strip and gives the change in row `last`.
    #[inline]
    fn advance(&mut self, equal: u64, above: isize, last: usize) -> isize {
        let (rose, fell) = (u64::from(above > 0), u64::from(above < 0));
        let vertical = equal | self.falls;
        let equal = equal | fell;
        let horizontal = ((equal & self.rises).wrapping_add(self.rises) ^ self.rises) | equal;
        let grew = self.falls | !(horizontal | self.rises);
        let shrank = self.rises & horizontal;
        let change = (grew >> last & 1) as isize - (shrank >> last & 1) as isize;
        let (grew, shrank) = (grew << 1 | rose, shrank << 1 | fell);
        *self = Self { rises: shrank | !(vertical | grew), falls: grew & vertical };
        change
    }
}

fn row_of(c: char, others: &[char]) -> usize {
    if c.is_ascii() { c as usize } else { ASCII + others.binary_search(&c).unwrap_or(others.len()) }
}

impl Pattern {
    /// The word must not be empty.
    pub fn new(word: &str) -> Self {
        let mut others = Vec::new();
        for c in word.chars().filter(|c| !c.is_ascii()) {
            if let Err(at) = others.binary_search(&c) {
                others.insert(at, c);
            }
        }
        let length = word.chars().count();
        let strips = length.div_ceil(64);
        let mut places = vec![0; (ASCII + others.len() + 1) * strips];
        for (at, c) in word.chars().enumerate() {
            places[row_of(c, &others) * strips + at / 64] |= 1 << (at % 64);
        }
        Self { length, others, places, column: vec![Strip::FIRST; strips - 1] }
    }

    pub fn distance(&mut self, text: &str) -> usize {
        // The last strip stays out of `column` so that, for the usual short word, all state is in registers.
        let (mut last, mut distance) = (Strip::FIRST, self.length);
        let upper = self.column.len();
        if upper == 0 && text.is_ascii() {
            let changes = text.bytes().map(|byte| last.advance(self.places[usize::from(byte)], 1, self.length - 1));
            return distance.wrapping_add_signed(changes.sum());
        }
        self.column.fill(Strip::FIRST);
        for c in text.chars() {
            let row = row_of(c, &self.others) * (upper + 1);
            let mut change = 1;
            for (at, strip) in self.column.iter_mut().enumerate() {
                change = strip.advance(self.places[row + at], change, 63);
            }
            change = last.advance(self.places[row + upper], change, (self.length - 1) % 64);
            distance = distance.wrapping_add_signed(change);
        }
        distance
    }
}
