//! Each call takes a whole round's inputs and gives back little, so that a peer pays next to nothing for Node.

use frizbee::{CaseMatching, Config, Matcher};
use napi::bindgen_prelude::Buffer;
use napi::{Error, Result};
use napi_derive::napi;
use std::hint::black_box;
use symspell::{SymSpell, UnicodeStringStrategy, Verbosity};

/// Hashes each RGB picture with 4 × 4 components, and goes through them all `repeats` times.
#[napi]
pub fn encode_each(pictures: Vec<Buffer>, width: u32, height: u32, repeats: u32) -> Result<Vec<String>> {
    let hash_all = || pictures.iter().map(|pixels| blurhash_core::encode(pixels, width, height, 4, 4));
    (1..repeats).flat_map(|_| hash_all()).for_each(|hash| drop(black_box(hash)));
    hash_all().map(|hash| hash.map_err(|error| Error::from_reason(error.to_string()))).collect()
}

#[napi]
pub struct Frizbee(Vec<String>);

#[napi]
impl Frizbee {
    #[napi(constructor)]
    pub fn new(paths: Vec<String>) -> Self {
        Self(paths)
    }

    /// Finds and sorts every match of each query, and gives their count.
    #[napi]
    pub fn match_each(&self, queries: Vec<String>) -> u32 {
        let config = Config::default().casing(CaseMatching::Ignore);
        queries.iter().map(|query| Matcher::new(query.as_str(), &config).match_list(&self.0).len() as u32).sum()
    }
}

#[napi]
pub struct Speller(SymSpell<UnicodeStringStrategy>);

#[napi]
impl Speller {
    #[napi(constructor)]
    pub fn new(keywords: Vec<String>) -> Self {
        let mut speller = SymSpell::default();
        for keyword in keywords {
            speller.load_dictionary_line(&format!("{keyword} 1"), 0, 1, " ");
        }
        Self(speller)
    }

    /// Looks for the nearest keyword within two edits of each word of each input, and counts the words that have one.
    #[napi]
    pub fn parse_each(&self, inputs: Vec<String>) -> u32 {
        let words = inputs.iter().flat_map(|input| input.split(' '));
        words.map(|word| self.0.lookup(word, Verbosity::Top, 2).len() as u32).sum()
    }
}
