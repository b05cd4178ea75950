//! How many points a node gets on a hash ring. Its share of the URLs is off by about one over their square root.

use crate::warning::Warning;

/// nginx gives a node this many points for each unit of its weight.
pub const STEP: usize = 160;
/// With these, shares are within 5%, which is four standard deviations. With 1,600, a fleet of eight often has one outside.
const POINTS: usize = 40 * STEP;
/// The front tier keeps up to 16 bytes for a point, and sorts them at every start.
const MOST_POINTS: usize = 16_000_000;

/// The weight that gets one node's points, so that none of `weights` gets fewer. It is a power of four: a node that
/// joins then seldom changes the points of the others, and with them which URLs they have.
pub fn unit_weight(weights: impl Iterator<Item = f64>) -> f64 {
    4f64.powf((weights.fold(f64::INFINITY, f64::min).log2() / 2.0).floor())
}

/// The points for each of `members`, which counts a node's weight once for each ring that it is on.
pub fn points(members: usize) -> usize {
    (MOST_POINTS / members.max(1) / STEP * STEP).clamp(STEP, POINTS)
}

/// A warning, if there are too many `members` for even shares.
pub fn warning(members: usize) -> Option<Warning> {
    let points = points(members);
    (points < POINTS).then(|| Warning::UnevenRing { spread: 4.0 / (points as f64).sqrt() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_vast_fleet_gets_fewer_points_and_is_told() {
        assert_eq!((points(2500), warning(2500)), (6400, None));
        assert_eq!((points(10_000), warning(10_000)), (1600, Some(Warning::UnevenRing { spread: 0.1 })));
        assert_eq!(points(1_000_000), STEP);
    }
}
