//! A fleet's nodes as one pool of the best of them, which can only flatter a plan.

use std::collections::BTreeSet;

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::route::StationKind;
use cacheplan_solver_core::internal::{Hardware, NodeKind, Portion};

/// With more portions than this that a node may get of a site, their curves are not worth their time.
const MOST_PORTIONS: usize = 100;

/// The nodes that are up.
pub(super) struct Pool {
    /// How many there are of each kind.
    kinds: Vec<(usize, NodeKind)>,
    /// A node with the best of each part.
    pub best: Hardware,
}

impl Pool {
    /// Those in service of `hardware`, without the `lost` ones.
    pub fn new(hardware: &Cluster, lost: &[usize]) -> Self {
        let all = hardware.node_kinds();
        let mut kinds: Vec<(usize, NodeKind)> = all.kinds.iter().map(|kind| (0, *kind)).collect();
        let up = hardware.nodes_in_service().into_iter().filter(|node| lost.binary_search(node).is_err());
        up.for_each(|node| kinds[all.position(node)].0 += 1);
        kinds.retain(|(count, _)| *count > 0);
        let better = |a: Hardware, b: Hardware| Hardware {
            ram: a.ram.max(b.ram),
            cores: a.cores.max(b.cores),
            disk: a.disk.max(b.disk),
            disk_channels: a.disk_channels.max(b.disk_channels),
            disk_time: a.disk_time.min(b.disk_time),
            bandwidth: a.bandwidth.zip(b.bandwidth).map(|(a, b)| a.max(b)),
        };
        let best = kinds.iter().map(|(_, kind)| kind.hardware).reduce(better).unwrap_or(hardware.hardware());
        Self { kinds, best }
    }

    /// `hardware` with all its nodes as good as the best.
    pub fn flattering(&self, hardware: &Cluster) -> Cluster {
        let mut cluster = hardware.clone();
        (cluster.nodes, cluster.node_groups) = (hardware.count_in_service(), Vec::new());
        cluster.set_hardware(self.best);
        cluster
    }

    pub fn nodes(&self) -> usize {
        self.kinds.iter().map(|(count, _)| count).sum()
    }

    /// The sum of `figure` over the nodes.
    pub fn total(&self, figure: impl Fn(&Hardware) -> f64) -> f64 {
        self.kinds.iter().map(|(count, kind)| *count as f64 * figure(&kind.hardware)).sum()
    }

    /// The distinct values of each of `figures`.
    pub fn rooms(&self, figures: &[fn(&Hardware) -> f64]) -> Vec<f64> {
        let of_figure = |figure: &fn(&Hardware) -> f64| {
            BTreeSet::from_iter(self.kinds.iter().map(|(_, kind)| figure(&kind.hardware).to_bits()))
        };
        figures.iter().flat_map(of_figure).map(f64::from_bits).collect()
    }

    /// The work that all the stations of this `kind` can do, in servers of the best node.
    pub fn capacity(&self, kind: StationKind) -> f64 {
        let best = self.best;
        self.total(|node| match kind {
            StationKind::Cpu => node.cores.into(),
            // A node with no disk does none of that work.
            StationKind::Disk if node.disk == 0.0 && best.disk > 0.0 => f64::INFINITY,
            StationKind::Disk if best.disk_time > 0.0 => {
                f64::from(node.disk_channels) * (best.disk_time / node.disk_time)
            }
            StationKind::Disk => node.disk_channels.into(),
            StationKind::Network => node.bandwidth.zip(best.bandwidth).map_or(1.0, |(own, best)| own / best),
        })
    }

    /// The portions that a node may get of a site on so many `nodes`, from the largest down; `None` if there are too many.
    pub fn portions(&self, nodes: std::ops::RangeInclusive<usize>) -> Option<Vec<Portion>> {
        if self.kinds.iter().all(|(_, kind)| kind.weight == self.kinds[0].1.weight) {
            return Some(nodes.map(Portion::even).collect());
        }
        let mut portions = BTreeSet::new();
        for (own, (_, kind)) in self.kinds.iter().enumerate() {
            // The numbers and weights of the sets of nodes that have one of this kind.
            let mut sets = BTreeSet::from([(1, kind.weight.to_bits())]);
            for (other, &(count, NodeKind { weight, .. })) in self.kinds.iter().enumerate() {
                let with_more = |&(nodes, bits): &(usize, u64)| {
                    (0..=count - usize::from(other == own))
                        .map(move |more| (nodes + more, (f64::from_bits(bits) + more as f64 * weight).to_bits()))
                };
                sets = sets.iter().flat_map(with_more).filter(|set| set.0 <= *nodes.end()).collect();
                if sets.len() > MOST_PORTIONS * MOST_PORTIONS {
                    return None;
                }
            }
            let allowed = sets.into_iter().filter(|set| nodes.contains(&set.0));
            portions.extend(allowed.map(|(_, bits)| (f64::from_bits(bits) / kind.weight).to_bits()));
        }
        let portions = portions.into_iter().map(|bits| Portion { nodes: *nodes.start(), one_in: f64::from_bits(bits) });
        (portions.len() <= MOST_PORTIONS).then(|| portions.collect())
    }

    /// The largest and the smallest portion that a node may get of a site on from `least` to `most` nodes, or beyond.
    pub fn extreme_portions(&self, least: usize, most: usize) -> [Portion; 2] {
        let weights = || self.kinds.iter().map(|(_, kind)| kind.weight);
        let ratio = weights().fold(0.0, f64::max) / weights().fold(f64::INFINITY, f64::min);
        [(least, 1.0 / ratio), (most, ratio)]
            .map(|(nodes, each)| Portion { nodes, one_in: 1.0 + (nodes - 1) as f64 * each })
    }
}
