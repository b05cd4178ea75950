//! The goals that the formulas must meet for a stricter standard to find the real ones met.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;

use crate::context::Context;
use crate::goals::{Condition, Reading, ServiceGoal, allowed_misses};
use crate::judge::Candidate;
use crate::trial::{Standard, Trial};

/// Two standards that differ by more than this factor on a goal say nothing about each other.
const WIDEST_GAP: f64 = 1e3;
/// A goal that uses less of its allowance than this by both standards has no say in the plan.
const BINDING: f64 = 0.9;

/// `cluster` with the goals of `source`.
pub(crate) fn with_goals(cluster: &Cluster, source: &Cluster) -> Cluster {
    let mut cluster = cluster.clone();
    cluster.goal = source.goal.clone();
    cluster.sites.iter_mut().zip(&source.sites).for_each(|(site, source)| site.goal = source.goal.clone());
    cluster
}

/// How the two standards see one goal at one plan.
#[derive(Clone, Copy)]
struct Gap {
    reading: Reading,
    /// The share of its allowance that it uses: by the context's standard, and by the formulas.
    ratios: [f64; 2],
}

impl Gap {
    /// What its allowance is to be multiplied by.
    fn factor(&self) -> f64 {
        let [strict, formulas] = self.ratios;
        Some(formulas / strict).filter(|factor| (1.0 / WIDEST_GAP..WIDEST_GAP).contains(factor)).unwrap_or(1.0)
    }
}

/// The gaps of all the goals. The caps on utilisation count as one, as they are set.
pub(crate) struct Aims(Vec<Gap>);

impl Aims {
    /// Those under which the formulas find `plan` exactly as near each goal as the standard of `context` does.
    pub fn at(context: &Context<'_>, plan: &Candidate) -> Result<Self, Error> {
        let mut gaps: Vec<Gap> = Vec::new();
        for condition in [Condition::Normal].into_iter().chain(plan.worst_stresses().iter().map(|own| own.condition)) {
            let strict = context.trial(&plan.cluster, condition)?.readings;
            let formulas = Trial::new(&plan.cluster, condition, Standard::default())?.readings;
            // Both have the same goals in the same order, with the caps first.
            let caps = strict.iter().take_while(|reading| ServiceGoal::of(reading.measure).is_none()).count();
            for (index, (reading, other)) in strict.into_iter().zip(formulas).enumerate() {
                let position = (index + 1).saturating_sub(caps);
                gaps.extend((position == gaps.len()).then_some(Gap { reading, ratios: [0.0; 2] }));
                let [strict, formulas] = &mut gaps[position].ratios;
                (*strict, *formulas) = (strict.max(reading.ratio()), formulas.max(other.ratio()));
            }
        }
        Ok(Self(gaps))
    }

    /// Whether each goal that has a say differs by no more than this `share` from its aim in `other`, or from itself.
    pub fn are_near(&self, other: Option<&Self>, share: f64) -> bool {
        self.0.iter().enumerate().all(|(index, gap)| {
            let before = other.map_or(1.0, |other| other.0[index].factor());
            gap.ratios.iter().all(|&ratio| ratio < BINDING) || (gap.factor() / before - 1.0).abs() <= share
        })
    }

    /// `configured` with these aims for goals. They are aimed at from `beyond` that share further, unless the plan kept
    /// that far within them: partitions make many goals just hold at once, and mending one must not tip another.
    pub fn applied(&self, configured: &Cluster, beyond: f64) -> Cluster {
        let mut aimed = configured.clone();
        for gap in &self.0 {
            let Reading { measure, site, limit, .. } = gap.reading;
            // Rounding must not turn a goal that is just met into one that is missed.
            let factor = gap.factor() * if gap.ratios[0] > 1.0 - beyond { 1.0 - beyond } else { 1.0 + 1e-9 };
            let aim =
                if measure.is_hit_ratio() { (1.0 - factor * allowed_misses(limit)).max(0.0) } else { factor * limit };
            match (ServiceGoal::of(measure), site) {
                (None, _) => aimed.goal.max_utilization = aim.min(1.0),
                (Some(service), Some(site)) => *service.site_limit(&mut aimed.sites[site].goal) = Some(aim),
                (Some(service), None) => *service.overall_limit(&mut aimed.goal.overall) = Some(aim),
            }
        }
        aimed
    }
}
