//! From the lifetimes that a log gives its objects to the one TTL of their site.

use cacheplan_solver_core::cluster::Measured;
use cacheplan_solver_core::internal::Curve;

use super::knots::rounded;
use crate::measure::LoggedSite;

/// A site gets a TTL only if this share of its cacheable requests are for objects with a logged lifetime.
const LEAST_KNOWN: f64 = 0.5;

/// The TTL under which `site` misses as often as under its objects' own lifetimes, if the log has them.
/// An object's lifetime is taken to have no bearing on its popularity.
pub fn ttl(site: &LoggedSite, measured: &Measured) -> Option<f64> {
    let [least, greatest] = site.traffic.lifetimes?;
    let lifetimes: Vec<(f64, f64)> = site.popularity.lifetimes().collect();
    let known: f64 = lifetimes.iter().map(|(_, share)| share).sum();
    if known < LEAST_KNOWN {
        return None;
    }
    // Between the replayed TTLs, the hit ratio is about linear in their logarithm.
    let (expiry, rate) = (&measured.expiry, site.counts.cacheable as f64 / site.traffic.span.seconds);
    let replayed = expiry.ttls.iter().zip(&expiry.misses).map(|(ttl, misses)| ((ttl / rate).ln_1p(), 1.0 - misses));
    let hits: Curve = [(0.0, 0.0)].into_iter().chain(replayed).collect();
    let mean = lifetimes.iter().map(|(seconds, share)| hits.at(seconds.ln_1p()) * share / known).sum();
    let ttl = Curve { xs: hits.ys, ys: hits.xs }.at(mean).exp_m1();
    Some(rounded(ttl, 2).clamp(least, greatest))
}
