//! Which rows of a table are kept, with the f64 model where f32 cannot vouch for a row or say whether it passes.

use crate::Error;
use crate::exact::{ExactRow, exact_rows, unsure_rows};
use crate::layout::UNSURE;
use crate::selection::Selection;
use crate::table::Table;

pub(crate) struct Decision {
    pub is_kept: Vec<bool>,
    /// The rows that now hold the f64 model's figures.
    pub exact: Vec<ExactRow>,
    /// How many that model has evaluated.
    pub refined: u64,
}

impl Decision {
    /// Completes `table`, which is as a kernel left it. A kernel's row stays unless it would belie the decision, so
    /// that conditions do not move the digits of the rows that they keep.
    pub fn new(selection: &Selection, table: &mut Table<'_>) -> Result<Self, Error> {
        let Selection { conditions, tiny, .. } = selection;
        table.derive();
        let (mut is_kept, mut is_close) = (vec![true; table.rows], vec![false; table.rows]);
        conditions.iter().for_each(|condition| condition.sift(table, &mut is_kept, &mut is_close));
        for &metric in tiny {
            is_close.iter_mut().zip(table.column(metric)).for_each(|(is_close, &value)| *is_close |= value == 0.0);
        }
        let is_unsure = |table: &Table<'_>, row: usize| table.statuses()[row] == UNSURE as f32;
        let mut doubted = unsure_rows(table);
        if is_close.iter().fold(false, |any, is_close| any | is_close) {
            doubted.extend((0..table.rows).filter(|&row| is_close[row] && is_kept[row] && !is_unsure(table, row)));
        }

        let refined = doubted.len() as u64;
        let mut exact = exact_rows(table, doubted)?;
        exact.retain(|own @ &(row, ref numbers)| {
            let is_replaced = is_unsure(table, row)
                || tiny.iter().any(|&metric| table.column(metric)[row] == 0.0)
                || conditions.iter().any(|condition| condition.is_belied_by(table, own));
            if is_replaced {
                table.set_row(row, numbers);
            }
            is_kept[row] = conditions.iter().all(|condition| condition.holds_for(table, own));
            is_replaced
        });
        Ok(Self { is_kept, exact, refined })
    }
}
