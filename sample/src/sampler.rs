//! Keeps requests within a budget, by a hash of their objects.
//!
//! The objects whose lot is under a threshold are kept whole, as in SHARDS (Carl Waldspurger, Nohhyun Park, Alexander
//! Garthwaite and Irfan Ahmad, "Efficient MRC Construction with SHARDS", FAST 2015). The threshold is the highest that
//! stays within the budget. It depends on the requests alone, so parts that were sampled apart merge to one pass.

use cacheplan_engines::require_memory;
use xxhash_rust::xxh3::xxh3_64;

use crate::request::Request;
use crate::sample::{LeftOut, Sample};

/// The timelines' steps are counted after about this many requests.
const BETWEEN_BOUNDS: usize = 1 << 19;
/// The threshold is found among the lots that start with the same so many bits.
const LEADING_BITS: u32 = 12;

/// Makes a [`Sample`] of requests that come in order.
pub struct Sampler {
    requests: Vec<Request>,
    left_out: LeftOut,
    budget: usize,
    /// How many of `requests` start with each value of the leading bits.
    by_leading_bits: Vec<usize>,
    since_bound: usize,
    host_hashes: Vec<u64>,
}

#[inline(always)]
fn leading_bits(lot: u64) -> usize {
    (lot >> (u64::BITS - LEADING_BITS)) as usize
}

impl Sampler {
    /// One that keeps at most `budget` requests. If some come from samples, it needs what those `left_out`.
    pub fn new(budget: usize, left_out: LeftOut) -> Self {
        let by_leading_bits = vec![0; 1 << LEADING_BITS];
        Self { requests: Vec::new(), left_out, budget, by_leading_bits, since_bound: 0, host_hashes: Vec::new() }
    }

    /// Takes the next `requests`, and the names of all the `hosts` so far.
    ///
    /// # Errors
    ///
    /// If there is too little memory. The text continues a sentence: "needs about 9.1 GB of memory, …".
    pub fn add(&mut self, requests: &[Request], hosts: &[String]) -> Result<(), String> {
        self.host_hashes.extend(hosts[self.host_hashes.len()..].iter().map(|host| xxh3_64(host.as_bytes())));
        // Each lowering goes through all that are kept, so they may pass the budget for a while.
        let most = self.budget.saturating_add(self.budget / 2);
        if self.requests.len() + requests.len() > most {
            self.lower_threshold();
        }
        let needed = self.requests.len() + requests.len();
        if needed > self.requests.capacity() {
            // Pages that are never written cost nothing, and growing may copy.
            let room = if needed < 1 << 18 { 2 * needed } else { (2 * needed).max(1 << 23) };
            let room = room.min(most).max(needed);
            require_memory((room * size_of::<Request>()) as f64)?;
            self.requests.reserve_exact(room - self.requests.len());
        }
        let lots = requests.iter().map(|request| (request, request.lot(&self.host_hashes)));
        for (request, lot) in lots.filter(|&(request, lot)| !self.left_out.takes(request, lot)) {
            self.by_leading_bits[leading_bits(lot)] += 1;
            self.requests.push(*request);
        }
        self.since_bound += requests.len();
        if self.since_bound >= BETWEEN_BOUNDS {
            self.since_bound = 0;
            self.left_out.bound_steps();
        }
        Ok(())
    }

    fn lower_threshold(&mut self) {
        let mut room = self.budget;
        let is_past_budget = |&count: &usize| room.checked_sub(count).map(|left| room = left).is_none();
        let Some(edge) = self.by_leading_bits.iter().position(is_past_budget) else { return };
        let lots = self.requests.iter().map(|request| request.lot(&self.host_hashes));
        let mut lots: Vec<u64> = lots.filter(|&lot| leading_bits(lot) == edge).collect();
        let threshold = *lots.select_nth_unstable(room).1;
        self.by_leading_bits[edge..].fill(0);
        self.by_leading_bits[edge] = lots.iter().filter(|&&lot| lot < threshold).count();
        self.left_out.threshold = Some(threshold);
        self.requests.retain(|request| !self.left_out.takes(request, request.lot(&self.host_hashes)));
    }

    /// The sample. Its requests' `hosts` have these names.
    pub fn finish(mut self, hosts: Vec<String>) -> Sample {
        self.lower_threshold();
        self.left_out.bound_steps();
        self.requests.shrink_to_fit();
        Sample { requests: self.requests, hosts, left_out: self.left_out }
    }
}
