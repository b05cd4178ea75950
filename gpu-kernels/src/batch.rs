//! From a table of evaluated points to the rows and the summary that a query wants.

use std::borrow::Cow;

use crate::exact::refine;
use crate::layout::STEADY;
use crate::query::{Reading, Selection};
use crate::running_summary::{Extent, RunningSummary};
use crate::table::{Table, widen};
use crate::{Best, Error, Rows, Sweep};

/// What a query keeps of some points.
#[derive(Default)]
pub(crate) struct BatchResult {
    pub summary: RunningSummary,
    pub rows: Rows,
}

impl BatchResult {
    pub fn new(sweep: &Sweep, selection: &Selection, mut table: Table) -> Result<Self, Error> {
        let refined = refine(sweep, &mut table)?;
        let (statuses, metrics) = (table.statuses(), table.metrics());
        let mut is_kept = vec![true; table.rows];
        for (reading, least, most) in &selection.conditions {
            let values = read(&table, reading, sweep);
            is_kept.iter_mut().zip(&*values).for_each(|(is_kept, value)| *is_kept &= (*least..=*most).contains(value));
        }

        let best = selection.best.as_ref().and_then(|(reading, sign)| {
            let mut best = (f32::MAX, None);
            let verdicts = sweep.goal_metric().map(|metric| table.column(metric));
            let is_fit = |row: usize| statuses[row] == STEADY as f32 && verdicts.is_none_or(|meets| meets[row] != 0.0);
            for (row, value) in read(&table, reading, sweep).iter().enumerate() {
                if sign * value < best.0 && is_kept[row] && is_fit(row) {
                    best = (sign * value, Some(row));
                }
            }
            best.1.map(|row| (best.0, Best { point: table.point(row), metrics: table.row(row, metrics).collect() }))
        });
        let summary = RunningSummary {
            points: table.rows as u64,
            steady: statuses.iter().map(|&status| u32::from(status == STEADY as f32)).sum::<u32>().into(),
            matched: is_kept.iter().map(|&is_kept| u32::from(is_kept)).sum::<u32>().into(),
            refined,
            extents: (0..metrics).map(|metric| Extent::of(table.column(metric), statuses)).collect(),
            best,
        };
        let mut rows = Rows::default();
        if selection.wants_rows {
            let kept: Vec<usize> = (0..table.rows).filter(|&row| is_kept[row]).collect();
            rows.points = kept.iter().map(|&row| table.point(row)).collect();
            rows.metrics = vec![0.0; kept.len() * metrics];
            for metric in 0..metrics {
                let column = table.column(metric);
                for (cells, &row) in rows.metrics.chunks_exact_mut(metrics).zip(&kept) {
                    cells[metric] = widen(column[row]);
                }
            }
        }
        Ok(Self { summary, rows })
    }
}

fn read<'a>(table: &'a Table, reading: &Reading, sweep: &Sweep) -> Cow<'a, [f32]> {
    match reading {
        Reading::Metric(metric) => table.column(*metric).into(),
        Reading::Axis(axis, ranks) => {
            (0..table.rows).map(|row| ranks[sweep.position(table.point(row), *axis)]).collect()
        }
    }
}
