# Which site is on which nodes, written by cacheplan. The next export overwrites this file.
# In the VCL of the tier in front of the nodes, after its backends and before its subroutines:
#   include "./cacheplan.vcl";
# The plan assumes that this tier caches nothing: end your vcl_recv with `return (pass);`.
# Define `probe default`, so that a dead node is left out.
import directors;
import std;

{% for node in nodes %}
backend {{ prefix }}{{ node.name }} { .host = "{{ node.host }}"; .port = "{{ node.port }}"; }
{% endfor %}

{% include "pools.vcl" %}

sub vcl_recv {
    set req.http.X-Cacheplan-Site = {{ site_of("req") }};
    {% for site in sites %}
    {% set pool = prefix ~ site.pool.name %}
    {{ branch("req", site.hosts, loop.first) }} {
        # {{ site.label }}
        {% if is_hashed %}
        set req.backend_hint = {{ pool }}.backend(by = KEY, key = {{ pool }}.key(req.http.X-Cacheplan-Site + {{ without("req.url", site.query.pattern) if site.query else "req.url" }}));
        {% else %}
        set req.backend_hint = {{ pool }}.backend();
        {% endif %}
    }
    {% endfor %}
    unset req.http.X-Cacheplan-Site;
}
