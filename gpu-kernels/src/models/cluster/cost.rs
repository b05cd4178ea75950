//! What one point of a cluster takes, and which parts of the kernels it uses.

use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site, Workload};
use cacheplan_solver_core::{Options, Policy};

use super::delays;
use super::node_kinds::Kind;
use crate::layout::*;
use crate::models::cost::{Cost, Effort, TEAM, sum_turns};

/// The steps of a usual search for a characteristic time, and the most.
const FILL_STEPS: usize = 7;
const LONGEST_FILL: usize = 64;
/// The same for each of the three percentiles.
const QUANTILE_STEPS: usize = 12;
const LONGEST_QUANTILE: usize = 33;
/// The small steps of one pass over the table of paths, and the loop turns that are left of it once a compiler has
/// unrolled the inner loops. Then those of one meeting of a team.
const PATH_STEPS: usize = 60;
const PATH_TURNS: usize = 10;
const MEETING_TURNS: usize = 8;

/// How many times the usual terms the sum of a Zipf site's outcome needs.
pub(super) fn fineness(cluster: &Cluster, site: &Site) -> usize {
    // Under LRU, the rank at which copies begin to outlive a TTL is a sharp edge.
    if cluster.policy == Policy::Lru && site.ttl.is_some() { 8 } else { filling_fineness(cluster, site) }
}

/// The same for the bytes that it holds, whose edge sharpens with the requests that admission waits for.
pub(super) fn filling_fineness(cluster: &Cluster, site: &Site) -> usize {
    match cluster.admit_after_of(site) {
        0..=1 => 1,
        2..=4 => 2,
        5..=16 => 4,
        _ => 8,
    }
}

fn features(cluster: &Cluster, kinds: &[Kind], options: Options, has_goals: bool) -> Features {
    let any = |has: &dyn Fn(&Site) -> bool| cluster.sites.iter().any(has);
    let has_ttl = any(&|site| site.lifetimes().is_some());
    let crowds = || kinds.iter().map(|kind| kind.roster.len());
    let mut features = Features::default();
    for (feature, is_used) in [
        (FEATURE_PERCENTILES, options.percentiles),
        (FEATURE_GOALS, has_goals),
        (FEATURE_SITE_TAIL_GOALS, has_goals && any(&|site| cluster.goal.of_site(site).p99_latency.is_some())),
        (FEATURE_OVERALL_TAIL_GOAL, has_goals && cluster.goal.overall.p99_latency.is_some()),
        (FEATURE_LAWS, any(&|site| matches!(site.workload, Workload::Zipf { .. }))),
        (FEATURE_CURVES, any(&|site| matches!(site.workload, Workload::Measured(_)))),
        (FEATURE_TTL, has_ttl),
        (FEATURE_DAYS, cluster.has_daily_shapes()),
        (FEATURE_DISK, cluster.disk > 0.0),
        (FEATURE_OTHER_THAN_LRU, cluster.policy != Policy::Lru),
        (FEATURE_ORIGIN_RAM, any(&|site| cluster.origin_of(site).ram.is_finite())),
        (FEATURE_SHARED_CACHE, cluster.partitioning == Partitioning::Dynamic || cluster.disk > 0.0),
        (FEATURE_PARTITIONS, cluster.partitioning != Partitioning::Dynamic),
        (FEATURE_COALESCING, cluster.coalescing),
        (FEATURE_FETCHES, cluster.coalescing || cluster.duplicate_fetches || (has_ttl && cluster.grace > 0.0)),
        (FEATURE_ADMISSION, any(&|site| cluster.admit_after_of(site) > 1)),
        (FEATURE_DELAY_SHAPES, any(&|site| delays::is_shaped(cluster, site))),
        (FEATURE_HOT_OBJECTS, cluster.balancing == Balancing::Hash && any(&|site| cluster.counts_hot_objects(site))),
        (
            FEATURE_BYTE_COSTS,
            cluster.byte_cpu + cluster.fetch_byte_cpu > 0.0
                || cluster.bandwidth.is_some()
                || any(&|site| cluster.origin_of(site).bandwidth.is_some()),
        ),
        (
            FEATURE_CROWDED_NODES,
            crowds().map(|crowd| crowd.div_ceil(TEAM)).sum::<usize>()
                < kinds.len().div_ceil(TEAM) * crowds().max().unwrap_or(0),
        ),
    ] {
        features[feature] = is_used;
    }
    features
}

/// The loop turns of one site.
struct SiteTurns {
    /// To fill the caches of one of its tenants, and find the outcome.
    tenant: usize,
    /// To find what its origin's RAM holds.
    origin: usize,
}

