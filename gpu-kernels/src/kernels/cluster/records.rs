//! The records of a packed cluster, by the names of their fields.

use std::ops::Range;

use fearless_simd::Simd;

use crate::kernels::inputs::Inputs;
use crate::kernels::lanes::Real;
use crate::layout::FEATURE_COALESCING;
use crate::models::cluster::layout::*;

/// Declares a view of a record of `$size` words, with a method for each number in it. The view of a record that is
/// `unpacked` finds those in the [`Numbers`], and any other looks them up.
macro_rules! record {
    ($(#[$doc:meta])* unpacked $name:ident[$size:ident] { $($method:ident: $field:ident),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub(super) struct $name<'a, S: Simd> {
            inputs: &'a Inputs<'a, S>,
            words: &'a [u32; $size],
            own: &'a [Real<S>; $size],
            #[allow(dead_code, reason = "only the cluster leads to other records")]
            numbers: &'a Numbers<S>,
        }

        impl<S: Simd> $name<'_, S> {
            const FIELDS: &'static [usize] = &[$($field),+];

            $(#[inline(always)]
            pub fn $method(self) -> Real<S> {
                self.own[$field]
            })+
        }
    };
    ($(#[$doc:meta])* $name:ident[$size:ident] { $($method:ident: $field:ident),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub(super) struct $name<'a, S: Simd> {
            inputs: &'a Inputs<'a, S>,
            words: &'a [u32; $size],
        }

        impl<'a, S: Simd> $name<'a, S> {
            #[inline(always)]
            fn at(inputs: &'a Inputs<'a, S>, address: usize) -> Self {
                Self { inputs, words: words_at(inputs, address) }
            }

            $(#[inline(always)]
            pub fn $method(self) -> Real<S> {
                self.inputs.parameters[self.words[$field] as usize]
            })+
        }
    };
}

#[inline(always)]
fn words_at<'a, S: Simd, const SIZE: usize>(inputs: &'a Inputs<'a, S>, address: usize) -> &'a [u32; SIZE] {
    inputs.program.words[address..].first_chunk().expect("the record was packed")
}

/// The numbers of the cluster's record and of the sites', laid out as their words are. They are read so often that
/// looking each up among the parameters would take a third of a quick point's time.
pub(super) struct Numbers<S: Simd> {
    all: Vec<Real<S>>,
    /// The addresses of those that an axis moves.
    moving: Vec<usize>,
    is_new: bool,
}

impl<S: Simd> Numbers<S> {
    pub fn new(inputs: &Inputs<'_, S>) -> Self {
        let (first, sites) = (inputs.word(SITES), inputs.word(SITE_COUNT));
        let of_sites =
            (0..sites).flat_map(|site| Site::<S>::FIELDS.iter().map(move |field| first + SITE * site + field));
        let mut all = vec![inputs.constant(0.0); first + SITE * sites];
        let mut moving: Vec<usize> = Cluster::<S>::FIELDS.iter().copied().chain(of_sites).collect();
        moving.iter().for_each(|&address| all[address] = inputs.value(address));
        moving.retain(|&address| inputs.program.parameters[inputs.word(address)].strides != 0);
        Self { all, moving, is_new: true }
    }

    /// Reads the points now in the lanes. Whether they differ from the last in more than the sizes of the caches.
    #[inline(always)]
    pub fn update(&mut self, inputs: &Inputs<'_, S>) -> bool {
        let mut differs = std::mem::take(&mut self.is_new);
        for &address in &self.moving {
            let number = inputs.value(address);
            differs |= address != RAM && address != DISK && !number.eq(self.all[address]).all();
            self.all[address] = number;
        }
        differs
    }
}

record! {
    /// The points in the lanes.
    unpacked Cluster[CLUSTER] {
        load: LOAD, pops: POPS, ram: RAM, disk: DISK, is_even: IS_EVEN, cores: CORES, disk_channels: DISK_CHANNELS,
        bandwidth: BANDWIDTH, request_cpu: REQUEST_CPU, byte_cpu: BYTE_CPU, disk_cpu: DISK_CPU, fetch_cpu: FETCH_CPU,
        fetch_byte_cpu: FETCH_BYTE_CPU, disk_time: DISK_TIME, object_overhead: OBJECT_OVERHEAD, coalescing: COALESCING,
        duplicate_fetches: DUPLICATE_FETCHES, stale_while_updating: STALE_WHILE_UPDATING, grace: GRACE,
        clock_step: CLOCK_STEP,
    }
}

