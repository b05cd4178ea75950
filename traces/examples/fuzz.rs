//! Feeds the readers damaged copies of the sample logs, until one makes them panic or hang.
//!
//! `cargo run -p cacheplan-traces --example fuzz -- SECONDS [FIRST_SEED]`. A case depends only on its
//! seed, and one that fails is left in the temporary directory.

use std::io::Read;
use std::path::Path;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use cacheplan_traces::{ReadOptions, Source, inspect};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A case that takes longer has hung.
const PATIENCE: Duration = Duration::from_secs(60);
const WORDS: &str = "\" \\ \n \r \t , ; | [ ] { } ( ) < > = - / : . % $ # \0 0 -1 206 9999999999999999999 1e308 0.001 \u{FEFF} \
                     bytes=0- bytes=-5,7-9 HIT a;hit max-age=9 #Fields: GET http:// Jan 19:30:00 {\"log\":\" ms";
const FORMATS: [&str; 3] = [
    r#"$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent $upstream_addr"#,
    r#"%h %l %u %{%d/%b/%Y:%T %z}t "%m %U%q %H" %>s %b %{Varnish:handling}x"#,
    "$time,$host$uri$is_args$args,$size",
];

/// The files as they are, and the text of those that are gzipped.
fn samples() -> std::io::Result<Vec<Vec<u8>>> {
    let (logs, mut paths) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/logs"), Vec::new());
    for folder in ["shapes", "meaning", "parquet"] {
        for entry in std::fs::read_dir(logs.join(folder))? {
            paths.push(entry?.path());
        }
    }
    paths.sort();
    let mut samples = Vec::new();
    for path in paths {
        let (bytes, mut text) = (std::fs::read(path)?, Vec::new());
        samples.extend(flate2::read::GzDecoder::new(&bytes[..]).read_to_end(&mut text).map(|_| text));
        samples.push(bytes);
    }
    Ok(samples)
}

/// `bytes` with some stretches replaced, removed, or replaced wherever they occur.
fn damaged(mut bytes: Vec<u8>, samples: &[Vec<u8>], random: &mut impl Rng) -> Vec<u8> {
    let words: Vec<&str> = WORDS.split(' ').chain([" ", ""]).collect();
    for _ in 0..random.random_range(0..8) {
        let start = random.random_range(0..=bytes.len());
        let end = bytes.len().min(start + [0, 1, 1, 3, 12][random.random_range(0..5)]);
        let other = &samples[random.random_range(0..samples.len())];
        let added = match random.random_range(0..6) {
            0 => vec![random.random()],
            1 => other
                .iter()
                .skip(random.random_range(0..other.len()))
                .take(random.random_range(0..200))
                .copied()
                .collect(),
            _ => words[random.random_range(0..words.len())].into(),
        };
        let removed = bytes[start..end].to_vec();
        let everywhere = memchr::memmem::find_iter(&bytes, &removed).take(200).collect::<Vec<_>>();
        for at in if !removed.is_empty() && random.random() { everywhere } else { vec![start] }.into_iter().rev() {
            bytes.splice(at..at + removed.len(), added.iter().copied());
        }
    }
    bytes
}

fn case(seed: u64, samples: &[Vec<u8>]) -> (Vec<u8>, ReadOptions) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let sample = &samples[random.random_range(0..samples.len())];
    let length = sample.len().min([150, 400, 1000, 1000, 3000, 12_000][random.random_range(0..6)]);
    let mut options = ReadOptions::default();
    match random.random_range(0..16) {
        0 | 1 => {
            let format =
                FORMATS.choose(&mut random).map(|format| damaged(format.as_bytes().into(), samples, &mut random));
            options.log_format = format.map(|format| String::from_utf8_lossy(&format).into_owned());
        }
        2 | 3 => {
            let field =
                ["size", "url", "time", "upstream", "range", "host", "cache", "count"][random.random_range(0..8)];
            options.columns.push((
                field.into(),
                format!("{}{}", random.random_range(0..14), ["", ":ms"][random.random_range(0..2)]),
            ));
        }
        4 => options.slice = Some([0, 65_536, 1 << 30][random.random_range(0..3)]),
        5 => (options.assumed_size, options.sort) = (Some(9), true),
        6 => options.only.push(format!("{}!=2*", random.random_range(0..14))),
        7 | 8 => options.watches_clients = true,
        _ => {}
    }
    (damaged(sample[..length].to_vec(), samples, &mut random), options)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let number = |position| std::env::args().nth(position).map(|text| text.parse::<u64>()).transpose();
    let (seconds, first) = (number(1)?.unwrap_or(10), number(2)?.unwrap_or(0));
    let (samples, start, directory) = (samples()?, Instant::now(), tempfile::tempdir()?);
    let (path, (mut cases, mut logs)) = (directory.path().join("case"), (0, 0));
    while start.elapsed().as_secs() < seconds {
        let (bytes, options) = case(first + cases, &samples);
        std::fs::write(&path, bytes)?;
        let ((sender, outcome), sources) = (channel(), [Source::new(&path)]);
        std::thread::spawn(move || sender.send(inspect(&sources, &options).is_ok()));
        match outcome.recv_timeout(PATIENCE) {
            Ok(is_log) => (cases, logs) = (cases + 1, logs + u64::from(is_log)),
            Err(_) => {
                return Err(
                    format!("seed {} fails; its file is in {}", first + cases, directory.keep().display()).into()
                );
            }
        }
    }
    println!("{cases} cases, of which {logs} were read and the others refused; none panicked or hung");
    Ok(())
}
