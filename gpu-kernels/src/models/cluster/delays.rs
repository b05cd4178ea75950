//! A site's delays, which the host shapes in f64.

use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::internal::Stream;
use cacheplan_solver_core::internal::route::{Delay, MOST_PIECES, Piece, Service};

use super::layout::*;
use super::lifetimes;
use crate::layout::{FEATURE_BYTE_COSTS, FEATURE_COALESCING, FEATURE_DELAY_SHAPES, FEATURE_FETCHES, has_tails};
use crate::program::Packer;

/// Whether the origin's delay, or the wait for another's fetch, has more than one piece.
pub(super) fn is_shaped(cluster: &Cluster, site: &Site) -> bool {
    cluster.origin_of(site).delay_p99.is_some() || is_measured(site) || (cluster.coalescing && cluster.lock_poll > 0.0)
}

fn is_measured(site: &Site) -> bool {
    site.measured_delays().is_some()
}

/// Appends the delays of the site number `index`, whose record is at `record`.
pub(super) fn pack(cluster: &Cluster, index: usize, stream: &Stream, record: usize, packer: &mut Packer) {
    let (site, features) = (&cluster.sites[index], packer.features);
    let (origin, service) = (cluster.origin_of(site), Service::new(cluster, site));
    packer.value(record + SITE_DELAY_INCLUDES_TRIP, service.delay_includes_trip);
    let list = packer.reserve(WAITS);
    packer.word(record + SITE_DELAYS, list);

    // Two words that follow from the same inputs are taken for one, so the inputs also say which word they are for.
    let owner = if is_measured(site) { index as f64 } else { -1.0 };
    let pieces = if features[FEATURE_DELAY_SHAPES] { MOST_PIECES } else { 1 };
    let add = |packer: &mut Packer, wait: usize, delay: &Delay, mean_inputs: &[f64], inputs: &[f64]| {
        let mean = record + SITE_MISS_DELAY + wait - MISS_DELAY;
        packer.derived(mean, delay.mean, [owner, wait as f64].iter().chain(mean_inputs).copied());
        let record = packer.reserve(DELAY);
        packer.word(list + wait, record);
        let count = if has_tails(&features) { pieces } else { 0 };
        for (position, start) in
            packer.list(record + DELAY_PIECE_COUNT, record + DELAY_PIECES, count, PIECE).enumerate()
        {
            let piece = delay.pieces.get(position).copied().unwrap_or(Piece { share: 0.0, from: 0.0, to: 0.0 });
            for (field, value) in [(PIECE_SHARE, piece.share), (PIECE_FROM, piece.from), (PIECE_TO, piece.to)] {
                // The share of the only piece is 1 at every point, and so needs no table.
                let inputs = if pieces == 1 && field == PIECE_SHARE { &[] } else { inputs };
                let word = [owner, wait as f64, position as f64, field as f64];
                packer.derived(start + field, value, word.iter().chain(inputs).copied());
            }
        }
        record
    };

    let delays = &service.delays;
    let shape = [origin.delay, origin.delay_p99.unwrap_or(-1.0)];
    let mean = [origin.delay, (is_measured(site) && origin.delay_p99.is_some()).into()];
    let miss = add(packer, MISS_DELAY, &delays.miss, &mean, &shape);
    if is_measured(site) {
        add(packer, UNCACHEABLE_DELAY, &delays.uncacheable, &mean, &shape);
    } else {
        packer.word(list + UNCACHEABLE_DELAY, miss);
        packer.value(record + SITE_UNCACHEABLE_DELAY, origin.delay);
    }
    if !features[FEATURE_FETCHES] {
        return;
    }
    let mut fetch = [&shape[..], &[cluster.coalescing.into(), cluster.fetch_cpu, origin.request_cpu]].concat();
    if features[FEATURE_BYTE_COSTS] {
        fetch.extend([cluster.fetch_byte_cpu, origin.bandwidth.unwrap_or(-1.0), service.sizes.object]);
    }
    if features[FEATURE_COALESCING] {
        let inputs = [&fetch[..], &[cluster.lock_poll]].concat();
        add(packer, REST_OF_FETCH, &delays.rest_of_fetch, &inputs, &inputs);
        add(packer, WHOLE_FETCH, &delays.whole_fetch, &inputs, &inputs);
    }
    let grace = [owner, cluster.grace, cluster.duplicate_fetches.into(), site.lifetimes().is_some().into()];
    let inputs = fetch.into_iter().chain(grace).chain(lifetimes::inputs(site));
    packer.derived(record + SITE_FETCH_IN_GRACE, stream.fetch_in_grace, inputs);
}
