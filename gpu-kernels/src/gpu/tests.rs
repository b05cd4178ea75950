//! The shaders' validity, the choice of adapter, and failures in mid-sweep.

use std::ops::ControlFlow;

use cacheplan_scenario::Document;
use cacheplan_solver_core::queue::Queue;
use cacheplan_solver_core::{Model, Options, Sums};
use naga::back::{hlsl, msl, spv};

use super::buffers::Uniform;
use super::plan::{FULL_DISPATCH, Plan};
use super::*;
use crate::layout::FEATURE_DAYS;
use crate::selection::Selection;
use crate::{Axis, Column, Comparison, Direction, Query, Rows, Summary, Sweep};

fn model_of(text: &str) -> Model {
    Document::parse("test.toml", text.as_bytes()).unwrap().read().unwrap().model
}

/// A cluster of `sites`, which are all on every node, or on a node for each `per_node` of them.
fn many_sites(sites: usize, per_node: Option<usize>, cluster: &str, site: &str) -> Model {
    let site = |index: usize| {
        let nodes = per_node.map_or(String::new(), |per_node| format!("nodes = [{}]", index / per_node));
        format!("[[site]]\nname = 's{index}'\nrate = '9/s'\nobjects = {}\n{nodes}\n{site}\n", 50_000 + index)
    };
    model_of(&format!("[cluster]\nnodes = 300\n{cluster}\n{}", (0..sites).map(site).collect::<String>()))
}

/// The plan for a large grid, on a device with the least limits that WebGPU allows.
fn plan_of(sweep: &Sweep) -> Plan {
    Plan::new(sweep, u64::MAX, &wgpu::Limits::default()).unwrap()
}

/// Validates a module, and translates it as wgpu would for Vulkan, Metal and DirectX 12.
fn translate(text: &str) {
    let module = naga::front::wgsl::parse_str(text).unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
    let mut validator =
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
    let info = validator.validate(&module).unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
    assert!(!spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap().is_empty());

    let options = msl::Options { lang_version: (2, 0), ..msl::Options::default() };
    let (metal, translated) = msl::write_string(&module, &info, &options, &msl::PipelineOptions::default()).unwrap();
    assert!(translated.entry_point_names.iter().all(Result::is_ok) && metal.contains("kernel void"));

    let (mut direct_x, options, pipeline) = (String::new(), hlsl::Options::default(), hlsl::PipelineOptions::default());
    let translated = hlsl::Writer::new(&mut direct_x, &options, &pipeline).write(&module, &info, None).unwrap();
    assert!(translated.entry_point_names.iter().all(Result::is_ok) && direct_x.contains("numthreads"));
}

