//! Sums over the ranks of a Zipf law.
//!
//! A sum runs from one count of objects to another, and either may be a fraction: from 0 to 2.5 is
//! the first two ranks and half of the third. A rank's *popularity* is rank^−zipf, not normalised.

use std::collections::HashMap;
use std::ops::Range;

use fearless_simd::Simd;

use super::direct::Table;
use super::lanes::{Mask, Real, vectorized};
use super::math::{exp, ln};
use super::point::Point;
use super::quadrature::{TermList, power_sum};
use crate::layout::{CLASS, CLASS_END, CLASS_UPDATE_RATE, LAW, LAW_CLASSES, LAW_FINENESS, LAW_OBJECTS, LAW_ZIPF};

/// Steeper laws, and less popular last ranks, are beyond this rule and beyond f32.
const STEEPEST: f32 = 4.0;
const LEAST_POPULARITY: f32 = 1e-22;

/// Up to four sums taken together.
pub(crate) type Totals<S> = [Real<S>; 4];

/// Adds some terms to the totals, in their order.
pub(crate) type Summand<'a, S> = &'a dyn Fn(&Terms<'_, S>, &mut Totals<S>);

pub(crate) struct Terms<'a, S: Simd> {
    pub weights: &'a [Real<S>],
    pub popularities: &'a [Real<S>],
    pub update_rates: &'a [Real<S>],
}

/// A [`Summand`] from what one object adds. `$weight` scales the values of `$body`, and starts as
/// the number of objects that a term stands for.
macro_rules! summand {
    ($simd:expr, |$popularity:ident, $update_rate:pat_param| $weight:ident * $body:expr) => {
        &|terms: &$crate::kernels::zipf::Terms<'_, S>, totals: &mut $crate::kernels::zipf::Totals<S>| {
            $crate::kernels::lanes::vectorized!($simd, {
                let mut sums = *totals;
                let objects = terms.popularities.iter().zip(terms.update_rates);
                for (&weight, (&$popularity, &$update_rate)) in terms.weights.iter().zip(objects) {
                    let weight = $crate::kernels::zipf::$weight(weight, $popularity);
                    let values = $body;
                    for index in 0..values.len() {
                        sums[index] = weight.mul_add(values[index], sums[index]);
                    }
                }
                *totals = sums;
            })
        }
    };
}
pub(crate) use summand;

/// Counts each object once.
#[inline(always)]
pub(crate) fn per_object<S: Simd>(objects: Real<S>, _popularity: Real<S>) -> Real<S> {
    objects
}

/// Counts each object by its popularity.
#[inline(always)]
pub(crate) fn per_request<S: Simd>(objects: Real<S>, popularity: Real<S>) -> Real<S> {
    objects * popularity
}

/// Consecutive ranks whose objects change at the same rate.
#[derive(Clone)]
pub(crate) struct Class<S: Simd> {
    pub end: Real<S>,
    pub update_rate: Real<S>,
    terms: Range<usize>,
}

/// A Zipf law made ready for summing. Its terms are kept until an axis moves it.
pub(crate) struct Law<S: Simd> {
    address: usize,
    pub objects: Real<S>,
    pub zipf: Real<S>,
    fineness: Real<S>,
    /// The share of the requests that the first rank gets.
    pub top_probability: Real<S>,
    /// The popularity of the last rank.
    pub least_popularity: Real<S>,
    pub classes: Vec<Class<S>>,
    /// Counts its changes.
    pub revision: usize,
    /// Whether a [total](Self::total) is only a first guess, for which quadrature will do.
    pub is_estimating: bool,
    whole: TermList<S>,
    part: TermList<S>,
    direct: Option<Table<S>>,
}

impl<S: Simd> Law<S> {
    /// The distinct laws at `addresses`, and the position of each address among them.
    pub fn distinct(point: &Point<'_, S>, addresses: impl Iterator<Item = usize>) -> (Vec<Self>, Vec<usize>) {
        let (mut known, mut firsts) = (HashMap::new(), Vec::new());
        let position = |address: usize| {
            let words = &point.program.words[address..][..LAW + CLASS * point.word(address + LAW_CLASSES)];
            *known.entry(words).or_insert_with(|| {
                firsts.push(address);
                firsts.len() - 1
            })
        };
        let positions = addresses.map(position).collect();
        (firsts.iter().map(|&address| Self::new(point, address, firsts.len())).collect(), positions)
    }

    /// The law at `address`, which is one of `laws`.
    pub fn new(point: &Point<'_, S>, address: usize, laws: usize) -> Self {
        let zero = point.constant(0.0);
        Self {
            address,
            objects: zero,
            zipf: zero,
            fineness: zero,
            top_probability: zero,
            least_popularity: zero,
            classes: vec![Class { end: zero, update_rate: zero, terms: 0..0 }; point.word(address + LAW_CLASSES)],
            revision: 0,
            is_estimating: false,
            whole: TermList::new(),
            part: TermList::new(),
            direct: point.is_direct().then(|| Table::new(laws)),
        }
    }

