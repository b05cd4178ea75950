//! Compression, directories, rotated sets and merging.

use std::io::Write;

use cacheplan_traces::{ReadOptions, Source, limits};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::formats::common;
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
    let xz = |text: &str| liblzma::encode_all(text.as_bytes(), 0).unwrap();
    assert!(read([xz(&first), xz(&second)].concat()).requests == plain);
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
fn a_long_line_at_the_start_does_not_hide_the_format() {
    let filler = "x".repeat(3 * limits::LINE_BYTES);
    let logs = [
        triples(0..50),
        common("GET /a HTTP/1.1", "200 12").repeat(50),
        "{\"time\":1773516600,\"url\":\"/a\",\"bytes\":5}\n".repeat(50),
        "time,url,bytes\n".to_owned() + &"1773516600,/a,5\n".repeat(50),
    ];
    for log in logs {
        let (expected, second_line) = (read(&log).requests, log.find('\n').unwrap() + 1);
        for long in [format!("{filler}\n"), common(&format!("GET /{filler} HTTP/1.1"), "200 12")] {
            for place in [0, second_line] {
                assert_eq!(read([&log[..place], &long, &log[place..]].concat()).requests, expected);
            }
        }
    }
}

#[test]
fn a_tar_header_above_the_limit_is_not_read_into_memory() {
    let archive = |kind: tar::EntryType, claimed: u64| {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_size(claimed);
        header.set_cksum();
        [&header.as_bytes()[..], &vec![b'a'; 2 << 20]].concat()
    };
    for kind in [tar::EntryType::GNULongName, tar::EntryType::GNULongLink, tar::EntryType::XHeader] {
        let message = refusal(archive(kind, 1 << 40));
        assert!(message.contains("name or header is above the limit of 1 MiB"), "{message}");
    }
    // A large member that is passed over is no header, and a long name is within the limit.
    let mut builder = tar::Builder::new(Vec::new());
    for (name, contents) in [(".hidden".to_owned(), "x".repeat(3 << 20)), ("long".repeat(100), triples(0..3))] {
        let mut header = tar::Header::new_gnu();
        header.set_size(contents.len() as u64);
        builder.append_data(&mut header, name, contents.as_bytes()).unwrap();
    }
    assert_eq!(read(builder.into_inner().unwrap()).requests.len(), 3);
}

#[test]
fn the_hole_that_truncation_leaves_is_passed() {
    assert_eq!(read("\0".repeat(3 << 20) + &triples(0..3)).requests.len(), 3);
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (path, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, path, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (path, bytes) in members {
        archive.start_file(path, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn an_archive_is_read_as_a_directory_is() {
    let (old, new, other) = (gzip(triples(0..20)), triples(40..60), triples(20..40));
    let inner = zip(&[("blog.log", other.as_bytes())]);
    let members = [
        ("logs/shop.log", new.as_bytes()),
        ("README", b"Logs."),
        ("logs/shop.log.1.gz", &old),
        ("logs/._shop.log", b"?"),
        ("more.zip", &inner),
    ];
    for archive in [gzip(tar(&members)), zip(&members)] {
        let found = read(archive);
        assert_eq!(found.times(), (0..60).map(f64::from).collect::<Vec<_>>());
        assert_eq!([&found.sites[0], &found.sites[20], &found.sites[40]], ["shop.log", "blog.log", "shop.log"]);
        assert!(matches!(&found.summary.warnings[..], [warning] if warning.contains("file:README")));
    }
    assert!(refusal(zip(&[("[Content_Types].xml", b"")])).contains("workbook"));
}

#[test]
fn archives_nest_only_so_deep() {
    let nested = |depth| (0..depth).fold(triples(0..3).into_bytes(), |inner, _| tar(&[("inner", &inner)]));
    assert_eq!(read(nested(limits::ARCHIVE_DEPTH)).requests.len(), 3);
    assert!(refusal(nested(limits::ARCHIVE_DEPTH + 1)).contains("limit of 3 archives"));
}

#[test]
fn logs_that_were_joined_or_reversed_are_put_in_order() {
    // Two requests share each second, so that their order shows.
    let lines: Vec<String> = (0..100_000).map(|index| format!("{} {} 5\n", index / 2, index % 977)).collect();
    let in_order = read(lines.concat());
    assert!(in_order.summary.notes.is_empty());
    let of_node = |node| lines.chunks(2).skip(node).step_by(2).map(<[String]>::concat).collect::<String>();
    let (joined, reversed) = (of_node(0) + &of_node(1), lines.iter().rev().cloned().collect::<String>());
    for file in [gzip(&joined), joined.into_bytes(), reversed.into_bytes()] {
        let found = read(file);
        assert!(found.requests == in_order.requests && found.summary.warnings.is_empty());
        assert!(found.summary.notes[0].contains("sorted by time"));
    }
    let slow = (0..5000).map(|second| if second % 50 == 49 { second - 40 } else { second });
    assert!(!read(triples(slow)).times().is_sorted());
}

#[test]
fn disorder_that_shows_late_gets_a_warning_and_is_sorted_on_disk() {
    let records = (0..2).flat_map(|node| {
        (0..700_000)
            .map(move |step| crate::formats::oracle_record(2 * step + node, u64::from(step % 977), 1 + step, -1))
    });
    let file = records.collect::<Vec<_>>().concat();
    let as_logged = read(&file);
    assert!(as_logged.summary.warnings[0].contains("option `sort`"));
    let sorted = crate::support::read_with(&file, |options| options.sort = true).unwrap();
    let mut right = as_logged.requests;
    right.sort_by(|a, b| a.time.total_cmp(&b.time));
    assert!(sorted.requests == right && sorted.summary.warnings.is_empty());
}

#[test]
fn json_need_not_have_one_request_a_line() {
    let (first, second) = (r#"{"ts":1,"url":"/a }{\"","size":1}"#, "{\n \"ts\": 2,\n \"url\": \"/b\", \"size\": 2\n}");
    let documents = [
        format!("[{first},\n{second}]"),
        format!("{{\"records\": [{first}, {second}]}}"),
        format!("{first}{first}").replacen('1', "0", 1),
        format!("{second}\n{first}"),
    ];
    for document in documents {
        let found = read(&document);
        assert_eq!((found.requests.len(), found.summary.skipped), (2, 0), "{document}");
    }
}

#[test]
fn a_format_that_gains_fields_gets_a_warning() {
    let line = |tail| crate::formats::common("GET /a HTTP/1.1", tail);
    let found = read(line("200 5").repeat(3000) + &line("200 5 HIT").repeat(3000));
    assert!(found.summary.warnings[0].contains("first lack (cache)"), "{:?}", found.summary.warnings);
}

#[test]
fn requests_logged_at_their_end_come_in_order_of_arrival() {
    // One comes every millisecond, with its number for a size, and each tenth takes half a second.
    let took = |index: u64| if index.is_multiple_of(10) { 500 } else { 0 };
    let mut ends: Vec<(u64, u64)> = (0..100_000).map(|index| (index + took(index), index)).collect();
    ends.sort_unstable();
    let line = |&(end, index): &(u64, u64)| {
        let tail = format!(
            "200 {index} msec={}.{:03} request_time=0.{:03}",
            1_773_516_600 + end / 1000,
            end % 1000,
            took(index)
        );
        crate::formats::common("GET /a HTTP/1.1", &tail)
    };
    assert!(read(ends.iter().map(line).collect::<String>()).requests.iter().map(|request| request.size).eq(0..100_000));
}
