//! A simulation beside the model's prediction, field by field.

use cacheplan_report::views::figure::{in_unit, label, show};
use cacheplan_report::views::{Table, View, generic};
use cacheplan_scenario::human::{count, percent};
use cacheplan_simulator::{Simulation, margin_of};
use cacheplan_solver_core::figures::{Figure, FigureSet, HasFigures, Unit, Value};
use cacheplan_traces::SamplingError;
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::eval::Evaluated;
use crate::json::joined;

/// What the table for people shows of each site, node or level.
const PART_FIELDS: [&str; 9] = [
    "hit_ratio",
    "delayed_hit_ratio",
    "stale_ratio",
    "blocking",
    "mean_latency",
    "p99_latency",
    "cpu_utilization",
    "disk_utilization",
    "network_utilization",
];

/// The ratios that a replay with no queues measures.
const HIT_RATIOS: [&str; 7] = [
    "hit_ratio",
    "ram_hit_ratio",
    "disk_hit_ratio",
    "byte_hit_ratio",
    "delayed_hit_ratio",
    "miss_ratio",
    "stale_ratio",
];

/// A simulation, and the prediction `P` if there is one.
#[derive(Clone, Debug)]
pub struct Comparison<P = Evaluated> {
    pub simulated: FigureSet,
    /// Half-widths of the 95% intervals, in the shape of `simulated`.
    margins: FigureSet,
    pub predicted: Option<P>,
    pub requests: u64,
    warmup_requests: u64,
    pub is_warmup_cut_short: bool,
}

impl<P: HasFigures> Comparison<P> {
    pub fn new<M: HasFigures>(simulation: Simulation<M>) -> Self {
        let simulated = simulation.metrics.figures();
        // The figures of all the batches at once would take several times the memory of their numbers.
        let batches: Vec<_> =
            simulation.batches.into_iter().map(|batch| namesakes(&simulated, &batch.figures())).collect();
        let mut batches: Vec<_> = batches.iter().map(|numbers| numbers.iter()).collect();
        let margins = combine(&simulated, &FigureSet::default(), &mut |_, _| {
            let values: Vec<f64> = batches.iter_mut().filter_map(Iterator::next).copied().collect();
            margin_of(&values).filter(|margin| margin.is_finite())
        });
        let Simulation { requests, warmup_requests, is_warmup_cut_short, .. } = simulation;
        Self { simulated, margins, predicted: None, requests, warmup_requests, is_warmup_cut_short }
    }

    /// Makes the missed bytes of each of the `sites` a share of its exact ones, and weighs the whole's by those.
    fn scale_missed_bytes(&mut self, sites: &[SamplingError]) {
        let mut ratios = Vec::new();
        for_each_part(&mut self.simulated, &mut |part| ratios.extend(byte_hit_ratio(part).copied()));
        let (mut hits, mut sent) = (0.0, 0.0);
        for (ratio, SamplingError { bytes, .. }) in ratios.iter_mut().skip(1).zip(sites) {
            let Some(ratio) = ratio else { continue };
            *ratio = (1.0 - (1.0 - *ratio) * bytes.miss_scale).max(0.0);
            (hits, sent) = (hits + *ratio * bytes.sent, sent + bytes.sent);
        }
        let whole = (sent > 0.0).then(|| hits / sent);
        let mut scaled = [whole].into_iter().chain(ratios.into_iter().skip(1));
        for_each_part(&mut self.simulated, &mut |part| {
            byte_hit_ratio(part).into_iter().for_each(|ratio| *ratio = scaled.next().flatten());
        });
    }

