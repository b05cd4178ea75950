//! What is advised, and what never is.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use super::traffic::LOG;
use super::{dropped, fixes};
use crate::support::{Scratch, json, refusal, stdout};

/// What `why` says of a site whose every request `line` makes, of an object's number, its size and a random token.
fn why_of(line: impl Fn(u64, u64, u64) -> (String, u64, &'static str)) -> Value {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let lines = (0..6000).map(|second| {
        let object = 2000_f64.powf(random.random()) as u64;
        let (target, size, control) =
            line(object, 2000 + object * 7919 % 16_000, random.random_range(1 << 24..1 << 30));
        format!("{},shop.example,{target},200,{size},{control}\n", 1_800_000_000 + second)
    });
    let scratch = Scratch::new();
    let log =
        scratch.write("shop.csv", "time,host,url,status,size,cache_control\n".to_owned() + &lines.collect::<String>());
    json(&["why", &log, "--ram", "2MB"])
}

const LONG: &str = "max-age=864000";

/// The same, where half the requests have the `query` of their token, and then the `size` for that.
fn why_with(query: impl Fn(u64) -> String, size: impl Fn(u64, u64, u64) -> u64) -> Value {
    why_of(|object, own, token| match token % 2 {
        0 => (format!("/{object}"), own, LONG),
        _ => (format!("/{object}?{}", query(token / 2)), size(object, own, token / 2), LONG),
    })
}

#[test]
fn a_parameter_that_may_change_the_response_is_never_dropped() {
    let same = |_, size, _| size;
    for name in ["w", "page", "v", "V", "app_version", "lang", "download"] {
        assert_eq!(dropped(&why_with(|token| format!("{name}={token}"), same)), [""; 0], "{name}");
    }
    for name in ["zz", "utm_content", "Signature"] {
        let query = |token| format!("{name}={token}");
        assert_eq!(dropped(&why_with(query, same)), [name]);
        assert_eq!(dropped(&why_with(query, |_, size, token| size / (2 + token % 3))), [""; 0], "{name}");
        // On a few of the site's paths only.
        assert_eq!(
            dropped(&why_with(query, |object, size, _| if object % 50 == 7 { size / 2 } else { size })),
            [""; 0],
            "{name}"
        );
    }
    // One size for everything, parts of one size, and a parameter that never varies beside one that does.
    assert_eq!(dropped(&why_of(|object, _, token| (format!("/{object}?zz={token}"), 43, LONG))), [""; 0]);
    assert_eq!(dropped(&why_of(|object, size, token| (format!("/{object}?zz={}", token % 40), size, LONG))), [""; 0]);
    assert_eq!(dropped(&why_of(|object, size, token| (format!("/{object}?yy=webp&zz={token}"), size, LONG))), ["zz"]);
    assert_eq!(dropped(&why_of(|object, size, token| (format!("/?yy={object}&zz={token}"), size, LONG))), ["zz"]);
    let resets = why_of(|object, size, token| match token % 100 {
        0 => (format!("/reset?token={token}"), 900, "no-store"),
        _ => (format!("/{object}?token={token}"), size, LONG),
    });
    assert!(dropped(&resets).is_empty() && resets["notes"].to_string().contains("token stays"), "{resets}");
}

#[test]
fn one_path_or_one_private_page_keeps_a_parameter() {
    // Each value has its own size on one path, give or take a byte, of a site whose sizes often vary.
    let chooses = why_of(|object, size, token| match token % 4 {
        0 => (format!("/tree?zz=branch-{}", token / 4 % 3), 9000 * (1 + token / 4 % 3) + token / 16 % 2, LONG),
        1 => (format!("/{object}?zz={token}"), size, LONG),
        _ => (format!("/{object}"), size + u64::from(object % 9 == 0) * (token / 4 % 2), LONG),
    });
    assert_eq!(dropped(&chooses), [""; 0]);
    assert_eq!(
        dropped(&why_of(|object, size, token| (
            format!("/{object}?policy={}", ["hd", "sd"][token as usize % 2]),
            size,
            LONG
        ))),
        [""; 0]
    );

    let scratch = Scratch::new();
    for (line, is_kept) in [
        ("/login?clk=1,302,9,MISS", true),
        ("/account?clk=1,200,9,BYPASS", true),
        ("/static/1?clk=1,200,9,BYPASS", false),
    ] {
        let log: String = LOG.lines().take(9000).map(|line| format!("{line}\n")).collect();
        let log = log + &format!("1728095400,www.example,{line},-,Mozilla/5.0,-\n").repeat(3);
        assert_eq!(
            dropped(&json(&["why", &scratch.write("day.csv", log), "--ram", "5MB"])).contains(&"clk"),
            !is_kept,
            "{line}"
        );
    }
}

