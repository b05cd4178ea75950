//! The origin servers.

/// The server behind one site. Times are in seconds and sizes in bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Origin {
    /// CPU cores.
    pub cores: u32,
    /// Reads that its disk serves at once.
    pub disk_channels: u32,
    /// Its own cache, which holds the objects that miss most often; may be infinite.
    pub ram: f64,
    /// CPU time for any request.
    pub request_cpu: f64,
    /// Further CPU time for a disk read.
    pub disk_cpu: f64,
    /// The time of one disk read.
    pub disk_time: f64,
    /// The mean time that a trip to the origin adds (Δ).
    pub delay: f64,
    /// Its 99th percentile, for a log-normal shape. With `None` it has the shape that the site's log
    /// showed, or else is constant.
    pub delay_p99: Option<f64>,
    /// The bytes per second that it can send. With `None`, sending takes no time.
    pub bandwidth: Option<f64>,
}

impl Default for Origin {
    fn default() -> Self {
        Self {
            cores: 16,
            disk_channels: 16,
            ram: f64::INFINITY,
            request_cpu: 1e-3,
            disk_cpu: 0.05e-3,
            disk_time: 0.2e-3,
            delay: 50e-3,
            delay_p99: None,
            bandwidth: None,
        }
    }
}

/// The fields of [`Origin`] that one site sets for itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OriginOverrides {
    /// Overrides [`Origin::cores`].
    pub cores: Option<u32>,
    /// Overrides [`Origin::disk_channels`].
    pub disk_channels: Option<u32>,
    /// Overrides [`Origin::ram`].
    pub ram: Option<f64>,
    /// Overrides [`Origin::request_cpu`].
    pub request_cpu: Option<f64>,
    /// Overrides [`Origin::disk_cpu`].
    pub disk_cpu: Option<f64>,
    /// Overrides [`Origin::disk_time`].
    pub disk_time: Option<f64>,
    /// Overrides [`Origin::delay`].
    pub delay: Option<f64>,
    /// Overrides [`Origin::delay_p99`].
    pub delay_p99: Option<f64>,
    /// Overrides [`Origin::bandwidth`].
    pub bandwidth: Option<f64>,
}
