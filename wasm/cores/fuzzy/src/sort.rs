//! Sorts many hits by their digits, which takes a few passes where comparing takes a dozen or more.

use crate::search::Hit;

/// Below this, clearing the counts costs more than comparing.
const FEW: usize = 400;
const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;

/// Does what `hits.sort()` does.
pub fn sort(hits: &mut Vec<Hit>) {
    if hits.len() < FEW {
        return hits.sort_unstable();
    }
    let mut spare = hits.clone();
    // Each pass keeps the order of equals, so the field that counts least goes first.
    if !hits.is_sorted_by_key(|hit| hit.id) {
        sort_by_field(hits, &mut spare, |hit| hit.id);
    }
    sort_by_field(hits, &mut spare, |hit| hit.length.into());
    sort_by_field(hits, &mut spare, |hit| (hit.closeness.0 ^ i32::MAX) as u32);
    sort_by_field(hits, &mut spare, |hit| !hit.score.0);
}

fn sort_by_field(hits: &mut Vec<Hit>, spare: &mut Vec<Hit>, field: impl Fn(&Hit) -> u32) {
    let first = field(&hits[0]);
    let varying = hits.iter().fold(0, |bits, hit| bits | (field(hit) ^ first));
    for shift in (0..u32::BITS - varying.leading_zeros()).step_by(DIGIT_BITS as usize) {
        let digit = |hit: &Hit| (field(hit) >> shift) as usize % DIGITS;
        let mut starts = [0u32; DIGITS];
        hits.iter().for_each(|hit| starts[digit(hit)] += 1);
        starts.iter_mut().fold(0, |before, start| before + std::mem::replace(start, before));
        for hit in hits.iter() {
            let start = &mut starts[digit(hit)];
            spare[*start as usize] = *hit;
            *start += 1;
        }
        std::mem::swap(hits, spare);
    }
}
