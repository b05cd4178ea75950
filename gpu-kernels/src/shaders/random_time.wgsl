// The moments and the transform of a random time.

// The chances of a hyperexponential's two branches, which contribute equally to the mean.
fn branches(scv: f32) -> vec2f {
    let likely = 0.5 + 0.5 * sqrt((scv - 1.0) / (scv + 1.0));
    return vec2(likely, 0.5 / ((scv + 1.0) * likely));
}

// The first three moments of the time at the address `time`.
fn moments(time: u32) -> vec3f {
    let mean = value(time + TIME_MEAN);
    let powers = vec3(mean, mean * mean, mean * mean * mean);
    if choice(time + TIME_FAMILY) == GAMMA {
        let scv = 1.0 / value(time + TIME_SHAPE);
        return powers * vec3(1.0, 1.0 + scv, (1.0 + scv) * (1.0 + 2.0 * scv));
    }
    if choice(time + TIME_FAMILY) == HYPEREXPONENTIAL {
        let means = 0.5 / branches(value(time + TIME_SCV));
        return powers * vec3(1.0, 1.0 + value(time + TIME_SCV), 3.0 * dot(means, means));
    }
    let success = value(time + TIME_STEP) / mean;
    return powers * vec3(1.0, 2.0 - success, 6.0 - success * (6.0 - success));
}

// 1 − the Laplace–Stieltjes transform, where s × the mean is `events`.
fn complement(time: u32, events: f32) -> f32 {
    if choice(time + TIME_FAMILY) == GAMMA {
        let shape = value(time + TIME_SHAPE);
        return rise(shape * ln_1p(events / shape));
    }
    if choice(time + TIME_FAMILY) == HYPEREXPONENTIAL {
        let chances = branches(value(time + TIME_SCV));
        return dot(chances, events / (2.0 * chances + events));
    }
    let success = value(time + TIME_STEP) / value(time + TIME_MEAN);
    let in_one_step = rise(events * success);
    return in_one_step / (success + (1.0 - success) * in_one_step);
}
