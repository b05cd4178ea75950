# Yours: no export overwrites this file. Its subroutines run before the exported ones that decide what is cached,
# and after the plan's storage, lifetime and grace have been set on a response.
#
# To purge, once the front tier's local.vcl checks who may:
#   sub vcl_recv { if (req.method == "PURGE") { return (purge); } }
#
# A POST, PUT, PATCH or DELETE that succeeds bans its URL, and each ban is tested against every object on the node.
# To spare it that where nothing is cached and the URLs are ever new:
#   sub vcl_backend_response { if (bereq.uncacheable && bereq.url ~ "^/collect\?") { return (deliver); } }
