//! From a curve as read to the curve that is scored.

use nst_evidence::{NoisePosterior, NoisePrior};
use nst_gp::{LightCurve, leave_one_out_outliers, paper_outliers};

use crate::{Bin, Curve, Outliers, Settings, Status};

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
        let rejected = match settings.outliers {
            Outliers::None => Vec::new(),
            Outliers::Paper => paper_outliers(&timely),
            Outliers::LeaveOneOut => leave_one_out_outliers(&timely, |curve| {
                let prior = NoisePrior::wide(curve);
                NoisePosterior::find_mode(curve, &prior).unwrap_or(prior.median())
            }),
        };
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
        let status = match settings.periods.cycles(data.span()) {
            _ if data.len() < settings.min_points => Status::TooFewPoints,
            _ if data.is_constant() => Status::Constant,
            Ok(_) => Status::Ok,
            Err(nst_evidence::Error::TooManyFrequencies { .. }) => Status::TooManyFrequencies,
            Err(_) => Status::TooShort,
        };
        Self { data, outliers, stray_rows, status }
    }
}
