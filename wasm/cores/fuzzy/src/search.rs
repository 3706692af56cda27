//! Finds the exact best N while scoring as few candidates as it can.

use crate::block::{Block, LANES, Lanes, REACH, ZONES, class_of, each_lane};
use crate::fold::fold_into;
use crate::prefetch::prefetch;
use crate::query::Query;
use crate::score::{Scorer, ceiling, ceiling_at, least_product};
use crate::screen::{BATCH, Screen};
use crate::short::ShortScorer;
use crate::sort::sort;
use budget::is_over_budget;
use std::cell::LazyCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The planes of so many blocks are fetched together, for as many letters as most blocks get to.
const GROUP: usize = 16;
const PREFETCHED_LETTERS: usize = 6;

/// A matching candidate. A better one sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hit {
    /// Positive floats sort as their bits do.
    pub(crate) score: Reverse<u32>,
    pub(crate) closeness: Reverse<i32>,
    pub(crate) length: u16,
    /// The candidate's id.
    pub id: u32,
    /// Where it is stored. That is a small number, which stands for it until the next change.
    pub slot: u32,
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
            Some(short) if candidate.is_short() => short.score(block.padded(lane), least_product(floor, hope)),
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

fn merge(zones: &[Lanes]) -> Lanes {
    zones.iter().fold([0; 2], |all, lanes| [all[0] | lanes[0], all[1] | lanes[1]])
}

/// `sift` says whether to use the blocks' planes, and to make those that are missing.
pub fn search(blocks: &[Box<Block>], query: &Query, max_steps: usize, sift: bool) -> Option<Vec<Hit>> {
    let classes: Vec<u8> = query.letters.iter().rev().map(|letter| class_of(letter.unit)).collect();
    let zones_of = |block: &Block| if sift { block.sift(&classes) } else { block.scan(query) };
    let mut sifted = Vec::with_capacity(blocks.len());
    for (group, blocks) in blocks.chunks(GROUP).enumerate() {
        blocks.iter().for_each(|block| block.prefetch_planes(&classes[..classes.len().min(PREFETCHED_LETTERS)]));
        sifted.extend((group * GROUP..).zip(blocks).filter_map(|(index, block)| Some((index, zones_of(block)?))));
    }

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
    let most: u64 = sifted.iter().map(|(_, zones)| count(&merge(zones))).sum();
    let (mut hits, mut done) = (Vec::with_capacity(most as usize), 0);
    let (mut slots, mut rest) = (Vec::with_capacity(2 * LANES), sifted.iter());
    loop {
        // Few lanes of a block pass, so those of several blocks are fetched together.
        slots.clear();
        while slots.len() < LANES / 2
            && let Some((index, zones)) = rest.next()
        {
            each_lane(merge(zones), |lane| slots.push(index * LANES + lane));
        }
        if slots.is_empty() {
            break;
        }
        prefetch(slots.iter().map(|slot| blocks[slot / LANES].candidates[slot % LANES].length as u8));
        prefetch(slots.iter().map(|slot| blocks[slot / LANES].sample(slot % LANES)));
        for &slot in &slots {
            if let Some(hit) = judge.judge(&blocks[slot / LANES], slot, 0.0, 1.0) {
                hits.push(hit);
            }
        }
        done += slots.len() as u64;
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
    let screen = Screen::new(judge.query);
    let mut ranking = Ranking { blocks, judge, screen, waiting: Vec::new(), kept: BinaryHeap::new(), last: None };
    // An empty query scores 1, and has every candidate in the first zone.
    let (ceilings, mut first) = (REACH.map(|reach| ceiling_at(letters.max(1), reach)), 0);
    while first < ZONES && ceilings[first] >= ranking.floor() {
        // The nearest zones give a score to beat. The others are then taken together, so that a block is read once.
        let next = if ranking.last.is_some() { ZONES } else { first + 1 };
        let mut end = next;
        for (index, lanes) in sifted {
            while end > first && ceilings[end - 1] < ranking.floor() {
                end -= 1;
            }
            let (zones, block) = (&lanes[first..end], &*blocks[*index]);
            let merged = merge(zones);
            each_lane(merged, |lane| {
                // Each lane is in one zone. Adding them up takes no branch, which a loop for each zone would.
                let reach_in =
                    |(lanes, reach): (&Lanes, &usize)| (lanes[lane / 64] >> (lane % 64)) as usize % 2 * reach;
                ranking.consider(block, index * LANES + lane, zones.iter().zip(&REACH[first..]).map(reach_in).sum());
            });
            done += count(&merged);
            if is_over(ranking.judge.steps(), done) {
                return None;
            }
        }
        ranking.screen_waiting();
        first = next;
    }
    Some(ranking.kept.into_vec())
}

struct Ranking<'a> {
    blocks: &'a [Box<Block>],
    judge: Judge<'a>,
    screen: Option<Screen<'a>>,
    /// The next batch for the screen: slots, each with the most that it can score and its least divisor.
    waiting: Vec<(usize, f32, usize)>,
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
        if self.last.is_some_and(|last| at_best >= last) {
            return;
        }
        if self.last.is_none() || self.screen.is_none() || !candidate.is_short() {
            return self.score(block, slot, hope);
        }
        self.waiting.push((slot, hope, divisor));
        if self.waiting.len() == BATCH {
            self.screen_waiting();
        }
    }

    fn screen_waiting(&mut self) {
        let (blocks, floor, count) = (self.blocks, self.floor(), self.waiting.len());
        let Some(screen) = self.screen.as_mut().filter(|_| count > 0) else { return };
        // A batch that is not full repeats its last.
        let texts = std::array::from_fn(|at| {
            let (slot, ..) = self.waiting[at.min(count - 1)];
            blocks[slot / LANES].padded(slot % LANES)
        });
        let divisors = std::array::from_fn(|at| self.waiting[at.min(count - 1)].2);
        let passing = screen.passing(&texts, &divisors, floor) & ((1 << count) - 1);
        each_lane([passing.into(), 0], |at| {
            let (slot, hope, _) = self.waiting[at];
            self.score(&blocks[slot / LANES], slot, hope);
        });
        self.waiting.clear();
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
