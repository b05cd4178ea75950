//! What a plan must achieve.

use std::collections::HashSet;

use crate::error::Check;
use crate::{Error, limits};

/// The most surges, and the most machine types, that one goal may list.
const LIST_LIMIT: usize = 100;
/// A twelfth of a year, in seconds.
const MONTH: f64 = 730.0 * 3600.0;

/// The quantity that a plan makes as small as it can.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Objective {
    /// The traffic-weighted mean latency.
    #[default]
    Latency,
    /// The number of nodes.
    Nodes,
    /// The RAM of each node.
    Ram,
    /// The price of the fleet.
    Cost,
    /// The change to the fleet that runs: its moves, and then its restarts.
    Moves,
}

/// A setting of the cache server that a plan may choose for each site.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The size above which an object is not stored.
    #[default]
    MaxObjectSize,
    /// The request on which an object is first stored.
    AdmitAfter,
}

/// The goals of a whole plan.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// What to minimise.
    pub minimize: Objective,
    /// The highest utilisation allowed for any CPU, disk or link.
    pub max_utilization: f64,
    /// The highest share of the requests, of all and of each site, that a log may show to be answered with a 5xx.
    pub max_error_ratio: f64,
    /// The goals of each site that does not set its own.
    pub each_site: SiteGoal,
    /// The goals for the requests of all sites together.
    pub overall: OverallGoal,
    /// Whether the goals must also hold with any one node lost.
    pub survive_node_loss: bool,
    /// Whether they must also hold with all the nodes of any one [zone](crate::cluster::NodeGroup::zone) lost.
    pub survive_zone_loss: bool,
    /// The surges under which the goals must also hold, one at a time.
    pub surges: Vec<Surge>,
    /// The machines to choose from under [`Objective::Cost`].
    pub machines: Vec<MachineType>,
    /// The most nodes to consider under [`Objective::Nodes`] and [`Objective::Cost`].
    pub max_fleet: usize,
    /// The most moves away from the configured assignment. A move gives a site one node, takes one
    /// away, or replaces one by another.
    pub max_moves: Option<usize>,
    /// The most nodes that may lose their caches, as one does whose server restarts to take other partitions.
    pub max_restarts: Option<usize>,
    /// Whether other partitions count as a restart even where the server needs none. No file holds it.
    #[doc(hidden)]
    pub counts_resizing: bool,
    /// Whether the goals must hold at the low end of each site's range of hit ratios.
    pub cautious: bool,
    /// The settings that the plan chooses.
    pub tune: Vec<Setting>,
    /// The price of 10⁹ bytes sent by an origin, which [`Objective::Cost`] adds to that of the machines.
    pub origin_price_per_gb: f64,
    /// The seconds that a machine's price pays for.
    pub price_period: f64,
}

impl Default for Goal {
    fn default() -> Self {
        Self {
            minimize: Objective::default(),
            max_utilization: 0.8,
            max_error_ratio: 0.01,
            each_site: SiteGoal::default(),
            overall: OverallGoal::default(),
            survive_node_loss: false,
            survive_zone_loss: false,
            surges: Vec::new(),
            machines: Vec::new(),
            max_fleet: 1000,
            max_moves: None,
            max_restarts: None,
            counts_resizing: false,
            cautious: false,
            tune: Vec::new(),
            origin_price_per_gb: 0.0,
            price_period: MONTH,
        }
    }
}

impl Goal {
    /// The price of one byte a second from the origins, kept up for the [`price_period`](Self::price_period).
    pub fn origin_bandwidth_price(&self) -> f64 {
        self.origin_price_per_gb * self.price_period / 1e9
    }

