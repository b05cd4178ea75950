//! The part of a Poisson distribution that matters, for any mean.

/// Consecutive Poisson probabilities, scaled to add up to 1.
pub(crate) struct PoissonWindow {
    /// The count that `weights` starts at.
    pub first: usize,
    pub weights: Vec<f64>,
}

impl PoissonWindow {
    /// Leaves out a probability of at most `tail`. It works outward from the mode, so e^−mean
    /// never has to be formed.
    pub fn new(mean: f64, tail: f64) -> Self {
        let mode = mean as usize;
        // Ratios fall away from the mode, so a geometric series bounds all that is left.
        let side = |ratios: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            let next = |weight: &mut f64, ratio: f64| {
                *weight *= ratio;
                (*weight > 0.5 * tail * (1.0 - ratio)).then_some(*weight)
            };
            ratios.scan(1.0, next).collect()
        };
        let below = side(&mut (1..=mode).rev().map(|count| count as f64 / mean));
        let above = side(&mut (mode + 1..).map(|count| mean / count as f64));
        let first = mode - below.len();
        let mut weights: Vec<f64> = below.into_iter().rev().chain([1.0]).chain(above).collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self { first, weights }
    }

    /// Each count with its probability.
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        (self.first..).zip(self.weights.iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn has_the_mean_and_variance_of_a_poisson_distribution() {
        for mean in [0.0, 0.3, 7.0, 2.5e6] {
            let window = PoissonWindow::new(mean, 1e-15);
            let moment =
                |power| window.iter().map(|(count, weight)| weight * (count as f64 - mean).powi(power)).sum::<f64>();
            assert!(moment(1).abs() < 1e-9 && (moment(2) - mean).abs() <= 1e-9 * mean, "{mean}");
        }
    }
}