/// The cost of `cluster`, whose sites have these `tenants` on these `kinds` of node, and may be at their worst in so
/// many `hours`.
pub(super) fn cost(
    cluster: &Cluster,
    kinds: &[Kind],
    tenants: &[Vec<usize>],
    hours: usize,
    options: Options,
    has_goals: bool,
) -> Cost {
    let features = features(cluster, kinds, options, has_goals);
    let tiers = if cluster.disk > 0.0 { 2 } else { 1 };
    let (fills, outcomes) = match cluster.policy {
        Policy::Lfu => (0, 2 * tiers + 2),
        _ => (tiers * FILL_STEPS, 2),
    };
    let outcomes = if features[FEATURE_FETCHES] { outcomes } else { outcomes / 2 };
    let slots_of_a_tenant = if has_tails(&features) { 10 } else { 3 };
    let all_tenants: usize = tenants.iter().map(Vec::len).sum();
    let slots_of_days = if features[FEATURE_DAYS] { cluster.sites.len() + 3 * all_tenants } else { 0 };
    let slots = cluster.sites.len() + 3 * kinds.len() + slots_of_a_tenant * all_tenants + slots_of_days;
    let mut cost = Cost { slots, features, ..Cost::default() };

    let mut turns = Vec::new();
    for (site, tenants) in cluster.sites.iter().zip(tenants) {
        turns.push(match &site.workload {
            Workload::Zipf { popularity, .. } => {
                cost.add_sums(popularity, 1, 1 + tenants.len() * (fills + outcomes));
                let sums = fills * sum_turns(popularity, filling_fineness(cluster, site))
                    + outcomes * sum_turns(popularity, fineness(cluster, site));
                let cells = 3_000 * (popularity.objects as f64 + 1.0).ln().ceil() as usize;
                let origin = if cluster.origin_of(site).ram.is_finite() { cells * tenants.len() } else { 0 };
                SiteTurns { tenant: 80 + sums, origin }
            }
            _ => SiteTurns { tenant: 600 * tiers, origin: 0 },
        });
    }
    let effort = |team| effort(team, &turns, kinds, tenants, hours, features);
    Cost { alone: effort(1), in_team: Some(effort(TEAM)), ..cost }
}

/// The most that any of `team` members gets, if they take `amounts` in turn.
fn largest_share(team: usize, amounts: impl Iterator<Item = usize>) -> usize {
    let mut shares = [0; TEAM];
    amounts.enumerate().for_each(|(index, amount)| shares[index % team] += amount);
    shares.into_iter().max().unwrap_or(0)
}

/// What the busiest of `team` invocations does, in the order of cluster/mod.wgsl.
fn effort(
    team: usize,
    turns: &[SiteTurns],
    kinds: &[Kind],
    tenants: &[Vec<usize>],
    hours: usize,
    features: Features,
) -> Effort {
    let shares_nodes = team > 1 && features[FEATURE_CROWDED_NODES];
    let at_nodes = |of_site: &dyn Fn(usize) -> usize| {
        let of_kind = |kind: &Kind, team| largest_share(team, kind.roster.iter().map(|&(site, _)| of_site(site)));
        if shares_nodes {
            kinds.iter().map(|kind| of_kind(kind, team)).sum()
        } else {
            largest_share(team, kinds.iter().map(|kind| of_kind(kind, 1)))
        }
    };
    let own_sites = turns.len().div_ceil(team);
    let own_routes = largest_share(team, tenants.iter().map(Vec::len));
    let own_tenants = at_nodes(&|_| 1);
    let own_tails = tenants.iter().map(Vec::len).sum::<usize>().div_ceil(team);
    let own_kinds = if shares_nodes { kinds.len() } else { kinds.len().div_ceil(team) };

    let [has_site_goals, has_overall_goal] =
        [FEATURE_SITE_TAIL_GOALS, FEATURE_OVERALL_TAIL_GOAL].map(|feature| usize::from(features[feature]));
    let passes = 2 + has_site_goals + has_overall_goal.max(features[FEATURE_PERCENTILES].into());
    // A goal reads the tail on both sides of its limit.
    let goal_tails = 2 * (has_site_goals * own_routes + has_overall_goal * own_tails);
    let meetings = if shares_nodes { (10 + 2 * FILL_STEPS) * MEETING_TURNS * kinds.len() } else { 0 };
    let all_passes = 2 * own_sites + own_tenants + passes * own_routes;
    let (rough_tail, tail) = if features[FEATURE_DELAY_SHAPES] { (50, 250) } else { (12, 60) };
    let tails =
        if features[FEATURE_PERCENTILES] { 3 * own_tails * (14 * rough_tail + QUANTILE_STEPS * tail) } else { 0 };
    let searches = at_nodes(&|site| turns[site].tenant) + largest_share(team, turns.iter().map(|site| site.origin));
    // Each hour is a sum over the sites' requests, one over their fetches, and one over each node's tenants.
    let meetings_of_an_hour = if team > 1 { 2 } else { 0 } + if shares_nodes { 3 * kinds.len() } else { 0 };
    let days = hours * (2 * (own_sites + 2) + own_tenants + 2 * own_kinds + MEETING_TURNS * meetings_of_an_hour);
    Effort {
        turns: PATH_STEPS * all_passes + meetings + days + searches + tails + goal_tails * tail,
        turns_at_once: PATH_TURNS * all_passes + meetings + days,
        checkpoints: 2 * (own_sites + own_kinds)
            + 8 * own_tenants
            + own_tails
            + goal_tails
            + 8
            + LONGEST_FILL.max(LONGEST_QUANTILE + 14),
    }
}
