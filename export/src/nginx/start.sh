#!/bin/sh
# Starts {{ what }}. Arguments go to nginx: -t only checks the settings, -s reload reloads them, and -s quit stops it.
# Started as root, nginx works as another user. Relative paths let it, even below a directory that is closed to it.
CDPATH= cd -- "$(dirname -- "$0")" || exit
[ "$(id -u)" != 0 ] || chmod a+x .
exec nginx -p ./ -c nginx.conf "$@"
