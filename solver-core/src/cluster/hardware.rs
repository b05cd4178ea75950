//! The machine that a cluster's nodes are.

use super::Cluster;
use crate::goal::MachineType;

/// What a [`MachineType`] can decide about a node.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "the fields are those of `Cluster`")]
pub struct Hardware {
    pub ram: f64,
    pub cores: u32,
    pub disk: f64,
    pub disk_channels: u32,
    pub disk_time: f64,
    pub bandwidth: Option<f64>,
}

impl Hardware {
    /// The same, but for what `machine` gives.
    #[must_use]
    pub fn with(self, machine: &MachineType) -> Self {
        Self {
            ram: machine.ram.unwrap_or(self.ram),
            cores: machine.cores.unwrap_or(self.cores),
            disk: machine.disk.unwrap_or(self.disk),
            disk_channels: machine.disk_channels.unwrap_or(self.disk_channels),
            disk_time: machine.disk_time.unwrap_or(self.disk_time),
            bandwidth: machine.bandwidth.or(self.bandwidth),
        }
    }
}

/// The machine type that `cluster.machine` names.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedMachine {
    /// Its name among the goal's machines.
    pub name: String,
    /// The cluster's own hardware, from which any type takes what it leaves out.
    pub replaced: Hardware,
}

#[doc(hidden)]
impl Cluster {
    pub fn hardware(&self) -> Hardware {
        let Self { ram, cores, disk, disk_channels, disk_time, bandwidth, .. } = *self;
        Hardware { ram, cores, disk, disk_channels, disk_time, bandwidth }
    }

    pub fn set_hardware(&mut self, hardware: Hardware) {
        let Self { ram, cores, disk, disk_channels, disk_time, bandwidth, .. } = self;
        Hardware {
            ram: *ram,
            cores: *cores,
            disk: *disk,
            disk_channels: *disk_channels,
            disk_time: *disk_time,
            bandwidth: *bandwidth,
        } = hardware;
    }

    /// The hardware that it has when it names no machine.
    pub fn own_hardware(&self) -> Hardware {
        self.machine.as_ref().map_or_else(|| self.hardware(), |named| named.replaced)
    }

    /// Makes its nodes of this type.
    pub fn set_machine(&mut self, machine: &MachineType) {
        let replaced = self.own_hardware();
        self.set_hardware(replaced.with(machine));
        self.machine = Some(NamedMachine { name: machine.name.clone(), replaced });
    }

    /// The type that it names, if the goal lists that.
    pub fn named_machine(&self) -> Option<&MachineType> {
        let named = self.machine.as_ref()?;
        self.goal.machines.iter().find(|machine| machine.name == named.name)
    }
}
