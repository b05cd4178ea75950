//! The distribution after a time, by uniformisation (Jensen, 1953).

use nalgebra::{DMatrix, DVector};

use super::direct::birth_death;
use super::rates::{Rates, normalize};
use crate::Error;
use crate::error::Check;
use crate::poisson::PoissonWindow;

/// The Poisson probability that is left out.
const TAIL: f64 = 1e-15;
/// Within this of the steady state, further steps are skipped: none can move away from it.
const SETTLED: f64 = 1e-9;
const STEPS_BETWEEN_CHECKS: usize = 64;
/// A probability this small at either end of the occupied states is dropped, and added to the bound.
const DROPPED_BELOW: f64 = 1e-24;
/// The most state updates in one solve: about ten seconds.
const MOST_UPDATES: f64 = 2e9;
const MOST_SQUARED_STATES: usize = 1000;

/// A distribution at one moment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transient {
    /// The probability of each state.
    pub probabilities: Vec<f64>,
    /// A bound on their summed error: all truncation, and an allowance for rounding.
    pub error_bound: f64,
}

/// The distribution `elapsed` seconds after `start`, in the chain of [`Rates::birth_death`].
pub(crate) fn birth_death_transient(
    start: &[f64],
    up: f64,
    down: impl Fn(usize) -> f64,
    elapsed: f64,
) -> Result<Transient, Error> {
    let steady = || Some(birth_death(start.len(), |state| up / down(state + 1)));
    solve(&Rates::birth_death(start.len(), up, &down), start, elapsed, steady)
}

/// `steady` gives the steady state, if there is just one; it is only asked for in a long solve.
pub(super) fn solve(
    rates: &Rates,
    start: &[f64],
    elapsed: f64,
    steady: impl FnOnce() -> Option<Vec<f64>>,
) -> Result<Transient, Error> {
    // The margin leaves every state a chance to stay, so that the steps cannot oscillate.
    let clock = 1.02 * rates.leaving.iter().copied().fold(0.0, f64::max);
    let ticks = clock * elapsed;
    if ticks == 0.0 {
        return Ok(Transient { probabilities: start.to_vec(), error_bound: 0.0 });
    }
    let states = rates.states() as f64;
    let squaring_is_cheaper =
        states.powi(3) * (ticks.log2() + 30.0) < 4.0 * ticks * (rates.incoming.nnz() as f64 + states);
    if rates.states() <= MOST_SQUARED_STATES && squaring_is_cheaper && ticks > 1.0 {
        return Ok(by_squaring(rates, start, clock, ticks));
    }
    by_stepping(rates, start, clock, ticks, (ticks > 1000.0).then(steady).flatten())
}

/// For a stiff chain: the transition matrix of a short time, squared up to the whole.
fn by_squaring(rates: &Rates, start: &[f64], clock: f64, ticks: f64) -> Transient {
    let states = rates.states();
    let squarings = ticks.log2().ceil() as i32;
    let mut step = DMatrix::from_diagonal(&DVector::from_fn(states, |state, _| 1.0 - rates.leaving[state] / clock));
    rates.transitions().for_each(|(from, to, rate)| step[(to, from)] = rate / clock);

    // Each squaring at most doubles the truncation error.
    let window = PoissonWindow::new(ticks * 0.5f64.powi(squarings), TAIL * 0.5f64.powi(squarings));
    let (mut power, mut matrix) = (DMatrix::identity(states, states), DMatrix::zeros(states, states));
    for weight in &window.weights {
        matrix += &power * *weight;
        power = &step * power;
    }
    for _ in 0..squarings {
        matrix = &matrix * &matrix;
        // Rounding would otherwise make the columns' sums drift exponentially.
        matrix.as_mut_slice().chunks_mut(states).for_each(normalize);
    }
    let probabilities = (matrix * DVector::from_column_slice(start)).as_slice().to_vec();
    let operations = (window.weights.len() + squarings as usize) * states;
    Transient { probabilities, error_bound: 2.0 * TAIL + 4.0 * operations as f64 * f64::EPSILON }
}

