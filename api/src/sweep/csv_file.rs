//! Rows as CSV, formatted on every core.

use std::io::{self, Write};
use std::ops::Range;

use cacheplan_gpu_kernels::{Column, Rows, Unit};
use cacheplan_scenario::human::safe;
use cacheplan_scenario::{Key, Kind};
use rayon::prelude::*;

use super::digits::{self, Digits};
use super::grid::Grid;
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::output::OutputFile;

/// The rows that one thread formats at a time.
const ROWS_AT_ONCE: usize = 2048;
/// The rows whose digits are found together.
const ROWS_IN_BLOCK: usize = 32;
/// An axis with more values has each formatted as it is needed.
const PREPARED_VALUES: usize = 1 << 16;
/// Room for a cell and its comma: the longest number has 24 characters.
const CELL_BYTES: usize = digits::ROOM;

pub enum Destination<'a> {
    File(OutputFile),
    Stream(&'a mut (dyn Write + Send)),
}

fn stream_failure(error: io::Error) -> Error {
    Error::io("cannot write the rows", &error)
}

impl Destination<'_> {
    fn write(&mut self, texts: &[Text]) -> Result<()> {
        match self {
            Self::File(file) => {
                texts.iter().try_for_each(|text| file.write_all(text.written())).map_err(|error| file.failure(&error))
            }
            Self::Stream(stream) => {
                texts.iter().try_for_each(|text| stream.write_all(text.written())).map_err(stream_failure)
            }
        }
    }
}

pub struct CsvFile<'a> {
    destination: Destination<'a>,
    format: Format<'a>,
    /// Text that is written while the next is formatted.
    pending: Vec<Text>,
    /// Text that has been written, whose memory is used again.
    spare: Vec<Text>,
}

struct Format<'a> {
    grid: &'a Grid,
    /// The cell of each value of each short axis.
    axis_cells: Vec<Vec<Cell>>,
    /// The text and comma of each machine, whose name may not fit in a cell.
    machines: Vec<Vec<u8>>,
}

impl<'a> CsvFile<'a> {
    pub fn new(destination: Destination<'a>, grid: &'a Grid) -> Self {
        let cells = |axis: usize| {
            let values = grid.sweep.axes()[axis].values();
            let cell = |&value| Cell::of_axis(grid.kind(Column::Axis(axis)), value);
            if values.len() <= PREPARED_VALUES { values.iter().map(cell).collect() } else { Vec::new() }
        };
        let names = grid.keys.iter().filter(|key| key.is_machine()).flat_map(|key| match key.kind() {
            Kind::Choice(names) => names,
            _ => &[],
        });
        let machines = names.map(|name| record([*name, ""]).trim_ascii_end().to_vec()).collect();
        let format = Format { grid, axis_cells: (0..grid.keys.len()).map(cells).collect(), machines };
        let header = record(grid.columns().map(|column| grid.name(column)));
        Self { destination, format, pending: vec![Text::of(header)], spare: Vec::new() }
    }
}

/// A line with a user's text. A column's name starts with a letter, so a spreadsheet never takes one for a formula.
fn record<'a>(cells: impl IntoIterator<Item = &'a str>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(cells.into_iter().map(safe));
    writer.into_inner().unwrap_or_default()
}

/// A value's text with its comma. It is padded, since a copy of a constant length is much the quicker.
#[derive(Clone, Copy)]
struct Cell {
    padded: [u8; CELL_BYTES],
    length: usize,
}

impl Cell {
    fn of_metric(unit: Unit, value: f32) -> Self {
        let mut digits = zmij::Buffer::new();
        let word = match unit {
            Unit::Flag if value == 0.0 => "false",
            Unit::Flag => "true",
            _ if value.is_finite() => digits.format_finite(value),
            _ => "",
        };
        let mut padded = [b','; CELL_BYTES];
        padded[..word.len()].copy_from_slice(word.as_bytes());
        Self { padded, length: word.len() + 1 }
    }

    /// Gives its length.
    #[inline(always)]
    fn write(&self, room: &mut [u8; CELL_BYTES]) -> usize {
        *room = self.padded;
        self.length
    }

    fn of_axis(kind: Kind, value: f64) -> Self {
        let mut text = io::Cursor::new([b','; CELL_BYTES]);
        let _ = match kind {
            _ if value.is_infinite() => Ok(()),
            Kind::Choice(_) | Kind::Flag => text.write_all(kind.format(value).as_bytes()),
            _ if kind.is_count() => write!(text, "{}", value as u64),
            _ => text.write_all(zmij::Buffer::new().format_finite(value).as_bytes()),
        };
        Self { length: text.position() as usize + 1, padded: text.into_inner() }
    }
}

