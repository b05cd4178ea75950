//! Rows of cells: CSV, TSV, W3C's `#Fields` and LTSV.

use memchr::{memchr, memchr_iter, memchr2};

use super::column::{Place, Zone, name_hash};
use super::infer::hints;
use super::names::Names;
use super::numbers::words;
use super::{first_line, words::split_key};

/// A header is looked for this far down, below any title.
const TITLE_LINES: usize = 50;
/// A quoted cell may go on for this many lines.
const LINES_IN_A_ROW: u64 = 32;
/// A space stands for any run of spaces.
const DELIMITERS: [u8; 5] = [b',', b'\t', b';', b'|', b' '];

#[derive(Clone)]
pub struct Table {
    delimiter: u8,
    /// The columns' names; none if there is no header.
    pub names: Vec<Vec<u8>>,
    header: Vec<u8>,
    pub is_w3c: bool,
    /// Whether cells start with their keys, as in `host:example.com`.
    has_keys: bool,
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

impl Table {
    fn new(delimiter: u8) -> Self {
        Self { delimiter, names: Vec::new(), header: Vec::new(), is_w3c: false, has_keys: false }
    }

    /// From a `#Fields:` line.
    pub fn from_directive(line: &[u8]) -> Option<Self> {
        let names = words(line.strip_prefix(b"#Fields:")?.trim_ascii()).map(<[u8]>::to_vec).collect();
        Some(Self { names, is_w3c: true, ..Self::new(b' ') })
    }

    /// The table of a file that has `#Fields:` near its start, and the offset of that line.
    pub fn from_w3c_head(head: &[u8]) -> Option<(Self, usize)> {
        lines(head).find_map(|(offset, line)| Some((Self::from_directive(line)?, offset)))
    }

    /// The table under the line that looks most like a header, and the offset of that line.
    pub fn from_header(head: &[u8], names: &Names) -> Option<(Self, usize)> {
        let is_given = |cell: &[u8]| {
            names.given.iter().any(|given| {
                !cell.first().is_none_or(u8::is_ascii_digit)
                    && name_hash(0, given.name.as_bytes()) == name_hash(0, cell)
            })
        };
        let is_known = |cell: &&[u8]| super::names::usual(cell).is_some() || is_given(cell) || hints::is_telling(cell);
        let is_value = |cell: &&[u8]| cell.first().is_some_and(|byte| byte.is_ascii_digit() || b"/[".contains(byte));
        let uncommented = lines(head).map(|(offset, line)| (offset, line.strip_prefix(b"#").unwrap_or(line)));
        let candidates = uncommented.flat_map(|(offset, line)| DELIMITERS.map(|delimiter| (offset, line, delimiter)));
        let scored = candidates.filter_map(|(offset, line, delimiter)| {
            let all: Vec<&[u8]> = cells(line, delimiter).collect();
            let values = all.iter().copied().filter(is_value).count();
            let known =
                if all.len() >= 2 && 4 * values < all.len() { all.iter().copied().filter(is_known).count() } else { 0 };
            // Prose has some of the names among its words, and so may a row.
            let has_phrases =
                |&other: &u8| line.contains(&other) && cells(line, other).any(|cell| cell.contains(&b' '));
            let is_header = match delimiter {
                b' ' => known >= 2 && 3 * known > 2 * all.len() && !DELIMITERS[..4].iter().any(has_phrases),
                _ => known > 2 * values,
            };
            let has_keys = all.iter().all(|cell| !split_key(cell).0.is_empty());
            let score = (known, std::cmp::Reverse(offset), delimiter != b' ');
            (is_header && !has_keys).then_some((score, offset, line, delimiter))
        });
        let (_, offset, line, delimiter) = scored.max_by_key(|(score, ..)| *score)?;
        let names = cells(line, delimiter).map(<[u8]>::to_vec).collect();
        Some((Self { names, header: line.to_vec(), ..Self::new(delimiter) }, offset))
    }

    /// The tables with no header that `rows` could be of: nearly all have the same number of cells.
    pub fn without_header(rows: &[&[u8]]) -> impl Iterator<Item = Self> {
        let rows = &rows[..rows.len().min(TITLE_LINES)];
        DELIMITERS[..4].iter().filter_map(move |&delimiter| {
            let mut counts: Vec<usize> = rows.iter().map(|row| cells(row, delimiter).count()).collect();
            counts.sort_unstable();
            let usual = *counts.get(counts.len() / 2)?;
            let keys = cells(rows[rows.len() / 2], delimiter).filter(|cell| !split_key(cell).0.is_empty()).count();
            let is_regular = 5 * counts.iter().filter(|&&count| count == usual).count() >= 4 * counts.len();
            let has_keys = 2 * keys > usual;
            (usual >= 3 && (is_regular || has_keys)).then(|| Self { has_keys, ..Self::new(delimiter) })
        })
    }

    /// If a quoted cell runs on past `line`, the first of `text`: the whole row, its lines, and the rest.
    pub fn whole_row<'a>(&self, text: &'a [u8], line: &[u8]) -> Option<(&'a [u8], u64, &'a [u8])> {
        let is_open = |row: &[u8]| {
            let mut cells = cells(row, self.delimiter);
            cells.by_ref().for_each(drop);
            cells.is_open
        };
        if self.is_w3c || self.names.is_empty() || memchr_iter(b'"', line).count().is_multiple_of(2) || !is_open(line) {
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

    /// Whether `row` is the header again, or has only empty cells.
    pub fn is_filler(&self, row: &[u8]) -> bool {
        row == self.header || row.iter().all(|&byte| byte == self.delimiter || matches!(byte, b' ' | b'"'))
    }

    /// Hands the cells of `row` to `take`, the first `most` unless they have keys, and gives their number.
    #[inline]
    pub fn split<'a>(&self, row: &'a [u8], most: usize, take: &mut impl FnMut(Place, &[u8], &'a [u8])) -> usize {
        // IIS separates with spaces and CloudFront with tabs, under the same directive.
        let delimiter = if self.is_w3c && memchr(b'\t', row).is_some() { b'\t' } else { self.delimiter };
        let mut count = 0;
        for cell in cells(row, delimiter).take(if self.has_keys { usize::MAX } else { most }) {
            match if self.has_keys { split_key(cell) } else { (&[][..], cell) } {
                ([], _) => take(Place::At(Zone::Fixed, count), self.names.get(count).map_or(&[], |name| name), cell),
                (key, [b'"', value @ .., b'"'] | value) => take(Place::Key(name_hash(0, key)), key, value),
            }
            count += 1;
        }
        count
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
