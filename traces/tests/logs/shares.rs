//! Logs that have only a share of the requests.

use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, SampledLogs, Source, fit};

use crate::support::{Files, OBJECTS, VISITS, fit_text, read, read_with, visits};

#[test]
fn a_stated_share_scales_the_rate_and_repeats_no_url() {
    let whole = fit_text(visits(|own| own.json(r#""a":1"#))).sites[0].site.rate;
    for field in
        [r#""sampleInterval":200"#, r#""_sample_interval":"200""#, r#""sample_rate":0.005"#, r#""samplingPercent":0.5"#]
    {
        let found = fit_text(visits(|own| own.json(field)));
        let (traffic, warnings) = (&found.overview.traffic, &found.overview.summary.warnings);
        assert_eq!((traffic.requests, traffic.objects), (VISITS as u64, OBJECTS as u64));
        assert!((found.sites[0].site.rate / whole - 200.0).abs() < 0.1, "{field}");
        assert!(warnings.len() == 1 && warnings[0].contains("1 request in 200") && warnings[0].contains("floor"));
    }
    assert_eq!(read(visits(|own| own.json(r#""sampleInterval":1"#))).summary.warnings, [""; 0]);
}

#[test]
fn a_share_that_is_ambiguous_or_uneven_gets_a_warning() {
    read(visits(|own| own.json(r#""sampling_rate":10"#))).assert_warns("option `request_share` 10%");
    let uneven = read(visits(|own| own.json(&format!(r#""sampleInterval":{}"#, [10, 30][own.index % 2]))));
    assert_eq!(uneven.summary.request_share(), 0.05);
    uneven.assert_warns("scaled by the mean");
}

#[test]
fn a_given_share_wins_and_is_saved_with_a_sample() {
    let (files, mut options) = (Files::new(), ReadOptions::default());
    let log = [files.write("log", visits(|own| own.json(r#""sampleInterval":7"#)))];
    options.request_share = Some(0.01);
    let (logs, mut saved) =
        (SampledLogs::read(Reader::open(&log, &options).unwrap(), &MeasureOptions::default()), Vec::new());
    logs.unwrap().write(&mut saved).unwrap();
    let fitted =
        |sources: &[Source], options| fit(Reader::open(sources, options).unwrap(), &MeasureOptions::default()).unwrap();
    let plain = ReadOptions::default();
    let (direct, again) = (fitted(&log, &options), fitted(&[files.write("saved", saved)], &plain));
    assert_eq!((again.overview.summary.request_share(), again.sites[0].site.rate), (0.01, 20.053));
    assert_eq!((again.sites, again.overview.summary.warnings), (direct.sites, direct.overview.summary.warnings));
    for share in [0.0, -1.0, 1.5, f64::NAN] {
        let refusal = read_with("1 a 1", |options| options.request_share = Some(share)).unwrap_err();
        assert!(refusal.to_string().contains("option `request_share` must be"));
    }
}

#[test]
fn a_share_is_read_however_it_is_written() {
    for (name, value) in [
        ("sample_rate", "1%"),
        ("sample_rate", "1:100"),
        ("sample", "1/100"),
        ("sampling", "0.01"),
        ("sampling_frequency", "100"),
        ("sample_multiplier", "100"),
        ("sample_one_in", "100"),
        ("sampling.adjusted_count", "100"),
    ] {
        let found = read(visits(|own| own.json(&format!(r#""{name}":"{value}""#))));
        assert_eq!(found.summary.request_share(), 0.01, "{name} {value}");
        found.assert_warns(&format!("as `{name}` says"));
    }
}

#[test]
fn another_tools_rate_scales_nothing_and_is_asked_about() {
    for (name, value) in [
        ("traces_sample_rate", "0.1"),
        ("dd.sample_rate", "0.1"),
        ("profiler.sample_interval", "10"),
        ("sample_interval_ms", "1000"),
        ("sample_rate", "44100"),
        ("sample", "7"),
        ("itemCount", "100"),
    ] {
        let log = visits(|own| own.json(&format!(r#""{name}":{value}"#)));
        let found = read(&log);
        assert_eq!(found.summary.request_share(), 1.0, "{name}");
        found.assert_warns(&format!("`{name}` may say that only some requests are logged"));
        let told = read_with(&log, |options| options.columns.push(("sample_interval".into(), String::new())));
        assert_eq!(told.unwrap().summary.warnings, [""; 0]);
    }
    assert_eq!(read(visits(|own| own.json(&format!(r#""sampled":{}"#, own.index % 2 == 0)))).summary.warnings, [""; 0]);
}