#[test]
fn every_shader_translates_to_spir_v_msl_and_hlsl() {
    translate(&source::reduction());
    let names = [
        "cluster-lru-equal-hash",
        "queue-small",
        "hierarchy-loaded",
        "link-constant",
        "coherence-nikolov-0",
        "warmup",
        "consistency-ttl",
    ];
    let file = |name| format!("{}/../fixtures/reference/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    let references = names.map(|name| model_of(&std::fs::read_to_string(file(name)).unwrap()));
    for model in references.into_iter().chain([many_sites(300, None, "coalescing = true", "")]) {
        for options in [Options::default().with_sums(Sums::Direct), Options::default().with_percentiles(false)] {
            let sweep = Sweep::new(model.clone(), Vec::new(), options).unwrap();
            translate(&source::model(&sweep, &plan_of(&sweep)));
        }
    }
    let goals = "[goal]\np99_latency = '1 s'\noverall = { p99_latency = '1 s' }";
    let sweep = Sweep::with_goals(many_sites(300, None, goals, ""), Vec::new(), Options::default()).unwrap();
    translate(&source::model(&sweep, &plan_of(&sweep)));
    let mut with_days = sweep;
    with_days.compiled.cost.features[FEATURE_DAYS] = true;
    translate(&source::model(&with_days, &plan_of(&with_days)));
}

#[test]
fn a_dispatch_is_full_up_to_300_sites() {
    let every_feature =
        "disk = '1 TB'\ncoalescing = true\nbandwidth = '10 Gbit/s'\n[origin]\ndelay_p99 = '300 ms'\nram = '1 MB'";
    for sites in [1, 2, 10, 20, 53, 100, 300] {
        for per_node in [None, Some(1), Some(10)] {
            for (cluster, site) in
                [("", ""), ("policy = 'lfu'", ""), ("", "ttl = '1 h'"), (every_feature, "ttl = '1 h'")]
            {
                for percentiles in [false, true] {
                    let options = Options::default().with_percentiles(percentiles);
                    let plan =
                        plan_of(&Sweep::new(many_sites(sites, per_node, cluster, site), Vec::new(), options).unwrap());
                    assert!(
                        plan.capacity * plan.team >= FULL_DISPATCH,
                        "{sites} {per_node:?} {cluster} {site}: {plan:?}"
                    );
                    assert!(16 * plan.slots * plan.capacity <= 128 << 20, "{plan:?}");
                }
            }
        }
    }
}

#[test]
fn a_batch_grows_with_the_buffers_that_a_device_allows() {
    let sweep = Sweep::new(many_sites(3, None, "", ""), Vec::new(), Options::default()).unwrap();
    let capacity = |bytes| {
        let limits = wgpu::Limits { max_storage_buffer_binding_size: bytes, ..wgpu::Limits::default() };
        Plan::new(&sweep, u64::MAX, &limits).map(|plan| plan.capacity * plan.team)
    };
    assert!(capacity(64 << 10).unwrap() < FULL_DISPATCH && capacity(16).is_err());
    assert!(capacity(128 << 20).unwrap() > FULL_DISPATCH);
}

#[test]
fn an_axis_is_ranked_once_however_many_conditions_name_it() {
    let (sweep, axis) = (queues(), Column::Axis(0));
    let query = Query::default().only(axis, Comparison::Above, 1.0).only(axis, Comparison::Below, 9.0);
    let selection = Selection::new(&query.best(axis, Direction::Least), &sweep).unwrap();
    let (_, words) = Uniform::new(&sweep, &selection, &plan_of(&sweep));
    assert!((600_000..600_200).contains(&words.len()), "{}", words.len());
}

#[test]
#[ignore = "needs a graphics adapter"]
fn auto_keeps_the_processor_that_is_faster_on_a_first_batch() {
    let sweep = queues();
    for (cpu_speed, is_on_cpu) in [(f64::INFINITY, true), (1.0, false)] {
        let mut points = Vec::new();
        let mut receive = |rows: &Rows, _| {
            points.extend_from_slice(&rows.points);
            ControlFlow::Continue(())
        };
        let selection = Selection::new(&Query::default(), &sweep).unwrap();
        let run = Run::new(&sweep, &selection, &mut receive);
        assert!(cpu::points_per_second(&run).unwrap() > 1.0);
        let summary = finish_with(run, Connection::open(&adapters()[0]), Some(cpu_speed)).unwrap();
        assert_eq!((summary.device.kind == DeviceKind::Cpu, summary.fallback), (is_on_cpu, None));
        assert!(points.into_iter().eq(0..600_000));
    }
}

#[test]
fn a_panic_in_wgpu_prints_nothing() {
    const CHILD: &str = "CACHEPLAN_TEST_PANICS";
    if std::env::var_os(CHILD).is_some() {
        assert_eq!(quiet_panic::catch(|| panic!("the {} one", "caught")), Err::<(), _>("the caught one".into()));
        panic!("the other one");
    }
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["a_panic_in_wgpu_prints_nothing", "--nocapture"])
        .env(CHILD, "1")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stderr);
    assert!(printed.contains("the other one") && !printed.contains("the caught one"), "{printed}");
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
    let model = many_sites(400, None, "", "");
    let mut sweep = Sweep::new(model, Vec::new(), Options::default().with_percentiles(false)).unwrap();
    // With this estimate the point runs in one dispatch, for twice the turns that Mesa allows.
    sweep.compiled.cost.alone = Default::default();
    sweep.compiled.cost.in_team = None;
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
    let selection = Selection::new(&Query::default(), sweep).unwrap();
    let finished = finish_with(Run::new(sweep, &selection, &mut receive), Ok(connection), may_fall_back.then_some(0.0));
    (all, finished.map(|own| Summary::new(own.findings, &[], own.device, own.fallback)))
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
