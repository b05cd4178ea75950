//! A log in Parquet, as JSON lines: each row an object, and each column a key with its path between dots.

use std::io::{self, BufRead, Cursor, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use cacheplan_sample::saved::Stored;
use parquet::basic::{Compression, ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, Int96};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::decode::{Content, Stream};

/// The rows that are turned into text at a time.
const ROWS: usize = 2048;
/// A column that every saved sample has, even one whose metadata some other program has dropped.
const SAMPLES_COLUMN: &str = "site_is_logged";

/// The log in a Parquet file, or else the file as a saved sample.
pub(super) fn open(stored: Stored) -> io::Result<Content> {
    // What cannot be opened is left for the reader of samples to refuse.
    let as_log = |file: io::Result<Box<dyn FileReader>>| file.ok().filter(|file| !is_sample(&**file)).map(log);
    match stored {
        Stored::File(file) => as_log(reader_of(file.try_clone()?)).unwrap_or(Ok(Content::Sample(Stored::File(file)))),
        Stored::Memory(bytes) => {
            let bytes = bytes::Bytes::from(bytes);
            as_log(reader_of(bytes.clone())).unwrap_or_else(|| Ok(Content::Sample(Stored::Memory(bytes.into()))))
        }
    }
}

/// The decoders trust some of what a file says about itself.
fn guarded<T>(decode: impl FnOnce() -> Result<T, ParquetError>) -> io::Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    outcome.map_err(|_| io::Error::other("it cannot be decoded"))?.map_err(io::Error::other)
}

fn reader_of(bytes: impl parquet::file::reader::ChunkReader + 'static) -> io::Result<Box<dyn FileReader>> {
    guarded(|| Ok(Box::new(SerializedFileReader::new(bytes)?) as Box<dyn FileReader>))
}

fn is_sample(file: &dyn FileReader) -> bool {
    let about = file.metadata().file_metadata();
    about.key_value_metadata().into_iter().flatten().any(|pair| pair.key.starts_with("cacheplan."))
        || about.schema_descr().columns().iter().any(|column| column.name() == SAMPLES_COLUMN)
}

fn log(file: Box<dyn FileReader>) -> io::Result<Content> {
    let mut columns = file.metadata().row_groups().iter().flat_map(|group| group.columns());
    if columns.any(|column| matches!(column.compression(), Compression::BROTLI(_) | Compression::LZO)) {
        return Err(io::Error::other("it is Parquet with Brotli or LZO: write it with Snappy, gzip, zstd or LZ4"));
    }
    let lines = Lines { file, next_group: 0, columns: Vec::new(), rows_left: 0, text: Cursor::default() };
    let stream = Stream::new(Box::new(lines));
    Ok(Content::Log(Stream { is_compressed: true, container: Some("Parquet"), ..stream }))
}

struct Lines {
    file: Box<dyn FileReader>,
    next_group: usize,
    /// Those of the current group, and the rows that it has left.
    columns: Vec<Column>,
    rows_left: usize,
    text: Cursor<Vec<u8>>,
}

impl Lines {
    /// Turns some more rows into `text`, which is left empty at the end.
    fn fill(&mut self, text: &mut Vec<u8>) -> Result<(), ParquetError> {
        while self.rows_left == 0 {
            if self.next_group == self.file.num_row_groups() {
                return Ok(());
            }
            let group = self.file.get_row_group(self.next_group)?;
            // Lists and maps hold none of a request's fields.
            let single = group.metadata().schema_descr().columns().iter().enumerate();
            let single = single.filter(|(_, about)| about.max_rep_level() == 0);
            let column =
                |(index, about): (usize, &ColumnDescPtr)| Ok(Column::new(group.get_column_reader(index)?, about));
            self.columns = single.map(column).collect::<Result<_, ParquetError>>()?;
            self.rows_left = if self.columns.is_empty() { 0 } else { group.metadata().num_rows().max(0) as usize };
            self.next_group += 1;
        }
        let rows = self.rows_left.min(ROWS);
        self.rows_left -= rows;
        self.columns.iter_mut().try_for_each(|column| column.read(rows))?;
        for row in 0..rows {
            for (index, column) in self.columns.iter().enumerate() {
                text.push(if index == 0 { b'{' } else { b',' });
                text.extend_from_slice(&column.key);
                text.extend_from_slice(&column.text[column.ends[row]..column.ends[row + 1]]);
            }
            text.extend_from_slice(b"}\n");
        }
        Ok(())
    }
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.fill_buf()?.is_empty() {
            let mut text = std::mem::take(&mut self.text).into_inner();
            text.clear();
            guarded(|| self.fill(&mut text))?;
            self.text = Cursor::new(text);
        }
        self.text.read(buffer)
    }
}

