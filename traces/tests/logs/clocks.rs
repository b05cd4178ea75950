//! Times in words, in other languages, on a clock that changes, and none at all.

use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, fit};

use crate::support::{Files, VISITS, Visit, fit_text, read, read_sources, read_with, visits};

fn is_even(times: &[f64], step: f64) -> bool {
    times.windows(2).all(|pair| pair[1] - pair[0] == step)
}

#[test]
fn a_time_in_several_words_is_one_field() {
    for pattern in
        ["%a, %d %b %Y %T GMT", "%a, %d %b %Y %T +0000", "%A, %d-%b-%y %T GMT", "%a %b %e %T %Y", "%d %b %Y %T"]
    {
        let found =
            read(visits(|own| format!("192.0.2.1 {} GET /{} 200 {} HIT", own.stamp(pattern), own.object, own.size)));
        assert_eq!((found.requests[0].time, found.hits()), (1_767_268_800.0, VISITS), "{pattern}");
        assert!(is_even(&found.times(), 5.0));
    }
}

#[test]
fn months_are_read_in_other_languages() {
    let years = [
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "led úno bře dub kvě čen čec srp zář říj lis pro",
        "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu",
        "Oca Şub Mar Nis May Haz Tem Ağu Eyl Eki Kas Ara",
        "янв фев мар апр мая июн июл авг сен окт ноя дек",
        "1月 2月 3月 4月 5月 6月 7月 8月 9月 10月 11月 12月",
    ];
    let times = |months: &str| {
        let line = |month| format!("::1 - - [15/{month}/2025:12:00:00 +0100] \"GET / HTTP/1.1\" 200 1\n");
        read(months.split(' ').map(line).collect::<String>()).times()
    };
    let right = times("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec");
    years.into_iter().for_each(|months| assert_eq!(times(months), right, "{months}"));
}

/// A request a minute from `start`, by a clock that moves by `shift` after the first 120.
fn on_local_clock(start: &str, shift: i64) -> Vec<String> {
    let start = start.parse::<jiff::Timestamp>().unwrap().as_second();
    let log = visits(|own| {
        let time = start + 60 * own.index as i64 + if own.index < 120 { 0 } else { shift };
        format!("{} GET /{} 200 {}", Visit { time, ..own }.stamp("%FT%T"), own.object, own.size)
    });
    log.split_inclusive('\n').map(Into::into).collect()
}

#[test]
fn summer_time_is_undone() {
    for (start, shift) in
        [("2025-11-02T00:00:30Z", -3600), ("2026-03-29T00:00:30Z", 3600), ("2025-10-26T01:00:30Z", -3600)]
    {
        let lines = on_local_clock(start, shift);
        let newest_first: String = lines.iter().rev().cloned().collect();
        for found in [read(lines.concat()), read(newest_first)] {
            assert!(is_even(&found.times(), 60.0), "{start}");
            found.assert_warns("summer time");
        }
        let files = Files::new();
        let rotated = [files.write("a.log.1", lines[..250].concat()), files.write("a.log", lines[250..].concat())];
        assert!(is_even(&read_sources(&rotated, &ReadOptions::default()).unwrap().times(), 60.0), "{start}");
        assert!(!is_even(&read_with(lines.concat(), |options| options.sort = true).unwrap().times(), 60.0));
    }
}

#[test]
fn other_leaps_are_left_alone() {
    let outage = read(on_local_clock("2026-02-01T00:00:30Z", 3600).concat());
    let mut slow = on_local_clock("2025-10-26T00:00:30Z", 0);
    slow[121..175].rotate_left(1);
    for (found, seconds) in [(outage, 359.0 * 60.0), (read(slow.concat()), 299.0 * 60.0)] {
        assert_eq!((found.times()[VISITS - 1] - found.times()[0], found.summary.warnings.len()), (seconds, 0));
    }
}

#[test]
fn a_log_with_no_times_has_no_measured_rate() {
    let found = fit_text("host,url,size\na.example,/a,1\nb.example,/a,1\na.example,/b,1\n");
    assert!(found.sites.iter().all(|fitted| fitted.has_counter_for_time));
}

#[test]
fn a_span_of_centuries_is_refused() {
    let (files, log) = (Files::new(), visits(|own| format!("{} {} 1", own.index * 100_000_000, own.object)));
    let reader = Reader::open(&[files.write("trace", log)], &ReadOptions::default()).unwrap();
    assert!(fit(reader, &MeasureOptions::default()).unwrap_err().to_string().contains("limit of 100 years"));
}

#[test]
fn a_date_that_does_not_move_on_is_not_the_clock() {
    let found = read(visits(|own| {
        let modified = Visit { time: 1_600_000_000 + 9999 * own.object as i64, ..own }.stamp("%a, %d %b %Y %T GMT");
        format!("{modified} {}.000 GET /{} 200 {}", own.time, own.object, own.size)
    }));
    assert!(found.requests[0].time == 1_767_268_800.0 && is_even(&found.times(), 5.0));
}
