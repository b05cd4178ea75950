//! Some points of a grid, as runs of consecutive ones.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The points of a table's rows, in their order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Points {
    runs: Vec<Range<u64>>,
    /// The rows up to the end of each run.
    ends: Vec<usize>,
    /// Their positions along each listed axis, which are slow to find.
    pub listed: OnceLock<Arc<[Vec<u32>]>>,
}

impl Points {
    pub fn len(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    pub fn runs(&self) -> &[Range<u64>] {
        &self.runs
    }

    #[inline]
    pub fn point(&self, row: usize) -> u64 {
        let run = if self.runs.len() == 1 { 0 } else { self.ends.partition_point(|&end| end <= row) };
        self.runs[run].end - (self.ends[run] - row) as u64
    }

    pub fn push(&mut self, run: Range<u64>) {
        let end = self.len() + (run.end - run.start) as usize;
        match self.runs.last_mut().zip(self.ends.last_mut()) {
            Some((last, last_end)) if last.end == run.start => (last.end, *last_end) = (run.end, end),
            _ => {
                self.runs.push(run);
                self.ends.push(end);
            }
        }
    }
}

impl From<Range<u64>> for Points {
    fn from(run: Range<u64>) -> Self {
        Self { ends: vec![(run.end - run.start) as usize], runs: vec![run], ..Self::default() }
    }
}

impl FromIterator<u64> for Points {
    fn from_iter<I: IntoIterator<Item = u64>>(all: I) -> Self {
        let mut points = Self::default();
        all.into_iter().for_each(|point| points.push(point..point + 1));
        points
    }
}
