//! A hit ratio that no policy can pass, even one that knows the future.
//!
//! A hit needs its object held since the request before, which costs its size times that time. A
//! cache has only its size times the log's length to spend, and at best buys the cheapest hits. This
//! is the bound PFOO-L of Daniel Berger, Nathan Beckmann and Mor Harchol-Balter, "Practical Bounds on
//! Optimal Caching with Variable Object Sizes", SIGMETRICS 2018.

use super::Miniatures;

/// The bits of a cost that are left after this shift make 64 classes an octave.
const SHIFT: u32 = 17;

#[derive(Clone, Copy, Default)]
struct Class {
    hits: f64,
    /// Of all its hits.
    cost: f64,
}

pub(super) struct Hindsight {
    /// The possible hits, by the cost of one.
    classes: Vec<Class>,
    /// The time of the whole log. Any clock gives a true bound, and this one counts the requests that are kept.
    length: f64,
    requests: f64,
    firsts: f64,
}

impl Hindsight {
    pub fn new(Miniatures { trace, totals, firsts, .. }: &Miniatures<'_>) -> Self {
        let mut classes = vec![Class::default(); 1 << (31 - SHIFT)];
        let mut last = vec![(0_u32, 0_f32); trace.objects.len()];
        for (now, visit) in (0..).zip(&trace.visits) {
            let (then, size) = std::mem::replace(&mut last[visit.object as usize], (now, visit.size));
            if visit.count > 1 {
                let (cost, weight) = (size * (now - then) as f32, trace.objects[visit.object as usize].weight);
                let class = &mut classes[(cost.to_bits() >> SHIFT) as usize];
                class.hits += f64::from(weight);
                class.cost += f64::from(weight) * f64::from(cost);
            }
        }
        let [requests, firsts] = [totals, firsts].map(|sites| sites.iter().map(|it| it.requests).sum());
        Self { classes, length: trace.visits.len() as f64, requests, firsts }
    }

    /// The bound for a cache of `size` bytes.
    pub fn hit_ratio(&self, size: f64) -> f64 {
        let (mut left, mut misses) = (size * self.length, self.firsts);
        for (bits, class) in (0_u32..).zip(&self.classes) {
            if class.cost > left {
                let least_cost = f64::from(f32::from_bits(bits << SHIFT));
                misses += (class.hits - left / least_cost).max(0.0);
            }
            left = (left - class.cost).max(0.0);
        }
        if self.requests > 0.0 { (1.0 - misses / self.requests).max(0.0) } else { 0.0 }
    }
}
