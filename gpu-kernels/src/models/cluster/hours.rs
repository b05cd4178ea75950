//! The hours of the day in which some sites together may be at their worst.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::{HOURS, Shapes};

use super::layout::*;
use crate::program::Packer;

/// Each such hour, in order, as every site's share of its rate. There is none if no site has a daily shape.
pub(super) struct Hours(Vec<Vec<f64>>);

impl Hours {
    /// An hour is left out if every site is as busy in another. It could then only tie, and by the same loads.
    pub fn of(cluster: &Cluster) -> Self {
        let (Shapes(shapes), mut kept) = (Shapes::of(cluster), Vec::<Vec<f64>>::new());
        let covers = |busy: &[f64], quiet: &[f64]| busy.iter().zip(quiet).all(|(busy, quiet)| busy >= quiet);
        for hour in (0..HOURS).filter(|_| !shapes.is_empty()) {
            let shares: Vec<f64> = shapes.iter().map(|shape| shape[hour]).collect();
            if !kept.iter().any(|earlier| covers(earlier, &shares)) {
                kept.retain(|earlier| !covers(&shares, earlier));
                kept.push(shares);
            }
        }
        Self(kept)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Appends the shape of the site number `index`, whose record is at `record`.
    pub fn pack_site(&self, index: usize, record: usize, packer: &mut Packer) {
        let shape = packer.list(HOUR_COUNT, record + SITE_SHAPE, self.count(), 1);
        shape.zip(&self.0).for_each(|(address, shares)| packer.value(address, shares[index]));
        packer.value(record + SITE_LEAST_SHARE, self.0.iter().map(|shares| shares[index]).fold(1.0, f64::min));
    }
}
