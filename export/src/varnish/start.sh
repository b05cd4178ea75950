#!/bin/sh
# Starts {{ what }}. Arguments go to varnishd: -C only checks the settings, and -F stays in the foreground.
here=$(CDPATH= cd -- "$(dirname -- "$0")" && pwd -P) || exit
# Started as root, varnishd reads its settings as another user. Where that user may not, it is given a copy.
settings=$here
is_closed() { [ -n "$(find "$1" -prune ! -perm -001)" ] || { [ "$1" != / ] && is_closed "$(dirname -- "$1")"; }; }
if [ "$(id -u)" = 0 ] && is_closed "$here"; then
    settings=$(mktemp -d) && cp -- "$here"/*.vcl "$settings" && chmod -R a+rX "$settings" || exit
fi
# A newer Varnish can hold the origin back for a slow client, and not keep the whole response in memory.
if varnishd -x parameter | grep -qx transit_buffer; then set -- -p transit_buffer=2m "$@"; fi
exec varnishd \
    -a '{{ address }}' \
    -f "$settings/default.vcl" \
    {% for storage in storages %}
    {{ storage }} \
    {% endfor %}
    {% for parameter in parameters %}
    -p {{ parameter }} \
    {% endfor %}
    "$@"
