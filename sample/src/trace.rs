//! A sample's cacheable requests, with their objects numbered and weighted.
//!
//! An object that was kept with chance p stands for 1/p like it: it takes that many times its size in a cache of the
//! real size, and its first request counts that many times.

use cacheplan_engines::AHEAD;
use xxhash_rust::xxh3::xxh3_64;

use crate::calibration;
use crate::keys::scramble;
use crate::numbering::Numbering;
use crate::object::{Object, Visit};
use crate::request::Request;
use crate::sample::Sample;

/// A stand-in is asked for after one in this many of its site's requests, so that any cache keeps it.
const STAND_IN_STRIDE: usize = 16;

/// Where a host's requests go.
#[derive(Clone, Copy, Debug)]
pub struct Placing {
    /// The number of its site.
    pub site: u16,
    seed: u64,
}

impl Placing {
    /// That of a host which is a `site` by itself. Its name then has no bearing on any hash.
    pub fn alone(site: u16) -> Self {
        Self { site, seed: scramble(site.into()) }
    }

    /// That of a `host` which shares its `site`.
    pub fn among_others(site: u16, host: &str) -> Self {
        Self { site, seed: xxh3_64(host.as_bytes()) }
    }

    /// What tells the object of `request` from those of every host.
    #[inline(always)]
    pub fn key_of(self, request: &Request) -> u64 {
        request.key ^ self.seed
    }
}

/// Some of a sample's objects, with all their requests.
#[derive(Clone)]
pub struct Trace<'a> {
    /// What it was made from.
    pub sample: &'a Sample,
    /// By their numbers.
    pub objects: Vec<Object>,
    /// In the sample's order.
    pub visits: Vec<Visit>,
    /// Each site's cacheable requests, kept or not.
    pub cacheable: Vec<u64>,
    /// Whether any object stands for others.
    pub is_weighted: bool,
    of_stand_ins: Vec<Request>,
}

impl<'a> Trace<'a> {
    /// The trace of the hosts that have `placings`, in so many `sites`.
    pub fn new(sample: &'a Sample, placings: &[Option<Placing>], sites: usize) -> Self {
        let (mut numbering, weight) = (Numbering::new(0), sample.rate().recip() as f32);
        let (mut objects, mut visits) = (Vec::new(), Vec::with_capacity(sample.requests.len()));
        let placing_of = |request: &Request| placings[request.host()].filter(|_| request.cacheable);
        let (mut cacheable, mut all_misses, mut misses) = (vec![0; sites], vec![0; sites], Vec::new());
        for (row, request) in sample.requests.iter().enumerate() {
            if let Some(far) = sample.requests.get(row + AHEAD) {
                placing_of(far).into_iter().for_each(|placing| numbering.prefetch(placing.key_of(far)));
            }
            let Some(placing) = placing_of(request) else { continue };
            let (known, before) = numbering.note(placing.key_of(request), request.size);
            if known.requests == 1 {
                let hash = (scramble(known.key) >> 32) as u32;
                objects.push(Object::new(placing.site, hash, weight));
                misses.push(0);
            }
            let [previous_size, size] = [before, known.size].map(|size| size as i64 as f32);
            visits.push(Visit { row: row as u32, object: known.id, count: known.requests, previous_size, size });
            cacheable[usize::from(placing.site)] += 1;
            if request.is_logged_miss() {
                misses[known.id as usize] += 1;
                all_misses[usize::from(placing.site)] += 1;
            }
        }
        for known in numbering.objects() {
            let object = &mut objects[known.id as usize];
            (object.size, object.requests) = (known.size as f32, known.requests);
        }
        for (counts, placing) in sample.left_out.counts.iter().zip(placings) {
            let Some(site) = placing.map(|placing| usize::from(placing.site)) else { continue };
            cacheable[site] += counts.cacheable;
            all_misses[site] += (counts.hits.whole - counts.hits.part) as u64;
        }
        calibration::to_logged_misses(&mut objects, &misses, &all_misses);
        Self { sample, objects, visits, cacheable, is_weighted: !sample.is_whole(), of_stand_ins: vec![] }.calibrated()
    }

    /// The request of `visit`.
    #[inline(always)]
    pub fn request(&self, visit: &Visit) -> &Request {
        let (row, logged) = (visit.row as usize, &self.sample.requests);
        logged.get(row).unwrap_or_else(|| &self.of_stand_ins[row - logged.len()])
    }

    /// Whether `object` stays if the sample's objects of its kind have this `chance` to.
    #[inline]
    pub fn keeps(object: &Object, chance: f32) -> bool {
        f64::from(object.hash) < f64::from(chance) * 2f64.powi(32)
    }

