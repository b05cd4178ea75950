// The upper tail of a gamma distribution, four at a time.

const LARGEST_SHAPE = 8.0;

// ln Γ(shape + 1), by Stirling's series four steps further on.
fn ln_factorial(shape: f32) -> f32 {
    let far = shape + 5.0;
    let inverse_square = 1.0 / (far * far);
    let series = (1.0 / 12.0 + inverse_square * (inverse_square / 1260.0 - 1.0 / 360.0)) / far;
    let steps = (shape + 1.0) * (shape + 2.0) * (shape + 3.0) * (shape + 4.0);
    return (far - 0.5) * log(far) - far + 0.9189385 + series - log(steps);
}

// The regularised upper incomplete gamma function Q(shape, x), for x up to 80.
// The series and the continued fraction each keep a numerator and a denominator, and divide once.
fn upper_gamma(shape: vec4f, log_factorial: vec4f, x: vec4f) -> vec4f {
    let density = exp(max(shape * log(max(x, vec4(TINY))) - x - log_factorial, vec4(-87.0)));

    // Sixteenths keep the factorials in range.
    let near = min(x, shape + 2.0) / 16.0;
    var numerator = vec4(1.0);
    var denominator = vec4(1.0);
    var power = vec4(1.0);
    for (var index = 1; index <= 26; index++) {
        let factor = (shape + f32(index)) / 16.0;
        power *= near;
        numerator = numerator * factor + power;
        denominator *= factor;
    }
    let series = 1.0 - density * numerator / denominator;

    let offset = max(x, shape + 2.0) + 1.0 - shape;
    numerator = vec4(0.0);
    denominator = vec4(1.0);
    for (var index = 12; index >= 1; index--) {
        let next = f32(index) * (f32(index) - shape) * denominator;
        denominator = (offset + 2.0 * f32(index)) * denominator - numerator;
        numerator = next;
    }
    return select(density * shape / (offset - numerator / denominator), series, x < shape + 2.0);
}