struct Column {
    reader: ColumnReader,
    about: ColumnDescPtr,
    /// `"name":`.
    key: Vec<u8>,
    /// The values of some rows as JSON, and where each starts and the last ends.
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Column {
    fn new(reader: ColumnReader, about: &ColumnDescPtr) -> Self {
        let mut key = Vec::new();
        _ = quote(about.path().string().as_bytes(), &mut key);
        key.push(b':');
        Self { reader, about: about.clone(), key, text: Vec::new(), ends: Vec::new() }
    }

    fn read(&mut self, rows: usize) -> Result<(), ParquetError> {
        let Self { reader, about, text, ends, .. } = self;
        let (meaning, values) = (Meaning::of(about), Values { rows, present: about.max_def_level(), text, ends });
        match reader {
            ColumnReader::BoolColumnReader(own) => values.read(own, |value, out| write!(out, "{value}")),
            ColumnReader::Int32ColumnReader(own) => values.read(own, |&value, out| meaning.write(value.into(), out)),
            ColumnReader::Int64ColumnReader(own) => values.read(own, |&value, out| meaning.write(value.into(), out)),
            ColumnReader::Int96ColumnReader(own) => {
                values.read(own, |value: &Int96, out| Meaning::Decimal(6).write(value.to_micros().into(), out))
            }
            ColumnReader::FloatColumnReader(own) => values.read(own, |value, out| write!(out, "{value}")),
            ColumnReader::DoubleColumnReader(own) => values.read(own, |value, out| write!(out, "{value}")),
            ColumnReader::ByteArrayColumnReader(own) => {
                values.read(own, |value, out| meaning.write_bytes(value.data(), out))
            }
            ColumnReader::FixedLenByteArrayColumnReader(own) => {
                values.read(own, |value, out| meaning.write_bytes(value.data(), out))
            }
        }
    }
}

/// Where a column's next values go.
struct Values<'a> {
    rows: usize,
    /// The definition level of a value that is not null.
    present: i16,
    text: &'a mut Vec<u8>,
    ends: &'a mut Vec<usize>,
}

impl Values<'_> {
    fn read<T: DataType>(
        self,
        reader: &mut ColumnReaderImpl<T>,
        write: impl Fn(&T::T, &mut Vec<u8>) -> io::Result<()>,
    ) -> Result<(), ParquetError> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        if reader.read_records(self.rows, Some(&mut levels), None, &mut values)?.0 != self.rows {
            return Err(ParquetError::General("a column has fewer rows than the others".into()));
        }
        let mut values = values.iter();
        self.text.clear();
        self.ends.splice(.., [0]);
        for row in 0..self.rows {
            match levels.get(row).is_none_or(|&level| level == self.present).then(|| values.next()).flatten() {
                Some(value) => write(value, self.text)?,
                None => self.text.extend_from_slice(b"null"),
            }
            self.ends.push(self.text.len());
        }
        Ok(())
    }
}

/// What a whole number stands for.
#[derive(Clone, Copy)]
enum Meaning {
    Itself,
    /// It has so many decimals. A timestamp is such a number of seconds.
    Decimal(u32),
    /// Days since 1970.
    Date,
    /// The seconds of a day, with so many decimals.
    Hour(u32),
}

impl Meaning {
    fn of(about: &ColumnDescriptor) -> Self {
        let decimals = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 3,
            TimeUnit::MICROS => 6,
            TimeUnit::NANOS => 9,
        };
        match (about.logical_type_ref(), about.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => Self::Decimal(decimals(&own.unit)),
            (Some(LogicalType::Time(own)), _) => Self::Hour(decimals(&own.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Decimal(3),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Decimal(6),
            (_, ConvertedType::TIME_MILLIS) => Self::Hour(3),
            (_, ConvertedType::TIME_MICROS) => Self::Hour(6),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal(about.type_scale().clamp(0, 38) as u32),
            _ => Self::Itself,
        }
    }

    fn write(self, number: i128, out: &mut Vec<u8>) -> io::Result<()> {
        let parts =
            |decimals: u32| (number / 10_i128.pow(decimals), number.abs() % 10_i128.pow(decimals), decimals as usize);
        match self {
            Self::Itself | Self::Decimal(0) => write!(out, "{}", number as i64),
            Self::Decimal(decimals) => {
                let (whole, fraction, width) = parts(decimals);
                write!(out, "{}{}.{fraction:0width$}", if number < 0 { "-" } else { "" }, whole.abs())
            }
            Self::Date => match jiff::Timestamp::from_second((number as i64).saturating_mul(86_400)) {
                Ok(day) => write!(out, "\"{}\"", day.strftime("%Y-%m-%d")),
                Err(_) => write!(out, "null"),
            },
            Self::Hour(decimals) => {
                let (seconds, fraction, width) = parts(decimals);
                write!(out, "\"{:02}:{:02}:{:02}.{fraction:0width$}\"", seconds / 3600, seconds / 60 % 60, seconds % 60)
            }
        }
    }

    fn write_bytes(self, bytes: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        match (self, bytes) {
            (Self::Decimal(_), [first, rest @ ..]) if rest.len() < 15 || (rest.len() == 15 && *first != 0x80) => {
                let number =
                    rest.iter().fold(i128::from(first.cast_signed()), |high, &byte| high << 8 | i128::from(byte));
                self.write(number, out)
            }
            _ => quote(bytes, out),
        }
    }
}

fn quote(text: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
    if text.iter().fold(false, |found, byte| found | matches!(byte, ..b' ' | b'"' | b'\\')) {
        return Ok(serde_json::to_writer(out, &String::from_utf8_lossy(text))?);
    }
    [b"\"", text, b"\""].iter().try_for_each(|part| out.write_all(part))
}
