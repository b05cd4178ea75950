//! Each file of `examples/papers`, run by the command in its header, against its paper.

use std::collections::HashMap;

use crate::support::{repository, stdout};

type Row = HashMap<String, f64>;

/// The rows of the `index`th command in the header of `name`. An unbounded figure is infinite.
fn rows(name: &str, index: usize) -> Vec<Row> {
    let text = std::fs::read_to_string(repository().join("examples/papers").join(name)).unwrap();
    let command = text.lines().filter_map(|line| line.strip_prefix("#   cacheplan ")).nth(index).unwrap();
    table(&Vec::from_iter(command.split(' ').map(|word| word.trim_matches('\''))))
}

fn table(arguments: &[&str]) -> Vec<Row> {
    let csv = stdout(&[arguments, &["--out", "-"]].concat());
    let mut lines = csv.lines().map(|line| line.split(','));
    let header: Vec<String> = lines.next().unwrap().map(str::to_owned).collect();
    lines
        .map(|cells| header.iter().cloned().zip(cells.map(|cell| cell.parse().unwrap_or(f64::INFINITY))).collect())
        .collect()
}

/// Update rate, hit ratio and response time, from Nikolov's Table 1. Rows 34 to 39 are illegible in our copy.
const NIKOLOV: [(usize, f64, f64); 35] = [
    (0, 0.487804878, 0.0386632888),
    (1, 0.483094667, 0.0389738290),
    (2, 0.478474492, 0.0392791148),
    (3, 0.473941798, 0.0395792853),
    (4, 0.469494124, 0.0398744748),
    (5, 0.465129103, 0.0401648128),
    (6, 0.460844454, 0.0404504240),
    (7, 0.456637977, 0.0407314291),
    (8, 0.452507554, 0.0410079443),
    (9, 0.448451143, 0.0412800819),
    (10, 0.444466773, 0.0415479503),
    (11, 0.440552542, 0.0418116544),
    (12, 0.436706615, 0.0420712955),
    (13, 0.432927222, 0.0423269715),
    (14, 0.429212651, 0.0425787771),
    (15, 0.425561250, 0.0428268040),
    (16, 0.421971422, 0.0430711407),
    (17, 0.418441622, 0.0433118733),
    (18, 0.414970359, 0.0435490847),
    (19, 0.411556189, 0.0437828555),
    (20, 0.408197716, 0.0440132636),
    (21, 0.404893589, 0.0442403847),
    (22, 0.401642499, 0.0444642919),
    (23, 0.398443180, 0.0446850563),
    (24, 0.395294406, 0.0449027469),
    (25, 0.392194989, 0.0451174303),
    (26, 0.389143778, 0.0453291716),
    (27, 0.386139657, 0.0455380335),
    (28, 0.383181546, 0.0457440772),
    (29, 0.380268395, 0.0459473620),
    (30, 0.377399188, 0.0461479456),
    (31, 0.374572939, 0.0463458839),
    (32, 0.371788689, 0.0465412314),
    (33, 0.369045510, 0.0467340408),
    (40, 0.350920686, 0.0480167871),
];

#[test]
fn nikolovs_table_1() {
    let rows = rows("nikolov.toml", 0);
    for (update_rate, hit_ratio, latency) in NIKOLOV {
        let row = &rows[update_rate];
        assert!(
            (row["hit_ratio"] / hit_ratio - 1.0).abs() < 1e-6 && (row["mean_latency"] / latency - 1.0).abs() < 1e-6,
            "{row:?}"
        );
    }
}

#[test]
fn lam_and_truongs_table_1() {
    let table = [
        ["7.09", "9.18", "11.26", "13.35", "15.44", "17.53", "19.62", "21.70", "23.79"],
        ["11.89", "13.18", "14.46", "15.75", "17.04", "18.33", "19.62", "20.90", "22.19"],
        ["16.09", "16.68", "17.26", "17.85", "18.44", "19.03", "19.62", "20.20", "20.79"],
    ];
    let rows = rows("lam-truong.toml", 0);
    for (level, column) in table.iter().enumerate() {
        for (step, printed) in column.iter().enumerate() {
            let mut steps = [6; 3];
            steps[level] = step;
            assert_eq!(format!("{:.2}", 1e3 * rows[81 * steps[0] + 9 * steps[1] + steps[2]]["mean_latency"]), *printed);
        }
    }
}

#[test]
fn takahashi_and_takenakas_three_curves_follow_their_eq_21() {
    let harmonic = |count: f64| (1..=count as u32).map(|rank| 1.0 / f64::from(rank)).sum::<f64>();
    let rows = rows("takahashi-takenaka.toml", 0);
    assert_eq!(rows.len(), 3 * 101);
    for row in rows {
        let (rate, miss) = (row["link.rate"], 1.0 - harmonic(row["link.cached_objects"]) / harmonic(1e4));
        let expected = rate * miss * miss * 6.0 / (2.0 * (1.0 - rate * miss * 2.0)) + miss * 2.0;
        assert!((row["mean_latency"] - expected).abs() <= 1e-4 * expected + 1e-6, "{row:?}");
    }
}

