//! Samples: their budget, their merges and their files.

use std::collections::{BTreeMap, HashMap};

use cacheplan_sample::{Sample, Tally};
use cacheplan_solver_core::cluster::{Cluster, Start};
use cacheplan_traces::{Error, MeasureOptions, Progress, ReadOptions, Reader, SampledLogs, Source, curve};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::replay::replay;
use crate::support::{Files, as_table, bursty_log, cluster_for, read_sources};

const HEADER: &str = "time,host,url,status,size,range,cache_status,upstream_response_time,request_time,cache_control\n";

/// Lines of every kind, in order of time, with a few in each second.
fn lines(count: usize, random: &mut impl Rng) -> Vec<String> {
    let line = |index: usize| {
        let object = (3000.0 * random.random::<f64>().powi(4)) as u64;
        let (host, time) = (["a", "a", "b", "c"][random.random_range(0..4)], 1_790_000_000 + index / 3);
        let rest = match random.random_range(0..8) {
            0 => format!("200,{},,BYPASS,0.125,0.250,", 100 + object),
            1 => "404,90,,HIT,-,0.002,".into(),
            2 => format!("304,0,,REVALIDATED,0.031,0.032,max-age={}", 1 + object % 3 * 60),
            3 => "206,1048576,bytes=524288-1572863,MISS,0.5,0.75,".into(),
            _ => format!("200,{},,HIT,-,0.001,max-age=3600", 1000 + object),
        };
        format!("{time},{host}.example,/private/{object},{rest}\n")
    };
    (0..count).map(line).collect()
}

fn take(sources: &[Source], keep: usize, salt: Option<&str>) -> Result<SampledLogs, Error> {
    let (mut reading, mut measuring) = (ReadOptions::default(), MeasureOptions::default());
    (reading.salt, measuring.keep) = (salt.map(str::to_owned), keep);
    SampledLogs::read(Reader::open(sources, &reading)?, &measuring)
}

fn bytes_of(logs: &SampledLogs) -> Vec<u8> {
    let mut bytes = Vec::new();
    logs.write(&mut bytes).unwrap();
    bytes
}

/// Each request as text, with its host by name.
fn rows(sample: &Sample) -> Vec<(i64, String)> {
    let row = |request: &cacheplan_traces::Request| {
        let rest = cacheplan_traces::Request { host: 0, ..*request };
        (request.time as i64, format!("{} {rest:?}", sample.hosts[request.host()]))
    };
    sample.requests.iter().map(row).collect()
}

fn counts(sample: &Sample) -> BTreeMap<&String, Tally> {
    let of_all = sample.counts(sample.hosts.len(), Some).into_iter();
    sample.hosts.iter().zip(of_all.map(|tally| Tally { delays: Default::default(), ..tally })).collect()
}

