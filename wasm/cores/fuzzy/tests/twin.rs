//! Holds the matcher to a slow, obvious twin that tries every placement in every candidate.

use fuzzy::{Matcher, Options, Query};
use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

type Placement = (f32, Vec<u32>);
type Found = (u32, String, Placement);

fn is_separator(c: &char) -> bool {
    matches!(c, '/' | '\\')
}

fn decay(k: usize) -> f32 {
    (0.6 - k as f32 * 0.05).max(0.2)
}

/// Knows no accents: the tests give it ASCII and unaccented Cyrillic.
struct Twin<'a> {
    query: Vec<char>,
    text: Vec<char>,
    options: &'a Options,
    limits: Vec<usize>,
    known: HashMap<(usize, usize), Placement>,
}

impl Twin<'_> {
    fn same(&self, i: usize, j: usize) -> bool {
        let (a, b) = (self.query[i], self.text[j]);
        a == b || (!self.options.case_sensitive && a.to_lowercase().eq(b.to_lowercase()))
    }

    fn is_wild(&self, i: usize) -> bool {
        matches!(self.query[i], '_' | '\\')
    }

    fn weight(&self, i: usize, start: usize, j: usize) -> f32 {
        let mut weight = match self.text[j.saturating_sub(1)] {
            _ if j == start => 1.0,
            '/' => 0.9,
            '-' | '_' | ' ' | '0'..='9' => 0.8,
            before if before.is_lowercase() && self.text[j].is_uppercase() => 0.8,
            '.' => 0.7,
            _ if i == 0 => 0.6,
            _ => decay(j - start - 1),
        };
        let smart = self.options.smart_case && !self.options.case_sensitive;
        if self.query[i] != self.text[j]
            && (self.text[j] == '/' || smart && self.query.iter().any(|c| c.is_uppercase()))
        {
            weight = (f64::from(weight) * 0.001) as f32;
        }
        if i == 0 {
            weight /= (self.text.len() - self.text[..=j].iter().rposition(is_separator).unwrap_or(0)) as f32;
        }
        weight
    }

    fn best(&mut self, i: usize, start: usize) -> Placement {
        if i == self.query.len() {
            return (1.0, vec![]);
        }
        if let Some(known) = self.known.get(&(i, start)) {
            return known.clone();
        }
        let mut best = (0.0, vec![]);
        for j in start..=self.limits[i] {
            let near = i == 0 || self.options.max_gap == 0 || j - start <= self.options.max_gap;
            if near && (self.same(i, j) || self.is_wild(i) && is_separator(&self.text[j])) {
                let (rest, indexes) = self.best(i + 1, j + 1);
                let product = self.weight(i, start, j) * rest;
                if product > best.0 {
                    best = (product, [vec![j as u32], indexes].concat());
                }
            }
        }
        self.known.insert((i, start), best.clone());
        best
    }

    fn place(mut self) -> Option<Placement> {
        let (m, n) = (self.query.len(), self.text.len());
        if m == 0 {
            return Some((1.0, vec![]));
        }
        for i in (0..m).rev() {
            let end = self.limits.first().copied().unwrap_or(n);
            let slash = (0..end).rfind(|&j| self.is_wild(i) && self.text[j] == '/');
            self.limits.insert(0, (0..end).rfind(|&j| self.same(i, j)).or(slash)?);
        }
        if m * n < 10_000 {
            let (product, indexes) = self.best(0, 0);
            return Some((m as f32 * product, indexes));
        }
        let mut product = 1.0;
        for i in 1..m {
            let skipped = self.limits[i] - self.limits[i - 1] - 1;
            product *= if skipped > 0 { decay(skipped) } else { 1.0 };
        }
        Some((product * m as f32 / n as f32, self.limits.iter().map(|&j| j as u32).collect()))
    }
}

