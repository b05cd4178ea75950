{% if sites | selectattr("query") | list %}
# The query parameters that are in no key. The request loses them, so that the origin cannot build a shared page from
# them. This runs after every vcl_recv, which still sees the whole URL.
sub vcl_hash {
    if (req.method ~ "^(GET|HEAD|PURGE)$") {
        set req.http.X-Cacheplan-Site = {{ site_of("req") }};
        {% for site in sites %}
        {{ branch("req", site.hosts, loop.first) }} { {{ "set req.url = " ~ without("req.url", site.query.pattern) ~ "; " if site.query else "" }}}
        {% endfor %}
        unset req.http.X-Cacheplan-Site;
    }
}

{% endif %}