record! {
    /// A site and its origin.
    unpacked Site[SITE] {
        rate: SITE_RATE, cacheable: SITE_CACHEABLE, uncacheable: SITE_UNCACHEABLE, spread: SITE_SPREAD,
        max_object_size: SITE_MAX_OBJECT_SIZE, admit_after: SITE_ADMIT_AFTER, object_size: SITE_OBJECT_SIZE,
        response_size: SITE_RESPONSE_SIZE, uncacheable_size: SITE_UNCACHEABLE_SIZE,
        size_variability: SITE_SIZE_VARIABILITY, counts_hot_objects: SITE_COUNTS_HOT_OBJECTS,
        top_requests: SITE_TOP_REQUESTS, other_requests: SITE_OTHER_REQUESTS, top_bytes: SITE_TOP_BYTES,
        other_bytes: SITE_OTHER_BYTES, origin_cores: ORIGIN_CORES, origin_disk_channels: ORIGIN_DISK_CHANNELS,
        origin_bandwidth: ORIGIN_BANDWIDTH, origin_ram: ORIGIN_RAM, origin_request_cpu: ORIGIN_REQUEST_CPU,
        origin_disk_cpu: ORIGIN_DISK_CPU, origin_disk_time: ORIGIN_DISK_TIME,
        delay_includes_trip: SITE_DELAY_INCLUDES_TRIP, fetch_in_grace: SITE_FETCH_IN_GRACE, has_ttl: SITE_HAS_TTL,
        given_ttl: SITE_TTL, miss_delay: SITE_MISS_DELAY, uncacheable_delay: SITE_UNCACHEABLE_DELAY,
        rest_of_fetch: SITE_REST_OF_FETCH, whole_fetch: SITE_WHOLE_FETCH, mortal_share: SITE_MORTAL_SHARE,
        daily_pace: SITE_DAILY_PACE,
        least_share: SITE_LEAST_SHARE,
    }
}

record! {
    /// Nodes that serve the same sites.
    Kind[KIND] { nodes: KIND_NODES }
}

record! {
    /// A site on a kind of node.
    Tenant[TENANT] { partition: TENANT_PARTITION }
}

record! {
    /// A node that has columns of its own.
    ShownNode[SHOWN_NODE] { serves: SHOWN_NODE_SERVES }
}

impl<S: Simd> ShownNode<'_, S> {
    #[inline(always)]
    pub fn kind(self) -> usize {
        self.words[SHOWN_NODE_KIND] as usize
    }
}

record! {
    /// Times that are spread evenly over a range.
    Piece[PIECE] { share: PIECE_SHARE, from: PIECE_FROM, to: PIECE_TO }
}

record! {
    /// The most that a site or the whole may have of each figure, and the fewest nodes.
    Goal[GOAL] {
        mean_latency: GOAL_MEAN_LATENCY, p99_latency: GOAL_P99_LATENCY, misses: GOAL_MISSES,
        origin_rate: GOAL_ORIGIN_RATE, byte_misses: GOAL_BYTE_MISSES, origin_bandwidth: GOAL_ORIGIN_BANDWIDTH,
        min_nodes: GOAL_MIN_NODES, max_nodes: GOAL_MAX_NODES, max_utilization: GOAL_MAX_UTILIZATION,
    }
}

impl<'a, S: Simd> Cluster<'a, S> {
    #[inline(always)]
    pub fn new(inputs: &'a Inputs<'a, S>, numbers: &'a Numbers<S>) -> Self {
        Self { inputs, words: words_at(inputs, 0), own: numbers.all.first_chunk().expect("it comes first"), numbers }
    }

    #[inline(always)]
    pub fn inputs(self) -> &'a Inputs<'a, S> {
        self.inputs
    }

    #[inline(always)]
    pub fn has(self, feature: usize) -> bool {
        self.inputs.has(feature)
    }

    #[inline(always)]
    pub fn zero(self) -> Real<S> {
        self.inputs.constant(0.0)
    }

