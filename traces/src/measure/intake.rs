//! From requests to accesses: sites and objects get their numbers, and the counts are kept.

use cacheplan_engines::{relay, require_memory};
use fearless_simd::{Level, dispatch};

use super::counts::RequestCounts;
use super::folding::Folding;
use super::objects::{Fate, Objects, Touch};
use crate::request::scramble;
use crate::{Error, MeasureOptions, Reader, Request, limits};

/// The requests that are looked at before any is measured, to choose the sites and the effort.
const LOOK_AHEAD: usize = 512 * 1024;
/// The requests in a step. It is fixed, so that results do not depend on the reader's batches.
const STEP: usize = 64 * 1024;
const STEPS_AHEAD: usize = 4;
/// The requests whose objects are loaded together.
const BLOCK: usize = 64;
/// The resolution of an access's time.
pub const TICKS_PER_SECOND: f64 = 16.0;
const LEAST_OBJECTS: usize = 100;
/// The memory that all the measurements keep for one tracked object.
const OBJECT_BYTES: f64 = 350.0;

/// A cacheable request for a tracked object.
#[derive(Clone, Copy)]
pub struct Access {
    pub touch: Touch,
    /// The time; it wraps around.
    pub tick: u32,
    /// The site's cacheable requests so far; it wraps around.
    pub clock: u32,
    pub site: u16,
    /// Random bits.
    pub draw: u16,
}

/// The accesses of some consecutive requests.
#[derive(Default)]
pub struct Step {
    /// What became of each object before these accesses, if the sample shrank.
    pub fates: Option<Vec<Option<Fate>>>,
    pub accesses: Vec<Access>,
    /// The low byte of each one's `draw`, which decides the node that sees it. More follow, to a multiple of 64.
    pub lots: Vec<u8>,
    /// The objects tracked after them.
    pub objects: usize,
    /// As many as there may come to be, or 0 in a short log.
    most_objects: usize,
    /// The cacheable requests that each site is known to have, looking ahead.
    pub known: Vec<u64>,
    /// Whether those are all that it will have.
    pub is_of_short_log: bool,
}

impl Step {
    /// Gives `list` one entry for each object. A long log's gets all its room at once: pages that are never written
    /// cost nothing, while the allocator would keep those of each smaller list before it.
    pub fn fill_out<T: Clone>(&self, list: &mut Vec<T>, blank: T) {
        list.reserve(self.most_objects.saturating_sub(list.len()));
        list.resize(self.objects, blank);
    }
}

pub struct Intake {
    pub reader: Reader,
    pub folding: Folding,
    pub objects: Objects,
    pub counts: Vec<RequestCounts>,
    /// Each site's cacheable requests within the look-ahead.
    pub ahead: Vec<u64>,
    /// Whether the log ends within the look-ahead.
    pub is_short: bool,
    /// Whether any request within it has a lifetime.
    pub has_lifetimes: bool,
    /// The size of the largest cacheable object within it.
    pub largest_ahead: u64,
    ready: Vec<Request>,
    taken: usize,
    seen: u64,
}

/// The first [`LOOK_AHEAD`] requests, and the rest of the last batch.
fn look_ahead(reader: &mut Reader) -> Result<Vec<Request>, Error> {
    let (mut ready, mut batch, mut next) = (Vec::with_capacity(LOOK_AHEAD + STEP), Vec::new(), Vec::new());
    // Outside the pool, each batch would wait for its threads to wake.
    rayon::scope(|_| {
        while ready.len() + batch.len() < LOOK_AHEAD {
            rayon::join(|| reader.swap_batch(&mut next), || ready.extend_from_slice(&batch)).0?;
            std::mem::swap(&mut batch, &mut next);
            if batch.is_empty() {
                break;
            }
        }
        ready.append(&mut batch);
        Ok(ready)
    })
}

