//! nginx's templates, and the values that they cannot spell by themselves.

use crate::template::Templates;

/// What a worker may hold open for one site among several: half of what it can serve at once.
const MOST_CONNECTIONS: usize = 2048;
/// A request that waits for another's fetch looks again after this many seconds.
const LOCK_POLL: f64 = 0.5;
/// The longest key that fits in a map under the default `map_hash_bucket_size`, which a fragment may not set.
const LONGEST_MAP_KEY: usize = 46;

pub fn templates() -> Templates {
    let mut templates = Templates::new(&[
        ("advice.conf", include_str!("advice.conf")),
        ("common.conf", include_str!("common.conf")),
        ("front.conf", include_str!("front.conf")),
        ("front-fragment.conf", include_str!("front-fragment.conf")),
        ("node.conf", include_str!("node.conf")),
        ("node-fragment.conf", include_str!("node-fragment.conf")),
        ("process.conf", include_str!("process.conf")),
        ("query.conf", include_str!("query.conf")),
        ("server-fragment.conf", include_str!("server-fragment.conf")),
        ("server.conf", include_str!("server.conf")),
        ("site-fragment.conf", include_str!("site-fragment.conf")),
        ("start.sh", include_str!("start.sh")),
        ("stores.conf", include_str!("stores.conf")),
    ]);
    let environment = &mut templates.environment;
    environment.add_filter("above", above);
    environment.add_filter("duration", duration);
    environment.add_filter("map_keys", map_keys);
    environment.add_filter("patience", patience);
    environment.add_filter("variable", variable);
    environment.add_function("connection_limit", connection_limit);
    templates
}

/// A regular expression for the whole numbers above `limit`, since nginx cannot compare numbers.
fn above(limit: u64) -> String {
    let digits = limit.to_string();
    let first_difference = digits.bytes().enumerate().filter(|(_, digit)| *digit < b'9').map(|(position, digit)| {
        format!("{}[{}-9][0-9]{{{}}}", &digits[..position], char::from(digit + 1), digits.len() - position - 1)
    });
    let longer = format!("[0-9]{{{},}}", digits.len() + 1);
    format!("^(?:{})$", [longer].into_iter().chain(first_difference).collect::<Vec<_>>().join("|"))
}

fn duration(seconds: f64) -> String {
    format!("{}s", seconds.ceil())
}

/// The keys of a map that match `hosts`. With no hosts, all others.
fn map_keys(hosts: Vec<String>) -> Vec<String> {
    let key = |host: String| {
        // A map's own words, such as `default` and `include`, have no dot.
        let is_plain = host.contains('.') && host.len() <= LONGEST_MAP_KEY;
        if is_plain { host } else { format!("~^{}$", host.replace('.', "[.]")) }
    };
    if hosts.is_empty() { vec!["default".into()] } else { hosts.into_iter().map(key).collect() }
}

/// A waiter gives up at its first look after three fetches' time, so that uncacheable requests form no line.
fn patience(origin_delay: f64) -> String {
    format!("{}ms", (3.0 * origin_delay / LOCK_POLL).ceil().clamp(1.0, 10.0) * LOCK_POLL * 1e3)
}

/// The variable that holds a header of the request.
fn variable(header: &str) -> String {
    format!("$http_{}", header.to_lowercase().replace('-', "_"))
}

/// The parameter for each of `servers` that keeps one origin which hangs from taking every connection.
fn connection_limit(has_several_origins: bool, servers: usize) -> String {
    if has_several_origins { format!(" max_conns={}", MOST_CONNECTIONS.div_ceil(servers)) } else { String::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_larger_if_it_is_longer_or_first_differs_upwards() {
        assert_eq!(above(2950), "^(?:[0-9]{5,}|[3-9][0-9]{3}|29[6-9][0-9]{1}|295[1-9][0-9]{0})$");
        assert_eq!(above(99), "^(?:[0-9]{3,})$");
    }
}
