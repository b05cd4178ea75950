//! Writes a sample, and reads one a few rows at a time.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, Encoding};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::columns::{COLUMNS, Column, FIRST_COLUMNS, Kind};
use super::{Header, Stored};
use crate::request::{Marks, Request};
use crate::sample::{Sample, step_lengths};

/// It rises only when an older release would misread a file.
const VERSION: u32 = 1;
const VERSION_KEY: &str = "cacheplan.sample_version";
const HEADER_KEY: &str = "cacheplan.header";
const CHECKSUM_KEY: &str = "cacheplan.checksum";
const ERROR_CHECKSUM_KEY: &str = "cacheplan.error_checksum";
const REASON_CHECKSUM_KEY: &str = "cacheplan.reason_checksum";
/// Many files may be open at once, each with a group in memory.
const GROUP_ROWS: usize = 1 << 16;

/// Of the header and of what the rows mean, however they are stored. Parquet by itself lets a changed byte through.
struct Checksum {
    main: Xxh3,
    /// Of which rows are server errors. It stands apart, so that a release that ignores their column reads the file.
    errors: Xxh3,
    /// The same for cookies, crawlers and bars.
    reasons: Xxh3,
    rows: u64,
}

impl Checksum {
    fn new(header: &str) -> Self {
        Self { main: Xxh3::with_seed(xxh3_64(header.as_bytes())), errors: Xxh3::new(), reasons: Xxh3::new(), rows: 0 }
    }

    fn add(&mut self, request: &Request, host: &str) {
        let marks = Marks(request.marks.0 & !(Marks::ERROR | Marks::REASONS));
        self.main.update(&Request { host: 0, marks, ..*request }.to_record());
        self.main.update(host.as_bytes());
        if request.is_server_error() {
            self.errors.update(&self.rows.to_le_bytes());
        }
        if let reasons @ 1.. = request.marks.0 & Marks::REASONS {
            self.reasons.update(&(self.rows << 16 | u64::from(reasons)).to_le_bytes());
        }
        self.rows += 1;
    }

    fn texts(&self) -> [String; 3] {
        [&self.main, &self.errors, &self.reasons].map(|hash| format!("{:016x}", hash.digest()))
    }
}

fn declaration(column: &Column) -> String {
    let (physical, logical) = match column.kind {
        Kind::Seconds(_) => ("double", ""),
        Kind::Bytes => ("int64", ""),
        Kind::Key => ("int64", "(integer(64, false))"),
        Kind::Flag => ("boolean", ""),
        Kind::Word(_) | Kind::Site => ("binary", "(string)"),
    };
    format!("{} {physical} {} {logical};", if column.is_required { "required" } else { "optional" }, column.name)
}

/// Writes `sample`, with the facts about its `logs`.
///
/// # Errors
///
/// Those of `out`.
pub fn write<F: Serialize>(sample: &Sample, logs: F, out: impl Write + Send) -> io::Result<()> {
    let counted = sample.hosts.iter().zip(&sample.left_out.counts).filter(|(_, counts)| counts.requests > 0);
    let left_out = counted.map(|(host, counts)| (host.clone(), counts.clone())).collect();
    let header = Header { threshold: sample.left_out.threshold, step_minutes: sample.left_out.minutes, left_out, logs };
    write_rows(sample, serde_json::to_string(&header)?, out).map_err(as_io)
}

fn as_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}

