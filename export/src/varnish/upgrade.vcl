    # Nothing looks inside a pipe. If the upgrade is refused, `close` ends it before another user's request can follow.
    if (req.http.Upgrade ~ "(?i)^websocket$") { set bereq.http.Upgrade = "websocket"; set bereq.http.Connection = "upgrade, close"; }
