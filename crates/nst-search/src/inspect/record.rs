//! What an inspection finds, as `inspect.json` holds it.

use nst_evidence::{PeriodNode, SignalFit};
use nst_gp::{Kernel, LightCurve};
use nst_templates::Shape;
use serde::Serialize;

use super::periodogram::PeriodogramRow;
use super::{
    AmplitudePosterior, Holdout, Kind, Later, Limit, PeriodPeak, QuasiPeriodic, ShorterPeriod, Signal,
};
use crate::fit::{NoiseCheck, NoiseEstimate, WholeFit};
use crate::{BandFit, Cleaned, Curve, Flag, Portrait, Statistic, Tally, Transit};

/// What there is to say of one object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The object's name; for a joined curve, that of the first part.
    pub id: String,
    /// Its band.
    pub band: String,
    /// The number of points after cleaning.
    pub n_points: usize,
    /// The span after cleaning, in days.
    pub span: f64,
    /// The shortest and the longest period searched, in days.
    pub period_range: [f64; 2],
    /// The curves that were used.
    pub parts: Vec<Part>,
    /// If they are several: the band whose units the fit and the noise have.
    pub reference_band: Option<String>,
    /// If they are several: each one's scale, and the signal's amplitude in it.
    pub bands: Vec<BandFit>,
    /// All four statistics, or only what the later points add to ln B if the curve is cut.
    pub statistics: Vec<StatisticRow>,
    /// A bound on the error of integration in the periodic ln B, which holds nine times in ten. None for the paper's model.
    pub score_error: Option<f64>,
    /// If the curve is cut: what its later points say.
    #[serde(flatten)]
    pub later: Option<Later>,
    /// The best oscillation. None if the curve is cut, or if the score is no true Bayes factor.
    pub quasi_periodic: Option<QuasiPeriodic>,
    /// What the curve holds.
    pub kind: Kind,
    /// The best strict period, by the statistic of the settings.
    pub fit: BestFit,
    /// If the shape is a transit, and ln B is 3 or more: its epoch, duration and depth.
    pub transit: Option<Transit>,
    /// The noise if there is no signal.
    pub noise: NoiseEstimate,
    /// Whether the noise fits, beside the signal if that is significant.
    pub noise_check: NoiseCheck,
    /// The fit of the verdict's signal, point by point.
    #[serde(skip)]
    pub whole_fit: WholeFit,
    /// The peaks of the period's posterior, heaviest first.
    pub peaks: Vec<PeriodPeak>,
    /// If the signal is a few brief events: the other periods whose further events would all fall in gaps.
    pub gap_aliases: Vec<f64>,
    /// A far stronger period that the settings leave out, or all but rule out.
    pub shorter_period: Option<ShorterPeriod>,
    /// If more than one period was asked for: each that was found, the best first.
    pub periods: Vec<Signal>,
    /// What the significant ones of those leave.
    #[serde(skip)]
    pub residuals: Option<LightCurve>,
    /// The score's rank among null templates of random lengths.
    pub null_template_p_value: Option<PValue>,
    /// Its rank among simulations of the noise.
    pub simulation_p_value: Option<PValue>,
    /// Whether the earlier data's period predicts the later data.
    pub holdout: Option<Holdout>,
    /// The posterior of a sine's amplitude. None if the sampling cannot see the likely periods.
    #[serde(rename = "amplitude_posterior")]
    pub amplitude: Option<AmplitudePosterior>,
    /// That amplitude's upper limit across the range of periods.
    pub upper_limits: Vec<Limit>,
    /// Reasons to look twice at the signal of the verdict.
    pub flags: Vec<Flag>,
    /// Whether it was searched in log flux. Sizes are fluxes all the same, at the curve's median.
    pub log_flux: bool,
    /// The rows that cleaning dropped, by reason.
    #[serde(skip)]
    pub dropped: Tally,
    /// The number of objects that this one was picked from.
    pub picked_from: u64,
    /// Whether a signal of either kind is significant for one of so many.
    pub significant: bool,
    /// The answer: one sentence, and then whatever else there is to say, each on a line of its own.
    pub verdict: String,
    /// Reasons to doubt it.
    pub warnings: Vec<String>,
    /// The noise prior, in words.
    #[serde(skip)]
    pub prior: String,
    /// The curve and its fit, for drawing.
    #[serde(skip)]
    pub portrait: Portrait,
    /// The period's posterior.
    #[serde(skip)]
    pub posterior: Vec<PeriodNode>,
    /// Scores at evenly spaced frequencies.
    #[serde(skip)]
    pub periodogram: Vec<PeriodogramRow>,
}

