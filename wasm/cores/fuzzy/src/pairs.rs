//! A sorted set of pairs of numbers, in short runs.
//!
//! Unlike a hash table it never doubles, wastes little, and has no keys that make it slow.

const RUN: usize = 512;

#[derive(Default)]
pub struct Pairs {
    /// In order, and none is empty.
    runs: Vec<Vec<u64>>,
}

fn pack(key: u32, value: u32) -> u64 {
    u64::from(key) << 32 | u64::from(value)
}

impl Pairs {
    /// The run and the place in it of the first pair that is not below `pair`. Past the end, the run is past the end.
    fn locate(&self, pair: u64) -> (usize, usize) {
        let run = self.runs.partition_point(|run| run[run.len() - 1] < pair);
        (run, self.runs.get(run).map_or(0, |run| run.partition_point(|&other| other < pair)))
    }

    /// The highest key.
    pub fn last_key(&self) -> Option<u32> {
        Some((self.runs.last()?.last()? >> 32) as u32)
    }

    /// The values paired with `key`, lowest first.
    pub fn values(&self, key: u32) -> impl Iterator<Item = u32> {
        let (run, at) = self.locate(pack(key, 0));
        let pairs = self.runs[run..].iter().flatten().skip(at);
        pairs.take_while(move |&&pair| (pair >> 32) as u32 == key).map(|&pair| pair as u32)
    }

    /// The pair must not be present.
    #[inline(always)]
    pub fn insert(&mut self, key: u32, value: u32) {
        let pair = pack(key, value);
        // Keys often come in rising order, and then every run is filled to the brim.
        match self.runs.last_mut() {
            Some(last) if last.len() < RUN && last[last.len() - 1] < pair => last.push(pair),
            _ => self.insert_anywhere(pair),
        }
    }

    fn insert_anywhere(&mut self, pair: u64) {
        let (index, at) = self.locate(pair);
        let Some(run) = self.runs.get_mut(index) else { return self.runs.push(vec![pair]) };
        if run.len() == run.capacity() {
            run.reserve_exact(RUN / 8);
        }
        run.insert(at, pair);
        if run.len() > RUN {
            let upper = run.split_off(RUN / 2);
            run.shrink_to_fit();
            self.runs.insert(index + 1, upper);
        }
    }

    /// The pair must be present.
    pub fn remove(&mut self, key: u32, value: u32) {
        let (index, at) = self.locate(pack(key, value));
        let run = &mut self.runs[index];
        run.remove(at);
        if run.is_empty() {
            self.runs.remove(index);
        } else if run.len() < run.capacity() / 2 {
            run.shrink_to_fit();
        }
    }
}
