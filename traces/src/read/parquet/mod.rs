//! A log in Parquet, as JSON lines: each row an object, and each column a key with its path between dots.

mod maps;
mod meaning;

use std::io::{self, BufRead, Cursor, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use cacheplan_sample::saved::Stored;
use maps::StringMap;
use meaning::{Meaning, quote};
use parquet::basic::Compression;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, Int96};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescPtr;

use super::content::{Content, Stream};

/// The rows that are turned into text at a time.
const ROWS: usize = 2048;
/// A column that every saved sample has, even one whose metadata some other program has dropped.
const SAMPLES_COLUMN: &str = "site_is_logged";

/// The log in a Parquet file, or else the file as a saved sample.
pub(super) fn open(stored: Stored) -> io::Result<Content> {
    let as_log = |file: io::Result<Box<dyn FileReader>>| match file {
        Ok(file) => (!is_sample(&*file)).then(|| log(file)),
        // Only its end says which of the two it is.
        Err(cause) => Some(Err(io::Error::other(format!(
            "it is a damaged or truncated sample or Parquet log ({cause}): copy it or write it again"
        )))),
    };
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
            self.columns.clear();
            // Lists hold none of a request's fields.
            for (index, about) in group.metadata().schema_descr().columns().iter().enumerate() {
                if about.max_rep_level() == 0 {
                    let source = Source::Single(Box::new(group.get_column_reader(index)?), about.clone());
                    self.columns.push(Column::new(&about.path().string(), source));
                } else if let Some((path, map)) = StringMap::at(&*group, index)? {
                    self.columns.push(Column::new(&path, Source::Map(Box::new(map))));
                }
            }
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

enum Source {
    Single(Box<ColumnReader>, ColumnDescPtr),
    Map(Box<StringMap>),
}

struct Column {
    source: Source,
    /// `"name":`.
    key: Vec<u8>,
    /// The values of some rows as JSON, and where each starts and the last ends.
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Column {
    fn new(path: &str, source: Source) -> Self {
        let mut key = Vec::new();
        _ = quote(path.as_bytes(), &mut key);
        key.push(b':');
        Self { source, key, text: Vec::new(), ends: Vec::new() }
    }

    fn read(&mut self, rows: usize) -> Result<(), ParquetError> {
        let Self { source, text, ends, .. } = self;
        text.clear();
        ends.splice(.., [0]);
        let (reader, about) = match source {
            Source::Single(reader, about) => (&mut **reader, about),
            Source::Map(map) => {
                map.read(rows, text, ends)?;
                return if ends.len() > rows { Ok(()) } else { Err(too_few_rows()) };
            }
        };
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

fn too_few_rows() -> ParquetError {
    ParquetError::General("a column has fewer rows than the others".into())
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
            return Err(too_few_rows());
        }
        let mut values = values.iter();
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
