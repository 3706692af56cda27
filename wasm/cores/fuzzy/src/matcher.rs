//! The store of candidates.

use crate::block::{Block, LANES, each_lane};
use crate::pairs::Pairs;
use crate::query::Query;
use crate::search::{Hit, search};
use crate::text::utf16_length;
use std::cell::Cell;
use std::hash::{DefaultHasher, Hasher};

/// The longest value, in UTF-16 code units. Its bytes and its units then fit 16 bits.
pub const MAX_VALUE_LENGTH: usize = 16_384;

/// Candidates to match against, each a value under an id.
#[derive(Default)]
pub struct Matcher {
    #[expect(clippy::vec_box, reason = "growing the list must not copy the blocks")]
    blocks: Vec<Box<Block>>,
    /// The blocks that have a free lane.
    open: Vec<usize>,
    /// Each id with its slot, which numbers the lanes of all blocks.
    slots: Pairs,
    /// Each value's hash with its id. Most matchers never need this, so the first `id_of` makes it.
    ids: Option<Pairs>,
    len: usize,
    text_length: usize,
    was_searched: Cell<bool>,
}

fn hash(value: &[u8]) -> u32 {
    let mut hasher = DefaultHasher::new();
    hasher.write(value);
    hasher.finish() as u32
}

impl Matcher {
    /// The number of candidates.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no candidates.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The length of all values together, in UTF-16 code units.
    pub fn text_length(&self) -> usize {
        self.text_length
    }

    /// Adds a candidate, unless its id is present.
    ///
    /// # Panics
    /// If the value is longer than `MAX_VALUE_LENGTH`.
    pub fn add(&mut self, id: u32, value: &[u8]) {
        self.add_all(&[id], &[value.len() as u32], value);
    }

    /// Does what `add` does for each candidate. `text` holds the values back to back, and `sizes` their bytes.
    pub fn add_all(&mut self, mut ids: &[u32], mut sizes: &[u32], mut text: &[u8]) {
        while let Some(&first) = ids.first() {
            let is_above_all = self.slots.last_key() < Some(first);
            let is_new = is_above_all || self.slot_of(first).is_none();
            // Ids that rise above all others are new without a look, so their text is copied in one piece.
            let room = self.open.last().map_or(LANES, |&index| self.blocks[index].free_lanes());
            let rising = ids.windows(2).take(if is_above_all { room - 1 } else { 0 });
            let count = 1 + rising.take_while(|pair| pair[0] < pair[1]).count();
            let bytes = sizes[..count].iter().sum::<u32>() as usize;
            if is_new {
                self.add_to_one_block(&ids[..count], &sizes[..count], &text[..bytes]);
            }
            (ids, sizes, text) = (&ids[count..], &sizes[count..], &text[bytes..]);
        }
    }

    fn add_to_one_block(&mut self, ids: &[u32], sizes: &[u32], text: &[u8]) {
        let index = self.open.pop().unwrap_or_else(|| {
            self.blocks.push(Block::new());
            self.blocks.len() - 1
        });
        self.blocks[index].insert(ids, sizes, text, |id, lane, value| {
            assert!(
                value.len() <= MAX_VALUE_LENGTH || utf16_length(value) <= MAX_VALUE_LENGTH,
                "the value is too long"
            );
            self.slots.insert(id, (index * LANES + lane) as u32);
            if let Some(ids) = &mut self.ids {
                ids.insert(hash(value), id);
            }
        });
        if self.blocks[index].free_lanes() > 0 {
            self.open.push(index);
        }
        self.len += ids.len();
        self.text_length += utf16_length(text);
    }

    /// Removes the candidate with this id, if there is one.
    pub fn remove(&mut self, id: u32) {
        let Some(slot) = self.slot_of(id) else { return };
        let (index, lane) = (slot as usize / LANES, slot as usize % LANES);
        let block = &mut self.blocks[index];
        self.slots.remove(id, slot);
        if let Some(ids) = &mut self.ids {
            ids.remove(hash(block.value(lane)), id);
        }
        self.len -= 1;
        self.text_length -= utf16_length(block.value(lane));
        if block.free_lanes() == 0 {
            self.open.push(index);
        }
        block.remove(lane);
    }

    /// The value under this id.
    pub fn get(&self, id: u32) -> Option<&[u8]> {
        self.slot_of(id).map(|slot| self.value_at(slot))
    }

    /// The lowest id whose value is exactly this one.
    pub fn id_of(&mut self, value: &[u8]) -> Option<u32> {
        if self.ids.is_none() {
            let ids = self.ids.insert(Pairs::default());
            for block in &self.blocks {
                each_lane(block.live, |lane| ids.insert(hash(block.value(lane)), block.candidates[lane].id));
            }
        }
        let holds_value = |&id: &u32| self.get(id) == Some(value);
        self.ids.as_ref()?.values(hash(value)).find(holds_value)
    }

    /// The matching candidates, best first; `None` if that is bound to pass `max_steps` weighings of a letter
    /// at a position. A path takes a few, but a long run of one letter can take thousands.
    pub fn search(&self, query: &Query, max_steps: usize) -> Option<Vec<Hit>> {
        search(&self.blocks, query, max_steps, self.was_searched.replace(true))
    }

    /// The value of a hit that was found since the last change.
    pub fn value(&self, hit: &Hit) -> &[u8] {
        self.value_at(hit.slot)
    }

    /// Appends the values of such hits to `text`, and the length that it has after each to `ends`.
    pub fn append_values(&self, hits: &[Hit], text: &mut Vec<u8>, ends: &mut Vec<u32>) {
        // Finding all values before copying any lets their cache misses overlap.
        let locate = |hit: &Hit| self.blocks[hit.slot as usize / LANES].padded(hit.slot as usize % LANES);
        for value in hits.iter().map(locate).collect::<Vec<_>>() {
            value.append_to(text);
            ends.push(text.len() as u32);
        }
    }

    fn value_at(&self, slot: u32) -> &[u8] {
        self.blocks[slot as usize / LANES].value(slot as usize % LANES)
    }

    fn slot_of(&self, id: u32) -> Option<u32> {
        self.slots.values(id).next()
    }
}
