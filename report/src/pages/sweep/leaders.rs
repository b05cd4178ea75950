//! The best design at each value of some axes.

use std::collections::HashMap;

use super::column::Column;
use crate::pages::chart::{COLOURS, Figure, LineChart, Scale, Series, thinned};
use crate::views::figure::unit_of;

const MOST_LINE_POINTS: usize = 200;

/// The best row of each group that has one.
pub struct Leaders {
    /// The axes that make the groups: each over these rows, and with all its values.
    pub per: Vec<(Column, Vec<f64>)>,
    /// The column that they are best in, then the other axes.
    pub results: Vec<Column>,
}

impl Leaders {
    /// For the axis at `position`, a chart of each result that changes, with a line for each value of the other axes.
    pub(super) fn figures(&self, position: usize) -> Vec<Figure> {
        let (own, all_values) = &self.per[position];
        let others = || self.per.iter().enumerate().filter(|(other, _)| *other != position).map(|(_, (axis, _))| axis);
        let (mut lines, mut known): (Vec<HashMap<u64, usize>>, _) = (Vec::new(), HashMap::new());
        for row in 0..own.values.len() {
            let line =
                *known.entry(Vec::from_iter(others().map(|axis| axis.values[row].to_bits()))).or_insert(lines.len());
            lines.resize_with(known.len(), HashMap::new);
            lines[line].insert(own.values[row].to_bits(), row);
        }
        let distinct = Column { values: all_values.clone(), ..own.clone() }.distinct();
        let values = thinned(distinct.len(), MOST_LINE_POINTS).map(|index| distinct[index]).collect();
        let axis = Column { values, ..own.clone() };
        let (x, xs) = axis.as_axis();

        let figure = |result: &Column| {
            let (y, ys) = result.as_names().unwrap_or_else(|| {
                let scale = Scale::for_metric(result.bounded().into_iter(), unit_of(result.kind));
                (scale.whole(result.kind.is_count()), result.values.clone())
            });
            let series = |(line, colour): (usize, &'static str)| {
                let (rows, any) = (&lines[line], lines[line].values().copied().next().unwrap_or(0));
                let name = others().map(|axis| format!("{} = {}", axis.name, axis.show(axis.values[any])));
                let heights = axis.values.iter().map(|value| rows.get(&value.to_bits()).map(|&row| ys[row]));
                Series {
                    name: Vec::from_iter(name).join(", "),
                    colour,
                    points: xs.iter().copied().zip(heights).collect(),
                }
            };
            let series = thinned(lines.len(), COLOURS.len()).zip(COLOURS).map(series).collect();
            let title = format!("{} of the best design", result.title());
            LineChart::new(title, &own.name, x.clone(), y, series).figure()
        };
        let (best, design) = self.results.split_at(1);
        best.iter().chain(design.iter().filter(|axis| axis.changes())).map(figure).collect()
    }
}
