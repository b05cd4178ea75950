//! The report of `sweep`: the answers to its questions, then a slice through its points.

mod column;
mod front;
mod leaders;
mod slice;

use cacheplan_scenario::human::count;
use cacheplan_solver_core::Model;
pub use column::Column;
pub use front::Front;
pub use leaders::Leaders;
pub use slice::Slice;

use super::assumptions::assumptions;
pub use super::chart::thinned;
use super::chart::{COLOURS, Figure, GREY, ranking};
use super::page::Page;
use crate::Basis;
use crate::views::Table;

/// What the axes explain of a column's variance.
pub struct Shares {
    pub column: String,
    /// From the largest down.
    pub axes: Vec<(String, f64)>,
    /// What none explains alone.
    pub interactions: f64,
}

impl Shares {
    fn figure(&self) -> Figure {
        let bars = self.axes.iter().map(|(name, share)| (name.as_str(), *share, COLOURS[0]));
        let bars: Vec<_> = bars.chain([("interactions", self.interactions, GREY)]).collect();
        let subtitle = "The share of its variance that each axis explains alone, over the unsaturated points";
        ranking(format!("What moves {}", self.column), subtitle.into(), &bars)
    }
}

/// What there is to draw. Each part that is there has rows.
pub struct Pictures {
    pub front: Option<(Front, Table)>,
    pub shares: Option<Shares>,
    pub leaders: Option<(Leaders, Table)>,
    pub slice: Option<Slice>,
}

impl Pictures {
    /// The first picture of the page as an SVG document, if there is any.
    pub fn plot(&self) -> Option<String> {
        let first = self.front.as_ref().map(|(front, _)| front.figure());
        let first = first.or_else(|| self.shares.as_ref().map(Shares::figure));
        let first = first.or_else(|| self.leaders.as_ref()?.0.figures(0).into_iter().next());
        first.or_else(|| self.slice.as_ref()?.figures().into_iter().next()).map(|figure| figure.file())
    }

    /// A page that opens with the sentences of the `answer`, and has tables of the `axes` and the keys of `model`.
    pub fn page(&self, basis: &Basis<'_>, model: &Model, answer: &[String], axes: &Table) -> String {
        let mut page = Page::new("sweep", &answer[0]);
        answer[1..].iter().for_each(|sentence| page.paragraph(sentence));
        let html = |figures: Vec<Figure>| figures.into_iter().map(|figure| figure.html());
        if let Some((front, table)) = &self.front {
            page.charts("lead", [front.figure().html()]);
            page.table(table);
        }
        if let Some(shares) = &self.shares {
            page.charts("lead", [shares.figure().html()]);
        }
        if let Some((leaders, table)) = &self.leaders {
            (0..leaders.per.len()).for_each(|axis| page.charts("pair", html(leaders.figures(axis))));
            page.table(table);
        }
        if self.front.is_some() || self.shares.is_some() || self.leaders.is_some() {
            page.heading("The points");
        }
        if let Some(slice) = &self.slice {
            if let Some((meets, goals)) = &slice.meets {
                let [met, drawn] =
                    [meets.iter().filter(|meets| **meets).count(), meets.len()].map(|own| count(own as u64));
                page.paragraph(format!("{met} of the {drawn} points drawn meet {goals}."));
            }
            page.charts("pair", html(slice.figures()));
        }
        page.table(axes);
        assumptions(&mut page, basis, model);
        page.finish()
    }
}
