//! When each machine was last asked for each object, as a count of the tier's requests.

use cacheplan_engines::prefetch;
use foldhash::HashMap;

/// An object's requests within this share of a lap are taken for one visit.
const VISIT: f64 = 1.0 / 50.0;
const NEVER: u32 = 0;

/// How a request stands to its machine's earlier ones for the object.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Acquaintance {
    Repeat,
    First,
    /// The last was its own visit, a lap earlier.
    Itself,
}

#[derive(Default)]
pub(crate) struct History {
    /// By object, if each has one machine.
    of_objects: Option<Vec<u32>>,
    of_copies: HashMap<(usize, u32), u32>,
    requests: u32,
    /// The time at which the first of two laps started, while it lasts.
    pub first_lap_start: Option<f64>,
    /// Its requests, once it is over, and the least gap after it at which a request meets its own visit.
    first_lap: (u32, u32),
}

impl History {
    pub fn new(has_one_machine_each: bool) -> Self {
        Self { of_objects: has_one_machine_each.then(Vec::new), ..Self::default() }
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        self.of_objects.iter().for_each(|lasts| prefetch(lasts, id as usize));
    }

    /// Notes a request for object `id`.
    #[inline]
    pub fn note(&mut self, machine: usize, id: u32) -> Acquaintance {
        let slot = match &mut self.of_objects {
            Some(lasts) => {
                if id as usize >= lasts.len() {
                    lasts.resize(2 * (id as usize + 1), NEVER);
                }
                &mut lasts[id as usize]
            }
            None => self.of_copies.entry((machine, id)).or_insert(NEVER),
        };
        self.requests = self.requests.saturating_add(1);
        let (lap, gap) = self.first_lap;
        match std::mem::replace(slot, self.requests) {
            NEVER => Acquaintance::First,
            last if last <= lap && self.requests - last >= gap => Acquaintance::Itself,
            _ => Acquaintance::Repeat,
        }
    }

    pub fn start_second_lap(&mut self) {
        let gap = (1.0 - VISIT) * f64::from(self.requests);
        (self.first_lap, self.first_lap_start) = ((self.requests, gap.ceil() as u32), None);
    }
}