#[test]
fn cicianis_first_configuration_saturates_first_and_all_are_quick_before() {
    let configurations = [1, 2, 3].map(|number| rows(&format!("ciciani-{number}.toml"), 0));
    let last_load = |rows: &Vec<Row>, zipf: f64| {
        let steady = rows.iter().filter(|row| row["site.*.zipf"] == zipf && row["max_utilization"] < 1.0);
        steady.map(|row| row["load"]).fold(0.0, f64::max)
    };
    assert_eq!(configurations.each_ref().map(|rows| last_load(rows, 1.4)), [2.0, 2.75, 2.75]);
    for row in configurations.iter().flatten().filter(|row| row["max_utilization"] < 0.8 && row["load"] >= 1.0) {
        assert!(row["cacheable_latency"] < 0.010, "{row:?}");
    }
}

#[test]
fn with_less_ram_cicianis_bottleneck_moves_from_cpu_to_disk() {
    let rows = rows("ciciani-2.toml", 1);
    let bottleneck = |row: &Row| {
        let ram = format!("cluster.ram={}B", row["cluster.ram"]);
        crate::support::json(&["eval", "examples/papers/ciciani-2.toml", "--set", &ram])["bottleneck"]["resource"]
            .clone()
    };
    // While the CPU is the bottleneck, more RAM hardly lowers the highest utilisation.
    let floor = rows[rows.len() - 1]["max_utilization"];
    let first_flat = rows.iter().position(|row| row["max_utilization"] < 1.03 * floor).unwrap();
    assert_eq!([bottleneck(&rows[first_flat - 1]), bottleneck(&rows[first_flat])], ["node_disk", "node_cpu"]);
}

/// The busier node's disk at a Zipf exponent of 0.6, by a direct sum of the paper's eq. 1 to 3, 11, 12 and 14.
fn cicianis_disk(configuration: usize, load: f64) -> f64 {
    let weights: Vec<f64> = (1..=15_000).map(|rank| f64::from(rank).powf(-0.6)).collect();
    let total: f64 = weights.iter().sum();
    let classes = [(150, 900.0), (450, 1800.0), (1500, 3600.0), (3000, 43_200.0), (7500, 86_400.0)];
    let update_rate = |rank| classes.iter().find(|(end, _)| rank < *end).map_or(0.0, |(_, every)| 1.0 / every);
    let (sites, nodes) = if configuration == 2 { (9, 1.0) } else { (10, 2.0) };
    let of_site = |share: &f64| {
        let rate = 0.8 * load * 10_000.0 * share / 24.0 / 10.0 / nodes;
        let chances = || weights.iter().map(|weight| weight / total).enumerate();
        let misses: f64 = chances().map(|(rank, p)| p * update_rate(rank) / (rate * p + update_rate(rank))).sum();
        let in_ram: f64 = chances().map(|(rank, p)| p * (125_000.0 / sites as f64 - rank as f64).clamp(0.0, 1.0)).sum();
        rate * (1.0 - (1.0 - misses) * in_ram) * 0.010
    };
    [1.0, 1.0, 1.0, 2.0, 2.0, 1.0, 1.0, 1.0, 2.0, 12.0][..sites].iter().map(of_site).sum()
}

#[test]
fn cicianis_equations_load_the_third_disk_more_and_the_text_needs_other_assumptions() {
    let disks = |options: &[&str]| {
        [2, 3].map(|number| {
            let file = format!("examples/papers/ciciani-{number}.toml");
            let arguments = ["sweep", &file, "--set", "site.*.zipf=0.6", "--vary", "load=1", "--per-node"];
            table(&[&arguments[..], options].concat())[0]["nodes.0.disk_utilization"]
        })
    };
    let [second, third] = disks(&[]);
    assert!((second / cicianis_disk(2, 1.0) - 1.0).abs() < 1e-4 && (third / cicianis_disk(3, 1.0) - 1.0).abs() < 1e-4);
    assert!(third > 1.9 * second);

    let [second, third] = disks(&["--set", "cluster.balancing=hash"]);
    assert!(third < 0.2 * second);
    let updates = "site.*.updates=[{share=1,every='15 min'}]";
    let [second, third] = disks(&["--set", "cluster.partitioning=dynamic", "--set", updates]);
    assert!(third < 1.0 && second > 1.0);
}

#[test]
fn cicianis_warm_up_curves_follow_their_eq_19() {
    for row in rows("ciciani-warmup.toml", 0).iter().step_by(4) {
        let weights: Vec<f64> = (1..=15_000).map(|rank| f64::from(rank).powf(-row["warmup.zipf"])).collect();
        let total: f64 = weights.iter().sum();
        let miss: f64 = weights
            .iter()
            .map(|weight| weight / total * (1.0 - weight / total).powf(500.0 * row["warmup.elapsed"]))
            .sum();
        assert!((row["origin_rate"] / (500.0 * miss) - 1.0).abs() < 1e-4, "{row:?}");
    }
}
