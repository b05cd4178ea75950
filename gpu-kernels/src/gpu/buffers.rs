//! The buffers that batch.wgsl declares, and what the host puts in them.

use bytemuck::{Pod, Zeroable, cast_slice};
use wgpu::BufferUsages as Usage;
use wgpu::util::DeviceExt;

use super::plan::{Plan, READING, summary_words};
use crate::Sweep;
use crate::accuracy::Accuracy;
use crate::condition::Condition;
use crate::grid::Digits;
use crate::layout::GPU_ERROR;
use crate::program::{Parameter, STRIDE_SETS, narrow};
use crate::reading::Reading;
use crate::selection::Selection;

/// The batches that are on the device at once.
pub(super) const IN_FLIGHT: usize = 2;

/// Room for any model's `Sum`, which direct.wgsl posts.
const POSTED_WORDS: usize = 32;

/// `Batch` in batch.wgsl.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Uniform {
    pub first_digits: Digits,
    lengths: Digits,
    pub points: u32,
    capacity: u32,
    axes: u32,
    metrics: u32,
    stride_sets: u32,
    strides: u32,
    readings: u32,
    pub conditions: u32,
    has_best: u32,
    pub wants_rows: u32,
    slots: u32,
    first_checkpoint: u32,
    checkpoints: u32,
    slices: u32,
    three: u32,
    has_goals: u32,
    pub has_places: u32,
    padding: [u32; 3],
}

impl Uniform {
    /// The uniform of every batch, but for its points, and the contents of the `words` buffer that it refers to.
    pub fn new(sweep: &Sweep, selection: &Selection, plan: &Plan) -> (Self, Vec<u32>) {
        let (program, metrics) = (&sweep.compiled.program, sweep.compiled.metrics.len());
        let mut words = program.words.clone();
        // A word holds its parameter itself, which spares the shader two loads for each number.
        for &address in &program.numbers {
            let Parameter { table, strides } = program.parameters[words[address] as usize];
            words[address] = table * STRIDE_SETS as u32 + strides;
        }
        let mut append = |more: &[u32]| {
            words.extend(more);
            (words.len() - more.len()) as u32
        };
        let no_doubt = [0.0_f32.to_bits(), 0.0_f32.to_bits(), metrics as u32];
        let doubt = |condition: &Condition| {
            let Some(exact) = &condition.exact else { return no_doubt };
            let accuracy = Accuracy::new(sweep, exact.metric, GPU_ERROR);
            let [bound, error] = [exact.bound, accuracy.error_of(exact.bound)].map(|number| narrow(number).to_bits());
            [bound, error, accuracy.utilization.unwrap_or(metrics) as u32]
        };
        let conditions =
            selection.conditions.iter().map(|own| (&own.reading, *own.kept.start(), *own.kept.end(), doubt(own)));
        let best = selection.best.iter().map(|best| (&best.reading, best.sign, 0.0, no_doubt));
        let mut rank_addresses = vec![None; sweep.axes().len()];
        let record =
            |(reading, least, most, [bound, error, utilization]): (&Reading, f32, f32, [u32; 3])| -> [u32; READING] {
                let (column, ranks) = match reading {
                    Reading::Metric(metric) => (*metric, 0),
                    Reading::Axis(axis, ranks) => {
                        (metrics + axis, *rank_addresses[*axis].get_or_insert_with(|| append(cast_slice(ranks))))
                    }
                };
                [column as u32, ranks, least.to_bits(), most.to_bits(), bound, error, utilization]
            };
        let readings: Vec<_> = conditions.chain(best).map(record).collect();
        let uniform = Self {
            lengths: std::array::from_fn(|axis| sweep.axes().get(axis).map_or(1, |axis| axis.len())),
            capacity: plan.capacity as u32,
            axes: sweep.axes().len() as u32,
            metrics: metrics as u32,
            stride_sets: program.strides.len() as u32,
            strides: append(&Vec::from_iter(program.strides.iter().flat_map(|strides| strides.axes))),
            readings: append(readings.as_flattened()),
            conditions: selection.conditions.len() as u32,
            has_best: selection.best.is_some().into(),
            wants_rows: selection.wants_rows.into(),
            slots: plan.slots as u32,
            first_checkpoint: sweep.compiled.cost.slots as u32,
            checkpoints: plan.checkpoints as u32,
            slices: plan.slices as u32,
            three: 3,
            has_goals: sweep.goal_metric().is_some().into(),
            ..Self::default()
        };
        (uniform, words)
    }
}

pub(super) fn binding_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let storage = [true, true, true, false, false, false, false, true]
        .map(|read_only| wgpu::BufferBindingType::Storage { read_only });
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
        count: None,
    };
    let entries: Vec<_> = (0..).zip([wgpu::BufferBindingType::Uniform].into_iter().chain(storage)).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

/// The buffers that a batch needs until it has been read.
pub(super) struct BatchBuffers {
    pub uniform: wgpu::Buffer,
    pub scratch: wgpu::Buffer,
    pub places: wgpu::Buffer,
    pub table: wgpu::Buffer,
    pub results: wgpu::Buffer,
    pub staging: wgpu::Buffer,
    pub bindings: wgpu::BindGroup,
}

impl BatchBuffers {
    /// One set for each batch in flight. The points of a run that `is_grid` find their own places.
    pub fn new(
        device: &wgpu::Device,
        layout: &wgpu::BindGroupLayout,
        sweep: &Sweep,
        plan: &Plan,
        words: &[u32],
        is_grid: bool,
    ) -> [Self; IN_FLIGHT] {
        let (program, metrics) = (&sweep.compiled.program, sweep.compiled.metrics.len());
        let [words, values, curves] =
            [words, cast_slice(&program.values), cast_slice(&program.curves)].map(|contents| {
                // A binding may not be empty.
                let contents = cast_slice(if contents.is_empty() { &[0_u32] } else { contents });
                device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
                    label: None,
                    contents,
                    usage: Usage::STORAGE,
                })
            });
        let buffer = |words: usize, usage| {
            let size = 4 * words as u64;
            device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
        };
        let new_scratch = || buffer(4 * plan.slots * plan.capacity, Usage::STORAGE | Usage::COPY_DST);
        // Only a batch that pauses needs its scratch memory after its first dispatch.
        let shared_scratch = (!plan.is_resumable()).then(new_scratch);
        let table_words = (metrics + 1) * plan.capacity;
        std::array::from_fn(|_| {
            let uniform = buffer(size_of::<Uniform>() / 4, Usage::UNIFORM | Usage::COPY_DST);
            let scratch = shared_scratch.clone().unwrap_or_else(new_scratch);
            let table = buffer(table_words, Usage::STORAGE | Usage::COPY_SRC);
            let place_words = if is_grid { 1 } else { program.strides.len() * plan.capacity };
            let places = buffer(place_words, Usage::STORAGE | Usage::COPY_DST);
            let posted = buffer(POSTED_WORDS * if plan.slices > 0 { plan.capacity } else { 1 }, Usage::STORAGE);
            let result_words = summary_words(metrics) + table_words;
            let results = buffer(result_words, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
            let staging = buffer(result_words, Usage::MAP_READ | Usage::COPY_DST);
            let entries: Vec<_> = (0..)
                .zip([&uniform, &words, &values, &curves, &scratch, &table, &results, &posted, &places])
                .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
                .collect();
            let bindings =
                device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries });
            Self { uniform, scratch, places, table, results, staging, bindings }
        })
    }
}
