// The buffers of one batch of points.

struct Batch {
    first_digits: array<vec4u, AXES / 4u>,
    lengths: array<vec4u, AXES / 4u>,
    points: u32,
    // The most points in a batch, which is the distance between a point's columns in `table`.
    capacity: u32,
    axes: u32,
    metrics: u32,
    stride_sets: u32,
    // Addresses in `words`.
    strides: u32,
    readings: u32,
    // The readings are the conditions, then the column to be best in, if there is one.
    conditions: u32,
    has_best: u32,
    wants_rows: u32,
    // A point's slots in `scratch`, and the first of those that hold its checkpoints.
    slots: u32,
    first_checkpoint: u32,
    // The most checkpoints of one invocation.
    checkpoints: u32,
    // The workgroups that share one direct sum.
    slices: u32,
    // A loop count that the compiler cannot know.
    three: u32,
    // Whether the last metric is `meets_goals`.
    has_goals: u32,
    // Whether the host gives the places of the points, which are otherwise consecutive ones of a grid.
    has_places: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> words: array<u32>;
@group(0) @binding(2) var<storage, read> values: array<f32>;
// The tables of measured sites.
@group(0) @binding(3) var<storage, read> curves: array<f32>;
@group(0) @binding(4) var<storage, read_write> scratch: array<vec4f>;
// A column for each metric, then one of statuses.
@group(0) @binding(5) var<storage, read_write> table: array<f32>;
// All that is read back: a header, partial summaries, and the rows that were asked for.
@group(0) @binding(6) var<storage, read_write> results: array<atomic<u32>>;
// For each set of strides, a column of places.
@group(0) @binding(8) var<storage, read> given_places: array<u32>;

// The point's position in the batch.
var<private> lane: u32;
var<private> digits: array<u32, AXES>;

// Adds `lane` to the first point's digits, so that no index has to fit in 32 bits.
fn find_digits() {
    var carry = lane;
    for (var axis = batch.axes; axis > 0u;) {
        axis--;
        let digit = batch.first_digits[axis / 4u][axis % 4u] + carry;
        let length = batch.lengths[axis / 4u][axis % 4u];
        digits[axis] = digit % length;
        carry = digit / length;
    }
}
