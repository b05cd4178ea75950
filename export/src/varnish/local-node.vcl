# Yours: no export overwrites this file. Its subroutines run before the exported ones that decide what is cached,
# and after the plan's storage, lifetime and grace have been set on a response. A `return` skips the exported rules:
# in vcl_backend_response those on what is unfit to store, and in vcl_deliver the one that serves a range.
#
# To purge, once the front tier's local.vcl checks who may:
#   sub vcl_recv { if (req.method == "PURGE") { return (purge); } }
#
# A POST, PUT, PATCH or DELETE that succeeds bans its URL, and each ban is tested against every object on the node.
# To spare it that where nothing is cached and the URLs are ever new:
#   sub vcl_recv { if (req.url ~ "^/collect\?") { set req.http.X-Cacheplan-Fetch = "no ban"; } }
