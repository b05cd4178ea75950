//! One sweep on one device: its pipelines, made once, and the commands of a batch.

use std::cell::Cell;
use std::ops::Range;

use super::buffers::{BatchBuffers, IN_FLIGHT, Uniform, binding_layout};
use super::connection::{Connection, Submission};
use super::plan::{GROUPS, HEADER, HEADER_ROWS, HEADER_UNFINISHED, Plan, WORKGROUP, summary_words};
use super::source;
use crate::order::Order;
use crate::selection::Selection;
use crate::{DeviceKind, Error, Sweep};

/// When few rows are expected, this many come back with the summary. More take a second trip.
const ROWS_AT_ONCE: usize = 256;
/// A batch whose points have paused gets at least this many more dispatches.
const LEAST_ROUNDS: usize = 4;
/// A software device gains nothing from a wide dispatch, and would take many seconds over a full one.
const SOFTWARE_BATCH_TURNS: usize = 1 << 25;

/// A batch that is on the device.
pub(super) struct Batch {
    pub turns: Range<u64>,
    buffers: usize,
    /// The dispatches of the model that it has been given.
    rounds: usize,
    submission: Submission,
}

impl Batch {
    fn len(&self) -> usize {
        (self.turns.end - self.turns.start) as usize
    }
}

pub(super) struct Job<'a> {
    pub connection: &'a Connection,
    sweep: &'a Sweep,
    order: &'a Order,
    /// Whether the device answers the query itself. If not, every row goes to the host.
    pub reduces: bool,
    pub plan: Plan,
    uniform: Uniform,
    evaluate: wgpu::ComputePipeline,
    add_up: Option<wgpu::ComputePipeline>,
    keep: wgpu::ComputePipeline,
    reduce: wgpu::ComputePipeline,
    buffers: [BatchBuffers; IN_FLIGHT],
    /// The most dispatches that a batch has needed. The next gets as many without waiting to be asked.
    rounds: Cell<usize>,
}