fn closeness(root: &[u8], value: &str) -> i32 {
    let root = String::from_utf8_lossy(root);
    let shared = root.chars().zip(value.chars()).take_while(|(a, b)| a == b).filter(|(c, _)| is_separator(c)).count();
    let inside = value.strip_prefix(&*root).is_some_and(|rest| rest.starts_with(['/', '\\']));
    let depth = value.chars().filter(is_separator).count();
    if root.is_empty() { 0 } else { 1000 * (shared + usize::from(inside)) as i32 - depth as i32 }
}

fn search_plainly(candidates: &BTreeMap<u32, String>, query: &str, options: &Options) -> Vec<Found> {
    let mut found = vec![];
    for (&id, value) in candidates {
        let query = query.chars().filter(|c| !c.is_whitespace()).collect();
        let twin = Twin { query, text: value.chars().collect(), options, limits: vec![], known: HashMap::new() };
        found.extend(twin.place().filter(|(score, _)| *score > 0.0).map(|placement| (id, value.clone(), placement)));
    }
    found.sort_by_key(|(id, value, (score, _))| {
        (Reverse(score.to_bits()), -closeness(&options.root_path, value), value.chars().count(), *id)
    });
    found.truncate(if options.max_results == 0 { usize::MAX } else { options.max_results });
    found
}

fn search(matcher: &Matcher, query: &str, options: &Options) -> Vec<Found> {
    let query = Query::new(query.as_bytes(), options.clone());
    let describe = |hit: &fuzzy::Hit| {
        let value = matcher.value(hit);
        (hit.id, String::from_utf8_lossy(value).into(), (hit.score(), query.match_indexes(value)))
    };
    matcher.search(&query, usize::MAX).expect("no limit").iter().map(describe).collect()
}

fn check(values: Vec<String>, query: &str, options: &Options) {
    let candidates: BTreeMap<u32, String> = (0..).zip(values).collect();
    let mut matcher = Matcher::default();
    for (&id, value) in candidates.iter().rev() {
        matcher.add(id, value.as_bytes());
    }
    let wanted = search_plainly(&candidates, query, options);
    assert_eq!(search(&matcher, query, options), wanted, "without an index");
    assert_eq!(search(&matcher, query, options), wanted, "with an index");
}

fn options() -> impl Strategy<Value = Options> {
    let gaps = prop_oneof![Just(0), 0..16usize];
    let fields = (prop::bool::weighted(0.2), any::<bool>(), 0..6usize, gaps, "|[ab/]{1,4}");
    fields.prop_map(|(case_sensitive, smart_case, max_results, max_gap, root)| Options {
        case_sensitive,
        smart_case,
        max_results,
        max_gap,
        root_path: root.into_bytes(),
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3421), failure_persistence: None, ..Default::default() })]

    #[test]
    fn agrees_with_the_twin_where_ties_abound(values in vec("[abA/_]{0,7}", 0..200), query in r"[abA/_\\ ]{0,4}", options in options()) {
        check(values, &query, &options);
    }

    #[test]
    fn agrees_with_the_twin_on_every_kind_of_character(
        values in vec(r"[a-fA-C/\\_. 1@`\x00-]{0,110}|[a-dяЯж/_]{0,50}", 0..40),
        query in r"[a-dA_]{1,6}|[a-cBяЯ/\\_.1@\x00-]{1,5}",
        options in options(),
    ) {
        check(values, &query, &options);
    }

    #[test]
    fn agrees_with_the_twin_where_a_letter_has_many_places(
        values in vec("(a{0,30}[b/_A.]){1,6}", 0..6),
        query in "[aab]{2,6}",
        options in options(),
    ) {
        check(values, &query, &options);
    }

    #[test]
    fn agrees_with_the_twin_without_a_gap_limit_in_paths_of_every_length(
        values in vec(r"[abcA/\\_.1x-z]{0,270}|[abx]{60,70}", 0..6),
        query in r"[abcA/._\\]{1,7}|[ab]{30,34}",
        options in options(),
    ) {
        check(values, &query, &Options { max_gap: 0, ..options });
    }

    #[test]
    fn keeps_the_first_of_the_whole_answer_where_all_scores_are_low(
        values in vec(r"([a-hA-C_.1-]{1,14}[/\\]){0,17}[a-hя]{1,9}", 0..150),
        query in r"[a-hA/_.]{1,9}",
        options in options(),
    ) {
        let mut matcher = Matcher::default();
        (0..).zip(&values).for_each(|(id, value)| matcher.add(id, value.as_bytes()));
        let find = |max_results| matcher.search(&Query::new(query.as_bytes(), Options { max_results, ..options.clone() }), usize::MAX);
        let (mut whole, count) = (find(0).expect("no limit"), options.max_results + 1);
        whole.truncate(count);
        prop_assert_eq!(find(count), Some(whole));
    }

    #[test]
    fn agrees_with_the_twin_on_both_sides_of_the_long_string_rule(
        values in vec("[a-eA/_]{100,260}", 1..5),
        kept in vec(prop::bool::weighted(0.4), 260),
        pick: Index,
        options in options(),
    ) {
        let query: String = pick.get(&values).chars().zip(kept).filter_map(|(c, kept)| kept.then_some(c)).collect();
        check(values, &query, &options);
    }
}

