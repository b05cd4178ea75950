//! A smaller chain whose states are groups of strongly linked states.

use super::rates::Rates;

/// A link is strong if its flow is at least this share of the state's largest.
const STRONG_SHARE: f64 = 0.25;
const NO_GROUP: usize = usize::MAX;

pub(super) struct Aggregation {
    /// The group of each fine state.
    pub group_of: Vec<usize>,
    /// The chain of the groups.
    pub coarse: Rates,
    /// Where each fine transition adds to the coarse rates; `None` within a group.
    slot_of: Vec<Option<u32>>,
}

impl Aggregation {
    /// Pairs states along their largest flows under `probabilities`. A state with no free partner
    /// joins its strongest neighbour, so there are at most half as many groups as states.
    pub fn new(fine: &Rates, probabilities: &[f64]) -> Self {
        let flows =
            fine.transitions().map(|(from, to, rate)| (from, to, (probabilities[from] * rate).max(f64::MIN_POSITIVE)));
        let links = Rates::new(fine.states(), flows.flat_map(|(from, to, flow)| [(from, to, flow), (to, from, flow)]));
        let mut group_of = vec![NO_GROUP; fine.states()];
        let mut groups = 0;
        for state in 0..fine.states() {
            if group_of[state] != NO_GROUP {
                continue;
            }
            let (neighbours, flows) = links.sources(state);
            let strongest = |must_be_free: bool| {
                let candidates =
                    neighbours.iter().zip(flows).filter(|(other, _)| !must_be_free || group_of[**other] == NO_GROUP);
                candidates.max_by(|a, b| a.1.total_cmp(b.1)).map(|(&other, &flow)| (other, flow))
            };
            let (closest, largest_flow) = strongest(false).unwrap_or((state, 0.0));
            let partner =
                strongest(true).filter(|free| free.1 >= STRONG_SHARE * largest_flow).map_or(closest, |free| free.0);
            if group_of[partner] == NO_GROUP {
                group_of[partner] = groups;
                groups += 1;
            }
            group_of[state] = group_of[partner];
        }

        let between_groups = || fine.transitions().map(|(from, to, rate)| (group_of[from], group_of[to], rate));
        let coarse = Rates::new(groups, between_groups());
        let slot = |(from, to, _)| {
            Some((coarse.incoming.row_offsets()[to] + coarse.sources(to).0.binary_search(&from).ok()?) as u32)
        };
        let slot_of = between_groups().map(slot).collect();
        Self { group_of, coarse, slot_of }
    }

    /// Sets the coarse rates for the fine `probabilities`, and returns the groups' probabilities.
    pub fn restrict(&mut self, fine: &Rates, probabilities: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.coarse.states()];
        self.group_of.iter().zip(probabilities).for_each(|(&group, probability)| totals[group] += probability);
        let within: Vec<f64> =
            self.group_of.iter().zip(probabilities).map(|(&group, probability)| probability / totals[group]).collect();
        let coarse_rates = self.coarse.incoming.values_mut();
        coarse_rates.fill(f64::MIN_POSITIVE);
        for ((slot, &from), rate) in self.slot_of.iter().zip(fine.incoming.col_indices()).zip(fine.incoming.values()) {
            if let Some(slot) = slot {
                coarse_rates[*slot as usize] += within[from] * rate;
            }
        }
        self.coarse.total_leaving();
        totals
    }
}
