//! The axes that options ask for: those of a grid, a table of points, or a Latin hypercube.

use cacheplan_gpu_kernels::internal::Listing;
use cacheplan_scenario::Scenario;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::axes::{Axes, Varied};
use super::options::SweepOptions;
use super::points_file::PointsFile;
use crate::error::{Error, Result, refuse};

/// A larger hypercube repeats values, so that its memory stops growing.
const MOST_STRATA: u64 = 1_000_000;

/// What a sweep varies, as far as it is known before there is a scenario.
pub struct AskedAxes<'a> {
    options: &'a SweepOptions,
    file: Option<PointsFile>,
}

impl<'a> AskedAxes<'a> {
    pub fn new(options: &'a SweepOptions) -> Result<Self> {
        match (options.random, &options.points) {
            (Some(_), Some(_)) => refuse!("option `random` draws points and option `points` lists them: give one"),
            (Some(0), _) => refuse!("option `random` must be at least 1"),
            (Some(_), _) if options.axes.is_empty() => {
                refuse!("option `random` needs axes to draw from: give option `vary`")
            }
            (_, points) => Ok(Self { options, file: points.as_deref().map(PointsFile::read).transpose()? }),
        }
    }

    /// Each as `KEY=VALUES`, for what the study must make ready.
    pub fn texts(&self) -> Vec<String> {
        self.file.iter().flat_map(PointsFile::as_axes).chain(self.options.axes.iter().cloned()).collect()
    }

    /// With the columns of the file that are results, and not keys.
    pub fn resolve(self, scenario: &Scenario) -> Result<(Axes, Vec<String>)> {
        let (mut axes, results) = self.file.map(|file| file.into_axes(scenario)).transpose()?.unwrap_or_default();
        let seed = self.options.seed.unwrap_or(0);
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        for text in &self.options.axes {
            // A site's name may hold an equals sign, and a value may not.
            let (name, values) = text.rsplit_once('=').ok_or_else(|| {
                Error::input(format!(
                    "option `vary` {text} has no values: write KEY=A..B:N, KEY=A..B:N:log or KEY=A,B,C"
                ))
            })?;
            let key = scenario.key(name)?;
            let values = match self.options.random.map(|points| points.min(MOST_STRATA) as u32) {
                None => key.parse_values(values),
                Some(strata) => {
                    let share = |stratum| (f64::from(stratum) + generator.random::<f64>()) / f64::from(strata);
                    key.draw_values(values, (0..strata).map(share))
                }
            }?;
            axes.varied.push(Varied::new(name, key, values));
        }
        if let Some(entries) = self.options.random {
            axes.listing = Listing::Latin { axes: axes.varied.len(), entries, seed };
        }
        Ok((axes, results))
    }
}
