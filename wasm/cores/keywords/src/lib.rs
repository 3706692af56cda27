//! Finds the keyword that a word stands for, be it whole, cut short or mistyped.
//!
//! Words and keywords arrive normalised. Keywords lie on shelves by length, because two lengths
//! alone bound the score: most shelves are never opened. On an open shelf, the letters that keywords
//! have bound the edit distance, 128 keywords at a time, and the few left get a bit-parallel measurement.
#![deny(missing_docs)]

mod distance;
mod shelf;

use budget::is_over_budget;
use distance::Pattern;
use shelf::{Entry, LetterFilter, Shelf, heads_of, letters_of};
use std::ops::RangeInclusive;

/// A word shorter than this is never taken for a part of a keyword.
const SHORTEST_PART: usize = 3;

/// How a word relates to its keyword.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// They are equal.
    Exact = 1,
    /// The keyword begins with the word.
    StartsWith,
    /// The keyword holds the word.
    Contains,
    /// A few edits turn one into the other.
    Fuzzy,
}

/// The best keyword for a word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    /// The keyword's position in the list that the vocabulary was made from.
    pub keyword: u32,
    /// The first strategy that applies.
    pub strategy: Strategy,
    /// Above 0 and at most 1.
    pub score: f64,
}

/// What counts as a match.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The most edits that a fuzzy match may need.
    pub max_distance: usize,
    /// The lowest score that counts.
    pub min_score: f64,
}

/// Keywords prepared for search.
pub struct Vocabulary {
    text: String,
    /// By rising length.
    shelves: Vec<Shelf>,
    /// The letters of all keywords.
    alphabet: u32,
    options: Options,
}

fn ratio(part: usize, whole: usize) -> f64 {
    part as f64 / whole as f64
}

impl Vocabulary {
    /// An empty keyword keeps its position but never matches.
    pub fn new<'a>(keywords: impl IntoIterator<Item = &'a str>, options: Options) -> Self {
        let numbered = keywords.into_iter().zip(0..).filter(|(text, _)| !text.is_empty());
        let mut sorted: Vec<_> = numbered.map(|(text, keyword)| (text.chars().count(), text, keyword)).collect();
        sorted.sort_unstable();
        sorted.dedup_by_key(|(_, text, _)| *text);

        let mut text = String::with_capacity(sorted.iter().map(|(_, text, _)| text.len()).sum());
        let mut shelves = Vec::new();
        for same in sorted.chunk_by(|a, b| a.0 == b.0) {
            let entries = same.iter().map(|&(_, spelling, keyword)| {
                let start = text.len() as u32;
                text.push_str(spelling);
                Entry { span: start..text.len() as u32, keyword, letters: letters_of(spelling) }
            });
            shelves.push(Shelf::new(same[0].0, entries.collect(), &text));
        }
        Self { shelves, alphabet: letters_of(&text), text, options }
    }

    /// The keyword with the highest score, and among equals the one listed first.
    pub fn find(&self, word: &str) -> Option<Match> {
        self.search(word).best
    }

    fn search<'a>(&'a self, word: &'a str) -> Search<'a> {
        let length = word.chars().count();
        let mut search = Search { vocabulary: self, word, length, pattern: None, best: None, steps: 0 };
        let (shorter, rest) = self.shelves.split_at(self.shelves.partition_point(|shelf| shelf.length < length));
        search.look_for_beginnings(rest);
        if search.best.is_some_and(|best| best.strategy == Strategy::Exact) {
            return search;
        }
        // Every find narrows the search, so what can score highest goes first: single edits, and the nearest lengths.
        let filter = LetterFilter::new(word, self.alphabet);
        for edits in [1..=1, 2..=usize::MAX] {
            rest.iter().all(|shelf| search.look_through(shelf, &filter, &edits));
            shorter.iter().rev().all(|shelf| search.look_through(shelf, &filter, &edits));
        }
        search
    }

    /// Three numbers for each word: the keyword, the strategy (0 for none) and the score.
    /// One flat array is the cheapest thing to hand to JavaScript.
    ///
    /// Gives `None` if it is bound to pass `max_steps`. A step is about the work of comparing one character with a word.
    pub fn find_each<'a>(&self, words: impl IntoIterator<Item = &'a str>, max_steps: usize) -> Option<Vec<f64>> {
        let flatten = |found: Match| [found.keyword.into(), (found.strategy as u8).into(), found.score];
        let words: Vec<_> = words.into_iter().collect();
        let (mut numbers, mut steps) = (Vec::with_capacity(3 * words.len()), 0);
        for (done, word) in (1..).zip(&words) {
            let search = self.search(word);
            steps = search.steps.saturating_add(steps);
            if is_over_budget(steps, max_steps, || (done, words.len() as u64)) {
                return None;
            }
            numbers.extend(search.best.map_or([0.0; 3], flatten));
        }
        Some(numbers)
    }
}

