//! The report of `plan`.

use cacheplan_optimize::Plan;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::goal::Objective;

use super::assumptions::assumptions;
use super::chart::{Bar, COLOURS, GREY, LineChart, Scale, Series, bars};
use super::page::Page;
use super::{day, fleet, response};
use crate::Basis;
use crate::views::figure::Unit;
use crate::views::plan::{change, hardware, sentences, tables, words};
use crate::views::sizes::least_size;
use cacheplan_scenario::human::{counted, latency, size};

/// The page for a `plan` of the scenario in `basis`.
pub fn plan_page(basis: &Basis<'_>, plan: &Plan) -> String {
    let (cluster, metrics) = (&plan.cluster, &plan.metrics);
    let model = Model::Cluster(cluster.clone());
    let mut page = Page::new("plan", &words::answer(plan));
    match plan.shortfalls.first() {
        Some(first) => {
            page.paragraph(format!("{} {}", words::explanation(first), words::within_reach(plan).unwrap_or_default()));
            page.table(&tables::shortfalls(plan));
            page.paragraph(format!("Below is the closest plan, with {}.", hardware::fleet(plan)));
        }
        None => page.paragraph(words::headroom(plan)),
    }
    page.warnings(&basis.warnings);
    decision(&mut page, plan);

    page.heading("The prediction");
    page.paragraph(hardware::arrangement(cluster));
    sentences(basis, plan).iter().for_each(|sentence| page.paragraph(sentence));

    fleet::assignment(&mut page, cluster, metrics);
    page.table(&tables::sites(basis, plan));
    if !cluster.node_groups.is_empty() {
        page.table(&tables::node_groups(plan));
    }
    day::through_the_day(&mut page, basis, cluster);
    fleet::utilization(&mut page, cluster, metrics);
    response::latency_against_load(
        &mut page,
        cluster,
        metrics,
        plan.headroom.as_ref().map(|headroom| headroom.load_factor),
    );
    if !plan.stresses.is_empty() {
        page.heading("Surges and the loss of nodes");
        page.table(&tables::stresses(plan));
    }
    response::hit_ratio_curves(&mut page, cluster, metrics);
    alternatives(&mut page, plan);
    frontier(&mut page, plan);
    assumptions(&mut page, basis, &model);
    page.finish()
}

/// What is promised, what there is to buy, what changes, and who pays.
fn decision(page: &mut Page, plan: &Plan) {
    let promises = tables::promises(plan);
    if !promises.rows.is_empty() {
        page.heading("The promises");
        page.leading_table(&promises);
    }
    if !plan.machines.is_empty() {
        page.heading("The quotes");
        page.paragraph(if plan.by_formulas.is_some() {
            "The first is the plan. Only it was replayed: these figures are the formulas'."
        } else {
            ""
        });
        page.table(&tables::purchases(plan, "fewest of each type", &plan.machines));
    }
    if let Some(summary) = change::summary(plan) {
        page.heading("What changes");
        page.paragraph(summary);
        change::cautions(plan).iter().for_each(|caution| page.paragraph(caution));
        for (lead, table) in [(change::IN_STEPS, change::steps(plan)), (change::AT_ONCE, change::warm_ups(plan))] {
            page.paragraph(if table.rows.is_empty() { String::new() } else { format!("{lead}.") });
            page.table(&table);
        }
    }
    if let Some(billing) = hardware::billing(plan) {
        page.heading("The cost of each customer");
        page.paragraph(billing);
        page.leading_table(&tables::costs(plan));
    }
}

fn alternatives(page: &mut Page, plan: &Plan) {
    let own = (
        if plan.feasible { "the plan" } else { "the closest plan" },
        plan.cluster.count_in_service(),
        plan.cluster.stated_ram(),
        plan.metrics.mean_latency,
        plan.feasible,
    );
    let others = plan
        .alternatives
        .iter()
        .map(|other| (words::choice(other.choice), other.nodes, other.ram, other.mean_latency, other.feasible));
    let measure = |(name, nodes, ram, mean, is_feasible): (&str, usize, f64, Option<f64>, bool)| {
        let (amount, shown) = match plan.cluster.goal.minimize {
            Objective::Nodes => (nodes as f64, counted(nodes, "node")),
            Objective::Ram => (ram, format!("{} a node", if is_feasible { least_size(ram) } else { size(ram) })),
            _ => (mean.unwrap_or(f64::INFINITY), format!("mean {}", latency(mean))),
        };
        (name.to_owned(), amount, if is_feasible { shown } else { format!("{shown}, misses the goals") })
    };
    let choices: Vec<_> = [own].into_iter().chain(others).map(measure).collect();
    let longest =
        choices.iter().map(|choice| choice.1).filter(|amount| amount.is_finite()).fold(f64::MIN_POSITIVE, f64::max);
    let bar = |(index, (name, amount, shown))| {
        Bar::plain(name, amount / longest, if index == 0 { COLOURS[0] } else { GREY }, shown)
    };

    page.heading("The plan against the alternatives");
    page.paragraph([words::verdict(plan).unwrap_or_default(), words::quality(plan)].join(" ").trim());
    page.html(&bars(&choices.into_iter().enumerate().map(bar).collect::<Vec<_>>(), None));
    page.table(&tables::alternatives(plan));
}

fn frontier(page: &mut Page, plan: &Plan) {
    let (Some(first), Some(last)) = (plan.frontier.first(), plan.frontier.last()) else { return };
    let points = plan.frontier.iter().map(|purchase| (purchase.cost, Some(purchase.mean_latency))).collect();
    let series = vec![Series { name: String::new(), colour: COLOURS[0], points }];
    let (x, y) = (Scale::up_to(last.cost, Unit::Plain), Scale::up_to(1.2 * first.mean_latency, Unit::Time));
    let chosen = plan.metrics.mean_latency.map(|mean| [plan.value, mean]);
    let subtitle = format!("The dot is the plan: {}", hardware::fleet(plan));
    page.heading("Cost against latency");
    page.html("<div class=\"pair\">");
    page.html(
        &LineChart {
            chosen,
            subtitle,
            ..LineChart::new("Mean latency", "cost of the fleet, in the unit of the prices", x, y, series)
        }
        .draw(),
    );
    page.table(&tables::purchases(plan, "no cheaper fleet is as fast", &plan.frontier));
    page.html("</div>");
}
