//! The nodes as sums of their tenants' rows, so that a change is priced in a few look-ups.

use cacheplan_solver_core::internal::route::{Servers, StationKind};
use cacheplan_solver_core::internal::{NodeKind, Station};

use super::rows::{CENTRE, Entry, KINDS, LEVELS, Levels, Pressure, Row};
use crate::assignment::Assignment;
use crate::estimate::{BySeat, Seat, Span, utilization_cap};

/// The steps of the table of queueing against utilisation, and the utilisation beyond which it stays level.
const QUEUE_STEPS: usize = 256;
const LONGEST_QUEUE: f64 = 0.98;

/// A site leaves a node, joins one, or both.
#[derive(Clone, Copy)]
pub(super) struct Shift {
    pub site: usize,
    pub leaves: Option<usize>,
    pub joins: Option<usize>,
}

impl Shift {
    pub fn reversed(self) -> Self {
        Self { leaves: self.joins, joins: self.leaves, ..self }
    }
}

/// A row that is added to a node, or taken away.
#[derive(Clone, Copy)]
struct Edit<'a> {
    node: usize,
    sign: f32,
    row: &'a Row,
}

/// A site's nodes together, and its row on any of them if all nodes are of one kind.
#[derive(Clone, Copy)]
struct Present<'a> {
    span: Span,
    row: Option<&'a Row>,
}

/// What queueing at a station adds to the merit, by utilisation.
type Queue = (usize, [f32; QUEUE_STEPS + 2]);

/// A node filled with its tenants.
#[derive(Clone, Copy, Default)]
struct Filled {
    /// The highest level that fits.
    level: usize,
    /// The utilisation of its busiest station.
    utilization: f32,
    /// By how much it is above the cap, under normal traffic or a surge.
    overload: f32,
    /// The same, summed over the losses of each other node.
    overload_after_loss: f32,
    /// Its part of the merit, without the penalty for that.
    merit: f32,
}

pub(super) struct Bins<'a> {
    levels: &'a Levels<'a>,
    pressure: &'a Pressure,
    rows: &'a BySeat<Row>,
    /// Each site's nodes and each node's sites, in no order.
    pub assignment: Assignment,
    pub rosters: Vec<Vec<usize>>,
    /// What each site has now.
    present: Vec<Present<'a>>,
    sums: Vec<[Entry; LEVELS]>,
    filled: Vec<Filled>,
    /// For each node, the utilisation that the loss of each other adds. Empty if none may be lost.
    spills: Vec<Vec<f32>>,
    /// For each kind of node, those of the stations that have a load.
    queues: Vec<Vec<Queue>>,
    cap: f32,
    /// The merit of an overload of 1.
    weight: f32,
    edits: Vec<Edit<'a>>,
}

impl<'a> Bins<'a> {
    /// The nodes under `assignment`, whose load is the share `error` above what their rows say. `rows` must be for this `pressure`.
    pub fn new(
        levels: &'a Levels<'a>,
        pressure: &'a Pressure,
        rows: &'a BySeat<Row>,
        assignment: Assignment,
        error: f64,
    ) -> Self {
        let hardware = levels.problem.hardware;
        let (nodes, cap) = (hardware.nodes, utilization_cap(hardware));
        let rate = levels.problem.traffics[0].sites.iter().map(|site| site.service.rate).sum::<f64>()
            / f64::from(hardware.pops);
        let queue = |servers: Servers, kind: StationKind| {
            let waiting = |step| {
                let load = (step as f64 / QUEUE_STEPS as f64).min(cap).min(LONGEST_QUEUE) * f64::from(servers[kind]);
                (load * (Station::new(servers[kind], load).stretch - 1.0) / (rate * levels.unit).max(1e-15)) as f32
            };
            (kind as usize, std::array::from_fn(waiting))
        };
        let mut bins = Self {
            levels,
            pressure,
            rows,
            assignment,
            rosters: vec![Vec::new(); nodes],
            present: Vec::new(),
            sums: Vec::new(),
            filled: vec![Filled { level: CENTRE, ..Filled::default() }; nodes],
            spills: vec![vec![0.0; nodes]; if hardware.goal.survives_losses() { nodes } else { 0 }],
            queues: Vec::new(),
            cap: (cap / (1.0 + error)) as f32,
            weight: 0.0,
            edits: Vec::new(),
        };
        for (site, nodes) in bins.assignment.iter().enumerate() {
            nodes.iter().for_each(|&node| bins.rosters[node].push(site));
        }
        let present = |(site, nodes): (usize, &Vec<usize>)| bins.presence(site, levels.problem.span_of(nodes));
        bins.present = bins.assignment.iter().enumerate().map(present).collect();
        let is_loaded = |kind: &StationKind| {
            let mut tenants = bins
                .assignment
                .iter()
                .enumerate()
                .flat_map(|(site, nodes)| nodes.iter().map(move |&node| (site, node)));
            tenants.any(|(site, node)| {
                bins.row(site, bins.present[site], node).entries[0].utilization[*kind as usize] > 0.0
            })
        };
        let loaded: Vec<StationKind> = StationKind::ALL.into_iter().filter(is_loaded).collect();
        let queues =
            |kind: &NodeKind| loaded.iter().map(|&station| queue(Servers::of_node(&kind.hardware), station)).collect();
        bins.queues = levels.problem.kinds.kinds.iter().map(queues).collect();
        bins
    }

