//! The self-tuning estimate of the time between an object's changes.

const WEIGHTS: [f32; 9] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

/// An exponentially weighted mean of past intervals for each candidate weight, with the squared
/// error of its predictions so far. That equals trying every weight on the whole history afresh.
#[derive(Clone, Default)]
pub(super) struct Estimator {
    candidates: Option<Box<[(f32, f32); WEIGHTS.len()]>>,
}

impl Estimator {
    /// What it allocates once it has seen a change, with the allocator's own word.
    pub const BYTES: usize = size_of::<[(f32, f32); WEIGHTS.len()]>() + size_of::<usize>();

    pub fn observe(&mut self, interval: f64) {
        let interval = interval as f32;
        let candidates = self.candidates.get_or_insert_with(|| Box::new([(interval, 0.0); WEIGHTS.len()]));
        for ((estimate, error), weight) in candidates.iter_mut().zip(WEIGHTS) {
            *error += (interval - *estimate).powi(2);
            *estimate += weight * (interval - *estimate);
        }
    }

    /// By the weight that has predicted best; infinite for an object never seen to change.
    pub fn next_interval(&self) -> f64 {
        let best = self.candidates.as_ref().and_then(|candidates| candidates.iter().min_by(|a, b| a.1.total_cmp(&b.1)));
        best.map_or(f64::INFINITY, |best| best.0.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(intervals: impl Iterator<Item = f64>) -> f64 {
        let mut estimator = Estimator::default();
        intervals.for_each(|interval| estimator.observe(interval));
        estimator.next_interval()
    }

    #[test]
    fn follows_a_trend_closely_and_averages_over_noise() {
        assert!(after((1..=50).map(f64::from)) > 49.8);
        assert!((after([20.0].into_iter().chain([10.0, 30.0].into_iter().cycle().take(100))) - 20.0).abs() < 0.6);
    }
}
