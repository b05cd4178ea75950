//! When each machine was last asked for each object.

use foldhash::HashMap;

/// How a request stands to its machine's earlier ones for the object.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Acquaintance {
    Repeat,
    First,
    /// The last was its own visit, a lap earlier.
    Itself,
}

/// A log that is played twice.
#[derive(Clone, Copy)]
pub(crate) struct Laps {
    /// When the first lap starts, and when the second does.
    pub starts: [f64; 2],
    /// The least gap across that at which a request meets its own visit.
    pub gap: f64,
}

#[derive(Default)]
pub(crate) struct History {
    /// By object, if each has one machine.
    of_objects: Option<Vec<f64>>,
    of_copies: HashMap<(usize, u32), f64>,
    pub laps: Option<Laps>,
}

impl History {
    pub fn new(has_one_machine_each: bool) -> Self {
        Self { of_objects: has_one_machine_each.then(Vec::new), ..Self::default() }
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        self.of_objects.iter().for_each(|lasts| cacheplan_engines::prefetch(lasts, id as usize));
    }

    /// Notes a request for object `id`.
    #[inline]
    pub fn note(&mut self, machine: usize, id: u32, now: f64) -> Acquaintance {
        let slot = match &mut self.of_objects {
            Some(lasts) => {
                if id as usize >= lasts.len() {
                    lasts.resize(2 * (id as usize + 1), f64::NAN);
                }
                &mut lasts[id as usize]
            }
            None => self.of_copies.entry((machine, id)).or_insert(f64::NAN),
        };
        match (std::mem::replace(slot, now), self.laps) {
            (last, _) if last.is_nan() => Acquaintance::First,
            (last, Some(Laps { starts: [_, second], gap })) if last < second && now >= second && now - last >= gap => {
                Acquaintance::Itself
            }
            _ => Acquaintance::Repeat,
        }
    }

    /// For how long the first lap has run at `now`, unless it is over.
    pub fn time_in_first_lap(&self, now: f64) -> Option<f64> {
        self.laps.filter(|laps| now < laps.starts[1]).map(|laps| now - laps.starts[0])
    }
}
