//! A measured site resolved for one node's stream: the tables that every evaluation looks up.

use super::Measured;
use super::bytes::byte_hits_by_hits;
use super::curve::{Curve, Place, mix, share};
use super::lru::{Columns, Layer};
use super::origin::OriginTable;
use super::policies::RandomWindows;
use super::resolve::Resolved;
use super::warm::RangeEnd;
use crate::cluster::stream::Stream;

/// Measured TTLs are far apart, and the hit ratio is linear in their logarithm: each step gets this many knots.
const KNOTS_PER_TTL: u32 = 4;

/// The tables depend on a stream's `thinning`, `shards`, `policy`, `max_object_size`, `object_overhead`,
/// `admit_after`, `start` and `estimate`, and on nothing else of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Tables {
    /// A time of t seconds is a window of `pace` × `site_rate` × t.
    pub pace: f64,
    /// The knots of the layers and of `others`. They start at 0 and rise.
    pub windows: Vec<f64>,
    /// The window beyond which the layers are extrapolated; infinite in a cache that starts empty.
    pub measured_window: f64,
    /// The first stores nothing, and each admits larger objects than the one before.
    pub layers: Vec<Layer>,
    /// A cache's size to a fractional position among the layers.
    pub layer_of_room: Curve,
    /// The share of a cache that other sites hold when `shared_misses` applies in full; above zero.
    pub others: Vec<f64>,
    /// A TTL, as a window, to the share of an unbounded cache's hits that remain.
    pub unexpired: Curve,
    /// The same for the bytes of those hits.
    pub unexpired_bytes: Curve,
    /// A TTL, as a window, to the mean age of the copy that a hit finds, as a share of the TTL.
    pub age: Curve,
    /// [`Measured::changing`].
    pub changing: f64,
    /// [`Measured::update_rate`].
    pub update_rate: f64,
    /// [`Measured::purged`].
    pub purged: bool,
    /// The origin's cache.
    pub origin: OriginTable,
}

impl Tables {
    /// Resolves a valid `measured` for `stream`.
    pub fn new(measured: &Measured, stream: &Stream) -> Self {
        let cold = measured.with_byte_misses();
        let resolved = Resolved::new(&cold, stream);
        let (lru, mut layers) = (&resolved.lru, resolved.layers(stream));
        let half_width = measured.half_width().filter(|_| resolved.measured_window.is_finite());
        let range_end = RangeEnd::new(half_width, measured.sampling_error, stream.estimate);
        if let Some(end) = range_end {
            layers.iter_mut().for_each(|layer| end.shift_layer(layer, &resolved.windows, resolved.measured_window));
        }
        let unexpired = unexpired(lru, stream.thinning, range_end);
        let mut tables = Self {
            pace: measured.pace,
            windows: resolved.windows,
            measured_window: resolved.measured_window,
            layers,
            layer_of_room: if resolved.has_bands {
                layer_of_room(measured, stream)
            } else {
                Curve::from_iter([(0.0, 1.0)])
            },
            others: resolved.others,
            unexpired_bytes: unexpired_bytes(&unexpired, &resolved.whole.layer),
            unexpired,
            age: Curve { xs: lru.expiry.ttls.clone(), ys: lru.expiry.ages.clone() },
            changing: measured.changing,
            update_rate: measured.update_rate,
            purged: measured.purged,
            origin: OriginTable::new(&measured.popularity),
        };
        if resolved.has_random_window {
            tables.evict_at_random();
        }
        tables
    }

    fn evict_at_random(&mut self) {
        let random = RandomWindows::new(&self.windows);
        for layer in &mut self.layers {
            for column in layer.columns_mut() {
                *column = random.smooth(column);
            }
        }
        self.others = random.smooth(&self.others);
        self.windows = random.means;
    }
}

/// Between two layers, the position follows the share of the requests that the room admits.
fn layer_of_room(measured: &Measured, stream: &Stream) -> Curve {
    let quantiles = measured.bands.iter().enumerate().flat_map(|(band, sizes)| {
        let steps = (sizes.sizes.len() - 1) as f64;
        sizes.sizes.iter().enumerate().map(move |(step, size)| (*size, band as f64 + step as f64 / steps))
    });
    let by_size: Curve = quantiles.collect();
    let limit = stream.max_object_size.min(measured.largest_object());
    let admitted = by_size.xs.iter().copied().zip(by_size.ys.iter().copied()).filter(|(size, _)| *size <= limit);
    admitted
        .chain([(limit, by_size.at(limit))])
        .map(|(size, position)| (size + stream.object_overhead, position))
        .collect()
}

/// Between the thinnings at which TTLs were measured, the share that remains follows their logarithm.
fn unexpired(measured: &Measured, thinning: f64, range_end: Option<RangeEnd>) -> Curve {
    let thinned = measured.thinned.iter().map(|level| (level.one_in.ln(), &level.expiry_misses));
    let (levels, mut misses): (Vec<f64>, Vec<Vec<f64>>) = [(0.0, &measured.expiry.misses)]
        .into_iter()
        .chain(thinned)
        .filter(|(_, misses)| !misses.is_empty())
        .map(|(level, misses)| (level, misses.clone()))
        .unzip();
    if let Some(end) = range_end {
        let last_measured = Place::of(measured.measured_window(), &measured.expiry.ttls);
        misses.iter_mut().for_each(|column| end.shift(column, last_measured));
    }
    let (ttls, place) = (&measured.expiry.ttls, Place::of(thinning.ln(), &levels));
    let remaining =
        |ttl: usize| place.blend(|level| share(1.0 - misses[level][ttl], 1.0 - misses[level][ttls.len() - 1]));
    let between = (1..ttls.len()).flat_map(|next| {
        (1..=KNOTS_PER_TTL).map(move |step| {
            let weight = f64::from(step) / f64::from(KNOTS_PER_TTL);
            (
                ttls[next - 1] * (ttls[next] / ttls[next - 1]).powf(weight),
                mix(remaining(next - 1), remaining(next), weight),
            )
        })
    });
    [(0.0, 0.0), (ttls[0], remaining(0))].into_iter().chain(between).collect()
}

fn unexpired_bytes(unexpired: &Curve, whole: &Columns) -> Curve {
    let byte_hits = byte_hits_by_hits(&whole.misses, &whole.byte_misses);
    let most = 1.0 - whole.misses[whole.misses.len() - 1];
    let remaining = |&hits: &f64| if hits > 0.0 { share(byte_hits.at(hits * most), byte_hits.at(most)) } else { 0.0 };
    Curve { xs: unexpired.xs.clone(), ys: unexpired.ys.iter().map(remaining).collect() }
}
