//! The sizes of fixed partitions for a given assignment.
//!
//! Each node in turn solves a knapsack over its sites' sizes: first over the whole of its RAM, which
//! finds the right side of every cliff, then on ever finer grids around the answer. The goals enter
//! by the method of multipliers (Hestenes and Powell, 1969).

mod knapsack;

use crate::estimate::{AIM, Draft, Penalty, Standing};

/// A fine grid reaches this many steps to each side of a size.
const REACH: usize = 5;
/// Each grid is this many times finer than the last.
const ZOOM: f64 = 4.0;
/// The most passes over the nodes on one grid.
const PASSES: usize = 6;
/// The most sites in one knapsack, whose time and memory grow with their square.
const BATCH: usize = 256;
/// The penalty's first weight for one site, and the factor on it from one round to the next.
const FIRST_WEIGHT: f64 = 8.0;
const STIFFENING: f64 = 4.0;
/// A goal is given up after this many rounds that each leave over this share of the violation.
const STALLS: usize = 5;
const STALLED: f64 = 0.999;
/// The finest step, as a share of a node's mean partition.
const FINEST: f64 = 4e-6;
/// The most times that they are moved.
const ROUNDS: usize = 24;
/// The most sizes on the grids over whole nodes, for all tenants together.
const WHOLE_GRID_SIZES: usize = 50_000;
/// The cells of a knapsack that make one unit of work.
const CELLS_PER_WORK: usize = 64;

/// For each node, the bytes of each of its sites.
type Sizes = Vec<Vec<f64>>;

struct Partitioner<'f, 'a, F> {
    draft: &'f mut Draft<'a>,
    is_done: F,
    best: (Standing, Sizes),
    /// The last sizes that gave a better objective than those, but missed a goal.
    too_far: Option<Sizes>,
}

/// Gives `draft` the best partitions found before `is_done`, which is told the best standing so far.
pub(crate) fn optimise(draft: &mut Draft<'_>, is_done: impl Fn(Standing) -> bool) {
    draft.hold_sizes();
    let weight = FIRST_WEIGHT / draft.assignment.len() as f64;
    draft.set_penalty(Penalty::Augmented { weight, aim: AIM });
    let mut partitioner = Partitioner { best: (draft.standing(), draft.sizes()), too_far: None, draft, is_done };
    partitioner.run();
    partitioner.approach_goals();
    let (_, sizes) = partitioner.best;
    draft.set_sizes(sizes);
    share_out_spare(draft);
}

impl<F: Fn(Standing) -> bool> Partitioner<'_, '_, F> {
    fn run(&mut self) {
        let (mut last_violation, mut stalls) = (f64::INFINITY, 0);
        for round in 0..ROUNDS {
            if self.is_done() || self.draft.problem.hardware.most(|node| node.ram) == 0.0 {
                return;
            }
            if self.draft.problem.workloads.has_dips() || round == 0 {
                self.pass(|partitioner, node| partitioner.try_whole_grid(node));
            }
            self.zoom_in();
            let violation = self.draft.standing().violation;
            let moved = self.draft.update_multipliers(if round == 0 { 1.0 } else { STIFFENING });
            // A violation that a much heavier penalty does not dent is there to stay.
            stalls = if violation > 0.0 && violation > STALLED * last_violation { stalls + 1 } else { 0 };
            if (violation == 0.0 && moved <= 4.0 * AIM) || stalls == STALLS {
                return;
            }
            last_violation = violation;
        }
    }

    fn is_done(&self) -> bool {
        (self.is_done)(self.best.0)
    }

    fn zoom_in(&mut self) {
        let mut share = 1.0 / ZOOM;
        while share > FINEST {
            for _ in 0..PASSES {
                if !self.pass(|partitioner, node| partitioner.try_fine_grid(node, share)) {
                    break;
                }
            }
            share /= ZOOM;
        }
    }

    /// Tries `step` on every node that has a choice. Returns whether any asks for another pass.
    fn pass(&mut self, step: impl Fn(&mut Self, usize) -> bool) -> bool {
        let mut again = false;
        for node in 0..self.draft.rosters.len() {
            if has_choice(self.draft, node) && !self.is_done() {
                again |= step(self, node);
            }
        }
        let standing = self.draft.standing();
        if standing < self.best.0 {
            self.best = (standing, self.draft.sizes());
        } else if standing.log_objective < self.best.0.log_objective {
            self.too_far = Some(self.draft.sizes());
        }
        again
    }

