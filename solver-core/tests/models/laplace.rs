use cacheplan_solver_core::laplace::{Distribution, RandomTime, TimeKind};
use cacheplan_solver_core::link::Link;
use proptest::prelude::*;
use statrs::function::gamma::gamma_lr;

use crate::{assert_near, seeded};

#[track_caller]
fn assert_cdf(distribution: &Distribution, time: f64, expected: f64) {
    let got = distribution.cdf(time);
    assert!((got.value - expected).abs() <= (got.error + 1e-12).min(1e-8), "at {time}: {got:?}, expected {expected}");
}

/// Erlang's formula for the M/D/1 wait, with a service time of 1.
fn md1_wait_cdf(rate: f64, time: f64) -> f64 {
    let term = |k: u32| {
        (rate * (time - f64::from(k))).exp()
            * (1..=k).map(|j| -rate * (time - f64::from(k)) / f64::from(j)).product::<f64>()
    };
    (1.0 - rate) * (0..=time as u32).map(term).sum::<f64>()
}

#[test]
fn the_md1_wait_matches_erlangs_formula() {
    let wait = Distribution::waiting_time(0.7, &Distribution::constant(1.0).unwrap()).unwrap();
    for time in [0.0, 0.3, 0.95, 1.05, 2.0, 2.5, 7.3] {
        assert_cdf(&wait, time, md1_wait_cdf(0.7, time));
    }
    // On the one kink the series converges slowly, and says so.
    let on_kink = wait.cdf(1.0);
    assert!((on_kink.value - md1_wait_cdf(0.7, 1.0)).abs() <= on_kink.error && on_kink.error < 1e-5, "{on_kink:?}");
}

#[test]
fn atoms_are_exact() {
    let steps = Distribution::geometric(0.1, 0.2).unwrap();
    assert_cdf(&steps, 0.3, 0.875);
    assert_cdf(&steps, 0.2999, 0.75);
    assert_near(steps.quantile(0.8).unwrap().value, 0.3, 1e-11);
    assert_near(steps.quantile(0.5).unwrap().value, 0.1, 1e-11);
    // A sum of two is negative binomial.
    assert_cdf(&steps.plus(&steps).unwrap(), 0.4, 0.25 + 0.25 + 0.1875);
    for (order, moment) in [(1, 0.2), (2, 0.06), (3, 0.026)] {
        assert_near(steps.moment(order), moment, 1e-14);
    }
}

#[test]
fn a_hyperexponential_has_the_variation_asked_for() {
    let mut time = RandomTime::new(TimeKind::Hyperexponential, 3.0);
    time.scv = Some(8.0);
    let distribution = time.distribution().unwrap();
    assert_near(distribution.mean(), 3.0, 1e-14);
    assert_near(distribution.variance(), 72.0, 1e-13);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_shifted_gamma_inverts(shape in -1.0..3.0_f64, delay in 0.0..5.0_f64, time in 0.001..6.0_f64) {
        let shape = 10f64.powf(shape);
        assert_cdf(&Distribution::gamma(shape, 2.0).unwrap().shifted(delay).unwrap(), delay + time, gamma_lr(shape, time * shape / 2.0));
    }

    #[test]
    fn a_mixture_with_an_atom_and_a_delay_inverts(atom in 0.0..0.5_f64, time in 0.0..20.0_f64) {
        let fast = Distribution::hyperexponential(&[(0.9, 0.01), (0.1, 3.0)]).unwrap();
        let slow = Distribution::exponential(1.0).unwrap().shifted(4.0).unwrap();
        let all = Distribution::mixture(&[(atom, &Distribution::constant(0.0).unwrap()), (0.5 - atom, &fast), (0.5, &slow)]).unwrap();
        let beyond = (0.5 - atom) * (0.9 * (-time / 0.01).exp() + 0.1 * (-time / 3.0).exp()) + 0.5 * (4.0 - time).min(0.0).exp();
        assert_cdf(&all, time, 1.0 - beyond);
    }

    #[test]
    fn service_with_an_atom_at_zero_thins_the_queue(hits in 0.0..0.95_f64, idle in -4.0..0.0_f64, scaled_time in 0.01..10.0_f64) {
        let (idle, transfer) = (10f64.powf(idle), Distribution::exponential(1.0).unwrap());
        let service = Distribution::mixture(&[(hits, &Distribution::constant(0.0).unwrap()), (1.0 - hits, &transfer)]).unwrap();
        let wait = Distribution::waiting_time((1.0 - idle) / (1.0 - hits), &service).unwrap();
        prop_assert!((wait.cdf(scaled_time / idle).value - 1.0 + (1.0 - idle) * (-scaled_time).exp()).abs() < 1e-8);
        assert_near(wait.moment(3), 6.0 * (1.0 - idle) / idle.powi(3), 1e-9);
    }
}

/// The percentiles of a link's latency, over its mean.
fn link_percentiles(utilization: f64, transfer: RandomTime) -> [f64; 3] {
    let metrics = Link::new(utilization / transfer.mean, transfer).evaluate().unwrap();
    [metrics.p50_latency, metrics.p95_latency, metrics.p99_latency]
        .map(|time| time.unwrap() / metrics.mean_latency.unwrap())
}

#[track_caller]
fn assert_exponential(percentiles: [f64; 3]) {
    percentiles.into_iter().zip([2.0, 20.0, 100.0]).for_each(|(got, odds)| assert_near(got, f64::ln(odds), 1e-7));
}

#[test]
fn a_geometric_transfer_of_tiny_steps_is_exponential() {
    for (step, mean) in [(1e-13, 1.0), (1e-16, 1.0), (1e-18, 1e-3), (1e-18, 1e17)] {
        let mut transfer = RandomTime::new(TimeKind::Geometric, mean);
        transfer.step = Some(step);
        [0.0, 0.3, 0.9].into_iter().for_each(|utilization| assert_exponential(link_percentiles(utilization, transfer)));
    }
}

#[test]
fn near_saturation_the_latency_is_exponential_whatever_the_law_and_scale() {
    // Kingman's limit for heavy traffic.
    for kind in
        [TimeKind::Exponential, TimeKind::Constant, TimeKind::Gamma, TimeKind::Hyperexponential, TimeKind::Geometric]
    {
        for (mean, idle) in [(1.0, 1e-10), (1e-17, 1e-14), (1e17, 1e-12)] {
            let mut transfer = RandomTime::new(kind, mean);
            (transfer.shape, transfer.scv, transfer.step) = (Some(0.01), Some(1e6), Some(0.5 * mean));
            assert_exponential(link_percentiles(1.0 - idle, transfer));
        }
    }
}
