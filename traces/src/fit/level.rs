//! The replays at one level of thinning: of all of a log's requests, or of a random part of them as a node sees it.

use super::distances::{FinalObject, SiteDistances};
use super::expiry::ExpiryReplay;
use super::stacks::{Classes, Notes, Stacks};
use super::thinning::Thinning;
use crate::measure::Step;

/// Every distance is looked up until the log has this many requests, and the site that many.
const EXACT_IN_LOG: f32 = 200e3;
const EXACT_IN_SITE: f32 = 24e3;
/// A long log is likely to have many more requests than are known, so its lookups are this much further apart.
/// Those of a thinned level are twice as far again, since the thinning has chance errors of its own.
const LONG_LOG_SPARSENESS: f32 = 4.0;

pub struct LevelReplay {
    pub thinning: Thinning,
    /// Summed over the nodes.
    pub sites: Vec<SiteDistances>,
    pub expiry: Option<ExpiryReplay>,
    /// Only the level that sees every request tells sizes apart.
    classes: Classes,
    nodes: Vec<Stacks>,
    notes: Notes,
}

impl LevelReplay {
    pub fn new(thinning: Thinning, classes: Classes, has_shared_stack: bool, has_expiry: bool) -> Self {
        Self {
            thinning,
            sites: Vec::new(),
            classes,
            expiry: has_expiry.then(|| ExpiryReplay::new(thinning.nodes)),
            nodes: std::iter::repeat_with(|| Stacks::new(has_shared_stack)).take(thinning.nodes).collect(),
            notes: Notes::default(),
        }
    }

    pub fn measure(&mut self, step: &Step) {
        self.prepare(step);
        let Self { thinning, sites, expiry, classes, nodes, notes } = self;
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

    fn prepare(&mut self, step: &Step) {
        self.sites.resize_with(step.known.len(), SiteDistances::default);
        let in_log = step.known.iter().sum::<u64>() as f32 / EXACT_IN_LOG;
        let sparseness = match (step.is_of_short_log, self.thinning.one_in) {
            (true, _) => 1.0,
            (false, 1) => LONG_LOG_SPARSENESS,
            (false, _) => 2.0 * LONG_LOG_SPARSENESS,
        };
        let scale = self.thinning.share() * sparseness;
        for (site, known) in self.sites.iter_mut().zip(&step.known) {
            site.set_stride((scale * in_log.min(*known as f32 / EXACT_IN_SITE)).max(1.0));
        }
        self.nodes.iter_mut().for_each(|stacks| stacks.prepare(step));
        self.expiry.iter_mut().for_each(|expiry| expiry.prepare(step));
    }

    /// Closes each object's last gap.
    /// `objects` has one entry for each object, and `clocks` each site's cacheable requests.
    pub fn finish(&mut self, objects: &[FinalObject], clocks: &[u64]) {
        self.nodes.drain(..).for_each(|stacks| stacks.finish(objects, clocks, &mut self.sites));
    }
}
