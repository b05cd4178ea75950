//! Each request counts once, whatever becomes of the files.

use std::io::Write;
use std::ops::Range;

use cacheplan_traces::{ReadOptions, Reader, Source};

use crate::support::{Files, Read, read, read_sources};

fn lines(range: Range<u64>) -> String {
    range
        .map(|index| format!("{} /{} {}\n", 1_790_000_000 + index / 7, index * index % 1009, 100 + index % 9))
        .collect()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn read_all(sources: &[Source]) -> Read {
    read_sources(sources, &ReadOptions::default()).unwrap()
}

#[test]
fn a_copy_is_read_once() {
    let (files, text) = (Files::new(), lines(0..3000));
    let plain = files.write("access.log.1", &text);
    files.write("access.log.1.gz", gzip(&text));
    files.write("earlier-copy", lines(0..2000));
    files.write("access.log", lines(3000..3500));
    std::fs::hard_link(&plain.path, plain.path.with_file_name("link")).unwrap();
    let found = read_all(&[files.directory()]);
    assert_eq!((found.requests.len(), found.summary.files), (3500, 2));
    let warnings = &found.summary.warnings;
    assert!(warnings.len() == 3 && warnings.iter().all(|warning| warning.contains("is a copy of")), "{warnings:?}");

    // Under names of their own, they are two sites.
    let named = ["a", "b"].map(|name| Source::parse(&format!("{name}={}", plain.path.display())));
    let found = read_all(&named);
    assert_eq!((found.requests.len(), found.summary.warnings.len()), (6000, 0));
}

#[test]
fn files_that_overlap_get_a_warning_and_those_of_two_nodes_do_not() {
    let files = Files::new();
    let warnings = |one: String, other: String| {
        read_all(&[files.write("a", one), files.write("b", gzip(&other))]).summary.warnings
    };
    for (one, other) in [(0..3000, 2960..5000), (0..200_000, 100_000..100_300), (0..3000, 0..3000)] {
        let found = warnings(lines(one), "1789999999 /first 1\n".to_owned() + &lines(other));
        assert!(found.len() == 1 && found[0].contains("overlap"), "{found:?}");
    }
    let node = |turn| (turn..6000).step_by(2).map(|index| lines(index..index + 1)).collect::<String>();
    let probes = |size| (0..500).map(|second| format!("{second} /health{} 2\n", second % 2)).collect::<String>() + size;
    for (one, other) in
        [(lines(0..3000), lines(3000..6000)), (node(0), node(1)), (probes("501 /a 1\n"), probes("501 /b 1\n"))]
    {
        assert_eq!(warnings(one, other), [""; 0]);
    }
}

/// The requests and warnings of a directory of logs, if `meddle` is done once the reading has begun.
fn read_while(older: u64, meddle: impl FnOnce(&std::path::Path)) -> (u64, Vec<String>) {
    let files = Files::new();
    (0..older).for_each(|index| {
        _ = files.write(&format!("access.log.{}", older - index), lines(10 * index..10 * index + 10))
    });
    let live = files.write("access.log", lines(5000..45_000));
    let mut reader = Reader::open(&[files.directory()], &ReadOptions::default()).unwrap();
    meddle(&live.path);
    while reader.next_batch().unwrap().is_some() {}
    (reader.summary().requests - 10 * older, reader.summary().warnings.clone())
}

#[cfg(unix)]
#[test]
fn a_log_that_is_rotated_or_grows_is_read_as_it_was_and_a_truncated_one_gets_a_warning() {
    let rotate = |path: &std::path::Path| {
        std::fs::rename(path, path.with_extension("log.1")).unwrap();
        std::fs::write(path, lines(50_000..50_010)).unwrap();
    };
    assert_eq!(read_while(2, rotate), (40_000, Vec::new()));
    let append = |path: &std::path::Path| {
        std::fs::File::options().append(true).open(path).unwrap().write_all(b"9 /x 1\n").unwrap()
    };
    assert_eq!(read_while(2, append), (40_000, Vec::new()));

    let truncated = read_while(2, |path| std::fs::write(path, "").unwrap());
    let refilled = read_while(2, |path| std::fs::write(path, lines(50_000..99_000)).unwrap());
    assert!(is_lost(&truncated.1) && is_lost(&refilled.1), "{truncated:?} {refilled:?}");
}

fn is_lost(warnings: &[String]) -> bool {
    warnings.iter().any(|warning| warning.contains("access.log was truncated or replaced"))
}

#[cfg(unix)]
#[test]
fn a_rotation_among_more_files_than_may_stay_open_gets_a_warning() {
    const CHILD: &str = "CACHEPLAN_TEST_FEW_FILES";
    if std::env::var_os(CHILD).is_none() {
        let mut child = std::process::Command::new("sh");
        child.args(["-c", "ulimit -n 256 && exec \"$0\" a_rotation_among_more_files"]).env(CHILD, "1");
        let printed = String::from_utf8(child.arg(std::env::current_exe().unwrap()).output().unwrap().stdout).unwrap();
        return assert!(printed.contains("ok. 1 passed"), "{printed}");
    }
    let replace = |path: &std::path::Path| {
        std::fs::remove_file(path).and_then(|()| std::fs::write(path, lines(0..9))).unwrap();
    };
    assert!(is_lost(&read_while(200, replace).1));
}

#[test]
fn a_count_is_heeded_or_else_refused_aloud() {
    let found = read("time,url,size,op_count\n1,/a,5,600000\n2,/b,5,3\n3,/c,5,10000001\n4,/a,5,1\n");
    assert_eq!((found.requests.len(), found.summary.requests, found.summary.skipped), (600_004, 600_004, 1));
    assert!(found.requests[599_999].time == 1.0 && found.requests[600_000].time == 2.0);
    assert!(found.summary.warnings[0].contains("above the limit of 10 million"));
}
