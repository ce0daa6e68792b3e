//! When a survey observes, and how well.

use nst_gp::LightCurve;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

use super::choose;
use crate::Error;
use crate::names::has_names;

/// A built-in pattern of observing. Each imitates a survey's outline, not its real schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[derive(Serialize, Deserialize, Display, IntoStaticStr, VariantArray)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Cadence {
    /// About 50 to 230 nights in about 1,100 days, mostly two exposures a night, errors of 0.03 to 0.12.
    Ptf,
    /// 250 to 600 nights in about 2,200 days, errors of 0.03 to 0.12.
    Ztf,
    /// 140 to 220 nights in ten years, errors of 0.01 to 0.05.
    Lsst,
}
has_names!(Cadence);

struct Pattern {
    start: f64,
    span: f64,
    /// The days of each year on which the field is visible.
    season: f64,
    nights: [f64; 2],
    /// The chance that a night has a second exposure.
    repeat: f64,
    errors: [f64; 2],
    /// With several bands: the chance that a night has a second one.
    pair: f64,
    bands: &'static [Band],
}

/// A band's name, its share of the visits, and its errors over the typical ones.
type Band = (&'static str, f64, f64);

/// The nights on which one object is seen.
struct Nights {
    /// Those that are not yet taken, in days from the start.
    days: Vec<f64>,
    count: usize,
    start: f64,
    typical_error: f64,
}

impl Nights {
    /// The time and the error of one more night.
    fn draw(&mut self, random: &mut impl Rng) -> (f64, f64) {
        let day = self.days.swap_remove(random.random_range(0..self.days.len()));
        let dusk = self.start + day + random.random_range(0.15..0.4);
        (dusk, self.typical_error * random.random_range(0.7..1.5))
    }
}

/// One band's times and errors.
#[derive(Clone, Default)]
struct Log {
    time: Vec<f64>,
    error: Vec<f64>,
}

impl Log {
    /// Adds an exposure, so many hours into its night.
    fn add(&mut self, dusk: f64, hours: u32, error: f64) {
        self.time.push(((dusk + 0.04 * f64::from(hours)) * 1e5).round() / 1e5);
        self.error.push((error * 1e4).round() / 1e4);
    }

    fn at(&self, magnitude: f64) -> Result<LightCurve, Error> {
        Ok(LightCurve::new(&self.time, &vec![magnitude; self.time.len()], &self.error)?)
    }
}

impl Cadence {
    fn pattern(self) -> Pattern {
        match self {
            Self::Ptf => Pattern {
                start: 54_903.0,
                span: 1180.0,
                season: 220.0,
                nights: [50.0, 230.0],
                repeat: 0.7,
                pair: 0.2,
                bands: &[("g", 0.25, 1.0), ("R", 0.75, 1.0)],
                errors: [0.03, 0.12],
            },
            Self::Ztf => Pattern {
                start: 58_200.0,
                span: 2250.0,
                season: 260.0,
                nights: [250.0, 600.0],
                repeat: 0.15,
                pair: 0.6,
                bands: &[("g", 0.42, 1.0), ("r", 0.48, 1.0), ("i", 0.1, 1.3)],
                errors: [0.03, 0.12],
            },
            Self::Lsst => Pattern {
                start: 60_980.0,
                span: 3652.0,
                season: 200.0,
                nights: [140.0, 220.0],
                repeat: 0.0,
                pair: 0.5,
                bands: &[
                    ("u", 0.07, 2.0),
                    ("g", 0.1, 1.0),
                    ("r", 0.22, 1.0),
                    ("i", 0.22, 1.2),
                    ("z", 0.2, 1.8),
                    ("y", 0.19, 3.0),
                ],
                errors: [0.01, 0.05],
            },
        }
    }

    /// The bands that the survey has.
    pub fn bands(self) -> Vec<String> {
        self.pattern().bands.iter().map(|band| band.0.into()).collect()
    }

    fn nights(self, random: &mut impl Rng) -> Nights {
        let pattern = self.pattern();
        let mut log_uniform = |[low, high]: [f64; 2]| low * (high / low).powf(random.random());
        let wanted = log_uniform(pattern.nights).round() as usize;
        let typical_error = log_uniform(pattern.errors);
        let rises = random.random_range(0.0..365.25);
        let visible = |day: &f64| (day + rises) % 365.25 < pattern.season;
        let days: Vec<f64> = (0..pattern.span as u32).map(f64::from).filter(visible).collect();
        Nights { count: wanted.min(days.len()), days, start: pattern.start, typical_error }
    }

    /// The times and errors of one object, with a constant value.
    pub(crate) fn draw(self, random: &mut impl Rng) -> Result<LightCurve, Error> {
        let mut nights = self.nights(random);
        let mut log = Log::default();
        for _ in 0..nights.count {
            let (dusk, error) = nights.draw(random);
            (0..1 + u32::from(random.random_bool(self.pattern().repeat)))
                .for_each(|hours| log.add(dusk, hours, error));
        }
        log.at(random.random_range(18.0..20.5))
    }

    /// The same nights shared among the bands of these `names`: one a night, or two an hour apart.
    pub(crate) fn draw_bands(
        self,
        names: &[String],
        random: &mut impl Rng,
    ) -> Result<Vec<LightCurve>, Error> {
        let pattern = self.pattern();
        let unknown = ("", 1.0 / pattern.bands.len() as f64, 1.0);
        let describe =
            |name: &String| pattern.bands.iter().copied().find(|band| band.0 == name).unwrap_or(unknown);
        let bands: Vec<Band> = names.iter().map(describe).collect();
        let mut nights = self.nights(random);
        let mut logs = vec![Log::default(); bands.len()];
        for _ in 0..nights.count {
            let (dusk, error) = nights.draw(random);
            let mut shares: Vec<f64> = bands.iter().map(|band| band.1).collect();
            for hours in 0..1 + u32::from(bands.len() > 1 && random.random_bool(pattern.pair)) {
                let total: f64 = shares.iter().sum();
                let band = choose(shares.iter().map(|share| share / total), random).unwrap_or(0);
                logs[band].add(dusk, hours, error * bands[band].2);
                shares[band] = 0.0;
            }
        }
        let magnitude = random.random_range(18.0..20.5);
        logs.iter().map(|log| log.at(magnitude + random.random_range(-0.3..0.3))).collect()
    }
}
