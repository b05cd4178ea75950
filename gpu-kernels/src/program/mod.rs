//! A grid compiled for the kernels, which work out a point's parameters from its digits.
//!
//! A model is packed as *words*. A word is a count, an address, or the number of a *parameter*. A
//! parameter is a table of values over the axes that move it, and its *strides* turn a point's
//! digits into a place in that table. A constant is a table of one value.

mod dependence;
mod packer;

use std::collections::HashMap;

use rayon::prelude::*;

use dependence::{Dependence, ENTRY, dependences};
pub(crate) use packer::Packer;
use packer::Word;

use crate::grid::{Digits, Grid, Strides};
use crate::layout::{Features, UNBOUNDED};
use crate::points::Points;
use crate::{Error, limits};

/// Sets of axes that move some parameter, the empty set included.
pub(crate) const STRIDE_SETS: usize = 32;

/// Where the values of one parameter are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameter {
    /// The start of its table in [`Program::values`].
    pub table: u32,
    /// Its entry in [`Program::strides`]; 0 for a constant.
    pub strides: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Program {
    pub words: Vec<u32>,
    /// The addresses of the words that are numbers of parameters.
    pub numbers: Vec<usize>,
    pub parameters: Vec<Parameter>,
    pub strides: Vec<Strides>,
    /// The parameters' tables.
    pub values: Vec<f32>,
    /// The curves of measured sites.
    pub curves: Vec<f32>,
    pub features: Features,
    /// A bit for each axis that moves some parameter.
    pub moving_axes: u32,
    /// The parameters that pick a branch and differ between points.
    pub choices: Vec<Parameter>,
}

/// Narrows a number for a kernel.
pub(crate) fn narrow(value: f64) -> f32 {
    (value as f32).min(UNBOUNDED)
}

/// A bit for each axis that may move a word.
fn axes_of(grid: &Grid, dependence: Dependence) -> u32 {
    let listed = if dependence.axes & ENTRY == 0 { 0 } else { (1 << grid.listing.axes()) - 1 };
    dependence.axes & !ENTRY | listed
}

/// A parameter that has to be tabulated by packing the model again and again.
struct Pending {
    address: usize,
    parameter: Parameter,
}

impl Program {
    /// Compiles `grid`, whose points are all valid. So is any mix of its listed values, if they `combine_freely`.
    pub fn new(
        grid: &Grid,
        combine_freely: bool,
        features: Features,
        pack: impl Fn(&Digits, &mut Packer) + Sync,
    ) -> Result<Self, Error> {
        let pack = |digits: &Digits| {
            let mut packer = Packer { words: Vec::new(), features };
            pack(digits, &mut packer);
            packer.words
        };
        let origin = pack(&grid.digits(0));
        let dependences = dependences(grid, combine_freely, &origin, &pack)?;

        let mut program = Self { strides: vec![Strides::default()], features, ..Self::default() };
        let mut known = HashMap::new();
        let mut pending = Vec::new();
        for (address, (word, dependence)) in origin.iter().zip(dependences).enumerate() {
            let Word::Number { value, is_choice, .. } = *word else {
                program.words.push(word.number() as u32);
                continue;
            };
            program.moving_axes |= axes_of(grid, dependence);
            let number = *known.entry((dependence, is_choice)).or_insert(program.parameters.len());
            if number == program.parameters.len() {
                let parameter = program.add_parameter(grid, dependence, value)?;
                if dependence.axes != 0 && !dependence.copies_axis {
                    pending.push(Pending { address, parameter });
                }
                if dependence.axes != 0 && is_choice {
                    program.choices.push(parameter);
                }
            }
            program.numbers.push(address);
            program.words.push(number as u32);
        }
        pending.sort_by_key(|entry| entry.parameter.strides);
        for together in pending.chunk_by(|a, b| a.parameter.strides == b.parameter.strides) {
            program.tabulate(grid, together, &pack);
        }
        Ok(program)
    }

    /// For each set of strides but the empty one, the place of each of `points` in a parameter's table.
    pub fn places(&self, grid: &Grid, points: &Points) -> Vec<Vec<u32>> {
        [Vec::new()].into_iter().chain(self.strides[1..].iter().map(|strides| grid.places(points, strides))).collect()
    }

    fn add_parameter(&mut self, grid: &Grid, dependence: Dependence, first_value: f64) -> Result<Parameter, Error> {
        let axes = axes_of(grid, dependence);
        let moving = || grid.axes.iter().enumerate().filter(|(index, _)| axes & (1 << index) != 0);
        let (listed, entries) = (grid.listing.axes(), grid.listing.entries() as usize);
        let lengths = moving().take_while(|(index, _)| *index < listed).map(|(_, axis)| axis.values().len());
        // A listing may have far fewer entries than its axes have combinations.
        let is_by_entry =
            dependence.axes & ENTRY != 0 || (axes.count_ones() > 1 && lengths.fold(1, usize::saturating_mul) > entries);
        let mut strides = Strides { entry: is_by_entry.into(), ..Strides::default() };
        let mut size = if is_by_entry { entries } else { 1 };
        for (index, axis) in moving().filter(|(index, _)| !is_by_entry || *index >= listed) {
            strides.axes[index] = size as u32;
            size = size.saturating_mul(axis.values().len());
        }
        let set = self.strides.iter().position(|known| *known == strides).unwrap_or(self.strides.len());
        if set >= STRIDE_SETS || size > limits::TABULATED_VALUES.saturating_sub(self.values.len()) {
            let names: Vec<&str> = moving().map(|(_, axis)| axis.name()).collect();
            return Err(Error::Grid(format!(
                "what follows from `{}` passes the limit of {} tabulated values: give fewer values",
                names.join("` and `"),
                limits::TABULATED_VALUES
            )));
        }
        if set == self.strides.len() {
            self.strides.push(strides);
        }
        let parameter = Parameter { table: self.values.len() as u32, strides: set as u32 };
        match moving().next() {
            Some((_, axis)) if dependence.copies_axis => self.values.extend(axis.values().iter().copied().map(narrow)),
            _ => self.values.resize(self.values.len() + size, narrow(first_value)),
        }
        self.parameters.push(parameter);
        Ok(parameter)
    }

    /// Fills the tables of parameters that the same axes move.
    fn tabulate(&mut self, grid: &Grid, together: &[Pending], pack: &(dyn Fn(&Digits) -> Vec<Word> + Sync)) {
        const PLACES_AT_ONCE: u32 = 4096;
        let strides = self.strides[together[0].parameter.strides as usize];
        let moving = || grid.axes.iter().zip(strides.axes).enumerate().filter(|(_, (_, stride))| *stride > 0);
        let entries = if strides.entry == 0 { 1 } else { grid.listing.entries() as u32 };
        let size = entries * moving().map(|(_, (axis, _))| axis.len()).product::<u32>();
        let values_at = |place: u32| -> Vec<f32> {
            let mut digits = grid.digits(u64::from(place % entries) * grid.per_entry());
            moving().for_each(|(index, (axis, stride))| digits[index] = place / stride % axis.len());
            let words = pack(&digits);
            together.iter().map(|entry| narrow(words[entry.address].number())).collect()
        };
        for start in (0..size).step_by(PLACES_AT_ONCE as usize) {
            let rows: Vec<_> = (start..size.min(start + PLACES_AT_ONCE)).into_par_iter().map(values_at).collect();
            for (place, row) in (start..).zip(rows) {
                for (entry, value) in together.iter().zip(row) {
                    self.values[(entry.parameter.table + place) as usize] = value;
                }
            }
        }
    }
}
