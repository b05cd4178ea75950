//! Loads a chunk's points into the lanes, a vector at a time, and stores their rows.

use std::array::from_fn;

use cacheplan_solver_core::Options;
use fearless_simd::Simd;

use crate::Sweep;
use crate::kernels::inputs::Inputs;
use crate::kernels::kernel;
use crate::kernels::lanes::{LANES, Real, vectorized};
use crate::kernels::row::{Kernel, Row};
use crate::layout::CPU_ERROR;
use crate::points::Points;
use crate::program::{Parameter, Program};
use crate::table::Table;

/// The rows in groups that make the same choices.
fn groups(program: &Program, places: &[Vec<u32>], rows: usize) -> Vec<Vec<usize>> {
    let choices = |row: usize| {
        let value =
            move |choice: &Parameter| program.values[(choice.table + places[choice.strides as usize][row]) as usize];
        program.choices.iter().map(value)
    };
    // Neighbours mostly agree, or take turns, so the group after the last one is the next to try.
    let (mut groups, mut last): (Vec<Vec<usize>>, usize) = (Vec::new(), 0);
    for row in 0..rows {
        let mut candidates = (last..groups.len()).chain(0..last);
        last = candidates.find(|&group| choices(groups[group][0]).eq(choices(row))).unwrap_or(groups.len());
        groups.resize_with(groups.len().max(last + 1), Vec::new);
        groups[last].push(row);
    }
    groups
}

struct Evaluator<'a, S: Simd> {
    inputs: Inputs<'a, S>,
    kernel: Box<dyn Kernel<S>>,
    row: Row<S>,
    /// The parameters that an axis moves, each with its number.
    moving: Vec<(usize, Parameter)>,
    places: Vec<Vec<u32>>,
}

impl<S: Simd> Evaluator<'_, S> {
    /// Evaluates `rows`, of which the last fills any lanes left over, and stores them in `table`.
    fn evaluate(&mut self, rows: &[usize], table: &mut Table<'_>) {
        vectorized!(self.inputs.simd, {
            let (simd, first) = (self.inputs.simd, rows[0]);
            let is_consecutive = rows.len() == LANES && rows[LANES - 1] == first + LANES - 1;
            for &(number, parameter) in &self.moving {
                let values = &self.inputs.program.values[parameter.table as usize..];
                let places = &self.places[parameter.strides as usize];
                self.inputs.parameters[number] = match places[first..].first_chunk::<LANES>() {
                    Some(places) if is_consecutive => Real::load(simd, from_fn(|lane| values[places[lane] as usize])),
                    _ => Real::load(simd, from_fn(|lane| values[places[rows[lane.min(rows.len() - 1)]] as usize])),
                };
            }
            self.row.clear(simd);
            self.kernel.evaluate(&self.inputs, &mut self.row);
            let status = self.row.status();
            for (column, lanes) in
                table.numbers.chunks_exact_mut(table.stride).zip(self.row.metrics.iter().chain([&status]))
            {
                if is_consecutive {
                    column[first..first + LANES].copy_from_slice(&lanes.to_array());
                } else {
                    rows.iter().zip(lanes.to_array()).for_each(|(&row, number)| column[row] = number);
                }
            }
        })
    }
}

pub(super) fn evaluate<S: Simd>(simd: S, sweep: &Sweep, options: Options, points: Points) -> Table<'_> {
    let (program, rows) = (&sweep.compiled.program, points.len());
    let first_value = |parameter: &Parameter| Real::splat(simd, program.values[parameter.table as usize]);
    let inputs = Inputs { simd, program, parameters: program.parameters.iter().map(first_value).collect(), options };
    let places = program.places(&sweep.grid, &points);
    let groups = if program.choices.is_empty() { vec![(0..rows).collect()] } else { groups(program, &places, rows) };
    let moving =
        program.parameters.iter().copied().enumerate().filter(|(_, parameter)| parameter.strides != 0).collect();
    let points_at_once = if inputs.is_direct() { 1 } else { LANES };
    let mut evaluator =
        Evaluator { kernel: kernel(sweep.compiled.twin, &inputs), inputs, row: Row::new(simd), moving, places };

    let mut table = Table::new(sweep, points, CPU_ERROR);
    for rows in groups.iter().flat_map(|group| group.chunks(points_at_once)) {
        evaluator.evaluate(rows, &mut table);
    }
    table
}
