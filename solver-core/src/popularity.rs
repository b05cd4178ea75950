//! A Zipf law over objects, with the rates at which they change.

use crate::error::Check;
use crate::quadrature::for_each_node;
use crate::{Error, limits};

/// Shares may add up to this much over 1, since decimal fractions round.
const SHARE_SLACK: f64 = 1e-9;

/// How sums over a Zipf law are taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sums {
    /// Gauss–Legendre quadrature in ln(rank): about a hundred terms, within 1e-6.
    #[default]
    Quadrature,
    /// One term for each object, as a check.
    Direct,
}

/// Consecutive ranks whose objects change at the same rate.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct UpdateClass {
    /// The class's share of the objects.
    pub share: f64,
    /// The mean time between changes of one object (1/μ), in seconds.
    pub every: f64,
}

impl UpdateClass {
    /// A class of `share` of the objects, each changing once in `every` seconds on average.
    pub fn new(share: f64, every: f64) -> Self {
        Self { share, every }
    }
}

/// Objects ranked by popularity: rank i gets a share of the requests in proportion to i^−`zipf`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Popularity {
    /// The number of objects (n).
    pub objects: u64,
    /// The Zipf exponent (α).
    pub zipf: f64,
    /// The update classes, from the most popular down. Later ranks never change.
    pub updates: Vec<UpdateClass>,
}

impl Default for Popularity {
    fn default() -> Self {
        Self::new(100_000, 0.8)
    }
}

impl Popularity {
    /// A Zipf law over objects that never change.
    pub fn new(objects: u64, zipf: f64) -> Self {
        Self { objects, zipf, updates: Vec::new() }
    }

    /// The last rank of each update class with its update rate μ, then the same for the objects
    /// that never change. A class may be empty.
    pub fn classes(&self) -> impl Iterator<Item = (u64, f64)> + '_ {
        let changing = self.updates.iter().scan(0.0, |shares, class| {
            *shares += class.share;
            let last = (*shares * self.objects as f64).round_ties_even() as u64;
            Some((last.min(self.objects), 1.0 / class.every))
        });
        changing.chain([(self.objects, 0.0)])
    }

    pub(crate) fn validate(&self, check: &Check) -> Result<(), Error> {
        check.count("objects", self.objects, 1, limits::OBJECTS)?;
        check.non_negative("zipf", self.zipf)?;
        check.count("zipf", self.zipf, 0.0, limits::ZIPF)?;
        check.that(
            self.updates.len() <= limits::UPDATE_CLASSES,
            "updates",
            format_args!("has more than the limit of {} classes", limits::UPDATE_CLASSES),
        )?;
        for (index, class) in self.updates.iter().enumerate() {
            let check = check.child(format_args!("updates.{index}"));
            check.share("share", class.share)?;
            check.positive("every", class.every)?;
        }
        let total: f64 = self.updates.iter().map(|class| class.share).sum();
        check.that(total <= 1.0 + SHARE_SLACK, "updates", format_args!("has shares that add up to {total:.4}, above 1"))
    }

    pub(crate) fn validate_unchanging(&self, check: &Check) -> Result<(), Error> {
        check.that(self.updates.is_empty(), "updates", "does not apply to this model, whose objects never change")?;
        self.validate(check)
    }

    /// Prepares the sums; `check` names the table if the law is too large to sum directly.
    pub(crate) fn ranking(&self, sums: Sums, check: &Check) -> Result<Ranking, Error> {
        self.fine_ranking(sums, 1.0, check)
    }

    /// [`ranking`](Self::ranking) with `fineness` times the terms, for a summand that has a sharp edge in rank.
    pub(crate) fn fine_ranking(&self, sums: Sums, fineness: f64, check: &Check) -> Result<Ranking, Error> {
        if sums == Sums::Direct {
            check.count("objects", self.objects, 1, limits::DIRECT_OBJECTS)?;
        }
        Ok(Ranking::with_fineness(self, sums, fineness))
    }
}

/// One term of a sum over objects.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// The number of objects that the term stands for. Quadrature makes a few negative.
    pub weight: f64,
    /// The share of the requests that one of them gets (p).
    pub probability: f64,
    /// The rate at which one of them changes (μ).
    pub update_rate: f64,
}

/// A [`Popularity`] made ready for summing.
#[derive(Clone, Debug)]
pub struct Ranking {
    /// The number of objects.
    pub objects: u64,
    /// The Zipf exponent.
    pub zipf: f64,
    /// The share of the requests that the first rank gets.
    pub top_probability: f64,
    /// The terms of a sum over all objects.
    pub terms: Vec<Term>,
    classes: Vec<(u64, f64)>,
    sums: Sums,
    fineness: f64,
}

impl Ranking {
    /// Prepares a valid `popularity`.
    pub fn new(popularity: &Popularity, sums: Sums) -> Self {
        Self::with_fineness(popularity, sums, 1.0)
    }

    fn with_fineness(popularity: &Popularity, sums: Sums, fineness: f64) -> Self {
        let Popularity { objects, zipf, .. } = *popularity;
        let classes = popularity.classes().collect();
        let mut ranking = Self { objects, zipf, top_probability: 1.0, terms: Vec::new(), classes, sums, fineness };
        let mut terms = Vec::new();
        ranking.for_each_term(1, objects, |term| terms.push(term));
        let total: f64 = terms.iter().map(|term| term.weight * term.probability).sum();
        terms.iter_mut().for_each(|term| term.probability /= total);
        ranking.top_probability = 1.0 / total;
        ranking.terms = terms;
        ranking
    }

    /// The share of the requests that `rank` gets.
    pub fn probability(&self, rank: f64) -> f64 {
        self.top_probability * rank.powf(-self.zipf)
    }

    /// The share of the requests that ranks `first..=last` get.
    pub fn share_of(&self, first: u64, last: u64) -> f64 {
        let mut share = 0.0;
        self.for_each_term(first, last, |term| share += term.weight * term.probability);
        share
    }

    /// The non-empty parts of `first..=last` in each update class: first rank, last rank, update rate.
    pub fn pieces(&self, mut first: u64, last: u64) -> impl Iterator<Item = (u64, u64, f64)> + '_ {
        self.classes.iter().filter_map(move |&(class_end, update_rate)| {
            let end = class_end.min(last);
            (first <= end).then(|| (std::mem::replace(&mut first, end + 1), end, update_rate))
        })
    }

    /// Visits the terms of a sum over ranks `first..=last`.
    pub fn for_each_term(&self, first: u64, last: u64, mut visit: impl FnMut(Term)) {
        for (first, last, update_rate) in self.pieces(first, last) {
            let mut node = |rank, weight| visit(Term { weight, probability: self.probability(rank), update_rate });
            match self.sums {
                Sums::Quadrature => for_each_node(first, last, self.zipf.max(1.0) * self.fineness, node),
                Sums::Direct => (first..=last).for_each(|rank| node(rank as f64, 1.0)),
            }
        }
    }

    /// How many objects get at least `probability` of the requests each.
    pub fn objects_above(&self, probability: f64) -> u64 {
        if probability > self.top_probability {
            return 0;
        }
        if self.zipf == 0.0 {
            return self.objects;
        }
        ((self.top_probability / probability).powf(1.0 / self.zipf) as u64).min(self.objects)
    }
}
