// What a kernel reads: the parameters of one point, and its scratch memory.

var<private> places: array<u32, PLACES>;

// Finds the point's place in the table of each parameter.
fn locate(offset: u32) {
    lane = offset;
    if batch.has_places == 1u {
        for (var strides = 1u; strides < batch.stride_sets; strides++) {
            places[strides] = given_places[strides * batch.capacity + lane];
        }
        return;
    }
    find_digits();
    for (var strides = 1u; strides < batch.stride_sets; strides++) {
        for (var axis = 0u; axis < batch.axes; axis++) {
            places[strides] += digits[axis] * words[batch.strides + strides * AXES + axis];
        }
    }
}

// The word of a number holds the start of its table, and its set of strides.
fn value(address: u32) -> f32 {
    let word = words[address];
    return values[word / STRIDE_SETS + places[word % STRIDE_SETS]];
}

fn choice(address: u32) -> u32 {
    return u32(value(address));
}

// Neighbouring invocations use neighbouring memory: that of one point in a team, and otherwise of one slot.
fn scratch_index(slot: u32) -> u32 {
    return select(slot * batch.capacity + lane, lane * batch.slots + slot, IN_TEAMS);
}

fn load(slot: u32) -> vec4f {
    return scratch[scratch_index(slot)];
}

fn store(slot: u32, content: vec4f) {
    scratch[scratch_index(slot)] = content;
}
