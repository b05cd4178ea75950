//! `--report`.

use std::process::Command;

use crate::support::{Scratch, cacheplan};

const FLEET: &str = "fixtures/reference/plan/fleet-50.toml";
const LOG: &str = "fixtures/half-minute.log.gz";

const PRICED: &str = "examples/plan-cost.toml";
const MACHINES: &str = "--vary=cluster.machine=small,memory,flash";
const NODES: &str = "--vary=cluster.nodes=1..20";

/// Runs, each with the number of its SVG charts and something that its page must say.
const RUNS: [(&[&str], usize, &str); 13] = [
    (&["plan", LOG, "--set", "goal.minimize=ram", "--set", "goal.mean_latency=30ms"], 10, "goal: 30 ms"),
    (&["plan", FLEET, "--effort", "0.01"], 52, "The plan against the alternatives"),
    (&["eval", "fixtures/reference/cluster-ciciani-1-saturated.toml"], 12, "Saturated"),
    (&["eval", "examples/edge-and-shield.toml"], 2, "hierarchy.rate"),
    (&["eval", "fixtures/reference/ctmc-stiff.toml"], 0, "likeliest states"),
    (&["curve", LOG], 5, "extrapolated beyond"),
    (&["curve", LOG, "--policy=lru,sieve"], 6, "upper bound"),
    (
        &[
            "sweep",
            "fixtures/reference/link-constant.toml",
            "--vary",
            "link.rate=0.1/s..2/s:500",
            "--where",
            "mean_latency<2s",
        ],
        4,
        "class=\"meets\"",
    ),
    (&["sweep", LOG, "--vary", "cluster.policy=lru,lfu,fifo", "--set", "cluster.ram=200MB"], 6, ">fifo<"),
    (
        &[
            "sweep",
            LOG,
            "--vary",
            "cluster.ram=50MB..4GB:12:log",
            "--vary",
            "load=1..60:9",
            "--set",
            "goal.mean_latency=30ms",
        ],
        6,
        "class=\"border\"",
    ),
    (&["sweep", PRICED, MACHINES, NODES, "--pareto=cost,mean_latency"], 7, "Knee: cost = 520, mean_latency = 3.03 ms"),
    (
        &["sweep", PRICED, MACHINES, NODES, "--vary=load=0.5..4:8", "--per=load", "--sensitivity=cost"],
        10,
        "What moves cost",
    ),
    (
        &[
            "sweep",
            PRICED,
            MACHINES,
            NODES,
            "--vary=load=1..3",
            "--random=999",
            "--pareto=cost,slack,max:load",
            "--let=slack=9ms-mean_latency",
        ],
        7,
        "held at small, as in the best row",
    ),
];

/// Measures what the browser drew, and leaves its verdict in the title.
const PROBE: &str = "<script>
const faults = [];
const area = element => { const box = element.getBoundingClientRect(); return box.width * Math.max(box.height, 1); };
for (const chart of document.querySelectorAll('svg')) {
  const marks = [...chart.querySelectorAll('.series, rect, circle')];
  if (area(chart) < 20000 || !marks.some(mark => area(mark) > 30)) faults.push('empty: ' + chart.ariaLabel);
  const labels = [...chart.querySelectorAll('text:not(.label)')].map(text => text.getBoundingClientRect());
  const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  if (labels.length < 4 || labels.some(a => labels.some(b => overlap(a, b)))) faults.push('axes: ' + chart.ariaLabel);
}
for (const bars of document.querySelectorAll('.bars')) {
  if (![...bars.querySelectorAll('.bar span')].some(bar => area(bar) > 0)) faults.push('empty bars');
}
if (document.documentElement.scrollWidth > innerWidth) faults.push('too wide');
document.title = `${document.querySelectorAll('svg').length} charts, faults: [${faults}]`;
</script>";

fn page(arguments: &[&str], scratch: &Scratch) -> String {
    let path = scratch.path("report.html");
    cacheplan(arguments).args(["--report", &path]).assert().success();
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn every_page_is_self_contained_and_has_its_charts() {
    for (arguments, charts, phrase) in RUNS {
        let page = page(arguments, &Scratch::new());
        assert!(page.contains(phrase), "{arguments:?}");
        assert_eq!(page.matches("<svg").count(), charts, "{arguments:?}");
        for unwanted in ["NaN", "inf\"", "<script", "src=", "href=", "url(", "http:", "https:"] {
            assert!(!page.contains(unwanted), "{arguments:?} has {unwanted}");
        }
    }
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_draws_every_chart() {
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n");
    let quiet = [
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ];
    for (arguments, charts, _) in RUNS {
        let scratch = Scratch::new();
        // The page's own policy forbids scripts, the probe included.
        let probed = page(arguments, &scratch)
            .replace("default-src 'none'", "script-src 'unsafe-inline'")
            .replace("</body>", PROBE);
        let output = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()))
            .args([
                "--headless",
                "--dump-dom",
                "--window-size=1200,900",
                &format!("--user-data-dir={}", scratch.path("profile")),
            ])
            .args(quiet)
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("file://{}", scratch.write("probed.html", probed)))
            .output()
            .expect("this test needs `chromium` on the path, or its command in CHROMIUM");
        let dom = String::from_utf8(output.stdout).unwrap();
        let verdict = dom.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>")).map(|title| title.0);
        assert_eq!(verdict, Some(format!("{charts} charts, faults: []").as_str()), "{arguments:?}");
    }
}