    /// Whether the goals must hold with some node lost, alone or with its zone.
    #[doc(hidden)]
    pub fn survives_losses(&self) -> bool {
        self.survive_node_loss || self.survive_zone_loss
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let check = Check::within("goal");
        check.share("max_utilization", self.max_utilization)?;
        check.share("max_error_ratio", self.max_error_ratio)?;
        check.count("max_fleet", self.max_fleet, 1, limits::NODES)?;
        check.non_negative("origin_price_per_gb", self.origin_price_per_gb)?;
        check.positive("price_period", self.price_period)?;
        self.each_site.validate(&check)?;
        self.overall.validate(&check.child("overall"))?;
        validate_names("surge", self.surges.iter().map(|surge| surge.name.as_str()))?;
        for surge in &self.surges {
            Check::within("surge").child(&surge.name).positive("factor", surge.factor)?;
        }
        validate_names("machine", self.machines.iter().map(|machine| machine.name.as_str()))?;
        self.machines.iter().try_for_each(MachineType::validate)
    }
}

fn validate_names<'a>(table: &str, names: impl ExactSizeIterator<Item = &'a str>) -> Result<(), Error> {
    let count = names.len();
    let too_many = format_args!("has {count} entries, above the limit of {LIST_LIMIT}");
    Check::within("").that(count <= LIST_LIMIT, table, too_many)?;
    let mut seen = HashSet::new();
    for name in names {
        let check = Check::within(table).child(name);
        check.that(!name.is_empty(), "name", "must not be empty")?;
        check.that(seen.insert(name), "name", format_args!("is also the name of another {table}"))?;
    }
    Ok(())
}

/// The goals of one site. `None` sets no goal.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SiteGoal {
    /// The highest mean latency, in seconds.
    pub mean_latency: Option<f64>,
    /// The highest 99th percentile of latency, in seconds.
    pub p99_latency: Option<f64>,
    /// The lowest share of the cacheable requests answered from RAM or disk.
    pub min_hit_ratio: Option<f64>,
    /// The most requests per second that may reach its origin.
    pub max_origin_rate: Option<f64>,
    /// The lowest share of the cacheable bytes answered without a fetch.
    pub min_byte_hit_ratio: Option<f64>,
    /// The most bytes per second that its origin may send.
    pub max_origin_bandwidth: Option<f64>,
    /// The fewest nodes that may serve it.
    pub min_nodes: Option<usize>,
    /// The most nodes that may serve it.
    pub max_nodes: Option<usize>,
    /// Whether it must stay on exactly its configured [`nodes`](crate::cluster::Site::nodes).
    pub pinned: Option<bool>,
    /// The fewest bytes of RAM that it may have, over all its nodes.
    pub min_ram: Option<f64>,
    /// The most.
    pub max_ram: Option<f64>,
    /// A factor on its share of the latency that is minimised; 1 if unset.
    pub importance: Option<f64>,
    /// Whether it shares no node with another site.
    pub dedicated: Option<bool>,
}

impl SiteGoal {
    /// The goals that a site has in common with the whole.
    #[doc(hidden)]
    pub fn service(&self) -> OverallGoal {
        let Self { mean_latency, p99_latency, min_hit_ratio, max_origin_rate, .. } = *self;
        let Self { min_byte_hit_ratio, max_origin_bandwidth, .. } = *self;
        OverallGoal {
            mean_latency,
            p99_latency,
            min_hit_ratio,
            max_origin_rate,
            min_byte_hit_ratio,
            max_origin_bandwidth,
        }
    }

    /// The least and the most RAM that it allows.
    #[doc(hidden)]
    pub fn ram_range(&self) -> [f64; 2] {
        [self.min_ram.unwrap_or(0.0), self.max_ram.unwrap_or(f64::INFINITY)]
    }

    pub(crate) fn validate(&self, check: &Check) -> Result<(), Error> {
        self.service().validate(check)?;
        self.min_ram.map_or(Ok(()), |ram| check.non_negative("min_ram", ram))?;
        self.max_ram.map_or(Ok(()), |ram| check.room("max_ram", ram))?;
        self.importance.map_or(Ok(()), |factor| check.positive("importance", factor))?;
        let least = self.min_nodes.unwrap_or(1);
        check.count("min_nodes", least, 1, limits::NODES)?;
        self.max_nodes.map_or(Ok(()), |most| check.count("max_nodes", most, least, limits::NODES))
    }
}