fn by_stepping(
    rates: &Rates,
    start: &[f64],
    clock: f64,
    ticks: f64,
    steady: Option<Vec<f64>>,
) -> Result<Transient, Error> {
    let too_long = || {
        Check::within("").error(
            "elapsed",
            format!("needs more than the limit of {MOST_UPDATES:e} state updates: ask about an earlier moment"),
        )
    };
    // A window further out than any allowed number of steps is never reached.
    let window = if ticks < 2.0 * MOST_UPDATES {
        PoissonWindow::new(ticks, TAIL)
    } else {
        PoissonWindow { first: usize::MAX, weights: Vec::new() }
    };
    let mut walk = Walk::new(rates, start, clock);
    let mut probabilities = vec![0.0; start.len()];
    let (mut weight_left, mut shortcut_error) = (1.0, 0.0);
    let mut steps = 0;
    while steps < window.first.saturating_add(window.weights.len()) {
        // The occupied states are compared first, since they may be very few of all.
        let is_near = |steady: &&Vec<f64>| walk.distance(steady, walk.occupied.clone()) < SETTLED;
        if let Some(steady) = steady.as_ref().filter(|_| steps % STEPS_BETWEEN_CHECKS == 0).filter(is_near) {
            let distance = walk.distance(steady, 0..steady.len());
            if distance < SETTLED {
                probabilities
                    .iter_mut()
                    .zip(steady)
                    .for_each(|(sum, steady)| *sum += f64::max(weight_left, 0.0) * steady);
                shortcut_error = distance;
                break;
            }
        }
        if let Some(index) = steps.checked_sub(window.first) {
            weight_left -= window.weights[index];
            walk.occupied.clone().for_each(|state| probabilities[state] += window.weights[index] * walk.now[state]);
        }
        walk.step();
        steps += 1;
        if walk.updates > MOST_UPDATES {
            return Err(too_long());
        }
    }
    let error_bound = 2.0 * TAIL + shortcut_error + walk.dropped + 2.0 * (steps + 4) as f64 * f64::EPSILON;
    Ok(Transient { probabilities, error_bound })
}

/// The uniformised chain's distribution from tick to tick, kept to the range of states that it occupies.
struct Walk<'a> {
    rates: &'a Rates,
    tick: f64,
    now: Vec<f64>,
    next: Vec<f64>,
    occupied: std::ops::Range<usize>,
    longest_jump: usize,
    dropped: f64,
    updates: f64,
}

impl<'a> Walk<'a> {
    fn new(rates: &'a Rates, start: &[f64], clock: f64) -> Self {
        let longest_jump = rates.transitions().map(|(from, to, _)| from.abs_diff(to)).max().unwrap_or(0);
        let (now, next) = (start.to_vec(), vec![0.0; start.len()]);
        Self { rates, tick: 1.0 / clock, now, next, occupied: 0..start.len(), longest_jump, dropped: 0.0, updates: 0.0 }
    }

    fn distance(&self, other: &[f64], states: std::ops::Range<usize>) -> f64 {
        states.map(|state| (self.now[state] - other[state]).abs()).sum()
    }

    fn step(&mut self) {
        let reach = self.occupied.start.saturating_sub(self.longest_jump)
            ..(self.occupied.end + self.longest_jump).min(self.now.len());
        for state in reach.clone() {
            let stays = 1.0 - self.rates.leaving[state] * self.tick;
            self.next[state] = self.now[state] * stays + self.rates.inflow(state, &self.now) * self.tick;
        }
        self.now[self.occupied.clone()].fill(0.0);
        std::mem::swap(&mut self.now, &mut self.next);
        self.updates += reach.len() as f64 + 8.0;

        let is_kept = |state: &usize| self.now[*state] >= DROPPED_BELOW;
        let first = reach.clone().find(is_kept).unwrap_or(reach.start);
        self.occupied = first..reach.clone().rfind(is_kept).map_or(reach.end, |last| last + 1);
        for state in (reach.start..self.occupied.start).chain(self.occupied.end..reach.end) {
            self.dropped += std::mem::take(&mut self.now[state]);
        }
    }
}
