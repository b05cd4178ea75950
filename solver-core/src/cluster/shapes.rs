//! The sites' daily shapes side by side, and the hour in which some of them together are at their worst.

use super::measured::HOURS;
use super::route::{Load, StationKind};
use super::{Cluster, Site};

/// A site's busiest period in each hour of the day from midnight UTC, as a share of its `rate`.
pub type Shape = [f64; HOURS];

/// Those of a cluster's sites; none, if no site has a daily shape. Each is then at its `rate` at the same time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shapes(pub Vec<Shape>);

impl Shapes {
    /// A site is at its `rate` in an hour that only others' logs cover. An hour that no log covers has no traffic.
    pub fn of(cluster: &Cluster) -> Self {
        let logged = |site: &Site, hour: usize| site.peak_in_hour(hour as i64);
        if !cluster.has_daily_shapes() {
            return Self::default();
        }
        let is_covered: [bool; HOURS] =
            std::array::from_fn(|hour| cluster.sites.iter().any(|site| logged(site, hour).is_some()));
        let shape = |site| std::array::from_fn(|hour| logged(site, hour).unwrap_or(is_covered[hour].into()));
        Self(cluster.sites.iter().map(shape).collect())
    }

    /// The share of its `rate` that the site at this position has in `hour`.
    #[inline]
    pub fn at(&self, site: usize, hour: usize) -> f64 {
        self.0.get(site).map_or(1.0, |shape| shape[hour])
    }

    /// The first hour in which `amounts` add up to most, and that sum. Each is a site's position, and its amount at its `rate`.
    #[inline]
    pub fn worst(&self, amounts: impl Iterator<Item = (usize, f64)>) -> (usize, f64) {
        if self.0.is_empty() {
            return (0, amounts.map(|(_, amount)| amount).sum());
        }
        let mut sums = [0.0; HOURS];
        for (site, amount) in amounts {
            sums.iter_mut().zip(&self.0[site]).for_each(|(sum, share)| *sum += amount * share);
        }
        sums.into_iter().enumerate().fold((0, 0.0), |worst, next| if next.1 > worst.1 { next } else { worst })
    }

    /// The load of some sites on one node, with each station in its own worst hour.
    #[inline]
    pub fn worst_load(&self, loads: impl Iterator<Item = (usize, Load)>) -> Load {
        let mut total = Load::default();
        if self.0.is_empty() {
            loads.for_each(|(_, load)| total.add(1.0, load));
            return total;
        }
        let loads: Vec<(usize, Load)> = loads.collect();
        for kind in StationKind::ALL.into_iter().filter(|&kind| loads.iter().any(|(_, load)| load[kind].offered > 0.0))
        {
            let (hour, _) = self.worst(loads.iter().map(|(site, load)| (*site, load[kind].offered)));
            loads.iter().for_each(|(site, load)| total[kind].add(1.0, load[kind].scaled(self.at(*site, hour))));
        }
        total
    }
}
