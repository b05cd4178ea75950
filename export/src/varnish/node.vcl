vcl 4.1;
# Node {{ number }}, written by cacheplan. It needs the storages and parameters of start.sh: check it with `start.sh -C`.
# The next export overwrites this file. Your own rules belong in local.vcl. Varnish's built-in rules run last.
import directors;
import std;

{% for origin in origins %}
backend {{ origin.name }} { .host = "{{ origin.host }}"; .port = "{{ origin.port }}";{{ connection_limit }} }
backend {{ origin.name }}_once { .host = "{{ origin.host }}"; .port = "{{ origin.port }}";{{ connection_limit }} .preamble = :UA==:; }
{% endfor %}
# Only its hash function is used, to give all the copies of a URL one number.
sub vcl_init { new pages = directors.shard(); }

{% include "query.vcl" %}
# The plan: each site's origin, store and lifetime.
sub vcl_recv {
    if (req.url == "{{ health_path }}") { return (synth(200)); }
    set req.http.X-Cacheplan-Site = {{ site_of("req") }};
    std.log("host:" + req.http.X-Cacheplan-Site);
    {% for site in sites if origins | length > 1 %}
    {{ branch("req", site.hosts, loop.first) }} { set req.backend_hint = {{ site.origin.name }}; }
    {% endfor %}
    unset req.http.X-Cacheplan-Site;
    unset req.http.X-Cacheplan-Fetch;
}

sub vcl_backend_response {
    set bereq.http.X-Cacheplan-Site = {{ site_of("bereq") }};
    {% if sites | selectattr("query") | list %}
    # A write kept its whole query, and bans the copies that have lost theirs.
    {% for site in sites %}
    {{ branch("bereq", site.hosts, loop.first) }} { {{ "set bereq.url = " ~ without("bereq.url", site.query.pattern) ~ "; " if site.query else "" }}}
    {% endfor %}
    {% endif %}
    set beresp.http.X-Cacheplan-Page = pages.key(bereq.http.X-Cacheplan-Site + bereq.url);
    # The method gets back the letter that vcl_backend_fetch, below, left to the preamble.
    if (("" + bereq.backend) ~ "^origin\d+_once$") { set bereq.method = "P" + bereq.method; }
    # A request that has changed a page drops its copies (RFC 9111, section 4.4).
    if (bereq.method !~ "^(GET|HEAD|OPTIONS|TRACE|PROPFIND|REPORT|QUERY)$" && beresp.status < 400 &&
            bereq.http.X-Cacheplan-Fetch != "no ban") {
        std.ban("obj.http.X-Cacheplan-Page == " + beresp.http.X-Cacheplan-Page);
    }
    set bereq.http.X-Cacheplan-Undated = ("" + beresp.status) ~ "^(200|206|{{ gone_statuses | join("|") }})$" &&
        !beresp.http.Expires && beresp.http.Cache-Control !~ "(?i)max-?age";
    {% for site in sites %}
    {{ branch("bereq", site.hosts, loop.first) }} {
        # {{ site.label }}
        {% if site.cache %}
        set beresp.storage = storage.{{ site.cache.store }};
        set bereq.http.X-Cacheplan-Limit = "{{ site.cache.limit }}";
        set beresp.do_stream = {{ is_streamed(site.cache.limit, site.cache.store_size) }};
        if (bereq.http.X-Cacheplan-Undated == "true") { set beresp.ttl = {{ site.cache.ttl | duration }}; }
        {% else %}
        set beresp.uncacheable = true;
        {% endif %}
    }
    {% endfor %}
    if (bereq.http.X-Cacheplan-Undated == "true" && beresp.status > 206 && beresp.ttl > {{ gone_ttl }}s) { set beresp.ttl = {{ gone_ttl }}s; }
    if (beresp.http.Cache-Control !~ "(?i)stale-while-revalidate|{{ never_stale }}") { set beresp.grace = {{ grace | duration }}; }
}

# What the client and log.sh are told. A response that was fit to share is a miss, even if there was no room for it.
sub vcl_deliver {
    if (obj.hits > 0) { set resp.http.X-Cache = "HIT"; }
    elsif (obj.uncacheable && !resp.http.X-Cacheplan-No-Room) { set resp.http.X-Cache = "PASS"; }
    else { set resp.http.X-Cache = "MISS"; }
    set resp.http.X-Cache-Node = "{{ number }}";
    std.log("cache:" + std.tolower(resp.http.X-Cache));
    unset resp.http.X-Cacheplan-No-Room;
    unset resp.http.X-Cacheplan-Page;
}
sub vcl_synth { std.log("cache:synth"); }

include "./local.vcl";
{% if has_several_origins %}

# Not every origin heeds `close`, and one that refused a WebSocket could then get other sites' requests through the pipe.
# So the handshake is first tried as a pass. A refusal is the answer; a 101 is an error to Varnish, and only then is there a pipe.
sub vcl_recv {
    if (req.http.Upgrade ~ "(?i)^websocket$" && req.restarts == 0) { set req.http.X-Cacheplan-Fetch = "handshake"; return (pass); }
}
sub vcl_backend_fetch {
    if (bereq.http.X-Cacheplan-Fetch == "handshake") { set bereq.http.Upgrade = "websocket"; set bereq.http.Connection = "upgrade, close"; }
}
sub vcl_backend_error { if (bereq.http.Upgrade) { set beresp.status = 1503; } }
sub vcl_deliver { if (resp.status == 1503) { return (restart); } }
{% endif %}

