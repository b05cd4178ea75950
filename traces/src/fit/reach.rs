//! How far each site is extrapolated, by what the cache that wrote the log hit.

use cacheplan_solver_core::cluster::Measured;
use cacheplan_solver_core::internal::Reach;

use crate::measure::LoggedSite;

/// Gives each of the `measured` its reach. `logged_ram` is the size of the cache that all the `sites` shared.
pub fn extend(measured: &mut [Measured], sites: &[LoggedSite], logged_ram: Option<u64>) {
    let evidence = |(measured, site): (&Measured, &LoggedSite)| {
        let misses = site.logged_first_misses?;
        Some((measured.extrapolation(Reach::default())?.0, misses))
    };
    let evidence: Vec<_> = measured.iter().zip(sites).map(evidence).collect();
    let through =
        |site: usize, anchor| evidence[site].as_ref().map(|(gain, misses)| gain.reach_through(*misses, anchor));
    let bytes_at = |anchor: f64| {
        let own = |(site, measured): (usize, &Measured)| {
            let reach = through(site, anchor).unwrap_or(Reach { anchor, ..Reach::default() });
            measured.extrapolation(reach).map_or(measured.distinct_bytes(), |(_, bytes)| bytes)
        };
        measured.iter().enumerate().map(own).sum()
    };
    let anchor = logged_ram.and_then(|room| Reach::anchor_of(room as f64, bytes_at));
    for (site, measured) in measured.iter_mut().enumerate() {
        measured.reach = match anchor {
            Some(anchor) => through(site, anchor),
            None => evidence[site].as_ref().and_then(|(gain, misses)| gain.reach_down_to(*misses)),
        };
    }
}
