//! How unevenly a hash loads the nodes, because a few objects get much of the traffic.

use super::Workload;
use super::node_groups::Portion;
use crate::Sums;
use crate::popularity::Ranking;

/// How much of a site's cacheable traffic its hottest objects get.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Concentration {
    /// Of the requests.
    pub requests: Shares,
    /// Of the bytes.
    pub bytes: Shares,
}

/// The objects' shares of some traffic.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shares {
    /// The largest.
    pub top: f64,
    /// The sum of their squares.
    pub squares: f64,
}

impl Shares {
    /// From classes of equal objects: how many there are, and the traffic of each.
    fn of_classes(classes: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let total: f64 = classes.clone().map(|(objects, traffic)| objects * traffic).sum();
        if total <= 0.0 {
            return Self::default();
        }
        Self {
            top: classes.clone().map(|(_, traffic)| traffic / total).fold(0.0, f64::max),
            squares: classes.map(|(objects, traffic)| objects * (traffic / total).powi(2)).sum(),
        }
    }

    /// The mean share by which the busiest node exceeds its `portion`, over all hashes.
    ///
    /// The hottest object alone puts its node ahead by `lead`. The others alone give each node a
    /// nearly normal share, whose largest is ahead by `scatter`. The two add as the sides of a right
    /// triangle, which is exact when either is absent.
    fn excess(&self, portion: Portion) -> f64 {
        if portion.nodes < 2 {
            return 0.0;
        }
        let count = portion.nodes as f64;
        let lead = self.top * (1.0 - 1.0 / portion.one_in);
        // The square of the mean largest of so many standard normal numbers, within 2%.
        let largest_squared = 2.0 * count.ln() - (4.0 * count.ln() + 0.1).ln();
        let scatter_squared = largest_squared * (self.squares - self.top * self.top).max(0.0) / portion.one_in;
        (lead * lead + scatter_squared).sqrt()
    }
}

impl Concentration {
    /// That of a valid `workload`.
    pub fn of(workload: &Workload) -> Self {
        match workload {
            Workload::Zipf { popularity, .. } => {
                let ranking = Ranking::new(popularity, Sums::Quadrature);
                let squares = ranking.terms.iter().map(|term| term.weight * term.probability.powi(2)).sum();
                let shares = Shares { top: ranking.top_probability, squares };
                Self { requests: shares, bytes: shares }
            }
            Workload::Measured(measured) => {
                let counts = &measured.popularity;
                let classes = counts.objects.iter().zip(&counts.requests).zip(&counts.bytes);
                Self {
                    requests: Shares::of_classes(classes.clone().map(|((&objects, &requests), _)| (objects, requests))),
                    bytes: Shares::of_classes(
                        classes.map(|((&objects, &requests), &bytes)| (objects, requests * bytes / objects)),
                    ),
                }
            }
        }
    }

    /// The shares of the requests and of the bytes by which the busiest node exceeds its `portion`.
    pub fn excess_shares(&self, portion: Portion) -> [f64; 2] {
        [self.requests.excess(portion), self.bytes.excess(portion)]
    }
}
