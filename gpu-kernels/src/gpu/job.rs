//! One sweep on one device: its pipelines and buffers, made once, and the commands of a batch.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice};
use wgpu::BufferUsages as Usage;
use wgpu::util::DeviceExt;

use super::connection::{Connection, Submission};
use super::plan::{GROUPS, HEADER, HEADER_ROWS, HEADER_UNFINISHED, Plan, READING, WORKGROUP, summary_words};
use super::source;
use crate::grid::Digits;
use crate::query::{Reading, Selection};
use crate::{Error, Sweep};

/// The batches that are on the device at once.
pub(super) const IN_FLIGHT: usize = 2;
/// When few rows are expected, this many come back with the summary. More take a second trip.
const ROWS_AT_ONCE: usize = 256;
/// A taped batch is asked whether it has finished after this many dispatches.
const ROUNDS_AT_ONCE: usize = 4;

/// `Batch` in batch.wgsl.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Uniform {
    first_digits: Digits,
    lengths: Digits,
    points: u32,
    capacity: u32,
    axes: u32,
    metrics: u32,
    stride_sets: u32,
    parameters: u32,
    strides: u32,
    readings: u32,
    curves: u32,
    conditions: u32,
    has_best: u32,
    wants_rows: u32,
    tape_start: u32,
    tape_length: u32,
    slices: u32,
    three: u32,
}

/// The buffers that a batch needs until it has been read.
struct Slot {
    uniform: wgpu::Buffer,
    results: wgpu::Buffer,
    staging: wgpu::Buffer,
    bindings: wgpu::BindGroup,
}

pub(super) struct Batch {
    pub points: Range<u64>,
    slot: usize,
    submission: Submission,
}

pub(super) struct Job<'a> {
    connection: &'a Connection,
    sweep: &'a Sweep,
    pub plan: Plan,
    uniform: Uniform,
    evaluate: wgpu::ComputePipeline,
    add_up: Option<wgpu::ComputePipeline>,
    keep: wgpu::ComputePipeline,
    reduce: wgpu::ComputePipeline,
    scratch: wgpu::Buffer,
    slots: [Slot; IN_FLIGHT],
}

/// The contents of the `words` and `values` buffers, and the uniform that finds things in them.
fn upload(sweep: &Sweep, selection: &Selection, plan: &Plan) -> (Vec<u32>, Vec<f32>, Uniform) {
    let (program, cost, metrics) = (&sweep.compiled.program, sweep.compiled.cost, sweep.metrics().len());
    let (mut words, mut values) = (program.words.clone(), [&program.values[..], &program.curves].concat());
    let best = selection.best.iter().map(|(reading, sign)| (reading, *sign, 0.0));
    let mut readings: Vec<[u32; READING]> = Vec::new();
    for (reading, least, most) in
        selection.conditions.iter().map(|(reading, least, most)| (reading, *least, *most)).chain(best)
    {
        let (column, ranks) = match reading {
            Reading::Metric(metric) => (*metric, &[][..]),
            Reading::Axis(axis, ranks) => (metrics + axis, &ranks[..]),
        };
        readings.push([column as u32, values.len() as u32, least.to_bits(), most.to_bits()]);
        values.extend(ranks);
    }
    let mut append = |more: &[u32]| {
        words.extend(more);
        (words.len() - more.len()) as u32
    };
    let uniform = Uniform {
        lengths: std::array::from_fn(|axis| sweep.axes().get(axis).map_or(1, |axis| axis.len())),
        capacity: plan.capacity as u32,
        axes: sweep.axes().len() as u32,
        metrics: metrics as u32,
        stride_sets: program.strides.len() as u32,
        parameters: append(cast_slice(&program.parameters)),
        strides: append(program.strides.as_flattened()),
        readings: append(readings.as_flattened()),
        curves: program.values.len() as u32,
        conditions: selection.conditions.len() as u32,
        has_best: selection.best.is_some().into(),
        wants_rows: selection.wants_rows.into(),
        tape_start: cost.slots as u32,
        tape_length: cost.tape as u32,
        slices: plan.slices as u32,
        three: 3,
        ..Uniform::default()
    };
    (words, values, uniform)
}

fn binding_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let storage = |read_only| wgpu::BufferBindingType::Storage { read_only };
    let types = [
        wgpu::BufferBindingType::Uniform,
        storage(true),
        storage(true),
        storage(false),
        storage(false),
        storage(false),
    ];
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
        count: None,
    };
    let entries: Vec<_> = (0..).zip(types).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

fn buffer(device: &wgpu::Device, words: usize, usage: Usage) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 4 * words as u64,
        usage,
        mapped_at_creation: false,
    })
}

impl Slot {
    fn new(
        device: &wgpu::Device,
        layout: &wgpu::BindGroupLayout,
        shared: [&wgpu::Buffer; 4],
        result_words: usize,
    ) -> Self {
        let uniform = buffer(device, size_of::<Uniform>() / 4, Usage::UNIFORM | Usage::COPY_DST);
        let results = buffer(device, result_words, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
        let staging = buffer(device, result_words, Usage::MAP_READ | Usage::COPY_DST);
        let entries: Vec<_> = (0..)
            .zip([&uniform].into_iter().chain(shared).chain([&results]))
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries });
        Self { uniform, results, staging, bindings }
    }

    fn dispatch(&self, encoder: &mut wgpu::CommandEncoder, pipeline: &wgpu::ComputePipeline, [x, y]: [usize; 2]) {
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.dispatch_workgroups(x as u32, y as u32, 1);
    }
}

