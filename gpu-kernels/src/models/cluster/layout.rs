//! The words of a packed cluster.
//!
//! Nodes that serve the same sites are one *kind*, and a site on a kind of node is a *tenant*.

use crate::layout::layout;

layout! {
    CLUSTER {
        LOAD, POPS, RAM, DISK, POLICY, PARTITIONING, IS_PUBLISHED, IS_EVEN, CORES, DISK_CHANNELS, BANDWIDTH,
        REQUEST_CPU, BYTE_CPU, DISK_CPU, FETCH_CPU, FETCH_BYTE_CPU, DISK_TIME, OBJECT_OVERHEAD, COALESCING,
        DUPLICATE_FETCHES, STALE_WHILE_UPDATING, GRACE, CLOCK_STEP, SITE_COUNT, SITES, KIND_COUNT, KINDS, TENANT_COUNT, TENANTS,
        OVERALL_GOAL, HOUR_COUNT, SHOWN_NODE_COUNT, SHOWN_NODES,
    }
    PARTITIONINGS { DYNAMIC, EQUAL, FIXED }
    // The laws are 0 for a measured site. The one that fills a cache may need fewer terms than the other.
    // `SITE_TENANTS` is the address of a list of its tenants. `SITE_DELAYS` is that of a list of `WAITS` delays.
    // `SITE_SHAPE` is that of its share of its rate in each of the `HOUR_COUNT` hours that may be the worst.
    SITE {
        SITE_RATE, SITE_CACHEABLE, SITE_UNCACHEABLE, SITE_SPREAD, SITE_HAS_TTL, SITE_TTL, SITE_MAX_OBJECT_SIZE,
        SITE_ADMIT_AFTER, SITE_LAW, SITE_FILLING_LAW, SITE_CURVES, SITE_OBJECT_SIZE, SITE_RESPONSE_SIZE,
        SITE_UNCACHEABLE_SIZE, SITE_SIZE_VARIABILITY, SITE_COUNTS_HOT_OBJECTS, SITE_TOP_REQUESTS, SITE_OTHER_REQUESTS,
        SITE_TOP_BYTES, SITE_OTHER_BYTES, SITE_TENANT_COUNT, SITE_TENANTS, ORIGIN_CORES, ORIGIN_DISK_CHANNELS,
        ORIGIN_BANDWIDTH, ORIGIN_RAM, ORIGIN_REQUEST_CPU, ORIGIN_DISK_CPU, ORIGIN_DISK_TIME, SITE_DELAY_INCLUDES_TRIP,
        SITE_MISS_DELAY, SITE_UNCACHEABLE_DELAY, SITE_REST_OF_FETCH, SITE_WHOLE_FETCH, SITE_FETCH_IN_GRACE, SITE_DELAYS,
        SITE_GOAL, SITE_MORTAL_SHARE, SITE_DAILY_PACE, SITE_LEAST_SHARE, SITE_SHAPE,
    }
    // What `SITE_GOAL` and `OVERALL_GOAL` point to, in a sweep with goals. Only a site's limits its nodes, and only the
    // overall one the utilisation.
    GOAL {
        GOAL_MEAN_LATENCY, GOAL_P99_LATENCY, GOAL_MISSES, GOAL_ORIGIN_RATE, GOAL_BYTE_MISSES, GOAL_ORIGIN_BANDWIDTH,
        GOAL_MIN_NODES, GOAL_MAX_NODES, GOAL_MAX_UTILIZATION,
    }
    // A kind's tenants are consecutive.
    KIND { KIND_NODES, KIND_FIRST_TENANT, KIND_TENANTS }
    TENANT { TENANT_SITE, TENANT_KIND, TENANT_PARTITION }
    // A node that has columns of its own. At some points it may not exist.
    SHOWN_NODE { SHOWN_NODE_KIND, SHOWN_NODE_SERVES }

    // What a request waits for outside the stations. A site has their means in this order from `SITE_MISS_DELAY`.
    // For percentiles each is also a histogram of pieces, of which some may have no share.
    WAITS { NO_WAIT, MISS_DELAY, UNCACHEABLE_DELAY, REST_OF_FETCH, WHOLE_FETCH }
    DELAY { DELAY_PIECE_COUNT, DELAY_PIECES }
    PIECE { PIECE_SHARE, PIECE_FROM, PIECE_TO }

    // The head of a measured site's curves, which ends with the offsets of its sheets. A sheet is its number
    // of rows, then its columns, of which the first never falls.
    CURVES {
        CURVES_PACE, CURVES_CHANGING, CURVES_UPDATE_RATE, CURVES_PURGED, CURVES_LAYERS, SHEET_WINDOWS,
        SHEET_LAYER_OF_ROOM, SHEET_UNEXPIRED, SHEET_UNEXPIRED_BYTES, SHEET_AGE, SHEET_MOST_MISSES, SHEET_ORIGIN,
        SHEET_FOLLOWERS, SHEET_FOLLOWED_MISSES, SHEET_REPEATS_WITHIN, SHEET_GAPS,
    }
    // The columns of `SHEET_WINDOWS`, which those of each layer follow.
    WINDOW_COLUMNS { WINDOW_LENGTH, WINDOW_OTHERS }
    LAYER_COLUMNS { LAYER_BYTES, LAYER_MISSES, LAYER_SHARED_MISSES, LAYER_BYTE_MISSES, LAYER_SHARED_BYTE_MISSES }
    CLASS_COLUMNS { CLASS_BYTES, CLASS_OBJECTS, CLASS_PROBABILITY, CLASS_REST }
}
