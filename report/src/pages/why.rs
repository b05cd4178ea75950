//! The report of `why`.

use cacheplan_scenario::human::percent;

use super::chart::{Bar, COLOURS, GREY, Segment, Swatch, bars, legend};
use super::page::{Page, escape};
use crate::views::View;

/// What may become of a request.
pub const CAUSES: [&str; 5] = ["hit", "uncacheable", "first request", "expired", "evicted"];
const CAUSE_COLOURS: [&str; 5] = [COLOURS[2], GREY, COLOURS[0], COLOURS[1], COLOURS[3]];
const MOST_BARS: usize = 22;

/// One fix, in plain text that has not been escaped.
pub struct Advice {
    pub title: String,
    /// Whether it is there to compare the others with.
    pub is_comparison: bool,
    /// The share of the origins' requests that it saves.
    pub saved: f64,
    pub risk: String,
    /// Each server's name, and its lines.
    pub lines: Vec<(&'static str, String)>,
}

/// The page for `view`, whose tables are those of the `causes` and of the `fixes`.
pub fn page(view: &View, causes: &[(&str, [f64; 5])], fixes: &[Advice], [warnings, notes]: [&[String]; 2]) -> String {
    let mut page = Page::new("why", &view.answer);
    view.remarks.iter().for_each(|remark| page.paragraph(remark));
    page.warnings(warnings);

    let stacked = |(name, shares): &(&str, [f64; 5])| {
        let segments =
            shares.iter().zip(CAUSE_COLOURS).map(|(&share, colour)| Segment { share, colour, label: percent(share) });
        Bar { name: (*name).into(), segments: segments.collect(), value: String::new() }
    };
    let swatches =
        CAUSES.iter().zip(CAUSE_COLOURS).map(|(name, colour)| (Swatch::Filled(colour.into()), (*name).into()));
    let of_causes = legend(&swatches.collect::<Vec<_>>())
        + &bars(&Vec::from_iter(causes.iter().take(MOST_BARS).map(stacked)), None);
    let most = fixes.iter().map(|fix| fix.saved).fold(f64::MIN_POSITIVE, f64::max);
    let saving = |fix: &Advice| {
        Bar::plain(
            fix.title.clone(),
            fix.saved / most,
            if fix.is_comparison { GREY } else { COLOURS[0] },
            percent(fix.saved),
        )
    };
    let of_fixes = format!(
        "<p>The share of the origins' requests that each saves:</p>{}",
        bars(&Vec::from_iter(fixes.iter().map(saving)), None)
    );
    for ((title, table), chart) in view.tables.iter().zip([of_causes, of_fixes]) {
        page.heading(title);
        page.html(&chart);
        page.leading_table(table);
    }

    for fix in fixes {
        page.heading(&fix.title);
        page.paragraph(&fix.risk);
        for (server, lines) in &fix.lines {
            let lines = Vec::from_iter(lines.lines().map(escape)).join("\n");
            page.html(&format!("<details><summary>The lines for {server}</summary><pre>{lines}</pre></details>"));
        }
    }
    page.heading("How the logs were read");
    page.list(notes);
    page.finish()
}
