//! Rows as CSV, formatted on every core.

use std::io::{self, Write};
use std::ops::Range;

use cacheplan_gpu_kernels::{Column, Rows, Unit};
use cacheplan_scenario::Kind;
use miette::Result;
use rayon::prelude::*;

use super::Study;
use super::sink::Sink;
use crate::output::OutputFile;
use crate::terminal::{check_stdout, safe};

/// The rows that one thread formats at a time.
const ROWS_AT_ONCE: usize = 2048;
/// An axis with more values has each formatted as it is needed.
const PREPARED_VALUES: usize = 1 << 16;

pub enum Destination {
    File(OutputFile),
    Stdout,
}

impl Destination {
    fn write(&mut self, texts: &[Vec<u8>]) -> Result<()> {
        match self {
            Self::File(file) => {
                texts.iter().try_for_each(|text| file.write_all(text)).map_err(|error| file.failure(&error))
            }
            Self::Stdout => check_stdout(texts.iter().try_for_each(|text| io::stdout().write_all(text))),
        }
    }
}

pub struct CsvFile<'a> {
    destination: Destination,
    format: Format<'a>,
    /// Text that is written while the next is formatted.
    pending: Vec<Vec<u8>>,
}

struct Format<'a> {
    study: &'a Study<'a>,
    /// The cell of each value of each short axis, with its comma.
    axis_cells: Vec<Vec<Vec<u8>>>,
}

impl<'a> CsvFile<'a> {
    pub fn new(destination: Destination, study: &'a Study<'_>) -> Self {
        let cells = |axis: usize| {
            let values = study.sweep.axes()[axis].values();
            let cell = |&value| {
                let mut text = Vec::new();
                push_axis_cell(&mut text, study.kind(Column::Axis(axis)), value);
                text
            };
            if values.len() <= PREPARED_VALUES { values.iter().map(cell).collect() } else { Vec::new() }
        };
        let format = Format { study, axis_cells: (0..study.keys.len()).map(cells).collect() };
        Self { destination, format, pending: vec![header(study)] }
    }
}

/// The header is the only place for a user's text. A key starts with a word of the scenario format,
/// so a spreadsheet never takes one for a formula.
fn header(study: &Study<'_>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(study.columns().map(|column| safe(study.name(column))));
    writer.into_inner().unwrap_or_default()
}

fn push_axis_cell(text: &mut Vec<u8>, kind: Kind, value: f64) {
    match kind {
        _ if value.is_infinite() => {}
        Kind::Choice(_) | Kind::Flag => text.extend(kind.format(value).bytes()),
        _ if kind.is_count() => text.extend((value as u64).to_string().bytes()),
        _ => text.extend(zmij::Buffer::new().format_finite(value).bytes()),
    }
    text.push(b',');
}

impl Format<'_> {
    fn lines(&self, rows: &Rows, range: Range<usize>) -> Vec<u8> {
        let sweep = &self.study.sweep;
        let mut text = Vec::with_capacity(range.len() * 14 * (sweep.axes().len() + sweep.metrics().len()));
        let mut digits = zmij::Buffer::new();
        for row in range {
            for (axis, cells) in self.axis_cells.iter().enumerate() {
                let position = sweep.position(rows.point(row), axis);
                match cells.get(position) {
                    Some(cell) => text.extend_from_slice(cell),
                    None => {
                        push_axis_cell(&mut text, self.study.keys[axis].kind(), sweep.axes()[axis].values()[position])
                    }
                }
            }
            for (metric, &value) in sweep.metrics().iter().zip(rows.metrics(row)) {
                let cell = match metric.unit {
                    Unit::Flag if value == 0.0 => "false",
                    Unit::Flag => "true",
                    _ if value.is_finite() => digits.format_finite(value),
                    _ => "",
                };
                text.extend_from_slice(cell.as_bytes());
                text.push(b',');
            }
            text.pop();
            text.push(b'\n');
        }
        text
    }
}

impl Sink for CsvFile<'_> {
    fn write(&mut self, rows: &Rows) -> Result<()> {
        let Self { destination, format, pending } = self;
        let lines = |part: usize| format.lines(rows, part * ROWS_AT_ONCE..rows.len().min((part + 1) * ROWS_AT_ONCE));
        let format_all = || (0..rows.len().div_ceil(ROWS_AT_ONCE)).into_par_iter().map(lines).collect();
        let (written, texts) = rayon::join(|| destination.write(pending), format_all);
        *pending = texts;
        written
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.destination.write(&self.pending)?;
        match self.destination {
            Destination::File(file) => file.commit(),
            Destination::Stdout => check_stdout(io::stdout().flush()),
        }
    }
}
