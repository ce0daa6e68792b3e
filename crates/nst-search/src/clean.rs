//! From a curve as read to the curve that is scored.

use nst_evidence::{FamilyPosterior, FamilyPrior, MAX_FREQUENCIES, NoisePosterior, NoisePrior};
use nst_gp::{LightCurve, leave_one_out_outliers, leave_one_out_outliers_under, paper_outliers};

use crate::{Bin, Curve, NoiseModel, Outliers, Settings, Status};

/// A curve after cleaning, with what was taken out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cleaned {
    /// The points that are scored, binned.
    pub data: LightCurve,
    /// The points rejected as outliers.
    pub outliers: LightCurve,
    /// The number of rows at stray times.
    pub stray_rows: usize,
    /// Whether the curve can be scored, or why not.
    pub status: Status,
}

impl Cleaned {
    /// Drops stray epochs and outliers, bins, and checks that enough is left.
    pub fn new(curve: &Curve, settings: &Settings) -> Self {
        let timely = curve.data.without_stray_times();
        let stray_rows = curve.data.len() - timely.len();
        let mut rejected = match settings.outliers {
            Outliers::None => Vec::new(),
            Outliers::Paper => paper_outliers(&timely),
            Outliers::LeaveOneOut if settings.noise_model == NoiseModel::Family => {
                leave_one_out_outliers_under(&timely, |curve| {
                    let mode = FamilyPosterior::find_mode(curve, &FamilyPrior::wide(curve));
                    mode.unwrap_or_else(|_| NoisePrior::wide(curve).median().into())
                })
            }
            Outliers::LeaveOneOut => leave_one_out_outliers(&timely, |curve| {
                let prior = NoisePrior::wide(curve);
                NoisePosterior::find_mode(curve, &prior).unwrap_or(prior.median())
            }),
        };
        if let Some(sign) =
            rejected.contains(&true).then(|| settings.shape.excursion(curve.is_in_magnitudes())).flatten()
        {
            spare(&timely, &mut rejected, sign);
        }
        let (kept, outliers) = if rejected.contains(&true) {
            (timely.select(|i| !rejected[i]), timely.select(|i| rejected[i]))
        } else {
            (timely, LightCurve::default())
        };
        let data = match settings.bin {
            Bin::Nightly => kept.bin_nightly(),
            Bin::Days(days) => kept.bin(days),
            Bin::None => kept,
        };
        Self { status: Self::status_of(&data, settings), data, outliers, stray_rows }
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

/// Takes back the outliers that stand out from their nearest kept neighbour in the direction of `sign`: they may
/// be the very flares or transits that are being searched for.
fn spare(curve: &LightCurve, rejected: &mut [bool], sign: f64) {
    let kept = curve.select(|i| !rejected[i]);
    for (row, rejected) in curve.rows().zip(rejected).filter(|entry| *entry.1) {
        let after = kept.time().partition_point(|&time| time < row.time);
        let distance = |&i: &usize| (kept.time()[i] - row.time).abs();
        let nearest = (after.saturating_sub(1)..kept.len().min(after + 1))
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        *rejected = nearest.is_some_and(|i| sign * (row.value - kept.value()[i]) < 0.0);
    }
}
