{% macro of_host(message) %}{{ message ~ '.http.host ~ "(?i)^' ~ host | replace(".", "[.]") ~ '(:[0-9]+)?$" && ' if host else "" }}{% endmacro %}
{% set has_lifetime = "beresp.ttl + beresp.age > " ~ (lifetime - 1) ~ "s && beresp.ttl + beresp.age < " ~ (lifetime + 1) ~ "s" if lifetime is defined else "" %}
{% if kind == "query" %}
{% if sorts %}
import std;
{% endif %}
# Before your own vcl_hash. It runs after vcl_recv, which still sees the whole URL.
sub vcl_hash {
    if ({{ of_host("req") }}req.method ~ "^(GET|HEAD|PURGE)$") {
        {% if query %}
        set req.url = {{ without("req.url", query.pattern) }};
        {% endif %}
        {% if sorts %}
        set req.url = std.querysort(req.url);
        {% endif %}
    }
}
{% elif kind in ["ttl", "grace"] %}
# After your own lifetimes are set, and before any `return`. The mark keeps one such rule from feeding the next.
sub vcl_backend_response {
    if ({{ of_host("bereq") }}{{ 'bereq.url ~ "' ~ paths ~ '" && ' if paths else "" }}beresp.status == 200 &&
            !bereq.http.X-Cacheplan-Longer && {{ has_lifetime }}) {
        set beresp.{{ kind }} = {{ seconds }}s{{ " - beresp.age" if kind == "ttl" else "" }};
        set bereq.http.X-Cacheplan-Longer = "yes";
    }
}
{% elif kind == "cookies" %}
# Before your own vcl_recv. Add the paths that depend on no cookie to the condition.
sub vcl_recv {
    if ({{ of_host("req") }}req.method ~ "^(GET|HEAD)$") { unset req.http.Cookie; }
}
{% elif kind == "crawlers" %}
sub vcl_miss {
    if (req.http.User-Agent ~ "(?i){{ agents }}") { return (pass); }
}
{% elif kind == "size" %}
# On each node's command line, double the size of each storage{{ ":\n#   -s malloc," ~ bytes if bytes else "." }}
{% else %}
# Varnish has no such setting: it stores an object on its first request.
{% endif %}
