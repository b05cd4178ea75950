//! A Parquet value as JSON, by its column's type.

use std::io::{self, Write};

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::schema::types::ColumnDescriptor;

/// Until 1995, a timestamp may count from the start of a trace.
const EARLIEST_CLOCK: i128 = 790_000_000;

/// What a whole number stands for.
#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Itself,
    /// It has so many bits, and no sign.
    Unsigned(u32),
    /// It has so many decimals.
    Decimal(u32),
    /// Seconds since 1970 with so many decimals, in UTC or else by a local clock.
    Timestamp {
        decimals: u32,
        is_utc: bool,
    },
    /// Days since 1970.
    Date,
    /// The seconds of a day, with so many decimals.
    Hour(u32),
}

impl Meaning {
    pub fn of(about: &ColumnDescriptor) -> Self {
        let decimals = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 3,
            TimeUnit::MICROS => 6,
            TimeUnit::NANOS => 9,
        };
        match (about.logical_type_ref(), about.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => {
                Self::Timestamp { decimals: decimals(&own.unit), is_utc: own.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(own)), _) => Self::Hour(decimals(&own.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Timestamp { decimals: 3, is_utc: true },
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Timestamp { decimals: 6, is_utc: true },
            (_, ConvertedType::UINT_32) => Self::Unsigned(32),
            (_, ConvertedType::UINT_64) => Self::Unsigned(64),
            (_, ConvertedType::TIME_MILLIS) => Self::Hour(3),
            (_, ConvertedType::TIME_MICROS) => Self::Hour(6),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal(about.type_scale().clamp(0, 38) as u32),
            _ => Self::Itself,
        }
    }

    pub fn write(self, number: i128, out: &mut Vec<u8>) -> io::Result<()> {
        let parts =
            |decimals: u32| (number / 10_i128.pow(decimals), number.abs() % 10_i128.pow(decimals), decimals as usize);
        match self {
            Self::Itself | Self::Decimal(0) => write!(out, "{}", number as i64),
            Self::Unsigned(bits) => write!(out, "{}", number as u64 & u64::MAX >> (64 - bits)),
            // A number is quicker to read, but cannot say that it has no zone, nor that it is in seconds whatever its name.
            Self::Timestamp { decimals, is_utc: true } if parts(decimals).0 >= EARLIEST_CLOCK => {
                Self::Decimal(decimals).write(number, out)
            }
            Self::Timestamp { decimals, is_utc } => {
                let nanoseconds = (number % 10_i128.pow(decimals) * 10_i128.pow(9 - decimals)) as i32;
                match jiff::Timestamp::new(parts(decimals).0 as i64, nanoseconds) {
                    Ok(time) => {
                        write!(out, "\"{}{}\"", jiff::tz::Offset::UTC.to_datetime(time), if is_utc { "Z" } else { "" })
                    }
                    Err(_) => write!(out, "null"),
                }
            }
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

    pub fn write_bytes(self, bytes: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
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

pub(super) fn quote(text: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
    if text.iter().fold(false, |found, byte| found | matches!(byte, ..b' ' | b'"' | b'\\')) {
        return Ok(serde_json::to_writer(out, &String::from_utf8_lossy(text))?);
    }
    [b"\"", text, b"\""].iter().try_for_each(|part| out.write_all(part))
}
