//! A time in a log, as a user gives it.

use cacheplan_report::views::logs::moment;
use cacheplan_scenario::Kind;
use cacheplan_solver_core::internal::played::Window;
use jiff::Timestamp;
use jiff::civil::{DateTime, Time};
use jiff::tz::Offset;

use crate::error::{Result, refuse};

const DAY: f64 = 86_400.0;

/// The seconds since 1970 that `text` stands for in a log of this `span`: so many themselves, a date and time (in UTC
/// unless it says), the first such time of day, or an offset from the log's start.
pub fn parse_moment(text: &str, span: Window) -> Result<f64> {
    let text = text.trim().trim_end_matches(" UTC");
    let dated = || text.parse().ok().or_else(|| Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok());
    let of_day = || {
        let seconds = Time::midnight().duration_until(text.parse().ok().filter(|_| text.contains(':'))?).as_secs_f64();
        Some(span.start + (seconds - span.start).rem_euclid(DAY))
    };
    let given = (text.parse().ok())
        .or_else(|| dated().map(|time: Timestamp| time.as_duration().as_secs_f64()))
        .or_else(of_day)
        .or_else(|| Some(span.start + Kind::Time.parse(text).ok()?));
    match given {
        Some(time) if (span.start.floor()..span.end()).contains(&time) => Ok(time),
        Some(_) => refuse!(
            "option `at` is {text}, outside the logs, which run from {} to {}",
            moment(span.start),
            moment(span.end())
        ),
        None => refuse!(
            "option `at` is {text}: expected an offset such as 20h, a time such as 2026-09-22T20:00:00Z, or Unix seconds"
        ),
    }
}

#[test]
fn a_moment_has_several_forms() {
    let day = Window { start: 1_790_121_600.0, seconds: DAY };
    for text in [
        "20h",
        "1200 min",
        "20:00",
        "2026-09-23 20:00",
        "2026-09-23T22:00:00+02:00",
        "1790193600",
        "2026-09-23 20:00:00 UTC",
    ] {
        assert_eq!(parse_moment(text, day).unwrap(), day.start + 72_000.0, "{text}");
    }
    for text in ["25h", "20", "NaN", "soon", "2020-01-01"] {
        assert!(parse_moment(text, day).is_err(), "{text}");
    }
}
