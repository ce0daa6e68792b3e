//! Settings that follow the sampling: the presets' range of periods, and bins that suit a range.

use nst_gp::LightCurve;
use nst_templates::Shape;
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

use crate::names::has_names;
use crate::number::rounded;
use crate::{Bin, Error, LogFlux, NoiseChoice, PeriodPrior, Settings, Survey};

/// The sampling of a survey is judged on about this many curves.
const SAMPLE: usize = 31;
/// No preset searches more cycles than this.
const MOST_CYCLES: f64 = 1e5;
/// In days: the shortest period of a star in sparse data, where aliases abound, and in any. δ Scuti stars reach that.
const SPARSE_STARS: f64 = 0.1;
const FASTEST_STARS: f64 = 0.02;
/// Below the first of those, the range goes only as far as this many points times cycles.
const STARS_WORK: f64 = 1e7;
/// A curve too brief for that is searched up to this many cycles.
const BRIEF_CYCLES: f64 = 50.0;
/// A blazar's cycle holds at least this many steps. A bin's mean loses a third of a sine that has only two, and Fermi's
/// precession of 53 d appears at 2.3 steps of a month.
const BLAZAR_STEPS: f64 = 3.0;
/// It is searched up to this many cycles, since the steps within a night say nothing of its periods.
const BLAZAR_CYCLES: f64 = 1000.0;
/// Sampling is even if nine gaps in ten are within this share of a step from a whole number of steps.
const EVEN: f64 = 0.01;
/// A cycle of a sine keeps this many bins, which lowers its amplitude by 3%. A night is under half a day long.
const BINS_A_CYCLE: f64 = 8.0;
const NIGHT: f64 = 0.5;
/// So many points give a transit its widths down to 0.02 of a cycle. A narrower one belongs to a longer period than the shortest.
const DOWN_TO_A_FIFTIETH: usize = 200;

/// Settings for other objects than quasars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[derive(Serialize, Deserialize, Display, IntoStaticStr, VariantArray)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Preset {
    /// Variable stars: three harmonics, from 0.1 d, or from half an hour where the sampling is dense.
    Stars,
    /// Binned count rates: a sine, from twice the step between points.
    Xray,
    /// Fluxes that vary by factors: a sine in log flux unless they say otherwise, from three times the step between points.
    Blazar,
}
has_names!(Preset);

/// The steps between a curve's points.
pub(crate) struct Spacing {
    /// The median one, in days.
    pub(crate) step: f64,
    pub(crate) is_even: bool,
    span: f64,
    points: usize,
}

impl Spacing {
    /// None if there is one time, or none.
    pub(crate) fn of(curve: &LightCurve) -> Option<Self> {
        let mut gaps: Vec<f64> = curve.time().windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.retain(|&gap| gap > 0.0);
        gaps.sort_unstable_by(f64::total_cmp);
        let step = *gaps.get(gaps.len() / 2)?;
        let whole =
            gaps.iter().filter(|&gap| (gap / step - (gap / step).round().max(1.0)).abs() < EVEN).count();
        Some(Self { step, is_even: 10 * whole >= 9 * gaps.len(), span: curve.span(), points: curve.len() })
    }
}

impl Preset {
    /// `settings` with all that does not depend on the data. Such objects differ too much to share a noise prior.
    pub fn over(self, mut settings: Settings) -> Result<Settings, Error> {
        settings.periods.slope = -1.0;
        settings.noise_prior = NoiseChoice::Wide;
        settings.shape = if self == Self::Stars { "harmonics:3".parse()? } else { Shape::default() };
        if self == Self::Blazar {
            settings.log_flux = LogFlux::Expected;
        }
        Ok(settings)
    }

    pub(crate) fn shortest_on(self, spacing: &Spacing) -> f64 {
        let nyquist = 2.0 * spacing.step;
        let shortest = match self {
            Self::Xray => nyquist,
            Self::Blazar => (BLAZAR_STEPS * spacing.step).max(spacing.span / BLAZAR_CYCLES),
            // Uneven sampling tells periods from their aliases, however far below the steps they are.
            Self::Stars => {
                let resolved = if spacing.is_even { nyquist } else { nyquist.min(SPARSE_STARS) };
                let affordable = SPARSE_STARS.min(spacing.points as f64 * spacing.span / STARS_WORK);
                resolved.max(affordable).max(FASTEST_STARS.min(spacing.span / BRIEF_CYCLES))
            }
        };
        shortest.max(spacing.span / MOST_CYCLES)
    }

    /// The shortest period to search in a typical curve of `survey`, in days. None if no curve has two times.
    pub fn min_period(self, survey: &dyn Survey) -> Result<Option<f64>, Error> {
        let sample: Vec<usize> = (0..survey.size()).step_by(survey.size() / SAMPLE + 1).collect();
        survey.prepare(&sample)?;
        let mut periods = Vec::new();
        for index in sample {
            let spacing = Spacing::of(&survey.curve(index)?.data.without_stray_times());
            periods.extend(spacing.map(|spacing| self.shortest_on(&spacing)));
        }
        periods.sort_unstable_by(f64::total_cmp);
        Ok(periods.get(periods.len().saturating_sub(1) / 2).map(|&period| rounded(period, 4)))
    }
}

impl Bin {
    /// The widest bins that keep `shape` at `min_period`. They are nightly from the default shortest period up.
    pub fn following(min_period: f64, shape: &Shape) -> Self {
        // The higher harmonics hold little, and only the very shortest periods lose any of it.
        let sharpness = shape.for_points(DOWN_TO_A_FIFTIETH).sharpness();
        let width =
            min_period / (BINS_A_CYCLE * if shape.harmonics() > 0 { sharpness.sqrt() } else { sharpness });
        if width >= NIGHT || min_period >= PeriodPrior::default().min_period || !width.is_normal() {
            Self::Nightly
        } else {
            Self::Days(rounded(width.abs(), 2))
        }
    }
}
