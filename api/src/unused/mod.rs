//! Warnings for the keys and options that were given and have no effect.

mod by_call;
mod by_machine;
mod by_model;

use cacheplan_scenario::Scenario;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::{MeasureOptions, ReadOptions};

use crate::input::Input;

/// What a scenario is used for.
#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    Eval,
    Plan,
    Sweep {
        /// Whether it gives percentiles, or judges goals.
        has_tails: bool,
    },
    Simulate,
    /// A replay for hit ratios alone.
    Hits,
    /// A replay with an event, which has no queues either.
    Event,
    /// Nor have those that explain misses.
    Why,
    /// A simulation of every consistency protocol.
    Compare,
    Check,
    Export,
}

/// Keys that have no effect, and why. A key stands for those inside it too.
struct Unused {
    /// Separated by spaces.
    keys: &'static str,
    reason: &'static str,
}

/// Those of `rules` that apply. Each is its condition, its keys and its reason.
fn applying<const N: usize>(rules: [(bool, &'static str, &'static str); N]) -> Vec<Unused> {
    rules.into_iter().filter(|rule| rule.0).map(|(_, keys, reason)| Unused { keys, reason }).collect()
}

/// `path` as the rules have it: a site's own `origin` and `goal` as the shared ones, and its other keys as `site.KEY`.
/// So too `node.KEY`.
fn without_site(path: &str) -> String {
    let path = path.to_ascii_lowercase();
    if let Some((list @ ("node" | "store"), rest)) = path.split_once('.') {
        return format!("{list}.{}", rest.rsplit('.').next().unwrap_or(rest));
    }
    // A site's name may have dots in it, so the path is read from its end.
    match path.strip_prefix("site.").map(|rest| rest.rsplit('.').collect::<Vec<_>>()).as_deref() {
        Some([key, table @ ("origin" | "goal"), _, ..]) => format!("{table}.{key}"),
        Some([table @ ("origin" | "goal"), ..]) => (*table).to_owned(),
        Some([key, ..]) => format!("site.{key}"),
        _ => path,
    }
}

/// Why `path` does nothing for `call` in `model`, which is that of `scenario` or a variant of it, if that is known.
pub fn reason(scenario: &Scenario, model: &Model, call: Call, path: &str) -> Option<&'static str> {
    let of_key = |path: &str| {
        first_reason(by_call::unused(model, call), path).or_else(|| reason_in_model(scenario, model, call, path))
    };
    match model {
        Model::Cluster(cluster) => by_machine::reason(cluster, call, path, of_key),
        _ => of_key(path),
    }
}

fn reason_in_model(scenario: &Scenario, model: &Model, call: Call, path: &str) -> Option<&'static str> {
    let own = || sites_overrule(scenario, call, &path.to_ascii_lowercase()).then_some("every site has its own");
    first_reason(by_model::unused(model, call), path).or_else(own)
}

fn first_reason(rules: Vec<Unused>, path: &str) -> Option<&'static str> {
    let path = without_site(path) + ".";
    let covers = |unused: &Unused| unused.keys.split(' ').any(|key| path.starts_with(&format!("{key}.")));
    Some(rules.into_iter().find(covers)?.reason)
}

/// Whether `path` is a key for all sites, of which each gives its own value.
fn sites_overrule(scenario: &Scenario, call: Call, path: &str) -> bool {
    let Model::Cluster(cluster) = &scenario.model else { return false };
    let own_path = match path.split_once('.') {
        // A plan may use further nodes, and an export sets them up.
        Some(("cluster", "nodes")) if !matches!(call, Call::Plan | Call::Export) => "nodes",
        Some(("cluster", key @ ("max_object_size" | "admit_after"))) => key,
        Some(("origin" | "goal", _)) => path,
        _ => return false,
    };
    (0..cluster.sites.len()).all(|site| scenario.gives(&format!("site.{site}.{own_path}")))
}

