//! Times within the second, for a log that has only whole ones.
//!
//! Left as they are, all the requests of one second would come at the same instant, and every
//! repeat among them would wait for the whole of a fetch.

use super::request::ReplayedRequest;

/// A request that is logged up to this many seconds out of order stays with its neighbours.
const LONGEST_STEP_BACK: f64 = 60.0;
/// A second with more requests than this is spread in parts, to bound the memory.
const MOST_HELD: usize = 1 << 20;

/// Spreads the requests of each second evenly over it.
#[derive(Default)]
pub(super) struct Spreader {
    /// The requests of the second that is not over yet.
    held: Vec<ReplayedRequest>,
    has_seen_fraction: bool,
}

impl Spreader {
    /// Takes `requests`, and returns all whose second is over.
    pub fn spread(&mut self, requests: &[ReplayedRequest]) -> Vec<ReplayedRequest> {
        let mut ready = Vec::with_capacity(requests.len());
        for &request in requests {
            self.has_seen_fraction |= request.time.fract() != 0.0;
            let is_over = |first: &ReplayedRequest| !(0.0..LONGEST_STEP_BACK).contains(&(first.time - request.time));
            if self.has_seen_fraction || self.held.len() == MOST_HELD || self.held.first().is_some_and(is_over) {
                ready.extend(self.release());
            }
            self.held.push(request);
        }
        ready
    }

    /// The requests that are held back.
    pub fn release(&mut self) -> impl Iterator<Item = ReplayedRequest> {
        let (second, count) = (self.held.first().map_or(0.0, |first| first.time), self.held.len() as f64);
        (self.held.drain(..).enumerate())
            .map(move |(position, request)| ReplayedRequest { time: second + position as f64 / count, ..request })
    }
}
