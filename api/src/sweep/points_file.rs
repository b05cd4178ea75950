//! A table of points, from CSV or Parquet.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use cacheplan_gpu_kernels::internal::Listing;
use cacheplan_gpu_kernels::{Sweep, limits};
use cacheplan_scenario::{Kind, Scenario};
use cacheplan_solver_core::Options;

use super::axes::{Axes, Varied};
use super::derived::COST;
use crate::error::{Error, Result, refuse};

/// No key has more choices, so the study needs to see no more of a column.
const MOST_CHOICES: usize = 100;
/// An error repeats no more of a cell.
const LONGEST_CELL: usize = 200;

/// The cells of one column, with each text kept once.
#[derive(Default)]
struct Cells {
    name: String,
    /// Each with its number, and the place in the file where it first stands.
    texts: HashMap<String, (u32, u64)>,
    /// The number of each row's text.
    rows: Vec<u32>,
    /// Whether they are a Parquet file's whole numbers, as a data frame writes durations.
    may_be_ticks: bool,
}

pub struct PointsFile {
    name: String,
    /// What a place in it is: a line or a row.
    place: &'static str,
    columns: Vec<Cells>,
}

impl PointsFile {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |error| Error::io(format_args!("cannot read {}", path.display()), &error);
        let mut reader = BufReader::new(File::open(path).map_err(unreadable)?);
        let is_parquet = reader.fill_buf().map_err(unreadable)?.starts_with(b"PAR1");
        let mut file = Self { name, place: if is_parquet { "row" } else { "line" }, columns: Vec::new() };
        let read = if is_parquet { file.read_parquet(reader.into_inner()) } else { file.read_csv(reader) };
        match read {
            Err(problem) => refuse!("{}: {problem}", file.name),
            Ok(()) if file.columns.first().is_none_or(|column| column.rows.is_empty()) => {
                refuse!("{} has no points: it needs a header of keys, and a row for each point", file.name)
            }
            Ok(()) => Ok(file),
        }
    }

    fn read_csv(&mut self, mut reader: impl BufRead) -> Result<(), String> {
        let first_line =
            reader.fill_buf().map_err(|error| error.to_string())?.iter().take_while(|&&byte| byte != b'\n');
        let delimiter = first_line.copied().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
        let mut reader =
            csv::ReaderBuilder::new().delimiter(delimiter).trim(csv::Trim::All).flexible(true).from_reader(reader);
        let header = reader.headers().map_err(|error| error.to_string())?;
        self.columns = header.iter().map(|name| Cells { name: name.into(), ..Cells::default() }).collect();
        let mut record = csv::StringRecord::new();
        while reader.read_record(&mut record).map_err(|error| error.to_string())? {
            let line = record.position().map_or(0, csv::Position::line);
            if record.len() != self.columns.len() {
                if record.as_slice().is_empty() {
                    continue;
                }
                return Err(format!(
                    "line {line} has {} cells, but the header has {}",
                    record.len(),
                    self.columns.len()
                ));
            }
            self.add_row(line, record.iter())?;
        }
        Ok(())
    }

    #[cfg(feature = "parquet")]
    fn read_parquet(&mut self, file: File) -> Result<(), String> {
        use parquet::basic::Type::INT64;
        use parquet::file::reader::{FileReader, SerializedFileReader};
        use parquet::record::Field;

        let reader = SerializedFileReader::new(file).map_err(|error| error.to_string())?;
        for field in reader.metadata().file_metadata().schema().get_fields() {
            if !field.is_primitive() {
                return Err(format!("the column `{}` has several values in a cell", field.name()));
            }
            let may_be_ticks = field.get_physical_type() == INT64;
            self.columns.push(Cells { name: field.name().into(), may_be_ticks, ..Cells::default() });
        }
        let text = |(_, field): (&String, &Field)| match field {
            Field::Null => String::new(),
            Field::Str(text) => text.trim().into(),
            other => other.to_string(),
        };
        for (number, row) in (1..).zip(reader) {
            let row = row.map_err(|error| format!("row {number}: {error}"))?;
            self.add_row(number, Vec::from_iter(row.get_column_iter().map(text)).iter().map(String::as_str))?;
        }
        Ok(())
    }

    #[cfg(not(feature = "parquet"))]
    fn read_parquet(&mut self, _: File) -> Result<(), String> {
        Err("this build's `parquet` feature is off".into())
    }

    fn add_row<'a>(&mut self, place: u64, texts: impl Iterator<Item = &'a str>) -> Result<(), String> {
        for (column, text) in self.columns.iter_mut().zip(texts) {
            if column.rows.len() == limits::AXIS_VALUES {
                return Err(format!("it has more points than the limit of {}", limits::AXIS_VALUES));
            }
            if text.len() > LONGEST_CELL {
                return Err(format!(
                    "{} {place}: a cell has {} bytes, which is no value of a key",
                    self.place,
                    text.len()
                ));
            }
            let (next, known) = (column.texts.len() as u32, column.texts.get(text).copied());
            column.rows.push(known.unwrap_or_else(|| *column.texts.entry(text.into()).or_insert((next, place))).0);
        }
        Ok(())
    }

    /// Each column as `KEY=VALUES`, with all its values if they may be choices.
    pub fn as_axes(&self) -> impl Iterator<Item = String> {
        self.columns.iter().map(|column| {
            let mut texts = Vec::from_iter(column.texts.keys().take(MOST_CHOICES).map(String::as_str));
            texts.sort_unstable();
            format!("{}={}", column.name, texts.join(","))
        })
    }

    /// The columns that are keys, and the names of those that a sweep's own rows have beside them.
    pub fn into_axes(self, scenario: &Scenario) -> Result<(Axes, Vec<String>)> {
        let (mut varied, mut positions, mut results) = (Vec::new(), Vec::new(), Vec::new());
        let plain = LazyCell::new(|| Sweep::new(scenario.model.clone(), Vec::new(), Options::default()).ok());
        for (number, Cells { name, texts, mut rows, may_be_ticks }) in (1..).zip(self.columns) {
            let key = match scenario.key(&name) {
                Ok(key) => key,
                Err(_) if name.is_empty() => refuse!("{}: column {number} has no name", self.name),
                Err(_) if is_result(plain.as_ref(), &name) => {
                    results.push(name);
                    continue;
                }
                Err(error) => return Err(Error::from(error).within(format_args!("{}, column {number}", self.name))),
            };
            if may_be_ticks && matches!(key.kind(), Kind::Time | Kind::TimeLimit) {
                refuse!(
                    "{}: `{name}` has whole numbers, which may be of any unit of time: write seconds as floats",
                    self.name
                );
            }
            let mut texts = Vec::from_iter(texts);
            texts.sort_unstable_by_key(|(_, (number, _))| *number);
            let value = |(text, (_, place)): &(String, (u32, u64))| {
                let located =
                    |problem| Error::input(format!("{}, {} {place}: `{name}`: {problem}", self.name, self.place));
                value_of(key.kind(), text).map_err(located)
            };
            let of_texts = texts.iter().map(value).collect::<Result<Vec<f64>>>()?;
            let mut values = of_texts.clone();
            values.sort_unstable_by(f64::total_cmp);
            values.dedup();
            let places: Vec<u32> =
                of_texts.iter().map(|own| values.partition_point(|other| other < own) as u32).collect();
            rows.iter_mut().for_each(|row| *row = places[*row as usize]);
            positions.push(rows);
            varied.push(Varied::new(&name, key, values));
        }
        if varied.is_empty() {
            refuse!("{} has no column that is a key", self.name);
        }
        Ok((Axes { varied, listing: Listing::Table(positions) }, results))
    }
}

/// Whether a sweep may write a column called `name`, whatever its options. `plain` is one of the same model with no axis.
fn is_result(plain: Option<&Sweep>, name: &str) -> bool {
    let is_of_node = name.starts_with("nodes.") && name.ends_with("_utilization");
    is_of_node || [COST, "meets_goals"].contains(&name) || plain.is_some_and(|sweep| sweep.metric(name).is_some())
}

/// A cell is written as in a scenario, or as in a sweep's rows: with no unit, and empty where unbounded.
fn value_of(kind: Kind, text: &str) -> Result<f64, String> {
    let has_unit = !kind.is_count() && !matches!(kind, Kind::Choice(_) | Kind::Flag);
    match text {
        "" => kind.parse("unbounded").map_err(|_| "the cell is empty".into()),
        "inf" => kind.parse("unbounded").map_err(|_| "it cannot be unbounded".into()),
        _ if has_unit => Kind::Number.parse(text).or_else(|_| kind.parse(text)),
        _ => kind.parse(text),
    }
}
