//! Shares of a whole, as bars.

use super::{Figure, line, text};
use crate::pages::page::shorten;
use cacheplan_scenario::human::percent;

const WIDTH: f64 = 720.0;
const ROW: f64 = 32.0;
const BAR: f64 = 22.0;
const LONGEST_NAME: usize = 36;

/// Each of `bars` is a name, a share and a colour.
pub fn ranking(title: String, subtitle: String, bars: &[(&str, f64, &str)]) -> Figure {
    let letters = bars.iter().map(|(name, ..)| name.chars().count().min(LONGEST_NAME)).max().unwrap_or(0);
    let (left, height) = (12.0 + 7.5 * letters as f64, ROW * bars.len() as f64 + 8.0);
    let mut drawing = line([left, 0.0], [left, height], "grid");
    for (index, (name, share, colour)) in bars.iter().enumerate() {
        let (top, length) = (ROW * index as f64 + 9.0, share * (WIDTH - left - 60.0));
        drawing += &text([left - 8.0, top + 15.0], "end", "label", &shorten(name, LONGEST_NAME));
        drawing +=
            &format!("<rect x=\"{left}\" y=\"{top}\" width=\"{length:.1}\" height=\"{BAR}\" fill=\"{colour}\"/>");
        drawing += &text([left + length + 6.0, top + 15.0], "start", "", &percent(*share));
    }
    Figure { title, subtitle, size: [WIDTH, height], drawing, legend: Vec::new() }
}