#[test]
fn sorts_thousands_of_hits_that_were_added_at_once() {
    let config =
        ProptestConfig { rng_seed: RngSeed::Fixed(3421), failure_persistence: None, ..ProptestConfig::with_cases(12) };
    proptest!(config, |(added in vec((-1..40i32, "[ab/я]{0,12}"), 2000), root in "|[ab/]{2}")| {
        // Mostly rising ids, with some that fall back or repeat.
        let ids: Vec<u32> = added.iter().scan(9, |id, (step, _)| { *id += step; Some(*id as u32) }).collect();
        let sizes: Vec<u32> = added.iter().map(|(_, value)| value.len() as u32).collect();
        let values = added.into_iter().map(|(_, value)| value);
        let mut matcher = Matcher::default();
        matcher.add_all(&ids, &sizes, values.clone().collect::<String>().as_bytes());
        let plain = ids.into_iter().zip(values).rev().fold(BTreeMap::new(), |mut plain, (id, value)| {
            plain.insert(id, value);
            plain
        });
        let options = Options { root_path: root.into_bytes(), ..Options::default() };
        assert_eq!(search(&matcher, "ab", &options), search_plainly(&plain, "ab", &options));
    });
}

#[test]
fn follows_a_plain_map_through_additions_and_removals() {
    let config =
        ProptestConfig { rng_seed: RngSeed::Fixed(3421), failure_persistence: None, ..ProptestConfig::with_cases(8) };
    proptest!(config, |(steps in vec((0..3000u32, "[ab/я]{0,6}"), 8000))| {
        let (mut matcher, mut plain) = (Matcher::default(), BTreeMap::new());
        for (step, (id, value)) in steps.into_iter().enumerate() {
            // Waves of mostly adding and mostly removing, so that blocks and runs fill and drain.
            if (step / 2000 % 2 == 0) == (step % 10 != 0) {
                matcher.add(id, value.as_bytes());
                plain.entry(id).or_insert(value.clone());
            } else {
                let id = plain.range(id..).next().map_or(id, |(&id, _)| id);
                matcher.remove(id);
                plain.remove(&id);
            }
            if step % 250 == 249 {
                assert_eq!(matcher.id_of(value.as_bytes()), plain.iter().find(|(_, v)| **v == value).map(|(&id, _)| id));
                assert_eq!(matcher.len(), plain.len());
                assert_eq!(matcher.text_length(), plain.values().map(|v| v.chars().count()).sum());
                assert_eq!(search(&matcher, &value, &Options::default()), search_plainly(&plain, &value, &Options::default()));
            }
        }
    });
}
