//! The state of every node and site in one condition.

use cacheplan_solver_core::internal::{Load, Machine, node_load};

use super::Problem;
use super::curve::{Curve, Tier};
use super::fleet::{Fleet, Split};
use super::score::{
    Excess, Home, NO_GOALS, SiteScore, Tally, Totals, outcome_of, rate_site, service_excess, set_load_excess,
    unsaturated,
};
use super::table::{Level, Point, UNIT};

/// A site at a node.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    pub site: usize,
    pub ram: Point,
    pub disk_misses: f64,
}

#[derive(Clone)]
pub(super) struct NodeState {
    pub seats: Vec<Seat>,
    pub load: Load,
    pub machine: Machine,
    pub excess: Excess,
    pub tally: Tally,
    /// Where the last searches for the RAM's and the disk's levels ended.
    hints: [usize; 2],
}

impl NodeState {
    pub fn seat(&self, site: usize) -> &Seat {
        &self.seats[self.seats.partition_point(|seat| seat.site < site)]
    }
}

#[derive(Clone, Copy)]
pub(super) struct SiteState {
    pub score: SiteScore,
    pub tally: Tally,
}

pub(super) struct View {
    pub traffic: usize,
    pub lost: Option<usize>,
    pub nodes: Vec<NodeState>,
    pub sites: Vec<SiteState>,
    /// The sum over nodes and sites.
    pub tally: Tally,
    /// The augmented Lagrangian's shifts: for each node, each site and then the whole.
    pub shifts: Vec<Excess>,
}

impl View {
    pub fn new(traffic: usize, lost: Option<usize>, nodes: usize, sites: usize) -> Self {
        let (load, tally) = (Load::default(), Tally::default());
        let machine = Machine::new(1, 1, load);
        Self {
            traffic,
            lost,
            nodes: vec![
                NodeState { seats: Vec::new(), load, machine, excess: NO_GOALS, tally, hints: [UNIT; 2] };
                nodes
            ],
            sites: vec![SiteState { score: SiteScore::ABSENT, tally }; sites],
            tally,
            shifts: vec![[0.0; 6]; nodes + sites + 1],
        }
    }

    pub fn overall_excess(&self, problem: &Problem<'_>, totals: Totals) -> Excess {
        service_excess(&problem.hardware.goal.overall, totals)
    }
}

