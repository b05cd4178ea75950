//! The stations of one machine, and the load on them.

use std::ops::{Index, IndexMut};

use crate::cluster::Origin;
use crate::cluster::hardware::Hardware;
use crate::erlang::Station;

/// The stations that every node and origin has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StationKind {
    /// The cores, shared by all requests in progress.
    Cpu,
    /// The disk channels, first come first served.
    Disk,
    /// The outgoing link, shared by all bodies in progress. It has no load if no bandwidth is given.
    Network,
}

const KINDS: usize = 3;

impl StationKind {
    /// Every kind.
    pub const ALL: [Self; KINDS] = [Self::Cpu, Self::Disk, Self::Network];
}

/// The servers of each station of a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Servers([u32; KINDS]);

impl Servers {
    /// So many cores and disk channels, and one link.
    pub fn new(cores: u32, disk_channels: u32) -> Self {
        Self([cores, disk_channels, 1])
    }

    /// Those of a node with this `hardware`.
    pub fn of_node(hardware: &Hardware) -> Self {
        Self::new(hardware.cores, hardware.disk_channels)
    }

    /// Those of `origin`.
    pub fn of_origin(origin: &Origin) -> Self {
        Self::new(origin.cores, origin.disk_channels)
    }
}

/// The load on one station. Every field adds up over the sites that use it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StationLoad {
    /// Σ rate × demand, in busy servers.
    pub offered: f64,
    /// Σ rate × half the mean square of the demand, which sets how long a backlog lasts.
    pub squared: f64,
    /// The square of what the hottest objects add to `offered` on the node that a hash gives them to.
    pub hot_squared: f64,
}

impl StationLoad {
    /// Adds `weight` copies of `other`.
    #[inline]
    pub fn add(&mut self, weight: f64, other: Self) {
        self.offered += weight * other.offered;
        self.squared += weight * other.squared;
        self.hot_squared += weight * other.hot_squared;
    }

    /// The offered load if this is the node that a hash loads most.
    #[inline]
    pub fn busiest(&self) -> f64 {
        if self.hot_squared > 0.0 { self.offered + self.hot_squared.sqrt() } else { self.offered }
    }

    /// The load at `factor` times the traffic.
    #[inline]
    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            offered: factor * self.offered,
            squared: factor * self.squared,
            hot_squared: factor * factor * self.hot_squared,
        }
    }
}

/// The load on each station of one machine.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Load([StationLoad; KINDS]);

impl Load {
    /// Adds `weight` copies of `other`; −1 takes one away.
    #[inline]
    pub fn add(&mut self, weight: f64, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| own.add(weight, other));
    }

    /// The load with the traffic of each station cut so that it is no busier than `utilization`.
    #[inline]
    pub fn capped(mut self, servers: Servers, utilization: f64) -> Self {
        for (load, servers) in self.0.iter_mut().zip(servers.0) {
            let (most, busiest) = (utilization * f64::from(servers), load.busiest());
            if busiest > most {
                *load = load.scaled(most / busiest);
            }
        }
        self
    }
}

/// A node or an origin under load.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Machine {
    stations: [Station; KINDS],
    load: Load,
    is_saturated: bool,
}

impl Machine {
    /// A machine with `servers` under `load`.
    #[inline]
    pub fn new(servers: Servers, load: &Load) -> Self {
        Self {
            stations: StationKind::ALL.map(|kind| Station::new(servers[kind], load[kind].offered)),
            load: *load,
            is_saturated: StationKind::ALL.iter().any(|&kind| load[kind].busiest() >= f64::from(servers[kind])),
        }
    }

    /// The load that it is under.
    pub fn load(&self) -> &Load {
        &self.load
    }

    /// Whether a station is saturated, or would be on the node that a hash loads most.
    #[inline]
    pub fn is_saturated(&self) -> bool {
        self.is_saturated
    }

    /// The utilisation of a station if this is the node that a hash loads most.
    pub fn busiest_utilization(&self, kind: StationKind) -> f64 {
        self.load[kind].busiest() / self[kind].servers
    }

    /// The mean demand that remains of the work in progress at a station.
    pub(super) fn residual_demand(&self, kind: StationKind) -> f64 {
        let load = self.load[kind];
        if load.offered > 0.0 { load.squared / load.offered } else { 0.0 }
    }
}

impl From<[StationLoad; KINDS]> for Load {
    /// In the order of [`StationKind::ALL`].
    fn from(loads: [StationLoad; KINDS]) -> Self {
        Self(loads)
    }
}

impl Index<StationKind> for Servers {
    type Output = u32;

    #[inline]
    fn index(&self, kind: StationKind) -> &u32 {
        &self.0[kind as usize]
    }
}

impl Index<StationKind> for Load {
    type Output = StationLoad;

    #[inline]
    fn index(&self, kind: StationKind) -> &StationLoad {
        &self.0[kind as usize]
    }
}

impl IndexMut<StationKind> for Load {
    #[inline]
    fn index_mut(&mut self, kind: StationKind) -> &mut StationLoad {
        &mut self.0[kind as usize]
    }
}

impl Index<StationKind> for Machine {
    type Output = Station;

    #[inline]
    fn index(&self, kind: StationKind) -> &Station {
        &self.stations[kind as usize]
    }
}
