//! The Pareto front: the rows that no other matches or beats in every column.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::grid::Grid;
use crate::points::Points;
use crate::reading::NO_SCORE;

/// Scores as whole numbers in the same order. With two columns, the third is 0.
type Scores = [i64; 3];

/// A row that may be on the front. Their order is that of the scores, and of equals the first point comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Corner {
    scores: Scores,
    pub point: u64,
}

#[inline]
fn ordered(score: f64) -> i64 {
    let bits = score.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

#[inline]
fn is_at_most(own: &Scores, other: &Scores) -> bool {
    (own[0] <= other[0]) & (own[1] <= other[1]) & (own[2] <= other[2])
}

impl Corner {
    /// Whether a row with these `scores` is off the front because of it.
    #[inline]
    fn covers(&self, scores: &Scores, point: impl FnOnce() -> u64) -> bool {
        is_at_most(&self.scores, scores) && (self.scores != *scores || self.point < point())
    }
}

/// Those of `corners` that no other covers, in order. It sweeps the first column, with the staircase of the other two
/// (Kung, Luccio and Preparata, "On Finding the Maxima of a Set of Vectors", 1975).
pub(crate) fn front_of(mut corners: Vec<Corner>) -> Vec<Corner> {
    corners.sort();
    // The last corner is kept off the stairs, since the next mostly takes its place.
    let (mut stairs, mut last) = (BTreeMap::new(), [i64::MAX; 2]);
    corners.retain(|&Corner { scores: [_, second, third], .. }| {
        let is_behind_a_step = || stairs.range(..=second).next_back().is_some_and(|(_, &step)| step <= third);
        if (last[0] <= second && last[1] <= third) || is_behind_a_step() {
            return false;
        }
        if last[0] < second || last[1] < third {
            while let Some((&covered, _)) = stairs.range(last[0]..).next().filter(|(_, step)| **step >= last[1]) {
                stairs.remove(&covered);
            }
            stairs.insert(last[0], last[1]);
        }
        last = [second, third];
        true
    });
    corners
}

/// The front of the rows so far, as a k-d tree that turns most further rows away.
#[derive(Default)]
pub(crate) struct Front {
    /// The middle of a stretch is its root, and has the least scores of the stretch.
    tree: Vec<(Corner, Scores)>,
    /// Rows that have passed it since it was built.
    newer: Vec<Corner>,
}

impl Front {
    /// The rows of a chunk that may be on the front, from their scores in each column.
    pub fn sift(&self, grid: &Grid, points: &Points, columns: &[Vec<f64>]) -> Vec<Corner> {
        let (first, second, third) = (&columns[0], &columns[1], columns.get(2));
        let (mut passed, mut last): (Vec<Corner>, _) = (Vec::new(), Corner { scores: [i64::MAX; 3], point: 0 });
        for row in beside_no_better(grid, points, [first, second, third.unwrap_or(second)]) {
            let scores = [first[row], second[row], third.map_or(0.0, |third| third[row])];
            if scores.contains(&NO_SCORE) {
                continue;
            }
            let (scores, point) = (scores.map(ordered), || points.point(row));
            // What covers a row mostly covers the next.
            if last.covers(&scores, point) {
                continue;
            }
            let corner = Corner { scores, point: point() };
            last = cover(&self.tree, &corner).unwrap_or_else(|| {
                passed.push(corner);
                corner
            });
        }
        front_of(passed)
    }

    /// Takes what [`sift`](Self::sift) gave for some chunks. It builds the tree again when enough rows have passed it to
    /// pay for that.
    pub fn add(&mut self, chunks: Vec<Vec<Corner>>, columns: usize) {
        let chunks = Vec::from_iter(chunks.into_iter().filter(|corners| !corners.is_empty()));
        self.newer.extend(
            chunks.into_par_iter().reduce_with(|own, other| front_of([own, other].concat())).unwrap_or_default(),
        );
        if 4 * self.newer.len() > self.tree.len() {
            self.tree = std::mem::take(self).finish().into_iter().map(|corner| (corner, corner.scores)).collect();
            build(&mut self.tree, 0, columns);
        }
    }

    pub fn finish(mut self) -> Vec<Corner> {
        self.newer.extend(self.tree.into_iter().map(|(corner, _)| corner));
        front_of(self.newer)
    }
}

/// The rows that no neighbour in the grid covers. Most rows have one that does, and this finds it far sooner than the
/// tree would, in vector instructions.
fn beside_no_better(grid: &Grid, points: &Points, columns: [&[f64]; 3]) -> impl Iterator<Item = usize> {
    let rows = points.len();
    let mut is_covered = vec![false; rows];
    let steps = grid.crossed().filter(|&axis| grid.axes[axis].len() > 1).map(|axis| grid.steps[axis] as usize);
    // Of equals the first point counts, which only within one run is the first row.
    for step in steps.filter(|&step| step < rows && points.runs().len() == 1) {
        let pairs = rows - step;
        let ([a, b, c], [x, y, z]) = (columns.map(|own| &own[..pairs]), columns.map(|own| &own[step..][..pairs]));
        let verdict = |row: usize| {
            let earlier_covers = (a[row] <= x[row]) & (b[row] <= y[row]) & (c[row] <= z[row]);
            u8::from(earlier_covers) | u8::from((a[row] >= x[row]) & (b[row] >= y[row]) & (c[row] >= z[row])) << 1
        };
        let verdicts: Vec<u8> = (0..pairs).map(verdict).collect();
        is_covered[step..].iter_mut().zip(&verdicts).for_each(|(later, verdict)| *later |= verdict & 1 == 1);
        is_covered.iter_mut().zip(&verdicts).for_each(|(earlier, &verdict)| *earlier |= verdict == 2);
    }
    (0..rows).filter(move |&row| !is_covered[row])
}

/// Arranges `stretch` around its middle in `column`, and gives its least scores.
fn build(stretch: &mut [(Corner, Scores)], column: usize, columns: usize) -> Scores {
    if stretch.is_empty() {
        return [i64::MAX; 3];
    }
    let (below, root, above) = stretch.select_nth_unstable_by_key(stretch.len() / 2, |node| node.0.scores[column]);
    let [below, above] = [below, above].map(|side| build(side, (column + 1) % columns, columns));
    root.1 = std::array::from_fn(|column| root.0.scores[column].min(below[column]).min(above[column]));
    root.1
}

/// A corner in `stretch` that covers `row`.
fn cover(stretch: &[(Corner, Scores)], row: &Corner) -> Option<Corner> {
    let middle = stretch.len() / 2;
    let (root, _) = stretch.get(middle).filter(|(_, least)| is_at_most(least, &row.scores))?;
    if root.covers(&row.scores, || row.point) {
        return Some(*root);
    }
    cover(&stretch[..middle], row).or_else(|| cover(&stretch[middle + 1..], row))
}
