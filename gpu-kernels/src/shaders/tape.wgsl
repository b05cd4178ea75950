// Spreads a point that is too long for one dispatch over several.
//
// Each costly result is recorded on a tape. When its fuel is spent, the point pauses: it runs to its
// end on zeros, and is thrown away. The next dispatch starts it again, recalls what is on the tape,
// and carries on. A step, such as a root-find, replaces all that it recorded by its own result.

// Loop turns of new work in one dispatch.
const FUEL = 8192.0;
// The first slot of the tape holds the number of entries, and one of these.
const RUNNING = 0.0;
const AWAITING_SUM = 1.0;
const FINISHED = 2.0;

var<private> cursor: u32;
var<private> recorded: u32;
var<private> spent: f32;
var<private> paused: bool;
var<private> progress: f32;
var<private> recalled: vec4f;

fn entry(position: u32) -> u32 {
    return batch.tape_start + 1u + position;
}

// Whether the point still has work to do.
fn open_tape() -> bool {
    if TAPED {
        let state = load(batch.tape_start);
        recorded = u32(state.x);
        progress = state.y;
    }
    return progress != FINISHED;
}

fn close_tape() {
    if TAPED {
        store(batch.tape_start, vec4(f32(recorded), select(FINISHED, progress, paused), 0.0, 0.0));
        if paused {
            atomicStore(&results[HEADER_UNFINISHED], 1u);
        }
    }
}

// Whether the next result is in `recalled`. If not, the caller works it out and records it.
fn recall() -> bool {
    if !TAPED {
        return false;
    }
    recalled = vec4(0.0);
    if !paused && cursor < recorded {
        recalled = load(entry(cursor));
        cursor++;
        return true;
    }
    paused |= spent > FUEL;
    return paused;
}

fn record(result: vec4f, turns: f32) -> vec4f {
    if TAPED {
        spent += turns;
        // Past the tape's end nothing can be recalled, so the point must finish now.
        if cursor < batch.tape_length {
            store(entry(cursor), result);
            recorded = cursor + 1u;
        } else {
            spent = 0.0;
            unsure |= DIRECT;
        }
        cursor++;
    }
    return result;
}

// Starts a step at `cursor`. Whether its result, which never starts with a negative number, is
// already in `recalled`.
fn recall_step() -> bool {
    if recall() {
        return recalled.x >= 0.0;
    }
    record(vec4(-1.0), 0.0);
    return false;
}

// Ends the step that was started at `start`.
fn record_step(start: u32, result: vec4f, turns: f32) -> vec4f {
    if TAPED && !paused {
        cursor = start;
        record(result, turns);
    }
    return result;
}
