//! Finds the exact best N while scoring as few candidates as it can.

use crate::block::{Block, LANES, Lanes, REACH, ZONES, class_of, each_lane};
use crate::fold::fold_into;
use crate::query::Query;
use crate::score::{Scorer, ceiling, ceiling_at, least_product};
use crate::short::{SHORT, ShortScorer};
use crate::sort::sort;
use budget::is_over_budget;
use std::cell::LazyCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A matching candidate. A better one sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hit {
    /// Positive floats sort as their bits do.
    pub(crate) score: Reverse<u32>,
    pub(crate) closeness: Reverse<i32>,
    pub(crate) length: u16,
    /// The candidate's id.
    pub id: u32,
    pub(crate) slot: u32,
}

impl Hit {
    /// Above 0, and higher for a better match.
    pub fn score(&self) -> f32 {
        f32::from_bits(self.score.0)
    }
}

/// Scores each candidate in the quickest way that suits it.
struct Judge<'a> {
    query: &'a Query,
    general: Scorer<'a>,
    short: Option<ShortScorer>,
    units: Vec<u32>,
}

impl Judge<'_> {
    fn steps(&self) -> usize {
        self.general.steps + self.short.as_ref().map_or(0, |short| short.steps)
    }

    /// The candidate as a hit, unless it scores 0 or less than `floor`. It cannot score more than `hope`.
    #[inline(always)]
    fn judge(&mut self, block: &Block, slot: usize, floor: f32, hope: f32) -> Option<Hit> {
        let lane = slot % LANES;
        let candidate = &block.candidates[lane];
        let score = match &mut self.short {
            Some(short) if candidate.is_ascii && usize::from(candidate.length) <= SHORT => {
                short.score(block.padded(lane), least_product(floor, hope))
            }
            _ => self.score_generally(block, lane, floor),
        };
        (score > 0.0 && score >= floor).then(|| Hit {
            score: Reverse(score.to_bits()),
            closeness: Reverse(self.query.closeness(block.value(lane))),
            length: candidate.length,
            id: candidate.id,
            slot: slot as u32,
        })
    }

    fn score_generally(&mut self, block: &Block, lane: usize, floor: f32) -> f32 {
        if !block.candidates[lane].is_ascii {
            fold_into(block.value(lane), &mut self.units);
            self.general.score(&self.units[..], floor)
        } else if self.query.is_ascii {
            self.general.score(block.padded(lane), floor)
        } else {
            0.0
        }
    }
}

/// A block's position, and for each zone the lanes whose match could start there but no nearer to the end.
type Sifted = (usize, [Lanes; ZONES]);

fn count(lanes: &Lanes) -> u64 {
    u64::from(lanes[0].count_ones() + lanes[1].count_ones())
}

/// `sift` says whether to use the blocks' planes, and to make those that are missing.
pub fn search(blocks: &[Box<Block>], query: &Query, max_steps: usize, sift: bool) -> Option<Vec<Hit>> {
    let classes: Vec<u8> = query.letters.iter().rev().map(|letter| class_of(letter.unit)).collect();
    let zones_of = |block: &Block| if sift { block.sift(&classes) } else { block.scan(query) };
    let mut sifted = Vec::with_capacity(blocks.len());
    sifted.extend(blocks.iter().enumerate().filter_map(|(index, block)| Some((index, zones_of(block)?))));

    let all = LazyCell::new(|| sifted.iter().flat_map(|(_, zones)| zones).map(count).sum::<u64>());
    let is_over = |steps: usize, done: u64| is_over_budget(steps, max_steps, || (done, *all));
    let judge = Judge { query, general: Scorer::new(query), short: ShortScorer::new(query), units: vec![] };
    let mut hits = if (1..blocks.len() * LANES).contains(&query.options.max_results) {
        find_best(blocks, &sifted, judge, is_over)?
    } else {
        find_all(blocks, &sifted, judge, is_over)?
    };
    sort(&mut hits);
    Some(hits)
}

fn find_all(
    blocks: &[Box<Block>],
    sifted: &[Sifted],
    mut judge: Judge,
    is_over: impl Fn(usize, u64) -> bool,
) -> Option<Vec<Hit>> {
    let merge = |zones: &[Lanes]| zones.iter().fold([0; 2], |all, lanes| [all[0] | lanes[0], all[1] | lanes[1]]);
    let most: u64 = sifted.iter().map(|(_, zones)| count(&merge(zones))).sum();
    let (mut hits, mut done) = (Vec::with_capacity(most as usize), 0);
    for (index, zones) in sifted {
        let lanes = merge(zones);
        each_lane(lanes, |lane| hits.extend(judge.judge(&blocks[*index], index * LANES + lane, 0.0, 1.0)));
        done += count(&lanes);
        if is_over(judge.steps(), done) {
            return None;
        }
    }
    Some(hits)
}

fn find_best(
    blocks: &[Box<Block>],
    sifted: &[Sifted],
    judge: Judge,
    is_over: impl Fn(usize, u64) -> bool,
) -> Option<Vec<Hit>> {
    let (letters, mut done) = (judge.query.letters.len(), 0);
    let mut ranking = Ranking { judge, kept: BinaryHeap::new(), last: None };
    for (zone, reach) in REACH.into_iter().enumerate() {
        if ceiling_at(letters, reach) < ranking.floor() {
            break;
        }
        for (index, lanes) in sifted {
            each_lane(lanes[zone], |lane| ranking.consider(&blocks[*index], index * LANES + lane, reach));
            done += count(&lanes[zone]);
            if is_over(ranking.judge.steps(), done) {
                return None;
            }
        }
    }
    Some(ranking.kept.into_vec())
}

struct Ranking<'a> {
    judge: Judge<'a>,
    /// The worst is on top.
    kept: BinaryHeap<Hit>,
    /// Once as many are kept as are wanted, the hit to beat.
    last: Option<Hit>,
}

impl Ranking<'_> {
    fn floor(&self) -> f32 {
        self.last.map_or(0.0, |last| last.score())
    }

    #[inline(always)]
    fn consider(&mut self, block: &Block, slot: usize, reach: usize) {
        let (candidate, query) = (&block.candidates[slot % LANES], self.judge.query);
        let letters = query.letters.len();
        let divisor = reach.max(candidate.name_length.into());
        let hope = if letters == 0 { 1.0 } else { ceiling(letters, candidate.length.into(), divisor) };
        let at_best = Hit {
            score: Reverse(hope.to_bits()),
            closeness: Reverse(if query.options.root_path.is_empty() { 0 } else { i32::MAX }),
            length: candidate.length,
            id: candidate.id,
            slot: slot as u32,
        };
        if self.last.is_none_or(|last| at_best < last) {
            self.score(block, slot, hope);
        }
    }

    fn score(&mut self, block: &Block, slot: usize, hope: f32) {
        let Some(hit) = self.judge.judge(block, slot, self.floor(), hope) else { return };
        if self.last.is_none() {
            self.kept.push(hit);
        } else if let Some(mut worst) = self.kept.peek_mut().filter(|worst| hit < **worst) {
            *worst = hit;
        }
        if self.kept.len() == self.judge.query.options.max_results {
            self.last = self.kept.peek().copied();
        }
    }
}
