//! `--plot` and `--at`. `reports.rs` has a browser draw the pages.

use super::{LRU, number, sweep, warnings};
use crate::support::{Scratch, json, refusal, stdout};

const AXES: [&str; 3] = ["cluster.ram=100MB..900MB:5", "cluster.pops=4..7", "load=0.2,0.4"];

fn plot(options: &[&str]) -> String {
    stdout(&[&sweep(LRU, &AXES, &["--plot", "-"])[..], options].concat())
}

#[test]
fn a_heat_map_is_at_the_scenarios_own_value_unless_told_otherwise() {
    for (options, load) in [(&[][..], "1"), (&["--load", "0.3"], "0.3"), (&["--at", "load=0.7"], "0.7")] {
        let exact = json(&["eval", LRU, "--ram", "300MB", "--set", "cluster.pops=6", "--load", load]);
        let cell = format!("300 MB, 6: {}", cacheplan_scenario::human::time(number(&exact, "mean_latency")));
        let picture = plot(options);
        assert!(picture.contains(&cell) && picture.contains(&format!("With load = {load}<")), "{cell}");
    }
    assert!(plot(&["--at", "cluster.pops=5"]).contains("300 MB, 0.4: "));
    assert!(refusal(&sweep(LRU, &AXES, &["--at", "cluster.pops=0", "--plot", "-"])).contains("--at cluster.pops=0"));
    assert!(refusal(&sweep(LRU, &["load=1,2"], &["--at", "load=1"])).contains("leaves no axis to draw"));
    assert!(!plot(&[]).contains("meets the goals") && plot(&["--mean", "1s"]).contains("meets the goals"));
    assert!(warnings(&sweep(LRU, &AXES, &["--at", "load=1"])).contains("--at has no effect"));
}

#[test]
fn the_plot_is_that_of_the_question() {
    let cases: [(&[&str], &str); 5] = [
        (&["--pareto", "cluster.ram,mean_latency", "--sensitivity", "hit_ratio"], "Mean latency against cluster.ram"),
        (&["--sensitivity", "hit_ratio", "--per", "load"], "What moves hit_ratio"),
        (&["--per", "load"], "Mean latency of the best design"),
        (&["--best", "origin_rate"], "Origin rate"),
        (&["--pareto", "cluster.ram,mean_latency", "--where", "hit_ratio>2"], "Mean latency"),
    ];
    for (options, title) in cases {
        let picture = plot(options);
        assert!(
            picture.starts_with("<svg xmlns=") && picture.contains(&format!("<title>{title}</title>\n")),
            "{title}"
        );
        assert!(
            ["NaN", "inf\"", "var(", "<div", "<script"].iter().all(|unwanted| !picture.contains(unwanted)),
            "{title}"
        );
    }
    assert!(refusal(&sweep(LRU, &AXES, &["--plot", &Scratch::new().path("slide.png")])).contains(".svg"));
}
