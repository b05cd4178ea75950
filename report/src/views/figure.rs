//! A figure's name and value, for people.

use cacheplan_scenario::{Kind, human};
pub use cacheplan_solver_core::figures::Unit;
use cacheplan_solver_core::figures::{Figure, Value};

/// The unit of a key's values.
pub fn unit_of(kind: Kind) -> Unit {
    match kind {
        Kind::Time | Kind::TimeLimit => Unit::Time,
        Kind::Size | Kind::Room | Kind::SizeLimit => Unit::Size,
        Kind::Rate => Unit::Rate,
        Kind::Bandwidth => Unit::Bandwidth,
        Kind::Share => Unit::Share,
        _ => Unit::Plain,
    }
}

pub fn in_unit(value: f64, unit: Unit) -> String {
    match unit {
        Unit::Time => human::time(value),
        Unit::Size => human::size(value),
        Unit::Rate => human::rate(value),
        Unit::Bandwidth => human::bandwidth(value),
        Unit::ByteRate => format!("{}/s", human::size(value)),
        Unit::Share => human::percent(value),
        Unit::Factor => format!("{}×", human::number(value)),
        Unit::Plain => human::number(value),
    }
}

/// The same for a column of a sweep, in which a share may be too small for a percentage.
pub fn in_column(value: f64, kind: Kind) -> String {
    if kind == Kind::Share && value != 0.0 && value.abs() < 1e-9 {
        human::number(value)
    } else {
        in_unit(value, unit_of(kind))
    }
}

/// `mean latency`, from `mean_latency`.
pub fn label(field: &str) -> String {
    if field == "latency_second_moment" {
        return "mean squared latency (s²)".into();
    }
    let word = |word| match word {
        "utilization" => "utilisation",
        "cpu" => "CPU",
        "ram" => "RAM",
        other => other,
    };
    field.split('_').map(word).collect::<Vec<_>>().join(" ")
}

/// `text` as the start of a sentence. A percentile's `p` stays small.
pub fn capitalized(text: &str) -> String {
    let mut text = text.to_owned();
    if !text.starts_with("p9")
        && let Some(first) = text.get_mut(..1)
    {
        first.make_ascii_uppercase();
    }
    text
}

/// The value of `figure`; `None` if it has several.
pub fn show(figure: &Figure) -> Option<String> {
    match &figure.value {
        Value::Number(number) => Some(number.map_or_else(|| "unbounded".into(), |number| in_unit(number, figure.unit))),
        Value::Flag(flag) => Some(if *flag { "yes" } else { "no" }.into()),
        Value::Name(name) => Some(name.clone()),
        Value::Bottleneck(_) | Value::List(_) | Value::Part(_) => None,
    }
}
