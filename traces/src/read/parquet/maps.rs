//! A Parquet map of strings, as a JSON object for each row.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::errors::ParquetError;
use parquet::file::reader::RowGroupReader;

use super::meaning::quote;

/// The keys or the values, and the definition level of one that is not null.
struct Leaf(ColumnReaderImpl<ByteArrayType>, i16);

impl Leaf {
    /// For each entry of so many `rows`, whether it starts one, and its text. A row with no entries has one with none.
    fn read(&mut self, rows: usize) -> Result<Vec<(bool, Option<ByteArray>)>, ParquetError> {
        let (mut defined, mut repeated, mut values) = (Vec::new(), Vec::new(), Vec::new());
        self.0.read_records(rows, Some(&mut defined), Some(&mut repeated), &mut values)?;
        let mut values = values.into_iter();
        let entry = |(defined, repeated)| (repeated == 0, (defined == self.1).then(|| values.next()).flatten());
        Ok(defined.into_iter().zip(repeated).map(entry).collect())
    }
}

pub(super) struct StringMap([Leaf; 2]);

impl StringMap {
    /// The map whose keys are column `index` of `group`, if there is one, with its path between dots.
    pub fn at(group: &dyn RowGroupReader, index: usize) -> Result<Option<(String, Self)>, ParquetError> {
        let Some([keys, values]) = group.metadata().schema_descr().columns().get(index..index + 2) else {
            return Ok(None);
        };
        let ([path @ .., _, key], [others @ .., _, value]) = (keys.path().parts(), values.path().parts()) else {
            return Ok(None);
        };
        if path.is_empty() || path != others || key != "key" || value != "value" || values.max_rep_level() != 1 {
            return Ok(None);
        }
        Ok(match (group.get_column_reader(index)?, group.get_column_reader(index + 1)?) {
            (ColumnReader::ByteArrayColumnReader(of_keys), ColumnReader::ByteArrayColumnReader(of_values)) => Some((
                path.join("."),
                Self([Leaf(of_keys, keys.max_def_level()), Leaf(of_values, values.max_def_level())]),
            )),
            _ => None,
        })
    }

    /// Adds the objects of so many `rows` to `text`, and where each `ends`.
    pub fn read(&mut self, rows: usize, text: &mut Vec<u8>, ends: &mut Vec<usize>) -> Result<(), ParquetError> {
        let (keys, values) = (self.0[0].read(rows)?, self.0[1].read(rows)?);
        let entries: Vec<_> = keys.into_iter().zip(values).collect();
        for row in entries.chunk_by(|_, ((starts_row, _), _)| !starts_row) {
            text.push(b'{');
            let pairs = row.iter().filter_map(|((_, key), (_, value))| key.as_ref().zip(value.as_ref()));
            for (index, (key, value)) in pairs.enumerate() {
                text.extend((index > 0).then_some(b','));
                quote(key.data(), text)?;
                text.push(b':');
                quote(value.data(), text)?;
            }
            text.push(b'}');
            ends.push(text.len());
        }
        Ok(())
    }
}
