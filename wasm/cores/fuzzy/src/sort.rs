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
    // A key is a field with a hit's position, and is quicker to move than the hit.
    let (mut keys, mut spare): (Vec<_>, _) =
        ((0..hits.len() as u32).map(|at| (0, at)).collect(), vec![(0, 0); hits.len()]);
    // Each pass keeps the order of equals, so the field that counts least goes first.
    if !hits.is_sorted_by_key(|hit| hit.id) {
        sort_by_field(hits, &mut keys, &mut spare, |hit| hit.id);
    }
    sort_by_field(hits, &mut keys, &mut spare, |hit| hit.length.into());
    if hits.iter().any(|hit| hit.closeness != hits[0].closeness) {
        sort_by_field(hits, &mut keys, &mut spare, |hit| (hit.closeness.0 ^ i32::MAX) as u32);
    }
    sort_by_field(hits, &mut keys, &mut spare, |hit| !hit.score.0);
    drop(spare);
    *hits = keys.iter().map(|&(_, at)| hits[at as usize]).collect();
}

type Keys = Vec<(u32, u32)>;

fn sort_by_field(hits: &[Hit], keys: &mut Keys, spare: &mut Keys, field: impl Fn(&Hit) -> u32) {
    let (first, mut varying) = (field(&hits[0]), 0);
    for (key, at) in keys.iter_mut() {
        *key = field(&hits[*at as usize]);
        varying |= *key ^ first;
    }
    let bits = u32::BITS - varying.leading_zeros();
    // Digits of one size, and no larger than they must be, have the fewest counts.
    let digit_bits = bits.div_ceil(bits.div_ceil(DIGIT_BITS).max(1)).max(1);
    let mut starts = [0u32; DIGITS];
    for shift in (0..bits).step_by(digit_bits as usize) {
        let digit = |key: u32| (key >> shift & ((1 << digit_bits) - 1)) as usize % DIGITS;
        starts[..1 << digit_bits].fill(0);
        keys.iter().for_each(|&(key, _)| starts[digit(key)] += 1);
        starts[..1 << digit_bits].iter_mut().fold(0, |before, start| before + std::mem::replace(start, before));
        for &entry in keys.iter() {
            let start = &mut starts[digit(entry.0)];
            spare[*start as usize] = entry;
            *start += 1;
        }
        std::mem::swap(keys, spare);
    }
}
