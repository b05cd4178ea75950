//! The Zipf law nearest to a log's popularity, and how well it predicts the log.

use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::internal::{Counts, Ranking, find_crossing};
use cacheplan_solver_core::{Options, Popularity, Sums, limits};

/// The cache sizes at which the law is checked, as shares of the distinct bytes.
const CHECKED_SHARES: [f64; 6] = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
/// Fewer objects have no law to speak of.
const LEAST_OBJECTS: f64 = 10.0;

/// A Zipf law with independent requests for equal objects, set beside a log.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ZipfFit {
    /// The exponent under which the objects' counts are most likely.
    pub exponent: f64,
    /// The law's LRU hit ratio less the log's, where they differ most, from 1% to 50% of the distinct bytes.
    pub error: f64,
}

impl ZipfFit {
    /// `hit_ratio` is the log's own at a cache size.
    pub(crate) fn new(counts: &Counts, hit_ratio: impl Fn(f64) -> f64) -> Option<Self> {
        let (objects, bytes): (f64, f64) = (counts.objects.iter().sum(), counts.bytes.iter().sum());
        if objects < LEAST_OBJECTS || bytes < objects {
            return None;
        }
        let law = Popularity::new(objects as u64, likeliest_exponent(counts, objects as u64));
        let exponent = law.zipf;
        let mut cluster = Cluster::default();
        cluster.sites.push(Site::zipf("law", 1.0, law, bytes / objects));
        let mut options = Options::default();
        options.percentiles = false;
        let errors = CHECKED_SHARES.iter().filter_map(|share| {
            cluster.ram = share * bytes;
            Some(cluster.evaluate_with(options).ok()?.hit_ratio - hit_ratio(cluster.ram))
        });
        Some(Self { exponent, error: errors.max_by(|a, b| a.abs().total_cmp(&b.abs()))? })
    }
}

/// The likelihood is greatest where the law's mean ln(rank) equals the log's.
fn likeliest_exponent(counts: &Counts, objects: u64) -> f64 {
    // Stirling's series for ln(n!) less its constant, with the terms that matter at n = 1.
    let log_factorial = |n: f64| (n + 1.5) * (n + 2.0).ln() - (n + 2.0) + 1.0 / (12.0 * (n + 2.0)) - (n + 1.0).ln();
    let (mut rank, mut requests, mut log_ranks) = (0.0, 0.0, 0.0);
    for (each, members) in counts.requests.iter().zip(&counts.objects) {
        log_ranks += each * (log_factorial(rank + members) - log_factorial(rank));
        (rank, requests) = (rank + members, requests + each * members);
    }
    // Probabilities fall as rank^−exponent, so their logarithms give the ranks'.
    let typical_top_share = |exponent: f64| {
        let exponent = exponent.clamp(1e-6, limits::ZIPF);
        let ranking = Ranking::new(&Popularity::new(objects, exponent), Sums::Quadrature);
        let top = ranking.probability(1.0);
        let log_rank = |probability: f64| (top / probability).ln() / exponent;
        (-ranking.terms.iter().map(|term| term.weight * term.probability * log_rank(term.probability)).sum::<f64>())
            .exp()
    };
    find_crossing((-log_ranks / requests).exp(), 1.0, typical_top_share).low.min(limits::ZIPF)
}