    /// The trace in which each of the sample's objects has the `chance` given, if it has not had a lower one.
    ///
    /// Unlike a sampler it knows each object's size and requests, so it can spare those that matter most.
    pub fn thinned(&self, chance: impl Fn(&Object) -> f32) -> Self {
        let mut objects = Vec::new();
        let mut number = |object: &Object| {
            let chance = chance(object).min(object.chance);
            (Self::keeps(object, chance) && !object.is_stand_in).then(|| {
                objects.push(Object { weight: object.weight * (object.chance / chance), chance, ..*object });
                objects.len() as u32 - 1
            })
        };
        let numbers: Vec<Option<u32>> = self.objects.iter().map(&mut number).collect();
        let renumbered = |visit: &Visit| Some(Visit { object: numbers[visit.object as usize]?, ..*visit });
        let visits = self.visits.iter().filter_map(renumbered).collect();
        let is_weighted = objects.iter().any(|object| object.weight > 1.0);
        let (sample, cacheable) = (self.sample, self.cacheable.clone());
        Self { sample, objects, visits, cacheable, is_weighted, of_stand_ins: vec![] }.calibrated()
    }

    /// The same with hashes that are spread evenly over each site's objects by their requests and sizes. A thinned trace
    /// then has its due part of each kind.
    #[must_use]
    pub fn stratified(mut self) -> Self {
        const GOLDEN_STEP: u32 = 0x9E37_79B9;
        let mut order: Vec<&mut Object> = self.objects.iter_mut().collect();
        order.sort_by_cached_key(|object| (object.site, object.requests, object.size.to_bits()));
        (0_u32..).zip(order).for_each(|(rank, object)| object.hash = rank.wrapping_mul(GOLDEN_STEP));
        self
    }

    /// That of the `site` with this number alone, as site 0.
    pub fn of_site(&self, site: usize) -> Self {
        let mut own = self.thinned(|object| f32::from(usize::from(object.site) == site));
        own.objects.iter_mut().for_each(|object| object.site = 0);
        Self { cacheable: vec![own.cacheable[site]], ..own }
    }

    /// The same with the most requested objects numbered first, so that a replay mostly reads the same little memory.
    #[must_use]
    pub fn hottest_first(mut self) -> Self {
        let mut order: Vec<u32> = (0..self.objects.len() as u32).collect();
        order.sort_by_cached_key(|&number| std::cmp::Reverse(self.objects[number as usize].requests));
        let mut numbers = vec![0; order.len()];
        (0..).zip(&order).for_each(|(new, &old)| numbers[old as usize] = new);
        self.visits.iter_mut().for_each(|visit| visit.object = numbers[visit.object as usize]);
        Self { objects: order.iter().map(|&old| self.objects[old as usize]).collect(), ..self }
    }

    /// Makes each site's requests add up to their exact count.
    fn calibrated(mut self) -> Self {
        if self.is_weighted {
            let mut strides = vec![0.0; self.cacheable.len()];
            self.objects.iter().for_each(|object| strides[usize::from(object.site)] += f64::from(object.requests));
            strides.iter_mut().for_each(|kept| *kept /= STAND_IN_STRIDE as f64);
            // A stand-in needs a repeat, and each must count for a request at least.
            let may_lack = |site: usize, lack: f64| strides[site] > 1.0 && lack > strides[site];
            let lacks = calibration::to_requests(&mut self.objects, &self.cacheable, may_lack);
            lacks.iter().any(Option::is_some).then(|| self.add_stand_ins(&lacks));
        }
        self
    }

    /// Gives each site that `lacks` requests one object that has them all, of the size of its median request.
    fn add_stand_ins(&mut self, lacks: &[Option<f64>]) {
        let (mut seen, mut followed) = (vec![0_usize; lacks.len()], vec![Vec::new(); lacks.len()]);
        for (position, visit) in self.visits.iter().enumerate() {
            let site = usize::from(self.objects[visit.object as usize].site);
            followed[site].extend(seen[site].is_multiple_of(STAND_IN_STRIDE).then_some((position, *visit)));
            seen[site] += 1;
        }
        let mut added = Vec::new();
        for ((site, lack), followed) in (0..).zip(lacks).zip(followed) {
            let Some(lack) = lack else { continue };
            let (mut sizes, object): (Vec<f32>, _) =
                (followed.iter().map(|(_, visit)| visit.size).collect(), self.objects.len() as u32);
            let (size, requests) =
                (*sizes.select_nth_unstable_by(followed.len() / 2, f32::total_cmp).1, followed.len());
            let (repeat_weight, requests) = (((lack - 1.0) / (requests - 1) as f64) as f32, requests as u32);
            self.objects.push(Object { size, requests, repeat_weight, is_stand_in: true, ..Object::new(site, 0, 1.0) });
            for (count, (position, visit)) in (1..).zip(followed) {
                let row = (self.sample.requests.len() + self.of_stand_ins.len()) as u32;
                let Request { time, host, .. } = *self.request(&visit);
                self.of_stand_ins.push(Request::new(time, 0, size as u64, host));
                added.push((position, Visit { row, object, count, previous_size: size, size }));
            }
        }
        added.sort_by_key(|&(position, _)| position);
        let (mut visits, mut copied) = (Vec::with_capacity(self.visits.len() + added.len()), 0);
        for (position, visit) in added {
            visits.extend(self.visits[copied..=position].iter().chain([&visit]));
            copied = position + 1;
        }
        visits.extend(&self.visits[copied..]);
        self.visits = visits;
    }
}