    #[inline(always)]
    pub fn shown_nodes(self) -> impl Iterator<Item = ShownNode<'a, S>> {
        let (first, count) = (self.words[SHOWN_NODES] as usize, self.words[SHOWN_NODE_COUNT] as usize);
        (0..count).map(move |node| ShownNode::at(self.inputs, first + SHOWN_NODE * node))
    }

    #[inline(always)]
    pub fn policy(self) -> usize {
        self.inputs.choice(POLICY)
    }

    #[inline(always)]
    pub fn partitioning(self) -> usize {
        self.inputs.choice(PARTITIONING)
    }

    #[inline(always)]
    pub fn is_published(self) -> bool {
        self.inputs.choice(IS_PUBLISHED) == 1
    }

    #[inline(always)]
    pub fn sites(self) -> Range<usize> {
        0..self.words[SITE_COUNT] as usize
    }

    #[inline(always)]
    pub fn kinds(self) -> Range<usize> {
        0..self.words[KIND_COUNT] as usize
    }

    /// Those of the day that may be the worst.
    #[inline(always)]
    pub fn hours(self) -> Range<usize> {
        0..self.words[HOUR_COUNT] as usize
    }

    #[inline(always)]
    pub fn site(self, index: usize) -> Site<'a, S> {
        let (Self { inputs, numbers, .. }, address) = (self, self.words[SITES] as usize + SITE * index);
        let own = numbers.all[address..].first_chunk().expect("every site is unpacked");
        Site { inputs, words: words_at(inputs, address), own, numbers }
    }

    #[inline(always)]
    pub fn kind(self, index: usize) -> Kind<'a, S> {
        Kind::at(self.inputs, self.words[KINDS] as usize + KIND * index)
    }

    #[inline(always)]
    pub fn tenant(self, index: usize) -> Tenant<'a, S> {
        Tenant::at(self.inputs, self.words[TENANTS] as usize + TENANT * index)
    }

    #[inline(always)]
    pub fn overall_goal(self) -> Goal<'a, S> {
        Goal::at(self.inputs, self.words[OVERALL_GOAL] as usize)
    }

    /// The share of the traffic of `site` that its `tenant` gets.
    #[inline(always)]
    pub fn share_of(self, site: Site<'_, S>, tenant: usize) -> Real<S> {
        match site.tenants() {
            [_] => self.inputs.constant(1.0),
            _ => self.kind(self.tenant(tenant).kind()).nodes() / site.spread(),
        }
    }
}

impl<'a, S: Simd> Site<'a, S> {
    #[inline(always)]
    pub fn ttl(self) -> Option<Real<S>> {
        (self.has_ttl().first() > 0.0).then_some(self.given_ttl())
    }

    /// The share of its rate that it has in one of the [hours](Cluster::hours).
    #[inline(always)]
    pub fn share_in(self, hour: usize) -> Real<S> {
        self.inputs.value(self.words[SITE_SHAPE] as usize + hour)
    }

    #[inline(always)]
    pub fn goal(self) -> Goal<'a, S> {
        Goal::at(self.inputs, self.words[SITE_GOAL] as usize)
    }

    /// The addresses of its Zipf law, for its outcome and for filling a cache; `None` if it is measured.
    pub fn laws(self) -> Option<[usize; 2]> {
        (self.words[SITE_LAW] != 0).then(|| [SITE_LAW, SITE_FILLING_LAW].map(|field| self.words[field] as usize))
    }

    /// A measured site's tables, and all that follow them.
    #[inline(always)]
    pub fn curves(self) -> &'a [f32] {
        &self.inputs.program.curves
            [CURVES * self.inputs.parameters[self.words[SITE_CURVES] as usize].first() as usize..]
    }

    #[inline(always)]
    pub fn tenants(self) -> &'a [u32] {
        &self.inputs.program.words[self.words[SITE_TENANTS] as usize..][..self.words[SITE_TENANT_COUNT] as usize]
    }

    /// The address of its delay for one of the `WAITS`, or 0 if there is none. Equal delays may have one address.
    #[inline(always)]
    pub fn delay_address(self, wait: usize) -> usize {
        self.inputs.word(self.words[SITE_DELAYS] as usize + wait)
    }

    /// The pieces of that delay; `None` if it is always zero.
    pub fn pieces(self, wait: usize) -> Option<impl Iterator<Item = Piece<'a, S>>> {
        let delay = Some(self.delay_address(wait)).filter(|&address| address != 0)?;
        let addresses = (self.inputs.word(delay + DELAY_PIECES)..).step_by(PIECE);
        Some(
            addresses
                .take(self.inputs.word(delay + DELAY_PIECE_COUNT))
                .map(move |address| Piece::at(self.inputs, address)),
        )
    }

    #[inline(always)]
    pub fn mean_delay(self, wait: usize) -> Real<S> {
        let has_waiters = self.inputs.has(FEATURE_COALESCING);
        match wait {
            MISS_DELAY => self.miss_delay(),
            UNCACHEABLE_DELAY => self.uncacheable_delay(),
            REST_OF_FETCH if has_waiters => self.rest_of_fetch(),
            WHOLE_FETCH if has_waiters => self.whole_fetch(),
            _ => self.inputs.constant(0.0),
        }
    }
}

impl<S: Simd> Kind<'_, S> {
    #[inline(always)]
    pub fn tenants(self) -> Range<usize> {
        let first = self.words[KIND_FIRST_TENANT] as usize;
        first..first + self.words[KIND_TENANTS] as usize
    }
}

impl<S: Simd> Tenant<'_, S> {
    #[inline(always)]
    pub fn site(self) -> usize {
        self.words[TENANT_SITE] as usize
    }

    #[inline(always)]
    pub fn kind(self) -> usize {
        self.words[TENANT_KIND] as usize
    }
}
