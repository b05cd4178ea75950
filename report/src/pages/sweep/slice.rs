//! The metrics over one axis as lines, or over two as heat maps.

use super::column::Column;
use crate::pages::chart::{COLOURS, Figure, HeatMap, LineChart, Scale, Series};
use crate::views::figure::unit_of;

const MOST_CHARTS: usize = 6;

/// A small grid through a sweep, with its other axes held.
pub struct Slice {
    /// One or two, each with its own values. The last runs fastest.
    pub axes: Vec<Column>,
    /// At each point, from the one that matters most.
    pub metrics: Vec<Column>,
    /// Whether each point meets the goals and the conditions, with these in words.
    pub meets: Option<(Vec<bool>, String)>,
    /// Where the other axes are held, in words.
    pub held: String,
}

impl Slice {
    /// A chart of each metric that changes, or else of the first.
    pub(super) fn figures(&self) -> Vec<Figure> {
        let drawable = || self.metrics.iter().filter(|metric| metric.values.iter().any(|value| value.is_finite()));
        let changing: Vec<&Column> = drawable().filter(|metric| metric.changes()).take(MOST_CHARTS).collect();
        let drawn = if changing.is_empty() { drawable().take(1).collect() } else { changing };
        drawn.into_iter().map(|metric| self.figure(metric)).collect()
    }

    fn figure(&self, metric: &Column) -> Figure {
        let (values, meets) = (metric.bounded(), self.meets.as_ref().map(|(meets, _)| &meets[..]));
        let [up, across] = &self.axes[..] else { return self.lines(metric, meets) };
        let labels = [up, across].map(|axis| Vec::from_iter(axis.values.iter().map(|&value| axis.show(value))));
        let axes = [(&*up.name, &labels[0][..]), (&*across.name, &labels[1][..])];
        let scale = Scale::for_colours(&values, unit_of(metric.kind));
        HeatMap { title: metric.title(), subtitle: self.held.clone(), axes, scale, values: &values, meets }.figure()
    }

    fn lines(&self, metric: &Column, meets: Option<&[bool]>) -> Figure {
        let ((x, xs), values) = (self.axes[0].as_axis(), metric.bounded());
        let mut order: Vec<usize> = (0..xs.len()).collect();
        order.sort_by(|&a, &b| xs[a].total_cmp(&xs[b]));
        // A point that meets the goals is shaded halfway to each neighbour.
        let edge = |rank: usize| match (rank.checked_sub(1), order.get(rank)) {
            (Some(previous), Some(&next)) => 0.5 * (x.along(xs[order[previous]]) + x.along(xs[next])),
            (previous, _) => f64::from(u8::from(previous.is_some())),
        };
        let ranks: Vec<usize> = (0..xs.len()).filter(|&rank| meets.is_some_and(|meets| meets[order[rank]])).collect();
        let meets =
            ranks.chunk_by(|a, b| a + 1 == *b).map(|run| [edge(run[0]), edge(run[run.len() - 1] + 1)]).collect();

        let y = Scale::for_metric(values.iter().copied(), unit_of(metric.kind));
        let points = order.iter().map(|&point| (xs[point], values[point])).collect();
        let series = vec![Series { name: String::new(), colour: COLOURS[0], points }];
        let chart = LineChart::new(metric.title(), &self.axes[0].name, x.clone(), y, series);
        LineChart { meets, subtitle: self.held.clone(), ..chart }.figure()
    }
}
