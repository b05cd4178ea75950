//! The tables of measured sites, made once for each stream that the grid needs.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use cacheplan_solver_core::Policy;
use cacheplan_solver_core::cluster::{Estimate, Measured, Start};
use cacheplan_solver_core::internal::{Curve, MergeTable, OriginClass, Stream, Tables};

use super::layout::*;
use crate::limits::TABULATED_VALUES;
use crate::program::narrow;

/// All that a site's tables depend on, other than what the kernels apply themselves.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    site: usize,
    policy: Policy,
    start: Start,
    estimate: Estimate,
    admit_after: u32,
    thinning_bits: u64,
    overhead_bits: u64,
}

#[derive(Default)]
pub(super) struct CurveStore(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    starts: HashMap<Key, usize>,
    numbers: Vec<f32>,
}

impl CurveStore {
    /// Where the curves of `site` under `stream` start, in units of [`CURVES`] numbers, which keeps
    /// the address exact in f32.
    pub fn address(&self, site: usize, measured: &Measured, stream: Stream) -> usize {
        // No field is left out, so that a new one does not compile until it is either in the key or applied.
        let Stream {
            policy,
            start,
            estimate,
            admit_after,
            thinning,
            object_overhead,
            site_rate: _,
            shards: _,
            formulas: _,
            ttl: _,
            mortal_share: _,
            max_object_size: _,
            fetch_time: _,
            grace: _,
            fetch_in_grace: _,
            coalescing: _,
            stale_while_updating: _,
        } = stream;
        let (thinning_bits, overhead_bits) = (thinning.to_bits(), object_overhead.to_bits());
        let key = Key { site, policy, start, estimate, admit_after, thinning_bits, overhead_bits };
        let Contents { starts, numbers } = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // Past the limit the sweep is refused, so there is no need to go on.
        if numbers.len() > TABULATED_VALUES {
            return 0;
        }
        *starts.entry(key).or_insert_with(|| {
            let start = numbers.len() / CURVES;
            // The kernels apply these two.
            let stream = Stream { shards: 1.0, max_object_size: f64::INFINITY, ..stream };
            numbers.extend(
                flatten(&Tables::new(measured, &stream), &MergeTable::new(measured, thinning)).into_iter().map(narrow),
            );
            numbers.resize(numbers.len().next_multiple_of(CURVES), 0.0);
            start
        })
    }

    pub fn take(&self) -> Vec<f32> {
        std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner)).numbers
    }
}

fn flatten(tables: &Tables, merging: &MergeTable) -> Vec<f64> {
    let mut numbers = vec![0.0; CURVES];
    numbers[CURVES_PACE] = tables.pace;
    numbers[CURVES_CHANGING] = tables.changing;
    numbers[CURVES_UPDATE_RATE] = tables.update_rate;
    numbers[CURVES_PURGED] = f64::from(tables.purged);
    numbers[CURVES_LAYERS] = tables.layers.len() as f64;
    let mut add_sheet = |sheet: usize, columns: &[&Vec<f64>]| {
        numbers[sheet] = numbers.len() as f64;
        numbers.push(columns[0].len() as f64);
        numbers.extend(columns.iter().copied().flatten());
    };

    let layers = tables.layers.iter().flat_map(|layer| {
        [&layer.bytes, &layer.misses, &layer.shared_misses, &layer.byte_misses, &layer.shared_byte_misses]
    });
    add_sheet(SHEET_WINDOWS, &[&tables.windows, &tables.others].into_iter().chain(layers).collect::<Vec<_>>());
    for (sheet, Curve { xs, ys }) in [
        (SHEET_LAYER_OF_ROOM, &tables.layer_of_room),
        (SHEET_UNEXPIRED, &tables.unexpired),
        (SHEET_UNEXPIRED_BYTES, &tables.unexpired_bytes),
        (SHEET_AGE, &tables.age),
        (SHEET_MOST_MISSES, &tables.origin.most_misses),
    ] {
        add_sheet(sheet, &[xs, ys]);
    }
    let MergeTable { followers, repeats_within } = merging;
    add_sheet(SHEET_FOLLOWERS, &[&followers.windows].into_iter().chain(&followers.counts).collect::<Vec<_>>());
    add_sheet(SHEET_FOLLOWED_MISSES, &[&followers.misses]);
    add_sheet(SHEET_REPEATS_WITHIN, &[&repeats_within.xs, &repeats_within.ys]);
    add_sheet(SHEET_GAPS, &[&repeats_within.ys, &repeats_within.xs]);
    let fields: [fn(&OriginClass) -> f64; CLASS_COLUMNS] =
        [|class| class.bytes, |class| class.objects, |class| class.probability, |class| class.rest];
    add_sheet(SHEET_ORIGIN, &fields.map(|field| tables.origin.classes.iter().map(field).collect()).each_ref());
    numbers
}
