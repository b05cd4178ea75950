//! The shaders' validity, the choice of adapter, and failures in mid-sweep.

use std::ops::ControlFlow;

use cacheplan_scenario::Document;
use cacheplan_solver_core::queue::Queue;
use cacheplan_solver_core::{Model, Options, Sums};
use wgpu::naga;

use super::plan::Plan;
use super::*;
use crate::{Axis, Query, Rows, Sweep};

fn validate(text: &str) {
    let module = naga::front::wgsl::parse_str(text).unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
    let mut validator =
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
    validator.validate(&module).unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
}

#[test]
fn every_shader_is_valid_without_optional_features() {
    validate(&source::reduction());
    let names = [
        "cluster-lru-equal-hash",
        "queue-small",
        "hierarchy-loaded",
        "link-constant",
        "coherence-nikolov-0",
        "warmup",
        "consistency-ttl",
    ];
    for name in names {
        let text = std::fs::read(format!("{}/../fixtures/reference/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let model = Document::parse(name, &text).unwrap().read().unwrap().model;
        for options in [Options::default().with_sums(Sums::Direct), Options::default().with_percentiles(false)] {
            let sweep = Sweep::new(model.clone(), Vec::new(), options).unwrap();
            validate(&source::model(&sweep, &Plan::new(&sweep, 1).unwrap()));
        }
    }
}

#[test]
fn auto_never_takes_a_software_adapter() {
    use DeviceKind::{HardwareGpu, SoftwareGpu};
    assert_eq!(choose(&[SoftwareGpu], Backend::Auto).unwrap(), None);
    assert_eq!(choose(&[SoftwareGpu, HardwareGpu], Backend::Auto).unwrap(), Some(1));
    assert_eq!(choose(&[SoftwareGpu], Backend::Gpu).unwrap(), Some(0));
    assert_eq!(choose(&[HardwareGpu, SoftwareGpu], Backend::Device(2)).unwrap(), Some(1));
    assert!(matches!(choose(&[], Backend::Gpu), Err(Error::NoDevice(_))));
    assert!(matches!(choose(&[HardwareGpu], Backend::Device(2)), Err(Error::NoDevice(_))));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn loops_that_the_device_cuts_short_give_no_wrong_row() {
    let site = |index: usize| format!("[[site]]\nname = 's{index}'\nrate = '9/s'\nobjects = {}\n", 50_000 + index);
    let text: String = (0..400).map(site).collect();
    let model = Document::parse("many.toml", text.as_bytes()).unwrap().read().unwrap().model;
    let mut sweep = Sweep::new(model, Vec::new(), Options::default().with_percentiles(false)).unwrap();
    // With this estimate the point runs in one dispatch, for twice the turns that Mesa allows.
    sweep.compiled.cost.turns = 1;
    let [on_cpu, on_gpu] =
        [Backend::Cpu, Backend::Gpu].map(|backend| sweep.collect(&Query::default(), backend).unwrap().0);
    assert!(
        on_gpu.metrics.iter().zip(&on_cpu.metrics).all(|(got, expected)| (got - expected).abs() <= 1e-3 * expected)
    );
}

/// Five batches of queues.
fn queues() -> Sweep {
    let rates = Axis::new("rate", (1..=600_000).map(|step| f64::from(step) / 100.0).collect(), |model, rate| {
        if let Model::Queue(queue) = model {
            queue.rate = rate;
        }
    });
    let model = Model::Queue(Queue::new(0.0, 0.002, 16, Some(64)));
    Sweep::new(model, vec![rates], Options::default().with_percentiles(false)).unwrap()
}

/// Runs `sweep`, and does `harm` to the device once the first batch has been read.
fn run_with_fault(sweep: &Sweep, may_fall_back: bool, harm: fn(&Connection)) -> (Rows, Result<Summary, Error>) {
    let connection = Connection::open(adapters().first().expect("this test needs an adapter")).unwrap();
    let (victim, mut all) = (connection.clone(), Rows::default());
    let mut receive = |rows: &Rows, _| {
        if all.is_empty() {
            harm(&victim);
        }
        all.append(rows);
        ControlFlow::Continue(())
    };
    let run = Run::new(sweep, &Query::default(), &mut receive).unwrap();
    let summary = finish_with(run, Ok(connection), may_fall_back);
    (all, summary)
}

fn lose(connection: &Connection) {
    connection.device.destroy();
}

/// A real shortage would harm the machine, so wgpu is asked for a buffer that it must refuse.
fn refuse_memory(connection: &Connection) {
    let usage = wgpu::BufferUsages::STORAGE;
    let _refused = connection.device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 1 << 50,
        usage,
        mapped_at_creation: false,
    });
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_cpu_finishes_after_a_fault_with_no_row_lost_or_repeated() {
    let sweep = queues();
    let (expected, on_cpu) = sweep.collect(&Query::default(), Backend::Cpu).unwrap();
    for harm in [lose, refuse_memory] {
        let (rows, summary) = run_with_fault(&sweep, true, harm);
        let summary = summary.unwrap();
        assert!(summary.fallback.is_some() && summary.device.kind == DeviceKind::Cpu, "{summary:?}");
        assert_eq!((summary.points, summary.matched), (600_000, 600_000));
        assert!(rows.points == expected.points);
        assert!(
            rows.metrics
                .iter()
                .zip(&expected.metrics)
                .all(|(got, expected)| (got - expected).abs() <= 1e-3 * expected + 1e-6)
        );
        assert!((summary.statistics[3].mean / on_cpu.statistics[3].mean - 1.0).abs() < 1e-5);
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_fault_is_an_error_when_the_gpu_was_asked_for() {
    let (rows, summary) = run_with_fault(&queues(), false, lose);
    assert!(matches!(summary, Err(Error::Device(_))), "{summary:?}");
    assert!(!rows.is_empty() && rows.len() < 600_000);
}
