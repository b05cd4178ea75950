//! The stations of one machine, and the load on them.

use fearless_simd::Simd;

use super::paths::StationKind;
use crate::kernels::erlang::Station;
use crate::kernels::lanes::Real;

/// The load on each station of one machine, by [`StationKind`]. Every field adds up over the sites that use it.
#[derive(Clone, Copy)]
pub(super) struct Load<S: Simd> {
    /// Σ rate × demand, in busy servers.
    pub offered: [Real<S>; 3],
    /// Σ rate × half the mean square of the demand, which sets how long a backlog lasts.
    pub squared: [Real<S>; 3],
    /// The square of what the hottest objects add to `offered` on the node that a hash gives them to.
    pub hot_squared: [Real<S>; 3],
}

impl<S: Simd> Load<S> {
    #[inline(always)]
    pub fn none(zero: Real<S>) -> Self {
        Self { offered: [zero; 3], squared: [zero; 3], hot_squared: [zero; 3] }
    }

    /// Adds `other` at `factor` times its traffic.
    #[inline(always)]
    pub fn add_scaled(&mut self, factor: Real<S>, other: &Self) {
        for station in 0..self.offered.len() {
            self.offered[station] += factor * other.offered[station];
            self.squared[station] += factor * other.squared[station];
            self.hot_squared[station] += factor * factor * other.hot_squared[station];
        }
    }
}

/// A node or an origin under load.
#[derive(Clone, Copy)]
pub(super) struct Machine<S: Simd> {
    stations: [Station<S>; 3],
    /// [`Load::squared`].
    pub squared_load: [Real<S>; 3],
}

impl<S: Simd> Machine<S> {
    #[inline(always)]
    pub fn new(cores: Real<S>, disk_channels: Real<S>, load: &Load<S>) -> Self {
        let [cpu, disk, network] = load.offered;
        let link = Station::new(cores.constant(1.0), network);
        Self {
            stations: [Station::new(cores, cpu), Station::new(disk_channels, disk), link],
            squared_load: load.squared,
        }
    }

    #[inline(always)]
    pub fn station(&self, kind: StationKind) -> &Station<S> {
        &self.stations[kind as usize]
    }

    #[inline(always)]
    pub fn utilization(&self) -> Real<S> {
        let [cpu, disk, network] = &self.stations;
        cpu.utilization.max(disk.utilization).max(network.utilization)
    }

    /// The highest utilisation if this is the node that a hash loads most.
    #[inline(always)]
    pub fn busiest_utilization(&self, load: &Load<S>) -> Real<S> {
        let mut busiest = self.utilization();
        for (station, hot_squared) in self.stations.iter().zip(load.hot_squared) {
            busiest = busiest.max(station.utilization + hot_squared.sqrt() / station.servers);
        }
        busiest
    }
}
