//! Varnish's templates, and the phrases of VCL that they repeat.

use crate::template::Templates;

/// A streamed response is cut short if its store is full of objects in use. It takes this many of the largest.
pub const STREAMS_AT_ONCE: u64 = 32;
/// Nobody gains from having a body of up to this many bytes streamed.
const SMALL: u64 = 1 << 20;
/// What the front tier asks a node for, to see whether it is up.
const HEALTH_PATH: &str = "/.cacheplan-health";

pub fn templates() -> Templates {
    let mut templates = Templates::new(&[
        ("advice.vcl", include_str!("advice.vcl")),
        ("front.vcl", include_str!("front.vcl")),
        ("front-fragment.vcl", include_str!("front-fragment.vcl")),
        ("log.sh", include_str!("log.sh")),
        ("node.vcl", include_str!("node.vcl")),
        ("node-fragment.vcl", include_str!("node-fragment.vcl")),
        ("pools.vcl", include_str!("pools.vcl")),
        ("query.vcl", include_str!("query.vcl")),
        ("start.sh", include_str!("start.sh")),
        ("upgrade.vcl", include_str!("upgrade.vcl")),
        ("varnishd-options.txt", include_str!("varnishd-options.txt")),
    ]);
    let environment = &mut templates.environment;
    environment.add_global("health_path", HEALTH_PATH);
    environment.add_global("small", SMALL);
    environment.add_filter("duration", duration);
    environment.add_function("branch", branch);
    environment.add_function("headers", headers);
    environment.add_function("is_streamed", is_streamed);
    environment.add_function("site_of", site_of);
    environment.add_function("spellings", spellings);
    environment.add_function("unset", unset);
    environment.add_function("without", without);
    templates
}

/// VCL takes three decimals at most.
fn duration(seconds: f64) -> String {
    format!("{}s", (seconds * 1e3).round() / 1e3)
}

/// The host name that `message` asks for, with no port.
fn site_of(message: &str) -> String {
    format!(r#"std.tolower(regsub({message}.http.host, "\.?(:[0-9]+)?$", ""))"#)
}

/// `url` without the parameters of its query that match `pattern`, which starts with their `&`.
fn without(url: &str, pattern: &str) -> String {
    let query = format!(r#"regsub(regsub({url}, "^[^?]*", ""), "^\?", "&")"#);
    format!(r#"regsub({url}, "\?.*", "") + regsub(regsuball({query}, "{pattern}", ""), "^&", "?")"#)
}

/// The start of a site's branch in a chain of them. The last has no hosts, and takes all others.
fn branch(message: &str, hosts: Vec<String>, is_first: bool) -> String {
    let tests: Vec<_> = hosts.iter().map(|host| format!("{message}.http.X-Cacheplan-Site == \"{host}\"")).collect();
    match (is_first, tests.is_empty()) {
        (true, true) => "if (true)".into(),
        (true, false) => format!("if ({})", tests.join(" || ")),
        (false, false) => format!("elsif ({})", tests.join(" || ")),
        (false, true) => "else".into(),
    }
}

/// Whether to stream a response, where the store has `size` bytes and takes none above `limit`.
fn is_streamed(limit: u64, size: u64) -> String {
    if limit <= size / STREAMS_AT_ONCE {
        format!("beresp.uncacheable || std.integer(beresp.http.Content-Length, 0) > {SMALL}")
    } else {
        "beresp.uncacheable".into()
    }
}

fn headers(names: Vec<String>, separator: &str) -> String {
    names.iter().map(|name| format!("req.http.{name}")).collect::<Vec<_>>().join(separator)
}

fn unset(names: Vec<String>) -> String {
    names.iter().map(|name| format!("unset req.http.{name};")).collect::<Vec<_>>().join(" ")
}

/// `name`, and then every way of writing it with `_` for `-`. VCL cannot match a header's name against a pattern.
fn spellings(name: &str) -> Vec<String> {
    let Some((first, rest)) = name.split_once('-') else { return vec![name.into()] };
    spellings(rest).iter().flat_map(|rest| [format!("{first}-{rest}"), format!("{first}_{rest}")]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_spelt_in_every_way_and_its_own_comes_first() {
        assert_eq!(spellings("X-Url-Scheme"), ["X-Url-Scheme", "X_Url-Scheme", "X-Url_Scheme", "X_Url_Scheme"]);
        assert_eq!(spellings("Forwarded"), ["Forwarded"]);
    }
}
