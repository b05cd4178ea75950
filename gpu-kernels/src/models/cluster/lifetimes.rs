//! How a site's copies expire: by its `ttl`, by the lifetimes in its log, or not at all.

use cacheplan_solver_core::cluster::Site;

use super::layout::*;
use crate::program::Packer;

/// What decides whether the logged lifetimes of `site` hold, and what they then are. A given TTL may hide them all
/// along one axis, and not where it meets another.
pub(super) fn inputs(site: &Site) -> impl Iterator<Item = f64> {
    let logged = site.measured().and_then(|measured| measured.lifetimes);
    logged.into_iter().flat_map(|own| [own.ttl, own.share, site.ttl.is_some().into(), site.ignores_lifetimes.into()])
}

/// Writes those of `site` into its `record`.
pub(super) fn pack(site: &Site, record: usize, packer: &mut Packer) {
    let lifetimes = site.lifetimes();
    // Two words that follow from the same inputs are taken for one, so the inputs also say which word they are for.
    let inputs_of = |field: usize| inputs(site).chain([field as f64]);
    packer.derived_choice(record + SITE_HAS_TTL, lifetimes.is_some().into(), inputs(site));
    packer.derived(record + SITE_TTL, lifetimes.map_or(0.0, |own| own.ttl), inputs(site));
    packer.derived(record + SITE_MORTAL_SHARE, lifetimes.map_or(1.0, |own| own.share), inputs_of(SITE_MORTAL_SHARE));
}
