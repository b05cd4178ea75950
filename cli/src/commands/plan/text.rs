//! A plan for the terminal: the answer, then the plan, then what it was weighed against.

use cacheplan_api::Planned;
use cacheplan_api::internal::views::plan::{change, hardware, sentences, tables, words};
use cacheplan_api::model::goal::Objective;

use crate::terminal::human::count;
use crate::terminal::{Table, columns, strong, wrapped};

/// Without `--all`, a longer table shows only its first rows.
const LONGEST_TABLE: usize = 60;
const FIRST_ROWS: usize = 15;

pub fn render(planned: &Planned, shows_all: bool) -> String {
    let (plan, basis) = (&planned.plan, planned.basis());
    let context = paragraph(sentences(&basis, plan).into_iter().map(Some));
    let table =
        |table: Table, longest: usize, more: &str| shortened(table, if shows_all { usize::MAX } else { longest }, more);
    let answer = wrapped(&words::answer(plan)).lines().map(strong).collect::<Vec<_>>().join("\n");
    let mut blocks = Vec::new();
    if let Some(first) = plan.shortfalls.first() {
        let lines = [Some(words::explanation(first)), words::within_reach(plan), words::verdict(plan)];
        blocks.push(format!("{answer}\n{}", paragraph(lines)));
        if plan.shortfalls.len() > 1 {
            blocks.push(table(tables::shortfalls(plan), FIRST_ROWS, "goals that are missed by less"));
        }
        blocks.push(
            paragraph([Some(format!(
                "The closest plan has {}. {}",
                hardware::fleet(plan),
                hardware::arrangement(&plan.cluster)
            ))]) + "\n"
                + &context,
        );
    } else {
        let arrangement = paragraph([words::verdict(plan), Some(hardware::arrangement(&plan.cluster))]);
        blocks.push(format!("{answer}\n{context}\n{arrangement}"));
    }
    if plan.feasible && plan.promises.iter().any(|promise| promise.is_set_by_site(&plan.cluster)) {
        blocks.push(table(tables::promises(plan), LONGEST_TABLE, "promises with a wider margin"));
    }
    blocks.push(table(tables::sites(&basis, plan), LONGEST_TABLE, "quieter sites"));
    blocks.push(table(tables::node_groups(plan), LONGEST_TABLE / 3, "less busy nodes"));
    blocks.push(table(tables::stresses(plan), usize::MAX, ""));
    blocks.push(table(tables::alternatives(plan), usize::MAX, ""));
    if plan.cluster.goal.minimize == Objective::Cost {
        blocks.push(table(tables::purchases(plan, "fewest of each type", &plan.machines), usize::MAX, ""));
        blocks.push(table(tables::purchases(plan, "cost against latency", &plan.frontier), usize::MAX, ""));
    }
    if let Some(billing) = hardware::billing(plan).filter(|_| plan.cluster.sites.len() > 1) {
        blocks.push(format!("{}\n{}", wrapped(&billing), table(tables::costs(plan), LONGEST_TABLE, "cheaper sites")));
    }
    if let Some(summary) = change::summary(plan).filter(|_| change::is_any(plan)) {
        blocks.push(wrapped(&summary));
        let tables = [
            (change::IN_STEPS, change::steps(plan), "later steps"),
            (change::AT_ONCE, change::warm_ups(plan), "sites with a lighter warm-up"),
        ];
        for (lead, own, more) in tables.into_iter().filter(|own| !own.1.rows.is_empty()) {
            blocks.push(format!("{lead}:\n{}", table(own, LONGEST_TABLE, more)));
        }
    }
    blocks.push(paragraph(
        change::cautions(plan).into_iter().chain([words::headroom(plan), words::quality(plan)]).map(Some),
    ));
    blocks.iter().map(|block| block.trim_end()).filter(|block| !block.is_empty()).collect::<Vec<_>>().join("\n\n")
}

fn shortened(mut table: Table, longest: usize, more: &str) -> String {
    match table.rows.len() {
        0 => String::new(),
        rows if rows <= longest => columns(&table),
        rows => {
            table.rows.truncate(FIRST_ROWS);
            format!("{}\n… and {} {more} (--all lists them)", columns(&table), count((rows - FIRST_ROWS) as u64))
        }
    }
}

/// Each sentence that there is, on lines of its own.
fn paragraph(sentences: impl IntoIterator<Item = Option<String>>) -> String {
    let sentences = sentences.into_iter().flatten().filter(|sentence| !sentence.is_empty());
    sentences.map(|sentence| wrapped(&sentence)).collect::<Vec<_>>().join("\n")
}
