//! When a survey observes, and how well.

use nst_gp::LightCurve;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

use crate::Error;
use crate::names::has_names;

/// A built-in pattern of observing, in one band. Each imitates a survey's outline, not its real schedule.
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
                errors: [0.03, 0.12],
            },
            Self::Ztf => Pattern {
                start: 58_200.0,
                span: 2250.0,
                season: 260.0,
                nights: [250.0, 600.0],
                repeat: 0.15,
                errors: [0.03, 0.12],
            },
            Self::Lsst => Pattern {
                start: 60_980.0,
                span: 3652.0,
                season: 200.0,
                nights: [140.0, 220.0],
                repeat: 0.0,
                errors: [0.01, 0.05],
            },
        }
    }

    /// The times and errors of one object, with a constant value.
    pub(crate) fn draw(self, random: &mut impl Rng) -> Result<LightCurve, Error> {
        let pattern = self.pattern();
        let mut log_uniform = |[low, high]: [f64; 2]| low * (high / low).powf(random.random());
        let wanted = log_uniform(pattern.nights).round() as usize;
        let typical_error = log_uniform(pattern.errors);
        let rises = random.random_range(0.0..365.25);
        let visible = |day: &f64| (day + rises) % 365.25 < pattern.season;
        let mut days: Vec<f64> = (0..pattern.span as u32).map(f64::from).filter(visible).collect();

        let mut time = Vec::new();
        let mut error = Vec::new();
        for _ in 0..wanted.min(days.len()) {
            let dusk = pattern.start
                + days.swap_remove(random.random_range(0..days.len()))
                + random.random_range(0.15..0.4);
            let weather = random.random_range(0.7..1.5);
            for exposure in 0..1 + u32::from(random.random_bool(pattern.repeat)) {
                time.push(((dusk + 0.04 * f64::from(exposure)) * 1e5).round() / 1e5);
                error.push((typical_error * weather * 1e4).round() / 1e4);
            }
        }
        Ok(LightCurve::new(&time, &vec![random.random_range(18.0..20.5); time.len()], &error)?)
    }
}