impl Fleet<'_> {
    /// How many nodes serve a site that is placed on `nodes`.
    pub(super) fn spread(&self, view: &View, nodes: &[usize]) -> usize {
        nodes.len() * self.copies - usize::from(view.lost.is_some_and(|lost| nodes.binary_search(&lost).is_ok()))
    }

    pub(super) fn is_up(&self, view: &View, node: usize) -> bool {
        view.lost != Some(node) || self.copies > 1
    }

    pub(super) fn tally(&self, totals: Totals, excess: &Excess, shifts: &Excess) -> Tally {
        Tally::new(totals, excess, shifts, self.penalty, self.problem.margin.get())
    }

    /// The tally of the overall goals, were the totals `totals`.
    pub(super) fn overall_tally(&self, view: &View, totals: Totals) -> Tally {
        self.tally([0.0; 4], &view.overall_excess(self.problem, totals), &view.shifts[view.shifts.len() - 1])
    }

    /// Fills the caches of `node` and loads it.
    pub(super) fn solve_node(&self, view: &View, node: usize) -> NodeState {
        let cluster = &self.problem.traffics[view.traffic].cluster;
        let roster = if self.is_up(view, node) { &self.rosters[node][..] } else { &[] };
        let tenant = |&site: &usize| {
            let spread = self.spread(view, &self.layout[site]);
            (self.problem.curve(view.traffic, site, spread), spread)
        };
        let tenants: Vec<(&Curve, usize)> = roster.iter().map(tenant).collect();
        let mut seats: Vec<Seat> =
            roster.iter().map(|&site| Seat { site, ram: Point::EMPTY, disk_misses: 1.0 }).collect();
        let mut hints = view.nodes[node].hints;
        self.fill_ram(view, node, &tenants, &mut seats, &mut hints[0]);
        if cluster.disk > 0.0 {
            let points = self.share(&tenants, Tier::Disk, cluster.disk, &mut hints[1]);
            seats.iter_mut().zip(points).for_each(|(seat, point)| seat.disk_misses = point.misses);
        }
        let mut load = Load::default();
        for (seat, (_, spread)) in seats.iter().zip(&tenants) {
            let outcome = outcome_of(seat.ram.misses, seat.disk_misses);
            load.add(1.0, node_load(cluster, &cluster.sites[seat.site], *spread, &outcome));
        }
        let (machine, excess, tally) = self.load_node(view, node, load);
        self.problem.count_work(4);
        NodeState { seats, load, machine, excess, tally, hints }
    }

    pub(super) fn load_node(&self, view: &View, node: usize, load: Load) -> (Machine, Excess, Tally) {
        let hardware = self.problem.hardware;
        let (servers, mut excess) = ([hardware.cores, hardware.disk_channels], NO_GOALS);
        set_load_excess(&mut excess, hardware, servers, load);
        (unsaturated(servers, load), excess, self.tally([0.0; 4], &excess, &view.shifts[node]))
    }

    fn fill_ram(&self, view: &View, node: usize, tenants: &[(&Curve, usize)], seats: &mut [Seat], hint: &mut usize) {
        let ram = self.problem.hardware.ram;
        let is_normal = view.traffic == 0 && view.lost.is_none();
        match &self.split {
            Split::Shared => {
                seats
                    .iter_mut()
                    .zip(self.share(tenants, Tier::Ram, ram, hint))
                    .for_each(|(seat, point)| seat.ram = point);
            }
            Split::Priced if is_normal => {
                let offer = |(seat, (_, spread)): (&Seat, &(_, usize))| self.problem.offer(seat.site, *spread);
                let offers: Vec<_> = seats.iter().zip(tenants).map(offer).collect();
                let level =
                    Level::filling(ram, *hint, |index| offers.iter().map(|offer| offer.point(index).bytes).sum());
                *hint = level.index;
                self.problem.count_work(2 * seats.len() as u64);
                seats
                    .iter_mut()
                    .zip(offers)
                    .for_each(|(seat, offer)| seat.ram = level.read(|index| offer.point(index)));
            }
            split => {
                for (position, (seat, (curve, _))) in seats.iter_mut().zip(tenants).enumerate() {
                    self.problem.count_work(curve.private_work());
                    seat.ram = curve.private(match split {
                        Split::Given(sizes) => sizes[node][position],
                        Split::Priced => self.views[0].nodes[node].seats[position].ram.bytes,
                        _ => ram / tenants.len() as f64,
                    });
                }
            }
        }
    }

    /// The points of `tenants` in one cache of `room` bytes.
    fn share<'a>(
        &self,
        tenants: &'a [(&Curve, usize)],
        tier: Tier,
        room: f64,
        hint: &mut usize,
    ) -> impl Iterator<Item = Point> + use<'a> {
        let bytes = |index| tenants.iter().map(|(curve, _)| curve.shared(tier, index).bytes).sum();
        let level = (tenants.len() > 1).then(|| Level::filling(room, *hint, bytes));
        *hint = level.map_or(*hint, |level| level.index);
        self.problem.count_work(tenants.len() as u64);
        let tenants: &'a [(&'a Curve, usize)] = tenants;
        tenants.iter().map(move |(curve, _)| match level {
            Some(level) => level.read(|index| curve.shared(tier, index)),
            None => curve.private(room),
        })
    }

    /// Puts the outcome and the machine of each live node of `site` in `homes`.
    pub(super) fn find_homes<'a>(&self, view: &'a View, site: usize, homes: &mut Vec<Home<'a>>) {
        homes.clear();
        for &node in self.layout[site].iter().filter(|&&node| self.is_up(view, node)) {
            let seat = view.nodes[node].seat(site);
            homes.push((outcome_of(seat.ram.misses, seat.disk_misses), &view.nodes[node].machine));
        }
    }

    pub(super) fn solve_site(&self, view: &View, site: usize, homes: &[Home<'_>]) -> SiteState {
        let traffic = &self.problem.traffics[view.traffic];
        let has_tail = traffic.sites[site].goal.p99_latency.or(traffic.cluster.goal.overall.p99_latency).is_some();
        self.problem.count_work(1 + homes.len() as u64 * if has_tail { 4 } else { 1 });
        let disk_share = |misses| self.problem.workloads.disk_share(site, misses);
        let score = match homes {
            [] => SiteScore::ABSENT,
            _ => rate_site(traffic, site, homes, disk_share, view.sites[site].score.origin.as_ref()),
        };
        SiteState { score, tally: self.tally(score.totals, &score.excess, &view.shifts[view.nodes.len() + site]) }
    }
}