impl<'a> Job<'a> {
    pub fn new(connection: &'a Connection, sweep: &'a Sweep, selection: &Selection) -> Result<Self, Error> {
        let (device, metrics) = (&connection.device, sweep.metrics().len());
        let plan = Plan::new(sweep, selection.points.end - selection.points.start)?;
        let layout = binding_layout(device);
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        });
        let [model, reduction] = [source::model(sweep, &plan), source::reduction()].map(|text| {
            device.create_shader_module(wgpu::ShaderModuleDescriptor {
                label: None,
                source: wgpu::ShaderSource::Wgsl(text.into()),
            })
        });
        let pipeline = |module, entry_point| {
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&pipeline_layout),
                module,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions::default(),
                cache: None,
            })
        };

        let (words, values, uniform) = upload(sweep, selection, &plan);
        let [words, values] = [cast_slice(&words), cast_slice(&values)].map(|contents| {
            device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage: Usage::STORAGE,
            })
        });
        let scratch = buffer(device, 4 * plan.slots * plan.capacity, Usage::STORAGE | Usage::COPY_DST);
        let table = buffer(device, (metrics + 1) * plan.capacity, Usage::STORAGE);
        let result_words = summary_words(metrics) + (metrics + 1) * plan.capacity;
        let slots =
            std::array::from_fn(|_| Slot::new(device, &layout, [&words, &values, &scratch, &table], result_words));
        let (evaluate, add_up) = (pipeline(&model, "evaluate"), (plan.slices > 0).then(|| pipeline(&model, "add_up")));
        let (keep, reduce) = (pipeline(&reduction, "keep"), pipeline(&reduction, "reduce"));
        Ok(Self { connection, sweep, plan, uniform, evaluate, add_up, keep, reduce, scratch, slots })
    }

    fn encoder(&self) -> wgpu::CommandEncoder {
        self.connection.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default())
    }

    /// Submits `encoder`, followed by a copy of the first `words` of the results.
    fn send(&self, mut encoder: wgpu::CommandEncoder, slot: &Slot, words: usize) -> Submission {
        encoder.copy_buffer_to_buffer(&slot.results, 0, &slot.staging, 0, 4 * words as u64);
        self.connection.queue.submit([encoder.finish()])
    }

    fn words_with(&self, rows: usize) -> usize {
        let metrics = self.sweep.metrics().len();
        summary_words(metrics) + rows * (metrics + 1)
    }

    fn returns_every_row(&self) -> bool {
        self.uniform.wants_rows == 1 && self.uniform.conditions == 0
    }

    fn rows_expected(&self, points: &Range<u64>) -> usize {
        let points = (points.end - points.start) as usize;
        if self.returns_every_row() { points } else { points.min(ROWS_AT_ONCE) }
    }

    /// Starts a batch. It returns at once, unless the points take several dispatches.
    pub fn submit(&self, slot_number: usize, points: Range<u64>) -> Result<Batch, Error> {
        let (slot, count) = (&self.slots[slot_number], (points.end - points.start) as usize);
        let uniform =
            Uniform { first_digits: self.sweep.grid.digits(points.start), points: count as u32, ..self.uniform };
        self.connection.queue.write_buffer(&slot.uniform, 0, bytemuck::bytes_of(&uniform));
        if self.plan.is_taped {
            self.evaluate_in_rounds(slot, count)?;
        }
        let (mut encoder, workgroups) = (self.encoder(), [count.div_ceil(WORKGROUP), 1]);
        encoder.clear_buffer(&slot.results, 0, Some(4 * HEADER as u64));
        if !self.plan.is_taped {
            slot.dispatch(&mut encoder, &self.evaluate, workgroups);
        }
        slot.dispatch(&mut encoder, &self.keep, workgroups);
        slot.dispatch(&mut encoder, &self.reduce, [GROUPS, self.sweep.metrics().len() + 1]);
        let submission = self.send(encoder, slot, self.words_with(self.rows_expected(&points)));
        Ok(Batch { points, slot: slot_number, submission })
    }

    /// Dispatches the model until no point has paused.
    fn evaluate_in_rounds(&self, slot: &Slot, points: usize) -> Result<(), Error> {
        let slot_bytes = 16 * self.plan.capacity as u64;
        let mut encoder = self.encoder();
        encoder.clear_buffer(&self.scratch, u64::from(self.uniform.tape_start) * slot_bytes, Some(slot_bytes));
        for round in 1.. {
            encoder.clear_buffer(&slot.results, 0, Some(4 * HEADER as u64));
            slot.dispatch(&mut encoder, &self.evaluate, [points.div_ceil(WORKGROUP), 1]);
            if let Some(add_up) = &self.add_up {
                slot.dispatch(&mut encoder, add_up, [self.plan.slices, points]);
            }
            // Each round is a submission of its own, since that is what a watchdog times.
            let submission = self.send(std::mem::replace(&mut encoder, self.encoder()), slot, HEADER);
            let read_header = || self.connection.read(&slot.staging, HEADER, submission);
            if round % ROUNDS_AT_ONCE == 0 && self.connection.guard(read_header)?[HEADER_UNFINISHED] == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Waits for `batch`, and gives its summary and rows.
    pub fn read_back(&self, batch: &Batch) -> Result<Vec<u32>, Error> {
        let (slot, expected) = (&self.slots[batch.slot], self.rows_expected(&batch.points));
        let mut words = self.connection.read(&slot.staging, self.words_with(expected), batch.submission.clone())?;
        let rows = if self.returns_every_row() { expected } else { words[HEADER_ROWS] as usize };
        if rows > expected {
            let submission = self.send(self.encoder(), slot, self.words_with(rows));
            words = self.connection.read(&slot.staging, self.words_with(rows), submission)?;
        }
        words.truncate(self.words_with(rows));
        Ok(words)
    }
}
