//! From a curve as read to the curve that is scored.

use std::cell::Cell;

use nst_evidence::{FamilyPrior, MAX_FREQUENCIES, NoisePosterior, NoisePrior, PeriodPrior, SignalFit};
use nst_gp::{LightCurve, Measurement, leave_one_out_outliers, leave_one_out_outliers_under, paper_outliers};

use crate::flux::{LogScale, Logarithmic};
use crate::join::Joint;
use crate::noise::{is_inflated, own_noise};
use crate::{Curve, ErrorScale, NoiseModel, Outliers, Settings, Status, SurveyPrior, Tally, counts, join};

/// Outliers are judged by their neighbours, under noise that is fitted to at most about this many points, in stretches of the
/// second number.
const FITTED_POINTS: usize = 5000;
const STRETCH: usize = 250;
/// Two points are level within this many errors of their difference.
const LEVEL: f64 = 2.5;

/// A curve after cleaning, with what was taken out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cleaned {
    /// The points that are scored, binned. Log flux is scaled so that it equals the flux near the curve's median.
    pub data: LightCurve,
    /// The points rejected as outliers.
    pub outliers: LightCurve,
    /// The number of rows at stray times.
    pub stray_rows: usize,
    /// Whether the curve can be scored, or why not.
    pub status: Status,
    /// How its bands were joined, if it has several.
    pub(crate) joint: Option<Joint>,
    /// Its earlier points, if it is cut.
    pub(crate) earlier: Option<Box<Earlier>>,
    /// The logarithm that was taken of each band, if its values are log flux.
    pub(crate) log_scales: Vec<Option<LogScale>>,
}

impl Cleaned {
    /// Drops stray epochs and outliers, bins, and checks that enough is left.
    ///
    /// A joined curve's bands are scaled by their own data alone. [`Search`](crate::Search) uses the survey's too,
    /// and it alone cuts a curve at `after`, or chooses log flux by the evidence.
    pub fn new(curve: &Curve, settings: &Settings) -> Self {
        Self::under(curve, settings, &SurveyPrior::of(Vec::new()))
    }

    pub(crate) fn skipped(data: LightCurve, status: Status) -> Self {
        Self {
            data,
            outliers: LightCurve::default(),
            stray_rows: 0,
            status,
            joint: None,
            earlier: None,
            log_scales: Vec::new(),
        }
    }

    /// The same as [`new`](Self::new), with the band ratios and the scale of flux of `prior`.
    pub(crate) fn under(curve: &Curve, settings: &Settings, prior: &SurveyPrior) -> Self {
        let levelled = curve.levelled(f64::INFINITY);
        let curve = levelled.as_ref().unwrap_or(curve);
        match Logarithmic::of(curve, f64::INFINITY, settings, prior) {
            Some(logarithmic) => logarithmic.mark(Self::as_it_is(&logarithmic.curve, settings, prior)),
            None => Self::as_it_is(curve, settings, prior),
        }
    }

    /// The same, with no logarithm taken and no groups levelled.
    pub(crate) fn as_it_is(curve: &Curve, settings: &Settings, prior: &SurveyPrior) -> Self {
        if curve.is_joined() {
            return join::clean(curve, settings, prior);
        }
        let timely = curve.data.without_stray_times();
        let stray_rows = curve.data.len() - timely.len();
        let mut rejected = outliers(&timely, settings, curve.is_in_magnitudes());
        if let Some(counts) = curve.counts {
            counts::spare(&timely, &mut rejected, counts);
        }
        let (kept, outliers) = if rejected.contains(&true) {
            (timely.select(|i| !rejected[i]), timely.select(|i| rejected[i]))
        } else {
            (timely, LightCurve::default())
        };
        let data = settings.bin.apply(kept);
        let status = Self::status_of(&data, settings);
        Self { outliers, stray_rows, ..Self::skipped(data, status) }
    }

    /// The rows that cleaning dropped, by reason.
    pub(crate) fn dropped(&self) -> Tally {
        let mut dropped = Tally::default();
        dropped.add("stray_time", self.stray_rows as u64);
        dropped.add("outlier", self.outliers.len() as u64);
        dropped
    }

    /// The logarithm of the reference band.
    fn log_scale(&self) -> Option<LogScale> {
        *self.log_scales.get(self.joint.as_ref().and_then(|joint| joint.reference).unwrap_or(0))?
    }

    /// A `value` of the cleaned curve as it was measured: a flux, if that is log flux.
    pub(crate) fn measured(&self, value: f64) -> f64 {
        self.log_scale().map_or(value, |scale| scale.flux(value))
    }

    /// The same for the `error` of that value.
    pub(crate) fn measured_error(&self, value: f64, error: f64) -> f64 {
        self.log_scale().map_or(error, |scale| (error / scale.slope(scale.flux(value))).min(f64::MAX))
    }

    /// The constant of `fit`. For a joined curve it is the reference band's, or the first band's if that is missing.
    pub(crate) fn mean(&self, fit: &SignalFit) -> f64 {
        let level = |joint: &Joint| joint.level(joint.reference.unwrap_or(0), fit);
        self.measured(self.joint.as_ref().map_or(fit.mean, level))
    }

    /// What `fit` adds to its mean in the reference band of a joined curve.
    pub(crate) fn reference_offset(&self, fit: &SignalFit) -> f64 {
        let reference = self.joint.as_ref().and_then(|joint| joint.reference).unwrap_or(0);
        fit.offsets.get(reference).copied().unwrap_or(0.0)
    }

