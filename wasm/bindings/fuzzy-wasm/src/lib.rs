//! Text crosses the boundary as WTF-8, many values in one copy. Results leave a page at a time, since
//! WASM memory never shrinks and an unlimited match may return every candidate.

#[cfg(target_arch = "wasm32")]
mod memory;

use fuzzy::{Hit, Options, Query, utf16_length};
use wasm_bindgen::prelude::*;

const PAGE: usize = 512;

#[wasm_bindgen]
extern "C" {
    /// The arrays are views of our memory, valid only during the call. `text` has the values back to back,
    /// `ends` has where each ends as a JavaScript string, and `indexes` has a count and that many for each.
    /// `slots` has where each is stored, which holds until the next change.
    #[wasm_bindgen(
        typescript_type = "{ take(ids: Uint32Array, scores: Float32Array, slots: Uint32Array, text: Uint8Array, ends: Uint32Array, indexes: Uint32Array): void }"
    )]
    pub type Reader;

    #[wasm_bindgen(method)]
    fn take(this: &Reader, ids: &[u32], scores: &[f32], slots: &[u32], text: &[u8], ends: &[u32], indexes: &[u32]);
}

#[wasm_bindgen]
#[derive(Default)]
pub struct Store {
    matcher: fuzzy::Matcher,
    query: Query,
    hits: Vec<Hit>,
}

#[wasm_bindgen]
impl Store {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    pub fn size(&self) -> usize {
        self.matcher.len()
    }

    #[wasm_bindgen(js_name = textLength)]
    pub fn text_length(&self) -> usize {
        self.matcher.text_length()
    }

    /// Makes room for `count` more candidates, which take at least 40 bytes each beside their text.
    #[cfg(target_arch = "wasm32")]
    pub fn reserve(&self, count: usize, text_length: usize) {
        memory::expect(text_length + 40 * count);
    }

    /// `text` holds the values back to back, and `sizes` their lengths in bytes.
    pub fn add(&mut self, ids: &[u32], sizes: &[u32], text: &[u8]) {
        self.matcher.add_all(ids, sizes, text);
    }

    pub fn remove(&mut self, ids: &[u32]) {
        ids.iter().for_each(|&id| self.matcher.remove(id));
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }

    pub fn get(&self, id: u32) -> Option<Vec<u8>> {
        self.matcher.get(id).map(<[u8]>::to_vec)
    }

    #[wasm_bindgen(js_name = idOf)]
    pub fn id_of(&mut self, value: &[u8]) -> Option<u32> {
        self.matcher.id_of(value)
    }

    /// Sets the query for `search`.
    pub fn ask(
        &mut self,
        query: &[u8],
        case_sensitive: bool,
        smart_case: bool,
        max_results: usize,
        max_gap: usize,
        root_path: Vec<u8>,
    ) {
        self.query = Query::new(query, Options { case_sensitive, smart_case, max_results, max_gap, root_path });
    }

    /// Gives the number of hits, which `read` then hands over; nothing past `max_steps`.
    pub fn search(&mut self, max_steps: usize) -> Option<usize> {
        self.hits = self.matcher.search(&self.query, max_steps)?;
        Some(self.hits.len())
    }

    /// Gives the hits to `reader` a page at a time, and forgets them.
    pub fn read(&mut self, reader: &Reader, with_values: bool, with_indexes: bool) {
        let (query, hits) = (std::mem::take(&mut self.query), std::mem::take(&mut self.hits));
        let (mut text, mut ends, mut indexes) = (Vec::new(), Vec::new(), Vec::new());
        for page in hits.chunks(PAGE) {
            let (ids, scores): (Vec<_>, Vec<_>) = page.iter().map(|hit| (hit.id, hit.score())).unzip();
            let slots: Vec<_> = page.iter().map(|hit| hit.slot).collect();
            text.clear();
            ends.clear();
            indexes.clear();
            if with_values {
                self.matcher.append_values(page, &mut text, &mut ends);
            }
            if utf16_length(&text) < text.len() {
                let mut end = 0;
                for (hit, slot) in page.iter().zip(&mut ends) {
                    end += utf16_length(self.matcher.value(hit)) as u32;
                    *slot = end;
                }
            }
            for hit in page.iter().filter(|_| with_indexes) {
                let found = query.match_indexes(self.matcher.value(hit));
                indexes.push(found.len() as u32);
                indexes.extend(found);
            }
            reader.take(&ids, &scores, &slots, &text, &ends, &indexes);
        }
    }
}
