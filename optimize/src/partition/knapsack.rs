//! The multiple-choice knapsack, by dynamic programming. It needs no convexity.

/// Picks one entry of each list of `costs`, where entry `i` weighs `i`, for the least total cost
/// within `capacity`. Ties go to the lighter entry.
pub(super) fn cheapest(costs: &[Vec<f64>], capacity: usize) -> Vec<usize> {
    let capacity = capacity.min(costs.iter().map(|list| list.len() - 1).sum());
    let mut best = vec![0.0; capacity + 1];
    let mut picks = Vec::with_capacity(costs.len());
    for list in costs {
        let mut next = vec![f64::INFINITY; capacity + 1];
        let mut pick = vec![0_u16; capacity + 1];
        let mut lowest = f64::INFINITY;
        for (weight, &cost) in list.iter().enumerate().take(capacity + 1) {
            // An entry that weighs more and costs no less is never needed.
            if cost >= lowest {
                continue;
            }
            lowest = cost;
            for ((next, pick), before) in next[weight..].iter_mut().zip(&mut pick[weight..]).zip(&best) {
                if before + cost < *next {
                    (*next, *pick) = (before + cost, weight as u16);
                }
            }
        }
        best = next;
        picks.push(pick);
    }
    let mut left = capacity;
    let mut chosen = vec![0; costs.len()];
    for (chosen, pick) in chosen.iter_mut().zip(&picks).rev() {
        *chosen = usize::from(pick[left]);
        left -= *chosen;
    }
    chosen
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
