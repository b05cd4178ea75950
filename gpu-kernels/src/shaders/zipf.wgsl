// Sums over the ranks of a Zipf law.
//
// A sum runs from one count of objects to another, and either may be a fraction: from 0 to 2.5 is
// the first two ranks and half of the third. A rank's popularity is rank^−zipf, not normalised.
// The model's shader supplies `summand`, which says what one object adds.

const HEAD = 16.0;
const LAST_CORRECTED_RANK = 256.0;
const PANEL_WIDTH = 1.5;
// The 5-point Gauss–Legendre rule on [0, 1]: abscissa and weight.
const GAUSS_LEGENDRE = array(
    vec2(0.046910077, 0.11846344),
    vec2(0.23076534, 0.23931433),
    vec2(0.5, 0.28444445),
    vec2(0.76923466, 0.23931433),
    vec2(0.9530899, 0.11846344),
);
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

// The terms from `start` to `end` objects come from one loop, so that `term` is compiled once.
// It takes the head, then the panels, then a central difference for the slope at each end.
fn piece_sum(sum: Sum, zipf: f32, start: f32, end: f32, update_rate: f32, turns: ptr<function, u32>) -> vec4f {
    let fineness = value(sum.law + LAW_FINENESS);
    let head = u32(max(ceil(min(end, HEAD * fineness)) - floor(start), 0.0));
    let rest = max(start, HEAD * fineness);
    let first_rank = rest + 0.5;
    let width = ln_1p(max(end - rest, 0.0) / first_rank);
    let panels = ceil(width * max(zipf, 1.0) * fineness / PANEL_WIDTH);
    let panel_width = width / max(panels, 1.0);
    let nodes = head + 5u * u32(panels);
    let edges = u32(end > rest) * dot(vec2u(vec2(rest, end) <= vec2(LAST_CORRECTED_RANK * fineness)), vec2(1u));

    var total = vec4(0.0);
    for (var index = 0u; index < nodes + 2u * edges; index++) {
        var rank: f32;
        var weight: f32;
        if index < head {
            rank = floor(start) + f32(index + 1u);
            weight = min(end, rank) - max(start, rank - 1.0);
        } else if index < nodes {
            let node = GAUSS_LEGENDRE[(index - head) % 5u];
            rank = first_rank * exp((f32((index - head) / 5u) + node.x) * panel_width);
            weight = node.y * panel_width * rank;
        } else {
            let is_end = index - nodes >= 2u;
            let is_above = (index - nodes) % 2u == 0u;
            let edge = select(rest, end, is_end);
            rank = edge + f32(is_above);
            weight = select(-1.0, 1.0, is_end == is_above) * (0.5 * fract(edge) * (1.0 - fract(edge)) - 1.0 / 24.0);
        }
        total += weight * term(sum, bounded_exp(-zipf * log(rank)), update_rate);
    }
    *turns += nodes + 2u * edges;
    return total;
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