    /// Heeds the `errors` of a sample, if any: that of the whole, and then each site's. The missed bytes become a share of
    /// the exact ones, and the hit ratios' margins widen.
    pub fn allow_for_sampling(&mut self, errors: &[SamplingError]) {
        let Some((_, sites)) = errors.split_first() else { return };
        self.scale_missed_bytes(sites);
        let mut margins = errors.iter().map(|error| error.margin);
        for_each_part(&mut self.margins, &mut |part| {
            let more = part.get("hit_ratio").and_then(|_| margins.next()).unwrap_or(0.0);
            for figure in part.0.iter_mut().filter(|figure| ["hit_ratio", "miss_ratio"].contains(&figure.name)) {
                if let Value::Number(Some(margin)) = &mut figure.value {
                    *margin = margin.hypot(more);
                }
            }
        });
    }

    /// Drops the fields that a replay with no queues does not measure.
    pub fn keep_only_hits(&mut self) {
        let is_measured = |name| HIT_RATIOS.contains(&name) || ["sites", "name", "ram_used"].contains(&name);
        for figures in [&mut self.simulated, &mut self.margins] {
            for_each_part(figures, &mut |part| part.0.retain(|figure| is_measured(figure.name)));
        }
    }

    pub fn view(&self) -> View {
        let predicted = self.predicted.as_ref().map(P::figures).unwrap_or_default();
        let columns = [&self.simulated, &self.margins, &predicted];
        let mut tables = vec![self.table(&["figure"], vec![(None, columns)])];
        let absent = FigureSet::default();
        for (list, part) in [("sites", "site"), ("levels", "level"), ("nodes", "node")] {
            let lists = columns.map(|column| column.parts(list));
            let parts = lists[0].iter().enumerate().map(|(index, item)| {
                let name = item.get("name").and_then(show).unwrap_or_else(|| index.to_string());
                (Some(name), lists.each_ref().map(|items| *items.get(index).unwrap_or(&&absent)))
            });
            if parts.len() > 1 || list == "nodes" {
                tables.push(self.table(&[part, "figure"], parts.collect()));
            }
        }
        let mut remarks =
            Vec::from_iter(self.predicted.is_some().then(|| format!("Predicted: {}", generic::answer(&predicted))));
        let start = if self.warmup_requests == 0 {
            "with no warm-up".into()
        } else {
            format!("after a warm-up of {}", count(self.warmup_requests))
        };
        remarks.push(format!("Over {} requests, {start}. ± is half a 95% confidence interval.", count(self.requests)));
        let tables =
            tables.into_iter().filter(|table| !table.rows.is_empty()).map(|table| (String::new(), table)).collect();
        View { answer: format!("Simulated: {}", generic::answer(&self.simulated)), remarks, tables }
    }

    /// Each of `parts` has its name, then its simulated figures, their margins and their predictions.
    fn table(&self, names: &[&str], parts: Vec<(Option<String>, [&FigureSet; 3])>) -> Table {
        let mut table =
            Table::new([names, &["simulated", "±", "predicted", "difference"]].concat()).with_text_columns(names.len());
        for (mut name, [simulated, margins, predicted]) in parts {
            let is_part = name.is_some();
            for figure @ &Figure { name: field, unit, .. } in &simulated.0 {
                let (value, prediction) = (simulated.number(field), predicted.number(field));
                let is_absent = value == Some(0.0) && prediction.unwrap_or(0.0) == 0.0 && field != "hit_ratio";
                let is_number = matches!(figure.value, Value::Number(_));
                if is_absent || !is_number || (is_part && !PART_FIELDS.contains(&field)) {
                    continue;
                }
                let margin = margins
                    .number(field)
                    .map(|margin| if unit == Unit::Share { points(margin) } else { in_unit(margin, unit) });
                let difference =
                    value.zip(prediction).and_then(|(value, prediction)| difference(unit, value, prediction));
                let cells = [Some(label(field)), show(figure), margin, predicted.get(field).and_then(show), difference];
                let cells = cells.map(|cell| cell.unwrap_or_else(|| "-".into()));
                table.row(name.as_mut().map(std::mem::take).into_iter().chain(cells));
            }
        }
        if self.predicted.is_none() {
            table.drop_column("predicted");
            table.drop_column("difference");
        }
        table
    }
}

