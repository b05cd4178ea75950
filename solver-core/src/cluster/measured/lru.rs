//! The LRU curves of one node: the measured ones, carried to its thinning and its size limit.

use std::convert::identity;
use std::iter::once;

use super::bytes::byte_hits_by_hits;
use super::curve::{Place, mix, never_rising, share};
use super::{Counts, Measured};

/// The columns of a [`Layer`] that are measured.
pub(super) struct Columns {
    pub bytes: Vec<f64>,
    pub misses: Vec<f64>,
    pub shared_misses: Vec<f64>,
    pub byte_misses: Vec<f64>,
}

/// A cache that admits objects up to some size. Each column has one entry for each window.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    /// The bytes held at the node, overhead included. They start at 0 and never fall.
    pub bytes: Vec<f64>,
    /// The miss ratio when the site has the cache to itself. It starts at 1 and never rises.
    pub misses: Vec<f64>,
    /// The same beside the other sites of its log.
    pub shared_misses: Vec<f64>,
    /// As `misses`, for the requested bytes.
    pub byte_misses: Vec<f64>,
    /// As `shared_misses`, for the requested bytes.
    pub shared_byte_misses: Vec<f64>,
}

impl Layer {
    pub(super) fn new(Columns { bytes, misses, shared_misses, byte_misses }: Columns) -> Self {
        let shared_byte_misses = if shared_misses == misses {
            byte_misses.clone()
        } else {
            let byte_hits = byte_hits_by_hits(&misses, &byte_misses);
            let shared = shared_misses[1..].iter().map(|misses| 1.0 - byte_hits.at(1.0 - misses));
            [1.0].into_iter().chain(shared).collect()
        };
        Self { bytes, misses, shared_misses, byte_misses, shared_byte_misses }
    }

    /// The cache that stores nothing.
    pub(super) fn empty(knots: usize) -> Self {
        let all = || vec![1.0; knots];
        Self::new(Columns { bytes: vec![0.0; knots], misses: all(), shared_misses: all(), byte_misses: all() })
    }

    /// The bytes held, and then the miss ratios.
    pub(super) fn columns_mut(&mut self) -> [&mut Vec<f64>; 5] {
        let Self { bytes, misses, shared_misses, byte_misses, shared_byte_misses } = self;
        [bytes, misses, shared_misses, byte_misses, shared_byte_misses]
    }
}

/// `column` with the value for an empty window in front.
pub(super) fn starting_at(start: f64, column: &[f64]) -> Vec<f64> {
    once(start).chain(column.iter().copied()).collect()
}

/// The chance that a node which sees one request in `thinning` sees any of an object's `requests`.
pub(super) fn chance_seen(requests: f64, thinning: f64) -> f64 {
    1.0 - (1.0 - 1.0 / thinning).powf(requests)
}

/// The hits among an object's `requests`, if each of `thinning` nodes fetches it at most once.
pub(super) fn repeats(requests: f64, thinning: f64) -> f64 {
    (requests - thinning * chance_seen(requests, thinning)).max(0.0)
}

/// The same if a node stores the object only on its request number `after`, and sees a Poisson number of them.
fn later_repeats(requests: f64, thinning: f64, after: u32) -> f64 {
    let mean = requests / thinning;
    let (mut exactly, mut more_than, mut hits) = ((-mean).exp(), 1.0, mean);
    for count in 1..=after {
        more_than -= exactly;
        hits -= more_than;
        exactly *= mean / f64::from(count);
    }
    thinning * hits.max(0.0)
}

impl Counts {
    fn repeats(&self, thinning: f64, after: u32) -> f64 {
        let each =
            |requests| if after > 1 { later_repeats(requests, thinning, after) } else { repeats(requests, thinning) };
        self.classes().map(|(requests, objects, _)| objects * each(requests)).sum()
    }
}

/// The layer that admits every object, for a node that sees one request in `thinning`.
/// `measured` has the curves of `admit_after`.
pub(super) fn thinned_layer(measured: &Measured, windows: &[f64], thinning: f64, admit_after: u32) -> Columns {
    let whole = &measured.bands[measured.bands.len() - 1];
    let thinned = measured.thinned.iter();
    let levels: Vec<_> = once((1.0, [&whole.bytes, &whole.misses, &measured.shared_misses, &whole.byte_misses]))
        .chain(thinned.map(|at| (at.one_in, [&at.bytes, &at.misses, &at.shared_misses, &at.byte_misses])))
        .collect();
    let layer = |index: usize| {
        let [bytes, misses, shared, byte_misses] = levels[index].1;
        Columns {
            bytes: starting_at(0.0, bytes),
            misses: starting_at(1.0, misses),
            shared_misses: starting_at(1.0, if shared.is_empty() { misses } else { shared }),
            byte_misses: starting_at(1.0, byte_misses),
        }
    };
    let below = levels.partition_point(|level| level.0 <= thinning).saturating_sub(1);
    let measured_at = levels[below].0;
    if thinning <= measured_at {
        layer(below)
    } else if below + 1 < levels.len() {
        let nearby = below.saturating_sub(1)..levels.len().min(below + 3);
        let at = |index: usize| (levels[index].0 / thinning).ln();
        let lagrange =
            |own| nearby.clone().filter(|&other| other != own).map(|other| at(other) / (at(other) - at(own))).product();
        let weighted: Vec<(f64, Columns)> = nearby.clone().map(|index| (lagrange(index), layer(index))).collect();
        between(&weighted, below - nearby.start)
    } else {
        let repeats = |thinning| measured.popularity.repeats(thinning, admit_after);
        let hits_left = share(repeats(thinning), repeats(measured_at));
        beyond(&layer(below), windows, measured_at / thinning, hits_left.min(1.0))
    }
}

