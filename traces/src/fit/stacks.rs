//! The LRU stacks of one node: one for each site, and one that they all share.
//!
//! A batch of requests goes through one stack at a time, which keeps that stack and its site's counts in the
//! processor's cache.

use cacheplan_sample::Object;
use fearless_simd::{Level, Simd, dispatch};

use super::admission::LongestGaps;
use super::distances::{SiteDistances, SizeClass};
use crate::measure::{ABSENT, AHEAD, Access, BATCH, Batch, Slot, Stack, prefetch};

/// Objects up to 2 to this power of bytes form the first class of size.
const FIRST_CLASS_BITS: usize = 12;

/// Classes of size.
#[derive(Clone, Copy)]
pub struct Classes {
    /// An octave has two to this power.
    bits: u32,
    /// The classes, counted from the smallest f32, that are all the first.
    merged: usize,
}

impl Classes {
    /// A short log can afford two to an octave.
    pub fn for_log(is_short: bool) -> Self {
        Self { bits: u32::from(is_short), merged: (127 + FIRST_CLASS_BITS) << u32::from(is_short) }
    }

    #[inline(always)]
    fn of(self, size: f32) -> usize {
        ((size.to_bits().saturating_sub(1) >> (23 - self.bits)) as usize + 1).saturating_sub(self.merged)
    }
}

/// One object.
#[derive(Clone, Copy)]
struct Entry {
    /// Its positions in its site's stack and in that of all sites.
    own: u32,
    shared: u32,
    /// The site's clock at its last request.
    last: u32,
    longest_gaps: LongestGaps,
}

const UNSEEN: Entry = Entry { own: ABSENT, shared: ABSENT, last: 0, longest_gaps: LongestGaps::NONE };

/// What is noted about a batch on its way from one stack to the next.
#[derive(Default)]
pub struct Notes {
    /// Each request's object, as the request found it.
    before: Vec<Entry>,
    /// The indexes of each site's requests.
    by_site: Vec<Vec<u16>>,
    /// The requests that each one stands for if it is looked up, or else 0.
    looked_up: Vec<f32>,
}

pub struct Stacks {
    entries: Vec<Entry>,
    /// The site's clock at each object's first request. It is seldom read, so it is kept apart.
    firsts: Vec<u32>,
    own: Vec<Stack>,
    shared: Option<Stack>,
}

impl Stacks {
    /// Those for so many `objects` of so many `sites`.
    pub fn new(objects: usize, sites: usize) -> Self {
        let (own, shared) =
            (std::iter::repeat_with(Stack::default).take(sites).collect(), (sites > 1).then(Stack::default));
        Self { entries: vec![UNSEEN; objects], firsts: vec![0; objects], own, shared }
    }

    /// Counts `accesses` in `sites`. A thinned level has no `classes`, and does not count the parts of the log.
    pub fn follow(
        &mut self,
        accesses: &[Access],
        classes: Option<Classes>,
        sites: &mut [SiteDistances],
        notes: &mut Notes,
    ) {
        let level = Level::new();
        notes.by_site.resize_with(sites.len(), Vec::new);
        for accesses in accesses.chunks(BATCH) {
            self.enter(accesses, notes);
            for (site, seen) in sites.iter_mut().enumerate() {
                match classes {
                    _ if notes.by_site[site].is_empty() => {}
                    Some(classes) => {
                        dispatch!(level, simd => self.follow_site(simd, site, accesses, Some(classes), seen, notes));
                    }
                    None => dispatch!(level, simd => self.follow_site(simd, site, accesses, None, seen, notes)),
                }
            }
            dispatch!(level, simd => self.follow_shared(simd, accesses, sites, notes));
        }
    }

    /// Gives each object the positions that it is about to have, and notes those that it had.
    fn enter(&mut self, accesses: &[Access], notes: &mut Notes) {
        notes.by_site.iter_mut().for_each(Vec::clear);
        notes.looked_up.clear();
        notes.looked_up.resize(accesses.len(), 0.0);
        notes.before.resize(accesses.len(), UNSEEN);
        let (entries, stacks, by_site) = (&mut self.entries[..], &self.own[..], &mut notes.by_site[..]);
        let first_shared = self.shared.as_ref().map_or(0, Stack::next_position);
        for (index, (access, before)) in accesses.iter().zip(&mut notes.before).enumerate() {
            if let Some(far) = accesses.get(index + AHEAD) {
                prefetch(entries, far.object as usize);
            }
            let (entry, site) = (&mut entries[access.object as usize], usize::from(access.site));
            *before = *entry;
            *entry = Entry {
                own: stacks[site].next_position() + by_site[site].len() as u32,
                shared: first_shared + index as u32,
                last: access.clock,
                longest_gaps: entry
                    .longest_gaps
                    .after(access.clock.wrapping_sub(entry.last) as f32, entry.own == ABSENT),
            };
            by_site[site].push(index as u16);
        }
    }