/// Lines in a buffer that has room to spare after them.
#[derive(Default)]
struct Text {
    bytes: Vec<u8>,
    length: usize,
}

impl Text {
    fn of(bytes: Vec<u8>) -> Self {
        Self { length: bytes.len(), bytes }
    }

    fn written(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

impl Format<'_> {
    #[inline]
    fn axis_cell(&self, axis: usize, position: usize) -> Cell {
        let fresh = || Cell::of_axis(self.grid.keys[axis].kind(), self.grid.sweep.axes()[axis].values()[position]);
        self.axis_cells[axis].get(position).copied().unwrap_or_else(fresh)
    }

    /// Replaces `text` by the lines of `range`.
    fn lines(&self, rows: &Rows, range: Range<usize>, text: &mut Text) {
        let (sweep, axes) = (&self.grid.sweep, self.axis_cells.len());
        let machine_axis = self.grid.keys.iter().position(Key::is_machine);
        let longest_name = self.machines.iter().map(Vec::len).max().unwrap_or(0);
        let longest_line = CELL_BYTES * (axes + sweep.metrics().len()) + longest_name;
        let is_last_crossed = sweep.listed_axes() < axes;
        // The bits of each metric's last value that `digits` did not write, with its cell.
        let mut unusual: Vec<_> =
            sweep.metrics().iter().map(|metric| (metric.unit, 0, Cell::of_metric(metric.unit, 0.0))).collect();
        let (mut digits, mut block) = (Digits::default(), Vec::new());
        // Each axis's position and cell, and the point at which only the last axis would have moved.
        let (mut axis_cells, mut next_point): (Vec<(usize, Cell)>, _) = (Vec::new(), None);
        let mut end = 0;
        for row in range.clone() {
            let row_in_block = (row - range.start) % ROWS_IN_BLOCK;
            if row_in_block == 0 {
                block.clear();
                (row..range.end).take(ROWS_IN_BLOCK).for_each(|row| block.extend_from_slice(rows.metrics(row)));
                digits.find(&block);
            }
            let point = rows.point(row);
            match axis_cells.last_mut() {
                Some((position, cell))
                    if is_last_crossed
                        && next_point == Some(point)
                        && *position + 1 < sweep.axes()[axes - 1].values().len() =>
                {
                    *position += 1;
                    *cell = self.axis_cell(axes - 1, *position);
                }
                _ => {
                    let positions = (0..axes).map(|axis| (axis, sweep.position(point, axis)));
                    axis_cells.clear();
                    axis_cells.extend(positions.map(|(axis, position)| (position, self.axis_cell(axis, position))));
                }
            }
            next_point = Some(point + 1);

            if text.bytes.len() < end + longest_line {
                text.bytes.resize(2 * (end + longest_line), 0);
            }
            let bytes = &mut text.bytes[..];
            for (axis, (position, cell)) in axis_cells.iter().enumerate() {
                if Some(axis) == machine_axis {
                    let name = &self.machines[sweep.axes()[axis].values()[*position] as usize];
                    bytes[end..][..name.len()].copy_from_slice(name);
                    end += name.len();
                } else {
                    end += cell.write(room_at(bytes, end));
                }
            }
            for (index, (unit, last, cell)) in (row_in_block * unusual.len()..).zip(&mut unusual) {
                let room = room_at(bytes, end);
                if *unit != Unit::Flag
                    && let Some(length) = digits.write(index, room)
                {
                    (room[length], end) = (b',', end + length + 1);
                    continue;
                }
                if *last != block[index].to_bits() {
                    (*last, *cell) = (block[index].to_bits(), Cell::of_metric(*unit, block[index]));
                }
                end += cell.write(room);
            }
            bytes[end - 1] = b'\n';
        }
        text.length = end;
    }
}

#[inline(always)]
fn room_at(bytes: &mut [u8], start: usize) -> &mut [u8; CELL_BYTES] {
    bytes[start..].first_chunk_mut().expect("a line has room for each cell")
}

impl Sink for CsvFile<'_> {
    fn write(&mut self, rows: &Rows) -> Result<()> {
        let Self { destination, format, pending, spare } = self;
        spare.resize_with(rows.len().div_ceil(ROWS_AT_ONCE), Text::default);
        let fill = |(part, text): (usize, &mut Text)| {
            format.lines(rows, part * ROWS_AT_ONCE..rows.len().min((part + 1) * ROWS_AT_ONCE), text);
        };
        let (written, ()) =
            rayon::join(|| destination.write(pending), || spare.par_iter_mut().enumerate().for_each(fill));
        std::mem::swap(pending, spare);
        written
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.destination.write(&self.pending)?;
        match self.destination {
            Destination::File(file) => file.commit(),
            Destination::Stream(stream) => stream.flush().map_err(stream_failure),
        }
    }
}