    /// The multipliers may leap from one side of a goal to the other, as on a curve with several dips. So this
    /// bisects the line from the best sizes that meet the goals to those that went too far.
    fn approach_goals(&mut self) {
        let Some(far) = self.too_far.take().filter(|_| self.best.0.is_feasible()) else { return };
        let (near, mut share, mut step) = (self.best.1.clone(), 0.0, 0.5);
        while step > AIM && !self.is_done() {
            let mix = |(near, far): (&f64, &f64)| near + (share + step) * (far - near);
            self.draft
                .set_sizes(near.iter().zip(&far).map(|(near, far)| near.iter().zip(far).map(mix).collect()).collect());
            let standing = self.draft.standing();
            if standing < self.best.0 {
                self.best = (standing, self.draft.sizes());
                share += step;
            }
            step /= 2.0;
        }
    }

    fn try_whole_grid(&mut self, node: usize) -> bool {
        let (sites, has_dips) = (self.draft.rosters[node].len(), self.draft.problem.workloads.has_dips());
        let affordable = WHOLE_GRID_SIZES / self.draft.assignment.iter().map(Vec::len).sum::<usize>();
        // Only a dip can hide between the steps of a coarse grid.
        let steps = affordable.min(if has_dips { 1024 } else { 64 });
        steps >= 2 * sites && self.try_grid(node, self.draft.hardware_of(node).ram / steps as f64, steps)
    }

    fn try_fine_grid(&mut self, node: usize, share: f64) -> bool {
        self.try_grid(node, share * self.draft.hardware_of(node).ram / self.draft.rosters[node].len() as f64, REACH)
    }

    /// Moves the sizes of `node` by up to `reach` times `step`, if that lowers the merit. Returns whether they moved far.
    fn try_grid(&mut self, node: usize, step: f64, reach: usize) -> bool {
        let (ram, sizes) = (self.draft.hardware_of(node).ram, self.draft.sizes_at(node));
        let whole_steps = |bytes: f64| (bytes / step) as usize;
        let below: Vec<usize> = sizes.iter().map(|&size| whole_steps(size).min(reach)).collect();
        let options = sizes.iter().zip(&below).map(|(size, &below)| {
            let count = below + whole_steps(ram - size).min(reach);
            (0..=count).map(|option| (size + (option as f64 - below as f64) * step).max(0.0)).collect()
        });
        let options: Vec<Vec<f64>> = options.collect();
        let mut spare = whole_steps(ram - sizes.iter().sum::<f64>());
        let mut chosen = Vec::with_capacity(sizes.len());
        for (merits, below) in self.draft.merits_at_sizes(node, &options).chunks(BATCH).zip(below.chunks(BATCH)) {
            let capacity = spare + below.iter().sum::<usize>();
            let picks = knapsack::cheapest(merits, capacity);
            spare = capacity - picks.iter().sum::<usize>();
            chosen.extend(picks);
            let entries: usize = merits.iter().map(Vec::len).sum();
            self.draft.problem.count_work((entries * capacity.min(entries) / CELLS_PER_WORK) as u64);
        }
        if chosen == below {
            return false;
        }
        let before = self.draft.merit();
        let sizes = chosen.iter().zip(&options).map(|(&option, sizes)| sizes[option]).collect();
        if self.draft.resize(node, sizes) >= before {
            self.draft.undo();
            return false;
        }
        chosen.iter().zip(&below).any(|(chosen, below)| chosen.abs_diff(*below) >= REACH - 1)
    }
}

/// Whether `node` has sizes to choose.
fn has_choice(draft: &Draft<'_>, node: usize) -> bool {
    !draft.rosters[node].is_empty() && draft.hardware_of(node).ram.is_normal() && draft.held_sizes(node).is_none()
}

/// Grows each node's partitions to fill its RAM, where that does no harm. Those with a `max_ram` stay as they are.
fn share_out_spare(draft: &mut Draft<'_>) {
    for node in Vec::from_iter((0..draft.rosters.len()).filter(|&node| has_choice(draft, node))) {
        let is_capped = |site: &usize| draft.problem.traffics[0].sites[*site].ram_range[1].is_finite();
        let sizes: Vec<(bool, f64)> = draft.rosters[node].iter().map(is_capped).zip(draft.sizes_at(node)).collect();
        let sum = |capped: bool| {
            sizes.iter().filter(|own| own.0 == capped).fold((0.0, 0.0), |sums, own| (sums.0 + own.1, sums.1 + 1.0))
        };
        let (room, (total, count), before) =
            ((draft.hardware_of(node).ram - sum(true).0).max(0.0), sum(false), draft.standing());
        let grown = sizes.iter().map(|&(is_capped, size)| match is_capped {
            true => size,
            false if total > 0.0 => room * (size / total),
            false => room / count,
        });
        draft.resize(node, grown.collect());
        if before.is_clearly_below(draft.standing()) {
            draft.undo();
        }
    }
}