fn write_rows(sample: &Sample, header: String, out: impl Write + Send) -> Result<(), ParquetError> {
    let mut checksum = Checksum::new(&header);
    sample.requests.iter().for_each(|request| checksum.add(request, &sample.hosts[request.host()]));
    let checksums = [CHECKSUM_KEY, ERROR_CHECKSUM_KEY, REASON_CHECKSUM_KEY].into_iter().zip(checksum.texts());
    let metadata = [(VERSION_KEY, VERSION.to_string()), (HEADER_KEY, header)].into_iter().chain(checksums);
    let metadata = metadata.map(|(key, value)| KeyValue::new(key.into(), value)).collect();
    let mut properties =
        WriterProperties::builder().set_compression(Compression::SNAPPY).set_key_value_metadata(Some(metadata));
    let delta = Encoding::DELTA_BINARY_PACKED;
    for (name, encoding) in [("time", Encoding::BYTE_STREAM_SPLIT), ("key", Encoding::PLAIN), ("size", delta)] {
        properties =
            properties.set_column_dictionary_enabled(name.into(), false).set_column_encoding(name.into(), encoding);
    }
    let schema = parse_message_type(&format!("message sample {{ {} }}", COLUMNS.each_ref().map(declaration).concat()))?;
    let mut writer = SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties.build()))?;
    let hosts: Vec<ByteArray> = sample.hosts.iter().map(|host| host.as_str().into()).collect();
    for requests in sample.requests.chunks(GROUP_ROWS) {
        let mut group = writer.next_row_group()?;
        for column in &COLUMNS {
            let Some(out) = group.next_column()? else { break };
            let values = requests.iter().map(column.get);
            match column.kind {
                Kind::Seconds(_) => put::<DoubleType>(out, values, f64::from_bits),
                Kind::Bytes | Kind::Key => put::<Int64Type>(out, values, u64::cast_signed),
                Kind::Flag => put::<BoolType>(out, values, |flag| flag != 0),
                Kind::Word(words) => {
                    put::<ByteArrayType>(out, values, |word| bytes::Bytes::from(words[word as usize]).into())
                }
                Kind::Site => put::<ByteArrayType>(out, values, |host| hosts[host as usize].clone()),
            }?;
        }
        group.close()?;
    }
    writer.close().map(drop)
}

fn put<T: DataType>(
    mut out: SerializedColumnWriter<'_>,
    values: impl Iterator<Item = Option<u64>> + Clone,
    stored: impl Fn(u64) -> T::T,
) -> Result<(), ParquetError> {
    let levels: Vec<i16> = values.clone().map(|value| value.is_some().into()).collect();
    out.typed::<T>().write_batch(&values.flatten().map(stored).collect::<Vec<_>>(), Some(&levels), None)?;
    out.close()
}

/// The requests of a saved sample.
pub struct Rows {
    file: Box<dyn FileReader>,
    next_group: usize,
    hosts: Vec<String>,
    by_name: HashMap<Vec<u8>, u64>,
    checksum: Checksum,
    expected: [String; 3],
}

fn damaged(cause: impl Display) -> io::Error {
    io::Error::other(format!("it is a damaged or truncated sample ({cause}): copy it or take it again"))
}

/// The decoders trust some of what a file says about itself.
fn guarded<T>(decode: impl FnOnce() -> Result<T, ParquetError>) -> io::Result<T> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    outcome.map_err(|_| damaged("it cannot be decoded"))?.map_err(|error| match as_io(error) {
        of_system if of_system.raw_os_error().is_some() && of_system.kind() != io::ErrorKind::InvalidInput => of_system,
        other => damaged(other),
    })
}

impl Rows {
    /// Reads the header of a file.
    ///
    /// # Errors
    ///
    /// If it is no sample, is damaged, or is of a later version.
    pub fn open<F: DeserializeOwned>(stored: Stored) -> io::Result<(Header<F>, Self)> {
        let file = guarded(|| match stored {
            Stored::File(file) => Ok(Box::new(SerializedFileReader::new(file)?) as Box<dyn FileReader>),
            Stored::Memory(bytes) => Ok(Box::new(SerializedFileReader::new(bytes::Bytes::from(bytes))?)),
        })?;
        let pairs = file.metadata().file_metadata().key_value_metadata();
        let value = |key: &str| pairs?.iter().find(|pair| pair.key == key)?.value.clone();
        let not_ours = "it is a Parquet file, but no sample that cacheplan saved: give the log as CSV or JSON";
        let version: u32 = value(VERSION_KEY).ok_or_else(|| io::Error::other(not_ours))?.parse().map_err(damaged)?;
        if version > VERSION {
            let problem =
                format!("it is a sample of version {version}, and this release reads up to version {VERSION}");
            return Err(io::Error::other(problem + ": use a newer cacheplan"));
        }
        let mut columns = file.metadata().row_groups().iter().flat_map(|group| group.columns());
        if !columns.all(|column| matches!(column.compression(), Compression::SNAPPY | Compression::UNCOMPRESSED)) {
            return Err(io::Error::other("it is a sample that was compressed anew: write it with Snappy"));
        }
        let (text, expected) = value(HEADER_KEY).zip(value(CHECKSUM_KEY)).ok_or_else(|| damaged("it has no header"))?;
        let header: Header<F> = serde_json::from_str(&text).map_err(|_| damaged("its header cannot be read"))?;
        let has_steps = step_lengths().any(|minutes| minutes == header.step_minutes);
        if version == 0 || !has_steps || !header.left_out.values().all(|counts| counts.are_possible()) {
            return Err(damaged("its header contradicts itself"));
        }
        let (hosts, by_name) = Default::default();
        let [_, of_no_errors, of_no_reasons] = Checksum::new(&text).texts();
        let expected = [
            expected,
            value(ERROR_CHECKSUM_KEY).unwrap_or(of_no_errors),
            value(REASON_CHECKSUM_KEY).unwrap_or(of_no_reasons),
        ];
        Ok((header, Self { file, next_group: 0, hosts, by_name, checksum: Checksum::new(&text), expected }))
    }

