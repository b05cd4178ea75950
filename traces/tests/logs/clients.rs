//! Crawlers and cookies.

use crate::support::{Read, VISITS, Visit, read, read_with, visits};

fn agent(visit: Visit) -> &'static str {
    ["Mozilla/5.0 (compatible; bingbot/2.0)", "Mozilla/5.0 (X11; Linux)", "curl/8.5.0"][visit.index % 3]
}

fn cookie(visit: Visit) -> &'static str {
    if visit.index.is_multiple_of(10) { "id=1; b=2" } else { "-" }
}

fn watched(log: &str, format: Option<&str>) -> Read {
    read_with(log, |options| (options.watches_clients, options.log_format) = (true, format.map(Into::into))).unwrap()
}

/// The crawlers' requests, and those with cookies.
fn marked(found: &Read) -> [usize; 2] {
    let requests = || found.requests.iter();
    [requests().filter(|own| own.is_from_crawler()).count(), requests().filter(|own| own.has_cookie()).count()]
}

#[test]
fn agents_are_found_wherever_they_are_logged_and_only_when_asked() {
    let combined = |own: Visit| format!(r#"{} "https://robots.example/" "{}""#, own.common("::1", ""), agent(own));
    let logs = [
        visits(combined),
        visits(|own| format!("{} {}", combined(own), own.cache())),
        visits(|own| format!(r#"[steam] {} "-" "{}" "HIT" "a.example" "-""#, own.common("::1 / -", ""), agent(own))),
        visits(|own| own.json(&format!(r#""ClientRequestUserAgent":"{}""#, agent(own)))),
        visits(|own| own.json(&format!(r#""agent":{{"name":"bot"}},"user_agent":{{"original":"{}"}}"#, agent(own)))),
        "#Fields: time cs-uri-stem sc-bytes cs(User-Agent)\n".to_owned()
            + &visits(|own| format!("{} /{} {} {}", own.time, own.object, own.size, agent(own).replace(' ', "+"))),
    ];
    for log in &logs {
        let (found, plain) = (watched(log, None), read(log));
        assert_eq!((marked(&found), found.summary.has_agents()), ([VISITS / 3, 0], true), "{}", &log[..200]);
        assert_eq!((marked(&plain), plain.summary.has_agents(), found.summary.has_cookies()), ([0, 0], false, false));
        assert_eq!((found.objects(), found.summary.found), (plain.objects(), plain.summary.found));
    }
    assert_eq!(marked(&watched(&logs[0], Some("combined"))), [VISITS / 3, 0]);
    assert!(!watched(&visits(|own| own.common("::1", "")), None).summary.has_agents());
}

#[test]
fn a_cookie_counts_unless_the_request_is_authorized() {
    for name in ["http_cookie", "sent_http_set_cookie", "cookie_session"] {
        let authorization = |own: Visit| if own.index.is_multiple_of(20) { "Bearer x" } else { "" };
        let log = visits(|own| {
            own.json(&format!(r#""{name}":"{}","http_authorization":"{}""#, cookie(own), authorization(own)))
        });
        let found = watched(&log, None);
        assert_eq!((marked(&found), found.summary.has_cookies()), ([0, VISITS / 20], true), "{name}");
    }
}

#[test]
fn their_columns_may_be_given() {
    let log = visits(|own| format!(r#"{} "{}" "{}""#, own.common("::1", ""), agent(own), cookie(own)));
    let given = |is_watched| {
        let columns = vec![("agent".into(), "8".into()), ("cookie".into(), "9".into())];
        read_with(&log, |options| (options.columns, options.watches_clients) = (columns, is_watched)).unwrap()
    };
    assert_eq!(marked(&given(true)), [VISITS / 3, VISITS / 10]);
    given(false).assert_warns("option `column` agent has no effect");
}
