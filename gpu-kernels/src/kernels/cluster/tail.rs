//! Latency percentiles, from a shifted gamma distribution for each path that a request can take.

use std::ops::Add;

use fearless_simd::Simd;

use super::route::{Machine, Route};
use crate::kernels::erlang::{Station, idle_share};
use crate::kernels::gamma::{LARGEST_SHAPE, ln_factorial, upper_gamma};
use crate::kernels::lanes::{Real, vectorized};
use crate::kernels::math::ratio;
use crate::kernels::point::{Point, Row};
use crate::kernels::quantile::put_percentiles;
use crate::models::cluster::layout::*;

#[derive(Clone, Copy)]
struct Cumulants<S: Simd> {
    mean: Real<S>,
    variance: Real<S>,
    third: Real<S>,
}

impl<S: Simd> Add for Cumulants<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { mean: self.mean + other.mean, variance: self.variance + other.variance, third: self.third + other.third }
    }
}

/// Two demands in a row at a processor-sharing CPU.
fn at_cpu<S: Simd>(machine: &Machine<S>, first: Real<S>, second: Real<S>) -> Cumulants<S> {
    vectorized!(first.simd(), {
        let Station { servers, utilization, all_busy, stretch } = machine.cpu;
        let idle = idle_share(utilization);
        let slowdown_variance = all_busy * (1.0 + utilization - all_busy) / (servers * idle * servers * idle);
        let memory = ratio(machine.load.cpu_squared, machine.load.cpu) / (idle * (1.0 + 0.5 * (servers - 1.0) * idle));
        let persisting = [first * ratio(memory, memory + first), second * ratio(memory, memory + second)];
        let covariance = slowdown_variance * persisting[0] * persisting[1];
        let zero = first.constant(0.0);
        let mut total = Cumulants { mean: zero, variance: zero, third: zero };
        for (demand, persisting) in [(first, persisting[0]), (second, persisting[1])] {
            let mean = demand * stretch;
            let variance = mean * mean + 2.0 * slowdown_variance * demand * persisting + covariance;
            total = total + Cumulants { mean, variance, third: 2.0 * variance * ratio(variance, mean) };
        }
        total
    })
}

/// An M/M/m disk: an exponential wait if every channel is busy, then an exponential service.
#[inline(always)]
fn at_disk<S: Simd>(disk: &Station<S>, demand: Real<S>) -> Cumulants<S> {
    let busy = disk.all_busy;
    let wait = demand / (disk.servers * idle_share(disk.utilization));
    Cumulants {
        mean: demand + busy * wait,
        variance: demand * demand + busy * (2.0 - busy) * wait * wait,
        third: 2.0 * demand * demand * demand + 2.0 * busy * (3.0 - busy * (3.0 - busy)) * wait * wait * wait,
    }
}

/// One way through the system, with its share of the requests.
struct Path<S: Simd> {
    weight: Real<S>,
    shift: Real<S>,
    shape: Real<S>,
    ln_factorial: Real<S>,
    per_scale: Real<S>,
}

/// The latency distribution of all requests.
pub(super) struct Mixture<S: Simd>(Vec<Path<S>>);

impl<S: Simd> Mixture<S> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds `route`, which has the share `weight` of all requests.
    pub fn add(&mut self, weight: Real<S>, route: &Route<'_, S>) {
        vectorized!(weight.simd(), {
            let Route { point, resident, origin_disk_share, node, origin, .. } = *route;
            let (zero, request_cpu) = (point.constant(0.0), point.value(REQUEST_CPU));
            let (cacheable, delay) = (route.site(SITE_CACHEABLE), route.site(ORIGIN_DELAY));
            let misses = cacheable * resident.misses;
            let fetch = at_cpu(node, request_cpu, point.value(FETCH_CPU));
            let disk_hit =
                at_cpu(node, request_cpu, point.value(DISK_CPU)) + at_disk(&node.disk, point.value(DISK_TIME));
            let origin_hit = at_cpu(origin, route.site(ORIGIN_REQUEST_CPU), zero);
            let origin_read = at_cpu(origin, route.site(ORIGIN_REQUEST_CPU), route.site(ORIGIN_DISK_CPU))
                + at_disk(&origin.disk, route.site(ORIGIN_DISK_TIME));
            for (share, delay, stages) in [
                (cacheable * resident.ram_hits, zero, at_cpu(node, request_cpu, zero)),
                (cacheable * resident.disk_hits, zero, disk_hit),
                (route.site(SITE_UNCACHEABLE) + misses * (1.0 - origin_disk_share), delay, fetch + origin_hit),
                (misses * origin_disk_share, delay, fetch + origin_read),
            ] {
                if (weight * share).gt(0.0).any() {
                    self.0.push(Path::new(weight * share, delay, stages));
                }
            }
        })
    }

    pub fn put_percentiles(&self, point: &Point<'_, S>, row: &mut Row<S>) {
        put_percentiles(point, row, &|latency| {
            vectorized!(point.simd, {
                let mut above = point.constant(0.0);
                for path in &self.0 {
                    above += path.weight * path.share_above(latency);
                }
                above
            })
        });
    }
}

impl<S: Simd> Path<S> {
    /// A latency that is constant gets a scale too small to see.
    #[inline(always)]
    fn new(weight: Real<S>, delay: Real<S>, Cumulants { mean, variance, third }: Cumulants<S>) -> Self {
        let scale = (0.5 * ratio(third, variance)).max(ratio(variance, mean)).max(1e-15);
        let shape = (variance / scale / scale).clamp(1e-6, LARGEST_SHAPE);
        let shift = delay + (mean - shape * scale).max(0.0);
        Self { weight, shift, shape, ln_factorial: ln_factorial(shape), per_scale: 1.0 / scale }
    }

    #[inline(always)]
    fn share_above(&self, latency: Real<S>) -> Real<S> {
        let scaled = (latency - self.shift) * self.per_scale;
        let is_inside = scaled.gt(0.0) & scaled.lt(40.0);
        let outside = scaled.gt(0.0).pick(0.0, 1.0);
        if !is_inside.any() {
            return outside;
        }
        is_inside.pick(upper_gamma(self.shape, self.ln_factorial, scaled.clamp(0.0, 40.0)), outside)
    }
}