impl<P: HasFigures + Serialize> Serialize for Comparison<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let subtract = &mut |simulated, predicted: Option<f64>| Some(simulated - predicted?);
        let difference = self.predicted.as_ref().map(|model| combine(&self.simulated, &model.figures(), subtract));
        let own = json!({
            "requests": self.requests,
            "warmup_requests": self.warmup_requests,
            "confidence": self.margins,
            "predicted": self.predicted,
            "difference": difference,
        });
        joined([json!(self.simulated), own]).serialize(serializer)
    }
}

fn points(share: f64) -> String {
    format!("{:.2} pt", 100.0 * share)
}

/// In percentage points for a share, and otherwise relative to the prediction.
fn difference(unit: Unit, simulated: f64, predicted: f64) -> Option<String> {
    let sign = if simulated < predicted { '-' } else { '+' };
    let gap = (simulated - predicted).abs();
    match unit {
        Unit::Share => Some(format!("{sign}{}", points(gap))),
        _ => (predicted > 0.0).then(|| format!("{sign}{}", percent((gap / predicted * 1e3).round() / 1e3))),
    }
}

/// For each number of `first`, in the order of [`combine`], its namesake in `other`; NaN if there is none.
fn namesakes(first: &FigureSet, other: &FigureSet) -> Vec<f64> {
    let mut numbers = Vec::new();
    combine(first, other, &mut |_, namesake| {
        numbers.push(namesake.unwrap_or(f64::NAN));
        None
    });
    numbers.shrink_to_fit();
    numbers
}

/// Visits the whole, and then each of its sites, nodes or levels in order.
fn for_each_part(whole: &mut FigureSet, visit: &mut dyn FnMut(&mut FigureSet)) {
    visit(whole);
    for figure in &mut whole.0 {
        let Value::List(items) = &mut figure.value else { continue };
        for item in items {
            let Value::Part(part) = item else { continue };
            visit(part);
        }
    }
}

fn byte_hit_ratio(part: &mut FigureSet) -> Option<&mut Option<f64>> {
    let figure = part.0.iter_mut().find(|figure| figure.name == "byte_hit_ratio")?;
    if let Value::Number(ratio) = &mut figure.value { Some(ratio) } else { None }
}

type Merge<'a> = &'a mut dyn FnMut(f64, Option<f64>) -> Option<f64>;

/// The names and numbers of `first`, with each number replaced by `merge` of it and its namesake in `other`.
fn combine(first: &FigureSet, other: &FigureSet, merge: Merge<'_>) -> FigureSet {
    let kept = first.0.iter().filter(|figure| !matches!(figure.value, Value::Flag(_) | Value::Bottleneck(_)));
    let combined = kept.map(|figure| {
        let namesake = other.get(figure.name).map(|namesake| &namesake.value);
        Figure { value: combine_values(&figure.value, namesake, merge), ..*figure }
    });
    FigureSet(combined.collect())
}

fn combine_values(first: &Value, other: Option<&Value>, merge: Merge<'_>) -> Value {
    match (first, other) {
        (&Value::Number(Some(number)), Some(&Value::Number(namesake))) => Value::Number(merge(number, namesake)),
        (&Value::Number(Some(number)), _) => Value::Number(merge(number, None)),
        (Value::Part(part), Some(Value::Part(namesake))) => Value::Part(combine(part, namesake, merge)),
        (Value::Part(part), _) => Value::Part(combine(part, &FigureSet::default(), merge)),
        (Value::List(items), _) => {
            let others = if let Some(Value::List(others)) = other { &others[..] } else { &[] };
            let combined = items.iter().enumerate().map(|(index, item)| combine_values(item, others.get(index), merge));
            Value::List(combined.collect())
        }
        _ => first.clone(),
    }
}
