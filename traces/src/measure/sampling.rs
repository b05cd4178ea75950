//! How far a hit ratio may be off because only some objects were kept.

use cacheplan_engines::Eviction;
use cacheplan_replay::{IdealOrigin, Rules, Tier, Topology, play};
use cacheplan_sample::{ByteEstimate, Tally, Trace};

/// The error is worked out in a cache of this share of the distinct bytes. A larger one has fewer misses to miscount.
const ROOM: f64 = 0.01;
/// Keys fall into this many groups, which gives the error to within about 5%.
const GROUPS: usize = 256;
/// A 95% interval reaches this many standard errors to each side.
const STANDARD_ERRORS: f64 = 1.96;
/// A site or a cache with fewer objects than this from a sample is ruled by which they happen to be.
const FEWEST_OBJECTS: f64 = 100.0;
/// A cache under [`ROOM`] needs this many, for the error to hold there too.
const FEWEST_IN_SMALL_CACHE: f64 = 1000.0;
/// A site is also too thinly sampled if its hit ratio may be off by more than this.
const WIDEST_MARGIN: f64 = 0.02;
/// So is one whose objects stand for more or fewer of its bytes, by this factor. Its large objects are few and hot.
const WIDEST_BYTE_GAP: f64 = 1.25;
/// And one whose distinct bytes may be off by more than this share, since the room that it needs then is too.
const WIDEST_ROOM_MARGIN: f64 = 0.1;

/// That of one site, or of all together.
#[derive(Clone, Copy, Default)]
pub struct SamplingError {
    /// Half the width of the 95% interval of its hit ratio.
    pub margin: f64,
    /// The same on the scale of arcsin √(hit ratio), on which it is alike for any hit ratio.
    pub angle: f64,
    /// Whether its figures cannot be trusted.
    pub is_too_thin: bool,
    /// Nor can those of a cache of fewer bytes than this. Only that of all the sites has it.
    pub thin_below: f64,
    /// How a site's kept bytes stand to all its bytes.
    pub bytes: ByteEstimate,
}

/// The misses of some objects.
#[derive(Clone)]
struct Misses {
    objects: f64,
    requests: f64,
    missed: f64,
    /// Each key's part in the error goes to its group with a sign of its own, so the groups' squares add up to the
    /// variance (Horvitz and Thompson, JASA 47, 1952). Logs with no hosts err together where they have the same paths.
    groups: [f64; GROUPS],
}

impl Misses {
    fn error(&self) -> SamplingError {
        let deviation = self.groups.iter().map(|sum| sum * sum).sum::<f64>().sqrt();
        if self.requests == 0.0 || (deviation == 0.0 && self.objects > 0.0) {
            return SamplingError::default();
        }
        // With no object, nothing is known.
        let margin = if self.objects > 0.0 { (STANDARD_ERRORS * deviation / self.requests).min(1.0) } else { 1.0 };
        let angle_at = |offset: f64| ((self.missed / self.requests).min(1.0) + offset).clamp(0.0, 1.0).sqrt().asin();
        let angle = (angle_at(margin) - angle_at(-margin)) / 2.0;
        let is_too_thin = self.objects < FEWEST_OBJECTS || margin > WIDEST_MARGIN;
        SamplingError { margin, angle, is_too_thin, ..SamplingError::default() }
    }
}

/// That of all the sites together, and then that of each. Logged lifetimes are heeded, since hot objects that expire
/// are the larger part of it.
pub fn sampling_errors(trace: &Trace<'_>, counts: &[Tally]) -> Vec<SamplingError> {
    if !trace.is_weighted && trace.sample.is_whole() {
        return vec![SamplingError::default(); 1 + counts.len()];
    }
    let requests = [trace.cacheable.iter().sum()].into_iter().chain(trace.cacheable.iter().copied());
    let blank = |requests: u64| Misses { objects: 0.0, requests: requests as f64, missed: 0.0, groups: [0.0; GROUPS] };
    let (mut misses, mut bytes): (Vec<Misses>, f64) = (requests.map(blank).collect(), 0.0);
    for object in trace.objects.iter().filter(|object| !object.is_stand_in) {
        [0, 1 + usize::from(object.site)].into_iter().for_each(|part| misses[part].objects += 1.0);
        bytes += f64::from(object.weight * object.size);
    }
    let mut rules = Rules::plain(Eviction::Lru, counts.len());
    rules.sites.iter_mut().zip(counts).for_each(|(site, counts)| site.has_mortal_copies = counts.lifetimes.is_some());
    let mut tier = Tier::new(Topology::single(ROOM * bytes, counts.len()), rules, || 0);
    play(trace, &trace.visits, &mut tier, &mut IdealOrigin, |visit, outcome| {
        if outcome.miss().is_some() {
            let (object, request) = (&trace.objects[visit.object as usize], trace.request(visit));
            let key = if request.has_logged_host() { object.hash as usize } else { request.key as usize };
            let (weight, sign) = (f64::from(object.weight), [1.0, -1.0][key / GROUPS % 2]);
            for part in [0, 1 + usize::from(object.site)] {
                misses[part].missed += weight;
                misses[part].groups[key % GROUPS] += sign * (weight * (weight - 1.0)).sqrt();
            }
        }
    });
    let mut errors: Vec<_> = misses.iter().map(Misses::error).collect();
    for (error, bytes) in errors[1..].iter_mut().zip(trace.byte_estimates()) {
        error.bytes = bytes;
        error.is_too_thin |= bytes.share.max(bytes.share.recip()) > WIDEST_BYTE_GAP
            || STANDARD_ERRORS * bytes.room_error > WIDEST_ROOM_MARGIN;
    }
    if !trace.sample.is_whole() {
        let objects: f64 = trace.objects.iter().map(|object| f64::from(object.weight)).sum();
        let each = bytes / objects.max(1.0) / trace.sample.rate();
        errors[0].thin_below = (ROOM * bytes).clamp(FEWEST_OBJECTS * each, FEWEST_IN_SMALL_CACHE * each);
    }
    errors
}
