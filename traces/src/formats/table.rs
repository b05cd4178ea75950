//! Tables with named columns: W3C's `#Fields`, CSV and TSV.

use std::net::IpAddr;

use memchr::{memchr, memchr_iter, memchr2};

use super::detect::Refusal;
use super::fields::{Values, lacking};
use super::names::{Column, Field, Names, plain};
use super::numbers::words;
use super::time::Clock;
use super::{Dialect, Entry, Flaw, first_line};

/// A header is looked for this far down, below any title.
const TITLE_LINES: usize = 50;
/// A quoted cell may go on for this many lines.
const LINES_IN_A_ROW: u64 = 32;
/// A space stands for any run of spaces.
const DELIMITERS: [u8; 5] = [b',', b'\t', b';', b'|', b' '];

#[derive(Clone)]
pub struct Columns {
    /// What each column holds, up to the last that is used.
    columns: Vec<Option<Column>>,
    /// A row with fewer cells is cut short.
    needed: usize,
    delimiter: u8,
    header: Vec<u8>,
    pub is_w3c: bool,
}

/// The cells of a row, trimmed and without their quotes. A quote that is doubled stays so.
struct Cells<'a> {
    rest: Option<&'a [u8]>,
    delimiter: u8,
    /// Whether a cell's opening quote had no closing one.
    is_open: bool,
}

fn cells(row: &[u8], delimiter: u8) -> Cells<'_> {
    Cells { rest: Some(row), delimiter, is_open: false }
}

impl<'a> Iterator for Cells<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.rest?;
        let rest = &rest[rest.iter().take_while(|&&byte| byte == b' ').count()..];
        let mut quoted = None;
        if let [b'"', inner @ ..] = rest {
            let mut quotes = memchr_iter(b'"', inner);
            while let Some(quote) = quotes.next() {
                if inner.get(quote + 1) != Some(&b'"') {
                    quoted = Some(&inner[..quote]);
                    break;
                }
                quotes.next();
            }
            self.is_open |= quoted.is_none();
        }
        let from = quoted.map_or(0, |cell| cell.len() + 2);
        let also = if self.delimiter == b' ' { b'\t' } else { self.delimiter };
        let end = memchr2(self.delimiter, also, &rest[from..]).map(|end| from + end);
        self.rest = end.map(|end| &rest[end + 1..]);
        Some(quoted.unwrap_or(&rest[..end.unwrap_or(rest.len())]).trim_ascii())
    }
}