impl Intake {
    pub fn new(mut reader: Reader, options: &MeasureOptions) -> Result<Self, Error> {
        let in_range = |name, value: usize, least, most| match (least..=most).contains(&value) {
            true => Ok(value),
            false => {
                Err(Error::Request(format!("the most {name} to keep must be from {least} to {most}, but is {value}")))
            }
        };
        let most_sites = in_range("sites", options.max_sites, 1, limits::SITES)?;
        let most_objects = in_range("objects", options.max_objects, LEAST_OBJECTS, limits::TRACKED_OBJECTS)?;
        let ready = look_ahead(&mut reader)?;
        let is_short = ready.len() < LOOK_AHEAD;
        // A long log's lists get all their room at the start.
        let room = if is_short { 0.0 } else { most_objects as f64 * OBJECT_BYTES };
        require_memory(room).map_err(|lack| Error::Request(format!("option `max_objects` {most_objects} {lack}")))?;
        let objects = Objects::new(most_objects, STEP);
        let first = &ready[..ready.len().min(LOOK_AHEAD)];
        let folding = Folding::new(first, reader.hosts(), most_sites);
        let (mut ahead, mut has_lifetimes, mut largest_ahead) = (vec![0; folding.names.len()], false, 0);
        for request in first.iter().filter(|request| request.cacheable) {
            ahead[folding.current_site_of(request.host())] += 1;
            has_lifetimes |= request.lifetime().is_some();
            largest_ahead = request.size.max(largest_ahead);
        }
        Ok(Self {
            reader,
            folding,
            objects,
            counts: Vec::new(),
            ahead,
            is_short,
            has_lifetimes,
            largest_ahead,
            ready,
            taken: 0,
            seen: 0,
        })
    }

    /// Hands every step to `measure`, which runs while the next ones are read.
    pub fn run(&mut self, mut measure: impl FnMut(&Step) + Send) -> Result<(), Error> {
        // The step that finds the end is empty, and one that failed is not whole.
        let fill = |(step, is_whole): &mut (Step, bool)| {
            *is_whole = false;
            *is_whole = self.fill(step)?;
            Ok(*is_whole)
        };
        relay(STEPS_AHEAD, fill, |(step, is_whole)| {
            if *is_whole {
                measure(step)
            }
        })
    }

    /// Gives false at the end of the log.
    fn fill(&mut self, step: &mut Step) -> Result<bool, Error> {
        step.accesses.clear();
        step.lots.clear();
        let (mut left, level) = (STEP, Level::new());
        while left > 0 {
            if self.taken == self.ready.len() {
                // The reader would go on using the whole of the look-ahead's room.
                if self.seen == self.taken as u64 {
                    self.ready = Vec::new();
                }
                self.reader.swap_batch(&mut self.ready)?;
                self.taken = 0;
                if self.ready.is_empty() {
                    break;
                }
            }
            if left == STEP {
                step.fates = self.objects.shrink();
            }
            let count = left.min(self.ready.len() - self.taken).min(BLOCK);
            dispatch!(level, _ => self.take(count, step));
            left -= count;
        }
        step.lots.resize(step.accesses.len().next_multiple_of(BLOCK), 0);
        step.is_of_short_log = self.is_short;
        self.counts.resize_with(self.folding.names.len(), RequestCounts::default);
        step.objects = self.objects.tracked.len();
        step.most_objects = if self.is_short { 0 } else { self.objects.tracked.capacity() };
        let ahead = |site| self.ahead.get(site).copied().unwrap_or(0);
        step.known = self.counts.iter().enumerate().map(|(site, counts)| counts.cacheable.max(ahead(site))).collect();
        Ok(left < STEP)
    }

    /// Adds the next `count` requests to `step`. Each loop starts the loads that the next one needs.
    #[inline(always)]
    fn take(&mut self, count: usize, step: &mut Step) {
        let (requests, hosts) = (&self.ready[self.taken..][..count], self.reader.hosts());
        self.taken += count;
        let (mut keys, mut sites, mut clocks, mut guesses) = ([0; BLOCK], [0; BLOCK], [0; BLOCK], [0; BLOCK]);
        for (index, request) in requests.iter().enumerate() {
            self.seen += 1;
            let site = self.folding.site_of(request.host(), hosts, self.seen);
            // A host that stops being folded starts afresh.
            (keys[index], sites[index]) = (request.key ^ u64::from(site), site);
            self.objects.prefetch_place(keys[index]);
            if usize::from(site) >= self.counts.len() {
                self.counts.resize_with(self.folding.names.len(), RequestCounts::default);
            }
            let counts = &mut self.counts[usize::from(site)];
            counts.count(request);
            clocks[index] = counts.cacheable;
        }
        for (guess, &key) in guesses.iter_mut().zip(&keys[..count]) {
            *guess = self.objects.guess(key);
        }
        for (index, request) in requests.iter().enumerate().filter(|(_, request)| request.cacheable) {
            let (key, site, clock) = (keys[index], sites[index], clocks[index]);
            if let Some(touch) = self.objects.touch(key, guesses[index], site, request) {
                let tick = (request.time * TICKS_PER_SECOND) as i64 as u32;
                let draw = scramble(clock ^ key) as u16;
                step.accesses.push(Access { touch, tick, clock: clock as u32, site, draw });
                step.lots.push(draw as u8);
            }
        }
    }
}
