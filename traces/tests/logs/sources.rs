//! Compression, directories, rotated sets and merging.

use std::io::Write;

use cacheplan_traces::{ReadOptions, Source, limits};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::{Files, read, read_sources, refusal};

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn triples(times: impl IntoIterator<Item = u32>) -> String {
    times.into_iter().map(|time| format!("{time} {} {}\n", time % 977, 100 + time)).collect()
}

#[test]
fn compression_is_found_from_the_content() {
    let (first, second) = (triples(0..30_000), triples(30_000..50_000));
    let plain = read(first.clone() + &second).requests;
    let zstd = |text: &str| zstd::encode_all(text.as_bytes(), 1).unwrap();
    assert!(read([gzip(&first), gzip(&second)].concat()).requests == plain);
    assert!(read([zstd(&first), zstd(&second)].concat()).requests == plain);
}

#[test]
fn a_truncated_archive_gives_its_whole_lines_and_a_warning() {
    let text = triples(0..100_000);
    let plain = read(&text).requests;
    for whole in [gzip(&text), zstd::encode_all(text.as_bytes(), 1).unwrap()] {
        let found = read(&whole[..whole.len() / 2]);
        assert!(found.requests.len() > 30_000 && plain.starts_with(&found.requests), "{}", found.requests.len());
        assert!(found.summary.warnings[0].contains("is truncated"));
    }
    assert!(refusal(&gzip(&text)[..12]).contains("is truncated"));
}

#[test]
fn a_directory_is_merged_by_time() {
    let files = Files::new();
    files.write("shop.log.2.gz", gzip(triples((0..20_000).map(|step| 2 * step))));
    files.write("shop.log", triples((20_000..60_000).map(|step| 2 * step)));
    files.write("old/blog.log-20260314", triples((0..60_000).map(|step| 2 * step + 1)));
    files.write("blog.log", "");
    files.write("error.log", "2026/03/14 19:30:00 [notice] 1#1: start worker processes\n");
    files.write(".hidden", triples(0..9));
    let found = read_sources(&[files.directory()], &ReadOptions::default()).unwrap();
    assert!(found.times() == (0..120_000).map(f64::from).collect::<Vec<_>>());
    assert!(found.sites.chunks(2).all(|pair| pair == ["shop.log", "blog.log"]));
    assert!(matches!(&found.summary.warnings[..], [warning] if warning.contains("error.log")));
}

#[test]
fn thousands_of_rotated_files_are_opened_in_turn() {
    let files = Files::new();
    (0..1500).for_each(|age| _ = files.write(&format!("access.log.{age}"), triples([1500 - age, 1501 - age])));
    let found = read_sources(&[files.directory()], &ReadOptions::default()).unwrap();
    assert!(found.times().is_sorted() && found.sites == ["access.log"; 3000]);
}

#[test]
fn a_name_is_given_before_the_path() {
    let files = Files::new();
    let path = files.write("day=1/a.log", triples([3, 1])).path.display().to_string();
    let sources = [format!("shop={path}"), path.clone(), path].map(|argument| Source::parse(&argument));
    let found = read_sources(&sources, &ReadOptions::default()).unwrap();
    assert_eq!(found.sites, ["shop", "shop", "a.log", "a.log"]);
    assert_eq!(found.times(), [3.0, 1.0, 3.0, 1.0]);
    assert!(found.summary.warnings[0].contains("given twice"));
}

#[test]
fn a_line_above_the_limit_is_skipped() {
    let line = |bytes: usize| format!("1 {} 5\n", "x".repeat(bytes - 4));
    let found = read(
        [
            triples(0..3),
            line(3 * limits::LINE_BYTES),
            line(limits::LINE_BYTES),
            line(limits::LINE_BYTES + 1),
            triples(3..6),
        ]
        .concat(),
    );
    assert_eq!((found.requests.len(), found.summary.lines, found.summary.damaged), (7, 9, 2));
    assert!(found.summary.examples.iter().all(|example| example.reason.contains("limit of 1 MiB")));
    assert!(refusal("x".repeat(2 * limits::LINE_BYTES)).contains("limit of 1 MiB"));
}

#[test]
fn the_hole_that_truncation_leaves_is_passed() {
    assert_eq!(read("\0".repeat(3 << 20) + &triples(0..3)).requests.len(), 3);
}
