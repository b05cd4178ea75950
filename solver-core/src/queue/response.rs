//! The response time of an admitted request, in mean service times.

use crate::erlang::Station;
use crate::poisson::PoissonWindow;
use crate::policy::mean_rise;
use crate::roots::find_crossing;

const POISSON_TAIL: f64 = 1e-14;

pub(super) enum Response {
    /// Time is counted in the ticks of a Poisson clock that runs as fast as all the servers together.
    /// Each tick moves a waiting request up one place, or ends its service with chance 1/m.
    Finite {
        servers: f64,
        /// The chance of still being present after 0, 1, … q ticks.
        present: Vec<f64>,
    },
    Unbounded(Station),
}

impl Response {
    /// From the probabilities of the states that admit a request.
    pub fn finite(servers: u32, open_states: &[f64]) -> Self {
        let (free, busy) = open_states.split_at(servers as usize);
        let (servers, admitted) = (f64::from(servers), open_states.iter().sum::<f64>());
        let mut in_service = free.iter().sum::<f64>() / admitted;
        let mut waiting = 1.0 - in_service;
        let mut present = vec![1.0];
        for starts in busy.iter().map(|chance| chance / admitted) {
            in_service = in_service * (1.0 - 1.0 / servers) + starts;
            waiting -= starts;
            present.push(in_service + waiting.max(0.0));
        }
        Self::Finite { servers, present }
    }

    fn survival(&self, time: f64) -> f64 {
        match self {
            Self::Finite { servers, present } => {
                let last = present.len() - 1;
                if time > 2.0 * last as f64 / servers + 100.0 {
                    return 0.0;
                }
                let after = |ticks: usize| match present.get(ticks) {
                    Some(chance) => *chance,
                    None => present[last] * (1.0 - 1.0 / servers).powf((ticks - last) as f64),
                };
                PoissonWindow::new(servers * time, POISSON_TAIL)
                    .iter()
                    .map(|(ticks, chance)| chance * after(ticks))
                    .sum()
            }
            // An exponential service, after an exponential wait if all are busy.
            Self::Unbounded(station) => {
                let drain = station.servers * (1.0 - station.utilization);
                let overlap = time * (1.0 - mean_rise((drain - 1.0).abs() * time));
                (-time).exp() + station.all_busy * overlap * (-drain.min(1.0) * time).exp()
            }
        }
    }

    pub fn quantile(&self, share: f64) -> f64 {
        find_crossing(1.0 / (1.0 - share), 1.0, |time| 1.0 / self.survival(time).max(1e-12)).high
    }
}
