//! The types of Parquet's columns that change what their values mean.

use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int32Type, Int64Type};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::support::{read, refusal};

const ROWS: i64 = 300;
type Group<'a, 'b> = SerializedRowGroupWriter<'a, &'b mut Vec<u8>>;

/// Writes the next column. In a map, its `levels` are those of definition and of repetition.
fn write<T: DataType>(group: &mut Group<'_, '_>, values: impl Iterator<Item = T::T>, levels: Option<[&[i16]; 2]>) {
    let (mut column, values) = (group.next_column().unwrap().unwrap(), values.collect::<Vec<_>>());
    column.typed::<T>().write_batch(&values, levels.map(|own| own[0]), levels.map(|own| own[1])).unwrap();
    column.close().unwrap();
}

/// A log with a time of this type and these milliseconds, objects of 3 GB, and a map that every third row lacks.
fn log(time_type: &str, time: fn(i64) -> i64) -> Vec<u8> {
    let schema = format!(
        "message log {{ required int64 timestamp_ms ({time_type}); required binary url (STRING);
         required int32 bytes (INTEGER(32,false)); optional group attributes (MAP) {{
         repeated group key_value {{ required binary key (STRING); required binary value (STRING); }} }} }}"
    );
    let mut bytes = Vec::new();
    let mut file =
        SerializedFileWriter::new(&mut bytes, parse_message_type(&schema).unwrap().into(), Default::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    write::<Int64Type>(&mut group, (0..ROWS).map(time), None);
    write::<ByteArrayType>(&mut group, (0..ROWS).map(|row| format!("/{}", row % 7).as_str().into()), None);
    write::<Int32Type>(&mut group, (0..ROWS).map(|_| 3_000_000_000_u32.cast_signed()), None);
    let [defined, repeated] = [[2, 2, 2, 2, 0], [0, 1, 0, 1, 0]].map(|levels| levels.repeat(ROWS as usize / 3));
    for texts in [["host", "cache_status"].repeat(2), vec!["a.example.com", "HIT", "b.example.com", "MISS"]] {
        let texts = texts.repeat(ROWS as usize / 3).into_iter().map(ByteArray::from);
        write::<ByteArrayType>(&mut group, texts, Some([&defined, &repeated]));
    }
    group.close().unwrap();
    file.close().unwrap();
    bytes
}

#[test]
fn unsigned_numbers_and_maps_are_read() {
    let found = read(log("TIMESTAMP(MILLIS,true)", |row| 1_767_268_800_000 + row));
    assert_eq!(found.brief()[..3], ["a.example.com 3000000000", "b.example.com 3000000000", "file 3000000000"]);
    assert_eq!(found.hits(), 100);
}

#[test]
fn a_timestamps_type_gives_its_unit_once() {
    for time_type in ["TIMESTAMP(MILLIS,true)", "TIMESTAMP(MILLIS,false)"] {
        assert_eq!(read(log(time_type, |row| 1500 * row)).times()[..3], [0.0, 1.5, 3.0]);
    }
}

#[test]
fn a_timestamp_with_no_zone_may_leave_summer_time() {
    // From 01:00 on 26 October 2025.
    let found =
        read(log("TIMESTAMP(MILLIS,false)", |row| 1_761_440_400_000 + 60_000 * if row < 120 { row } else { row - 60 }));
    assert!(found.times().windows(2).all(|pair| pair[1] - pair[0] == 60.0));
    found.assert_warns("summer time");
}

#[test]
fn a_truncated_file_may_be_a_log() {
    assert!(refusal(&log("TIMESTAMP(MILLIS,true)", |row| row)[..500]).contains("Parquet log"));
}
