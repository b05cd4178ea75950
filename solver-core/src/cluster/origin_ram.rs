//! The origin's own cache, which holds the objects that miss most often.

use super::stream::Tiers;
use super::tenant::{Kind, Tenant};
use super::zipf_tenant::{RankRange, ZipfTenant};
use crate::Formulas;
use crate::policy::ClosedForm;

/// A cell spans this share of its first rank. The error in q is of the order of its square, or of
/// the share itself under `published` formulas, whose boundary is not at a stationary point.
const CELL_WIDTH: f64 = 1.0 / 1024.0;

/// Ranks close enough to be taken as equal.
struct Cell {
    objects: f64,
    probability: f64,
    /// One object's misses at all nodes, up to a factor common to all cells.
    misses: f64,
}

/// The share of a site's misses that its origin reads from disk (q), with `origin_ram` bytes of
/// cache. `nodes` has the site on each of its distinct nodes, with its caches there and their share of its requests.
pub fn origin_disk_share(nodes: &[(&Tenant, Tiers, f64)], origin_ram: f64) -> f64 {
    if origin_ram == f64::INFINITY {
        return 0.0;
    }
    if let Kind::Measured(tenant) = &nodes[0].0.0 {
        let all: f64 = nodes.iter().map(|(.., share)| share).sum();
        let fetches: f64 = nodes.iter().map(|(tenant, tiers, share)| share * tenant.outcome(tiers).fetches()).sum();
        return tenant.origin_disk_share(fetches / all, origin_ram);
    }
    let nodes = nodes.iter().filter_map(|(tenant, tiers, share)| match &tenant.0 {
        Kind::Zipf(tenant) => Some((tenant, *tiers, *share)),
        Kind::Measured(_) => None,
    });
    zipf_disk_share(&nodes.collect::<Vec<_>>(), origin_ram)
}

fn zipf_disk_share(nodes: &[(&ZipfTenant, Tiers, f64)], origin_ram: f64) -> f64 {
    let tenant = nodes[0].0;
    let mut places = origin_ram / tenant.object_size;
    if places >= tenant.ranking.objects as f64 {
        return 0.0;
    }
    // Misses are not monotonic in rank, since the nodes hold the most popular objects.
    let mut cells = cells(nodes);
    cells.sort_by(|a, b| b.misses.total_cmp(&a.misses));
    let (mut all, mut on_disk) = (0.0, 0.0);
    for cell in cells {
        let weight = match tenant.stream.formulas {
            Formulas::Exact => cell.misses,
            Formulas::Published => cell.probability,
        };
        let held = places.min(cell.objects);
        places -= held;
        all += weight * cell.objects;
        on_disk += weight * (cell.objects - held);
    }
    if all > 0.0 { on_disk / all } else { 0.0 }
}

fn cells(nodes: &[(&ZipfTenant, Tiers, f64)]) -> Vec<Cell> {
    let ranking = &nodes[0].0.ranking;
    let bands_of = |(tenant, tiers, _): &(&ZipfTenant, Tiers, f64)| {
        if tenant.policy == ClosedForm::Lfu { tenant.bands(tiers).collect() } else { Vec::new() }
    };
    let bands: Vec<Vec<RankRange>> = nodes.iter().map(bands_of).collect();
    let mut cuts: Vec<u64> = bands.iter().flatten().map(|band| band.last).chain([ranking.objects]).collect();
    cuts.sort_unstable();

    let mut cells = Vec::new();
    for (mut first, class_end, update_rate) in ranking.pieces(1, ranking.objects) {
        while first <= class_end {
            let next_cut = cuts[cuts.partition_point(|&cut| cut < first)];
            let last = (first + (first as f64 * CELL_WIDTH) as u64).min(class_end).min(next_cut);
            let probability = ranking.probability(0.5 * (first + last) as f64);
            let object = |tenant: &ZipfTenant| tenant.object(probability, update_rate);
            let miss_ratio = |tenant: &ZipfTenant, tiers: &Tiers, bands: &[RankRange]| match bands
                .iter()
                .find(|band| last <= band.last)
            {
                _ if !tenant.is_storable() => 1.0,
                Some(band) => tenant.lfu_object_outcome(object(tenant), band).fetches(),
                None => {
                    let time = tiers.ram.time.low.max(tiers.disk.time.low);
                    tenant.object_outcome(object(tenant), time, time).fetches()
                }
            };
            let misses: f64 = nodes
                .iter()
                .zip(&bands)
                .map(|((tenant, tiers, share), bands)| share * miss_ratio(tenant, tiers, bands))
                .sum();
            cells.push(Cell { objects: (last - first + 1) as f64, probability, misses: probability * misses });
            first = last + 1;
        }
    }
    cells
}
