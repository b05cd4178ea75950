//! Inputs in pipes, and outputs that the shell has opened.

use std::process::{Command, Output};

use crate::support::{Scratch, stdout};

const SCENARIO: &str = "[[site]]\nname = 'shop'\nrate = '10/s'\n";

/// Runs `script` in `scratch`, with the binary as `cacheplan`.
fn bash(scratch: &Scratch, script: &str) -> Output {
    let script = format!("cacheplan() {{ \"$0\" \"$@\"; }}; {script}");
    let arguments = ["-c", &script, env!("CARGO_BIN_EXE_cacheplan")];
    Command::new("bash").current_dir(scratch.directory()).args(arguments).output().unwrap()
}

#[test]
fn a_scenario_or_a_log_in_a_pipe_is_read_as_its_file_is() {
    let scratch = Scratch::new();
    scratch.write("s", "# a comment\n".repeat(1000) + SCENARIO);
    // More than is looked at to tell it from a scenario.
    let rows = (0..9000).map(|time| format!("{time},a.example,/{},500\n", time * time % 97));
    scratch.write("log", "time,host,url,bytes\n".to_owned() + &rows.collect::<String>());
    let cases = [
        ("eval s", "cacheplan eval <(cat s)"),
        ("eval s", "cat s | cacheplan eval /dev/stdin"),
        ("eval s", "cat s | cacheplan eval -"),
        ("eval s log", "mkfifo a b; (cat s > a; cat log > b) & cacheplan eval a b"),
        ("eval log", "cacheplan eval <(gzip < log)"),
        ("eval log", "cat log | cacheplan eval -"),
        ("simulate log --hits-only", "cacheplan simulate <(cat log) --hits-only"),
    ];
    for (of_files, of_pipes) in cases {
        let [expected, piped] =
            [&format!("cacheplan {of_files}"), of_pipes].map(|script| bash(&scratch, &format!("{script} --json")));
        assert!(piped.status.success() && piped.stdout == expected.stdout, "{of_pipes}: {piped:?}");
    }
}

#[test]
fn a_file_that_the_shell_opened_keeps_what_it_holds() {
    let scratch = Scratch::new();
    let page = stdout(&["eval", &scratch.write("s.toml", SCENARIO), "--report", "-"]);
    let redirections =
        ["/dev/stdout >> f", "/dev/stderr 2>> f", "/dev/fd/7 7>> f", "/proc/self/fd/7 7>> f", "f >> f", "f 2>> f"];
    for redirection in redirections {
        let file = scratch.write("f", "before\n");
        assert!(bash(&scratch, &format!("cacheplan eval s.toml --report {redirection}")).status.success());
        assert!(std::fs::read_to_string(file).unwrap() == format!("before\n{page}"), "{redirection}");
    }
    for refused in [
        "eval s.toml --report /dev/stdin < f",
        "eval f --report /dev/stdout >> f",
        "plan s.toml --out f --json >> f",
        "plan s.toml --out f --report /dev/fd/7 7>> f",
    ] {
        let file = scratch.write("f", SCENARIO);
        assert_eq!(bash(&scratch, &format!("cacheplan {refused}")).status.code(), Some(2), "{refused}");
        assert_eq!(std::fs::read_to_string(file).unwrap(), SCENARIO);
    }
    assert!(bash(&scratch, "cacheplan plan s.toml --out f > f && cacheplan eval f").status.success());
}
