//! Makes sense of the words that a batch sends back.

use std::ops::Range;

use bytemuck::cast_slice;
use rayon::prelude::*;

use super::plan::{GROUPS, HEADER, summary_words};
use crate::batch::BatchResult;
use crate::cpu::LARGEST_CHUNK;
use crate::exact::all_or_first_error;
use crate::layout::GPU_ERROR;
use crate::reductions::Leader;
use crate::run::Run;
use crate::running_summary::{Extent, RunningSummary};
use crate::table::{Table, widen};
use crate::{Error, Rows};

/// A group that found no best row has a score of 3e38.
const WORST_SCORE: f32 = 1e38;

/// Answers the query from the whole `table` of these `turns`, a chunk at a time on every core.
pub(super) fn reduce(run: &Run<'_>, turns: &Range<u64>, table: &[u32]) -> Result<Vec<BatchResult>, Error> {
    let (sweep, selection, front) = (run.sweep, run.selection, &run.front);
    let columns = cast_slice::<_, f32>(table).chunks_exact(table.len() / (sweep.compiled.metrics.len() + 1));
    let result = |start: u64| {
        let points = selection.order.points(start..turns.end.min(start + LARGEST_CHUNK as u64));
        let mut chunk = Table::new(sweep, points, GPU_ERROR);
        for (index, column) in columns.clone().enumerate() {
            let own = chunk.column_mut(index);
            own.copy_from_slice(&column[(start - turns.start) as usize..][..own.len()]);
        }
        BatchResult::new(selection, front, chunk)
    };
    let starts: Vec<u64> = turns.clone().step_by(LARGEST_CHUNK).collect();
    all_or_first_error(starts.into_par_iter().map(result))
}

/// Reads what reduce.wgsl has made of these `points`.
pub(super) fn decode(run: &Run<'_>, points: &Range<u64>, words: &[u32]) -> Result<BatchResult, Error> {
    let metrics = run.sweep.metrics().len();
    let (groups, returned) = words.split_at(summary_words(metrics));
    // A row starts with eight times its lane, four if it is left to the host, and its status. They come in no particular order.
    let mut returned: Vec<&[u32]> = returned.chunks_exact(metrics + 1).collect();
    returned.sort_unstable_by_key(|row| row[0]);
    let (is_left, point_of) = (|row: &[u32]| row[0] & 4 != 0, |row: &[u32]| points.start + u64::from(row[0] / 8));

    let left = || returned.iter().filter(|row| is_left(row));
    let mut table = Table::new(run.sweep, left().map(|row| point_of(row)).collect(), GPU_ERROR);
    for (index, row) in left().enumerate() {
        let numbers = row[1..].iter().map(|&bits| widen(f32::from_bits(bits)).into()).chain([f64::from(row[0] % 4)]);
        table.set_row(index, &Vec::from_iter(numbers));
    }
    let BatchResult { mut summary, rows: refined, .. } = BatchResult::new(run.selection, &run.front, table)?;
    add_groups(&mut summary, points.start, metrics, cast_slice(&groups[HEADER..]));
    summary.points = points.end - points.start;

    let (mut rows, mut next_refined) = (Rows::default(), 0);
    for row in returned {
        let point = point_of(row);
        if !is_left(row) {
            rows.points.push(point);
            rows.metrics.extend(row[1..].iter().map(|&bits| widen(f32::from_bits(bits))));
        } else if refined.points.get(next_refined) == Some(&point) {
            rows.points.push(point);
            rows.metrics.extend(refined.metrics(next_refined));
            next_refined += 1;
        }
    }
    Ok(BatchResult { summary, rows, ..BatchResult::default() })
}

fn add_groups(summary: &mut RunningSummary, first_point: u64, metrics: usize, numbers: &[f32]) {
    let (parts, best_rows) = numbers.split_at(4 * GROUPS * (metrics + 1));
    let (parts, _) = parts.as_chunks::<4>();
    for (group, best_row) in best_rows.chunks_exact(metrics).enumerate() {
        let extent = |metric: usize| {
            let [least, most, sum, _] = parts[metric * GROUPS + group];
            Extent { least, most, sum: sum.into() }
        };
        let [score, lane, matched, steady] = parts[metrics * GROUPS + group];
        let best =
            || (Leader::of_row(score.into(), first_point + lane as u64), best_row.iter().copied().map(widen).collect());
        summary.add(RunningSummary {
            steady: steady as u64,
            matched: matched as u64,
            extents: (0..metrics).map(extent).collect(),
            best: (score < WORST_SCORE).then(best),
            ..RunningSummary::default()
        });
    }
}
