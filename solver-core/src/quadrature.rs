//! Sums of smooth functions over a range of ranks, from a few dozen terms.

/// Ranks up to this one are summed one by one: the integrand is too steep there.
const HEAD: u64 = 24;
/// A range this short is cheaper to sum than to integrate.
const SHORT_RANGE: u64 = 12;
/// Past this rank the Euler–Maclaurin correction is below 1e-8 of the sum.
const LAST_CORRECTED_RANK: u64 = 4096;
/// A panel's width in ln(rank), for exponents up to 1.
const PANEL_WIDTH: f64 = 2.0;

/// The positive half of the 8-point Gauss–Legendre rule on [−1, 1]: abscissa and weight.
const GAUSS_LEGENDRE: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_47),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_26),
];

/// Calls `visit(rank, weight)` so that Σ weight·f(rank) approximates f(first) + … + f(last),
/// for an f that is a smooth function of rank^−`zipf`.
///
/// The sum is the integral from first − ½ to last + ½, by Gauss–Legendre panels in ln(rank), plus
/// the Euler–Maclaurin term (f′(first − ½) − f′(last + ½))/24 by central differences. Those are
/// the nodes with negative weights, and two of them lie one rank outside the range.
pub fn for_each_node(first: u64, last: u64, zipf: f64, mut visit: impl FnMut(f64, f64)) {
    // A steeper law changes as much from rank to rank further out.
    let head = (HEAD as f64 * zipf.max(1.0)) as u64;
    let mut start = first.max(head + 1);
    if last < start + SHORT_RANGE {
        start = last + 1;
    }
    (first..start).for_each(|rank| visit(rank as f64, 1.0));
    if start > last {
        return;
    }

    let from = (start as f64 - 0.5).ln();
    let width = ((last - start + 1) as f64 / (start as f64 - 0.5)).ln_1p();
    let panels = (width * zipf.max(1.0) / PANEL_WIDTH).ceil();
    let half = 0.5 * width / panels;
    for panel in 0..panels as u32 {
        let centre = from + f64::from(2 * panel + 1) * half;
        for (abscissa, weight) in GAUSS_LEGENDRE {
            for rank in [(centre - half * abscissa).exp(), (centre + half * abscissa).exp()] {
                visit(rank, weight * half * rank);
            }
        }
    }
    for (inside, outside) in [(start, start - 1), (last, last + 1)] {
        if inside <= LAST_CORRECTED_RANK {
            visit(inside as f64, 1.0 / 24.0);
            visit(outside as f64, -1.0 / 24.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_direct_sums_of_lru_terms() {
        for zipf in [0.0, 0.6, 1.0, 1.4, 3.0] {
            for (first, last) in [(1, 5), (1, 37), (1, 300_000), (150, 451), (5000, 90_000)] {
                for scale in [1.0, 1e3, 1e6] {
                    let term = |rank: f64| -(-scale * rank.powf(-zipf)).exp_m1();
                    let direct: f64 = (first..=last).map(|rank| term(rank as f64)).sum();
                    let mut sum = 0.0;
                    for_each_node(first, last, zipf, |rank, weight| sum += weight * term(rank));
                    assert!((sum / direct - 1.0).abs() < 3e-7, "{zipf} {first}..{last} {scale}: {sum} {direct}");
                }
            }
        }
    }

    #[test]
    fn cost_grows_with_the_logarithm_of_the_range() {
        let mut nodes = 0;
        for_each_node(1, 1_000_000_000, 0.9, |_, _| nodes += 1);
        assert!(nodes < 110, "{nodes}");
    }
}
