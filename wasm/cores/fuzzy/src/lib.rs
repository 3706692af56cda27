//! Fuzzy matching of file paths, with the scores of `@atom/fuzzy-native`.
//!
//! A score is at most the query's length divided by the distance from the match's start to the
//! candidate's end. So candidates are kept in blocks that record, bit-sliced, which letters lie how
//! far from the end (`block`). One pass over those bits drops the candidates that cannot match and
//! sorts the rest by how late their match could start. They are scored (`score`) in that order,
//! until the bound falls below the last of the best N (`search`). Those bits cost more than one search
//! saves, so the first search goes without them. Where the best N score low, that bound drops few, and
//! a far tighter one is worked out for sixteen candidates at a time (`screen`).
//!
//! Text is WTF-8: UTF-8 that may also hold the lone surrogates which a JavaScript string can.
#![deny(missing_docs)]

mod block;
mod fold;
mod matcher;
mod pairs;
mod prefetch;
mod query;
mod row;
mod score;
mod screen;
mod search;
mod short;
mod sort;
mod text;

pub use matcher::{MAX_VALUE_LENGTH, Matcher};
pub use query::{Options, Query};
pub use search::Hit;
pub use text::utf16_length;