    /// Reads the law of the points now in the lanes. Gives the lanes where it is too extreme.
    pub fn prepare(&mut self, point: &Point<'_, S>) -> Mask<S> {
        vectorized!(point.simd, {
            let (objects, zipf) = (point.value(self.address + LAW_OBJECTS), point.value(self.address + LAW_ZIPF));
            let fineness = point.value(self.address + LAW_FINENESS);
            let mut is_same = objects.eq(self.objects) & zipf.eq(self.zipf) & fineness.eq(self.fineness);
            (self.objects, self.zipf, self.fineness) = (objects, zipf, fineness);
            for (index, class) in self.classes.iter_mut().enumerate() {
                let record = self.address + LAW + CLASS * index;
                let (end, update_rate) = (point.value(record + CLASS_END), point.value(record + CLASS_UPDATE_RATE));
                is_same = is_same & end.eq(class.end) & update_rate.eq(class.update_rate);
                (class.end, class.update_rate) = (end, update_rate);
            }
            if !is_same.all() {
                self.revision += 1;
                self.make_terms();
                self.top_probability = 1.0 / self.popularity(point.constant(0.0), objects);
                self.least_popularity = exp(-zipf * ln(objects));
            }
            zipf.gt(STEEPEST) | self.least_popularity.lt(LEAST_POPULARITY)
        })
    }

    #[inline(always)]
    fn make_terms(&mut self) {
        if let Some(table) = &mut self.direct {
            table.prepare(self.zipf, self.objects);
        }
        self.whole.clear();
        let mut start = self.zipf.constant(0.0);
        for class in &mut self.classes {
            let first_term = self.whole.len();
            self.whole.add_piece([self.zipf, self.fineness], start, class.end, class.update_rate);
            (start, class.terms) = (class.end, first_term..self.whole.len());
        }
    }

    /// The popularity of the objects from `start` to `end`.
    #[inline(always)]
    pub fn popularity(&mut self, start: Real<S>, end: Real<S>) -> Real<S> {
        let Some(table) = &mut self.direct else { return power_sum(self.zipf, start, end) };
        let simd = start.simd();
        table.popularity(start, end).unwrap_or_else(|| {
            table.sum(&self.classes, start, end, summand!(simd, |popularity, _| per_object * [popularity]))[0]
        })
    }

    /// The sum over all objects.
    #[inline(always)]
    pub fn total(&mut self, summand: Summand<'_, S>) -> Totals<S> {
        let mut totals = [self.zipf.constant(0.0); 4];
        match &mut self.direct {
            Some(table) if !self.is_estimating => return table.sum(&self.classes, totals[0], self.objects, summand),
            _ => summand(&self.whole.terms(0..self.whole.len()), &mut totals),
        }
        totals
    }

    /// The sum over the top `objects`. `through` has the sums up to the end of the first few classes,
    /// and gains any that are needed. Its owner clears it when the law or the summand changes.
    pub fn top_sum(&mut self, objects: Real<S>, summand: Summand<'_, S>, through: &mut Vec<Totals<S>>) -> Totals<S> {
        vectorized!(objects.simd(), {
            let zero = objects.constant(0.0);
            // Each lane takes its whole classes, then a part of the next.
            let (mut totals, mut start, mut update_rate) = ([zero; 4], zero, self.classes[0].update_rate);
            for (index, class) in self.classes.iter().enumerate() {
                let is_whole = objects.ge(class.end);
                if !is_whole.any() {
                    break;
                }
                if index == through.len() {
                    through.push(through.last().copied().unwrap_or([zero; 4]));
                    match &mut self.direct {
                        Some(table) => table.add(start, class.end, class.update_rate, summand, &mut through[index]),
                        None => summand(&self.whole.terms(class.terms.clone()), &mut through[index]),
                    }
                }
                for (total, sum) in totals.iter_mut().zip(&through[index]) {
                    *total = is_whole.pick(*sum, *total);
                }
                start = is_whole.pick(class.end, start);
                update_rate = is_whole.pick(self.classes.get(index + 1).unwrap_or(class).update_rate, update_rate);
            }
            if let Some(table) = &mut self.direct {
                table.add(start, objects, update_rate, summand, &mut totals);
                return totals;
            }
            self.part.clear();
            self.part.add_piece([self.zipf, self.fineness], start, objects, update_rate);
            summand(&self.part.terms(0..self.part.len()), &mut totals);
            totals
        })
    }
}
