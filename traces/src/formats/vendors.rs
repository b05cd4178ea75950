//! The default formats of well-known servers and services, one row each.

use super::column::Field;

/// A format of text lines, as an nginx `log_format`. A variable that starts with `_` is not used,
/// and whatever follows the format is inferred from its values.
pub struct LineFormat {
    pub name: &'static str,
    pub format: &'static str,
}

pub const SQUID: &str = "Squid";

const fn line(name: &'static str, format: &'static str) -> LineFormat {
    LineFormat { name, format }
}

/// The first that fits is taken.
pub const LINE_FORMATS: &[LineFormat] = &[
    line(SQUID, "$timestamp $elapsed_ms $_client $cache_status/$status $bytes_sent $method $url $_user"),
    line(SQUID, "$time_local $elapsed_ms $_client $cache_status/$status $bytes_sent $method $url $_user"),
    line(
        "ingress-nginx",
        r#"$_client - $_user [$time_local] "$request" $status $body_bytes_sent "$_referer" "$_agent" $_request_length $request_time [$proxy_upstream_name] [$_alternative] $upstream_addr $_upstream_length $upstream_response_time $_upstream_status"#,
    ),
    line(
        "ingress-nginx",
        r#"$_client - [$_forwarded_for] - $_user [$time_local] "$request" $status $body_bytes_sent "$_referer" "$_agent" $_request_length $request_time [$proxy_upstream_name] "#,
    ),
    line(
        "HAProxy",
        "$_client [$time] $_frontend $backend_name/$upstream_addr $_receiving/$_queueing/$_connecting/$upstream_ms/$elapsed_ms $status $bytes_sent $_request_cookie $_response_cookie $_termination $_connections $_queues ",
    ),
    line(
        "Envoy",
        r#"[$start_time] "$request" $status $_flags $_bytes_received $bytes_sent $elapsed_ms $upstream_ms "$_forwarded_for" "$_agent" "$_request_id" "$authority" "$_upstream""#,
    ),
    line(
        "Istio",
        r#"[$start_time] "$request" $status $_flags $_details $_termination "$_failure" $_bytes_received $bytes_sent $elapsed_ms $upstream_ms "$_forwarded_for" "$_agent" "$_request_id" "$authority" "$_upstream""#,
    ),
    line(
        "Istio",
        r#"[$start_time] "$request" $status $_flags "$_policy" "$_failure" $_bytes_received $bytes_sent $elapsed_ms $upstream_ms "$_forwarded_for" "$_agent" "$_request_id" "$authority" "$_upstream""#,
    ),
    line(
        "Traefik",
        r#"$_client - $_user [$time_local] "$request" $status $body_bytes_sent "$_referer" "$_agent" $_count "$router_name" "$upstream_addr" ${elapsed_ms}ms"#,
    ),
    line(
        "AWS Application Load Balancer",
        r#"$_type $time $_balancer $_client $upstream_addr $_receiving $target_processing_time $_responding $status $_target_status $_bytes_received $bytes_sent "$request""#,
    ),
    line(
        "AWS Classic Load Balancer",
        r#"$time $_balancer $_client $upstream_addr $_receiving $target_processing_time $_responding $status $_target_status $_bytes_received $bytes_sent "$request""#,
    ),
    line(
        "Amazon S3",
        r#"$_owner $site [$time_local] $_client $_requester $_request_id $_operation $_key "$request" $status $_error $bytes_sent $object_size $origin_ms $_turnaround"#,
    ),
    line(
        "CloudFront real-time",
        "$timestamp\t$_client\t$time_to_first_byte\t$status\t$sc_bytes\t$method\t$_scheme\t$host\t$uri\t$_bytes_received\t$_edge\t$_request_id\t$_distribution\t$time_taken\t$_protocol\t$_ip_version\t$_agent\t$_referer\t$_cookie\t$query\t$cache_status\t$_forwarded_for\t$_tls\t$_cipher\t$_result\t$_encrypted\t$_encryption\t$content_type\t$sc_content_len\t$range_start\t$range_end",
    ),
    line(
        "Nginx Proxy Manager",
        r#"[$time_local] $upstream_cache_status $upstream_status $status - $method $_scheme $host "$request_uri" [Client $_client] [Length $body_bytes_sent]"#,
    ),
    line(
        "lancache",
        r#"[$_service] $_client / $_forwarded_for - $_user [$time_local] "$request" $status $body_bytes_sent "$_referer" "$_agent" "$upstream_cache_status" "$host" "$http_range""#,
    ),
    line("bunny.net", "$cache_status|$status|$timestamp|$bytes_sent|$_zone|$_client|$_referer|$url|$_edge|$_agent|"),
    line("Twitter cache trace", "$time,$key,$_key_size,$value_size,$_client,$operation,$ttl"),
];

