# What the plan decides for node {{ number }}, written by cacheplan. The next export overwrites this file.
# Give varnishd the options in varnishd-options.txt. Then, in your VCL, after its backends and before its subroutines:
#   include "./cacheplan.vcl";
{% for site in sites if site.cache and site.cache.planned_ttl is not none %}
# The plan assumes that the copies of {{ site.label }} live for {{ site.cache.planned_ttl | duration }}.
{% endfor %}
{% if grace %}
# The plan assumes a grace of {{ grace | duration }}.
{% endif %}
import std;

{% include "query.vcl" %}
# Each site's store, and the largest response that it takes.
sub vcl_backend_response {
    set bereq.http.X-Cacheplan-Site = {{ site_of("bereq") }};
    {% for site in sites %}
    {{ branch("bereq", site.hosts, loop.first) }} {
        # {{ site.label }}
        {% if site.cache %}
        set beresp.storage = storage.{{ site.cache.store }};
        if (std.integer(beresp.http.Content-Length, 0) > {{ site.cache.limit }}) { set beresp.uncacheable = true; }
        {% else %}
        set beresp.uncacheable = true;
        {% endif %}
    }
    {% endfor %}
    unset bereq.http.X-Cacheplan-Site;
}

# After your rules. Without this, each range of a large file that is not stored would fetch the whole file.
sub vcl_builtin_backend_response {
    if (beresp.uncacheable && !bereq.uncacheable && std.integer(beresp.http.Content-Length, 0) > {{ small }}) { return (pass(120s)); }
}
