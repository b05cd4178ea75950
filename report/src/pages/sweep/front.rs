//! The trade-off between two or three columns.

use std::collections::HashSet;

use super::column::Column;
use crate::pages::chart::{COLOURS, Dot, Figure, GREY, LineChart, Series, Swatch, ramp};

/// Of the rows that fall in one cell of a grid this fine, one is drawn.
const CELLS: f64 = 120.0;
/// Paler colours would not show on white.
const PALEST: f64 = 0.3;

/// The rows of a Pareto front.
pub struct Front {
    /// Two or three, each with whether less of it is better.
    pub columns: Vec<(Column, bool)>,
    /// The axes that are none of those.
    pub axes: Vec<Column>,
    /// Whether each row meets the goals, if there are any.
    pub meets: Option<Vec<bool>>,
    /// The limits on its columns: the position of each, its value and its label.
    pub limits: Vec<(usize, f64, String)>,
    /// The best row, if it is one of these.
    pub best: Option<usize>,
}

impl Front {
    /// The row that is best in all columns together, when each is scaled over the front as the chart draws it.
    /// With two, that is the row farthest from the line between the ends, on the better side.
    pub fn knee(&self) -> Option<usize> {
        let rows = self.columns[0].0.values.len();
        let mut sums = vec![0.0; Some(rows).filter(|&rows| rows > 2)?];
        for (column, is_less_better) in &self.columns {
            let (scale, places) = column.as_result(&[]);
            // Where tiny figures run out into zeros, the front only seems to bend.
            if scale.is_logarithmic() && column.values.contains(&0.0) {
                return None;
            }
            let sign = if *is_less_better { 1.0 } else { -1.0 };
            sums.iter_mut().zip(places).for_each(|(sum, place)| *sum += sign * scale.along(place));
        }
        let knee = (0..rows).min_by(|&a, &b| sums[a].total_cmp(&sums[b]))?;
        // A front that bends the other way has none.
        (self.columns.len() > 2 || sums[knee] < sums[0].min(sums[rows - 1]) - 1e-9).then_some(knee)
    }

    fn describe<'a>(columns: impl Iterator<Item = &'a Column>, row: usize) -> String {
        Vec::from_iter(columns.map(|column| format!("{} = {}", column.name, column.show(column.values[row]))))
            .join(", ")
    }

    fn describe_row(&self, row: usize) -> String {
        Self::describe(self.columns.iter().map(|own| &own.0).chain(&self.axes), row)
    }

    pub(super) fn figure(&self) -> Figure {
        let limits_of =
            |column: usize| self.limits.iter().filter(move |limit| limit.0 == column && limit.1.is_finite());
        let scaled = |column: usize| {
            let own = &self.columns[column].0;
            // A limit far from the front would squeeze it into a corner.
            let near = own.as_result(&[]).0.padded(0.5);
            let limits =
                limits_of(column).filter(|limit| !near.is_named() && (0.0..=1.0).contains(&near.along(limit.1)));
            let limits: Vec<(f64, String)> = limits.map(|(_, value, label)| (*value, label.clone())).collect();
            let (scale, places) = own.as_result(&Vec::from_iter(limits.iter().map(|limit| limit.0)));
            (scale.padded(0.04), places, limits)
        };
        let [(x, xs, marks), (y, ys, goals)] = [0, 1].map(scaled);
        let third = self.columns.get(2).map(|(column, _)| (column, column.as_result(&[])));
        let shade = |along: f64| ramp(PALEST + (1.0 - PALEST) * along);
        let misses = |row: usize| self.meets.as_ref().is_some_and(|meets| !meets[row]);

        let singled_out = match (self.knee(), self.best) {
            (Some(knee), Some(best)) if knee == best => vec![(knee, "Knee and best")],
            (knee, best) => knee.map(|row| (row, "Knee")).into_iter().chain(best.map(|row| (row, "Best"))).collect(),
        };
        let mut cells = HashSet::new();
        let cell = |row: usize| ([x.along(xs[row]), y.along(ys[row])].map(|along| (along * CELLS) as i32), misses(row));
        let rows: Vec<usize> = (0..xs.len()).filter(|&row| cells.insert(cell(row))).collect();
        let dot = |&row: &usize| Dot {
            at: [xs[row], ys[row]],
            colour: third.as_ref().map_or(COLOURS[0].into(), |(_, (scale, places))| shade(scale.along(places[row]))),
            is_hollow: misses(row),
            hint: self.describe_row(row),
        };
        let points = rows.iter().map(|&row| (xs[row], Some(ys[row]))).collect();
        let series = third.is_none().then(|| Series { name: String::new(), colour: COLOURS[0], points });

        let sentence = |&(row, name): &(usize, &str)| format!("{name}: {}.", self.describe_row(row));
        let names = [0, 1].map(|column| self.columns[column].0.name.as_str());
        let x_title = format!("{}{}", names[0], if x.is_logarithmic() { " (logarithmic)" } else { "" });
        let chart = LineChart {
            subtitle: Vec::from_iter(singled_out.iter().map(sentence)).join(" "),
            // Those that are singled out come last, and so lie on top.
            dots: rows.iter().chain(singled_out.iter().map(|(row, _)| row)).map(dot).collect(),
            labels: singled_out.iter().map(|&(row, name)| ([xs[row], ys[row]], name.into())).collect(),
            marks,
            goals,
            size: [720.0, 380.0],
            ..LineChart::new(
                format!("{} against {}", self.columns[1].0.title(), names[0]),
                x_title,
                x,
                y,
                Vec::from_iter(series),
            )
        };
        let mut figure = chart.figure();
        if let Some((column, (scale, places))) = &third {
            let mut order: Vec<usize> = (0..places.len()).collect();
            order.sort_by(|&a, &b| places[a].total_cmp(&places[b]));
            let mut shown = Vec::from_iter([0, order.len() / 2, order.len() - 1].map(|rank| order[rank]));
            shown.dedup_by_key(|row| places[*row]);
            let entry = |row: usize| {
                (Swatch::Filled(shade(scale.along(places[row]))), Self::describe([*column].into_iter(), row))
            };
            figure.legend.extend(shown.into_iter().map(entry));
        }
        if self.meets.is_some() {
            let colour = if third.is_some() { GREY } else { COLOURS[0] };
            figure.legend.push((Swatch::Filled(colour.into()), "meets the goals".into()));
            figure.legend.push((Swatch::Outlined(colour), "misses them".into()));
        }
        figure
    }
}