impl<'a> Job<'a> {
    pub fn new(connection: &'a Connection, sweep: &'a Sweep, selection: &'a Selection) -> Result<Self, Error> {
        let device = &connection.device;
        let mut points = selection.turns.end - selection.turns.start;
        if connection.description.kind == DeviceKind::SoftwareGpu {
            points = points.min((SOFTWARE_BATCH_TURNS / (1 + sweep.compiled.cost.alone.turns)) as u64);
        }
        let plan = Plan::new(sweep, points, &device.limits())?;
        let layout = binding_layout(device);
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        });
        let (model, reduction) = (source::model(sweep, &plan), source::reduction());
        let pipeline = |source, entry_point| connection.pipeline(source, entry_point, &pipeline_layout);
        let (uniform, words) = Uniform::new(sweep, selection, &plan);
        let is_grid = matches!(selection.order, Order::Grid) && sweep.listed_axes() == 0;
        let asks_more = selection.groups.is_some() || !selection.pareto.is_empty() || selection.sensitivity.is_some();
        Ok(Self {
            connection,
            sweep,
            order: &selection.order,
            reduces: is_grid && !asks_more && sweep.formulas.is_empty() && selection.tiny.is_empty(),
            plan,
            uniform,
            evaluate: pipeline(&model, "evaluate"),
            add_up: (plan.slices > 0).then(|| pipeline(&model, "add_up")),
            keep: pipeline(&reduction, "keep"),
            reduce: pipeline(&reduction, "reduce"),
            buffers: BatchBuffers::new(device, &layout, sweep, &plan, &words, is_grid),
            rounds: Cell::new(if plan.is_resumable() { LEAST_ROUNDS } else { 1 }),
        })
    }

    /// Starts a batch in the set of buffers number `buffers`, and returns at once.
    pub fn submit(&self, buffers: usize, turns: Range<u64>) -> Batch {
        let (grid, points, mut uniform) = (&self.sweep.grid, self.order.points(turns.clone()), self.uniform);
        let mut batch = Batch { turns, buffers, rounds: 0, submission: None };
        (uniform.first_digits, uniform.points) = (grid.digits(points.point(0)), batch.len() as u32);
        if points.runs().len() > 1 || self.sweep.listed_axes() > 0 {
            uniform.has_places = 1;
            for (set, places) in self.sweep.compiled.program.places(grid, &points).iter().enumerate().skip(1) {
                let start = 4 * (set * self.plan.capacity) as u64;
                self.connection.queue.write_buffer(&self.buffers[buffers].places, start, bytemuck::cast_slice(places));
            }
        }
        self.connection.queue.write_buffer(&self.buffers[buffers].uniform, 0, bytemuck::bytes_of(&uniform));
        self.add_rounds(&mut batch, self.rounds.get());
        batch
    }

    /// Waits for `batch`, and gives its summary and rows. Meanwhile the device has the other batch to work on.
    pub fn read_back(&self, batch: &mut Batch) -> Result<Vec<u32>, Error> {
        let (staging, expected) = (&self.buffers[batch.buffers].staging, self.rows_expected(batch));
        let mut words = self.connection.read(staging, self.words_with(expected), batch.submission.clone())?;
        while words[HEADER_UNFINISHED] != 0 {
            self.add_rounds(batch, LEAST_ROUNDS.max(batch.rounds / 4));
            words = self.connection.read(staging, self.words_with(expected), batch.submission.clone())?;
        }
        self.rounds.set(self.rounds.get().max(batch.rounds));
        let rows = if self.returns_every_row() { expected } else { words[HEADER_ROWS] as usize };
        if rows > expected {
            words = self.connection.read(staging, self.words_with(rows), self.send(self.encoder(), batch, rows))?;
        }
        words.truncate(self.words_with(rows));
        Ok(words)
    }

    /// Dispatches the model `rounds` times, and then sums up the batch if no point has paused.
    fn add_rounds(&self, batch: &mut Batch, rounds: usize) {
        let (buffers, points, mut encoder) = (&self.buffers[batch.buffers], batch.len(), self.encoder());
        let dispatch = |encoder: &mut wgpu::CommandEncoder, pipeline, [x, y]: [usize; 2]| {
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &buffers.bindings, &[]);
            pass.dispatch_workgroups(x as u32, y as u32, 1);
        };
        if batch.rounds == 0 && self.plan.is_resumable() {
            encoder.clear_buffer(&buffers.scratch, 0, None);
        }
        for round in 0..rounds {
            // Each round is a submission of its own, since that is what a watchdog times.
            if round > 0 {
                self.connection.queue.submit([std::mem::replace(&mut encoder, self.encoder()).finish()]);
            }
            encoder.clear_buffer(&buffers.results, 0, Some(4 * HEADER as u64));
            dispatch(&mut encoder, &self.evaluate, [(points * self.plan.team).div_ceil(WORKGROUP), 1]);
            if let Some(add_up) = &self.add_up {
                dispatch(&mut encoder, add_up, [self.plan.slices, points]);
            }
        }
        if self.reduces {
            dispatch(&mut encoder, &self.keep, [points.div_ceil(WORKGROUP), 1]);
            dispatch(&mut encoder, &self.reduce, [GROUPS, self.sweep.metrics().len() + 1]);
        }
        batch.rounds += rounds;
        batch.submission = self.send(encoder, batch, self.rows_expected(batch));
    }

    fn encoder(&self) -> wgpu::CommandEncoder {
        self.connection.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default())
    }

    /// Submits `encoder`, followed by a copy of the summary and the first `rows` of the results, or else of the header
    /// and the whole table.
    fn send(&self, mut encoder: wgpu::CommandEncoder, batch: &Batch, rows: usize) -> Submission {
        let (buffers, bytes) = (&self.buffers[batch.buffers], 4 * self.words_with(rows) as u64);
        let of_results = if self.reduces { bytes } else { 4 * HEADER as u64 };
        encoder.copy_buffer_to_buffer(&buffers.results, 0, &buffers.staging, 0, of_results);
        if !self.reduces {
            encoder.copy_buffer_to_buffer(&buffers.table, 0, &buffers.staging, of_results, bytes - of_results);
        }
        self.connection.queue.submit([encoder.finish()])
    }

    fn words_with(&self, rows: usize) -> usize {
        let metrics = self.sweep.compiled.metrics.len();
        if self.reduces {
            summary_words(metrics) + rows * (metrics + 1)
        } else {
            HEADER + self.plan.capacity * (metrics + 1)
        }
    }

    fn returns_every_row(&self) -> bool {
        !self.reduces || (self.uniform.wants_rows == 1 && self.uniform.conditions == 0)
    }

    fn rows_expected(&self, batch: &Batch) -> usize {
        if self.returns_every_row() { batch.len() } else { batch.len().min(ROWS_AT_ONCE) }
    }
}
