//! Users' text stays text, and their files stay whole.

use std::process::{Command, Stdio};

use crate::support::{Scratch, cacheplan, json, refusal, repository, stdout};

const HOSTILE: &str = "[[site]]\nname = \"=1+1<script>\\\"'\\u001b[31m\\u202e\\n\"\nrate = \"10/s\"\n";
const QUEUE: &str = "fixtures/reference/queue-busy.toml";

fn names_in(scratch: &Scratch) -> Vec<String> {
    let mut names: Vec<_> = std::fs::read_dir(scratch.directory())
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_hostile_name_is_harmless_in_the_terminal_and_the_report() {
    let scratch = Scratch::new();
    let (scenario, report) = (scratch.write("s.toml", HOSTILE), scratch.path("r.html"));
    let runs: [&[&str]; 5] = [
        &["eval", &scenario, "--report", &report],
        &["plan", &scenario, "--report", &report, "--set", "goal.mean_latency=1us"],
        &["sweep", &scenario, "--report", &report, "--vary", "load=1,2"],
        &["simulate", &scenario, "--requests", "1000"],
        &["eval", &scenario, "--set", "site.*.nodes=[9]"],
    ];
    for arguments in runs {
        let output = cacheplan(arguments).output().unwrap();
        let page = std::fs::read_to_string(&report).unwrap();
        let all = String::from_utf8([output.stdout, output.stderr, page.clone().into_bytes()].concat()).unwrap();
        assert!(!all.contains(['\u{1b}', '\u{202e}']) && !page.contains("<script"), "{arguments:?}");
    }
    assert!(stdout(&["eval", &scenario]).contains("\\u{1b}[31m"));
    assert_eq!(json(&["eval", &scenario])["sites"][0]["name"], "=1+1<script>\"'\u{1b}[31m\u{202e}\n");
}

#[test]
fn colour_is_off_in_a_pipe_and_under_no_color() {
    let has_colour = |variables: &[(&str, &str)]| {
        cacheplan(&["eval", QUEUE])
            .env_remove("NO_COLOR")
            .envs(variables.iter().copied())
            .output()
            .unwrap()
            .stdout
            .contains(&0x1b)
    };
    assert!(has_colour(&[("CLICOLOR_FORCE", "1")]));
    assert!(!has_colour(&[]) && !has_colour(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let runs: [&[&str]; 4] = [
        &["eval", QUEUE],
        &["eval", QUEUE, "--json"],
        &["completions", "bash"],
        &["sweep", QUEUE, "--vary", "queue.servers=1..99", "--out", "-"],
    ];
    for arguments in runs {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = Command::new(env!("CARGO_BIN_EXE_cacheplan"));
        let output =
            command.current_dir(repository()).args(arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments:?}: {output:?}");
    }
}

#[test]
fn a_closed_pipe_changes_no_exit_status_and_loses_no_file() {
    let scratch = Scratch::new();
    let (scenario, page) = (scratch.write("s.toml", HOSTILE), scratch.path("r.html"));
    let (log, fitted) = (scratch.write("shop", "0 a 10\n1 a 10\n2 b 10\n"), scratch.path("fitted.toml"));
    stdout(&["fit", &log, "--out", &fitted]);
    let runs: [(&[&str], i32); 6] = [
        (&["check", &fitted, &log, "--mean", "1us"], 1),
        (&["check", &fitted, &log, "--mean", "1us", "--json"], 1),
        (&["plan", &scenario, "--mean", "1us", "--report", &page], 1),
        (&["plan", &scenario, "--mean", "1us", "--json"], 1),
        (&["plan", &scenario, "--out", "-", "--report", &page], 0),
        (&["sweep", QUEUE, "--vary", "queue.servers=1..99", "--out", "-", "--report", &page], 0),
    ];
    for (arguments, status) in runs {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = Command::new(env!("CARGO_BIN_EXE_cacheplan"));
        let output = command.current_dir(repository()).args(arguments).stdout(writer).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments:?}: {output:?}");
        assert_eq!(std::fs::remove_file(&page).is_ok(), arguments.contains(&"--report"), "{arguments:?}");
    }
}

#[test]
fn a_dash_is_standard_output_for_one_thing_alone() {
    let scratch = Scratch::new();
    let (scenario, log) = (scratch.write("s.toml", HOSTILE), scratch.write("shop", "0 a 10\n1 a 10\n2 b 10\n"));
    let runs: [&[&str]; 7] = [
        &["plan", &scenario, "--out"],
        &["plan", &scenario, "--report"],
        &["eval", &scenario, "--report"],
        &["curve", &log, "--report"],
        &["fit", &log, "--out"],
        &["sweep", &scenario, "--vary", "load=1,2", "--out"],
        &["sweep", &scenario, "--vary", "load=1,2", "--report"],
    ];
    for arguments in runs {
        stdout(&[arguments, &[&scratch.path("file")]].concat());
        let printed = cacheplan(&[arguments, &["-"]].concat()).current_dir(scratch.directory()).assert().success();
        assert!(printed.get_output().stdout == std::fs::read(scratch.path("file")).unwrap(), "{arguments:?}");
        assert!(refusal(&[arguments, &["-", "--json"]].concat()).contains("both want standard output"));
    }
    assert!(refusal(&["plan", &scenario, "--out", "-", "--report", "-"]).contains("both want standard output"));
    assert!(refusal(&["export", &scenario, "--to", "nginx", "--out", "-"]).contains("name a directory"));
    assert_eq!(names_in(&scratch), ["file", "s.toml", "shop"]);
}

#[cfg(unix)]
#[test]
fn two_outputs_are_refused_one_file_by_any_two_names() {
    use std::os::unix::fs::symlink;
    let scratch = Scratch::new();
    let scenario = scratch.write("s.toml", HOSTILE);
    std::fs::create_dir(scratch.path("sub")).unwrap();
    symlink(scratch.directory(), scratch.path("sub/up")).unwrap();
    symlink("../p", scratch.path("sub/dangling")).unwrap();
    std::fs::hard_link(scratch.write("old", "good"), scratch.path("sub/hard")).unwrap();
    for (out, report) in [("p", "sub/../p"), ("p", "sub/up/p"), ("p", "sub/dangling"), ("old", "sub/hard")] {
        let message = refusal(&["plan", &scenario, "--out", &scratch.path(out), "--report", &scratch.path(report)]);
        assert!(message.contains("twice"), "{message}");
    }
    assert!(refusal(&["plan", &scenario, "--out", &scratch.path("p/")]).contains("names a directory"));
    assert_eq!(names_in(&scratch), ["old", "s.toml", "sub"]);

    stdout(&["plan", &scenario, "--out", &scratch.path("sub/dangling"), "--report", "/dev/null"]);
    assert!(std::fs::read_to_string(scratch.path("p")).unwrap().contains("[[site]]"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_other_than_ctrl_c_saves_no_plan() {
    let cases = [
        ("--default-signal", &["TERM"][..], 143),
        ("--default-signal", &["HUP"], 129),
        ("--default-signal", &["QUIT"], 131),
        ("--ignore-signal=HUP", &["HUP", "TERM"], 143),
    ];
    for (inherited, signals, status) in cases {
        let scratch = Scratch::new();
        let plan = scratch.write("plan.toml", "good");
        let mut child = Command::new("env")
            .current_dir(repository())
            .args([inherited, env!("CARGO_BIN_EXE_cacheplan"), "plan", "fixtures/reference/plan/fleet-50.toml"])
            .args(["--effort", "1000", "--out", &plan])
            .spawn()
            .unwrap();
        while names_in(&scratch).len() < 2 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        for signal in signals {
            // The answer is the same at any moment; the pause lets the search begin.
            std::thread::sleep(std::time::Duration::from_millis(100));
            Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        }
        assert_eq!(child.wait().unwrap().code(), Some(status), "{signals:?}");
        assert_eq!(
            (std::fs::read_to_string(&plan).unwrap(), names_in(&scratch)),
            ("good".into(), vec!["plan.toml".into()])
        );
    }
}

#[test]
fn an_output_never_replaces_an_input_or_another_output() {
    let scratch = Scratch::new();
    let (scenario, link) = (scratch.write("s.toml", HOSTILE), scratch.path("link.html"));
    std::fs::hard_link(&scenario, &link).unwrap();
    assert!(refusal(&["plan", &scenario, "--out", &scenario]).contains("also an input"));
    assert!(refusal(&["eval", &scenario, "--report", &link]).contains("also an input"));
    assert!(
        refusal(&["plan", &scenario, "--out", &scratch.path("x"), "--report", &scratch.path("./x")]).contains("twice")
    );
    assert!(refusal(&["init", &scenario]).contains("exists already"));
    assert_eq!(std::fs::read_to_string(&scenario).unwrap(), HOSTILE);
    assert_eq!(names_in(&scratch), ["link.html", "s.toml"]);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_midway_leaves_the_old_file() {
    let scratch = Scratch::new();
    let report = scratch.write("r.html", "good");
    // A limit on file size fails a write as a full disk does.
    let script = "trap '' XFSZ; ulimit -f 2; exec \"$@\"";
    let arguments = ["-c", script, "sh", env!("CARGO_BIN_EXE_cacheplan"), "eval", QUEUE, "--report", &report];
    let output = Command::new("sh").current_dir(repository()).args(arguments).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot write"));
    assert_eq!((std::fs::read_to_string(&report).unwrap(), names_in(&scratch)), ("good".into(), vec!["r.html".into()]));
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_the_old_file_and_no_other() {
    let scratch = Scratch::new();
    let report = scratch.write("r.html", "good");
    // It opens its output, then waits for an input that never comes.
    let mut child = Command::new(env!("CARGO_BIN_EXE_cacheplan"))
        .args(["eval", "-", "--report", &report])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let _open_input = child.stdin.take();
    while names_in(&scratch).len() < 2 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!((std::fs::read_to_string(&report).unwrap(), names_in(&scratch)), ("good".into(), vec!["r.html".into()]));
}

#[test]
fn each_limit_is_refused_by_name() {
    let cluster = "fixtures/reference/cluster-lru-dynamic-hash.toml";
    let cases = [
        (cluster, "cluster.nodes=10001"),
        (cluster, "site.s0.objects=2e12"),
        (cluster, "origin.cores=1e10"),
        (cluster, "site.s0.rate=1e30/s"),
        (QUEUE, "queue.servers=1e8"),
        (QUEUE, "queue.slots=1e8"),
    ];
    for (scenario, assignment) in cases {
        let message = refusal(&["eval", scenario, "--set", assignment]);
        assert!(message.contains(assignment) && message.contains("above the limit of"), "{message}");
    }
}
