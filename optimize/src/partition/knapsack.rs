//! The multiple-choice knapsack, by dynamic programming. It needs no convexity.

/// Picks one entry of each list of `costs`, where entry `i` weighs `i`, for the least total cost
/// within `capacity`. Ties go to the lighter entry.
pub(super) fn cheapest(costs: &[Vec<f64>], capacity: usize) -> Vec<usize> {
    let capacity = capacity.min(costs.iter().map(|list| list.len() - 1).sum());
    // The least cost of the first lists within each capacity. With no picks kept, the inner loop takes vectors.
    let mut least = vec![vec![0.0; capacity + 1]];
    for list in costs {
        let mut next = vec![f64::INFINITY; capacity + 1];
        for (weight, cost) in useful(list, capacity) {
            for (next, before) in next[weight..].iter_mut().zip(&least[least.len() - 1]) {
                *next = if before + cost < *next { before + cost } else { *next };
            }
        }
        least.push(next);
    }
    let mut left = capacity;
    let mut chosen = vec![0; costs.len()];
    for ((chosen, list), pair) in chosen.iter_mut().zip(costs).zip(least.windows(2)).rev() {
        let is_best = |&(weight, cost): &(usize, f64)| pair[0][left - weight] + cost == pair[1][left];
        *chosen = useful(list, left).find(is_best).map_or(0, |(weight, _)| weight);
        left -= *chosen;
    }
    chosen
}

/// The weights and costs within `capacity`. An entry that weighs more and costs no less is never needed.
fn useful(list: &[f64], capacity: usize) -> impl Iterator<Item = (usize, f64)> {
    let mut lowest = f64::INFINITY;
    list.iter().copied().enumerate().take(capacity + 1).filter(move |&(_, cost)| {
        let is_lower = cost < lowest;
        lowest = lowest.min(cost);
        is_lower
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn by_trying_all(costs: &[Vec<f64>], capacity: usize) -> f64 {
        let Some((first, rest)) = costs.split_first() else { return 0.0 };
        let totals = first.iter().take(capacity + 1).enumerate();
        totals.map(|(weight, cost)| cost + by_trying_all(rest, capacity - weight)).fold(f64::INFINITY, f64::min)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn agrees_with_trying_all(
            costs in prop::collection::vec(prop::collection::vec(-9.0..9.0, 1..7), 1..5),
            capacity in 0_usize..20,
        ) {
            let chosen = cheapest(&costs, capacity);
            let total: f64 = chosen.iter().zip(&costs).map(|(&pick, list)| list[pick]).sum();
            prop_assert!(chosen.iter().sum::<usize>() <= capacity);
            prop_assert!((total - by_trying_all(&costs, capacity)).abs() < 1e-9);
        }
    }
}
