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

/// `hardware`, but for what `given` has. A machine type and a group of nodes have that in fields of the same names.
macro_rules! with_hardware {
    ($hardware:expr, $given:expr) => {{
        let hardware: Hardware = $hardware;
        Hardware {
            ram: $given.ram.unwrap_or(hardware.ram),
            cores: $given.cores.unwrap_or(hardware.cores),
            disk: $given.disk.unwrap_or(hardware.disk),
            disk_channels: $given.disk_channels.unwrap_or(hardware.disk_channels),
            disk_time: $given.disk_time.unwrap_or(hardware.disk_time),
            bandwidth: $given.bandwidth.or(hardware.bandwidth),
        }
    }};
}
pub(super) use with_hardware;

impl Hardware {
    /// The same, but for what `machine` gives.
    #[must_use]
    pub fn with(self, machine: &MachineType) -> Self {
        with_hardware!(self, machine)
    }

    /// The bytes of objects that it holds: the disk includes what is in RAM.
    pub fn room(&self) -> f64 {
        self.ram.max(self.disk)
    }

    /// Whether a real server keeps its cache on disk. Neither has two tiers, so the RAM is then the page cache.
    pub fn is_on_disk(&self) -> bool {
        self.disk > self.ram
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