/// A polynomial in the logarithm of the thinning through the nearby levels, each with its weight.
/// It is kept between the level `below` and the next.
fn between(levels: &[(f64, Columns)], below: usize) -> Columns {
    let blend = |column: fn(&Columns) -> &Vec<f64>, scale: fn(f64) -> f64, unscale: fn(f64) -> f64| -> Vec<f64> {
        let at_knot = |(knot, (lower, upper)): (usize, (&f64, &f64))| {
            let value = unscale(levels.iter().map(|(weight, layer)| weight * scale(column(layer)[knot])).sum());
            value.max(lower.min(*upper)).min(lower.max(*upper))
        };
        column(&levels[below].1).iter().zip(column(&levels[below + 1].1)).enumerate().map(at_knot).collect()
    };
    Columns {
        bytes: blend(|layer| &layer.bytes, f64::ln_1p, f64::exp_m1),
        misses: blend(|layer| &layer.misses, identity, identity),
        shared_misses: blend(|layer| &layer.shared_misses, identity, identity),
        byte_misses: blend(|layer| &layer.byte_misses, identity, identity),
    }
}

/// Past the last measured level, a window holds as much as one with as many requests did there.
fn beyond(last: &Columns, windows: &[f64], requests_left: f64, hits_left: f64) -> Columns {
    let fewer_hits = |misses: &[f64]| misses.iter().map(|misses| mix(1.0, *misses, hits_left)).collect();
    Columns {
        bytes: windows.iter().map(|window| Place::of(window * requests_left, windows).read(&last.bytes)).collect(),
        misses: fewer_hits(&last.misses),
        shared_misses: fewer_hits(&last.shared_misses),
        byte_misses: fewer_hits(&last.byte_misses),
    }
}

/// A cache that admits every object, with what its split into bands needs at each knot.
pub(super) struct Unsplit {
    pub layer: Columns,
    /// The objects that it holds.
    pub objects: Vec<f64>,
    /// The measured window that holds the same mix of sizes.
    pub held_like: Vec<Place>,
    /// The measured window whose hits have the same mix of sizes.
    pub hit_like: Vec<Place>,
}

impl Unsplit {
    /// An LRU cache that sees one request in `thinning`, along the measured `windows`.
    pub fn lru(measured: &Measured, windows: &[f64], thinning: f64, layer: Columns) -> Self {
        let places = |scale: f64| windows.iter().map(|window| Place::of(window * scale, windows)).collect::<Vec<_>>();
        let held_like = places(1.0 / thinning);
        let objects = starting_at(0.0, &measured.objects);
        let bytes = starting_at(0.0, &measured.bands[measured.bands.len() - 1].bytes);
        let held = |(place, held): (&Place, &f64)| place.read(&objects) * share(*held, place.read(&bytes));
        Self {
            objects: held_like.iter().zip(&layer.bytes).map(held).collect(),
            layer,
            held_like,
            hit_like: places(1.0),
        }
    }

    /// The cache of another policy, which is taken to hold and hit the same mix of sizes as an LRU cache of as many bytes.
    pub fn by_size(measured: &Measured, layer: Columns, objects: Vec<f64>) -> Self {
        let windows = starting_at(0.0, &measured.windows);
        let lru_bytes = starting_at(0.0, &measured.bands[measured.bands.len() - 1].bytes);
        let as_full = |bytes: &f64| Place::of(Place::of(*bytes, &lru_bytes).read(&windows), &windows);
        let like: Vec<Place> = layer.bytes.iter().map(as_full).collect();
        Self { layer, objects, held_like: like.clone(), hit_like: like }
    }

    /// One layer that stores nothing, then one for each band. `overhead` is in bytes an object.
    pub fn split(&self, measured: &Measured, overhead: f64, shards: f64) -> Vec<Layer> {
        let whole = &measured.bands[measured.bands.len() - 1];
        let all_bytes = starting_at(0.0, &whole.bytes);
        let layers = measured.bands.iter().map(|band| {
            let (measured_bytes, mut bytes) = (starting_at(0.0, &band.bytes), vec![0.0; self.objects.len()]);
            for knot in 1..bytes.len() {
                let held = self.held_like[knot];
                let bodies = self.layer.bytes[knot] * share(held.read(&measured_bytes), held.read(&all_bytes));
                let total = (bodies + overhead * band.admitted * self.objects[knot]) / shards;
                bytes[knot] = total.max(bytes[knot - 1]);
            }
            Layer::new(Columns {
                bytes,
                misses: self.carry(&self.layer.misses, &band.misses, &whole.misses),
                shared_misses: self.carry(&self.layer.shared_misses, &band.misses, &whole.misses),
                byte_misses: self.carry(&self.layer.byte_misses, &band.byte_misses, &whole.byte_misses),
            })
        });
        once(Layer::empty(self.objects.len())).chain(layers).collect()
    }

    /// Carries `misses` of this cache to a band, by how the measured `band` differs from the measured `whole`.
    fn carry(&self, misses: &[f64], band: &[f64], whole: &[f64]) -> Vec<f64> {
        let (band, whole) = (starting_at(1.0, band), starting_at(1.0, whole));
        let carried = misses.iter().zip(&self.hit_like).skip(1).map(|(misses, like)| {
            let (hits, band_hits, all_hits) = (1.0 - misses, 1.0 - like.read(&band), 1.0 - like.read(&whole));
            // A cache that the largest objects do not flush may hit where the whole does not.
            1.0 - if band_hits <= all_hits {
                hits * share(band_hits, all_hits)
            } else {
                hits + (band_hits - all_hits) * share(hits, all_hits).min(1.0)
            }
        });
        never_rising(once(1.0).chain(carried))
    }
}
