//! A site's curves on every number of nodes, sampled so that a convex curve can be put below them.

use cacheplan_solver_core::Policy;
use cacheplan_solver_core::cluster::{Cluster, Workload};
use cacheplan_solver_core::goal::Objective;
use cacheplan_solver_core::internal::{Outcome, Portion, Stream, Tenant, fill};

use crate::bisect::last_that_holds;
use crate::estimate::{CurvePoint, Workloads, lower_hull, private_point, shared_point};

/// The smallest size sampled, as a share of the largest.
const SMALLEST: f64 = 1e-5;
/// Samples whose arguments are within this share have nothing between them.
const FINEST: f64 = 1e-4;

/// One tenant's points at rising sizes, or at rising characteristic times.
struct Run {
    tenant: Tenant,
    spread: f64,
    /// The size of the cache that it shares; `None` if it is alone, and sampled by size.
    shared_room: Option<f64>,
    samples: Vec<(f64, CurvePoint)>,
}

impl Run {
    fn new(tenant: &Tenant, spread: Portion, shared_room: Option<f64>, arguments: impl Iterator<Item = f64>) -> Self {
        let mut run = Self { tenant: tenant.clone(), spread: spread.one_in, shared_room, samples: Vec::new() };
        run.samples = [0.0].into_iter().chain(arguments).map(|argument| run.sample(argument)).collect();
        run.sort();
        run
    }

    fn sort(&mut self) {
        self.samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    }

    fn by_size(tenant: &Tenant, spread: Portion, room: f64, samples: usize) -> Self {
        let largest = tenant.bytes_held(f64::INFINITY, room).min(room).max(f64::MIN_POSITIVE / SMALLEST);
        Self::new(tenant, spread, None, geometric(largest * SMALLEST, largest, samples).chain([room]))
    }

    /// `ttl` gets a sample of its own. Under FIFO the misses have a sharp dip there, since a longer stay
    /// only adds a last copy that is cut short.
    fn by_time(tenant: &Tenant, spread: Portion, room: f64, samples: usize, ttl: Option<f64>) -> Self {
        let largest = room.min(0.9999 * tenant.bytes_held(f64::INFINITY, room));
        let end = fill(&[tenant], room).time.high;
        let time_at = |size: f64| {
            last_that_holds((1e-30, end.clamp(1e-30, 1e30)), 0.1, |time| tenant.bytes_held(time, room) <= size)
        };
        let times = geometric(time_at(largest * SMALLEST), time_at(largest), samples).filter(|&time| time < end);
        Self::new(tenant, spread, Some(room), times.chain([end]).chain(ttl.filter(|&ttl| ttl < end)))
    }

    /// The point at `argument`, with the bytes of all the site's nodes.
    fn sample(&self, argument: f64) -> (f64, CurvePoint) {
        let point = match self.shared_room {
            // Even with no room, requests that come during a fetch may be merged with it.
            _ if argument == 0.0 => private_point(&self.tenant, 0.0),
            Some(room) => shared_point(&self.tenant, argument, room),
            None => private_point(&self.tenant, argument),
        };
        (argument, CurvePoint { bytes: point.bytes * self.spread, ..point })
    }

    /// A point below the curve for each gap between samples: the bytes at its start, and the least cost in it.
    ///
    /// Where the curve goes on falling, that is the cost at its end. Where it turns to rise, as when a larger
    /// cache lets in an object that flushes it, the fall before may go on through the whole gap.
    fn corners(&self, cost: impl Fn(&Outcome) -> f64) -> impl Iterator<Item = (f64, f64)> {
        let costs: Vec<f64> = self.samples.iter().map(|(_, point)| cost(&point.outcome)).collect();
        let width = |end: usize| self.samples[end].0 - self.samples[end - 1].0;
        (1..costs.len()).map(move |end| {
            let (start, mut least) = (end - 1, costs[end - 1].min(costs[end]));
            let turns = costs[end] > costs[start] || costs.get(end + 1).is_some_and(|&next| next > costs[end]);
            if turns && start > 0 && width(start) > 0.0 && width(end).is_finite() {
                least = least.min(costs[start] - (costs[start - 1] - costs[start]) * width(end) / width(start));
            }
            (self.samples[start].1.bytes, least)
        })
    }
}

