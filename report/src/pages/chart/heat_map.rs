//! One metric over two axes.

use super::{Figure, GOAL, Scale, Swatch, text, thinned};
use crate::pages::page::escape;
use crate::views::figure::in_unit;

const SIZE: [f64; 2] = [490.0, 350.0];
const LEFT: f64 = 74.0;
const TOP: f64 = 24.0;
const WIDTH: f64 = 335.0;
const HEIGHT: f64 = 282.0;
const UNBOUNDED: &str = "#b9bec6";
/// From low to high: pale yellow through teal to dark blue.
const RAMP: [[f64; 3]; 5] =
    [[252.0, 250.0, 205.0], [170.0, 222.0, 180.0], [70.0, 180.0, 195.0], [38.0, 110.0, 175.0], [22.0, 40.0, 110.0]];
const KEY_STEPS: usize = 47;

pub struct HeatMap<'a> {
    pub title: String,
    pub subtitle: String,
    /// The title and each value's label, of the axis that runs up and then of the one that runs across.
    pub axes: [(&'a str, &'a [String]); 2],
    pub scale: Scale,
    /// Row by row from the bottom; `None` is unbounded.
    pub values: &'a [Option<f64>],
    /// Whether each point meets the goals, if there are any.
    pub meets: Option<&'a [bool]>,
}

/// The colour at this share of the way from low to high.
pub fn ramp(along: f64) -> String {
    let position = along.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let below = (position as usize).min(RAMP.len() - 2);
    let channel = |index: usize| {
        (RAMP[below][index] + (position - below as f64) * (RAMP[below + 1][index] - RAMP[below][index])) as u8
    };
    format!("#{:02x}{:02x}{:02x}", channel(0), channel(1), channel(2))
}

fn rectangle([x, y]: [f64; 2], [width, height]: [f64; 2], fill: &str, hint: &str) -> String {
    format!(
        "<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" fill=\"{fill}\"><title>{}</title></rect>",
        escape(hint)
    )
}

impl HeatMap<'_> {
    fn cell(&self) -> [f64; 2] {
        [WIDTH / self.axes[1].1.len() as f64, HEIGHT / self.axes[0].1.len() as f64]
    }

    /// The top left corner of a point's cell.
    fn corner(&self, point: usize) -> [f64; 2] {
        let (columns, [width, height]) = (self.axes[1].1.len(), self.cell());
        [LEFT + (point % columns) as f64 * width, TOP + HEIGHT - (point / columns + 1) as f64 * height]
    }

    pub fn figure(&self) -> Figure {
        let [(_, rows), (_, columns)] = self.axes;
        let cell = |(point, value): (usize, &Option<f64>)| {
            let shown = value.map_or_else(|| "saturated".into(), |value| in_unit(value, self.scale.unit));
            let fill = value.map_or_else(|| UNBOUNDED.into(), |value| ramp(self.scale.along(value)));
            rectangle(
                self.corner(point),
                self.cell(),
                &fill,
                &format!("{}, {}: {shown}", rows[point / columns.len()], columns[point % columns.len()]),
            )
        };
        let cells: String = self.values.iter().enumerate().map(cell).collect();
        let drawing = format!(
            "<g shape-rendering=\"crispEdges\">{cells}{}</g>{}{}",
            self.key(),
            self.goal_region(),
            self.labels()
        );
        let has_region = self.meets.is_some_and(|meets| meets.contains(&true));
        let entries = [
            has_region.then(|| (Swatch::Outlined(GOAL), "meets the goals".into())),
            self.values.contains(&None).then(|| (Swatch::Filled(UNBOUNDED.into()), "saturated".into())),
        ];
        let legend = entries.into_iter().flatten().collect();
        Figure { title: self.title.clone(), subtitle: self.subtitle.clone(), size: SIZE, drawing, legend }
    }

    /// An outline around the points that meet the goals.
    fn goal_region(&self) -> String {
        let Some(meets) = self.meets else { return String::new() };
        let (columns, [width, height]) = (self.axes[1].1.len(), self.cell());
        let mut edges = String::new();
        for point in (0..meets.len()).filter(|&point| meets[point]) {
            let [x, y] = self.corner(point);
            let sides = [
                ((point % columns > 0).then(|| point - 1), [x, y], [0.0, height]),
                ((point % columns + 1 < columns).then_some(point + 1), [x + width, y], [0.0, height]),
                (point.checked_sub(columns), [x, y + height], [width, 0.0]),
                (Some(point + columns), [x, y], [width, 0.0]),
            ];
            for (_, [x, y], [across, down]) in
                sides.into_iter().filter(|side| side.0.and_then(|other| meets.get(other)) != Some(&true))
            {
                edges += &format!("M{x:.1} {y:.1}l{across:.1} {down:.1}");
            }
        }
        format!("<path d=\"{edges}\" class=\"border\"/>")
    }

    /// The colours' meaning, beside the map.
    fn key(&self) -> String {
        let (x, step) = (LEFT + WIDTH + 12.0, HEIGHT / KEY_STEPS as f64);
        let swatch = |index: usize| {
            rectangle(
                [x, TOP + HEIGHT - (index + 1) as f64 * step],
                [10.0, step],
                &ramp((index as f64 + 0.5) / KEY_STEPS as f64),
                "",
            )
        };
        let label = |along: f64| {
            text([x + 15.0, TOP + HEIGHT * (1.0 - along) + 4.0], "start", "", &self.scale.show(self.scale.at(along)))
        };
        (0..KEY_STEPS).map(swatch).chain([0.0, 0.25, 0.5, 0.75, 1.0].map(label)).collect()
    }

    fn labels(&self) -> String {
        let ([(row_title, rows), (column_title, columns)], [width, height]) = (self.axes, self.cell());
        let up = thinned(rows.len(), 8).map(|row| {
            text([LEFT - 7.0, self.corner(row * columns.len())[1] + 0.5 * height + 4.0], "end", "", &rows[row])
        });
        let across = thinned(columns.len(), 5).map(|column| {
            text([self.corner(column)[0] + 0.5 * width, TOP + HEIGHT + 17.0], "middle", "", &columns[column])
        });
        let titles = [
            text([0.0, TOP - 9.0], "start", "", row_title),
            text([LEFT + 0.5 * WIDTH, SIZE[1] - 6.0], "middle", "", column_title),
        ];
        up.chain(across).chain(titles).collect()
    }
}
