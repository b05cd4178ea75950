//! Several files as one stream, by their times.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::file::CHUNK_BYTES;
use super::plan::{Open, Plan};
use super::{BATCH, LEAST_BYTES_AT_A_TIME, sort_key};
use crate::{Error, Request};

/// The bytes parsed at a time for each core, which the files open together share.
const BYTES_PER_CORE: usize = 12 * CHUNK_BYTES;
const MOST_BYTES_AT_A_TIME: usize = 128 * CHUNK_BYTES;

/// Each file is read in its own order, and is open only while its times are due.
pub(super) struct Merge {
    pub plan: Plan,
    /// The files that have come due, in that order; `None` once finished.
    open: Vec<Option<Box<Open>>>,
    /// The time of each open file's next request.
    due: BinaryHeap<Reverse<(i64, usize)>>,
    /// The bytes parsed at a time.
    budget: usize,
    /// The requests still wanted, if not all are.
    wanted: Option<usize>,
    /// Whether some were left unread for that reason.
    pub is_cut_short: bool,
}

impl Merge {
    /// It stops soon after `wanted` requests, at a point that does not depend on the number of cores.
    pub fn new(plan: Plan, wanted: Option<usize>) -> Self {
        let cores = if wanted.is_some() { 2 } else { rayon::current_num_threads() };
        let budget = (BYTES_PER_CORE * cores).min(MOST_BYTES_AT_A_TIME);
        Self { plan, open: Vec::new(), due: BinaryHeap::new(), budget, wanted, is_cut_short: false }
    }

    /// From now on, reads each file that is not yet open after the others, for requests that are to be sorted anyway.
    pub fn stop_merging(&mut self) {
        self.plan.waiting.iter_mut().for_each(|file| file.start = i64::MAX);
    }

    /// Replaces `batch` with the next requests, or leaves it empty at the end.
    pub fn advance(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        batch.clear();
        if self.wanted == Some(0) {
            self.is_cut_short |= !self.due.is_empty() || !self.plan.waiting.is_empty();
            for open in self.open.drain(..).flatten() {
                self.plan.summary.add(open.input.finish()?);
            }
            return Ok(());
        }
        // What one file gives at a time is handed over with no copy, unless it is little.
        let least = if self.wanted.is_some() { BATCH } else { BATCH / 8 };
        while batch.len() < least {
            let earliest = self.due.peek().map(|Reverse((time, _))| *time);
            if let Some(next) = self.plan.waiting.pop_if(|next| earliest.is_none_or(|time| next.start < time)) {
                self.open.push(Some(next.open(&self.plan.settings)?));
                self.requeue(self.open.len() - 1)?;
            } else if let Some(Reverse((_, index))) = self.due.pop() {
                self.take_run(index, batch);
                self.requeue(index)?;
            } else {
                break;
            }
        }
        self.wanted = self.wanted.map(|wanted| wanted.saturating_sub(batch.len()));
        Ok(())
    }

    /// Moves the requests of open file `index` to the batch, until those of another file are due.
    fn take_run(&mut self, index: usize, batch: &mut Vec<Request>) {
        let Some(open) = &mut self.open[index] else { return };
        let waiting = self.plan.waiting.last().map(|next| (next.start, usize::MAX));
        let rival = self.due.peek().map(|Reverse(next)| *next).into_iter().chain(waiting).min();
        if rival.is_none() && open.taken == 0 && batch.is_empty() {
            return std::mem::swap(batch, &mut open.requests);
        }
        let ready = &open.requests[open.taken..];
        let is_first = |request: &&Request| rival.is_none_or(|rival| (sort_key(request.time), index) < rival);
        let run = 1 + ready[1..].iter().take_while(is_first).count();
        batch.extend_from_slice(&ready[..run]);
        open.taken += run;
    }

    /// Puts open file `index` in the queue by its next request, or finishes it.
    fn requeue(&mut self, index: usize) -> Result<(), Error> {
        let Some(open) = &mut self.open[index] else { return Ok(()) };
        while open.taken >= open.requests.len() && !open.input.is_done() {
            let bytes = (self.budget / (self.due.len() + 1)).max(LEAST_BYTES_AT_A_TIME);
            open.requests.clear();
            open.taken = 0;
            open.input.read(bytes, &mut self.plan.hosts, &mut open.requests)?;
        }
        if let Some(next) = open.requests.get(open.taken) {
            self.due.push(Reverse((sort_key(next.time), index)));
        } else if let Some(finished) = self.open[index].take() {
            self.plan.summary.add(finished.input.finish()?);
        }
        Ok(())
    }
}
