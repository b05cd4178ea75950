use cacheplan_solver_core::ctmc::{Chain, Method};
use cacheplan_solver_core::laplace::Distribution;
use cacheplan_solver_core::queue::Queue;
use proptest::prelude::*;

use crate::{assert_near, seeded};

#[test]
fn is_stable_with_100_000_servers_at_any_load() {
    let servers = 100_000.0_f64;
    // Ramanujan's expansion of Erlang's B formula at ρ = 1.
    let inverse = (std::f64::consts::PI * servers / 2.0).sqrt() * (1.0 + 1.0 / (12.0 * servers)) + 2.0 / 3.0;
    assert_near(Queue::new(servers, 1.0, 100_000, Some(0)).evaluate().unwrap().blocking, 1.0 / inverse, 1e-8);

    let overloaded = Queue::new(4.0 * servers, 1.0, 100_000, Some(50_000)).evaluate().unwrap();
    assert_near(overloaded.blocking, 0.75, 1e-12);
    assert_near(overloaded.p99_latency.unwrap(), 0.5 + 100f64.ln(), 1e-4);
}

#[test]
fn a_step_is_the_same_in_any_unit_of_time() {
    let after_step = |service_time: f64| {
        let mut queue = Queue::new(0.5 / service_time, service_time, 16, Some(4));
        (queue.step_rate, queue.elapsed) = (Some(0.9 / service_time), Some(2.0 * service_time));
        queue.evaluate().unwrap().step.unwrap().utilization
    };
    // With servers to spare, the busy ones close on the new load at the rate of service.
    let expected = (0.9 - 0.4 * (-2.0f64).exp()) / 16.0;
    [1e-18, 1.0, 1e17].into_iter().for_each(|unit| assert_near(after_step(unit), expected, 1e-10));
}

#[test]
fn unlimited_slots_are_the_limit_of_many() {
    for (rate, servers) in [(0.8, 1), (1.0, 2), (14.0, 16)] {
        let [finite, endless] =
            [Some(2000), None].map(|slots| Queue::new(rate, 1.0, servers, slots).evaluate().unwrap());
        assert_near(endless.mean_wait.unwrap(), finite.mean_wait.unwrap(), 1e-10);
        assert_near(endless.p99_latency.unwrap(), finite.p99_latency.unwrap(), 1e-9);
    }
    let unstable = Queue::new(2.0, 1.0, 2, None).evaluate().unwrap();
    assert!(unstable.saturated && unstable.mean_latency.is_none() && unstable.p99_latency.is_none());
}

#[test]
fn a_step_fills_ample_servers_exponentially() {
    let mut queue = Queue::new(10.0, 1.0, 200, Some(10));
    queue.step_rate = Some(50.0);
    for elapsed in [0.0, 0.7, 1e6] {
        queue.elapsed = Some(elapsed);
        assert_near(queue.evaluate().unwrap().step.unwrap().utilization * 200.0, 50.0 - 40.0 * (-elapsed).exp(), 1e-9);
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn the_recurrence_agrees_with_the_general_solver(servers in 1..40_usize, slots in 0..60_usize, utilization in 0.05..3.0_f64) {
        let rate = utilization * servers as f64;
        let moves = (0..servers + slots).flat_map(|n| [(n, n + 1, rate), (n + 1, n, (n + 1).min(servers) as f64)]);
        let general = Chain::from_indices(servers + slots + 1, moves).unwrap().steady_state_by(Method::Gth).unwrap();
        let recurrence = Queue::new(rate, 1.0, servers as u32, Some(slots as u32)).state_probabilities().unwrap();
        recurrence.iter().zip(general.probabilities).for_each(|(got, expected)| assert_near(*got, expected, 1e-10));
    }

    #[test]
    fn percentiles_agree_with_laplace_inversion(servers in 1..8_u32, slots in 0..12_u32, utilization in 0.1..2.0_f64) {
        let queue = Queue::new(utilization * f64::from(servers), 1.0, servers, Some(slots));
        let mut states = queue.state_probabilities().unwrap();
        let admitted = 1.0 - states.pop().unwrap();
        let wait = |ahead: u32| match (ahead + 1).saturating_sub(servers) {
            0 => Distribution::constant(0.0).unwrap(),
            stages => Distribution::erlang(stages, f64::from(stages) / f64::from(servers)).unwrap(),
        };
        let waits: Vec<_> = (0..servers + slots).map(wait).collect();
        let branches: Vec<_> = states.iter().map(|chance| chance / admitted).zip(&waits).collect();
        let response = Distribution::mixture(&branches).unwrap().plus(&Distribution::exponential(1.0).unwrap()).unwrap();
        assert_near(response.cdf(queue.evaluate().unwrap().p95_latency.unwrap()).value, 0.95, 1e-8);
    }
}
