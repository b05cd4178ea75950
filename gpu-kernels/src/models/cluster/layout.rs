//! The words of a packed cluster.
//!
//! Nodes that serve the same sites are one *kind*, and a site on a kind of node is a *placement*.

use crate::layout::layout;

layout! {
    CLUSTER {
        LOAD, POPS, RAM, DISK, POLICY, PARTITIONING, IS_PUBLISHED, IS_EVEN, CORES, DISK_CHANNELS, REQUEST_CPU,
        DISK_CPU, FETCH_CPU, DISK_TIME, MAX_OBJECT_SIZE, OBJECT_OVERHEAD, SITE_COUNT, SITES, KIND_COUNT, KINDS,
        PLACEMENT_COUNT, PLACEMENTS,
    }
    PARTITIONINGS { DYNAMIC, EQUAL, FIXED }
    // `SITE_LAW` is 0 for a measured site. `SITE_HOMES` is the address of a list of its placements.
    SITE {
        SITE_RATE, SITE_CACHEABLE, SITE_UNCACHEABLE, SITE_SPREAD, SITE_HAS_TTL, SITE_TTL, SITE_LAW, SITE_OBJECT_SIZE,
        SITE_CURVES, SITE_HOME_COUNT, SITE_HOMES, ORIGIN_CORES, ORIGIN_DISK_CHANNELS, ORIGIN_RAM, ORIGIN_REQUEST_CPU,
        ORIGIN_DISK_CPU, ORIGIN_DISK_TIME, ORIGIN_DELAY,
    }
    // A kind's placements are consecutive.
    KIND { KIND_NODES, KIND_FIRST_PLACEMENT, KIND_PLACEMENTS }
    PLACEMENT { PLACEMENT_SITE, PLACEMENT_KIND, PLACEMENT_PARTITION }

    // The head of a measured site's curves. The last six are offsets of sheets. A sheet is its number
    // of rows, then its columns, of which the first never falls.
    CURVES {
        CURVES_PACE, CURVES_CHANGING, CURVES_UPDATE_RATE, CURVES_PURGED, CURVES_LAYERS, SHEET_WINDOWS,
        SHEET_LAYER_OF_ROOM, SHEET_UNEXPIRED, SHEET_AGE, SHEET_MOST_MISSES, SHEET_ORIGIN,
    }
    // The columns of `SHEET_WINDOWS`, which those of each layer follow.
    WINDOW_COLUMNS { WINDOW_LENGTH, WINDOW_OTHERS }
    LAYER_COLUMNS { LAYER_BYTES, LAYER_MISSES, LAYER_SHARED_MISSES }
    CLASS_COLUMNS { CLASS_BYTES, CLASS_OBJECTS, CLASS_PROBABILITY, CLASS_REST }
}
