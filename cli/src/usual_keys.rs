//! Plain flags for the keys that are set most often.

use cacheplan_api::Input;
use cacheplan_api::scenario::Kind;
use clap::ArgMatches;

const HEADING: &str = "Usual keys (--set reaches all the others)";

/// The name of each flag's field, and its key.
const KEYS: [(&str, &str); 8] = [
    ("minimize", "goal.minimize"),
    ("mean", "goal.mean_latency"),
    ("p99", "goal.p99_latency"),
    ("hit_ratio", "goal.min_hit_ratio"),
    ("nodes", "cluster.nodes"),
    ("ram", "cluster.ram"),
    ("load", "load"),
    ("server", "cluster.server"),
];

/// The flags that were given. It must come before `--set` among a command's fields, since reading that forgets its places.
pub struct UsualKeys(Vec<Given>);

struct Given {
    key: &'static str,
    value: String,
    /// How many `--set`s stand before it on the command line.
    sets_before: usize,
}

#[derive(clap::Args)]
struct Flags {
    /// What a plan makes least (goal.minimize)
    #[arg(help_heading = HEADING, long, value_name = "WHAT", ignore_case = true, value_parser = ["latency", "nodes", "ram", "cost", "moves"])]
    minimize: Option<String>,

    /// The highest mean latency of each site: 30ms (goal.mean_latency)
    #[arg(help_heading = HEADING, long, value_name = "TIME", value_parser = of_kind(Kind::Time))]
    mean: Option<String>,

    /// The highest 99th percentile of each site's latency: 250ms (goal.p99_latency)
    #[arg(help_heading = HEADING, long, value_name = "TIME", value_parser = of_kind(Kind::Time))]
    p99: Option<String>,

    /// The lowest hit ratio of each site: 90% (goal.min_hit_ratio)
    #[arg(help_heading = HEADING, long, value_name = "SHARE", value_parser = of_kind(Kind::Share))]
    hit_ratio: Option<String>,

    /// The number of cache nodes (cluster.nodes)
    #[arg(help_heading = HEADING, long, value_name = "N", value_parser = of_kind(Kind::Count))]
    nodes: Option<String>,

    /// The cache's RAM on each node: 8GB (cluster.ram)
    #[arg(help_heading = HEADING, long, value_name = "SIZE", value_parser = of_kind(Kind::Room))]
    ram: Option<String>,

    /// A factor on every site's traffic (load)
    #[arg(help_heading = HEADING, long, value_name = "FACTOR", value_parser = of_kind(Kind::Number))]
    load: Option<String>,

    /// The cache server, whose measured costs replace the assumed ones (cluster.server)
    #[arg(help_heading = HEADING, long, value_name = "SERVER", ignore_case = true, value_parser = ["varnish", "nginx"])]
    server: Option<String>,
}

/// Checks a value at once, so that an error names its flag, and keeps it as it was typed.
fn of_kind(kind: Kind) -> impl Fn(&str) -> Result<String, String> + Clone {
    move |text| kind.parse(text).map(|_| text.to_owned())
}

impl clap::FromArgMatches for UsualKeys {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |(flag, key)| {
            let (value, place) = (matches.get_one::<String>(flag)?.clone(), matches.index_of(flag)?);
            let sets_before = matches.indices_of("overrides").into_iter().flatten().filter(|&set| set < place).count();
            Some(Given { key, value, sets_before })
        };
        Ok(Self(KEYS.into_iter().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|keys| *self = keys)
    }
}

impl clap::Args for UsualKeys {
    fn augment_args(command: clap::Command) -> clap::Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Flags::augment_args_for_update(command)
    }
}

impl UsualKeys {
    /// `input`, with these keys set before its own overrides. Of a flag and a `--set` for one key, the later wins.
    pub fn added_to(&self, mut input: Input) -> Input {
        let (mut first, mut last) = (Vec::new(), Vec::new());
        for Given { key, value, sets_before } in &self.0 {
            let reaches_key = |assignment: &String| {
                let path = assignment.split('=').next().unwrap_or_default().trim().to_ascii_lowercase();
                format!("{key}.").starts_with(&format!("{path}."))
            };
            let is_later = input.overrides.iter().rposition(reaches_key).is_some_and(|set| set < *sets_before);
            if is_later { &mut last } else { &mut first }.push(format!("{key}={value}"));
        }
        input.overrides = [first, input.overrides, last].concat();
        input
    }
}
