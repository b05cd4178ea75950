//! Where a test stops holding.

/// Narrows two positive values, one that `holds` and one that does not, to a ratio within
/// 1 + `tolerance`. Returns them in the same order.
pub(crate) fn narrow<E>(
    (mut good, mut bad): (f64, f64),
    tolerance: f64,
    mut holds: impl FnMut(f64) -> Result<bool, E>,
) -> Result<(f64, f64), E> {
    // An end at zero or infinity has no middle.
    while (good / bad).ln().abs() > tolerance && (good / bad).ln().is_finite() {
        let middle = good.sqrt() * bad.sqrt();
        if holds(middle)? { good = middle } else { bad = middle }
    }
    Ok((good, bad))
}

/// [`narrow`] for a test that cannot fail; returns the value that holds.
pub(crate) fn last_that_holds(range: (f64, f64), tolerance: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    let Ok((good, _)) = narrow::<std::convert::Infallible>(range, tolerance, |value| Ok(holds(value)));
    good
}

/// The least count in `low..=high` that `holds`, given that `high` does.
pub(crate) fn least_count<E>(
    mut low: usize,
    mut high: usize,
    mut holds: impl FnMut(usize) -> Result<bool, E>,
) -> Result<usize, E> {
    while low < high {
        let middle = low + (high - low) / 2;
        if holds(middle)? { high = middle } else { low = middle + 1 }
    }
    Ok(high)
}

/// `value` rounded up to `digits` significant digits.
pub(crate) fn round_up(value: f64, digits: i32) -> f64 {
    if value <= 0.0 {
        return value;
    }
    let shift = digits - 1 - value.log10().floor() as i32;
    let scale = 10f64.powi(shift.abs());
    if shift >= 0 { (value * scale).ceil() / scale } else { (value / scale).ceil() * scale }
}
