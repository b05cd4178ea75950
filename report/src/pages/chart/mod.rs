//! Charts as inline SVG and HTML. Their text arrives plain and is escaped here.

mod bars;
mod figure;
mod heat_map;
mod lines;
mod ranking;
mod scale;

pub use bars::{Bar, Segment, bars};
pub use figure::{Figure, Swatch, legend};
pub use heat_map::{HeatMap, ramp};
pub use lines::{Dot, LineChart, Series};
pub use ranking::ranking;
pub use scale::Scale;

use super::page::escape;

/// Dark enough for white text, and apart from the red that marks goals.
pub const COLOURS: [&str; 8] = ["#2563b0", "#c96a10", "#1b8563", "#8a4fb0", "#0f8299", "#857a10", "#b8487f", "#7a5540"];
pub const GREY: &str = "#737e8e";
/// The style's `--goal`.
const GOAL: &str = "#c0262d";

/// `anchor` is `start`, `middle` or `end`.
fn text([x, y]: [f64; 2], anchor: &str, class: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" class=\"{class}\">{}</text>", escape(content))
}

fn line([x1, y1]: [f64; 2], [x2, y2]: [f64; 2], class: &str) -> String {
    format!("<line x1=\"{x1:.1}\" y1=\"{y1:.1}\" x2=\"{x2:.1}\" y2=\"{y2:.1}\" class=\"{class}\"/>")
}

/// At most `most` of the positions below `count`, evenly spread and with both ends.
pub fn thinned(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let kept = count.min(most);
    (0..kept).map(move |index| (index * (count - 1) + (kept - 1) / 2) / (kept - 1).max(1))
}
