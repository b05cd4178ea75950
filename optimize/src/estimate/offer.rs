//! What a site would pay for RAM, which gives a layout good partitions at the cost of a shared cache.
//!
//! A site first takes what its goals need on a typical node. Beyond that it buys along the lower
//! convex hull of its latency against its bytes, so a cliff is bought whole, at its mean price.

use cacheplan_solver_core::internal::{Load, Machine};

use super::Problem;
use super::fleet::{Fleet, Split};
use super::score::{SiteScore, outcome_of, rate_site, unsaturated};
use super::table::{Point, Table};
use crate::bisect::last_that_holds;

/// The smallest size sampled, as a share of the largest.
const SMALLEST: f64 = 1e-4;

/// The nodes in one condition, were every site on all of them.
pub(super) struct Typical {
    traffic: usize,
    lost_nodes: usize,
    machine: Machine,
    disk_misses: Vec<f64>,
}

pub(super) struct Offer {
    /// From what its goals need, upwards.
    vertices: Vec<Point>,
    /// For each step between vertices, the nodes' worth of bytes that save one second. Rising.
    prices: Vec<f64>,
    table: Table,
}

impl Offer {
    #[inline]
    pub fn point(&self, index: usize) -> Point {
        self.table.get(index, |price| self.vertices[self.prices.partition_point(|&step| step <= price)])
    }
}

/// The points on the falling part of the lower convex hull of `points`, which rise in x.
pub(crate) fn lower_hull<T: Copy>(points: impl IntoIterator<Item = T>, at: impl Fn(&T) -> (f64, f64)) -> Vec<T> {
    let mut hull: Vec<T> = Vec::new();
    for point in points {
        let (x, y) = at(&point);
        if hull.last().is_some_and(|last| y >= at(last).1) {
            continue;
        }
        while let Some((x1, y1)) = hull.last().map(&at) {
            let before = hull.len().checked_sub(2).map(|index| at(&hull[index]));
            if x > x1 && before.is_none_or(|(x0, y0)| (y1 - y0) * (x - x1) < (y - y1) * (x1 - x0)) {
                break;
            }
            hull.pop();
        }
        hull.push(point);
    }
    hull
}

impl Problem<'_> {
    /// The offer of `site` at each of its `spread` nodes.
    pub(super) fn offer(&self, site: usize, spread: usize) -> &Offer {
        self.curve(0, site, spread).offer.get_or_init(|| Box::new(self.make_offer(site, spread)))
    }

    fn make_offer(&self, site: usize, spread: usize) -> Offer {
        let curve = self.curve(0, site, spread);
        let count = (2000 / self.hardware.sites.len()).clamp(48, 160);
        // The extra bytes outlast the rounding of sizes.
        let largest = (curve.useful_size() + 2.0).min(self.hardware.ram);
        let sizes: Vec<f64> =
            (0..=count).map(|step| largest * SMALLEST.powf(1.0 - step as f64 / count as f64)).collect();
        let need = self.need(site, spread, &sizes);
        let sample = |size| (curve.private(size), self.typical_score(0, site, spread, size).totals[0]);
        let samples = [need].into_iter().chain(sizes.iter().copied().filter(|&size| size > need)).map(sample);
        let hull = lower_hull(samples, |(point, latency)| (point.bytes, *latency));
        let price = |pair: &[(Point, f64)]| {
            spread as f64 * (pair[1].0.bytes - pair[0].0.bytes) / self.hardware.ram / (pair[0].1 - pair[1].1)
        };
        let (vertices, prices) = (hull.iter().map(|vertex| vertex.0).collect(), hull.windows(2).map(price).collect());
        Offer { vertices, prices, table: Table::default() }
    }

    /// The least size that meets the site's goals in every condition, or that comes near its closest.
    fn need(&self, site: usize, spread: usize, sizes: &[f64]) -> f64 {
        let excess = |size| {
            let scores = (0..self.typical().len()).map(|condition| self.typical_score(condition, site, spread, size));
            scores.map(|score| score.worst_excess() + 1e-3).fold(0.0, f64::max)
        };
        if excess(0.0) == 0.0 {
            return 0.0;
        }
        let excesses: Vec<f64> = sizes.iter().map(|&size| excess(size)).collect();
        let enough = 1.01 * excesses.iter().copied().fold(f64::INFINITY, f64::min);
        match excesses.iter().position(|&excess| excess <= enough) {
            None | Some(0) => sizes[0],
            Some(first) => last_that_holds((sizes[first], sizes[first - 1]), 1e-4, |size| excess(size) <= enough),
        }
    }

    fn typical_score(&self, condition: usize, site: usize, spread: usize, size: f64) -> SiteScore {
        let typical = &self.typical()[condition];
        let curve = self.curve(typical.traffic, site, (spread - typical.lost_nodes).max(1));
        self.count_work(4 + 2 * curve.private_work());
        let homes = [(outcome_of(curve.private(size).misses, typical.disk_misses[site]), &typical.machine)];
        rate_site(&self.traffics[typical.traffic], site, &homes, |misses| self.workloads.disk_share(site, misses), None)
    }

    fn typical(&self) -> &[Typical] {
        self.typical.get_or_init(|| {
            let hardware = self.hardware;
            let views = Fleet::uniform(self, Split::Shared).views;
            let typical = views.iter().map(|view| {
                let node = &view.nodes[0];
                let cap = hardware.goal.max_utilization.min(0.95);
                let kept = (cap * f64::from(hardware.cores) / node.load.cpu).min(1.0);
                let mut load = Load::default();
                load.add(kept, node.load);
                load.disk = node.load.disk.min(cap * f64::from(hardware.disk_channels));
                Typical {
                    traffic: view.traffic,
                    lost_nodes: usize::from(view.lost.is_some()),
                    machine: unsaturated([hardware.cores, hardware.disk_channels], load),
                    disk_misses: node.seats.iter().map(|seat| seat.disk_misses).collect(),
                }
            });
            typical.collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hull_bridges_a_cliff_and_ends_at_the_lowest_point() {
        let points = [(0.0, 10.0), (0.0, 9.0), (1.0, 6.0), (2.0, 5.9), (3.0, 5.8), (4.0, 1.0), (5.0, 1.0), (6.0, 2.0)];
        assert_eq!(lower_hull(points, |point| *point), [(0.0, 9.0), (1.0, 6.0), (4.0, 1.0)]);
    }
}
