//! A chain, and the questions that it answers.

use std::collections::HashMap;

use super::classes::{closed_classes, mark_ancestors};
use super::rates::Rates;
use super::{Method, SteadyState, Transient, steady, transient};
use crate::error::Check;
use crate::{Error, limits};

/// An error lists this many classes, and this many states of each.
const MOST_LISTED: usize = 6;

/// A continuous-time Markov chain with finitely many states, numbered from 0.
#[derive(Clone, Debug)]
pub struct Chain {
    rates: Rates,
    /// Empty if the states have only numbers.
    names: Vec<String>,
}

fn check() -> Check {
    Check::within("")
}

impl Chain {
    /// From `(from, to, rate)` by name. States are numbered as they first appear, and repeats add up.
    pub fn from_transitions<'a>(transitions: impl IntoIterator<Item = (&'a str, &'a str, f64)>) -> Result<Self, Error> {
        let (mut names, mut numbers) = (Vec::new(), HashMap::new());
        let mut number = |name: &'a str| {
            *numbers.entry(name).or_insert_with(|| {
                names.push(name.to_owned());
                names.len() - 1
            })
        };
        let numbered: Vec<_> =
            transitions.into_iter().map(|(from, to, rate)| (number(from), number(to), rate)).collect();
        Ok(Self::from_indices(names.len(), numbered)?.named(names))
    }

    /// From `(from, to, rate)` by number, among this many `states`. Repeats add up.
    pub fn from_indices(
        states: usize,
        transitions: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        check().count("states", states, 1, limits::STATES)?;
        let transitions: Vec<_> = transitions.into_iter().collect();
        for (index, &(from, to, rate)) in transitions.iter().enumerate() {
            let valid = check()
                .count("from", from, 0, states - 1)
                .and(check().count("to", to, 0, states - 1))
                .and(check().non_negative("rate", rate));
            valid.map_err(|error| error.within(&format!("transitions.{index}")))?;
        }
        Ok(Self { rates: Rates::new(states, transitions), names: Vec::new() })
    }

    pub(super) fn named(self, names: Vec<String>) -> Self {
        Self { names, ..self }
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.rates.states()
    }

    /// The number of the state called `name`.
    pub fn state(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name)
    }

    /// The name of `state`, which is its number if it has no other.
    pub fn name(&self, state: usize) -> String {
        self.names.get(state).cloned().unwrap_or_else(|| state.to_string())
    }

    /// The stationary distribution, by the [`Method`] that suits the chain. States that the chain
    /// leaves for good have probability 0. Several closed classes are an error that names them.
    pub fn steady_state(&self) -> Result<SteadyState, Error> {
        self.solve_steady(None)
    }

    /// [`steady_state`](Self::steady_state) by a chosen method.
    pub fn steady_state_by(&self, method: Method) -> Result<SteadyState, Error> {
        self.solve_steady(Some(method))
    }

    fn solve_steady(&self, method: Option<Method>) -> Result<SteadyState, Error> {
        let classes = closed_classes(&self.rates);
        let [class] = &classes[..] else {
            let list =
                |items: Vec<String>, total: usize| items.join(", ") + if total > MOST_LISTED { ", …" } else { "" };
            let names = |class: &Vec<usize>| {
                list(class.iter().take(MOST_LISTED).map(|&state| self.name(state)).collect(), class.len())
            };
            let named = list(
                classes.iter().take(MOST_LISTED).map(|class| format!("{{{}}}", names(class))).collect(),
                classes.len(),
            );
            let problem =
                format!("leave {} closed classes, so the steady state depends on the start: {named}", classes.len());
            return Err(check().error("transitions", problem));
        };
        if class.len() == self.states() {
            return steady::solve(&self.rates, method);
        }
        let within = steady::solve(&self.rates.among(class), method)?;
        let mut probabilities = vec![0.0; self.states()];
        class.iter().zip(&within.probabilities).for_each(|(&state, &probability)| probabilities[state] = probability);
        Ok(SteadyState { probabilities, ..within })
    }

    /// The distribution `elapsed` seconds after the distribution `start`, by uniformisation.
    pub fn transient(&self, start: &[f64], elapsed: f64) -> Result<Transient, Error> {
        check().non_negative("elapsed", elapsed)?;
        let is_distribution =
            start.iter().all(|probability| *probability >= 0.0) && (start.iter().sum::<f64>() - 1.0).abs() <= 1e-9;
        check().that(
            start.len() == self.states() && is_distribution,
            "start",
            "must give each state a probability, adding up to 1",
        )?;
        transient::solve(&self.rates, start, elapsed, || self.steady_state().ok().map(|steady| steady.probabilities))
    }

    /// The mean seconds from `start` until the chain first is in one of `targets`; `None` if it may never be.
    pub fn mean_time_to_reach(&self, start: usize, targets: &[usize]) -> Result<Option<f64>, Error> {
        let states = self.states();
        check().count("start", start, 0, states - 1)?;
        let mut is_target = vec![false; states];
        for &target in targets {
            check().count("target", target, 0, states - 1)?;
            is_target[target] = true;
        }
        if is_target[start] {
            return Ok(Some(0.0));
        }
        // The targets become one last state that leads back to the start. The mean time then follows
        // from that chain's steady state, with every solver at hand and no subtraction.
        let (arrived, restart_rate) = (states, self.rates.leaving[start]);
        let onward = self.rates.transitions().filter(|&(from, ..)| !is_target[from]);
        let redirected = onward.map(|(from, to, rate)| (from, if is_target[to] { arrived } else { to }, rate));
        let cycle = Rates::new(states + 1, redirected.chain([(arrived, start, restart_rate)]));

        let mut visited = mark_ancestors(&cycle.reversed(), start, &mut vec![false; states + 1]);
        let mut can_arrive = vec![false; states + 1];
        mark_ancestors(&cycle, arrived, &mut can_arrive);
        if visited.iter().any(|&state| !can_arrive[state]) {
            return Ok(None);
        }
        visited.sort_unstable();
        let mut on_the_way = steady::solve(&cycle.among(&visited), None)?.probabilities;
        let arrivals = on_the_way.pop().unwrap_or_default() * restart_rate;
        let time = on_the_way.iter().sum::<f64>() / arrivals;
        check().that(time.is_finite(), "target", "is reached so rarely that the mean time is out of range")?;
        Ok(Some(time))
    }
}