impl Columns {
    fn new<'a>(header: impl Iterator<Item = &'a [u8]>, names: &Names, delimiter: u8) -> Self {
        let header: Vec<Vec<u8>> = header.map(plain).collect();
        let mut columns: Vec<Option<Column>> = header.iter().map(|name| names.get(name)).collect();
        // Beside the common format's other columns, `host` is the client.
        if header.iter().any(|name| matches!(&name[..], b"logname" | b"ident" | b"rfc931" | b"authuser")) {
            let hosts = columns.iter_mut().zip(&header).filter(|(_, name)| *name == b"host");
            hosts.for_each(|(column, _)| *column = column.filter(|column| column.rank == 0));
        }
        let last_of = |wanted: fn(Field) -> bool| {
            columns
                .iter()
                .rposition(|column| column.is_some_and(|column| wanted(column.field)))
                .map_or(0, |last| last + 1)
        };
        let needed = last_of(|field| !matches!(field, Field::Query | Field::Cache | Field::Upstream | Field::Elapsed));
        columns.truncate(last_of(|_| true));
        Self { columns, needed, delimiter, header: Vec::new(), is_w3c: false }
    }

    /// From a `#Fields:` line.
    pub fn from_directive(line: &[u8], names: &Names) -> Option<Self> {
        Some(Self { is_w3c: true, ..Self::new(words(line.strip_prefix(b"#Fields:")?), names, b' ') })
    }

    /// The columns of a file that has `#Fields:` near its start.
    pub fn from_w3c_head(head: &[u8], dialect: &Dialect) -> Result<Option<Self>, Refusal> {
        let found = lines(head).find_map(|(offset, line)| Some((offset, Self::from_directive(line, &dialect.names)?)));
        let Some((offset, columns)) = found else { return Ok(None) };
        match columns.lacking(dialect) {
            Some(problem) => Err(Refusal::at(head, offset, format!("its #Fields line {problem}"))),
            None => Ok(Some(columns)),
        }
    }

    fn known(&self) -> Vec<Column> {
        self.columns.iter().flatten().copied().collect()
    }

    fn lacking(&self, dialect: &Dialect) -> Option<&'static str> {
        lacking(&self.known(), dialect.assumed_size.is_some())
    }

    /// Drops a column with a usual name for the host if `rows` show that it holds addresses: it is the client's.
    pub fn with_sample(mut self, rows: &[u8]) -> Self {
        let is_address = |cell: &[u8]| str::from_utf8(cell).is_ok_and(|text| text.parse::<IpAddr>().is_ok());
        for (index, slot) in self.columns.iter_mut().enumerate() {
            if slot.is_some_and(|column| column.field == Field::Host && column.rank > 0) {
                let values = lines(rows).filter_map(|(_, row)| cells(row, self.delimiter).nth(index));
                let votes: i32 =
                    values.filter(|cell| !cell.is_empty()).map(|cell| if is_address(cell) { 1 } else { -1 }).sum();
                *slot = slot.filter(|_| votes <= 0);
            }
        }
        self
    }

    /// If a quoted cell runs on past `line`, the first of `text`: the whole row, its lines, and the rest.
    pub fn whole_row<'a>(&self, text: &'a [u8], line: &[u8]) -> Option<(&'a [u8], u64, &'a [u8])> {
        let is_open = |row: &[u8]| {
            let mut cells = cells(row, self.delimiter);
            cells.by_ref().for_each(drop);
            cells.is_open
        };
        if self.is_w3c || memchr_iter(b'"', line).count().is_multiple_of(2) || !is_open(line) {
            return None;
        }
        let mut end = line.len();
        for lines in 2..=LINES_IN_A_ROW {
            let (more, rest) = first_line(text.get(end + 1..)?);
            end += 1 + more.len();
            if !is_open(&text[..end]) {
                return Some((&text[..end], lines, rest));
            }
        }
        None
    }

    pub fn parse<'a>(&self, row: &'a [u8], dialect: &Dialect, clock: &mut Clock<'_>) -> Result<Entry<'a>, Flaw> {
        // IIS separates with spaces and CloudFront with tabs, under the same directive.
        let delimiter = if self.is_w3c && memchr(b'\t', row).is_some() { b'\t' } else { self.delimiter };
        if row == self.header || row.iter().all(|&byte| byte == delimiter || matches!(byte, b' ' | b'"')) {
            return Err(Flaw::NotData);
        }
        let (mut values, mut count) = (Values::default(), 0);
        for (column, cell) in self.columns.iter().zip(cells(row, delimiter)) {
            count += 1;
            if let Some(column) = column {
                values.set(*column, cell);
            }
        }
        if count < self.needed {
            return Err(Flaw::Damaged("it has fewer columns than the header"));
        }
        values.entry(dialect, clock)
    }
}

/// The first lines of `head`, each with its offset.
fn lines(head: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let with_offset = |offset: &mut usize, line| {
        let start = *offset;
        *offset += <[u8]>::len(line) + 1;
        Some((start, line.strip_suffix(b"\r").unwrap_or(line)))
    };
    head.split(|&byte| byte == b'\n').scan(0, with_offset).take(TITLE_LINES)
}

/// The columns of the line that looks most like a header, and the offset of the rows below it.
pub fn find_header(head: &[u8], dialect: &Dialect) -> Option<Result<(Columns, usize), Refusal>> {
    let names = &dialect.names;
    let uncommented = lines(head).map(|(offset, line)| (offset, line.strip_prefix(b"#").unwrap_or(line)));
    let candidates = uncommented.flat_map(|(offset, line)| DELIMITERS.map(|delimiter| (offset, line, delimiter)));
    let scored = candidates.filter_map(|(offset, line, delimiter)| {
        let columns = Columns::new(cells(line, delimiter), names, delimiter);
        let (known, all) = (columns.known().len(), cells(line, delimiter).count());
        // Prose has some of the names among its words.
        let is_header = if delimiter == b' ' { known >= 2 && 3 * known > 2 * all } else { known >= 1 && all >= 2 };
        let score = (columns.lacking(dialect).is_none(), known, std::cmp::Reverse(offset), delimiter != b' ');
        is_header.then_some((score, offset, line, columns))
    });
    let (_, offset, line, columns) = scored.max_by_key(|(score, ..)| *score)?;
    let has = |name: &&String| cells(line, columns.delimiter).any(|cell| plain(cell) == plain(name.as_bytes()));
    if let Some(absent) = names.mapped.iter().find(|name| !has(name)) {
        return Some(Err(Refusal::at(head, offset, format!("its header has no column `{absent}`"))));
    }
    Some(match columns.lacking(dialect) {
        Some(problem) => Err(Refusal::at(head, offset, format!("its header {problem}"))),
        None => Ok((Columns { header: line.to_vec(), ..columns }, head.len() - first_line(&head[offset..]).1.len())),
    })
}
