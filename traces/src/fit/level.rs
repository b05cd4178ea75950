//! What is measured at one level of thinning: of all of a log's requests, or of a random part of them as a node sees it.

use cacheplan_sample::Trace;

use super::distances::SiteDistances;
use super::expiry::ExpiryHits;
use super::stacks::{Classes, Notes, Stacks};
use super::thinning::Thinning;
use crate::measure::{Step, Survey};

/// Every distance is looked up if the log has up to this many requests, or the site that many.
const EXACT_IN_LOG: f32 = 200e3;
const EXACT_IN_SITE: f32 = 24e3;
/// The lookups of a long log's thinned level are this much further apart, since the thinning has chance errors of its own.
const THINNED_SPARSENESS: f32 = 4.0;

pub struct ThinningLevel {
    pub thinning: Thinning,
    /// Summed over the nodes.
    pub sites: Vec<SiteDistances>,
    pub expiry: Option<ExpiryHits>,
    /// Only the level that sees every request tells sizes apart.
    classes: Classes,
    nodes: Vec<Stacks>,
    notes: Notes,
    /// For each site, one repeat in so many is looked up.
    strides: Vec<f32>,
}

impl ThinningLevel {
    pub fn new(thinning: Thinning, Survey { trace, is_short, .. }: &Survey<'_>, has_expiry: bool) -> Self {
        let (objects, sites) = (trace.objects.len(), trace.cacheable.len());
        let in_log = trace.cacheable.iter().sum::<u64>() as f32 / EXACT_IN_LOG;
        let scale = thinning.share() * if *is_short || thinning.one_in == 1 { 1.0 } else { THINNED_SPARSENESS };
        let stride = |&requests: &u64| (scale * in_log.min(requests as f32 / EXACT_IN_SITE)).max(1.0);
        Self {
            thinning,
            sites: vec![SiteDistances::default(); sites],
            classes: Classes::for_log(*is_short),
            expiry: has_expiry.then(|| ExpiryHits::new(thinning.nodes, objects, sites)),
            nodes: std::iter::repeat_with(|| Stacks::new(objects, sites)).take(thinning.nodes).collect(),
            notes: Notes::default(),
            strides: trace.cacheable.iter().map(stride).collect(),
        }
    }

    pub fn measure(&mut self, step: &Step) {
        let Self { thinning, sites, expiry, classes, nodes, notes, strides } = self;
        sites.iter_mut().zip(strides).for_each(|(site, stride)| site.set_stride(*stride));
        if thinning.one_in == 1 {
            rayon::join(
                || nodes[0].follow(&step.accesses, Some(*classes), sites, notes),
                || expiry.iter_mut().for_each(|expiry| expiry.follow(0, &step.accesses)),
            );
            return;
        }
        for (node, stacks) in nodes.iter_mut().enumerate() {
            thinning.pick(step, node, |accesses| {
                stacks.follow(accesses, None, sites, notes);
                expiry.iter_mut().for_each(|expiry| expiry.follow(node, accesses));
            });
        }
    }

    /// Closes each object's last gap.
    pub fn finish(&mut self, trace: &Trace<'_>) {
        self.nodes.drain(..).for_each(|stacks| stacks.finish(&trace.objects, &trace.cacheable, &mut self.sites));
    }
}
