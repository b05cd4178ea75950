//! A saved sample is a log, and a log is read once.

use serde_json::Value;

use crate::support::{Scratch, cacheplan, json, refusal, repository, stdout};

const LOG: &str = "examples/access.log.gz";

fn stderr(arguments: &[&str]) -> String {
    String::from_utf8(cacheplan(arguments).assert().success().get_output().stderr.clone()).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// Three sites, 120,000 skewed requests, and a tenth that cannot be cached.
fn long_log(scratch: &Scratch) -> String {
    let line = |index: u64| {
        let object = (40_000.0 * (index as f64 * 0.618_033_988_749_895).fract().powi(3)) as u64;
        let status = if index.is_multiple_of(10) { "BYPASS" } else { "MISS" };
        format!("{},s{}.example,/{object},{},{status}\n", index / 50, object % 3, 2000 + object % 7 * 1000)
    };
    scratch
        .write("long.csv", "time,host,url,size,cache_status\n".to_owned() + &(0..120_000).map(line).collect::<String>())
}

#[test]
fn every_command_answers_for_a_whole_sample_as_for_its_log() {
    let scratch = Scratch::new();
    let (saved, fleet) = (scratch.path("day.parquet"), scratch.path("fleet.toml"));
    let taken = json(&["sample", LOG, "--out", &saved]);
    assert_eq!((&taken["sampled"], &taken["requests"]), (&false.into(), &taken["kept_requests"]));
    assert!(std::fs::metadata(&saved).unwrap().len() as f64 <= 20.0 * number(&taken["kept_requests"]));
    stdout(&["fit", LOG, "--out", &fleet]);
    for command in [
        &["fit"][..],
        &["curve", "--sizes", "20MB", "--policy", "sieve"],
        &["eval", "--ram", "50MB"],
        &["plan", "--minimize", "ram", "--hit-ratio", "50%"],
        &["simulate", "--ram", "20MB", "--nodes", "3"],
        &["simulate", &fleet, "--hits-only"],
        &["check", &fleet],
    ] {
        let [of_log, of_sample] = [LOG, &saved].map(|log| {
            let mut answer = json(&[command, &[log]].concat());
            answer
                .as_object_mut()
                .unwrap()
                .retain(|field, _| !["formats", "skipped_examples"].contains(&field.as_str()));
            answer
        });
        assert!(of_log == of_sample, "{command:?}");
    }
    assert_eq!(json(&["inspect", &saved])["formats"][0], "sample");
    let [of_log, of_sample] =
        [LOG, &saved].map(|log| stdout(&["sweep", log, "--vary", "cluster.ram=9MB,90MB", "--out", "-"]));
    assert_eq!(of_log, of_sample);
    assert!(stderr(&["curve", &saved, "--column", "size=9"]).contains("a saved sample has no lines"));
}

#[test]
fn a_sampled_answer_says_so_and_its_range_has_the_error() {
    let scratch = Scratch::new();
    let (log, saved) = (long_log(&scratch), scratch.path("part.parquet"));
    stdout(&["sample", &log, "--keep", "3e4", "--out", &saved]);
    let cold = ["--ram", "30MB", "--set", "cluster.start=cold"];
    let [whole, part] = [&log, &saved].map(|log| json(&[&["eval", log], &cold[..]].concat()));
    assert_eq!(part, json(&[&["eval", &log, "--keep", "30000"], &cold[..]].concat()));
    let [low, high] = [0, 1].map(|end| number(&part["hit_ratio_range"][end]));
    assert!((low..high).contains(&number(&whole["hit_ratio"])), "{low} to {high}");
    assert_eq!(whole["hit_ratio_range"][0], whole["hit_ratio_range"][1]);
    assert_eq!(whole["sites"][0]["rate"], part["sites"][0]["rate"]);

    let curve = json(&["curve", &saved, "--sizes", "30MB"]);
    assert!(curve["sampled"] == true && curve["requests"] == 120_000 && number(&curve["sampling_error"]) > 0.0);
    assert!(stderr(&["curve", &saved, "--sizes", "1MB"]).contains("too thin for caches under"));
    assert!(stderr(&["eval", &log, "--keep", "500"]).contains("too thin for s"));
    assert!(stderr(&["sample", &log, "--keep", "500", "--out", &saved]).contains("too thin for s"));
    assert!(stderr(&["simulate", &saved, "--hits-only", "--ram", "50kB"]).contains("too thin for caches under"));
    assert!(stderr(&["curve", &log, "--salt", "secret"]).contains("--salt matters only"));
    assert!(refusal(&["eval", &log, "--keep", "many"]).contains("or `all`"));
}

#[test]
fn simulate_replays_every_request_of_a_file_and_weighs_those_of_a_sample() {
    let scratch = Scratch::new();
    let (log, fleet) = (long_log(&scratch), scratch.path("fleet.toml"));
    stdout(&["fit", &log, "--out", &fleet]);
    let run = |arguments: &[&str]| {
        let mut command =
            cacheplan(&[&["simulate", "--json", "--ram", "30MB", "--set", "site.*.ttl=5min"], arguments].concat());
        serde_json::from_slice::<Value>(&command.pipe_stdin(&log).unwrap().assert().success().get_output().stdout)
            .unwrap()
    };
    let whole = run(&[&log]);
    for exact in [&[&log, "--keep", "9000"][..], &["-", "--keep", "all"], &[&fleet, "-"]] {
        let own = run(exact);
        assert_eq!((&own["requests"], &own["hit_ratio"]), (&120_000.into(), &whole["hit_ratio"]), "{exact:?}");
    }
    let part = run(&["-", "--keep", "30000"]);
    let error = (number(&part["hit_ratio"]) - number(&whole["hit_ratio"])).abs();
    assert!(error > 0.0 && error < number(&part["confidence"]["hit_ratio"]).min(0.02), "{error}");
    for figure in ["origin_rate", "mean_latency"] {
        assert!((number(&part[figure]) / number(&whole[figure]) - 1.0).abs() < 0.04, "{figure}");
    }
}

#[test]
fn a_replay_has_the_hot_and_the_uncacheable_requests_that_a_sample_left_out() {
    let scratch = Scratch::new();
    let line = |index: u64| match index % 5 {
        0 => format!("{},a.example,/,900,MISS\n", index / 50),
        1 => format!("{},a.example,/cart,500,BYPASS\n", index / 50),
        _ => format!("{},a.example,/{},1000,MISS\n", index / 50, index * index % 49_999),
    };
    let text = "time,host,url,size,cache_status\n".to_owned() + &(0..100_000).map(line).collect::<String>();
    let (log, saved) = (scratch.write("hot.csv", text), scratch.path("part.parquet"));
    stdout(&["sample", &log, "--keep", "19000", "--out", &saved]);
    let [whole, part] = [&log, &saved].map(|log| json(&["simulate", log, "--ram", "3MB"]));
    assert!((number(&part["hit_ratio"]) - number(&whole["hit_ratio"])).abs() < 0.02, "{part}");
    assert!((number(&part["origin_rate"]) / number(&whole["origin_rate"]) - 1.0).abs() < 0.03, "{part}");
}

#[test]
fn a_hot_large_object_and_a_slow_url_that_are_left_out_keep_their_bytes_and_times() {
    let scratch = Scratch::new();
    let line = |index: u64| match index % 5 {
        0 => format!("{},/setup.iso,900000,HIT,-\n", index / 50),
        1 => format!("{},/search,500,BYPASS,0.9\n", index / 50),
        _ => format!("{},/{},{},MISS,0.05\n", index / 50, index * index % 49_999, 1000 + index * index % 49_999 % 7),
    };
    let text = (0..100_000).map(line).collect::<String>();
    let log = scratch.write("hot.csv", "time,url,size,cache_status,upstream_response_time\n".to_owned() + &text);
    let [whole, part] = ["all", "19000"].map(|keep| json(&["eval", &log, "--ram", "30MB", "--keep", keep]));
    for figure in ["byte_hit_ratio", "p99_latency", "origin_bandwidth"] {
        assert!((number(&part[figure]) / number(&whole[figure]) - 1.0).abs() < 0.05, "{figure}: {part} for {whole}");
    }
    let replayed = cacheplan(&["simulate", "-", "--keep", "19000", "--json"]).pipe_stdin(&log).unwrap().unwrap();
    let warnings = [part, serde_json::from_slice(&replayed.stdout).unwrap()].map(|it| it["warnings"].to_string());
    assert!(warnings.iter().all(|warnings| warnings.contains("too thin for")), "{warnings:?}");
}

#[test]
fn a_check_takes_no_sampling_error_for_drift() {
    let scratch = Scratch::new();
    let (log, fleet) = (long_log(&scratch), scratch.path("fleet.toml"));
    stdout(&["fit", &log, "--out", &fleet]);
    let drifts = |keep: &str| {
        let checked = json(&["check", &fleet, &log, "--keep", keep, "--ram", "30MB"]);
        let drifts = checked["sites"].as_array().unwrap().iter().flat_map(|site| site["drift"].as_array().unwrap());
        drifts.map(|drift| drift["input"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(drifts("2000"), drifts("all"));
}

#[cfg(unix)]
#[test]
fn many_files_are_read_under_a_low_limit_on_open_files() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("logs")).unwrap();
    // Fifty nodes, and two days of each. A short file is closed at once, so these have long keys.
    for file in 0..100 {
        let (start, first) = (file / 50 * 86_400, file * 31);
        let line = |index: u64| format!("{} {:0150} 100\n", start + index * 7, first + index * index % 97);
        scratch.write(&format!("logs/{file}.tr"), (0..3000).map(line).collect::<String>());
    }
    let under = |limit: &str| {
        let script = format!("ulimit {limit} && exec \"$0\" curve \"$1\" --json");
        let arguments = ["-c", &script, env!("CARGO_BIN_EXE_cacheplan"), &scratch.path("logs")];
        std::process::Command::new("sh").args(arguments).output().unwrap()
    };
    for file in 0..200 {
        scratch.write(&format!("logs/short-{file}.tr"), format!("7 {file} 100\n9000 {file} 100\n"));
    }
    for enough in ["-n 80", "-S -n 20"] {
        assert_eq!(serde_json::from_slice::<Value>(&under(enough).stdout).unwrap()["requests"], 300_400, "{enough}");
    }
    assert!(String::from_utf8(under("-n 20").stderr).unwrap().contains("open files"));
}

#[test]
fn a_sample_goes_through_pipes_and_never_over_its_input() {
    let scratch = Scratch::new();
    let bytes = cacheplan(&["sample", LOG, "--out", "-"]).assert().success().get_output().stdout.clone();
    let piped =
        cacheplan(&["curve", "-", "--json"]).write_stdin(&bytes[..]).assert().success().get_output().stdout.clone();
    assert_eq!(serde_json::from_slice::<Value>(&piped).unwrap()["curve"], json(&["curve", LOG])["curve"]);
    let (saved, cut) = (scratch.write("day.parquet", &bytes), scratch.write("cut.parquet", &bytes[..bytes.len() / 2]));
    assert!(refusal(&["sample", &saved, "--out", &saved]).contains("also an input"));
    assert!(refusal(&["eval", &cut]).contains("damaged or truncated sample"));
    let rows = scratch.path("rows.parquet");
    stdout(&["sweep", LOG, "--vary", "load=1,2", "--out", &rows]);
    assert!(refusal(&["eval", &rows]).replace('\n', " ").contains("no sample"));
}

/// The file is never regenerated. Beside it is what `fit --json` printed for it.
#[test]
fn the_first_saved_sample_still_opens() {
    let path = "fixtures/saved/sample-1/evening";
    let then: Value =
        serde_json::from_slice(&std::fs::read(repository().join(format!("{path}.json"))).unwrap()).unwrap();
    let now = json(&["fit", &format!("{path}.parquet")]);
    for field in ["requests", "cacheable_requests", "objects", "distinct_bytes", "sample_rate", "start", "duration"] {
        assert_eq!(then[field], now[field], "{field}");
    }
    for field in ["name", "rate", "origin_delay", "observed_hit_ratio"] {
        assert_eq!(then["sites"][0][field], now["sites"][0][field], "{field}");
    }
}

#[test]
fn bytes_that_are_left_out_do_not_hit_if_nothing_is_asked_for_twice() {
    let scratch = Scratch::new();
    let line = |id: u64| format!("{id} {id} {}\n", 100 << (id * id % 97 / 6));
    let (log, saved) = (scratch.write("once.tr", (0..8000).map(line).collect::<String>()), scratch.path("saved"));
    for salt in ["a", "b", "c"] {
        stdout(&["sample", &log, "--keep", "1000", "--salt", salt, "--out", &saved]);
        let curve = json(&["curve", &saved, "--sizes", "1GB"]);
        for figures in [&curve["curve"][0], &json(&["simulate", &saved, "--ram", "1GB"])] {
            assert!(number(&figures["byte_hit_ratio"]) < 1e-9, "{salt}: {figures}");
        }
    }
}

#[test]
fn a_few_large_objects_make_a_sample_too_thin_whether_they_are_in_or_out() {
    let scratch = Scratch::new();
    let log_with = |large: u64| {
        let line = |index: u64| match index % 20_000 {
            500 => format!("{index} {} {large}\n", 1_000_000 + index),
            _ => format!("{index} {} 10000\n", index * index % 100_003),
        };
        scratch.write(&format!("{large}.tr"), (0..60_000).map(line).collect::<String>())
    };
    let ([even, uneven], fleet) = ([10_000, 40_000_000].map(log_with), scratch.path("fleet.toml"));
    stdout(&["fit", &uneven, "--ram", "100MB", "--out", &fleet]);
    for salt in ["a", "b", "c", "d", "e", "f"] {
        let run = |arguments: &[&str]| json(&[arguments, &["--keep", "30000", "--salt", salt]].concat());
        let is_thin = |log: &str| run(&["eval", log])["warnings"].to_string().contains("may be far off");
        assert!(is_thin(&uneven) && !is_thin(&even), "{salt}");
        assert_eq!(run(&["check", &fleet, &uneven])["sites"][0]["drift"], serde_json::json!([]), "{salt}");
    }
    let thinned = stderr(&["eval", &uneven, "--max-objects", "1000"]);
    assert!(thinned.contains("may be far off: read the logs themselves with a higher --max-objects"), "{thinned}");

    let once = (0..60_000).map(|id| format!("{id} {id} {}\n", if id % 20_000 == 500 { 40_000_000 } else { 10_000 }));
    let check = |log: &str| json(&["check", &fleet, log, "--keep", "30000"]);
    assert_eq!(check(&log_with(4_000_000_000))["sites"][0]["drift"][0]["input"], "object_size");
    let checked = check(&scratch.write("once.tr", once.collect::<String>()));
    assert!(checked["answer"].to_string().contains("may have drifted"), "{checked}");
    assert!(checked["warnings"].to_string().contains("the objects asked for have changed"), "{checked}");
}

/// The byte hit ratios of `curve`, of a replayed policy and of `simulate`, in a cache that holds all of the `saved` sample.
fn byte_hit_ratios(saved: &str) -> [f64; 3] {
    let curve = json(&["curve", saved, "--sizes", "100GB", "--policy", "sieve"]);
    let simulated = json(&["simulate", saved, "--ram", "100GB", "--warmup", "0"]);
    [&curve["curve"][0], &curve["policies"][0]["curve"][0], &simulated]
        .map(|figures| number(&figures["byte_hit_ratio"]))
}

#[test]
fn a_hot_object_hits_by_its_bytes_even_if_it_is_left_out() {
    let scratch = Scratch::new();
    let line = |index: u64| match index % 10 {
        0 => format!("{index} {} 100000\n", 100_000 + index),
        _ if index % 50 == 1 => format!("{index} 99999 100000\n"),
        _ => format!("{index} {} 1\n", index * index % 10_007),
    };
    let (log, saved) = (scratch.write("hot.tr", (0..60_000).map(line).collect::<String>()), scratch.path("saved"));
    for salt in ["a", "b", "c", "d", "e", "f"] {
        stdout(&["sample", &log, "--keep", "30000", "--salt", salt, "--out", &saved]);
        // One large request in six is for the hot object.
        let ratios = byte_hit_ratios(&saved);
        assert!(ratios.iter().all(|ratio| (ratio - 1.0 / 6.0).abs() < 0.05), "{salt}: {ratios:?}");
    }
}

#[test]
fn sites_count_by_their_exact_bytes_in_the_whole_byte_hit_ratio() {
    let scratch = Scratch::new();
    let page = |index: u64| format!("{index} {} 1000\n", index % 5000);
    let download =
        |index: u64| format!("{index} {index} {}\n", if index.is_multiple_of(10_000) { 20_000_000 } else { 1 });
    let pages = scratch.write("pages.tr", (0..20_000).map(page).collect::<String>());
    let downloads = scratch.write("downloads.tr", (0..20_000).map(download).collect::<String>());
    let saved = scratch.path("saved");
    for salt in ["a", "b", "c", "d", "e", "f"] {
        stdout(&["sample", &pages, &downloads, "--keep", "20000", "--salt", salt, "--out", &saved]);
        // 15 MB of 60 MB are repeats.
        let ratios = byte_hit_ratios(&saved);
        assert!(ratios.iter().all(|ratio| (ratio - 0.25).abs() < 0.01), "{salt}: {ratios:?}");
    }
}
