// Sums over the ranks of a Zipf law.
//
// A sum runs from one count of objects to another, and either may be a fraction: from 0 to 2.5 is
// the first two ranks and half of the third. A rank's popularity is rank^−zipf, not normalised.
// The model's shader supplies `summand`, which says what one object adds.

const STEEPEST = 4.0;
const LEAST_POPULARITY = 1e-22;
// The kind of sum that adds up popularity. A model numbers its own kinds from 1.
const POPULARITY = 0u;

// For a summand that has a loop of its own.
var<private> turns_in_a_term = 1u;

struct Sum {
    law: u32,
    kind: u32,
    start: f32,
    end: f32,
    // For the summand.
    arguments: vec4f,
}

fn term(sum: Sum, popularity: f32, update_rate: f32) -> vec4f {
    if sum.kind == POPULARITY {
        return vec4(popularity, 0.0, 0.0, 0.0);
    }
    return summand(sum.kind, sum.arguments, popularity, update_rate);
}

fn class_record(law: u32, index: u32) -> u32 {
    return law + LAW + CLASS * index;
}

fn zipf_sum(sum: Sum) -> vec4f {
    if recall() {
        return recalled;
    }
    if DIRECT {
        return direct_sum(sum);
    }
    let zipf = value(sum.law + LAW_ZIPF);
    var total = vec4(0.0);
    var turns = words[sum.law + LAW_CLASSES];
    var start = sum.start;
    for (var index = 0u; index < words[sum.law + LAW_CLASSES]; index++) {
        let end = min(sum.end, value(class_record(sum.law, index) + CLASS_END));
        if start < end {
            total += piece_sum(sum, zipf, start, end, value(class_record(sum.law, index) + CLASS_UPDATE_RATE), &turns);
            start = end;
        }
    }
    return record(total, f32(turns * turns_in_a_term));
}

// The sum over all objects.
fn zipf_total(law: u32, kind: u32, arguments: vec4f) -> vec4f {
    return zipf_sum(Sum(law, kind, 0.0, value(law + LAW_OBJECTS), arguments));
}

// The popularity of the objects from `start` to `end`.
fn popularity_of(law: u32, start: f32, end: f32) -> f32 {
    if !DIRECT {
        return power_sum(value(law + LAW_ZIPF), start, end);
    }
    return zipf_sum(Sum(law, POPULARITY, start, end, vec4(0.0))).x;
}

fn least_popularity(law: u32) -> f32 {
    return bounded_exp(-value(law + LAW_ZIPF) * log(value(law + LAW_OBJECTS)));
}

// The share of the requests that the first rank gets.
fn top_probability(law: u32) -> f32 {
    unsure |= value(law + LAW_ZIPF) > STEEPEST || least_popularity(law) < LEAST_POPULARITY;
    return 1.0 / max(popularity_of(law, 0.0, value(law + LAW_OBJECTS)), 1.0);
}
