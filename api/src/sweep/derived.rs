//! The columns that follow from others: `cost`, and those of option `let`.

use cacheplan_gpu_kernels::internal::{Formula, Operation};
use cacheplan_gpu_kernels::{Column, Unit};
use cacheplan_scenario::{Key, Kind};
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, NodeGroup};
use cacheplan_solver_core::goal::MachineType;

use super::arithmetic::{self, Names, Term};
use super::grid::Grid;
use crate::error::{Error, Result};

pub const COST: &str = "cost";

/// Adds `cost` if the points have a price, and a column for each of `lets`.
pub fn add_columns(grid: &mut Grid, lets: &[String]) -> Result<()> {
    if let Some(formula) = cost(grid) {
        grid.sweep.add_metric(COST, Unit::Number, formula);
    }
    let mut defined = Vec::new();
    for text in lets {
        let (name, term) = define(text, &Scope { grid, defined: &defined })
            .map_err(|problem| Error::input(format!("option `let` {text}: {problem}")))?;
        grid.sweep.add_metric(name, term.unit(), term.formula.clone());
        defined.push((name, term));
    }
    Ok(())
}

fn define<'a>(text: &'a str, scope: &Scope<'_>) -> Result<(&'a str, Term), String> {
    let (name, formula) =
        text.split_once('=').ok_or("expected NAME=FORMULA, such as 'total=cluster.ram*cluster.nodes'")?;
    let name = name.trim();
    if !name.starts_with(char::is_alphabetic) || !name.chars().all(|letter| letter.is_alphanumeric() || letter == '_') {
        return Err("a name starts with a letter, and has only letters, digits and `_`".into());
    }
    // The rest of the sweep knows these by their names.
    let is_reserved = ["meets_goals", "utilization", "max_utilization", "loss", "origin_blocking"].contains(&name);
    if is_reserved || scope.grid.column(name).is_ok() {
        return Err(format!("a sweep has a column `{name}` of its own: choose another name"));
    }
    Ok((name, arithmetic::parse(formula, scope)?))
}

struct Scope<'a> {
    grid: &'a Grid,
    defined: &'a [(&'a str, Term)],
}

impl Names for Scope<'_> {
    fn columns(&self) -> Vec<&str> {
        self.grid.columns().map(|column| self.grid.name(column)).collect()
    }

    /// A key that is no axis has the scenario's value, or the one that an axis gives it.
    fn term(&self, name: &str) -> Result<Term, String> {
        let grid = self.grid;
        if let Some((_, term)) = self.defined.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)) {
            return Ok(term.clone());
        }
        let (formula, kind) = match (grid.column(name), grid.study().scenario().key(name)) {
            (Ok(Column::Axis(axis)), _) => (Formula::Axis(axis), grid.keys[axis].kind()),
            (Ok(column @ Column::Metric(metric)), _) => {
                (Formula::Metric(grid.sweep.metrics()[metric].name), grid.kind(column))
            }
            (Err(_), Ok(key)) => {
                let alike = |model: &Model| {
                    key.values_in(model).into_iter().reduce(|own, other| own.filter(|_| own == other))?
                };
                (
                    parameter(grid, alike).ok_or_else(|| format!("`{name}` is not set to one value at every point"))?,
                    key.kind(),
                )
            }
            (Err(problem), Err(_)) => return Err(problem),
        };
        Term::new(formula, kind).ok_or_else(|| format!("`{name}` is a choice, and not a number"))
    }
}

/// The parameter that `read` finds in a model, as the scenario or the last axis that sets it has it.
fn parameter(grid: &Grid, read: impl Fn(&Model) -> Option<f64>) -> Option<Formula> {
    let mut model = grid.study().scenario().model.clone();
    let mut formula = read(&model).map(Formula::Number);
    for (axis, key) in grid.keys.iter().enumerate() {
        let before = read(&model);
        let mut after = |value: f64| {
            key.apply(&mut model, value);
            read(&model)
        };
        if key.is_machine() {
            // It sets a key for every machine or for none, so a change at any shows that it does.
            let Kind::Choice(machines) = key.kind() else { continue };
            let values: Vec<Option<f64>> = (0..machines.len()).map(|machine| after(machine as f64)).collect();
            if values.iter().any(|value| *value != before) {
                let along = grid.sweep.axes()[axis].values().iter().map(|&machine| values[machine as usize]);
                formula = along.collect::<Option<_>>().map(|along| Formula::Along(axis, along));
            }
        } else if after(0.0) != after(MARK) {
            formula = Some(Formula::Axis(axis));
        }
    }
    formula
}

