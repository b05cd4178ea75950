#!/bin/sh
# Appends this node's requests to access.log, in a form that `cacheplan fit` reads. Run it beside varnishd.
# Arguments go to varnishncsa: give it the same -n as start.sh, and -D to run in the background.
here=$(CDPATH= cd -- "$(dirname -- "$0")" && pwd) || exit
exec varnishncsa -a -w "$here/access.log" -t off -L 100000 \
    -q 'ReqURL ne "{{ health_path }}"' \
    -F '%{VCL_Log:host}x %h - - %t "%m %U%q %H" %s %b start=%{VSL:Timestamp:Start[1]}x cache=%{VCL_Log:cache}x request_time=%{VSL:Timestamp:Resp[2]}x origin_time=%{VSL:Timestamp:Fetch[2]}x cache_control="%{Cache-Control}o" range="%{Range}i"' \
    "$@"
