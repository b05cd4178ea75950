//! The sites and goals on given hardware, with their curves made on demand.

use std::cell::Cell;

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::{Hardware, NodeKinds};

use super::curve::TenantCurve;
use super::excess::Figures;
use super::seat::{BySeat, Seat, Span};
use super::traffic::Traffic;
use super::workloads::{Variant, Workloads};
use crate::goals::{SearchObjective, ServiceGoal};
use crate::running::Keeps;

/// The work that making a curve counts for.
const CURVE_WORK: u64 = 100;

/// The tables of one thread's search. They fill as it goes, which makes it `!Sync`.
pub(crate) struct Problem<'a> {
    pub hardware: &'a Cluster,
    pub workloads: &'a Workloads,
    pub kinds: NodeKinds,
    /// When each node keeps its cache; empty unless the restarts have a cap.
    pub keeps: Vec<Keeps>,
    pub traffics: Vec<Traffic>,
    pub objective: SearchObjective,
    /// The share by which to stay within each goal, once the model has failed a plan that the estimate passed.
    pub margin: Cell<f64>,
    /// For each traffic.
    curves: Vec<BySeat<TenantCurve>>,
    work: Cell<u64>,
}

impl<'a> Problem<'a> {
    pub fn new(hardware: &'a Cluster, workloads: &'a Workloads, keeps: Vec<Keeps>) -> Self {
        let traffics = Traffic::all(hardware);
        let curves = traffics.iter().map(|_| BySeat::new(hardware.nodes, workloads.variants.len())).collect();
        let objective = SearchObjective::of(hardware);
        Self {
            hardware,
            workloads,
            kinds: hardware.node_kinds(),
            keeps,
            traffics,
            objective,
            margin: Cell::new(0.0),
            curves,
            work: Cell::new(0),
        }
    }

    /// An empty table for this problem.
    pub fn table<T>(&self) -> BySeat<T> {
        BySeat::new(self.hardware.nodes, self.workloads.variants.len())
    }

    #[inline]
    pub fn hardware_of(&self, kind: usize) -> &Hardware {
        &self.kinds.kinds[kind].hardware
    }

    #[inline]
    pub fn span_of(&self, nodes: &[usize]) -> Span {
        Span::new(&self.kinds, nodes.len(), || self.kinds.weight_of(nodes))
    }

    #[inline]
    pub fn curve(&self, traffic: usize, variant: usize, seat: Seat) -> &TenantCurve {
        self.curves[traffic].get(variant, seat, || {
            self.count_work(CURVE_WORK);
            let (traffic, Variant { site, .. }) = (&self.traffics[traffic], self.workloads.variants[variant]);
            let portion = seat.portion(&self.kinds);
            TenantCurve::new(
                self.hardware_of(seat.kind),
                self.workloads.tenant(&traffic.cluster, variant, portion),
                self.workloads.is_measured(site),
                traffic.sites[site].on_kinds[seat.kind].spread_at(portion),
            )
        })
    }

    /// What `totals`, and this `emphasis` on their latency, add to the search's objective.
    #[inline]
    pub fn objective_of(&self, totals: &Figures, emphasis: f64) -> f64 {
        self.objective.value(totals[ServiceGoal::MeanLatency] + emphasis, totals[ServiceGoal::OriginBandwidth])
    }

    /// The work done so far: a clock that runs the same on every machine.
    pub fn work(&self) -> u64 {
        self.work.get()
    }

    pub fn count_work(&self, work: u64) {
        self.work.set(self.work.get() + work);
    }
}
