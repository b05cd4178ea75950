//! The numbers that the host, the shaders and their twins agree on.

/// The points that the CPU evaluates at once.
pub(crate) const LANES: usize = 16;

/// Stands for infinity, which a shader compiler may assume never occurs.
pub(crate) const UNBOUNDED: f32 = 1e30;

/// A utilisation this near 1 may be on either side of it.
pub(crate) const SATURATION_MARGIN: f32 = 3e-5;
/// Smaller metrics are written as zero, since the kernels cut off vanishing terms near here.
pub(crate) const NEGLIGIBLE: f32 = 1e-15;

/// The error that a row may have: a share of its value on each back end, plus an absolute one.
pub(crate) const CPU_ERROR: f32 = 1e-4;
#[cfg(feature = "gpu")]
pub(crate) const GPU_ERROR: f32 = 1e-3;
pub(crate) const ABSOLUTE_ERROR: f32 = 1e-6;
/// Below this idle share, the error of a latency grows as the share shrinks.
pub(crate) const ACCURATE_IDLE_SHARE: f32 = 0.05;

/// Whether some point of a grid uses each of the `FEATURES`.
pub(crate) type Features = [bool; FEATURES];

/// Whether some point needs the distribution of its latency.
pub(crate) fn has_tails(features: &Features) -> bool {
    features[FEATURE_PERCENTILES] || features[FEATURE_SITE_TAIL_GOALS] || features[FEATURE_OVERALL_TAIL_GOAL]
}

/// Numbers the fields of each record from 0, and gives the record's name to its size. `CONSTANTS`
/// lists them all for the shaders.
macro_rules! layout {
    ($($record:ident { $($field:ident),+ $(,)? })+) => {
        $(
            #[allow(non_camel_case_types, clippy::upper_case_acronyms, clippy::enum_variant_names, reason = "only counts")]
            enum $record { $($field,)+ $record }
            $(#[allow(dead_code, reason = "a shader may be its only reader")]
            pub(crate) const $field: usize = $record::$field as usize;)+
            #[allow(dead_code, reason = "a shader may be its only reader")]
            pub(crate) const $record: usize = $record::$record as usize;
        )+
        #[allow(dead_code, reason = "a build may have no GPU back end")]
        pub(crate) const CONSTANTS: &[(&str, usize)] =
            &[$($((stringify!($field), $field),)+ (stringify!($record), $record),)+];
    };
}
pub(crate) use layout;

layout! {
    // The column after a row's metrics. An unsure row is one that f32 cannot vouch for.
    STATUSES { STEADY, SATURATED, UNSURE }
    // The policies that have formulas, and one number for all whose curves come from replays.
    POLICIES { LRU, LFU, FIFO, RANDOM, REPLAYED }
    // Parts of the kernels that a grid may not need. Fetches matter if they take time, or there is a grace. Crowded
    // nodes have so many tenants that a team shares each. Days are the sites' daily shapes.
    FEATURES {
        FEATURE_PERCENTILES, FEATURE_LAWS, FEATURE_CURVES, FEATURE_TTL, FEATURE_ORIGIN_RAM, FEATURE_SHARED_CACHE,
        FEATURE_PARTITIONS, FEATURE_FETCHES, FEATURE_COALESCING, FEATURE_ADMISSION, FEATURE_DELAY_SHAPES,
        FEATURE_HOT_OBJECTS, FEATURE_BYTE_COSTS, FEATURE_CROWDED_NODES, FEATURE_DISK, FEATURE_OTHER_THAN_LRU,
        FEATURE_GOALS, FEATURE_SITE_TAIL_GOALS, FEATURE_OVERALL_TAIL_GOAL, FEATURE_DAYS,
    }
    // A Zipf law is followed by its update classes, the last of which never changes. Its fineness
    // multiplies the panels of a sum.
    LAW { LAW_OBJECTS, LAW_ZIPF, LAW_FINENESS, LAW_CLASSES }
    CLASS { CLASS_END, CLASS_UPDATE_RATE }
    // A random time. A constant one is a gamma distribution of a very large shape.
    TIME { TIME_FAMILY, TIME_MEAN, TIME_SHAPE, TIME_SCV, TIME_STEP }
    FAMILIES { GAMMA, HYPEREXPONENTIAL, GEOMETRIC }
}
