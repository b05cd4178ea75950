#!/bin/sh
# Starts {{ what }}. Arguments go to nginx: -t only checks the settings, -s reload reloads them, and -s quit stops it.
# Started as root, nginx works as another user. Relative paths let it, even below a directory that is closed to it.
CDPATH= cd -- "$(dirname -- "$0")" || exit
[ "$(id -u)" != 0 ] || chmod a+x .
{% if cache_prefix is defined %}
# nginx neither counts nor removes the files of a store that its settings no longer name.
for store in {{ cache_prefix }}shared {{ cache_prefix }}s[0-9]*; do
    [ ! -d "$store" ] || grep -qF "proxy_cache_path $store " nginx.conf ||
        echo "$store is left from other settings, and takes room: delete it once nginx runs with these" >&2
done
{% endif %}
exec nginx -p ./ -c nginx.conf "$@"
