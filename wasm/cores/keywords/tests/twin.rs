//! Holds the vocabulary to a slow, obvious twin: every keyword, every strategy, the whole edit table.

use keywords::{Match, Options, Strategy as Kind, Vocabulary};
use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};

fn levenshtein(a: &str, b: &str) -> usize {
    let mut row: Vec<usize> = (0..=b.chars().count()).collect();
    for x in a.chars() {
        let mut next = vec![row[0] + 1];
        for (j, y) in b.chars().enumerate() {
            next.push((row[j] + usize::from(x != y)).min(row[j + 1] + 1).min(next[j] + 1));
        }
        row = next;
    }
    row[row.len() - 1]
}

fn judge(word: &str, keyword: &str, max_distance: usize) -> Option<(Kind, f64)> {
    let (t, k) = (word.chars().count() as f64, keyword.chars().count() as f64);
    let distance = levenshtein(word, keyword);
    if keyword.is_empty() {
        None
    } else if word == keyword {
        Some((Kind::Exact, 1.0))
    } else if t >= 3.0 && keyword.starts_with(word) {
        Some((Kind::StartsWith, (k + t) / (2.0 * k)))
    } else if t >= 3.0 && keyword.contains(word) {
        Some((Kind::Contains, t / k))
    } else {
        (distance <= max_distance).then(|| (Kind::Fuzzy, (t.max(k) - distance as f64) / t.max(k)))
    }
}

fn find_plainly(keywords: &[String], word: &str, options: Options) -> Option<Match> {
    let mut best: Option<Match> = None;
    for (text, keyword) in keywords.iter().zip(0..) {
        if let Some((strategy, score)) = judge(word, text, options.max_distance)
            && score >= options.min_score
            && score > best.map_or(0.0, |best| best.score)
        {
            best = Some(Match { keyword, strategy, score });
        }
    }
    best
}

fn options() -> impl Strategy<Value = Options> {
    let distances = prop_oneof![4 => 0..5usize, 1 => Just(1000)];
    let scores = prop_oneof![Just(0.0), Just(0.5), (0..=12).prop_map(|n| f64::from(n) / 12.0)];
    (distances, scores).prop_map(|(max_distance, min_score)| Options { max_distance, min_score })
}

fn check(keywords: &[String], word: &str, options: Options) {
    let vocabulary = Vocabulary::new(keywords.iter().map(String::as_str), options);
    assert_eq!(vocabulary.find(word), find_plainly(keywords, word, options));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(3421), failure_persistence: None, ..Default::default() })]

    #[test]
    fn agrees_with_the_twin_where_ties_abound(keywords in vec("[abc]{0,8}", 0..40), word in "[abcd]{0,7}", options in options()) {
        check(&keywords, &word, options);
    }

    #[test]
    fn agrees_with_the_twin_on_long_shelves_of_keywords_that_begin_alike(
        keywords in vec("(together)?[a-j]{3}", 0..400),
        word in "(together|toget)?[a-k]{0,4}",
        options in options(),
    ) {
        check(&keywords, &word, options);
    }

    #[test]
    fn agrees_with_the_twin_on_damaged_keywords(
        keywords in vec("[a-h1 ж東𠮷]{1,12}|[abж]{60,140}", 1..8),
        pick: Index,
        edits in vec((any::<Index>(), 0..4usize, "[a-zж京]?"), 0..4),
        options in options(),
    ) {
        let mut word: Vec<char> = pick.get(&keywords).chars().collect();
        for (at, dropped, added) in edits {
            let at = at.index(word.len() + 1);
            word.splice(at..word.len().min(at + dropped), added.chars());
        }
        check(&keywords, &String::from_iter(word), options);
    }
}
