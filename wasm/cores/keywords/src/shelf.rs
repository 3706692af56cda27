//! The keywords of one length, with what narrows a search among them.

use std::ops::Range;
use wide::u64x2;

const LANES: usize = 128;
const LETTERS: usize = u32::BITS as usize;

/// The distinct keywords of one length in code points, in alphabetical order.
pub struct Shelf {
    pub length: usize,
    pub entries: Vec<Entry>,
    /// The first bytes of each keyword, which sort as the keywords do.
    heads: Vec<u64>,
    /// For every 128 keywords and each letter, a bit for each keyword that has the letter.
    planes: Vec<[u64x2; LETTERS]>,
}

pub struct Entry {
    /// Where the vocabulary's text has its spelling.
    pub span: Range<u32>,
    pub keyword: u32,
    pub letters: u32,
}

/// A set of the text's characters. Those that share a bit only make the filter more lenient.
pub fn letters_of(text: &str) -> u32 {
    let bit = |c: char| if c < 'a' { 26 + c as u32 % 6 } else { (c as u32 - 'a' as u32) % 32 };
    text.chars().fold(0, |set, c| set | 1 << bit(c))
}

/// The least and the greatest head of a keyword that begins with `word`.
pub fn heads_of(word: &str) -> (u64, u64) {
    let least = word.bytes().zip((0..8).rev()).fold(0, |head, (byte, place)| head | u64::from(byte) << (8 * place));
    (least, least | u64::MAX.unbounded_shr(8 * word.len().min(8) as u32))
}

#[inline(always)]
fn each_bit(mut bits: u64, mut visit: impl FnMut(usize)) {
    while bits != 0 {
        visit(bits.trailing_zeros() as usize);
        bits &= bits - 1;
    }
}

/// A set of letters as a list, which is quicker to go through many times.
#[derive(Default)]
struct LetterList {
    letters: [u8; LETTERS],
    count: usize,
}

impl LetterList {
    fn new(set: u32) -> Self {
        let mut list = Self::default();
        each_bit(set.into(), |letter| {
            list.letters[list.count] = letter as u8;
            list.count += 1;
        });
        list
    }

    /// The lanes in which `plane` is set for more than `most` of the letters. Past two, it gives none.
    #[inline(always)]
    fn exceed(&self, most: u32, plane: impl Fn(usize) -> u64x2) -> u64x2 {
        let [mut one, mut two, mut three] = [u64x2::ZERO; 3];
        for &letter in &self.letters[..self.count] {
            let lanes = plane(usize::from(letter) % LETTERS);
            three |= two & lanes;
            two |= one & lanes;
            one |= lanes;
        }
        [one, two, three, u64x2::ZERO][most.min(3) as usize]
    }
}

/// Compares a word's letters with those of keywords.
pub struct LetterFilter {
    set: u32,
    own: LetterList,
    others: LetterList,
}

impl LetterFilter {
    /// `alphabet` holds the letters of all keywords.
    pub fn new(word: &str, alphabet: u32) -> Self {
        let set = letters_of(word);
        Self { set, own: LetterList::new(set), others: LetterList::new(alphabet & !set) }
    }
}

impl Shelf {
    pub fn new(length: usize, entries: Vec<Entry>, text: &str) -> Self {
        let heads = entries.iter().map(|entry| heads_of(entry.spelling(text)).0).collect();
        let mut planes = vec![[u64x2::ZERO; LETTERS]; entries.len().div_ceil(LANES)];
        for (at, entry) in entries.iter().enumerate() {
            let planes = &mut planes[at / LANES];
            each_bit(entry.letters.into(), |letter| planes[letter].as_mut_array()[at / 64 % 2] |= 1 << (at % 64));
        }
        Self { length, entries, heads, planes }
    }

    /// The keywords that begin with `word`, whose `heads_of` are given.
    #[inline(always)]
    pub fn beginning_with(&self, word: &str, (least, greatest): (u64, u64), text: &str) -> &[Entry] {
        let first = self.heads.partition_point(|&head| head < least);
        let count = match self.heads[first..] {
            [head, next, ..] if next > greatest => usize::from(head <= greatest),
            ref heads => heads.partition_point(|&head| head <= greatest),
        };
        let same_head = &self.entries[first..first + count];
        if word.len() <= 8 && !word.contains('\0') {
            return same_head;
        }
        let rest = &same_head[same_head.partition_point(|entry| entry.spelling(text) < word)..];
        &rest[..rest.partition_point(|entry| entry.spelling(text).starts_with(word))]
    }

    /// Visits the keywords that lack at most `most_missing` of a word's letters and have at most `most_extra` others.
    #[inline(always)]
    pub fn each_alike(&self, word: &LetterFilter, most_missing: u32, most_extra: u32, mut visit: impl FnMut(&Entry)) {
        let is_alike = |entry: &&Entry| {
            (word.set & !entry.letters).count_ones() <= most_missing
                && (entry.letters & !word.set).count_ones() <= most_extra
        };
        for (planes, entries) in self.planes.iter().zip(self.entries.chunks(LANES)) {
            let near = !word.own.exceed(most_missing, |letter| !planes[letter]);
            if near.to_array() == [0; 2] {
                continue;
            }
            let near = near & !word.others.exceed(most_extra, |letter| planes[letter]);
            for (bits, entries) in near.to_array().into_iter().zip(entries.chunks(64)) {
                let bits = bits & u64::MAX >> (64 - entries.len());
                each_bit(bits, |lane| entries.get(lane).filter(is_alike).into_iter().for_each(&mut visit));
            }
        }
    }
}

impl Entry {
    pub fn spelling<'a>(&self, text: &'a str) -> &'a str {
        &text[self.span.start as usize..self.span.end as usize]
    }
}
