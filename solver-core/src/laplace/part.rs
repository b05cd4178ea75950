//! One branch of a distribution: a constant delay plus independent times.

use super::factor::{Lattice, Smooth, binomials, exp_m1};
use super::{Complex, Estimate, invert};

/// Up to this many lattice points are taken out before a density is inverted.
const MOST_POINTS_TAKEN_OUT: f64 = 64.0;
/// Up to this many are summed when there is no density at all. More lie so close that inversion smooths over them.
const MOST_POINTS_SUMMED: f64 = 1e6;
/// A time this close to an atom, relatively, counts as on it: 3 × 0.1 is not 0.3.
const ATOM_SLACK: f64 = 1e-14;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Part {
    pub weight: f64,
    pub delay: f64,
    pub lattices: Vec<Lattice>,
    pub smooth: Vec<Smooth>,
}

impl Part {
    /// The branch of a sum in which one term takes this branch, and the other `other`.
    pub fn plus(&self, other: &Self) -> Self {
        Self {
            weight: self.weight * other.weight,
            delay: self.delay + other.delay,
            lattices: [&self.lattices[..], &other.lattices].concat(),
            smooth: [&self.smooth[..], &other.smooth].concat(),
        }
    }

    pub fn log_transform(&self, s: Complex) -> Complex {
        log_transform(&self.lattices, &self.smooth, s) - s * self.delay
    }

    pub fn moments(&self, order: usize) -> Vec<f64> {
        let factors = (self.lattices.iter().map(|factor| factor.moments(order)))
            .chain(self.smooth.iter().map(|factor| factor.moments(order)));
        factors.fold((0..=order).map(|k| self.delay.powi(k as i32)).collect(), |sum: Vec<f64>, factor| {
            (0..=order).map(|n| binomials(n).map(|(k, ways)| ways * sum[k] * factor[n - k]).sum()).collect()
        })
    }

    /// The chance of a value above `time`.
    pub fn survival(&self, time: f64) -> Estimate {
        let slack = if self.smooth.is_empty() { time * ATOM_SLACK } else { 0.0 };
        survival(&self.lattices, &self.smooth, time + slack - self.delay)
    }
}

fn log_transform(lattices: &[Lattice], smooth: &[Smooth], s: Complex) -> Complex {
    lattices
        .iter()
        .map(|factor| factor.log_transform(s))
        .chain(smooth.iter().map(|factor| factor.log_transform(s)))
        .sum()
}

fn survival(lattices: &[Lattice], smooth: &[Smooth], time: f64) -> Estimate {
    let exactly = |value| Estimate { value, error: 0.0 };
    if time < 0.0 || (time < 1e-100 && !smooth.is_empty()) {
        return exactly(1.0);
    }
    let points_up_to_time = |lattice: &Lattice| (time / lattice.step).floor() + 1.0;
    // A backlog has kinks of its own at every lattice point, so taking the points out gains nothing.
    let can_take_out = match smooth {
        [] => lattices.iter().rev().skip(1).map(points_up_to_time).product::<f64>() <= MOST_POINTS_SUMMED,
        _ if smooth.iter().any(|factor| matches!(factor, Smooth::Backlog { .. })) => false,
        _ => lattices.iter().map(points_up_to_time).product::<f64>() <= MOST_POINTS_TAKEN_OUT,
    };
    match (lattices, smooth) {
        ([], []) => exactly(0.0),
        ([only], []) => exactly(only.at_least(points_up_to_time(only))),
        ([first, others @ ..], _) if can_take_out => {
            let (mut beyond, mut total, failure) = (1.0, Estimate::default(), first.at_least(1.0));
            for point in 0..points_up_to_time(first) as usize {
                let chance = beyond / (1.0 + first.failures);
                let rest = survival(others, smooth, time - point as f64 * first.step);
                total = Estimate { value: total.value + chance * rest.value, error: total.error + chance * rest.error };
                beyond *= failure;
            }
            Estimate { value: total.value + beyond, ..total }
        }
        // The division is scaled, since the square of s may overflow.
        _ => invert(|s| -exp_m1(log_transform(lattices, smooth, s)) * time / (s * time), time),
    }
}
