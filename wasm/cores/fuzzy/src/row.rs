//! A row holds the places that one letter of the query may take, from right to left.

/// After skipping this many characters, a letter's weight falls no further.
pub const FAR: usize = 10;

pub const fn decay(steps: u32) -> f32 {
    let weight = 0.6 - steps as f32 * 0.05;
    if weight > 0.2 { weight } else { 0.2 }
}

/// The weight of a letter inside a word, by the characters skipped to reach it.
pub const AFTER_SKIPPING: [f32; FAR + 1] = {
    let mut weights = [1.0; FAR + 1];
    let mut skipped = 1;
    while skipped <= FAR {
        weights[skipped] = decay(skipped as u32 - 1);
        skipped += 1;
    }
    weights
};

#[inline(always)]
pub fn penalise(weight: f32, is_mismatch: bool) -> f32 {
    if is_mismatch { (f64::from(weight) * 0.001) as f32 } else { weight }
}

#[derive(Clone, Copy)]
pub struct Place {
    pub position: u32,
    /// The letter's weight if it begins a word here, or 0.
    pub word_weight: f32,
    pub is_mismatch: bool,
    /// The best product of the weights of all later letters, and the next letter's place in it.
    pub rest: f32,
    pub next: u32,
    /// No place further right in the row gives a larger product to a letter that skips this one.
    pub peak: f32,
}

impl Place {
    #[inline(always)]
    pub fn penalised(&self, weight: f32) -> f32 {
        penalise(weight, self.is_mismatch)
    }

    /// The product from this letter on, when `skipped` characters lie between it and the one before.
    #[inline(always)]
    pub fn product(&self, skipped: u32) -> f32 {
        // A word's weight lies between that of skipping nothing and that of any skip, so the larger applies.
        // Positive floats sort as their bits do, and comparing those needs no branch.
        let weight = AFTER_SKIPPING[FAR.min(skipped as usize)].to_bits().max(self.word_weight.to_bits());
        self.penalised(f32::from_bits(weight)) * self.rest
    }
}

/// Finds the best continuation in a row for ever earlier starts, in time linear in the row. The nearest
/// places are tried one by one. Those beyond weigh the same from any start, so a sliding maximum serves.
#[derive(Default)]
pub struct Successors {
    /// The places before `end` lie at or after the current start.
    end: usize,
    /// The places before `entered` have been through `far`.
    entered: usize,
    /// From `oldest` on: far places, with falling products.
    far: Vec<(f32, usize)>,
    oldest: usize,
    row: usize,
}

impl Successors {
    pub fn begin(&mut self, row: usize) {
        (self.row, self.entered, self.end, self.oldest) = (row, row, row, 0);
        self.far.clear();
    }

    /// `places` ends with the row. Among equal products the leftmost place wins.
    #[inline(always)]
    pub fn best(&mut self, places: &[Place], start: u32, max_gap: u32) -> (f32, usize) {
        while places.get(self.end).is_some_and(|place| place.position >= start) {
            self.end += 1;
        }
        let mut best = (0.0, 0);
        for at in (self.row..self.end).rev() {
            let place = &places[at];
            let skipped = place.position - start;
            if skipped > max_gap {
                break;
            }
            if self.end - at > FAR {
                let far = self.best_far(&places[..=at], start, max_gap);
                return if far.0 > best.0 { far } else { best };
            }
            let product = place.product(skipped);
            if product > best.0 {
                best = (product, at);
            }
            if place.peak <= best.0 {
                break;
            }
        }
        best
    }

    /// The last of `places` must be within `max_gap`.
    #[cold]
    fn best_far(&mut self, places: &[Place], start: u32, max_gap: u32) -> (f32, usize) {
        for (at, place) in places.iter().enumerate().skip(self.entered) {
            let product = place.product(FAR as u32);
            while self.far.len() > self.oldest && self.far[self.far.len() - 1].0 <= product {
                self.far.pop();
            }
            self.far.push((product, at));
        }
        self.entered = places.len();
        while places[self.far[self.oldest].1].position - start > max_gap {
            self.oldest += 1;
        }
        self.far[self.oldest]
    }
}