/// The warnings for the keys of `scenario` and the overrides of `input` that `call` has no use for.
/// `variants` are the other models that the call looks at: a key that counts in one of them is used.
pub fn keys(input: &Input, scenario: &Scenario, call: Call, variants: &[Model]) -> Vec<String> {
    let warning = |path: &str, reason_in: fn(&Scenario, &Model, Call, &str) -> Option<&'static str>| {
        let reason = reason_in(scenario, &scenario.model, call, path)?;
        let is_always = variants.iter().all(|variant| reason_in(scenario, variant, call, path).is_some());
        is_always.then(|| format!("`{path}` has no effect: {reason}"))
    };
    let assignments = input.overrides.iter().filter_map(|text| scenario.document().split_assignment(text));
    let overridden: Vec<&str> = assignments.map(|(path, _)| path.trim()).collect();
    // A file serves every command, and a loaded study every call. So neither is told of keys that another would use.
    let for_override = if input.is_for_one_call { reason } else { reason_in_model };
    let mut warnings: Vec<String> = overridden.iter().filter_map(|path| warning(path, for_override)).collect();

    let Model::Cluster(cluster) = &scenario.model else { return warnings };
    let changed = by_model::IN_FILES.into_iter().filter(|path| is_changed(scenario, path)).map(str::to_owned);
    let partition = cluster.sites.iter().find(|site| site.ram.is_some()).map(|site| format!("site.{}.ram", site.name));
    let in_file = changed.chain(partition).filter(|path| !overridden.contains(&path.as_str()));
    warnings.extend(in_file.filter_map(|path| warning(&path, reason_in_model)));
    warnings.extend(by_machine::replaced_keys(cluster));
    let is_site = |name: &String| cluster.sites.iter().any(|site| site.name == *name);
    let strays = cluster.goal.surges.iter().filter(|surge| !surge.site.as_ref().is_none_or(is_site));
    warnings.extend(
        strays.map(|surge| format!("`surge.{}` has no effect: no site has the name in its `site`", surge.name)),
    );
    warnings
}

/// [`keys`] for a replay of logs that have turned out to show no lifetime.
pub fn keys_without_lifetimes(input: &Input, scenario: &Scenario, call: Call) -> Vec<String> {
    let mut scenario = scenario.clone();
    if let Model::Cluster(cluster) = &mut scenario.model {
        cluster.sites.iter_mut().for_each(|site| site.ignores_lifetimes |= site.lifetimes().is_none());
    }
    keys(input, &scenario, call, &[])
}

/// Whether a cluster's file gives `path` another value than its default, which saved files spell out.
fn is_changed(scenario: &Scenario, path: &str) -> bool {
    let Some(text) = scenario.document().text(path) else { return false };
    let (default, mut changed) = (Model::Cluster(Cluster::default()), Model::Cluster(Cluster::default()));
    if let Ok(key) = scenario.key(path)
        && let Ok(value) = key.kind().parse(text)
    {
        key.apply(&mut changed, value);
    }
    changed != default
}

/// The warnings for the options on reading and measuring logs, for a call that has no log.
pub fn without_logs(input: &Input) -> Vec<String> {
    let ReadOptions { log_format, columns, time_format, assumed_size, slice, sort, salt, .. } = &input.reading;
    let options = [
        ("log_format", log_format.is_some()),
        ("column", !columns.is_empty()),
        ("time_format", time_format.is_some()),
        ("assume_size", assumed_size.is_some()),
        ("slice", slice.is_some()),
        ("ignore_query", !input.reading.ignore_query.is_empty()),
        ("only", !input.reading.only.is_empty()),
        ("request_share", input.reading.request_share.is_some()),
        ("sort", *sort),
        ("salt", salt.is_some()),
        ("keep", is_keep_given(input)),
    ];
    let given = options.into_iter().chain(measuring(input)).filter(|option| option.1 && input.is_for_one_call);
    given.map(|(name, _)| format!("option `{name}` has no effect: there is no log")).collect()
}

/// The warnings for the options on measuring logs, for a call that only reads them.
pub fn without_measuring(input: &Input) -> Vec<String> {
    let given = measuring(input).into_iter().filter(|option| option.1 && input.is_for_one_call);
    given.map(|(name, _)| format!("option `{name}` has no effect: the logs are read, and not measured")).collect()
}

/// The same for the budget, for a call that keeps no request.
pub fn without_sampling(input: &Input) -> Option<&'static str> {
    (is_keep_given(input) && input.is_for_one_call)
        .then_some("option `keep` has no effect: the requests are read, and not kept")
}

fn is_keep_given(input: &Input) -> bool {
    input.measuring.keep != MeasureOptions::default().keep
}

/// Each option on measuring, and whether it is given.
fn measuring(Input { measuring, .. }: &Input) -> [(&'static str, bool); 3] {
    let usual = MeasureOptions::default();
    [
        ("max_objects", measuring.max_objects != usual.max_objects),
        ("max_sites", measuring.max_sites != usual.max_sites),
        ("logged_ram", measuring.logged_ram.is_some()),
    ]
}
