//! Work that does not fit in memory is refused before it starts.

use std::process::{Command, Output};

use crate::support::{Scratch, repository};

/// A run with so many `megabytes` of address space.
fn capped(megabytes: u32, arguments: &[&str]) -> Output {
    let script = format!("ulimit -v {megabytes}000; exec \"$@\"");
    let mut command = Command::new("sh");
    // Each thread takes address space, whatever the work.
    command.current_dir(repository()).env("RAYON_NUM_THREADS", "1").env("MALLOC_ARENA_MAX", "1");
    command.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_cacheplan")]).args(arguments).output().unwrap()
}

#[test]
fn what_cannot_fit_is_refused_by_the_key_to_change() {
    let scratch = Scratch::new();
    let site = scratch.write("s.toml", "[[site]]\nname = 'a'\nrate = '10/s'\nobjects = 10");
    let log = scratch.write("log", "time,url,size,op_count\n".to_owned() + &"1,/a,5,9000000\n".repeat(4));
    let tokens = scratch.write("tokens.toml", format!("a = [{}]", "1,".repeat(3_000_000)));
    let (levels, proxies) = ("examples/edge-and-shield.toml", "examples/consistency.toml");
    let cases: [(&[&str], &str); 7] = [
        (&["simulate", &site, "--set", "site.a.objects=190e6"], "`site.a.objects`"),
        (&["simulate", &site, "--set", "cluster.pops=1e6", "--set", "cluster.policy=w-tinylfu"], "`cluster.pops`"),
        (
            &[
                "simulate",
                levels,
                "--set",
                "level.0.caches=1e6",
                "--set",
                "level.0.ram=2MB",
                "--set",
                "hierarchy.objects=150",
            ],
            "`level.edge.ram`",
        ),
        (
            &["simulate", proxies, "--set", "consistency.objects=1e8", "--set", "consistency.proxies=2"],
            "`consistency.objects`",
        ),
        (
            &["simulate", proxies, "--set", "consistency.objects=1e8", "--set", "consistency.proxies=2", "--compare"],
            "`consistency.objects`",
        ),
        (&["fit", &log, "--keep", "all"], "--keep"),
        (&["eval", &tokens], "tokens.toml: opening it"),
    ];
    for (arguments, cause) in cases {
        let output = capped(1000, arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && message.contains(cause) && message.contains("GB of memory"),
            "{message}"
        );
    }
}

#[test]
fn a_step_in_a_long_queue_takes_a_hundred_bytes_a_state() {
    let keys = ["queue.servers=1e6", "queue.slots=1e6", "queue.step_rate=9000/s", "queue.elapsed=0.1ms"];
    let arguments: Vec<&str> = keys.into_iter().flat_map(|key| ["--set", key]).collect();
    let output = capped(400, &[&["eval", "fixtures/reference/queue-busy.toml"], &arguments[..]].concat());
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn memory_that_runs_out_unforeseen_is_an_error_and_leaves_no_file() {
    let scratch = Scratch::new();
    let (queue, report) = ("fixtures/reference/queue-busy.toml", scratch.path("r.html"));
    let output =
        capped(300, &["eval", queue, "--set", "queue.servers=1e7", "--set", "queue.slots=1e7", "--report", &report]);
    assert!(output.status.code() == Some(2) && output.stderr.starts_with(b"error: out of memory"), "{output:?}");
    assert_eq!(std::fs::read_dir(scratch.directory()).unwrap().count(), 0);
}
