//! `check` as a monitor: errors, silent nodes, the last hour alone, and metrics.

mod errors;
#[cfg(unix)]
mod metrics;
mod nodes;
mod since;

use std::ops::Range;

use serde_json::Value;

use crate::support::{Scratch, cacheplan, refusal};

/// The first second of every log.
const START: u64 = 1_800_000_000;
const HOUR: u64 = 3600;
const HEADER: &str = "time,host,url,status,size,cache_status\n";

/// A number that looks random, and is the same in every run.
fn draw(seed: u64) -> u64 {
    let mixed = (seed + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32
}

/// The seconds from [`START`] at which a node has a request, one in so many on average.
fn seconds(node: u64, during: Range<u64>, one_in: u64) -> impl Iterator<Item = u64> {
    during.filter(move |second| draw(node << 32 | second).is_multiple_of(one_in))
}

fn row(second: u64, site: &str, object: u64, status: u16, cache: &str) -> String {
    format!("{},{site}.example,/{object},{status},1000,{cache}\n", START + second)
}

/// A log of the site `shop` with nothing wrong in it.
fn healthy(node: u64, during: Range<u64>, one_in: u64) -> String {
    let rows = seconds(node, during, one_in).map(|second| row(second, "shop", draw(second + node) % 50, 200, "HIT"));
    HEADER.to_owned() + &rows.collect::<String>()
}

/// A scenario with these `sites`, each ten times as busy as the next, and no goal but the usual ones.
fn scenario(scratch: &Scratch, sites: &[&str]) -> String {
    let site = |(rank, name): (i32, &&str)| {
        format!("[[site]]\nname = '{name}.example'\nrate = '{}/s'\nobjects = 50\n", 0.1_f64.powi(rank))
    };
    scratch.write("fleet.toml", (0..).zip(sites).map(site).collect::<String>())
}

/// The JSON of a check, whose exit status must agree with it.
fn check(arguments: &[&str]) -> Value {
    let output = cacheplan(&[&["check", "--json"], arguments].concat()).output().unwrap();
    let found: Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    assert_eq!(output.status.code(), Some(i32::from(found["meets_goals"] != true)), "{found}");
    found
}

fn warns_that(found: &Value, words: &str) -> bool {
    found["warnings"].to_string().contains(words)
}

#[test]
fn a_file_in_place_of_a_command_gets_the_commands_to_try() {
    let message = refusal(&["examples/access.log.gz", "--ram", "1 GB"]);
    assert!(message.contains("`cacheplan plan examples/access.log.gz --ram '1 GB'`"), "{message}");
    assert!(message.contains("`cacheplan curve examples/access.log.gz`"), "{message}");
    assert!(refusal(&["examples"]).contains("`cacheplan eval examples`"));
    assert!(refusal(&["examples/plan-cost.toml"]).contains("`cacheplan check examples/plan-cost.toml LOG`"));
    assert!(refusal(&["plna"]).contains("'plan'"));
}
