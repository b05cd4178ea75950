//! What may be shared between users, and for how long. Both servers' settings are written from these.

/// Like `Cookie` and `Authorization`, one of these may get a request an answer that is meant for one user alone.
pub const CREDENTIAL_HEADERS: [&str; 2] = ["X-Api-Key", "X-Auth-Token"];

/// Web frameworks build links, routes and CORS headers from these, and may not name them in `Vary`. A proxy or a client
/// has good cause to send them, so they are part of the cache key: one client's value cannot shape the page that others get.
pub const KEYED_HEADERS: [&str; 14] = [
    "Origin",
    "X-Forwarded-Proto",
    "X-Forwarded-Host",
    "X-Forwarded-Port",
    "X-Forwarded-Prefix",
    "X-Forwarded-Scheme",
    "X-Forwarded-Ssl",
    "CloudFront-Forwarded-Proto",
    "CF-Visitor",
    "X-Original-URL",
    "X-Rewrite-URL",
    "X-HTTP-Method-Override",
    "X-HTTP-Method",
    "X-Method-Override",
];

/// Other ways to claim a host, a scheme, a path or a proxy. The front tier drops them. `Forwarded` could not be in a key,
/// since it also has the client's address.
pub const DROPPED_HEADERS: [&str; 23] = [
    "Forwarded",
    "X-Forwarded",
    "X-Host",
    "X-Forwarded-Server",
    "X-Original-Host",
    "X-Real-Host",
    "X-HTTP-Host-Override",
    "X-Forwarded-Protocol",
    "X-Forwarded-Https",
    "X-Original-Proto",
    "X-Scheme",
    "X-Url-Scheme",
    "Front-End-Https",
    "Fastly-SSL",
    "X-ARR-SSL",
    "X-Forwarded-Path",
    "X-Forwarded-Uri",
    "X-Forwarded-Context",
    "X-Forwarded-Method",
    "X-Original-URI",
    "X-Script-Name",
    "Script-Name",
    "Proxy",
];

/// What `Vary` most often names, beside `Accept-Encoding` and the headers above.
pub const VARIED_HEADERS: [&str; 3] = ["Accept", "Accept-Language", "User-Agent"];

/// The statuses that say something of the URL, and not of one request. No other is stored.
pub const STORED_STATUSES: &str = "200|203|204|300|301|302|307|308|404|410";

/// "Moved" and "gone" are kept for that many seconds if they state no lifetime. Storing one replaces an expired copy.
pub const GONE_STATUSES: [u16; 4] = [301, 308, 404, 410];
pub const GONE_TTL: u64 = 10;

/// Directives that forbid storing a response, or using it without asking the origin.
pub const NEVER_STORED: &str = "private|no-store|no-cache";

/// Directives that forbid serving a stale copy (RFC 9111, section 4.2.4).
pub const NEVER_STALE: &str = "must-revalidate|proxy-revalidate|s-maxage";

/// Content types that never end.
pub const ENDLESS_TYPES: &str = "event-stream|ndjson|mixed-replace";

/// Content types that origins compress or build as they send, and that are seldom large. A response of
/// any other type that states neither a length nor a lifetime is taken for a download or a stream.
pub const PAGE_TYPES: &str = "html|css|script|json|xml|text/plain|image/|font/";