/// The goals for the requests of all sites together. `None` sets no goal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OverallGoal {
    /// The highest mean latency, in seconds.
    pub mean_latency: Option<f64>,
    /// The highest 99th percentile of latency, in seconds.
    pub p99_latency: Option<f64>,
    /// The lowest share of the cacheable requests answered from RAM or disk.
    pub min_hit_ratio: Option<f64>,
    /// The most requests per second that may reach the origins.
    pub max_origin_rate: Option<f64>,
    /// The lowest share of the cacheable bytes answered without a fetch.
    pub min_byte_hit_ratio: Option<f64>,
    /// The most bytes per second that the origins may send.
    pub max_origin_bandwidth: Option<f64>,
}

impl OverallGoal {
    fn validate(&self, check: &Check) -> Result<(), Error> {
        self.mean_latency.map_or(Ok(()), |goal| check.positive("mean_latency", goal))?;
        self.p99_latency.map_or(Ok(()), |goal| check.positive("p99_latency", goal))?;
        self.min_hit_ratio.map_or(Ok(()), |goal| check.share("min_hit_ratio", goal))?;
        self.min_byte_hit_ratio.map_or(Ok(()), |goal| check.share("min_byte_hit_ratio", goal))?;
        self.max_origin_bandwidth.map_or(Ok(()), |goal| check.positive("max_origin_bandwidth", goal))?;
        self.max_origin_rate.map_or(Ok(()), |goal| check.positive("max_origin_rate", goal))
    }
}

/// A time of heavier traffic.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surge {
    /// A name that no other surge has.
    pub name: String,
    /// The name of the site that surges; `None` for all.
    pub site: Option<String>,
    /// The factor on its request rate.
    pub factor: f64,
}

impl Default for Surge {
    fn default() -> Self {
        Self::new("", 1.0)
    }
}

impl Surge {
    /// A surge of every site by `factor`.
    pub fn new(name: impl Into<String>, factor: f64) -> Self {
        Self { name: name.into(), site: None, factor }
    }
}

/// Checks the hardware that a machine type or a group of nodes gives, in fields of the same names.
macro_rules! validate_hardware {
    ($given:expr, $check:expr) => {{
        $given.ram.map_or(Ok(()), |ram| $check.room("ram", ram))?;
        $given.disk.map_or(Ok(()), |disk| $check.room("disk", disk))?;
        $given.cores.map_or(Ok(()), |cores| $check.count("cores", cores, 1, limits::CORES))?;
        $given.disk_channels.map_or(Ok(()), |channels| $check.count("disk_channels", channels, 1, limits::CORES))?;
        $given.bandwidth.map_or(Ok(()), |bandwidth| $check.positive("bandwidth", bandwidth))?;
        $given.disk_time.map_or(Ok(()), |time| $check.non_negative("disk_time", time))
    }};
}
pub(crate) use validate_hardware;

/// A machine that can be bought or rented. Where a field is `None`, the cluster's value holds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MachineType {
    /// A name that no other type has.
    pub name: String,
    /// The price of one, in any currency and period that all types share.
    pub price: f64,
    /// The RAM that it can give to the cache, in bytes.
    pub ram: Option<f64>,
    /// Its CPU cores.
    pub cores: Option<u32>,
    /// Its disk cache, in bytes: 0 for none.
    pub disk: Option<f64>,
    /// Reads and writes that its disk serves at once.
    pub disk_channels: Option<u32>,
    /// The time of one disk read or write, in seconds.
    pub disk_time: Option<f64>,
    /// The bytes per second that it can send.
    pub bandwidth: Option<f64>,
}

impl MachineType {
    /// A machine like the cluster's nodes, at `price`.
    pub fn new(name: impl Into<String>, price: f64) -> Self {
        Self { name: name.into(), price, ..Self::default() }
    }

    fn validate(&self) -> Result<(), Error> {
        let check = Check::within("machine").child(&self.name);
        check.positive("price", self.price)?;
        validate_hardware!(self, check)
    }
}
