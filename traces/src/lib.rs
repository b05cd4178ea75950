//! Access logs in, measured cache workloads out.