    pub(crate) fn status_of(data: &LightCurve, settings: &Settings) -> Status {
        match settings.periods.cycles(data.span()) {
            // Harmonics must leave some freedom, or they fit anything exactly.
            _ if data.len() < settings.min_points.max(2 * settings.shape.harmonics() + 2) => {
                Status::TooFewPoints
            }
            _ if data.is_constant() => Status::Constant,
            Ok(range) if 4.0 * range.high * settings.shape.sharpness() > MAX_FREQUENCIES => {
                Status::TooManyFrequencies
            }
            Ok(_) => Status::Ok,
            Err(nst_evidence::Error::TooManyFrequencies { .. }) => Status::TooManyFrequencies,
            Err(_) => Status::TooShort,
        }
    }
}

/// Marks the outliers of `curve` by the rule of the settings.
pub(crate) fn outliers(curve: &LightCurve, settings: &Settings, magnitudes: bool) -> Vec<bool> {
    let mut rejected = match settings.outliers {
        Outliers::None => vec![false; curve.len()],
        Outliers::Paper => paper_outliers(curve),
        Outliers::LeaveOneOut if settings.noise_model == NoiseModel::Family => {
            outliers_under_family(curve, settings.error_scale)
        }
        Outliers::LeaveOneOut => leave_one_out_outliers(curve, |curve| {
            let prior = NoisePrior::wide(curve);
            NoisePosterior::find_mode(curve, &prior).unwrap_or(prior.median())
        }),
    };
    spare_events(curve, &mut rejected, settings, magnitudes);
    rejected
}

/// The outliers by leave-one-out residuals, under the curve's own kernel and error scale.
fn outliers_under_family(curve: &LightCurve, error_scale: ErrorScale) -> Vec<bool> {
    let fit = |points: &LightCurve, error_scale: ErrorScale| {
        let stride = points.len().div_ceil(FITTED_POINTS);
        let stretches = (stride > 1).then(|| points.select(|i| (i / STRETCH).is_multiple_of(stride)));
        own_noise(stretches.as_ref().unwrap_or(points), error_scale)
            .unwrap_or_else(|_| NoisePrior::wide(points).median().into())
    };
    let has_inflated_errors = Cell::new(false);
    let rejected = leave_one_out_outliers_under(curve, |points| {
        let noise = fit(points, error_scale);
        has_inflated_errors.set(is_inflated(&noise));
        noise
    });
    if !has_inflated_errors.get() {
        return rejected;
    }

    // A spike with a large error hides behind the factor that it has raised. So that factor is fitted again, without
    // the points that the quoted errors would reject.
    let doubtful = leave_one_out_outliers_under(curve, |points| fit(points, ErrorScale::Quoted));
    if !(0..curve.len()).any(|i| doubtful[i] && !rejected[i]) {
        return rejected;
    }
    let noise = fit(&curve.select(|i| !doubtful[i] && !rejected[i]), error_scale);
    leave_one_out_outliers_under(curve, |_| noise)
}

/// Takes back the outliers that may be part of the very flares or transits that `settings` search for.
pub(crate) fn spare_events(curve: &LightCurve, rejected: &mut [bool], settings: &Settings, magnitudes: bool) {
    let Some(sign) = settings.shape.excursion(magnitudes).filter(|_| rejected.contains(&true)) else {
        return;
    };
    spare(curve, rejected, |row, [nearest, _]| sign * (row.value - nearest.value) >= 0.0);

    // A point at an event's edge is far from its prediction too, on either side. It differs from one neighbour only.
    if settings.outliers == Outliers::LeaveOneOut {
        spare(curve, rejected, |row, [nearest, other]| {
            let distance = |neighbour: Measurement| (neighbour.time - row.time).abs();
            let is_level = |neighbour: Measurement| {
                sign * (neighbour.value - row.value) < LEVEL * row.error.hypot(neighbour.error)
            };
            is_level(nearest) || (is_level(other) && distance(other) <= 2.0 * distance(nearest))
        });
    }
}

/// Takes back each outlier that `is_sound` beside the kept points on its two sides, of which the nearer comes first.
fn spare(
    curve: &LightCurve,
    rejected: &mut [bool],
    is_sound: impl Fn(Measurement, [Measurement; 2]) -> bool,
) {
    let kept: Vec<Measurement> = curve.select(|i| !rejected[i]).rows().collect();
    for (row, rejected) in curve.rows().zip(rejected).filter(|entry| *entry.1) {
        let after = kept.partition_point(|kept| kept.time < row.time);
        let sides = [after.saturating_sub(1), after.min(kept.len().saturating_sub(1))];
        *rejected = !kept.is_empty() && {
            let mut sides = sides.map(|i| kept[i]);
            sides.sort_by(|a, b| (a.time - row.time).abs().total_cmp(&(b.time - row.time).abs()));
            !is_sound(row, sides)
        };
    }
}

/// A curve's earlier points, and the priors that they fix.
#[derive(Clone, Debug)]
pub(crate) struct Earlier {
    /// The time of the cut.
    pub(crate) time: f64,
    pub(crate) cleaned: Cleaned,
    /// The curve that they are the points of.
    pub(crate) curve: Curve,
    /// In days, so that they are the same on any span.
    pub(crate) periods: PeriodPrior,
    pub(crate) family: FamilyPrior,
    /// Where some band has only later points: the whole curve at other likely scales of it, with their probabilities.
    /// The curve at the likeliest has the rest.
    pub(crate) others: Vec<(LightCurve, f64)>,
}

impl Logarithmic {
    /// `cleaned`, which was made from this curve, with the way back to its fluxes.
    pub(crate) fn mark(&self, cleaned: Cleaned) -> Cleaned {
        Cleaned { log_scales: self.scales.clone(), ..cleaned }
    }
}