    /// Appends some more to `requests`, with their hosts numbered by `number`. Gives false once there are no more.
    ///
    /// # Errors
    ///
    /// If the file is damaged, which may show only at its end.
    pub fn read(&mut self, requests: &mut Vec<Request>, number: &mut dyn FnMut(&str) -> u16) -> io::Result<bool> {
        let has_more = |rows: &Self| rows.next_group < rows.file.num_row_groups();
        let (rows, mut numbers) = (if has_more(self) { guarded(|| self.next_rows())? } else { vec![] }, HashMap::new());
        for request in rows {
            let host = &self.hosts[request.host()];
            self.checksum.add(&request, host);
            requests.push(Request { host: *numbers.entry(request.host).or_insert_with(|| number(host)), ..request });
        }
        let is_intact = has_more(self) || self.checksum.texts() == self.expected;
        if is_intact { Ok(has_more(self)) } else { Err(damaged("its checksum does not match")) }
    }

    fn next_rows(&mut self) -> Result<Vec<Request>, ParquetError> {
        let (group, mut rows) = (self.file.get_row_group(self.next_group)?, Vec::new());
        self.next_group += 1;
        for (index, column) in COLUMNS.iter().enumerate() {
            let bad = |problem: &str| ParquetError::General(format!("column `{}` {problem}", column.name));
            let position = group.metadata().columns().iter().position(|own| own.column_path().string() == column.name);
            if position.is_none() && index >= FIRST_COLUMNS {
                continue;
            }
            let values = match (group.get_column_reader(position.ok_or_else(|| bad("is missing"))?)?, column.kind) {
                (ColumnReader::DoubleColumnReader(reader), Kind::Seconds(_)) => take(reader, f64::to_bits),
                (ColumnReader::Int64ColumnReader(reader), Kind::Bytes | Kind::Key) => take(reader, i64::cast_unsigned),
                (ColumnReader::BoolColumnReader(reader), Kind::Flag) => take(reader, u64::from),
                (ColumnReader::ByteArrayColumnReader(reader), Kind::Word(words)) => {
                    take(reader, |text| words.iter().take_while(|word| word.as_bytes() != text.data()).count() as u64)
                }
                (ColumnReader::ByteArrayColumnReader(reader), Kind::Site) => take(reader, |name| {
                    self.by_name.get(name.data()).copied().unwrap_or_else(|| {
                        self.hosts.push(String::from_utf8_lossy(name.data()).into_owned());
                        *self.by_name.entry(name.data().to_vec()).or_insert(self.hosts.len() as u64 - 1)
                    })
                }),
                _ => Err(bad("has the wrong type")),
            }?;
            if index == 0 {
                rows.resize(values.len(), Request::new(0.0, 0, 0, 0));
            }
            let is_allowed = |value: &Option<u64>| value.map_or(!column.is_required, |value| column.kind.allows(value));
            if values.len() != rows.len() || !values.iter().all(is_allowed) {
                return Err(bad("has a value that no request can have"));
            }
            for (row, value) in rows.iter_mut().zip(values) {
                value.into_iter().for_each(|value| (column.set)(row, value));
            }
        }
        Ok(rows)
    }
}

fn take<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    mut bits: impl FnMut(T::T) -> u64,
) -> Result<Vec<Option<u64>>, ParquetError> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    while reader.read_records(GROUP_ROWS, Some(&mut levels), None, &mut values)?.0 > 0 {}
    // A column that allows no null has no levels.
    levels.resize(levels.len().max(values.len()), 1);
    let mut values = values.into_iter().map(&mut bits);
    Ok(levels.iter().map(|&level| if level > 0 { values.next() } else { None }).collect())
}
