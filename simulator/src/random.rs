//! Seeded random draws.

use cacheplan_solver_core::Popularity;
use rand::{Rng, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1, Zipf};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Up to this many objects get an alias table, which is quicker than rejection sampling.
const LARGEST_TABLE: u64 = 1_000_000;

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// An independent generator, so that one part's draws do not shift another's.
    pub fn fork(&mut self) -> Self {
        Self::new(self.seed())
    }

    /// The seed of an independent generator.
    pub fn seed(&mut self) -> u64 {
        self.0.random()
    }

    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A number from 0 up to, and not including, `count`.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        if count == 1 { 0 } else { self.0.random_range(0..count as u64) as usize }
    }

    #[inline]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        mean * self.draw::<f64>(&Exp1)
    }

    /// The time to the next event of a Poisson process, which is infinite at a rate of 0.
    #[inline]
    pub fn gap(&mut self, rate: f64) -> f64 {
        if rate > 0.0 { self.draw::<f64>(&Exp1) / rate } else { f64::INFINITY }
    }

    #[inline]
    pub fn draw<T>(&mut self, distribution: &impl Distribution<T>) -> T {
        distribution.sample(&mut self.0)
    }
}

/// Picks positions in proportion to their weights.
pub(crate) struct Lottery(Option<WeightedAliasIndex<f64>>);

impl Lottery {
    /// With no weight at all, it always picks 0.
    pub fn new(weights: Vec<f64>) -> Self {
        Self(WeightedAliasIndex::new(weights).ok())
    }

    #[inline]
    pub fn pick(&self, random: &mut Random) -> usize {
        self.0.as_ref().map_or(0, |table| random.draw(table))
    }
}

/// Objects under a Zipf law, numbered from 0 for the most popular.
pub(crate) struct Catalog {
    ranks: Ranks,
    /// The number after the last object of each update class, and the class's update rate.
    classes: Vec<(u64, f64)>,
}

enum Ranks {
    Table(Lottery),
    Rejection(Zipf<f64>),
}

/// The weight of `object` under an exponent of `zipf`.
pub(crate) fn zipf_weight(object: usize, zipf: f64) -> f64 {
    (object as f64 + 1.0).powf(-zipf)
}

/// The sum of the weights of all objects.
pub(crate) fn total_weight(popularity: &Popularity) -> f64 {
    (0..popularity.objects as usize).rev().map(|object| zipf_weight(object, popularity.zipf)).sum()
}

impl Catalog {
    /// The memory of one for so many `objects`: a chance and an alias for each, if it has a table.
    pub fn bytes(objects: u64) -> f64 {
        if objects > LARGEST_TABLE { 0.0 } else { 12.0 * objects as f64 }
    }

    pub fn new(popularity: &Popularity) -> Self {
        let ranks = match Zipf::new(popularity.objects as f64, popularity.zipf) {
            Ok(zipf) if popularity.objects > LARGEST_TABLE => Ranks::Rejection(zipf),
            _ => Ranks::Table(Lottery::new(
                (0..popularity.objects as usize).map(|object| zipf_weight(object, popularity.zipf)).collect(),
            )),
        };
        Self { ranks, classes: popularity.classes().collect() }
    }

    #[inline]
    pub fn pick(&self, random: &mut Random) -> usize {
        match &self.ranks {
            Ranks::Table(table) => table.pick(random),
            Ranks::Rejection(zipf) => {
                (random.draw(zipf) as usize).clamp(1, self.classes[self.classes.len() - 1].0 as usize) - 1
            }
        }
    }

    pub fn update_rate(&self, object: usize) -> f64 {
        self.classes.iter().find(|class| (object as u64) < class.0).map_or(0.0, |class| class.1)
    }
}