fn geometric(low: f64, high: f64, samples: usize) -> impl Iterator<Item = f64> {
    (0..=samples).map(move |step| high * (low / high).powf(1.0 - step as f64 / samples as f64))
}

pub(super) struct SiteCurves(Vec<Run>);

impl SiteCurves {
    /// The curves of every variant of `site` at each of `spreads`, in any part of caches of these `rooms`.
    pub fn new(
        (cluster, workloads): (&Cluster, &Workloads),
        site: usize,
        spreads: &[Portion],
        rooms: &[f64],
        samples: usize,
    ) -> Self {
        let (largest, mut shared_rooms) = (rooms.iter().copied().fold(0.0, f64::max), Vec::new());
        let mut has_partition_curve = true;
        match &cluster.sites[site].workload {
            // A site from a log fares differently in a cache that it shares, and in each size of cache,
            // since one may turn away objects that flush another.
            Workload::Measured(measured) if cluster.sites.len() > 1 => {
                shared_rooms.extend(rooms.iter().filter(|&&room| room > 0.0));
                // What rules a RAM out has to rule out every smaller one.
                let limits = measured.size_limits().into_iter().map(|limit| limit + cluster.object_overhead);
                shared_rooms
                    .extend(limits.filter(|&room| cluster.goal.minimize == Objective::Ram && room < cluster.ram));
            }
            Workload::Zipf { .. } if cluster.policy != Policy::Lfu => {
                (shared_rooms, has_partition_curve) = (vec![largest], false);
            }
            _ => {}
        }
        let (ttl, mut runs) = (Stream::new(cluster, &cluster.sites[site], 1).ttl, Vec::new());
        for variant in workloads.variants_of(site) {
            for &spread in spreads {
                let tenant = workloads.tenant(cluster, variant, spread);
                runs.extend(has_partition_curve.then(|| Run::by_size(&tenant, spread, largest, samples)));
                runs.extend(shared_rooms.iter().map(|&room| Run::by_time(&tenant, spread, room, samples, ttl)));
            }
        }
        Self(runs)
    }

    fn points(&self) -> impl Iterator<Item = &CurvePoint> {
        self.0.iter().flat_map(|run| run.samples.iter().map(|(_, point)| point))
    }

    /// The least that the share `figure` can be at any size.
    pub fn least(&self, figure: impl Fn(&Outcome) -> f64) -> f64 {
        self.0
            .iter()
            .flat_map(|run| run.corners(&figure))
            .map(|(_, least)| least.max(0.0))
            .fold(f64::INFINITY, f64::min)
    }

    /// A convex curve below the `cost` at every size.
    pub fn envelope(&self, cost: impl Fn(&Outcome) -> f64) -> Envelope {
        Envelope::below(self.0.iter().flat_map(|run| run.corners(&cost)).collect())
    }

    /// The convex hull of the samples, which lies above the [`envelope`](Self::envelope) and shows where to look closer.
    pub fn hull(&self, cost: impl Fn(&Outcome) -> f64) -> Envelope {
        Envelope::below(self.points().map(|point| (point.bytes.min(f64::MAX), cost(&point.outcome))).collect())
    }

    /// The fewest bytes at which a corner has at most the `allowed` figure, and the same for the samples.
    pub fn first_within(&self, figure: impl Fn(&Outcome) -> f64, allowed: f64) -> [f64; 2] {
        let first = |first: f64, (bytes, figure): (f64, f64)| if figure <= allowed { first.min(bytes) } else { first };
        let samples = self.points().map(|point| (point.bytes, figure(&point.outcome)));
        [
            self.0.iter().flat_map(|run| run.corners(&figure)).fold(f64::INFINITY, first),
            samples.fold(f64::INFINITY, first),
        ]
    }

    /// Samples the curves more closely where cost + `price` × bytes may be least, unless the corners
    /// there are within `tolerance` of the samples. Returns whether it did.
    pub fn refine(&mut self, cost: impl Fn(&Outcome) -> f64, price: f64, tolerance: f64) -> bool {
        let priced = |bytes: f64, cost: f64| cost + price * bytes.min(f64::MAX);
        let best = self.points().map(|point| priced(point.bytes, cost(&point.outcome))).fold(f64::INFINITY, f64::min);
        self.halve_gaps(cost, |bytes, cost| priced(bytes, cost) < best - tolerance)
    }

