//! Numbers in the units that people think in.

/// Three significant digits, or all the whole ones, without trailing zeros.
pub fn number(value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return if value == 0.0 { "0".into() } else { "unbounded".into() };
    }
    let magnitude = value.abs().log10().floor() as i32;
    if !(-4..15).contains(&magnitude) {
        return format!("{value:.2e}");
    }
    if magnitude >= 3 {
        return format!("{}{}", if value < 0.0 { "-" } else { "" }, count(value.abs().round() as u64));
    }
    let text = format!("{value:.*}", (2 - magnitude) as usize);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// `1,234,567`.
pub fn count(value: u64) -> String {
    let digits = value.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `1 node`, `3 nodes`.
pub fn counted(value: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(value as u64), if value == 1 { "" } else { "s" })
}

/// `a, b and c`; `None` of no parts.
pub fn listed(parts: impl IntoIterator<Item = String>) -> Option<String> {
    let mut parts = Vec::from_iter(parts);
    let last = parts.pop()?;
    Some(if parts.is_empty() { last } else { format!("{} and {last}", parts.join(", ")) })
}

/// In the largest of `units`, which rise, that the rounded value reaches.
fn scaled(value: f64, units: &[(f64, &str)]) -> String {
    if !value.is_finite() {
        return number(value);
    }
    let (size, name) = units.iter().rev().find(|unit| value.abs() >= unit.0 * 0.9995).unwrap_or(&units[0]);
    format!("{} {name}", number(value / size))
}

/// `12.3 ms`, from seconds.
pub fn time(seconds: f64) -> String {
    if seconds == 0.0 {
        return "0 ms".into();
    }
    scaled(seconds, &[(1e-6, "us"), (1e-3, "ms"), (1.0, "s"), (60.0, "min"), (3600.0, "h"), (86_400.0, "d")])
}

/// A [`time`], or `saturated` where it is unbounded.
pub fn latency(seconds: Option<f64>) -> String {
    seconds.map_or_else(|| "saturated".into(), time)
}

/// `1.5 GB` in decimal units, or `4 GiB` if that is what it is exactly.
pub fn size(bytes: f64) -> String {
    let binary = [(40, "TiB"), (30, "GiB"), (20, "MiB")].map(|(power, name)| (bytes / (1u64 << power) as f64, name));
    match binary.iter().find(|(amount, _)| (1.0..1024.0).contains(amount) && amount.fract() == 0.0) {
        Some((amount, name)) => format!("{amount} {name}"),
        None => scaled(bytes, &[(1.0, "B"), (1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB"), (1e15, "PB")]),
    }
}

/// `1.25 Gbit/s`, from bytes per second.
pub fn bandwidth(bytes_per_second: f64) -> String {
    scaled(
        8.0 * bytes_per_second,
        &[(1.0, "bit/s"), (1e3, "kbit/s"), (1e6, "Mbit/s"), (1e9, "Gbit/s"), (1e12, "Tbit/s")],
    )
}

/// `1,250/s`, from events per second.
pub fn rate(per_second: f64) -> String {
    format!("{}/s", number(per_second))
}

/// `97.3%`, with more digits where one would round a share to none or all.
pub fn percent(share: f64) -> String {
    let percent = 100.0 * share;
    match percent {
        1e-7..0.05 => format!("{percent:.*}%", -percent.log10().floor() as usize),
        99.95..99.9995 => format!("{percent:.3}%"),
        _ => format!("{percent:.1}%"),
    }
}

/// `0-3, 7`, from node numbers.
pub fn node_list(nodes: &[usize]) -> String {
    let mut sorted = nodes.to_vec();
    sorted.sort_unstable();
    let runs = sorted.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, _, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
    });
    runs.collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_into_the_next_unit() {
        assert_eq!(time(0.99999), "1 s");
        assert_eq!(time(0.01234), "12.3 ms");
        assert_eq!(size(999_999.0), "1 MB");
        assert_eq!(size(4_294_967_296.0), "4 GiB");
        assert_eq!(rate(12_345.6), "12,346/s");
        assert_eq!(bandwidth(1.25e9), "10 Gbit/s");
        assert_eq!(percent(0.99991), "99.991%");
        assert_eq!(percent(0.00002), "0.002%");
        assert_eq!(node_list(&[7, 0, 1, 2, 3, 8]), "0-3, 7, 8");
    }
}
