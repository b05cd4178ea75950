//! Lines over one axis, with goals and marked places.

use super::{Figure, Scale, Swatch, line, text};
use crate::pages::page::escape;
use crate::views::figure::Unit;

const LEFT: f64 = 60.0;
const LEFT_OF_SHARES: f64 = 46.0;
const LEFT_OF_NAMES: f64 = 96.0;
const RIGHT: f64 = 22.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 42.0;
/// A line of up to this many points shows each of them.
const MOST_DOTS: usize = 16;

pub struct Series {
    pub name: String,
    pub colour: &'static str,
    /// `None` is unbounded, and breaks the line.
    pub points: Vec<(f64, Option<f64>)>,
}

/// A point of its own, which a hint describes.
pub struct Dot {
    pub at: [f64; 2],
    pub colour: String,
    pub is_hollow: bool,
    pub hint: String,
}

pub struct LineChart {
    pub title: String,
    pub subtitle: String,
    pub x_title: String,
    pub x: Scale,
    pub y: Scale,
    pub series: Vec<Series>,
    /// Levels of y, each with its label.
    pub goals: Vec<(f64, String)>,
    /// Values of x, each with its label.
    pub marks: Vec<(f64, String)>,
    /// A point to single out.
    pub chosen: Option<[f64; 2]>,
    pub dots: Vec<Dot>,
    /// Points to circle, each with its label.
    pub labels: Vec<([f64; 2], String)>,
    /// The stretches that meet the goals, as shares along the x axis.
    pub meets: Vec<[f64; 2]>,
    /// The drawing's width and height, in about CSS pixels.
    pub size: [f64; 2],
}

impl LineChart {
    pub fn new(title: impl Into<String>, x_title: impl Into<String>, x: Scale, y: Scale, series: Vec<Series>) -> Self {
        let (title, x_title) = (title.into(), x_title.into());
        Self {
            title,
            subtitle: String::new(),
            x_title,
            x,
            y,
            series,
            goals: Vec::new(),
            marks: Vec::new(),
            chosen: None,
            dots: Vec::new(),
            labels: Vec::new(),
            meets: Vec::new(),
            size: [490.0, 290.0],
        }
    }

    /// The same chart, as one of many in a grid.
    pub fn small(self) -> Self {
        Self { size: [255.0, 165.0], ..self }
    }

    /// The place that is these shares along the two axes.
    fn place(&self, x: f64, y: f64) -> [f64; 2] {
        let left = match self.y.unit {
            _ if self.y.is_named() => LEFT_OF_NAMES,
            Unit::Share => LEFT_OF_SHARES,
            _ => LEFT,
        };
        [left + x * (self.size[0] - left - RIGHT), TOP + (1.0 - y) * (self.size[1] - TOP - BOTTOM)]
    }

    pub fn draw(&self) -> String {
        self.figure().html()
    }

