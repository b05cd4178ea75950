//! `cluster.machine`, which names a `[[machine]]`.
//!
//! The machine's hardware wins over the file's `[cluster]`, and an override wins over both.

use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::MachineType;
use cacheplan_solver_core::internal::{Hardware, NamedMachine, lasting_names};

use crate::Kind;
use crate::error::suggest;

pub(crate) const MACHINE: &str = "cluster.machine";

/// Whether an override gives the key of this name in `[cluster]`.
pub(crate) type IsOverridden<'a> = &'a dyn Fn(&str) -> bool;

/// What `machine` gives that no override does.
fn heeded(machine: &MachineType, is_overridden: IsOverridden<'_>) -> MachineType {
    let mut heeded = machine.clone();
    heeded.ram.take_if(|_| is_overridden("ram"));
    heeded.cores.take_if(|_| is_overridden("cores"));
    heeded.disk.take_if(|_| is_overridden("disk"));
    heeded.disk_channels.take_if(|_| is_overridden("disk_channels"));
    heeded.disk_time.take_if(|_| is_overridden("disk_time"));
    heeded.bandwidth.take_if(|_| is_overridden("bandwidth"));
    heeded
}

fn names(cluster: &Cluster) -> Result<Vec<&str>, String> {
    match &cluster.goal.machines[..] {
        [] => Err("the scenario has no [[machine]]".into()),
        machines => Ok(machines.iter().map(|machine| machine.name.as_str()).collect()),
    }
}

/// Gives a `cluster` that has just been read the hardware of the machine that it names.
pub(crate) fn install(cluster: &mut Cluster, is_overridden: IsOverridden<'_>) -> Result<(), String> {
    let Some(NamedMachine { name, .. }) = cluster.machine.clone() else { return Ok(()) };
    let names = names(cluster)?;
    let unknown = || format!("no [[machine]] is named `{name}`; {}", suggest(&name, &names));
    let machine = heeded(cluster.named_machine().ok_or_else(unknown)?, is_overridden);
    // Reading noted the hardware before it had the file's keys.
    cluster.machine = None;
    cluster.set_machine(&machine);
    Ok(())
}

/// `model` as a file has it, with the hardware in use under `[cluster]`. The other machines then spell out what they
/// took from there. Hardware that is no longer a machine's loses its name.
pub(crate) fn as_written(model: &Model) -> Model {
    let mut model = model.clone();
    let Model::Cluster(cluster) = &mut model else { return model };
    let (own, used) = (cluster.own_hardware(), cluster.hardware());
    let is_named = cluster.named_machine().is_some_and(|machine| own.with(machine) == used);
    macro_rules! spell_out {
        ($($field:ident),+) => {$(
            for machine in cluster.goal.machines.iter_mut().filter(|_| own.$field != used.$field) {
                machine.$field = machine.$field.or(own.$field.into());
            }
        )+};
    }
    spell_out!(ram, cores, disk, disk_channels, disk_time, bandwidth);
    match is_named {
        // A machine cannot say that its link has no limit, so the cluster must.
        true => cluster.bandwidth = own.bandwidth.and(used.bandwidth),
        false => cluster.machine = None,
    }
    model
}

/// The machines that a sweep can go through.
#[derive(Clone, Debug)]
pub(crate) struct Machines {
    own: Hardware,
    types: Vec<MachineType>,
}

impl Machines {
    /// With the kind of their names.
    pub fn of(cluster: &Cluster, is_overridden: IsOverridden<'_>) -> Result<(Self, Kind), String> {
        let types = cluster.goal.machines.iter().map(|machine| heeded(machine, is_overridden)).collect();
        Ok((Self { own: cluster.own_hardware(), types }, Kind::Choice(lasting_names(names(cluster)?))))
    }

    /// Makes the nodes of `cluster` the machine at `position`. What any type gives is set for every type, so that
    /// the result does not depend on what an earlier axis left there.
    pub fn install(&self, cluster: &mut Cluster, position: usize) {
        let Some(machine) = self.types.get(position) else { return };
        let (mut hardware, new) = (cluster.hardware(), self.own.with(machine));
        macro_rules! set_given {
            ($($field:ident),+) => {$(
                if self.types.iter().any(|machine| machine.$field.is_some()) {
                    hardware.$field = new.$field;
                }
            )+};
        }
        set_given!(ram, cores, disk, disk_channels, disk_time, bandwidth);
        cluster.set_hardware(hardware);
        cluster.machine = Some(NamedMachine { name: machine.name.clone(), replaced: self.own });
    }

    pub fn position_in(&self, cluster: &Cluster) -> Option<usize> {
        let named = cluster.machine.as_ref()?;
        self.types.iter().position(|machine| machine.name == named.name)
    }
}
