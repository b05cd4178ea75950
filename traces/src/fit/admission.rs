//! LRU caches that store an object only after some requests for it, from the gaps between requests.
//!
//! A cache forgets an object, stored or only counted, that goes unrequested for its characteristic time T (Che,
//! Tung and Wang, "Hierarchical Web caching systems: modeling, design and experimental results", IEEE JSAC 20, 2002).
//! So when request k stores it, a request hits if the object's last k gaps were all within T, and the object
//! takes room during a gap if the k − 1 before were.

use cacheplan_solver_core::internal::{Admission, Admitted, ROOM_FACTOR};

use super::knots::{Tolerance, choose, rounded};
use crate::measure::{CoarseHistogram, monotone};

/// `admit_after` is measured from 2 to one more than this.
pub const RULES: usize = 3;
const MOST_KNOTS: usize = 24;

/// The bins of the longest of an object's last gap, last two gaps, and so on.
#[derive(Clone, Copy)]
#[repr(align(4))]
pub struct LongestGaps([u8; RULES]);

impl LongestGaps {
    /// The bin of a gap that began before the log did.
    const ENDLESS: u8 = u8::MAX;
    pub const NONE: Self = Self([Self::ENDLESS; RULES]);

    /// Those after one more `gap`, which means nothing if the request `is_first`.
    #[inline(always)]
    pub fn after(self, gap: f32, is_first: bool) -> Self {
        let bin = std::hint::select_unpredictable(is_first, Self::ENDLESS, CoarseHistogram::bin_of(gap) as u8);
        Self(std::array::from_fn(|rule| if rule == 0 { bin } else { bin.max(self.0[rule - 1]) }))
    }
}

/// What changes when the characteristic time reaches a bin.
#[derive(Clone, Copy, Default)]
struct Change {
    hits: f64,
    hit_bytes: f64,
    /// Bytes times the gaps for which they are held throughout.
    held: f64,
    /// Bytes that are held for the characteristic time and then evicted.
    evicted: f64,
    /// Repeated requests that come before the object is stored, by their gap.
    early: f64,
}

impl Change {
    fn add(&mut self, other: &Self) {
        self.hits += other.hits;
        self.hit_bytes += other.hit_bytes;
        self.held += other.held;
        self.evicted += other.evicted;
        self.early += other.early;
    }
}

/// For each bin of the characteristic time, the change under each rule.
#[derive(Clone, Default)]
pub struct AdmissionGaps(Vec<[Change; RULES]>);

impl AdmissionGaps {
    /// Counts a `gap` that followed the gaps `before`, of an object of `bytes`. The request that ended it
    /// stands for so many requests and bytes.
    #[inline]
    pub fn count(&mut self, before: LongestGaps, gap: f32, bytes: f64, [hits, hit_bytes]: [f64; 2]) {
        let bin = CoarseHistogram::bin_of(gap);
        if bin >= self.0.len() {
            self.0.resize(bin + 1, Default::default());
        }
        for (rule, longest) in before.0.into_iter().enumerate() {
            if longest == LongestGaps::ENDLESS {
                self.0[bin][rule].early += hits;
                continue;
            }
            let (stored_from, hit_from) = (usize::from(longest), bin.max(usize::from(longest)));
            if hit_from >= self.0.len() {
                self.0.resize(hit_from + 1, Default::default());
            }
            self.0[stored_from][rule].evicted += bytes;
            self.0[hit_from][rule].add(&Change {
                hits,
                hit_bytes,
                held: bytes * f64::from(gap),
                evicted: -bytes,
                early: 0.0,
            });
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), Default::default());
        self.0.iter_mut().flatten().zip(other.0.iter().flatten()).for_each(|(own, more)| own.add(more));
    }

    /// The changes under `rule` up to each of so many `windows`, of which the last takes all the rest.
    fn sums(&self, rule: usize, windows: usize) -> impl Iterator<Item = Change> {
        (0..windows).scan(Change::default(), move |sum, bin| {
            let bins = if bin + 1 == windows { usize::MAX } else { 1 };
            self.0.iter().skip(bin).take(bins).for_each(|changes| sum.add(&changes[rule]));
            Some(*sum)
        })
    }

    /// The columns under `rule` along [`windows`], at one of so many `nodes` of a site with so many `requests`.
    /// `miss_ratios` turns the hits and their bytes into ratios.
    pub fn columns(
        &self,
        rule: usize,
        requests: f64,
        nodes: f64,
        miss_ratios: impl Fn([f64; 2]) -> [f64; 2],
    ) -> Admitted {
        let (windows, mut columns) = (windows(requests), Admitted::default());
        for (sum, window) in self.sums(rule, windows.len()).zip(&windows) {
            let [misses, byte_misses] = miss_ratios([sum.hits, sum.hit_bytes]);
            columns.bytes.push(ROOM_FACTOR * (sum.held + window * sum.evicted.max(0.0)) / (requests * nodes));
            columns.misses.push(misses);
            columns.byte_misses.push(byte_misses);
        }
        Admitted { bytes: monotone(columns.bytes, f64::max), ..columns }
    }
}

/// The upper edges of the bins within a log of so many `requests`, and then its length.
fn windows(requests: f64) -> Vec<f64> {
    let edges = (0..).map(CoarseHistogram::upper_edge).take_while(|&edge| edge < 0.99 * requests);
    edges.chain([requests]).collect()
}

/// The saved form of the columns under `rule`, with the knots that they need. `whole` has the site's gaps.
pub fn admission(
    rule: usize,
    requests: f64,
    whole: &AdmissionGaps,
    mut bands: Vec<Admitted>,
    mut thinned: Vec<Admitted>,
) -> Admission {
    let windows = windows(requests);
    let tolerances = bands.iter().chain(&thinned).flat_map(|columns| {
        [
            Tolerance { xs: &windows, ys: &columns.bytes, absolute: 1e3, relative: 0.05 },
            Tolerance { xs: &columns.bytes, ys: &columns.misses, absolute: 2e-3, relative: 2e-3 },
        ]
    });
    let kept = choose(windows.len(), &tolerances.collect::<Vec<_>>(), MOST_KNOTS);
    let thin = |column: &[f64], digits| kept.iter().map(|&knot| rounded(column[knot], digits)).collect();
    for Admitted { bytes, misses, byte_misses } in bands.iter_mut().chain(&mut thinned) {
        [bytes, misses, byte_misses].into_iter().for_each(|column| *column = thin(column, 3));
    }
    let early: Vec<f64> = whole.sums(rule, windows.len()).map(|sum| sum.early).collect();
    let all_early = early[early.len() - 1];
    let early_gaps: Vec<f64> =
        early.iter().map(|early| if all_early > 0.0 { early / all_early } else { 1.0 }).collect();
    Admission { after: rule as u32 + 2, windows: thin(&windows, 4), early_gaps: thin(&early_gaps, 2), bands, thinned }
}
