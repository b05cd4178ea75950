//! Finds which axes move each word, by packing the model along each axis.

use super::packer::{Word, hash_of};
use crate::grid::{Axis, Digits, Grid};
use crate::{Error, limits};

/// A longer axis is sampled at this many of its values.
const SAMPLES: u32 = 61;

/// The bit of a word that moves with the listing's entry, and not with single axes of it.
pub(super) const ENTRY: u32 = 1 << limits::AXES;

/// How one word changes over the grid. Words that are equal in this are equal at every point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Dependence {
    /// A bit for each axis that moves it.
    pub axes: u32,
    /// Whether it is simply the value of its one axis.
    pub copies_axis: bool,
    fingerprint: u64,
}

/// The dependence of each word of `origin`, which is the model at the first point. The listed axes are tried one at a
/// time only if they `combine_freely`.
pub(super) fn dependences(
    grid: &Grid,
    combine_freely: bool,
    origin: &[Word],
    pack: &dyn Fn(&Digits) -> Vec<Word>,
) -> Result<Vec<Dependence>, Error> {
    let start = |word: &Word| Dependence { axes: 0, copies_axis: false, fingerprint: word.number().to_bits() };
    let mut dependences: Vec<Dependence> = origin.iter().map(start).collect();
    let compare = |dependences: &mut [Dependence], digits: &Digits, bit: u32, name: &str| {
        let words = pack(digits);
        let reshapes = || Error::Grid(format!("`{name}` changes the shape of the model, so it cannot be an axis"));
        if words.len() != origin.len() {
            return Err(reshapes());
        }
        for ((word, first), dependence) in words.iter().zip(origin).zip(dependences) {
            match (word, first) {
                _ if word == first => {}
                (Word::Number { value, source, .. }, Word::Number { .. }) => {
                    dependence.axes |= bit;
                    dependence.fingerprint = hash_of((dependence.fingerprint, digits, value.to_bits(), source));
                }
                _ => return Err(reshapes()),
            }
        }
        Ok(words)
    };
    let alone = if combine_freely { 0..grid.axes.len() } else { grid.crossed() };
    if !combine_freely {
        let names = Vec::from_iter(grid.axes[..alone.start].iter().map(Axis::name)).join("` or `");
        for entry in 0..grid.listing.entries() {
            compare(&mut dependences, &grid.digits(entry * grid.per_entry()), ENTRY, &names)?;
        }
    }
    for index in alone {
        let (axis, mut copies, mut digits) = (&grid.axes[index], vec![true; origin.len()], grid.digits(0));
        for position in positions(axis) {
            digits[index] = position;
            let words = compare(&mut dependences, &digits, 1 << index, axis.name())?;
            let value = axis.values()[position as usize];
            copies.iter_mut().zip(words).for_each(|(copies, word)| *copies &= word.number() == value);
        }
        for (dependence, copies) in dependences.iter_mut().zip(copies) {
            if dependence.axes & (1 << index) != 0 {
                dependence.copies_axis = copies && dependence.axes == 1 << index;
            }
        }
    }
    Ok(dependences)
}

fn positions(axis: &Axis) -> Vec<u32> {
    if axis.len() <= SAMPLES {
        return (0..axis.len()).collect();
    }
    let spread = (0..SAMPLES).map(|sample| (u64::from(sample) * u64::from(axis.len()) / u64::from(SAMPLES)) as u32);
    spread.chain(axis.extremes()).chain(axis.choices().into_iter().flatten()).collect()
}

impl Word {
    pub(super) fn number(&self) -> f64 {
        match *self {
            Self::Fixed(word) => f64::from(word),
            Self::Number { value, .. } => value,
        }
    }
}
