//! Curves on a grid of thresholds that all sites share, so that their bytes add up point by point.

use std::cell::OnceCell;

use cacheplan_solver_core::internal::Outcome;

/// The grid's step in ln(threshold).
const STEP: f64 = 1.0 / 32.0;
/// The share by which interpolation between two steps errs, about.
pub(crate) const TABLE_ERROR: f64 = STEP * STEP / 8.0;
const PAGE: usize = 32;
const PAGES: usize = 64;
/// The index of an infinite threshold. Index 0 is a threshold of zero.
pub(crate) const LAST: usize = PAGE * PAGES - 1;
/// The index of a threshold of 1.
pub(crate) const UNIT: usize = 704;

pub(crate) fn threshold(index: usize) -> f64 {
    match index {
        0 => 0.0,
        LAST => f64::INFINITY,
        _ => ((index as f64 - UNIT as f64) * STEP).exp(),
    }
}

/// What a site holds in one tier of one node, and the outcome of its requests were that the only tier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CurvePoint {
    pub bytes: f64,
    pub outcome: Outcome,
}

impl CurvePoint {
    pub const EMPTY: Self = Self { bytes: 0.0, outcome: Outcome::ALL_MISSES };

    #[inline]
    pub fn towards(self, other: Self, mix: f64) -> Self {
        let mut outcome = self.outcome.map(|share| (1.0 - mix) * share);
        outcome.add(mix, other.outcome);
        Self { bytes: self.bytes + mix * (other.bytes - self.bytes), outcome }
    }
}

type Page<T> = [OnceCell<T>; PAGE];

/// Values computed when first asked for. A search visits a narrow band of the grid.
pub(super) struct GridTable<T>([OnceCell<Box<Page<T>>>; PAGES]);

impl<T> Default for GridTable<T> {
    fn default() -> Self {
        Self([const { OnceCell::new() }; PAGES])
    }
}

impl<T> GridTable<T> {
    /// The value at `index`, which `compute` gives from the threshold there.
    #[inline]
    pub fn get(&self, index: usize, compute: impl FnOnce(f64) -> T) -> &T {
        let page = self.0[index / PAGE].get_or_init(|| Box::new([const { OnceCell::new() }; PAGE]));
        page[index % PAGE].get_or_init(|| compute(threshold(index)))
    }
}

/// A threshold between two neighbours on the grid.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub index: usize,
    mix: f64,
}

impl Level {
    /// The level at which the rising `bytes` fill `room`, searched from the index `hint`.
    pub fn filling(room: f64, hint: usize, bytes: impl Fn(usize) -> f64) -> Self {
        // `low` fits and `high` does not; past the grid's end nothing is known.
        let (mut low, mut high) = ((0, 0.0), (LAST + 1, f64::INFINITY));
        let mut index = hint.clamp(1, LAST);
        let mut reach = 1.0;
        for round in 0.. {
            let held = bytes(index);
            *(if held <= room { &mut low } else { &mut high }) = (index, held);
            if high.0 - low.0 == 1 {
                break;
            }
            // Bytes go roughly as a power of the threshold.
            let guess = if low.0 == 0 || high.0 > LAST {
                let ratio = if held > 0.0 { room / held } else { f64::INFINITY };
                let steps = (ratio.ln().abs() / STEP).clamp(1.0, 128.0) * reach;
                reach *= 2.0;
                if held <= room { index as f64 + steps } else { index as f64 - steps }
            } else if round < 6 && low.1 > 0.0 {
                low.0 as f64 + (high.0 - low.0) as f64 * (room / low.1).ln() / (high.1 / low.1).ln()
            } else {
                0.5 * (low.0 + high.0) as f64
            };
            index = (guess as usize).clamp(low.0 + 1, high.0 - 1);
        }
        if low.0 == LAST {
            return Self { index: LAST - 1, mix: 1.0 };
        }
        Self { index: low.0, mix: (room - low.1) / (high.1 - low.1) }
    }

    #[inline]
    pub fn read(self, point: impl Fn(usize) -> CurvePoint) -> CurvePoint {
        point(self.index).towards(point(self.index + 1), self.mix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_fills_the_room_from_any_hint() {
        let point = |index| CurvePoint { bytes: threshold(index).sqrt().floor().min(1e6), ..CurvePoint::EMPTY };
        for hint in [0, 1, UNIT, 1500, LAST] {
            for room in [0.0, 0.5, 77.7, 999_999.0, 1e6, 1e9, f64::INFINITY] {
                let held = Level::filling(room, hint, |index| point(index).bytes).read(point).bytes;
                assert!((held - room.min(1e6)).abs() < 1e-6, "{room} from {hint}: {held}");
            }
        }
    }
}