#[test]
fn parts_merge_to_one_pass_in_any_split_and_order() {
    for seed in 0..24 {
        let (files, mut random) = (Files::new(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let (lines, parts) = (lines(3000, &mut random), random.random_range(2..6));
        let (keep, salt) = ([100, 700, 2500, 5000][seed as usize % 4], Some("secret").filter(|_| seed % 5 == 0));
        let mut texts = vec![HEADER.to_owned(); parts];
        for (index, line) in lines.iter().enumerate() {
            let by_host = usize::from(line.as_bytes()[11] - b'a') % parts;
            texts[[random.random_range(0..parts), index * parts / lines.len(), by_host][seed as usize % 3]] += line;
        }
        texts.retain(|text| text.len() > HEADER.len());
        let saved =
            |name: &str, sources: &[Source], keep| files.write(name, bytes_of(&take(sources, keep, salt).unwrap()));
        let part = |(index, text): (usize, &String)| {
            let log = files.write(&format!("{index}.csv"), text);
            // One may be left a log, or have a larger budget.
            if index == 1 && seed % 2 == 0 { log } else { saved(&format!("{index}"), &[log], keep + 50 * index) }
        };
        let mut sources: Vec<Source> = texts.iter().enumerate().map(part).collect();
        sources.shuffle(&mut random);

        let one_pass = take(&[files.write("all.csv", HEADER.to_owned() + &lines.concat())], keep, salt).unwrap();
        let in_stages = [saved("stage", &sources[1..], keep), sources[0].clone()];
        for merged in [&sources[..], &in_stages].map(|sources| take(sources, keep, salt).unwrap()) {
            let [mut own, mut expected] = [&merged, &one_pass].map(|logs| rows(&logs.sample));
            assert!(own.is_sorted_by_key(|row| row.0) && own.len() <= keep, "{seed}");
            [&mut own, &mut expected].into_iter().for_each(|rows| rows.sort());
            assert!(own == expected && merged.sample.rate() == one_pass.sample.rate(), "{seed}");
            assert_eq!(counts(&merged.sample), counts(&one_pass.sample), "{seed}");
            assert_eq!((merged.summary.requests, &merged.summary.warnings[..]), (3000, &[][..]), "{seed}");
        }
        let forwards = bytes_of(&take(&sources, keep, salt).unwrap());
        sources.reverse();
        assert!(forwards == bytes_of(&take(&sources, keep, salt).unwrap()), "{seed}");
    }
}

#[test]
fn a_budget_keeps_whole_objects_and_counts_every_request() {
    let files = Files::new();
    let log =
        [files.write("log", HEADER.to_owned() + &lines(20_000, &mut Xoshiro256PlusPlus::seed_from_u64(1)).concat())];
    let [whole, part] = [usize::MAX, 4000].map(|keep| take(&log, keep, None).unwrap());
    let by_key = |logs: &SampledLogs| {
        let mut counts = HashMap::<_, u32>::new();
        logs.sample.requests.iter().for_each(|request| *counts.entry((request.host, request.key)).or_default() += 1);
        counts
    };
    let all = by_key(&whole);
    assert!(by_key(&part).iter().all(|(key, count)| all[key] == *count));
    assert!((3000..=4000).contains(&part.sample.requests.len()) && whole.sample.is_whole());
    assert_eq!(counts(&part.sample), counts(&whole.sample));

    let [whole, part] = [whole, part].map(|logs| logs.fit(&MeasureOptions::default(), &Progress::default()).unwrap());
    for (whole, part) in whole.sites.iter().zip(&part.sites) {
        let exact = |own: &cacheplan_traces::FittedSite| {
            (own.busy_period, own.site.uncacheable, own.site.origin.delay, own.traffic.observed_hit_ratio)
        };
        assert_eq!(exact(whole), exact(part));
        let [p99, of_part] = [whole, part].map(|own| own.traffic.observed_p99_latency.unwrap());
        assert!((of_part / p99 - 1.0).abs() < 0.03, "{of_part} for {p99}");
        assert!(whole.traffic.sampling_error == 0.0 && part.traffic.is_thinly_sampled);
    }
}

#[test]
fn a_saved_sample_opens_as_it_was_and_holds_no_url() {
    let (files, lines) = (Files::new(), lines(5000, &mut Xoshiro256PlusPlus::seed_from_u64(2)));
    let log = [files.write("log", HEADER.to_owned() + &lines.concat() + "a broken line about /private/7\n")];
    for keep in [1000, usize::MAX] {
        let taken = take(&log, keep, None).unwrap();
        let bytes = bytes_of(&taken);
        let opened = take(&[files.write("saved", &bytes)], usize::MAX, None).unwrap();
        assert!(rows(&opened.sample) == rows(&taken.sample) && counts(&opened.sample) == counts(&taken.sample));
        assert_eq!((opened.summary.skipped, opened.summary.slice_bytes), (1, Some(1 << 20)));
        assert!(!bytes.windows(7).any(|window| window == b"private"));
    }
}

#[test]
fn no_damage_to_a_saved_sample_gives_other_requests() {
    let (files, mut random) = (Files::new(), Xoshiro256PlusPlus::seed_from_u64(3));
    let taken = take(&[files.write("log", HEADER.to_owned() + &lines(400, &mut random).concat())], 200, None).unwrap();
    let (bytes, mut refused) = (bytes_of(&taken), 0);
    for trial in 0..600 {
        let (mut damaged, place) = (bytes.clone(), random.random_range(0..bytes.len()));
        if trial % 10 == 0 {
            damaged.truncate(place)
        } else {
            damaged[place] ^= 1 << random.random_range(0..8)
        }
        match take(&[files.write("saved", damaged)], usize::MAX, None) {
            // Parquet's statistics are not read.
            Ok(opened) => {
                assert!(rows(&opened.sample) == rows(&taken.sample) && counts(&opened.sample) == counts(&taken.sample))
            }
            Err(error) => refused += usize::from(error.to_string().contains("saved")),
        }
    }
    assert!(refused > 300, "{refused}");
}

#[test]
fn a_newer_file_and_a_merge_of_salts_or_slices_are_refused() {
    let files = Files::new();
    let log = [files.write("log", HEADER.to_owned() + &lines(300, &mut Xoshiro256PlusPlus::seed_from_u64(4)).concat())];
    let saved = |name: &str, salt| files.write(name, bytes_of(&take(&log, 1000, salt).unwrap()));
    let (plain, one, other) = (saved("plain", None), saved("one", Some("one")), saved("other", Some("other")));
    let keys = |source: &Source| take(std::slice::from_ref(source), 1000, None).unwrap().sample.requests[0].key;
    assert!(keys(&plain) != keys(&one) && keys(&one) != keys(&other));

    let mut newer = std::fs::read(&plain.path).unwrap();
    let key = b"cacheplan.sample_version";
    let place = newer.windows(key.len()).position(|window| window == key).unwrap();
    newer[place + key.len() + 2] = b'2';
    for (sources, salt, cause) in [
        (vec![files.write("newer", newer)], None, "version 2, and this release reads up to version 1"),
        (vec![one.clone(), other], None, "have different salts"),
        (vec![plain.clone(), one.clone()], None, "have different salts"),
        (vec![one.clone(), log[0].clone()], None, "give the same option `salt`"),
        (vec![one], Some("other"), "another salt"),
        (vec![plain.clone()], Some("one"), "cannot get one now"),
        (log.to_vec(), Some(""), "is empty"),
    ] {
        let error = take(&sources, 1000, salt).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let mut options = ReadOptions::default();
    options.slice = Some(1 << 16);
    assert!(read_sources(&[plain], &options).unwrap_err().to_string().contains("has slices of 1048576 bytes"));
}

#[test]
fn a_name_has_no_bearing_on_a_sampled_hit_ratio() {
    let files = Files::new();
    let text: String = bursty_log(20_000, 1, 3000)
        .iter()
        .map(|line| format!("{} {} {}\n", line.time, line.object, line.size))
        .collect();
    let mut named = files.write("c", &text);
    named.site = Some("shop".into());
    let mut options = MeasureOptions::default();
    (options.keep, options.max_objects) = (8000, 500);
    let [one, other, third] = [files.write("a.tr", &text), files.write("b.tr", &text), named].map(|source| {
        curve(Reader::open(&[source], &ReadOptions::default()).unwrap(), &[5e6], &options).unwrap().points
    });
    assert!(one == other && other == third);
}

#[test]
fn the_range_of_a_sample_holds_the_whole_logs_hit_ratio() {
    let (files, lines) = (Files::new(), bursty_log(200_000, 1, 60_000));
    let (log, mut cluster) = ([files.write("log", as_table(&lines))], cluster_for(&lines[..100]));
    (cluster.ram, cluster.start) = (2e8, Start::Cold);
    let (truth, mut held) = (replay(&lines, &cluster)[0].hits, 0);
    for salt in 0..10 {
        let logs = take(&log, 40_000, Some(&salt.to_string())).unwrap();
        let fitted = logs.fit(&MeasureOptions::default(), &Progress::default()).unwrap().sites.remove(0);
        let mut sampled = Cluster::clone(&cluster);
        sampled.sites = vec![fitted.site];
        let metrics = sampled.evaluate().unwrap();
        let [low, high] = metrics.hit_ratio_range;
        assert!((metrics.hit_ratio - truth).abs() < 0.015 && high - low < 0.08, "{low} to {high} for {truth}");
        held += u32::from((low..=high).contains(&truth));
    }
    assert!(held >= 9, "{held}");
}

/// The worst error over some salts of the hit ratio by `curve` and by the formulas, when a fifth of `lines` are kept.
fn worst_errors(lines: &[String], ram: f64) -> [f64; 2] {
    let files = Files::new();
    let log = [files.write("log", "time,host,url,size\n".to_owned() + &lines.concat())];
    let hit_ratios = |keep: usize, salt: u32| {
        let (logs, options) = (take(&log, keep, Some(&salt.to_string())).unwrap(), MeasureOptions::default());
        let mut cluster = Cluster::default();
        (cluster.ram, cluster.start) = (ram, Start::Cold);
        cluster.sites = logs.fit(&options, &Progress::default()).unwrap().sites.into_iter().map(|it| it.site).collect();
        let saved = Reader::open(&[files.write("saved", bytes_of(&logs))], &ReadOptions::default()).unwrap();
        [curve(saved, &[ram], &options).unwrap().points[0].hit_ratio, cluster.evaluate().unwrap().hit_ratio]
    };
    let (whole, parts) = (hit_ratios(usize::MAX, 0), [0, 1, 2, 3].map(|salt| hit_ratios(lines.len() / 5, salt)));
    [0, 1].map(|way| parts.iter().map(|part| (part[way] - whole[way]).abs()).fold(0.0, f64::max))
}

#[test]
fn the_requests_for_a_hot_object_that_is_left_out_hit() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let line = |index: usize| {
        let object = if random.random_bool(0.15) { 0 } else { random.random_range(1..30_000) };
        format!("{},a.example,/{object},1000\n", index / 100)
    };
    // By chance alone, the misses of some 6,000 objects are 1.2% off.
    let errors = worst_errors(&(0..100_000).map(line).collect::<Vec<_>>(), 3e6);
    assert!(errors.iter().all(|&error| error < 0.03), "{errors:?}");
}

#[test]
fn a_path_that_many_hosts_have_is_kept_for_some_of_them() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(6);
    let line = |index: usize| {
        format!("{},h{}.example,/{},1000\n", index / 100, random.random_range(0..10_000), random.random_range(0..3))
    };
    let errors = worst_errors(&(0..100_000).map(line).collect::<Vec<_>>(), 12e6);
    assert!(errors.iter().all(|&error| error < 0.03), "{errors:?}");
}

#[test]
fn a_site_whose_one_object_is_left_out_hits() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let line = |index: usize| match random.random_bool(0.3) {
        true => format!("{},beacon.example,/,40\n", index / 100),
        false => format!("{},a.example,/{},1000\n", index / 100, random.random_range(0..30_000)),
    };
    let errors = worst_errors(&(0..100_000).map(line).collect::<Vec<_>>(), 3e6);
    assert!(errors.iter().all(|&error| error < 0.03), "{errors:?}");
}

#[test]
fn a_budget_that_leaves_no_request_is_refused() {
    let files = Files::new();
    let text: String = (0..500).map(|time| format!("{time} 7 100\n")).collect();
    assert!(take(&[files.write("a.tr", text)], 100, None).unwrap_err().to_string().contains("is too low"));
}
