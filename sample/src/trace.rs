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
/// A site may lack fewer visits than this by chance, whatever its objects.
const FEWEST_VISITS: usize = 8;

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

/// One of a site's hosts, and the bytes that all its cacheable requests were sent.
#[derive(Clone, Copy, Default)]
struct Site {
    host: u16,
    sent: f64,
    /// What the largest object that was left out would add to the variance of its distinct bytes.
    unseen_variance: f64,
}

/// How one site's kept bytes stand to all its bytes.
#[derive(Clone, Copy)]
pub struct ByteEstimate {
    /// The bytes that all its cacheable requests were sent.
    pub sent: f64,
    /// The share of them that its visits stand for. It is far from 1 if a hot, large object is in or out.
    pub share: f64,
    /// What turns the share of the kept bytes that miss into that of all its bytes.
    pub miss_scale: f64,
    /// The standard error of its distinct bytes, as a share of them.
    pub room_error: f64,
}

impl Default for ByteEstimate {
    /// That of a site whose objects are all kept.
    fn default() -> Self {
        Self { sent: 0.0, share: 1.0, miss_scale: 1.0, room_error: 0.0 }
    }
}

impl Site {
    /// Notes that an object of this `size` is left out, which would have stood for so many.
    fn leave_out(&mut self, size: f64, weight: f32) {
        self.unseen_variance = self.unseen_variance.max(f64::from(weight - 1.0) * size * size);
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
    sites: Vec<Site>,
    of_stand_ins: Vec<Request>,
}

impl<'a> Trace<'a> {
    /// The trace of the hosts that have `placings`, in so many `sites`.
    pub fn new(sample: &'a Sample, placings: &[Option<Placing>], sites: usize) -> Self {
        let (mut numbering, weight) = (Numbering::new(0), sample.rate().recip() as f32);
        let (mut objects, mut visits) = (Vec::new(), Vec::with_capacity(sample.requests.len()));
        let placing_of = |request: &Request| placings[request.host()].filter(|_| request.cacheable);
        let (mut cacheable, mut all_misses, mut misses) = (vec![0; sites], vec![0; sites], Vec::new());
        let mut sites = vec![Site::default(); sites];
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
            sites[usize::from(placing.site)].sent += request.bytes_sent() as i64 as f64;
            if let Some(seconds) = request.lifetime() {
                let longest = &mut objects[known.id as usize].lifetime;
                *longest = if longest.seconds() < Some(seconds) { request.lifetime } else { *longest };
            }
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
            sites[site].sent += counts.sent[1];
            sites[site].leave_out(counts.largest as f64, weight);
            all_misses[site] += (counts.hits.whole - counts.hits.part) as u64;
        }
        for (host, placing) in (0..).zip(placings) {
            placing.iter().for_each(|placing| sites[usize::from(placing.site)].host = host);
        }
        calibration::to_logged_misses(&mut objects, &misses, &all_misses);
        Self { sample, objects, visits, cacheable, is_weighted: !sample.is_whole(), sites, of_stand_ins: vec![] }
            .calibrated()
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
        let mut sites = self.sites.clone();
        let thin = |object: &Object| {
            let chance = chance(object).min(object.chance);
            let weight = object.weight * (object.chance / chance);
            let stays = Self::keeps(object, chance) && !object.is_stand_in;
            if !stays {
                sites[usize::from(object.site)].leave_out(object.size.into(), weight);
            }
            stays.then_some(Object { weight, chance, ..*object })
        };
        let thinned = self.with_objects(thin);
        Self { is_weighted: thinned.objects.iter().any(|object| object.weight > 1.0), sites, ..thinned }.calibrated()
    }

