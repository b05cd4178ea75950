//! The sites and goals on one kind of hardware, with their curves made on demand.

use std::cell::{Cell, OnceCell};

use cacheplan_solver_core::cluster::Cluster;

use super::curve::TenantCurve;
use super::excess::Figures;
use super::traffic::Traffic;
use super::workloads::{Variant, Workloads};
use crate::goals::{SearchObjective, ServiceGoal};

/// The work that making a curve counts for.
const CURVE_WORK: u64 = 100;

type Lazy<T> = OnceCell<Box<T>>;

/// A value for each variant of a site on each number of nodes, made when first asked for.
pub(crate) struct BySpread<T> {
    nodes: usize,
    variants: Vec<Lazy<[Lazy<T>]>>,
}

impl<T> BySpread<T> {
    pub fn new(hardware: &Cluster, workloads: &Workloads) -> Self {
        Self { nodes: hardware.nodes, variants: workloads.variants.iter().map(|_| OnceCell::new()).collect() }
    }

    #[inline]
    pub fn get(&self, variant: usize, spread: usize, make: impl FnOnce() -> T) -> &T {
        let spreads = self.variants[variant].get_or_init(|| (0..=self.nodes).map(|_| OnceCell::new()).collect());
        spreads[spread].get_or_init(|| Box::new(make()))
    }
}

/// The tables of one thread's search. They fill as it goes, which makes it `!Sync`.
pub(crate) struct Problem<'a> {
    pub hardware: &'a Cluster,
    pub workloads: &'a Workloads,
    pub traffics: Vec<Traffic>,
    pub objective: SearchObjective,
    /// The share by which to stay within each goal, once the model has failed a plan that the estimate passed.
    pub margin: Cell<f64>,
    /// For each traffic.
    curves: Vec<BySpread<TenantCurve>>,
    work: Cell<u64>,
}

impl<'a> Problem<'a> {
    pub fn new(hardware: &'a Cluster, workloads: &'a Workloads) -> Self {
        let traffics = Traffic::all(hardware);
        let curves = traffics.iter().map(|_| BySpread::new(hardware, workloads)).collect();
        let objective = SearchObjective::of(hardware);
        Self { hardware, workloads, traffics, objective, margin: Cell::new(0.0), curves, work: Cell::new(0) }
    }

    #[inline]
    pub fn curve(&self, traffic: usize, variant: usize, spread: usize) -> &TenantCurve {
        self.curves[traffic].get(variant, spread, || {
            self.count_work(CURVE_WORK);
            let (traffic, Variant { site, .. }) = (&self.traffics[traffic], self.workloads.variants[variant]);
            let tenant = self.workloads.tenant(&traffic.cluster, variant, spread);
            TenantCurve::new(
                self.hardware,
                tenant,
                self.workloads.is_measured(site),
                traffic.sites[site].service.spread(spread),
            )
        })
    }

    /// What `totals` add to the search's objective.
    #[inline]
    pub fn objective_of(&self, totals: &Figures) -> f64 {
        self.objective.value(totals[ServiceGoal::MeanLatency], totals[ServiceGoal::OriginBandwidth])
    }

    /// The work done so far: a clock that runs the same on every machine.
    pub fn work(&self) -> u64 {
        self.work.get()
    }

    pub fn count_work(&self, work: u64) {
        self.work.set(self.work.get() + work);
    }
}