    pub fn figure(&self) -> Figure {
        let mut drawing = self.frame();
        self.series.iter().for_each(|series| drawing += &self.path(series));
        for (level, label) in &self.goals {
            let [left, right] = [0.0, 1.0].map(|x| self.place(x, self.y.along(*level)));
            // Dots are of a front, which leaves the right of its goal free.
            let (start, anchor) = if self.dots.is_empty() { (left[0] + 4.0, "start") } else { (right[0] - 4.0, "end") };
            drawing += &(line(left, right, "goal") + &text([start, left[1] - 5.0], anchor, "label limit", label));
        }
        for (index, (value, label)) in self.marks.iter().enumerate() {
            let along = self.x.along(*value);
            let [bottom, top] = [0.0, 1.0].map(|y| self.place(along, y));
            let (anchor, gap) = if along > 0.6 { ("end", -5.0) } else { ("start", 5.0) };
            drawing += &(line(bottom, top, "mark")
                + &text([top[0] + gap, top[1] + 13.0 + 15.0 * index as f64], anchor, "label", label));
        }
        if let Some([x, y]) = self.chosen {
            let [x, y] = self.place(self.x.along(x).clamp(0.0, 1.0), self.y.along(y));
            drawing += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"5\" class=\"point\"/>");
        }
        drawing += &self.dots_and_labels();
        let named = self.series.iter().filter(|series| !series.name.is_empty());
        let entries = named.map(|series| (series.colour, series.name.as_str()));
        let entries = entries.chain((!self.meets.is_empty()).then_some(("#cfe9da", "meets the goals")));
        let legend = entries.map(|(colour, name)| (Swatch::Filled(colour.into()), name.into())).collect();
        Figure { title: self.title.clone(), subtitle: self.subtitle.clone(), size: self.size, drawing, legend }
    }

    fn dots_and_labels(&self) -> String {
        let place = |[x, y]: [f64; 2]| self.place(self.x.along(x), self.y.along(y));
        let dot = |Dot { at, colour, is_hollow, hint }: &Dot| {
            let ([x, y], fill) = (place(*at), if *is_hollow { "#fff" } else { colour });
            format!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3.5\" fill=\"{fill}\" stroke=\"{colour}\" stroke-width=\"1.5\">\
                 <title>{}</title></circle>",
                escape(hint)
            )
        };
        let label = |(index, (at, label)): (usize, &([f64; 2], String))| {
            let [x, y] = place(*at);
            // They take turns on the two sides, in case the points are close.
            let (anchor, gap) = if index % 2 == 0 { ("start", 9.0) } else { ("end", -9.0) };
            format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"8\" class=\"ring\"/>")
                + &text([x + gap, y - 9.0], anchor, "label", label)
        };
        self.dots.iter().map(dot).chain(self.labels.iter().enumerate().map(label)).collect()
    }

    /// The shaded ranges, the grid, the ticks and the title of x.
    fn frame(&self) -> String {
        let mut frame = String::new();
        for [from, to] in &self.meets {
            let ([left, top], [right, bottom]) = (self.place(*from, 1.0), self.place(*to, 0.0));
            frame += &format!("<path d=\"M{left:.1} {top}H{right:.1}V{bottom}H{left:.1}Z\" class=\"meets\"/>");
        }
        for tick in self.y.ticks((self.size[1] / 50.0) as usize) {
            let [left, right] = [0.0, 1.0].map(|x| self.place(x, self.y.along(tick)));
            frame +=
                &(line(left, right, "grid") + &text([left[0] - 7.0, left[1] + 4.0], "end", "", &self.y.show(tick)));
        }
        for tick in self.x.ticks(((self.size[0] / 75.0) as usize).max(4)) {
            let [bottom, top] = [0.0, 1.0].map(|y| self.place(self.x.along(tick), y));
            frame +=
                &(line(bottom, top, "grid") + &text([bottom[0], bottom[1] + 17.0], "middle", "", &self.x.show(tick)));
        }
        frame + &text([self.place(0.5, 0.0)[0], self.size[1] - 6.0], "middle", "", &self.x_title)
    }

    /// A series, cut off where it leaves through the top.
    fn path(&self, series: &Series) -> String {
        let shares: Vec<Option<[f64; 2]>> =
            series.points.iter().map(|&(x, y)| Some([self.x.along(x), self.y.along(y?).max(0.0)])).collect();
        let is_inside = |point: [f64; 2]| point[1] <= 1.0 + 1e-9;
        let clip = |outer: [f64; 2], inner: [f64; 2]| {
            if is_inside(outer) {
                outer
            } else {
                [inner[0] + (outer[0] - inner[0]) * (1.0 - inner[1]) / (outer[1] - inner[1]), 1.0]
            }
        };
        let (mut steps, mut pen) = (String::new(), None);
        let has_names = self.x.is_named() || self.y.is_named();
        for pair in shares.windows(2).filter(|_| !has_names) {
            let (Some(from), Some(to)) = (pair[0], pair[1]) else { continue };
            if is_inside(from) || is_inside(to) {
                let [[x1, y1], [x2, y2]] = [clip(from, to), clip(to, from)].map(|[x, y]| self.place(x, y));
                steps += &if pen == Some([x1, y1]) {
                    format!("L{x2:.1} {y2:.1}")
                } else {
                    format!("M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}")
                };
                pen = Some([x2, y2]);
            }
        }
        let colour = series.colour;
        // A point between two gaps has no line to show it.
        let is_alone = |index: usize| {
            [index.wrapping_sub(1), index + 1].iter().all(|&next| shares.get(next).is_none_or(Option::is_none))
        };
        let has_dot = |&(index, _): &(usize, _)| shares.len() <= MOST_DOTS || has_names || is_alone(index);
        let dots =
            shares.iter().enumerate().filter(has_dot).flat_map(|(_, point)| point).filter(|point| is_inside(**point));
        let dots = dots
            .map(|&[x, y]| self.place(x, y))
            .map(|[x, y]| format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3.5\" fill=\"{colour}\"/>"));
        format!("<path d=\"{steps}\" stroke=\"{colour}\" class=\"series\"/>{}", dots.collect::<String>())
    }
}