    fn presence(&self, site: usize, span: Span) -> Present<'a> {
        let present = Present { span, row: None };
        Present { row: (self.levels.problem.kinds.kinds.len() == 1).then(|| self.row(site, present, 0)), ..present }
    }

    /// The row of `site` on `node`.
    #[inline]
    fn row(&self, site: usize, Present { span, row }: Present<'a>, node: usize) -> &'a Row {
        row.unwrap_or_else(|| {
            let seat = Seat { span, kind: self.levels.problem.kinds.position(node) };
            self.rows.get(self.levels.variants[site], seat, || self.levels.row(site, seat, self.pressure))
        })
    }

    /// Sums every node afresh, which clears the rounding of past changes, and returns the merit.
    pub fn reset(&mut self, weight: f32) -> f64 {
        self.weight = weight;
        self.sums.clear();
        self.sums.resize(self.rosters.len(), [Entry::default(); LEVELS]);
        self.spills.iter_mut().for_each(|spills| spills.fill(0.0));
        for site in 0..self.assignment.len() {
            for &node in &self.assignment[site] {
                let row = self.row(site, self.present[site], node);
                add_row(&mut self.sums[node], 1.0, row);
            }
            self.add_spills(site, 1.0, None);
        }
        (0..self.rosters.len()).for_each(|node| _ = self.refill(node));
        self.filled.iter().map(|filled| f64::from(self.merit_of(filled))).sum()
    }

    pub fn is_overloaded(&self) -> bool {
        self.filled.iter().any(|filled| filled.overload + filled.overload_after_loss > 0.0)
    }

    fn merit_of(&self, filled: &Filled) -> f32 {
        filled.merit + self.weight * filled.overload_after_loss
    }

    /// `node` with `edits` made, as if no node could be lost.
    #[inline]
    fn fill(&self, node: usize, edits: &[Edit<'_>]) -> Filled {
        let sums = &self.sums[node];
        let bytes = |level: usize| {
            edits.iter().fold(sums[level].bytes, |sum, edit| sum + edit.sign * edit.row.entries[level].bytes)
        };
        let mut level = self.filled[node].level;
        while level > 0 && bytes(level) > 1.0 {
            level -= 1;
        }
        while level + 2 < LEVELS && bytes(level + 1) <= 1.0 {
            level += 1;
        }
        let (mut entry, mut above) = (sums[level], sums[level + 1]);
        for edit in edits {
            entry.add(edit.sign, &edit.row.entries[level]);
            above.add(edit.sign, &edit.row.entries[level + 1]);
        }
        above.add(-1.0, &entry);
        entry.add(if entry.bytes + above.bytes > 1.0 { (1.0 - entry.bytes) / above.bytes } else { 1.0 }, &above);

        let mut merit = entry.cost;
        for (kind, queue) in &self.queues[self.levels.problem.kinds.position(node)] {
            let steps = entry.utilization[*kind].clamp(0.0, 1.0) * QUEUE_STEPS as f32;
            let step = steps as usize;
            merit += queue[step] + (steps - step as f32) * (queue[step + 1] - queue[step]);
        }
        let busiest = |stations: [f32; KINDS]| stations.into_iter().fold(0.0, |a, b| if b > a { b } else { a });
        let overload = (busiest(entry.surging) - self.cap).max(0.0);
        Filled {
            level,
            utilization: busiest(entry.utilization),
            overload,
            overload_after_loss: 0.0,
            merit: merit + self.weight * overload,
        }
    }

    /// Fills `node` as it stands, and returns the change of the merit.
    fn refill(&mut self, node: usize) -> f32 {
        let mut filled = self.fill(node, &[]);
        if let Some(spills) = self.spills.get(node) {
            let slack = (self.cap - filled.utilization).max(0.0);
            filled.overload_after_loss = spills.iter().filter(|&&spill| spill > slack).map(|spill| spill - slack).sum();
        }
        let before = std::mem::replace(&mut self.filled[node], filled);
        self.merit_of(&filled) - self.merit_of(&before)
    }

    /// Adds the spills between the nodes of `site`: all of them, or those to and from `only`.
    fn add_spills(&mut self, site: usize, sign: f32, only: Option<usize>) {
        if self.spills.is_empty() {
            return;
        }
        let (nodes, present) = (&self.assignment[site], self.present[site]);
        for &node in only.as_ref().map_or(&nodes[..], std::slice::from_ref) {
            for &other in nodes.iter().filter(|&&other| other != node) {
                self.spills[node][other] += sign * self.row(site, present, node).spill;
                if only.is_some() {
                    self.spills[other][node] += sign * self.row(site, present, other).spill;
                }
            }
        }
    }

    /// What the site has after `shift`, and its edits.
    #[inline]
    fn list_edits(&mut self, Shift { site, leaves, joins }: Shift) -> Present<'a> {
        let (nodes, old, kinds) = (&self.assignment[site], self.present[site], &self.levels.problem.kinds);
        let staying = || nodes.iter().copied().filter(|&node| Some(node) != leaves);
        let count = nodes.len() + usize::from(joins.is_some()) - usize::from(leaves.is_some());
        let span = Span::new(kinds, count, || staying().chain(joins).map(|node| kinds.of(node).weight).sum());
        let mut new = old;
        if span != old.span {
            new = self.presence(site, span);
            for node in staying() {
                let [old, new] = [old, new].map(|present| self.row(site, present, node));
                self.edits.extend([Edit { node, sign: -1.0, row: old }, Edit { node, sign: 1.0, row: new }]);
            }
        }
        let left = leaves.map(|node| Edit { node, sign: -1.0, row: self.row(site, old, node) });
        let joined = joins.map(|node| Edit { node, sign: 1.0, row: self.row(site, new, node) });
        self.edits.extend(left);
        self.edits.extend(joined);
        new
    }

    /// The least by which `shifts` of different sites would change the merit, and the nodes that they change.
    #[inline]
    pub fn price(&mut self, shifts: &[Shift]) -> (f32, usize) {
        self.edits.clear();
        shifts.iter().for_each(|&shift| _ = self.list_edits(shift));
        self.edits.sort_unstable_by_key(|edit| edit.node);
        let (mut change, mut nodes) = (0.0, 0);
        for edits in self.edits.chunk_by(|a, b| a.node == b.node) {
            change += self.fill(edits[0].node, edits).merit - self.merit_of(&self.filled[edits[0].node]);
            nodes += 1;
        }
        if !self.spills.is_empty() {
            let partners = shifts.iter().flat_map(|shift| &self.assignment[shift.site]);
            change -= self.weight * partners.map(|&node| self.filled[node].overload_after_loss).sum::<f32>();
        }
        (change, nodes)
    }

    /// Makes `shift`, and returns the change of the merit.
    pub fn make(&mut self, shift: Shift) -> f32 {
        let Shift { site, leaves, joins } = shift;
        self.edits.clear();
        let present = self.list_edits(shift);
        self.edits.iter().for_each(|edit| add_row(&mut self.sums[edit.node], edit.sign, edit.row));
        let is_move = leaves.is_some() && joins.is_some() && present.span == self.present[site].span;
        self.add_spills(site, -1.0, leaves.filter(|_| is_move));
        if let Some(node) = leaves {
            self.assignment[site].retain(|&other| other != node);
            self.rosters[node].retain(|&other| other != site);
        }
        if let Some(node) = joins {
            self.assignment[site].push(node);
            self.rosters[node].push(site);
        }
        self.present[site] = present;
        self.add_spills(site, 1.0, joins.filter(|_| is_move));

        let mut change = leaves.map_or(0.0, |node| self.refill(node));
        // The node that it joined is the last. Under a plain move, the others stay as they were.
        let spread = self.assignment[site].len();
        for position in if is_move && self.spills.is_empty() { spread - 1 } else { 0 }..spread {
            change += self.refill(self.assignment[site][position]);
        }
        change
    }
}

#[inline]
fn add_row(sums: &mut [Entry; LEVELS], sign: f32, row: &Row) {
    sums.iter_mut().zip(&row.entries).for_each(|(sum, entry)| sum.add(sign, entry));
}