    /// The trace of what `change` leaves of the objects.
    fn with_objects(&self, mut change: impl FnMut(&Object) -> Option<Object>) -> Self {
        let mut objects = Vec::new();
        let mut number = |object: &Object| {
            objects.push(change(object)?);
            Some(objects.len() as u32 - 1)
        };
        let numbers: Vec<Option<u32>> = self.objects.iter().map(&mut number).collect();
        let renumbered = |visit: &Visit| Some(Visit { object: numbers[visit.object as usize]?, ..*visit });
        let visits = self.visits.iter().filter_map(renumbered).collect();
        let (cacheable, sites, of_stand_ins) = (self.cacheable.clone(), self.sites.clone(), self.of_stand_ins.clone());
        Self { objects, visits, cacheable, sites, of_stand_ins, ..*self }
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
        let own =
            self.with_objects(|object| (usize::from(object.site) == site).then_some(Object { site: 0, ..*object }));
        Self { cacheable: vec![own.cacheable[site]], sites: vec![own.sites[site]], ..own }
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

    /// Each site's [`ByteEstimate::share`].
    fn byte_shares(&self) -> Vec<f64> {
        let mut sent = vec![0.0; self.sites.len()];
        for visit in self.visits.iter().take_while(|_| self.is_weighted) {
            let object = &self.objects[visit.object as usize];
            sent[usize::from(object.site)] +=
                f64::from(object.weight_of(visit)) * self.request(visit).bytes_sent() as f64;
        }
        let share = |(sent, site): (f64, &Site)| if sent > 0.0 { sent / site.sent } else { 1.0 };
        sent.into_iter().zip(&self.sites).map(share).collect()
    }

    /// Each site's. The bytes that it lacks by chance are like those of the objects that sway the sum most, whose repeats
    /// are taken to hit. Any more are those of hotter objects, and all hit.
    pub fn byte_estimates(&self) -> Vec<ByteEstimate> {
        let mut sums = vec![[0.0; 4]; self.sites.len()];
        for object in self.objects.iter().take_while(|_| self.is_weighted) {
            let [weight, size, requests] = [object.weight.into(), object.size.into(), f64::from(object.requests)];
            let variance = weight * (weight - 1.0) * size * size;
            let parts = [weight * size, variance, variance * requests, variance * requests * requests];
            sums[usize::from(object.site)].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        }
        let estimate = |((share, site), [distinct, of_distinct, of_firsts, of_sent]): ((f64, &Site), [f64; 4])| {
            let deviation = |variance: f64| variance.max(site.unseen_variance).sqrt();
            let by_chance = (1.0 - share).min(calibration::CHANCE * deviation(of_sent) / site.sent.max(1.0));
            let miss_scale = share + by_chance * of_firsts / of_sent.max(1.0);
            ByteEstimate { sent: site.sent, share, miss_scale, room_error: deviation(of_distinct) / distinct.max(1.0) }
        };
        self.byte_shares().into_iter().zip(&self.sites).zip(sums).map(estimate).collect()
    }

    /// Makes each site's requests add up to their exact count.
    fn calibrated(mut self) -> Self {
        if self.is_weighted {
            let kept = self.visits.len() as f64 / self.cacheable.iter().sum::<u64>() as f64;
            let lacks = calibration::to_requests(&mut self.objects, &self.cacheable, FEWEST_VISITS as f64 / kept);
            lacks.iter().any(Option::is_some).then(|| self.add_stand_ins(&lacks, kept));
        }
        self
    }

    /// Gives each site that `lacks` requests one object that has them all. The trace has the share `kept` of all.
    fn add_stand_ins(&mut self, lacks: &[Option<f64>], kept: f64) {
        let (mut seen, mut followed) = (vec![0_usize; lacks.len()], vec![Vec::new(); lacks.len()]);
        for (position, visit) in self.visits.iter().enumerate() {
            let site = usize::from(self.objects[visit.object as usize].site);
            followed[site].extend(seen[site].is_multiple_of(STAND_IN_STRIDE).then_some(position));
            seen[site] += 1;
        }
        let (shares, mut added) = (self.byte_shares(), Vec::new());
        for ((site, lack), mut followed) in lacks.iter().enumerate().zip(followed) {
            let Some(lack) = *lack else { continue };
            // It has the bytes that are lacking too, as far as an ordinary object of its site can.
            let Site { host, sent, .. } = self.sites[site];
            let mut size = (sent * if seen[site] > 0 { 1.0 - shares[site] } else { 1.0 } / lack).max(0.0) as f32;
            if followed.len() >= FEWEST_VISITS {
                let mut sizes: Vec<f32> = followed.iter().map(|&position| self.visits[position].size).collect();
                sizes.sort_by(f32::total_cmp);
                size = size.clamp(sizes[sizes.len() / 10], sizes[sizes.len() * 9 / 10]);
            } else {
                let count = ((lack * kept) as usize).min(self.visits.len() / STAND_IN_STRIDE).max(FEWEST_VISITS);
                followed = (0..count).map(|turn| turn * self.visits.len() / count).collect();
            }
            // Each visit must count for a request at least.
            let followed = followed.iter().step_by((followed.len() as f64 / lack).ceil() as usize);
            let (object, requests, size) = (self.objects.len() as u32, followed.len() as u32, size.round());
            let (repeat_weight, blank) =
                (((lack - 1.0) / f64::from(requests - 1)) as f32, Object::new(site as u16, 0, 1.0));
            self.objects.push(Object { size, requests, repeat_weight, is_stand_in: true, ..blank });
            for (count, &position) in (1..).zip(followed) {
                let row = (self.sample.requests.len() + self.of_stand_ins.len()) as u32;
                self.of_stand_ins.push(Request::new(self.request(&self.visits[position]).time, 0, size as u64, host));
                added.push((position, Visit { row, object, count, previous_size: size, size }));
            }
        }
        // From the end, so that no second list is needed.
        added.sort_by_key(|&(position, _)| position);
        let mut end = self.visits.len();
        self.visits.extend(added.iter().map(|&(_, visit)| visit));
        for (earlier, (position, visit)) in added.into_iter().enumerate().rev() {
            self.visits.copy_within(position + 1..end, position + earlier + 2);
            (self.visits[position + earlier + 1], end) = (visit, position + 1);
        }
    }
}
