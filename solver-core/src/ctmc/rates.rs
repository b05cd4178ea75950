//! A chain's transition rates as a sparse matrix.

use nalgebra_sparse::{CooMatrix, CsrMatrix};

#[derive(Clone, Debug)]
pub(super) struct Rates {
    /// Row j holds the rates into state j, by their source. It has no diagonal and no zeros.
    pub incoming: CsrMatrix<f64>,
    /// The total rate out of each state.
    pub leaving: Vec<f64>,
}

impl Rates {
    /// From `(from, to, rate)` within `0..states`. Repeats add up.
    pub fn new(states: usize, transitions: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let mut triplets = CooMatrix::new(states, states);
        for (from, to, rate) in transitions.into_iter().filter(|&(from, to, rate)| from != to && rate > 0.0) {
            triplets.push(to, from, rate);
        }
        let mut rates = Self { incoming: CsrMatrix::from(&triplets), leaving: vec![0.0; states] };
        rates.total_leaving();
        rates
    }

    /// A chain that moves to the next state at the rate `up`, and from state n to the one before at `down(n)`.
    /// It is laid out in place, since a list of its transitions would take three times the memory.
    pub fn birth_death(states: usize, up: f64, down: impl Fn(usize) -> f64) -> Self {
        let mut offsets = Vec::with_capacity(states + 1);
        let (mut sources, mut values) = (Vec::with_capacity(2 * states), Vec::with_capacity(2 * states));
        offsets.push(0);
        for state in 0..states {
            let from_below = (state > 0 && up > 0.0).then(|| (state - 1, up));
            let from_above = (state + 1 < states).then(|| (state + 1, down(state + 1)));
            for (source, rate) in from_below.into_iter().chain(from_above) {
                sources.push(source);
                values.push(rate);
            }
            offsets.push(sources.len());
        }
        let incoming = CsrMatrix::try_from_csr_data(states, states, offsets, sources, values)
            .expect("each row's sources are states, in order");
        let mut rates = Self { incoming, leaving: vec![0.0; states] };
        rates.total_leaving();
        rates
    }

    /// Brings `leaving` up to date with `incoming`.
    pub fn total_leaving(&mut self) {
        self.leaving.fill(0.0);
        for (&from, rate) in self.incoming.col_indices().iter().zip(self.incoming.values()) {
            self.leaving[from] += rate;
        }
    }

    pub fn states(&self) -> usize {
        self.leaving.len()
    }

    /// Every `(from, to, rate)`, in the order of `incoming`'s values.
    pub fn transitions(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.incoming.triplet_iter().map(|(to, from, &rate)| (from, to, rate))
    }

    /// The states with a transition into `state`, and their rates.
    #[inline]
    pub fn sources(&self, state: usize) -> (&[usize], &[f64]) {
        let (offsets, sources, rates) = self.incoming.csr_data();
        let row = offsets[state]..offsets[state + 1];
        (&sources[row.clone()], &rates[row])
    }

    /// The flow of probability into `state`.
    #[inline]
    pub fn inflow(&self, state: usize, probabilities: &[f64]) -> f64 {
        let (sources, rates) = self.sources(state);
        sources.iter().zip(rates).map(|(&from, rate)| probabilities[from] * rate).sum()
    }

    /// ‖πQ‖₁ over the total flow: the share of the flow that does not balance.
    pub fn residual(&self, probabilities: &[f64]) -> f64 {
        let outflow = |state: usize| probabilities[state] * self.leaving[state];
        let imbalance: f64 =
            (0..self.states()).map(|state| (self.inflow(state, probabilities) - outflow(state)).abs()).sum();
        if imbalance == 0.0 { 0.0 } else { imbalance / (0..self.states()).map(outflow).sum::<f64>() }
    }

    /// The chain among `kept` states, numbered in that order.
    pub fn among(&self, kept: &[usize]) -> Self {
        let mut position = vec![None; self.states()];
        kept.iter().enumerate().for_each(|(index, &state)| position[state] = Some(index));
        Self::new(
            kept.len(),
            self.transitions().filter_map(|(from, to, rate)| Some((position[from]?, position[to]?, rate))),
        )
    }

    /// The same states with every transition turned round.
    pub fn reversed(&self) -> Self {
        Self::new(self.states(), self.transitions().map(|(from, to, rate)| (to, from, rate)))
    }
}

/// Scales `weights` to add up to 1.
pub(super) fn normalize(weights: &mut [f64]) {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}
