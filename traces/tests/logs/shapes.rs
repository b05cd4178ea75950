//! Logs in the shapes of vendors' references and of bug reports, read with no option.

use std::path::{Path, PathBuf};

use cacheplan_traces::{Error, Fit, MeasureOptions, ReadOptions, Reader, Source, fit, inspect};
use serde_json::Value;

use crate::support::{fixture, read_sources, shared_log};

const SIZELESS: &str = "aem-cdn.json.gz";

fn shapes(folder: &str) -> Vec<(PathBuf, Value)> {
    let directory = fixture(folder);
    let expected: Value = serde_json::from_slice(&std::fs::read(directory.join("expected.json")).unwrap()).unwrap();
    assert_eq!(expected.as_object().unwrap().len() + 1, std::fs::read_dir(&directory).unwrap().count());
    expected.as_object().unwrap().iter().map(|(name, right)| (directory.join(name), right.clone())).collect()
}

fn fitted(path: &Path) -> Result<Fit, Error> {
    fit(Reader::open(&[Source::new(path)], &ReadOptions::default())?, &MeasureOptions::default())
}

/// How `found` differs from the `right` values.
fn faults(found: &Fit, right: &Value) -> Vec<String> {
    let (traffic, mut faults) = (&found.overview.traffic, Vec::new());
    let mut compare = |name: &str, found: Option<f64>, tolerance: f64| {
        let right = right[name].as_f64();
        let is_near =
            found.zip(right).map_or(found == right, |(found, right)| (found - right).abs() <= tolerance * right);
        faults.extend((!is_near).then(|| format!("{name} is {found:?}, not {right:?}")));
    };
    // A sampled log has a right rate in place of its counts and its hit ratio.
    if right["rate"].is_number() {
        compare("rate", Some(found.sites.iter().map(|fitted| fitted.site.rate).sum()), 0.05);
    } else {
        compare("requests", Some(traffic.requests as f64), 0.0);
        compare("cacheable_requests", Some(traffic.cacheable_requests as f64), 0.0);
        compare("observed_hit_ratio", traffic.observed_hit_ratio, 1e-5);
    }
    compare("objects", Some(traffic.objects as f64), 0.0);
    compare("distinct_bytes", Some(traffic.bytes), 0.0);
    compare("duration", Some(traffic.span.seconds), 0.01);
    for delay in found.sites.iter().map(|fitted| fitted.site.origin.delay) {
        if right["mean_miss_time"].is_number() && (delay.is_some() || right["delay_optional"] == false) {
            compare("mean_miss_time", delay, 0.1);
        }
    }
    let mut sites: Vec<&str> = found.sites.iter().map(|fitted| fitted.site.name.as_str()).collect();
    sites.sort_unstable();
    let is_named_after_file = sites.len() == 1 && !found.overview.summary.found.contains(&"host");
    if right["sites"] != serde_json::json!(sites) && !(right["sites"].is_null() && is_named_after_file) {
        faults.push(format!("the sites are {sites:?}"));
    }
    faults
}

#[test]
fn every_shape_gives_its_right_values_or_a_question() {
    let mut wrong = Vec::new();
    for (path, right) in shapes("shapes") {
        let found = fitted(&path).unwrap_or_else(|error| panic!("{error}"));
        let (faults, warnings) = (faults(&found, &right), &found.overview.summary.warnings);
        let asks = warnings.iter().any(|warning| warning.contains("option `"));
        // Only the file that does not say which bytes were asked for may be wrong.
        let may_be_wrong = asks && path.ends_with("video-ranges-no-header.log");
        if (asks && right["may_ask"] == false) || (!faults.is_empty() && !may_be_wrong) {
            wrong.push(format!("{}: {faults:?} {warnings:?}", path.display()));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn every_meaning_is_understood_or_asks_for_the_option_that_makes_it_right() {
    let mut wrong = Vec::new();
    for (path, mut right) in shapes("meaning") {
        let mut options = ReadOptions::default();
        let question = match path.file_name().unwrap().to_str().unwrap() {
            "varnishncsa-b-c.log" => {
                options.only.push("1!=198.51.100.8".into());
                "option `only` 1!=198.51.100.8;"
            }
            "signed-urls.log" => {
                options.ignore_query = vec!["expires".into(), "signature".into()];
                "option `ignore_query` expires,signature"
            }
            SIZELESS => {
                (options.assumed_size, right["distinct_bytes"]) = (Some(1000), 54_000.into());
                "option `assume_size`"
            }
            // This departs from the reference, which has no site: with no host, HAProxy's backend names one.
            "nuster.log" => {
                right["sites"] = serde_json::json!(["static"]);
                ""
            }
            _ => "",
        };
        let said =
            fitted(&path).map_or_else(|error| error.to_string(), |found| found.overview.summary.warnings.concat());
        let found = fit(Reader::open(&[Source::new(&path)], &options).unwrap(), &MeasureOptions::default()).unwrap();
        let (faults, warnings) = (faults(&found, &right), &found.overview.summary.warnings);
        let may_warn = right["may_ask"] == true && question.is_empty();
        if !said.contains(question) || !faults.is_empty() || !(warnings.is_empty() || may_warn) {
            wrong.push(format!("{}: {faults:?} {said} {warnings:?}", path.display()));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_options_that_inspect_gives_pin_the_same_reading() {
    for (path, _) in shapes("shapes").into_iter().chain(shapes("meaning")).filter(|(path, _)| !path.ends_with(SIZELESS))
    {
        let (sources, mut options) = ([Source::new(&path)], ReadOptions::default());
        let inferred = read_sources(&sources, &options).unwrap();
        for pin in &inspect(&sources, &options).unwrap().layouts[0].explanation.pins {
            match (pin.option, pin.value.split_once('=')) {
                ("column", Some((field, name))) => options.columns.push((field.into(), name.into())),
                _ => options.log_format = Some(pin.value.clone()),
            }
        }
        let pinned = read_sources(&sources, &options).unwrap_or_else(|error| panic!("{error} with {options:?}"));
        assert!(pinned.requests == inferred.requests && pinned.sites == inferred.sites, "{path:?} with {options:?}");
        assert!(pinned.summary.warnings.iter().all(|warning| !warning.contains("say which")), "{path:?}");
    }
}

#[test]
#[ignore = "needs ../shared/logs"]
fn a_real_log_of_downloads_covers_its_slices() {
    let found = fitted(&shared_log("downloads-2025.log.gz")).unwrap();
    let (summary, traffic) = (&found.overview.summary, &found.overview.traffic);
    assert_eq!((summary.requests, traffic.objects, summary.slice_bytes), (220_796, 87_784, Some(1 << 20)));
    // By a direct count, each slice up to its last byte that was sent.
    assert_eq!(traffic.bytes, 75_713_522_548.0);
    assert_eq!(summary.warnings, [""; 0]);
}