/// A format whose values have names: JSON, W3C or CSV.
pub struct NamedFormat {
    pub name: &'static str,
    /// Names that it always has, and that no other has together.
    pub signature: &'static [&'static str],
    /// The names that hold a field here, though they do not elsewhere, or though a usual name would beat them.
    pub fields: &'static [(&'static str, Field)],
    /// The units, in seconds, of durations whose names do not tell.
    pub units: &'static [(&'static str, f64)],
    /// Whether a path starts with its host, as in `/www.example.com/logo.png`.
    pub has_host_in_path: bool,
    /// Whether a sampling rate in it is one of objects, each of which keeps all its requests.
    pub samples_objects: bool,
}

const fn named(name: &'static str, signature: &'static [&'static str]) -> NamedFormat {
    NamedFormat { name, signature, fields: &[], units: &[], has_host_in_path: false, samples_objects: false }
}

pub const NAMED_FORMATS: &[NamedFormat] = &[
    NamedFormat { units: &[("duration", 1e-3)], ..named("Envoy or Istio JSON", &["response_flags"]) },
    NamedFormat { units: &[("duration", 1e-3)], ..named("Envoy or Istio JSON", &["upstream_service_time"]) },
    NamedFormat { units: &[("Duration", 1e-9)], ..named("Traefik JSON", &["DownstreamStatus"]) },
    NamedFormat { units: &[("duration", 1.0)], ..named("Caddy", &["ts", "request.uri"]) },
    NamedFormat { has_host_in_path: true, ..named("Akamai Log Delivery", &["cs-ip", "cs-uri"]) },
    NamedFormat { units: &[("ttfb", 1e-3)], ..named("Adobe Experience Manager CDN", &["cli_ip", "rid"]) },
    NamedFormat {
        fields: &[("latencies.proxy", Field::Upstream), ("latencies.request", Field::Elapsed)],
        units: &[("latencies.proxy", 1e-3), ("latencies.request", 1e-3)],
        ..named("Kong", &["latencies.proxy", "latencies.request"])
    },
    // Its `host` is a deployment's, and its `path` a route's.
    NamedFormat {
        fields: &[
            ("proxy.host", Field::Host),
            ("proxy.path", Field::Url),
            ("proxy.statusCode", Field::Status),
            ("proxy.responseByteSize", Field::Size),
            ("proxy.vercelCache", Field::Cache),
        ],
        ..named("Vercel", &["proxy.host", "proxy.path"])
    },
    named("Akamai DataStream 2", &["reqTimeSec", "reqPath"]),
    named("Azure Front Door", &["properties.trackingReference"]),
    named("Cloudflare", &["EdgeStartTimestamp"]),
    named("CloudFront", &["x-edge-location"]),
    named("Fastly", &["response_state"]),
    named("Google Cloud CDN", &["httpRequest.requestUrl"]),
    NamedFormat { samples_objects: true, ..named("Meta CDN trace", &["cacheKey", "objectSize", "responseSize"]) },
    named("Meta key-value trace", &["key", "op", "op_count"]),
    named("Wikimedia trace", &["relative_unix"]),
];
