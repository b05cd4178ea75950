//! How often each object was asked for, in classes.

use std::collections::BTreeMap;

use cacheplan_sample::{Lifetime, Object};
use cacheplan_solver_core::internal::Counts;

use super::changes::Versions;

/// Counts up to this have a class each, and each octave above has half as many classes.
const EXACT_COUNTS: u32 = 8;

#[derive(Clone, Copy, Default)]
struct Class {
    objects: f64,
    requests: f64,
    /// The same with those of the hotter objects that they stand for, or without their own surplus.
    stand_for: f64,
    bytes: f64,
}

#[derive(Clone, Default)]
pub struct PopularityClasses {
    /// The least popular first.
    classes: Vec<Class>,
    /// The requests for the objects that were seen to change.
    changing: f64,
    /// The logarithm of an object's changes, summed over those requests.
    log_changes: f64,
    /// The requests, by their objects' [`Lifetime`], and those for objects with none.
    lifetimes: BTreeMap<u16, f64>,
    without_lifetime: f64,
}

fn class_of(requests: u32) -> usize {
    let shift = requests.max(1).ilog2().saturating_sub(EXACT_COUNTS.ilog2() - 1);
    (shift * EXACT_COUNTS / 2 + (requests >> shift)) as usize
}

impl PopularityClasses {
    pub fn count(&mut self, object: &Object, versions: &Versions) {
        let (objects, requests) = (f64::from(object.weight), object.stands_for());
        let (own, bytes) = (objects * f64::from(object.requests), objects * f64::from(object.size));
        self.add(class_of(object.requests), Class { objects, requests: own, stand_for: requests, bytes });
        match object.lifetime {
            _ if object.is_stand_in => {}
            Lifetime::NONE => self.without_lifetime += requests,
            lifetime => *self.lifetimes.entry(lifetime.0).or_default() += requests,
        }
        if versions.changes > 0 {
            self.changing += requests;
            self.log_changes += requests * f64::from(versions.changes).ln();
        }
    }

    fn add(&mut self, index: usize, more: Class) {
        self.classes.resize(self.classes.len().max(index + 1), Class::default());
        let class = &mut self.classes[index];
        class.objects += more.objects;
        class.requests += more.requests;
        class.stand_for += more.stand_for;
        class.bytes += more.bytes;
    }

    /// Adds all but the lifetimes of `other`.
    pub fn merge(&mut self, other: &Self) {
        other.classes.iter().enumerate().for_each(|(index, class)| self.add(index, *class));
        self.changing += other.changing;
        self.log_changes += other.log_changes;
    }

    fn sum(&self, part: fn(&Class) -> f64) -> f64 {
        self.classes.iter().fold(0.0, |sum, class| sum + part(class))
    }

    pub fn objects(&self) -> f64 {
        self.sum(|class| class.objects)
    }

    pub fn bytes(&self) -> f64 {
        self.sum(|class| class.bytes)
    }

    pub fn asked_once(&self) -> f64 {
        self.classes.get(class_of(1)).map_or(0.0, |class| class.objects / self.objects())
    }

    /// The share of the requests that go to objects which changed, and the geometric mean of their changes.
    pub fn changes(&self) -> Option<(f64, f64)> {
        let share = self.changing / self.sum(|class| class.stand_for);
        (self.changing > 0.0).then(|| (share, (self.log_changes / self.changing).exp()))
    }

    /// Each lifetime in seconds, the shortest first, with the share of the requests that are for objects that have it.
    pub fn lifetimes(&self) -> impl Iterator<Item = (f64, f64)> {
        let all = self.without_lifetime + self.lifetimes.values().sum::<f64>();
        self.lifetimes.iter().filter_map(move |(&bits, requests)| Some((Lifetime(bits).seconds()?, requests / all)))
    }

    pub fn counts(&self) -> Counts {
        let column =
            |part: fn(&Class) -> f64| self.classes.iter().rev().filter(|class| class.objects > 0.0).map(part).collect();
        Counts {
            requests: column(|class| class.requests / class.objects),
            objects: column(|class| (class.objects * class.stand_for / class.requests).round().max(1.0)),
            bytes: column(|class| class.bytes),
        }
    }
}