    /// Adds a sample in each gap whose corner `is_loose`, by its bytes and cost. Returns whether there was one.
    pub fn halve_gaps(&mut self, cost: impl Fn(&Outcome) -> f64, is_loose: impl Fn(f64, f64) -> bool) -> bool {
        let mut is_refined = false;
        for run in &mut self.0 {
            let loose = run.corners(&cost).enumerate().filter(|&(_, (bytes, cost))| is_loose(bytes, cost));
            let ends = loose.map(|(index, _)| (run.samples[index].0, run.samples[index + 1].0));
            let middles = ends.filter(|&(low, high)| low > 0.0 && high > low * (1.0 + FINEST) && high.is_finite());
            let added: Vec<_> = middles.map(|(low, high)| run.sample(low.sqrt() * high.sqrt())).collect();
            if !added.is_empty() {
                run.samples.extend(added);
                run.sort();
                is_refined = true;
            }
        }
        is_refined
    }
}

/// A falling convex curve of a cost against the bytes on all of a site's nodes together.
pub(super) struct Envelope(Vec<(f64, f64)>);

impl Envelope {
    fn below(mut points: Vec<(f64, f64)>) -> Self {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(lower_hull(points, |point| *point))
    }

    /// The fewest bytes at which the cost may be at most `cost`, and what a byte saves there.
    pub fn bytes_for(&self, cost: f64) -> (f64, f64) {
        let first = self.0.partition_point(|vertex| vertex.1 > cost).min(self.0.len() - 1);
        let (above, below) = (self.0[first.saturating_sub(1)], self.0[first]);
        if first == 0 {
            return (below.0, 0.0);
        }
        let saving = (above.1 - below.1) / (below.0 - above.0);
        ((above.0 + (above.1 - cost) / saving).min(below.0), saving)
    }

    /// The part of the curve from `bytes` on.
    pub fn from(mut self, bytes: f64) -> Self {
        let next = self.0.partition_point(|vertex| vertex.0 <= bytes);
        if next > 0 {
            let (before, after) = (self.0[next - 1], self.0.get(next));
            let cost = after
                .map_or(before.1, |after| after.1 + (before.1 - after.1) * (after.0 - bytes) / (after.0 - before.0));
            self.0.splice(..next, [(bytes, cost)]);
        }
        self
    }

    /// What a byte saves at the start of the curve.
    pub fn first_saving(&self) -> f64 {
        self.0.get(1).map_or(f64::INFINITY, |next| (self.0[0].1 - next.1) / (next.0 - self.0[0].0))
    }
}

/// The least sum of the costs when the sites share `capacity` bytes freely, and what one more byte
/// would save. `None` if the starts of their curves do not fit. Steps are taken by their saving per
/// byte, which is exact for convex curves.
pub(super) fn least_total(envelopes: &[Envelope], capacity: f64) -> Option<(f64, f64)> {
    let mut left = capacity - envelopes.iter().map(|envelope| envelope.0[0].0).sum::<f64>();
    if left < 0.0 {
        return None;
    }
    let pairs = envelopes.iter().flat_map(|envelope| envelope.0.windows(2));
    let steps = pairs.map(|pair| (pair[1].0 - pair[0].0, pair[0].1 - pair[1].1)).filter(|(bytes, _)| *bytes > 0.0);
    let mut steps: Vec<(f64, f64)> = steps.map(|(bytes, saving)| (bytes, saving / bytes)).collect();
    steps.sort_by(|a, b| b.1.total_cmp(&a.1));
    // Summed from the best case up, since a small total would be lost in a difference.
    let mut total: f64 = envelopes.iter().map(|envelope| envelope.0[envelope.0.len() - 1].1).sum();
    let mut price = 0.0_f64;
    for (bytes, saving) in steps {
        let taken = left.min(bytes);
        left -= taken;
        total += saving * (bytes - taken);
        price = if taken < bytes { price.max(saving) } else { price };
    }
    Some((total, price))
}
