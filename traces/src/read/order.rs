//! Notices requests that are out of order, and sorts them in bounded memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use super::{BATCH, sort_key};
use crate::Request;
use cacheplan_sample::RECORD_BYTES;

/// The requests that are sorted in memory at a time. More are kept in a temporary file.
pub(super) const RUN: usize = 1 << 20;
/// The requests of each run that are in memory while the runs are merged.
const BLOCK: usize = 2048;
/// Past this share of late requests, a log is out of order. Below it, they are slow requests,
/// which many servers log at their end with the time of their start.
const LATE_SHARE: f64 = 0.05;
/// A request is late if it is a tenth of the time so far behind the newest, within these seconds.
const TOLERANCE: std::ops::RangeInclusive<f64> = 2.0..=60.0;

/// Counts the times that come late.
#[derive(Clone, Default)]
pub(super) struct Disorder {
    /// The first time, the newest and the last.
    marks: Option<(f64, f64, f64)>,
    times: u64,
    late: u64,
    /// Whether the last time was late.
    is_behind: bool,
    /// The steps forward, less those back.
    trend: i64,
}

impl Disorder {
    pub fn watch(&mut self, times: impl Iterator<Item = f64>) {
        let mut times = times.peekable();
        let Some((first, mut newest, mut last)) = self.marks.or(times.peek().map(|&time| (time, time, time))) else {
            return;
        };
        for time in times {
            self.times += 1;
            if time != last {
                let tolerance = || ((newest - first) / 10.0).clamp(*TOLERANCE.start(), *TOLERANCE.end());
                self.is_behind = time < newest - tolerance();
                self.trend += if time > last { 1 } else { -1 };
                (newest, last) = (newest.max(time), time);
            }
            self.late += u64::from(self.is_behind);
        }
        self.marks = Some((first, newest, last));
    }

    pub fn late_share(&self) -> f64 {
        self.late as f64 / self.times.max(1) as f64
    }

    pub fn is_serious(&self) -> bool {
        self.late >= 4 && self.late_share() > LATE_SHARE
    }

    pub fn is_newest_first(&self) -> bool {
        self.trend < 0 && self.late_share() > 0.5
    }
}

/// Puts requests that were logged at their end in the order in which they came. Each moves ahead of
/// at least the [`BATCH`] before it, if it must, whatever the sizes of the batches.
#[derive(Default)]
pub(super) struct Window {
    held: Vec<Request>,
}

impl Window {
    /// One for a log that starts with these requests, if its times are fine enough to tell their order.
    pub fn for_log(first: &[Request]) -> Option<Self> {
        let is_timed = |request: &Request| request.time.fract() != 0.0 && request.total_time().is_some();
        first.iter().take(BATCH).any(is_timed).then(Self::default)
    }

    /// Replaces `batch` with the requests that are ready. An empty one is the end, and gets all that are left.
    pub fn pass(&mut self, batch: &mut Vec<Request>) {
        let (is_end, mut ready) = (batch.is_empty(), 0);
        self.held.append(batch);
        while self.held.len() - ready >= 2 * BATCH || (is_end && ready < self.held.len()) {
            let end = self.held.len().min(ready + 2 * BATCH);
            self.held[ready..end].sort_by(|one, other| one.time.total_cmp(&other.time));
            ready = end.min(ready + BATCH);
        }
        batch.extend(self.held.drain(..ready));
    }
}

/// Takes requests in any order, and gives them back by time. Those of one time keep their order,
/// or have it reversed if the log has its newest first.
pub(super) struct Sorter {
    is_newest_first: bool,
    buffer: Vec<Request>,
    /// The runs' requests, as hashes and numbers only. The file has no name, and goes with its handle.
    spill: Option<File>,
    runs: Vec<Run>,
    /// The time of each run's next request, its turn among equals, and the run.
    due: BinaryHeap<Reverse<(i64, i64, usize)>>,
}

/// Some sorted requests: the next few, the earliest last, and where the others are in the file.
struct Run {
    next: Vec<Request>,
    rest: std::ops::Range<u64>,
}

impl Sorter {
    pub fn new(is_newest_first: bool) -> Self {
        Self { is_newest_first, buffer: Vec::new(), spill: None, runs: Vec::new(), due: BinaryHeap::new() }
    }

    /// Takes `requests`, in which the slices of one request are together.
    pub fn add(&mut self, requests: &[Request]) -> io::Result<()> {
        if self.buffer.len() >= RUN {
            self.sort_buffer();
            let file = match &mut self.spill {
                Some(file) => file,
                none => none.insert(tempfile::tempfile()?),
            };
            let (start, mut writer) = (file.stream_position()?, BufWriter::new(file));
            self.buffer.drain(..).try_for_each(|request| writer.write_all(&request.to_record()))?;
            self.runs.push(Run { next: Vec::new(), rest: start..writer.stream_position()? });
        }
        self.buffer.extend_from_slice(requests);
        Ok(())
    }

    fn sort_buffer(&mut self) {
        if self.is_newest_first {
            self.buffer.reverse();
            self.buffer.split_inclusive_mut(|request| !request.is_further_slice()).for_each(<[Request]>::reverse);
        }
        self.buffer.sort_by_key(|request| sort_key(request.time));
    }

    /// Ends the adding.
    pub fn close(&mut self) -> io::Result<()> {
        self.sort_buffer();
        self.buffer.reverse();
        self.runs.push(Run { next: std::mem::take(&mut self.buffer), rest: 0..0 });
        (0..self.runs.len()).try_for_each(|index| self.requeue(index))
    }

    /// Appends the next requests to `batch`, until it has `wanted` or none are left.
    pub fn fill(&mut self, batch: &mut Vec<Request>, wanted: usize) -> io::Result<()> {
        while batch.len() < wanted
            && let Some(Reverse((_, turn, index))) = self.due.pop()
        {
            let rival = self.due.peek().map(|Reverse((time, turn, _))| (*time, *turn));
            let is_first = |request: &mut Request| rival.is_none_or(|rival| (sort_key(request.time), turn) < rival);
            let room = wanted - batch.len();
            batch.extend(std::iter::from_fn(|| self.runs[index].next.pop_if(is_first)).take(room));
            self.requeue(index)?;
        }
        Ok(())
    }

    fn requeue(&mut self, index: usize) -> io::Result<()> {
        let run = &mut self.runs[index];
        if let Some(file) = self.spill.as_mut().filter(|_| run.next.is_empty() && !run.rest.is_empty()) {
            let mut bytes = vec![0; (run.rest.end - run.rest.start).min((BLOCK * RECORD_BYTES) as u64) as usize];
            file.seek(SeekFrom::Start(run.rest.start))?;
            file.read_exact(&mut bytes)?;
            run.rest.start += bytes.len() as u64;
            run.next.extend(bytes.as_chunks().0.iter().rev().map(Request::from_record));
        }
        let turn = if self.is_newest_first { -(index as i64) } else { index as i64 };
        self.due.extend(run.next.last().map(|request| Reverse((sort_key(request.time), turn, index))));
        Ok(())
    }
}