impl Inspection {
    /// The oscillation, if it is significant and the verdict prefers it to the strict period.
    pub fn oscillation(&self) -> Option<&QuasiPeriodic> {
        let is_drawn = self.portrait.drift.as_ref().is_some_and(|drift| !drift.is_strict);
        self.quasi_periodic.as_ref().filter(|_| is_drawn)
    }
}

/// One of the curves of an object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Part {
    /// Its id.
    pub id: String,
    /// Its band.
    pub band: String,
    /// Its points after cleaning.
    pub n_points: usize,
    /// Its points rejected as outliers.
    pub outliers: usize,
    /// Its fitted level, less the first part's.
    pub offset: f64,
}

/// One statistic with both templates.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StatisticRow {
    /// Which one.
    pub statistic: Statistic,
    /// With the periodic template.
    pub score: f64,
    /// Its best period.
    pub period: f64,
    /// With the null template of the settings.
    pub null_score: f64,
    /// Its best period.
    pub null_period: f64,
}

/// The parameters of the best fit, as `results.csv` names them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are those of `Scored`")]
pub struct BestFit {
    pub period: f64,
    pub period_error: Option<f64>,
    pub cycles: f64,
    pub amplitude: f64,
    pub phase: f64,
    pub mean: f64,
    pub sigma: Option<f64>,
    pub tau: Option<f64>,
    pub kernel: Option<Kernel>,
    pub error_scale: Option<f64>,
    pub shape_parameters: std::collections::BTreeMap<String, f64>,
}

/// A score's rank among others.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PValue {
    /// (1 + the others at least as high) / (1 + their number).
    pub p_value: f64,
    /// Their number.
    pub trials: usize,
    /// Whether none was as high, so that the true p-value may be far lower.
    pub at_floor: bool,
    /// What it takes on trust.
    pub assumes: &'static str,
    /// The others' scores.
    #[serde(skip)]
    pub scores: Vec<f64>,
}

impl Part {
    pub(super) fn all(curve: &Curve, cleaned: &Cleaned, fit: &SignalFit) -> Vec<Self> {
        let describe = |part: &Curve, n_points: usize, outliers: usize, offset: f64| Self {
            id: part.id.clone(),
            band: part.band.clone(),
            n_points,
            outliers,
            offset,
        };
        let Some(joint) = &cleaned.joint else {
            return vec![describe(&curve.bands()[0], cleaned.data.len(), cleaned.outliers.len(), 0.0)];
        };
        let of_band = |(band, part): (usize, &Curve)| {
            let count = |points: &LightCurve| points.groups().iter().filter(|&&group| group == band).count();
            describe(
                part,
                count(&joint.bands),
                count(&cleaned.outliers),
                joint.level(band, fit) - joint.level(0, fit),
            )
        };
        curve.parts.iter().enumerate().map(of_band).collect()
    }
}

impl BestFit {
    pub(super) fn new(fit: &SignalFit, shape: &Shape) -> Self {
        Self {
            period: fit.period,
            period_error: fit.period_error,
            cycles: fit.cycles,
            amplitude: fit.waveform.amplitude(),
            phase: fit.waveform.phase(),
            mean: fit.mean,
            sigma: fit.noise.map(|noise| noise.sigma()),
            tau: fit.noise.map(|noise| noise.tau()),
            kernel: fit.process.map(|noise| noise.kernel()),
            error_scale: fit.process.map(|noise| noise.error_scale()),
            shape_parameters: shape.parameter_names().into_iter().zip(fit.waveform.parameters()).collect(),
        }
    }
}
