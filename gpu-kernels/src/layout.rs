//! The numbers that the host, the shaders and their twins agree on.

/// Stands for infinity, which a shader compiler may assume never occurs.
pub(crate) const UNBOUNDED: f32 = 1e30;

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
    POLICIES { LRU, LFU, FIFO, RANDOM }
    // A Zipf law is followed by its update classes, the last of which never changes. Its fineness
    // multiplies the panels of a sum.
    LAW { LAW_OBJECTS, LAW_ZIPF, LAW_FINENESS, LAW_CLASSES }
    CLASS { CLASS_END, CLASS_UPDATE_RATE }
    // A random time. A constant one is a gamma distribution of a very large shape.
    TIME { TIME_FAMILY, TIME_MEAN, TIME_SHAPE, TIME_SCV, TIME_STEP }
    FAMILIES { GAMMA, HYPEREXPONENTIAL, GEOMETRIC }
}
