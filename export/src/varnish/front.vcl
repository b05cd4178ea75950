vcl 4.1;
# The front tier, written by cacheplan. It caches nothing, and sends each request to a node of its site.
# It needs the parameters of start.sh. The next export overwrites this file. Your own rules belong in local.vcl.
import directors;
import std;

probe health { .url = "{{ health_path }}"; .interval = 1s; .window = 3; .threshold = 2; .initial = 3; }
{% for node in nodes %}
backend {{ node.name }} { .host = "{{ node.host }}"; .port = "{{ node.port }}"; .probe = health; }
{% endfor %}

{% include "pools.vcl" %}

# The plan. A second try takes the site's next node.
sub choose_node {
    set bereq.http.X-Cacheplan-Site = {{ site_of("bereq") }};
    {% for site in sites %}
    {{ branch("bereq", site.hosts, loop.first) }} {
        # {{ site.label }}
        {% if is_hashed %}
        set bereq.backend = {{ site.pool.name }}.backend(by = KEY, alt = std.integer(bereq.http.X-Cacheplan-Try, 0),
            key = {{ site.pool.name }}.key(bereq.http.X-Cacheplan-Site + {{ without("bereq.url", site.query.pattern) if site.query else "bereq.url" }}));
        {% else %}
        set bereq.backend = {{ site.pool.name }}.backend();
        {% endif %}
    }
    {% endfor %}
    unset bereq.http.X-Cacheplan-Site;
    unset bereq.http.X-Cacheplan-Try;
}

# One client's headers must not shape the page that others get. Many origins read `_` in a name as `-`.
sub vcl_recv {
    # A node's key has the first line of each of these, and cannot tell an empty one from none.
    {% for name in keyed_headers %}
    std.collect(req.http.{{ name }}); if (req.http.{{ name }} == "") { unset req.http.{{ name }}; }
    {% endfor %}
    {% for name in varied_headers %}
    std.collect(req.http.{{ name }});
    {% endfor %}
    # These are in no key.
    {% for name in dropped_headers %}
    {{ unset(spellings(name)) }}
    {% endfor %}
    {% for name in keyed_headers + credential_headers if "-" in name %}
    {{ unset(spellings(name)[1:]) }}
    {% endfor %}
}

include "./local.vcl";

sub vcl_recv {
    call vcl_req_host;
    if (req.method == "PRI") { return (synth(405)); }
    if (!req.http.host) { set req.http.host = "{{ listen }}"; }
    if (!req.http.X-Forwarded-Proto) { set req.http.X-Forwarded-Proto = "http"; }
    if (req.method == "GET" && req.http.Upgrade ~ "(?i)^websocket$") { return (pipe); }
    {% if sites | selectattr("ignores_cookies") | list %}
    # Cookies are ignored by removing them, so that the origin cannot build a shared page from them.
    if (req.method ~ "^(GET|HEAD)$") {
        set req.http.X-Cacheplan-Site = {{ site_of("req") }};
        {% for site in sites %}
        {{ branch("req", site.hosts, loop.first) }} { {{ "unset req.http.Cookie; " if site.ignores_cookies else "" }}}
        {% endfor %}
        unset req.http.X-Cacheplan-Site;
    }
    {% endif %}
    return (pass);
}

sub vcl_pipe {
    call choose_node;
    {% include "upgrade.vcl" %}
}

sub vcl_backend_fetch {
    set bereq.http.X-Cacheplan-Try = bereq.retries;
    call choose_node;
    # The built-in rule would drop the body of a GET.
    return (fetch);
}

sub vcl_backend_response {
    # A small response is sent on only when whole, so that it can be asked for again if its node dies.
    set beresp.do_stream = !beresp.http.Content-Length || std.integer(beresp.http.Content-Length, 0) > {{ small }};
    # A newer Varnish's built-in rule would drop the Content-Range of a 200.
    return (deliver);
}

# Only a node that gives no answer comes here: an origin's error is a response. There is one more try, in case it was the
# request that killed the node. Varnish itself refuses to retry once any of a request's body has been sent.
sub vcl_backend_error {
    if (bereq.retries == 0 && (bereq.method ~ "^(GET|HEAD|OPTIONS|PUT|DELETE)$" || std.integer(bereq.http.Content-Length, 0) > 0)) {
        return (retry);
    }
}
