// The few dozen terms that stand for a range of ranks: a head summed one by one, then Gauss–Legendre
// panels in ln(rank) with the Euler–Maclaurin correction.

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

// What a sum that stops at `edge` objects adds to the integral, for each unit of slope there:
// Euler–Maclaurin's term, and one for a part of an object.
fn edge_weight(edge: f32) -> f32 {
    return 0.5 * fract(edge) * (1.0 - fract(edge)) - 1.0 / 24.0;
}

// The sum of rank^−zipf from `start` to `end` objects, whose integral needs no quadrature.
fn power_sum(zipf: f32, start: f32, end: f32) -> f32 {
    var head = 0.0;
    for (var before = floor(start); before < min(end, HEAD); before += 1.0) {
        head += (min(end, before + 1.0) - max(start, before)) * bounded_exp(-zipf * log(before + 1.0));
    }
    let edges = max(vec2(start, end), vec2(HEAD));
    let ranks = edges + 0.5;
    let width = ln_1p((edges.y - edges.x) / ranks.x);
    let heights = vec2(bounded_exp(-zipf * log(ranks.x)), bounded_exp(-zipf * log(ranks.y)));
    let integral = max(ranks.x * heights.x, ranks.y * heights.y) * width * mean_decay_and_rise(abs(1.0 - zipf) * width).x;
    return head + integral + zipf * dot(vec2(edge_weight(edges.x), -edge_weight(edges.y)), heights / ranks);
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
            weight = select(-1.0, 1.0, is_end == is_above) * edge_weight(edge);
        }
        total += weight * term(sum, bounded_exp(-zipf * log(rank)), update_rate);
    }
    *turns += nodes + 2u * edges;
    return total;
}
