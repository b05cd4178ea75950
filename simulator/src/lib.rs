//! Trace replay and discrete-event simulation of HTTP caches.
