//! Simulated annealing, by argmin's solver. Assignments, packing and tuning all cool on this one schedule.
//!
//! S. Kirkpatrick, C. D. Gelatt and M. P. Vecchi, "Optimization by simulated annealing", Science 220, 1983.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, State};
use argmin::solver::simulatedannealing::{Anneal, SATempFunc, SimulatedAnnealing};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::estimate::Problem;

/// Temperatures are in units of one site's mean share of the objective. A hot chain leaves its start far behind.
pub(super) const HOT: f64 = 0.2;
/// A warm chain mends its start, and keeps most of it.
pub(super) const WARM: f64 = 0.015;
/// Every chain ends here.
const COLD: f64 = 5e-4;
/// A change that loses this many temperatures is so seldom taken that it need not be worked out in full.
const HOPELESS: f64 = 5.0;
/// The work between two changes of temperature, roughly.
const STAGE_WORK: u64 = 30_000;
/// A chain checks its goals this many times. From halfway on, missed goals then count twice as much as before.
const REVIEWS: f64 = 25.0;

/// Something that is changed in place. Its merit is the objective plus a penalty for missed goals, and lower is better.
pub(super) trait Walker {
    /// Makes a random change, and returns the merit after it. It may make none, and return `None`, if
    /// that would be above `give_up`.
    fn change(&mut self, rng: &mut Xoshiro256PlusPlus, give_up: f64) -> Option<f64>;

    /// Takes the last change back.
    fn undo(&mut self);

    /// Makes missed goals count `factor` times as much as at first, and returns the merit.
    fn weigh_goals(&mut self, factor: f64) -> f64;

    fn meets_goals(&self) -> bool;
}

/// Cools `walker` from the temperature `heat`, as `progress` runs from 0 to 1.
pub(super) fn anneal<W: Walker>(
    walker: &mut W,
    problem: &Problem<'_>,
    (heat, seed): (f64, u64),
    progress: impl Fn(&W) -> f64,
) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut factor, mut reviews, mut steps) = (1.0, 0.0, 4);
    let mut merit = walker.weigh_goals(factor);
    loop {
        let (done, before) = (progress(walker), problem.work());
        if done >= 1.0 {
            return;
        }
        if done * REVIEWS >= reviews + 1.0 {
            reviews = (done * REVIEWS).floor();
            factor *= if done >= 0.5 && !walker.meets_goals() { 2.0 } else { 1.0 };
            merit = walker.weigh_goals(factor);
        }
        let temperature = heat * (COLD / heat).powf(done) / problem.hardware.sites.len() as f64;
        merit = stage(walker, &mut rng, merit, temperature, steps);
        steps = (steps * STAGE_WORK / (problem.work() - before).max(1)).clamp(4, STAGE_WORK);
    }
}

/// What argmin holds in place of the walker's state, which is too large to copy.
#[derive(Clone, Copy)]
struct Visit {
    /// The number of the change that led here.
    change: u64,
    merit: f64,
}

struct Walk<'w, W> {
    walker: &'w mut W,
    rng: &'w mut Xoshiro256PlusPlus,
    changes: u64,
    /// Whether the last change is still in place.
    may_undo: bool,
}

impl<W: Walker> Walk<'_, W> {
    /// argmin does not say whether it took a change. If it goes on from an earlier visit, it did not.
    fn go_to(&mut self, visit: &Visit) {
        if std::mem::take(&mut self.may_undo) && visit.change != self.changes {
            self.walker.undo();
        }
    }
}

/// argmin's traits take `&self`.
struct Shared<'s, 'w, W>(&'s RefCell<Walk<'w, W>>);

impl<W> CostFunction for Shared<'_, '_, W> {
    type Param = Visit;
    type Output = f64;

    fn cost(&self, visit: &Visit) -> Result<f64, Error> {
        Ok(visit.merit)
    }
}

impl<W: Walker> Anneal for Shared<'_, '_, W> {
    type Param = Visit;
    type Output = Visit;
    type Float = f64;

    fn anneal(&self, from: &Visit, temperature: f64) -> Result<Visit, Error> {
        let walk = &mut *self.0.borrow_mut();
        walk.go_to(from);
        let Some(merit) = walk.walker.change(walk.rng, from.merit + HOPELESS * temperature) else { return Ok(*from) };
        (walk.changes, walk.may_undo) = (walk.changes + 1, true);
        Ok(Visit { change: walk.changes, merit })
    }
}

/// Takes `steps` steps at one `temperature`, and returns the merit at which `walker` is left.
fn stage(walker: &mut impl Walker, rng: &mut Xoshiro256PlusPlus, merit: f64, temperature: f64, steps: u64) -> f64 {
    let solver = SimulatedAnnealing::new_with_rng(temperature, Xoshiro256PlusPlus::from_rng(rng));
    let solver = solver.expect("the temperature is positive").with_temp_func(SATempFunc::Exponential(1.0));
    let (walk, start) = (RefCell::new(Walk { walker, rng, changes: 0, may_undo: false }), Visit { change: 0, merit });
    let result = Executor::new(Shared(&walk), solver).configure(|state| state.param(start).max_iters(steps)).run();
    let end = *result.expect("no step can fail").state.get_param().expect("it was given a start");
    walk.borrow_mut().go_to(&end);
    end.merit
}
