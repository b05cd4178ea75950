//! Criterion benchmarks of reading each log format, and of measuring a log: `cargo bench --bench readers`.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

use std::path::Path;

use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, Source, curve, fit};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use rand::SeedableRng;
use rand_distr::{Distribution, Zipf};
use rand_xoshiro::Xoshiro256PlusPlus;

const REQUESTS: u64 = 200_000;

/// A format's name, its header, and its line for a second, an object and a size.
type Writer = (&'static str, &'static str, fn(u64, u64, u64) -> Vec<u8>);

const FORMATS: [Writer; 7] = [
    ("combined", "", |second, id, size| {
        let (host, time) = (id % 10, format!("14/Mar/2026:19:30:{second:02} +0000"));
        format!(
            "s{host}.example:443 192.0.2.1 - - [{time}] \"GET /{id}.jpg HTTP/2.0\" 200 {size} \"-\" \"Mozilla/5.0\"\n"
        )
        .into()
    }),
    ("squid", "", |second, id, size| {
        format!("17735166{second:02}.000 12 192.0.2.1 TCP_MISS/200 {size} GET http://a.example/{id} - HIER_NONE/- image/jpeg\n").into()
    }),
    ("w3c", "#Fields: date time c-ip cs-method cs-uri-stem cs-uri-query sc-status sc-bytes\n", |second, id, size| {
        format!("2026-03-14 19:30:{second:02} 192.0.2.1 GET /{id}.jpg - 200 {size}\n").into()
    }),
    ("json", "", |second, id, size| {
        let request = format!(r#"{{"method":"GET","host":"a.example","uri":"/{id}.jpg"}}"#);
        format!("{{\"ts\":17735166{second:02},\"request\":{request},\"size\":{size},\"status\":200}}\n").into()
    }),
    ("csv", "time,url,bytes\n", |second, id, size| format!("{second},/{id}.jpg,{size}\n").into()),
    ("triple", "", |second, id, size| format!("{second} {id} {size}\n").into()),
    ("oracleGeneral", "", |second, id, size| {
        [&(second as u32).to_le_bytes()[..], &id.to_le_bytes(), &(size as u32).to_le_bytes(), &[0xFF; 8]].concat()
    }),
];

fn write_log(path: &Path, (_, header, line): Writer) {
    let ids = Zipf::new(20e3, 0.9).unwrap().sample_iter(Xoshiro256PlusPlus::seed_from_u64(1)).map(|id: f64| id as u64);
    let lines =
        (0..REQUESTS).zip(ids).flat_map(|(index, id)| line(index * 60 / REQUESTS, id, 500 + id * 7919 % 90_000));
    std::fs::write(path, header.bytes().chain(lines).collect::<Vec<u8>>()).unwrap();
}

fn logs(criterion: &mut Criterion) {
    let directory = tempfile::tempdir().unwrap();
    let open = |name: &str| Reader::open(&[Source::new(directory.path().join(name))], &ReadOptions::default()).unwrap();
    let mut group = criterion.benchmark_group("logs");
    group.throughput(Throughput::Elements(REQUESTS)).sample_size(20);
    for format @ (name, ..) in FORMATS {
        write_log(&directory.path().join(name), format);
        group.bench_function(format!("read/{name}"), |bencher| {
            bencher.iter(|| {
                let mut reader = open(name);
                while reader.next_batch().unwrap().is_some() {}
                assert_eq!(reader.summary().cacheable_requests, REQUESTS);
            })
        });
    }
    let options = MeasureOptions::default();
    group.bench_function("curve", |bencher| bencher.iter(|| curve(open("combined"), &[], &options).unwrap()));
    group.bench_function("fit", |bencher| bencher.iter(|| fit(open("combined"), &options).unwrap()));
}

criterion_group!(benches, logs);
criterion_main!(benches);
