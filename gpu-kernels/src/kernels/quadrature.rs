//! The few dozen terms that stand for a range of ranks: a head summed one by one, then Gauss–Legendre
//! panels in ln(rank) with the Euler–Maclaurin correction.

use std::ops::Range;
use std::sync::LazyLock;

use fearless_simd::Simd;

use super::lanes::{Real, vectorized};
use super::math::{exp, ln, ln_1p, mean_decay_and_rise};
use super::zipf::Terms;

/// Ranks up to this one are summed one by one. Like the next two, it is scaled by a law's fineness.
const HEAD: f32 = 16.0;
/// Past this rank the Euler–Maclaurin correction is lost in f32.
const LAST_CORRECTED_RANK: f32 = 256.0;
/// A panel's width in ln(rank), for exponents up to 1.
const PANEL_WIDTH: f32 = 1.5;
/// The 5-point Gauss–Legendre rule on [−½, ½]: two abscissas that stand on either side of zero, and
/// the weights of the five nodes in the order of [`at_nodes`].
const ABSCISSAS: [f32; 2] = [0.269_234_66, 0.453_089_92];
const WEIGHTS: [f32; 5] = [0.284_444_45, 0.239_314_33, 0.239_314_33, 0.118_463_44, 0.118_463_44];

/// ln(rank), for the head of the finest law.
static LOG_RANKS: LazyLock<[f32; 128]> = LazyLock::new(|| std::array::from_fn(|before| (before as f32).ln_1p()));

/// Visits the ranks from `start` to `end` objects that lie in a head of `head`, as the share of each
/// that is inside, and its logarithm.
#[inline(always)]
fn for_each_in_head<S: Simd>(head: Real<S>, start: Real<S>, end: Real<S>, mut visit: impl FnMut(Real<S>, f32)) {
    let head_end = start.lt(end.min(head)).pick(end.min(head), 0.0);
    let mut rank = 0;
    while head_end.gt(rank as f32).any() {
        visit((head_end.min(rank as f32 + 1.0) - start.max(rank as f32)).max(0.0), LOG_RANKS[rank]);
        rank += 1;
    }
}

/// What a sum that stops at `edge` objects adds to the integral, for each unit of slope there:
/// Euler–Maclaurin's term, and one for a part of an object.
#[inline(always)]
fn edge_weight<S: Simd>(edge: Real<S>) -> Real<S> {
    let part = edge - edge.floor();
    0.5 * part * (1.0 - part) - 1.0 / 24.0
}

/// The sum of rank^−`zipf` from `start` to `end` objects, whose integral needs no quadrature.
pub(super) fn power_sum<S: Simd>(zipf: Real<S>, start: Real<S>, end: Real<S>) -> Real<S> {
    vectorized!(zipf.simd(), {
        let mut head = zipf.constant(0.0);
        for_each_in_head(
            zipf.constant(HEAD),
            start,
            end,
            #[inline(always)]
            |weight, log_rank| head += weight * exp(zipf * -log_rank),
        );
        let start = start.max(HEAD);
        let end = end.max(start);
        let (first, last) = (start + 0.5, end + 0.5);
        let width = ln_1p((end - start) / first);
        let (at_first, at_last) = (exp(-zipf * ln(first)), exp(-zipf * ln(last)));
        let integral =
            (first * at_first).max(last * at_last) * width * mean_decay_and_rise((1.0 - zipf).abs() * width).0;
        head + integral + zipf * (edge_weight(start) * at_first / first - edge_weight(end) * at_last / last)
    })
}

/// An exponential at the nodes of a panel, given its value at the centre and how far its logarithm
/// moves across the panel. That is at most 1.5, so short series for cosh and sinh do.
#[inline(always)]
fn at_nodes<S: Simd>(centre: Real<S>, across: Real<S>) -> [Real<S>; 5] {
    let mut values = [centre; 5];
    for (pair, abscissa) in ABSCISSAS.into_iter().enumerate() {
        let offset = across * abscissa;
        let square = offset * offset;
        let even = square
            .mul_add(1.0 / 40320.0, 1.0 / 720.0)
            .mul_add(square, 1.0 / 24.0)
            .mul_add(square, 0.5)
            .mul_add(square, 1.0);
        let odd = square.mul_add(1.0 / 5040.0, 1.0 / 120.0).mul_add(square, 1.0 / 6.0).mul_add(square, 1.0) * offset;
        (values[1 + 2 * pair], values[2 + 2 * pair]) = (centre * (even - odd), centre * (even + odd));
    }
    values
}

pub(super) struct TermList<S: Simd> {
    weights: Vec<Real<S>>,
    popularities: Vec<Real<S>>,
    update_rates: Vec<Real<S>>,
}

impl<S: Simd> TermList<S> {
    pub fn new() -> Self {
        Self { weights: Vec::new(), popularities: Vec::new(), update_rates: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn clear(&mut self) {
        self.weights.clear();
        self.popularities.clear();
        self.update_rates.clear();
    }

    #[inline(always)]
    pub fn terms(&self, range: Range<usize>) -> Terms<'_, S> {
        Terms {
            weights: &self.weights[range.clone()],
            popularities: &self.popularities[range.clone()],
            update_rates: &self.update_rates[range],
        }
    }

    #[inline(always)]
    fn push<const COUNT: usize>(
        &mut self,
        weights: [Real<S>; COUNT],
        popularities: [Real<S>; COUNT],
        update_rate: Real<S>,
    ) {
        self.weights.extend_from_slice(&weights);
        self.popularities.extend_from_slice(&popularities);
        self.update_rates.extend_from_slice(&[update_rate; COUNT]);
    }

    /// Appends the terms from `start` to `end` objects. A lane that needs fewer gets weights of zero.
    pub fn add_piece(&mut self, [zipf, fineness]: [Real<S>; 2], start: Real<S>, end: Real<S>, update_rate: Real<S>) {
        vectorized!(zipf.simd(), {
            for_each_in_head(
                HEAD * fineness,
                start,
                end,
                #[inline(always)]
                |weight, log_rank| self.push([weight], [exp(zipf * -log_rank)], update_rate),
            );
            let start = start.max(HEAD * fineness);
            let has_rest = end.gt(start);
            if !has_rest.any() {
                return;
            }
            let (first_rank, log_first) = (start + 0.5, ln(start + 0.5));
            let width = ln_1p((end - start).max(0.0) / first_rank);
            let panels = (width * (zipf.max(1.0) * fineness * (1.0 / PANEL_WIDTH))).ceil().max(1.0);
            let (panel_width, mut panel) = (width / panels, 0.0);
            while panels.gt(panel).any() {
                let scale = panels.gt(panel).pick(panel_width * first_rank, 0.0);
                let centre = ((panels - 1.0).min(panel) + 0.5) * panel_width;
                let mut weights = at_nodes(scale * exp(centre), panel_width);
                for (weight, factor) in weights.iter_mut().zip(WEIGHTS) {
                    *weight = *weight * factor;
                }
                let popularities = at_nodes(exp(-zipf * (log_first + centre)), -zipf * panel_width);
                self.push(weights, popularities, update_rate);
                panel += 1.0;
            }
            // The slope at each end is a central difference.
            for (edge, sign) in [(start, -1.0), (end.max(start), 1.0)] {
                let is_corrected = has_rest & edge.le(LAST_CORRECTED_RANK * fineness);
                if is_corrected.any() {
                    let weight = is_corrected.pick(sign * edge_weight(edge), 0.0);
                    self.push([weight, -weight], [exp(-zipf * ln(edge + 1.0)), exp(-zipf * ln(edge))], update_rate);
                }
            }
        })
    }
}
