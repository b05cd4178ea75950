use cacheplan_solver_core::ctmc::{Chain, Method};
use proptest::prelude::*;

use crate::{assert_near, seeded};

/// Two queues in tandem; the first stops while the second is full.
fn tandem(side: usize, arrival: f64, first: f64, second: f64) -> Chain {
    let mut moves = Vec::new();
    for (a, b) in (0..side).flat_map(|a| (0..side).map(move |b| (a, b))) {
        let state = a * side + b;
        moves.extend((a + 1 < side).then(|| (state, state + side, arrival)));
        moves.extend((a > 0 && b + 1 < side).then(|| (state, state - side + 1, first)));
        moves.extend((b > 0).then(|| (state, state - 1, second)));
    }
    Chain::from_indices(side * side, moves).unwrap()
}

#[test]
fn a_large_tandem_has_jacksons_product_form() {
    let steady = tandem(90, 1.0, 2.0, 1.6).steady_state().unwrap();
    assert_eq!(steady.method, Method::Multilevel);
    for (a, b) in [(0, 0), (3, 7), (20, 1)] {
        assert_near(
            steady.probabilities[a * 90 + b],
            0.5 * 0.5f64.powi(a as i32) * 0.375 * 0.625f64.powi(b as i32),
            1e-9,
        );
    }
}

#[test]
fn iteration_matches_elimination_in_light_critical_and_heavy_traffic() {
    for arrival in [0.05, 1.0, 3.0] {
        let chain = tandem(25, arrival, 1.0, 1.0);
        let [dense, sparse] =
            [Method::Gth, Method::Multilevel].map(|method| chain.steady_state_by(method).unwrap().probabilities);
        sparse.iter().zip(dense).for_each(|(sparse, dense)| assert_near(*sparse, dense, 1e-8));
    }
}

#[test]
fn iteration_balances_weakly_linked_halves() {
    let ring = |first: usize| {
        (0..1000)
            .flat_map(move |i| [(first + i, first + (i + 1) % 1000, 1.0), (first + i, first + (i + 37) % 1000, 0.5)])
    };
    let chain =
        Chain::from_indices(2000, ring(0).chain(ring(1000)).chain([(0, 1000, 3e-13), (1000, 0, 1e-13)])).unwrap();
    assert_near(chain.steady_state().unwrap().probabilities[..1000].iter().sum(), 0.25, 1e-8);
}

#[test]
fn several_closed_classes_are_named() {
    let chain =
        Chain::from_transitions([("start", "a", 1.0), ("a", "b", 1.0), ("b", "a", 1.0), ("start", "lost", 1.0)])
            .unwrap();
    let message = chain.steady_state().unwrap_err().to_string();
    assert!(message.contains("{a, b}, {lost}"), "{message}");
    assert_eq!(chain.mean_time_to_reach(0, &[3]).unwrap(), None);
    assert_near(chain.mean_time_to_reach(0, &[2, 3]).unwrap().unwrap(), 1.0, 1e-14);
}

#[test]
fn an_absorbing_state_takes_all_the_probability() {
    let chain = Chain::from_transitions([("a", "b", 1.0), ("b", "a", 5.0), ("b", "end", 0.1)]).unwrap();
    assert_eq!(chain.steady_state().unwrap().probabilities, [0.0, 0.0, 1.0]);
}

#[test]
fn the_time_to_fill_a_queue_matches_its_closed_form() {
    for (top, up, down) in [(30, 1.0, 2.0_f64), (2500, 1.0, 1.0)] {
        let chain = Chain::from_indices(top + 1, (0..top).flat_map(|n| [(n, n + 1, up), (n + 1, n, down)])).unwrap();
        let expected: f64 = (0..top).map(|n| (0..=n).map(|k| down.powi(k as i32)).sum::<f64>()).sum();
        assert_near(chain.mean_time_to_reach(0, &[top]).unwrap().unwrap(), expected, 1e-8);
    }
}

#[test]
fn a_pure_birth_chain_counts_poisson_events() {
    let chain = Chain::from_indices(2000, (0..1999).map(|n| (n, n + 1, 3.0))).unwrap();
    let start: Vec<f64> = (0..2000).map(|state| f64::from(state == 0)).collect();
    let after = chain.transient(&start, 10.0).unwrap();
    let mut expected = (-30.0f64).exp();
    let mut error = 0.0;
    for (count, got) in after.probabilities.iter().enumerate() {
        error += (got - expected).abs();
        expected *= 30.0 / (count + 1) as f64;
    }
    assert!(error <= after.error_bound && after.error_bound < 1e-12, "{error} {}", after.error_bound);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn two_states_relax_exponentially_at_any_stiffness(up in -6.0..4.0_f64, down in -6.0..4.0_f64, elapsed in -3.0..8.0_f64) {
        let [up, down, elapsed] = [up, down, elapsed].map(|exponent| 10f64.powf(exponent));
        // The fast pair beside them makes the chain stiff without changing their total.
        let moves = [(0, 1, up), (1, 0, down), (2, 0, down), (1, 2, 1e4), (2, 1, 1e4)];
        let after = Chain::from_indices(3, moves).unwrap().transient(&[1.0, 0.0, 0.0], elapsed).unwrap();
        let expected = (down + up * (-(up + down) * elapsed).exp()) / (up + down);
        prop_assert!((after.probabilities[0] - expected).abs() <= after.error_bound);
        prop_assert!(after.error_bound < 1e-8);
    }

    #[test]
    fn iteration_matches_elimination_on_random_stiff_chains(moves in prop::collection::vec((0..200_usize, 0..200_usize, -5.0..5.0_f64), 300)) {
        let ring = (0..200).map(|state| (state, (state + 1) % 200, 1e-3));
        let chain = Chain::from_indices(200, moves.into_iter().map(|(from, to, rate)| (from, to, 10f64.powf(rate))).chain(ring)).unwrap();
        let [dense, sparse] = [Method::Gth, Method::Multilevel].map(|method| chain.steady_state_by(method).unwrap().probabilities);
        sparse.iter().zip(dense).for_each(|(sparse, dense)| assert_near(*sparse, dense, 1e-7));
    }
}