    #[inline(always)]
    fn follow_site<S: Simd>(
        &mut self,
        simd: S,
        site: usize,
        accesses: &[Access],
        classes: Option<Classes>,
        seen: &mut SiteDistances,
        notes: &mut Notes,
    ) {
        let class_of = |size| classes.map_or(0, |classes| classes.of(size));
        let (indexes, before) = (&notes.by_site[site][..], &notes.before[..accesses.len()]);
        let slots = indexes.iter().map(|&index| &accesses[usize::from(index)]);
        let mut batch = self.own[site].batch(simd, slots.map(|access| Slot::of(access, class_of(access.size))));
        seen.have_classes(batch.classes());
        for (turn, index) in indexes.iter().map(|&index| usize::from(index)).enumerate() {
            if let Some(far) = indexes.get(turn + AHEAD / 2).map(|&index| usize::from(index)) {
                batch.prefetch(before[far].own, class_of(accesses[far].previous_size));
            }
            let (access, entry) = (&accesses[index], &before[index]);
            if entry.own == ABSENT {
                self.firsts[access.object as usize] = access.clock;
                seen.count_first(access);
                if classes.is_some() {
                    seen.parts.count_first(access.clock, access.object_weight);
                }
            } else {
                let (class, gap) = (class_of(access.previous_size), access.clock.wrapping_sub(entry.last));
                seen.count_repeat(access, class, batch.remove(entry.own, class), gap as f32);
                if classes.is_some() {
                    seen.parts.count_repeat(access.clock, gap, access.weight);
                }
                let chosen = seen.queries.weight(batch.depth(entry.own), access.weight, access.draw);
                if chosen.is_some() || access.size > seen.large {
                    notes.looked_up[index] = chosen.unwrap_or(0.0);
                    look_up(&mut batch, access, entry, classes.map(|_| class), chosen.unwrap_or(0.0), seen);
                }
            }
            batch.advance(class_of(access.size));
        }
        self.own[site].tidy(|object, position| self.entries[object].own = position);
    }

    #[inline(always)]
    fn follow_shared<S: Simd>(&mut self, simd: S, accesses: &[Access], sites: &mut [SiteDistances], notes: &Notes) {
        let Some(stack) = &mut self.shared else { return };
        let mut batch = stack.batch(simd, accesses.iter().map(|access| Slot::of(access, 0)));
        for (index, (entry, &requests)) in notes.before.iter().zip(&notes.looked_up).enumerate() {
            if let Some(far) = notes.before.get(index + AHEAD) {
                batch.prefetch(far.shared, 0);
            }
            batch.remove(entry.shared, 0);
            if requests > 0.0 {
                let distance = batch.bytes_above(entry.shared) as f32 + accesses[index].previous_size;
                sites[usize::from(accesses[index].site)].shared_distances.add(distance, f64::from(requests));
            }
            batch.advance(0);
        }
        stack.tidy(|object, position| self.entries[object].shared = position);
    }

    /// Closes each object's last gap. `clocks` has each site's cacheable requests.
    pub fn finish(self, objects: &[Object], clocks: &[u64], sites: &mut [SiteDistances]) {
        for (index, ((entry, first), object)) in self.entries.iter().zip(&self.firsts).zip(objects).enumerate() {
            if let Some((far, object)) = self.entries.get(index + AHEAD).zip(objects.get(index + AHEAD)) {
                self.own[usize::from(object.site)].prefetch_slot(far.own);
            }
            if entry.own != ABSENT {
                let site = usize::from(object.site);
                let (slot, gap) =
                    (self.own[site].slot(entry.own), clocks[site] - u64::from(entry.last.wrapping_sub(*first)));
                sites[site].classes[slot.class].count_last(object, slot.bytes, entry.longest_gaps, gap as f32);
            }
        }
    }
}

/// Counts the distance of a repeat that stands for so many `requests`. Its object was at `entry`, and of `class`.
#[inline(always)]
fn look_up<S: Simd>(
    batch: &mut Batch<'_, S>,
    access: &Access,
    entry: &Entry,
    class: Option<usize>,
    requests: f32,
    seen: &mut SiteDistances,
) {
    let copies = f64::from(if access.size > seen.large { access.weight } else { requests });
    let (weight, gap) =
        ([f64::from(requests), copies * f64::from(access.size)], access.clock.wrapping_sub(entry.last) as f32);
    // An object takes no more room for standing in for a hotter one.
    let held = copies * f64::from(access.previous_size * access.object_weight / access.weight.max(1e-3));
    seen.classes[class.unwrap_or(0)].admission.count(entry.longest_gaps, gap, held, weight);
    let count =
        |(class, above): (&mut SizeClass, &f64)| class.distances.add(*above as f32 + access.previous_size, weight);
    match class {
        Some(class) => {
            seen.classes[class..].iter_mut().zip(batch.bytes_above_by_class(entry.own, class)).for_each(count)
        }
        None => count((&mut seen.classes[0], &batch.bytes_above(entry.own))),
    }
}
