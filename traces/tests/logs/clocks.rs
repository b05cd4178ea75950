//! Times in words, in other languages, on a clock that changes, and none at all.

use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, fit};

use crate::support::{Files, VISITS, Visit, fit_text, read, read_sources, read_with, refusal, visits};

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

#[test]
fn summer_time_is_undone_in_chile_egypt_israel_and_former_years() {
    for (start, shift) in [
        ("2026-04-04T22:00:30Z", -3600),
        ("2025-10-30T22:00:30Z", -3600),
        ("2026-03-27T00:00:30Z", 3600),
        ("2006-04-02T00:00:30Z", 3600),
    ] {
        let found = read(on_local_clock(start, shift).concat());
        assert!(is_even(&found.times(), 60.0), "{start}");
        found.assert_warns("summer time");
    }
}

#[test]
fn an_hour_back_on_any_other_date_gets_a_warning() {
    read(on_local_clock("2026-02-11T10:00:30Z", -3600).concat())
        .assert_warns("goes back by about an hour at 2026-02-11 11:59");
    let mut slow = on_local_clock("2026-02-11T10:00:30Z", 0);
    slow[121..175].rotate_left(1);
    assert_eq!(read(slow.concat()).summary.warnings, [""; 0]);
}

#[test]
fn a_change_of_the_clock_shows_although_the_lines_are_sorted_or_rotated() {
    let lines = on_local_clock("2025-10-26T01:00:30Z", -3600);
    let (files, mut sorted) = (Files::new(), lines.clone());
    sorted.sort();
    let rotated = [files.write("a.log.1", lines[..120].concat()), files.write("a.log", lines[120..].concat())];
    for found in [read(sorted.concat()), read_sources(&rotated, &ReadOptions::default()).unwrap()] {
        found.assert_warns("the hour from 2025-10-26 02:00 has about twice the requests");
    }
    let lines = on_local_clock("2026-03-29T00:00:30Z", 3600);
    let rotated = [files.write("b.log.1", lines[..120].concat()), files.write("b.log", lines[120..].concat())];
    read_sources(&rotated, &ReadOptions::default()).unwrap().assert_warns("from 2026-03-29 02:00 has no request");
    for start in ["2025-10-26T00:00:30Z", "2025-10-26T01:45:30Z", "2026-03-29T00:00:30Z"] {
        assert_eq!(read(on_local_clock(start, 0).concat()).summary.warnings, [""; 0]);
    }
}

#[test]
fn a_gap_that_is_nearly_the_whole_span_gets_a_warning() {
    let warnings = |log: String| fit_text(log).overview.summary.warnings.concat();
    let zeros = visits(|own| format!("{} {} 1", if own.index % 20 == 0 { 0 } else { own.time }, own.object));
    assert!(warnings(zeros).contains("one gap of 20455 days"));
    assert_eq!(warnings(visits(|own| format!("{} {} 1", own.index * 86_400, own.object))), "");
}

#[test]
fn croatian_months_are_not_taken_for_polish_and_czech_ones() {
    let line = |day| format!("::1 - - [{day}/2026:12:00:00 +0100] \"GET / HTTP/1.1\" 200 1\n");
    assert!(refusal(line("30/lip") + &line("01/srp")).contains("Croatian"));
}