# What is shared. The built-in rules add a request with a Cookie or Authorization.
sub vcl_recv {
    if (req.http.Upgrade ~ "(?i)^websocket$") { return (pipe); }
    if (req.method !~ "^(GET|HEAD)$" || req.http.Transfer-Encoding || std.integer(req.http.Content-Length, 0) > 0 ||
            {{ headers(credential_headers, " || ") }} || (req.http.Range && req.http.Range !~ "(?i)^bytes=")) {
        return (pass);
    }
    {% if not merges_misses %}
    set req.hash_ignore_busy = true;
    {% endif %}
}

sub vcl_hash {
    {% for some in keyed_headers | batch(3) %}
    hash_data({{ headers(some, ' + "|" + ') }});
    {% endfor %}
}

# A purge drops one copy of a URL, and this ban the others.
sub vcl_purge { std.ban("obj.http.X-Cacheplan-Page == " + pages.key({{ site_of("req") }} + req.url)); }

sub vcl_pipe {
    std.log("cache:pipe");
    {% include "upgrade.vcl" %}
}

sub vcl_backend_fetch {
    # If a reused connection is dropped, Varnish sends a request with no body again. So a POST or PATCH takes a backend
    # whose connections are never reused. The preamble, which is its first letter P, keeps them apart from the others.
    if (bereq.method ~ "^P(OST|ATCH)$" && std.integer(bereq.http.Content-Length, 0) == 0) {
        {% for origin in origins %}
        if (bereq.backend == {{ origin.name }}) { set bereq.backend = {{ origin.name }}_once; }
        {% endfor %}
    }
    if (("" + bereq.backend) ~ "^origin\d+_once$") {
        set bereq.method = regsub(bereq.method, "^P", "");
        set bereq.http.Connection = "close";
    }
    # The built-in rule would drop the body of a GET.
    if (bereq.uncacheable) { return (fetch); }
}

sub vcl_backend_response {
    if (bereq.is_bgfetch && beresp.status >= 500) { return (abandon); }
    # Unfit to share. The default lifetime is not for a response that gives one only to CDNs, or that may be a stream.
    std.collect(beresp.http.CDN-Cache-Control);
    std.collect(beresp.http.Surrogate-Control);
    set bereq.http.X-Cacheplan-For-CDNs = beresp.http.CDN-Cache-Control + "," + beresp.http.Surrogate-Control;
    if (((beresp.uncacheable || beresp.ttl <= 0s) && !bereq.is_hitpass) || beresp.http.Set-Cookie ||
            beresp.http.Vary ~ "\*" || ("" + beresp.status) !~ "^({{ stored_statuses }}|206)$" ||
            (beresp.http.Cache-Control + bereq.http.X-Cacheplan-For-CDNs) ~ "(?i){{ never_stored }}" ||
            (!beresp.http.Cache-Control && beresp.http.Pragma ~ "(?i)no-cache") ||
            beresp.http.Content-Type ~ "(?i){{ endless_types }}" || bereq.http.X-Cacheplan-For-CDNs ~ "(?i)max-age=0\b" ||
            (bereq.http.X-Cacheplan-Undated == "true" && (bereq.http.X-Cacheplan-For-CDNs ~ "(?i)max-age" ||
                (!beresp.http.Content-Length && beresp.http.Content-Type !~ "(?i){{ page_types }}")))) {
        call keep_nothing;
    }
    # Varnish would store a response without its Content-Range.
    if (beresp.uncacheable || beresp.status == 206 || beresp.http.Content-Range || bereq.http.X-Cacheplan-Fetch == "failed" ||
            std.integer(beresp.http.Content-Length, 0) > std.integer(bereq.http.X-Cacheplan-Limit, 0)) {
        set beresp.http.X-Cacheplan-No-Room = "true";
        call keep_nothing;
    }
    set bereq.http.X-Cacheplan-Fetch = "storing";
}

# For two minutes, requests for this URL do not wait for each other. Those for a large one also take their Range along.
sub keep_nothing {
    set beresp.do_stream = true;
    set beresp.grace = 0s;
    if (bereq.http.X-Cacheplan-Fetch == "failed") { return (pass(10s)); }
    if (std.integer(beresp.http.Content-Length, 0) > {{ small }}) { return (pass(120s)); }
    call vcl_beresp_hitmiss;
}

# If a body broke off or did not fit in its store, none of it has been sent yet. It is fetched again, and not stored.
sub vcl_backend_error {
    if (bereq.http.X-Cacheplan-Fetch == "storing") { set bereq.http.X-Cacheplan-Fetch = "failed"; return (retry); }
}

# start.sh turns off Varnish's own handling of ranges, which can crash on a Content-Range. This serves a single range.
sub vcl_deliver {
    if (resp.status == 200 && !obj.uncacheable) { set resp.http.Accept-Ranges = "bytes"; }
    # A condition may yet turn the 200 into a 304.
    if (resp.status == 200 && req.http.Range ~ "^bytes=\d*-\d*$" && !resp.http.Content-Range &&
            !req.http.If-None-Match && !req.http.If-Modified-Since) { set resp.filters += " range"; }
}