struct Search<'a> {
    vocabulary: &'a Vocabulary,
    word: &'a str,
    length: usize,
    /// Made when the first distance is needed.
    pattern: Option<Pattern>,
    best: Option<Match>,
    steps: usize,
}

impl Search<'_> {
    /// An equal score is still of interest, since its keyword may be listed earlier.
    fn could_win(&self, score: f64) -> bool {
        score > 0.0 && score >= self.best.map_or(self.vocabulary.options.min_score, |best| best.score)
    }

    fn offer(&mut self, entry: &Entry, strategy: Strategy, score: f64) {
        if self.could_win(score) && self.best.is_none_or(|best| score > best.score || entry.keyword < best.keyword) {
            self.best = Some(Match { keyword: entry.keyword, strategy, score });
        }
    }

    /// Finds the keywords that equal the word or begin with it.
    fn look_for_beginnings(&mut self, shelves: &[Shelf]) {
        let (text, heads) = (&self.vocabulary.text, heads_of(self.word));
        for shelf in shelves {
            let strategy = if shelf.length == self.length { Strategy::Exact } else { Strategy::StartsWith };
            let score = ratio(shelf.length + self.length, 2 * shelf.length);
            if !self.could_win(score) || (strategy == Strategy::StartsWith && self.length < SHORTEST_PART) {
                return;
            }
            self.steps += 1 + shelf.entries.len().ilog2() as usize;
            for entry in shelf.beginning_with(self.word, heads, text) {
                self.steps += 1;
                self.offer(entry, strategy, score);
            }
        }
    }

    /// Finds the keywords that hold the word or are a few edits from it, unless none can be `wanted` edits away.
    /// Gives false if neither this shelf nor one further from the word's length can have a winner.
    fn look_through(&mut self, shelf: &Shelf, filter: &LetterFilter, wanted: &RangeInclusive<usize>) -> bool {
        let longer = shelf.length.max(self.length);
        let difference = shelf.length.abs_diff(self.length);
        let may_hold = shelf.length > self.length && self.length >= SHORTEST_PART;
        let max_distance = self.vocabulary.options.max_distance.min(longer).min(*wanted.end());
        if difference > *wanted.end()
            || !self.could_win(ratio(longer - difference, longer))
            || (difference > max_distance && !may_hold)
        {
            return false;
        }
        // A keyword that holds the word is `difference` edits from it, so one filter serves both strategies.
        let affordable = |&edits: &usize| self.could_win(ratio(longer - edits, longer));
        let edits = (difference + 1..=max_distance).take_while(affordable).last().unwrap_or(difference);
        self.steps += 1 + edits - difference;
        if edits < *wanted.start() {
            return true;
        }

        self.steps += shelf.entries.len() / 4;

        // A letter that only one side has costs an edit, beside those that the other side's extra length costs.
        let most_missing = (edits - shelf.length.saturating_sub(self.length)) as u32;
        let most_extra = (edits - self.length.saturating_sub(shelf.length)) as u32;
        shelf.each_alike(filter, most_missing, most_extra, |entry| {
            self.steps += shelf.length * self.length.div_ceil(64);
            let spelling = entry.spelling(&self.vocabulary.text);
            let distance = self.pattern.get_or_insert_with(|| Pattern::new(self.word)).distance(spelling);
            let score = ratio(longer - distance, longer);
            if may_hold && distance == difference && spelling.contains(self.word) {
                self.offer(entry, Strategy::Contains, score);
            } else if distance <= max_distance {
                self.offer(entry, Strategy::Fuzzy, score);
            }
        });
        true
    }
}
