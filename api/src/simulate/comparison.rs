//! A simulation beside the model's prediction, field by field.

use cacheplan_simulator::{Simulation, margin_of};
use serde::Serialize;
use serde_json::{Map, Value};

use cacheplan_report::views::Table;
use cacheplan_report::views::figure::{Unit, label, show, to_json};
use cacheplan_report::views::{View, generic};
use cacheplan_scenario::human::{count, percent};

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

#[derive(Clone, Debug)]
pub struct Comparison {
    simulated: Value,
    /// Half-widths of the 95% intervals, in the shape of `simulated`.
    confidence: Value,
    predicted: Value,
    requests: u64,
    warmup_requests: u64,
    pub is_warmup_cut_short: bool,
}

impl Comparison {
    pub fn new<M: Serialize>(simulation: Simulation<M>) -> Self {
        let simulated = to_json(&simulation.metrics);
        // The JSON of all the batches at once would take ten times the memory of their numbers.
        let batches: Vec<_> =
            simulation.batches.into_iter().map(|batch| namesakes(&simulated, &to_json(&batch))).collect();
        let mut batches: Vec<_> = batches.iter().map(|numbers| numbers.iter()).collect();
        let confidence = combine(&simulated, &Value::Null, &mut |_, _| {
            let values: Vec<f64> = batches.iter_mut().filter_map(Iterator::next).copied().collect();
            margin_of(&values).filter(|margin| !margin.is_nan())
        });
        let Simulation { requests, warmup_requests, is_warmup_cut_short, .. } = simulation;
        Self { simulated, confidence, predicted: Value::Null, requests, warmup_requests, is_warmup_cut_short }
    }

    pub fn set_prediction(&mut self, metrics: &impl Serialize) {
        self.predicted = to_json(metrics);
    }

    /// Drops the fields that a replay with no queues does not measure.
    pub fn keep_only_hits(&mut self) {
        fn retain(value: &mut Value) {
            match value {
                Value::Array(items) => items.iter_mut().for_each(retain),
                Value::Object(fields) => {
                    fields.retain(|field, _| {
                        field.ends_with("_ratio") || ["sites", "name", "ram_used"].contains(&field.as_str())
                    });
                    fields.values_mut().for_each(retain);
                }
                _ => {}
            }
        }
        retain(&mut self.simulated);
        retain(&mut self.confidence);
    }

    pub fn to_json(&self) -> Value {
        let mut object = self.simulated.clone();
        object["requests"] = self.requests.into();
        object["warmup_requests"] = self.warmup_requests.into();
        object["confidence"] = self.confidence.clone();
        object["predicted"] = self.predicted.clone();
        object["difference"] = Value::Null;
        if !self.predicted.is_null() {
            object["difference"] =
                combine(&self.simulated, &self.predicted, &mut |simulated, predicted| Some(simulated - predicted?));
        }
        object
    }

    pub fn view(&self) -> View {
        let columns = [&self.simulated, &self.confidence, &self.predicted];
        let mut tables = vec![self.table(&["figure"], vec![(None, columns)])];
        for (list, part) in [("sites", "site"), ("levels", "level"), ("nodes", "node")] {
            let items = self.simulated[list].as_array().filter(|items| items.len() > 1 || list == "nodes");
            let parts = items.into_iter().flatten().enumerate().map(|(index, item)| {
                (
                    Some(item["name"].as_str().map_or_else(|| index.to_string(), str::to_owned)),
                    columns.map(|column| &column[list][index]),
                )
            });
            tables.push(self.table(&[part, "figure"], parts.collect()));
        }
        let headline = |figures: &Value| generic::answer(figures.as_object().unwrap_or(&Map::new()));
        let mut remarks =
            Vec::from_iter((!self.predicted.is_null()).then(|| format!("Predicted: {}", headline(&self.predicted))));
        let start = if self.warmup_requests == 0 {
            "with no warm-up".into()
        } else {
            format!("after a warm-up of {}", count(self.warmup_requests))
        };
        remarks.push(format!("Over {} requests, {start}. ± is half a 95% confidence interval.", count(self.requests)));
        let tables =
            tables.into_iter().filter(|table| !table.rows.is_empty()).map(|table| (String::new(), table)).collect();
        View { answer: format!("Simulated: {}", headline(&self.simulated)), remarks, tables }
    }

    /// Each of `parts` has its name, then its simulated figures, their margins and their predictions.
    fn table(&self, names: &[&str], parts: Vec<(Option<String>, [&Value; 3])>) -> Table {
        let mut table =
            Table::new([names, &["simulated", "±", "predicted", "difference"]].concat()).with_text_columns(names.len());
        for (mut name, [simulated, confidence, predicted]) in parts {
            let is_part = name.is_some();
            for (field, value) in simulated.as_object().into_iter().flatten() {
                let is_absent = value == 0.0
                    && predicted[field].as_f64().is_none_or(|predicted| predicted == 0.0)
                    && field != "hit_ratio";
                let is_shown = !is_absent && !value.is_boolean() && (!is_part || PART_FIELDS.contains(&field.as_str()));
                let Some(shown) = show(field, value).filter(|_| is_shown) else { continue };
                let unit = Unit::of_field(field);
                let margin = confidence[field]
                    .as_f64()
                    .map(|margin| if unit == Unit::Share { points(margin) } else { unit.show(margin) });
                let difference = value
                    .as_f64()
                    .zip(predicted[field].as_f64())
                    .and_then(|(simulated, predicted)| difference(unit, simulated, predicted));
                let others = [margin, predicted.get(field).and_then(|predicted| show(field, predicted)), difference];
                let cells =
                    [label(field), shown].into_iter().chain(others.map(|cell| cell.unwrap_or_else(|| "-".into())));
                table.row(name.as_mut().map(std::mem::take).into_iter().chain(cells));
            }
        }
        if self.predicted.is_null() {
            table.drop_column("predicted");
            table.drop_column("difference");
        }
        table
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
fn namesakes(first: &Value, other: &Value) -> Vec<f64> {
    let mut numbers = Vec::new();
    combine(first, other, &mut |_, namesake| {
        numbers.push(namesake.unwrap_or(f64::NAN));
        None
    });
    numbers.shrink_to_fit();
    numbers
}

/// The shape of `first`, with each number replaced by `merge` of it and its namesake in `other`.
fn combine(first: &Value, other: &Value, merge: &mut dyn FnMut(f64, Option<f64>) -> Option<f64>) -> Value {
    match first {
        Value::Object(fields) => {
            let figures = fields.iter().filter(|(field, value)| !value.is_boolean() && *field != "bottleneck");
            figures.map(|(field, value)| (field.clone(), combine(value, &other[field], merge))).collect()
        }
        Value::Array(items) => {
            items.iter().enumerate().map(|(index, item)| combine(item, &other[index], merge)).collect()
        }
        Value::Number(number) => number.as_f64().and_then(|number| merge(number, other.as_f64())).into(),
        _ => first.clone(),
    }
}