#[test]
fn a_few_odd_sizes_do_not_keep_a_known_name() {
    let odd = |size: u64, token: u64| if token.is_multiple_of(50) { size / 2 } else { size };
    let signed =
        why_of(|object, size, token| (format!("/{object}?Expires=9&Signature={token}"), odd(size, token), LONG));
    assert_eq!(dropped(&signed), ["Expires", "Signature"]);
    assert_eq!(dropped(&why_with(|token| format!("fbclid={token}"), |_, size, token| odd(size, token))), ["fbclid"]);
}

#[test]
fn the_lines_fit_the_fleet_and_join_a_sites_parameters() {
    let why = |more: &[&str]| json(&[&["why", "examples/shop.log.gz", "--ram", "20MB"], more].concat());
    let (plain, on_disk) = (why(&[]), why(&["--set", "cluster.disk=30MB"]));
    assert!(fixes(&plain, "more_ram")[0]["varnish"].to_string().contains("-s malloc,40000000"));
    assert!(!fixes(&on_disk, "more_ram")[0]["varnish"].to_string().contains("malloc"));
    let together = plain["together"]["nginx"].as_str().unwrap();
    assert!(together.contains("lose fbclid, utm_campaign, utm_source") && together.matches("set $args").count() == 1);
    assert!(!together.lines().any(|line| line.starts_with("location")), "{together}");
}

#[test]
fn a_signature_goes_only_with_the_condition_that_the_edge_checks_it() {
    for query in ["Expires=1800000000&Signature", "zz"] {
        let answer = why_with(|token| format!("{query}={token}"), |_, size, _| size);
        let [fix] = fixes(&answer, "ignore_query")[..] else { panic!("{answer}") };
        assert!(fix["risk"].as_str().unwrap().contains("only if the edge checks it"), "{fix}");
    }
}

#[test]
fn parameters_are_sorted_unless_they_are_a_list() {
    let sorts = |[one, other]: [&str; 2]| {
        let answer =
            why_of(|object, size, token| (format!("/{object}?{}", [one, other][token as usize % 2]), size, LONG));
        fixes(&answer, "ignore_query")
            .iter()
            .any(|fix| fix["sorts"] == true && fix["varnish"].to_string().contains("querysort"))
    };
    assert!(sorts(["w=1&h=2", "h=2&w=1"]) && !sorts(["id=1&id=2", "id=2&id=1"]));
}

#[test]
fn a_log_with_nothing_to_fix_gets_no_advice_beyond_ram() {
    let answer = why_with(|token| format!("w={}", token % 3), |_, size, token| size / (2 + token % 3));
    assert_eq!((answer["fixes"].as_array().unwrap().len(), fixes(&answer, "more_ram").len()), (1, 1), "{answer}");
    assert!(answer["together"].is_null());
}

#[test]
fn a_logs_text_reaches_neither_the_lines_nor_the_page_as_it_is() {
    let answer = why_of(|object, size, token| {
        (format!("/a;}}<b>/{object}?utm_<b>;={}", token % 3), size, ["max-age=9", LONG][object as usize % 2])
    });
    assert!(!fixes(&answer, "longer_ttl").is_empty() && !answer["fixes"].to_string().contains("<b>"), "{answer}");

    let scratch = Scratch::new();
    let log = scratch.write("day.csv", LOG.replace("www.example", "<b>.example"));
    let text = stdout(&["why", &log, "--ram", "60MB", "--server", "nginx", "--report", &scratch.path("why.html")]);
    let page = std::fs::read_to_string(scratch.path("why.html")).unwrap();
    assert!(page.contains("&lt;b&gt;.example") && !page.contains("<b>.example") && page.contains("--ignore-query"));
    assert!(text.contains("For nginx:") && !text.contains("For Varnish:"), "{text}");
}

#[test]
fn it_needs_a_log() {
    assert!(refusal(&["why", "examples/hosting.toml"]).contains("needs a log"));
}
