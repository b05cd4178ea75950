//! `cacheplan devices`.

mod bench;
mod workloads;

use bench::Outcome;
use cacheplan_api::kernels::{Device, DeviceKind, devices};
use cacheplan_api::{Error, ErrorKind, Result};
use serde_json::{Value, json};
use workloads::WORKLOADS;

use crate::terminal::{Table, columns, human, print, print_json, strong};

/// List the processors that a sweep can use, and check them for accuracy and speed
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cacheplan devices --bench")]
pub struct Args {
    /// Time a sweep of each kind on each device, and compare their rows with the f64 models
    #[arg(long)]
    bench: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn kind_name(kind: DeviceKind) -> &'static str {
    match kind {
        DeviceKind::Cpu => "cpu",
        DeviceKind::HardwareGpu => "hardware GPU",
        _ => "software GPU",
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        let devices = devices();
        let workloads = if self.bench { &WORKLOADS[..] } else { &[] };
        let measure =
            |(number, device)| workloads.iter().map(|workload| bench::run(workload, number, device)).collect();
        let outcomes: Vec<Vec<Outcome>> = devices.iter().enumerate().map(measure).collect();
        if self.json {
            let entries: Vec<Value> = devices.iter().zip(&outcomes).enumerate().map(entry).collect();
            print_json(&json!({ "devices": entries }))?;
        } else {
            print(format!("{}\n\n{}", strong(&headline(&devices)), columns(&device_table(&devices))))?;
            if self.bench {
                print(format!("\n{}", columns(&bench_table(&outcomes))))?;
            }
        }
        for (number, outcome) in
            outcomes.iter().enumerate().flat_map(|(number, all)| all.iter().map(move |one| (number, one)))
        {
            if let Some(fault) = &outcome.fault {
                return Err(Error::new(
                    ErrorKind::Device,
                    format!("device {number} failed the check on the {} sweep: {fault}", outcome.workload),
                ));
            }
        }
        Ok(())
    }
}

fn headline(devices: &[Device]) -> String {
    match devices.iter().find(|device| device.kind == DeviceKind::HardwareGpu) {
        Some(gpu) => format!("Large sweeps run on {} if it is the faster, and small ones on the CPU.", gpu.name),
        None if cfg!(feature = "gpu") => "Sweeps run on the CPU: there is no hardware GPU.".into(),
        None => "Sweeps run on the CPU: this build has no GPU back end.".into(),
    }
}

fn entry((number, (device, outcomes)): (usize, (&Device, &Vec<Outcome>))) -> Value {
    let mut entry = json!({
        "number": number,
        "name": device.name,
        "interface": device.interface,
        "backend": if device.kind == DeviceKind::Cpu { "cpu" } else { "gpu" },
        "software": device.kind == DeviceKind::SoftwareGpu,
    });
    if !outcomes.is_empty() {
        entry["bench"] = json!(outcomes);
    }
    entry
}

fn device_table(devices: &[Device]) -> Table {
    let mut table = Table::new(["device", "kind", "name", "through"]).with_text_columns(4);
    for (number, device) in devices.iter().enumerate() {
        table.row([&number.to_string(), kind_name(device.kind), &device.name, &device.interface]);
    }
    table
}

fn bench_table(outcomes: &[Vec<Outcome>]) -> Table {
    let mut table = Table::new(["device", "sweep", "points a second", "against the CPU", "largest error", "check"])
        .with_text_columns(2);
    for (number, of_device) in outcomes.iter().enumerate() {
        for (outcome, on_cpu) in of_device.iter().zip(&outcomes[0]) {
            table.row([
                number.to_string(),
                outcome.workload.into(),
                human::number(outcome.points_per_second),
                format!("{}x", human::number(outcome.points_per_second / on_cpu.points_per_second)),
                format!("{:.1e}", outcome.largest_error),
                if outcome.fault.is_some() { "FAILED" } else { "ok" }.into(),
            ]);
        }
    }
    table
}