/// A value that no scenario has, which shows what an axis has set.
const MARK: f64 = 987_654_321.0;

/// What `plan` would pay for each point: the price of its machines, and that of the origins' bytes.
fn cost(grid: &Grid) -> Option<Formula> {
    let Model::Cluster(cluster) = &grid.study().scenario().model else { return None };
    let of = |read: &dyn Fn(&Cluster) -> f64| {
        parameter(grid, |model| if let Model::Cluster(cluster) = model { Some(read(cluster)) } else { None })
    };
    let (machines, times) = (&cluster.goal.machines, |own: Formula, other| own.and(Operation::Multiply, other));
    let price_of = |machine: usize| of(&|cluster| cluster.goal.machines[machine].price);
    let position = |own: Option<&MachineType>| machines.iter().position(|machine| Some(machine) == own);
    let named_price = || match grid.keys.iter().position(Key::is_machine) {
        None => price_of(
            position(cluster.named_machine())
                .or((machines.len() == 1 && cluster.node_groups.is_empty()).then_some(0))?,
        ),
        Some(axis) => {
            let chosen = grid.sweep.axes()[axis].values();
            let along = |price: &dyn Fn(usize) -> f64| {
                Formula::Along(axis, chosen.iter().map(|&own| price(own as usize)).collect())
            };
            let prices = (0..machines.len()).map(price_of).collect::<Option<Vec<_>>>()?;
            let fixed = along(&|machine| if let Formula::Number(price) = prices[machine] { price } else { 0.0 });
            // A price that is an axis counts where its machine is the chosen one.
            let varied = prices.iter().enumerate().filter(|(_, price)| !matches!(price, Formula::Number(_)));
            let terms = varied.map(|(machine, price)| times(along(&|own| f64::from(own == machine)), price.clone()));
            Some(terms.fold(fixed, |sum, term| sum.and(Operation::Add, term)))
        }
    };
    let of_group = |(index, group): (usize, &NodeGroup)| {
        let price =
            if group.machine.is_some() { price_of(position(cluster.machine_of(group))?) } else { named_price() };
        let is_kept =
            Formula::Number(1.0).and(Operation::Subtract, of(&|cluster| cluster.node_groups[index].retire.into())?);
        Some(times(times(price?, of(&|cluster| cluster.node_groups[index].count as f64)?), is_kept))
    };
    let of_pop = match &cluster.node_groups[..] {
        [] => times(named_price()?, of(&|cluster| cluster.nodes as f64)?),
        groups => groups.iter().enumerate().filter_map(of_group).reduce(|sum, own| sum.and(Operation::Add, own))?,
    };
    let fleet = times(of_pop, of(&|cluster| cluster.pops.into())?);
    let per_gb = of(&|cluster| cluster.goal.origin_price_per_gb)?;
    if per_gb == Formula::Number(0.0) {
        return Some(fleet);
    }
    let per_bandwidth =
        times(per_gb, of(&|cluster| cluster.goal.price_period)?).and(Operation::Divide, Formula::Number(1e9));
    Some(fleet.and(Operation::Add, times(per_bandwidth, Formula::Metric("origin_bandwidth"))))
}

/// Why a cluster's sweep has no `cost`, and what would give it one.
pub fn why_no_cost(cluster: &Cluster) -> String {
    match Vec::from_iter(cluster.goal.machines.iter().map(|machine| machine.name.as_str()))[..] {
        [] => "a cost needs a [[machine]] with a price".into(),
        _ if !cluster.node_groups.is_empty() => "a cost needs a [[node]] with a `machine`".into(),
        ref names => {
            format!("a cost needs one of the machines: give option `vary` cluster.machine={}", names.join(","))
        }
    }
}
