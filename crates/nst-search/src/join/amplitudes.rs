//! A fitted signal, measured in each band.
//!
//! The search takes the signal's ratios to be the noise's. Here they are free, so that the two can be compared.

use nst_evidence::SignalFit;
use nst_gp::Measurement;
use nst_linalg::{Covariance, Dense, Diagonal};
use serde::{Deserialize, Serialize};

use super::{Conversion, Joint, Point, Scales, curve_of};
use crate::number::rounded;
use crate::{Curve, Error};

/// A band with fewer points has no amplitude of its own.
const LEAST_POINTS: usize = 3;
/// The share that is added to the diagonal of the normal equations, so that a band at one phase has a huge error.
const RIDGE: f64 = 1e-10;

/// One band of a joined curve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BandFit {
    /// The band, or the id if several ids were joined.
    pub name: String,
    /// Its points after cleaning.
    pub n_points: usize,
    /// What it was divided by, to have the units of the reference band.
    pub scale: f64,
    /// The signal's amplitude in its own units, at the joint fit's period and phase, and the error of that.
    pub amplitude: Option<[f64; 2]>,
    /// That over the reference band's, and its error. The bands share their noise, so this is better known than the
    /// two errors imply.
    pub amplitude_ratio: Option<[f64; 2]>,
    /// The same ratio for the noise, once the signal is taken out.
    pub noise_ratio: Option<f64>,
}

/// Each band's multiple of a signal, with their covariance.
struct Multiples {
    /// In each band's own units.
    values: Vec<f64>,
    /// Of the multiples and then of the levels, in the units of the joined curve.
    normal: Dense,
    ratios: Vec<f64>,
}

/// In four sums that do not wait for each other, since many bands need the square of their number.
fn dot(u: &[f64], v: &[f64]) -> f64 {
    let ((u, last_of_u), (v, last_of_v)) = (u.as_chunks::<4>(), v.as_chunks::<4>());
    let parts =
        u.iter().zip(v).fold([0.0; 4], |parts, (u, v)| std::array::from_fn(|k| parts[k] + u[k] * v[k]));
    parts.into_iter().chain(last_of_u.iter().zip(last_of_v).map(|(u, v)| u * v)).sum()
}

impl Multiples {
    /// Least squares under the noise of `fit`, for the `signal` at each of the joint's points.
    fn new(
        joint: &Joint,
        conversions: &[Conversion],
        signal: &[f64],
        fit: &SignalFit,
    ) -> Result<Self, Error> {
        let bands = conversions.len();
        let curve = curve_of(&Conversion::of_all(conversions, &joint.points))?;
        let covariance: &dyn Covariance = match fit.process {
            Some(noise) => &noise.covariance(&curve)?,
            None => &Diagonal::new(curve.error())?,
        };
        let whitened = |mut column: Vec<f64>| {
            covariance.whiten(&mut column);
            column
        };
        let column = |k: usize| {
            let entry = |(&band, &signal): (&usize, &f64)| {
                f64::from(band == k % bands) * if k < bands { signal } else { 1.0 }
            };
            whitened(curve.groups().iter().zip(signal).map(entry).collect())
        };
        let columns: Vec<Vec<f64>> = (0..2 * bands).map(column).collect();
        let data = whitened(curve.value().iter().map(|value| value - curve.value()[0]).collect());

        let ridge =
            RIDGE * columns.iter().map(|column| dot(column, column)).sum::<f64>() / columns.len() as f64;
        let row =
            |a: usize| (0..=a).map(|b| dot(&columns[a], &columns[b]) + f64::from(a == b) * ridge).collect();
        let lower: Vec<Vec<f64>> = (0..2 * bands).map(row).collect();
        let normal = Dense::from_fn(2 * bands, |a, b| lower[a.max(b)][a.min(b)])?;
        let solution = normal.solve(&columns.iter().map(|column| dot(column, &data)).collect::<Vec<_>>())?;
        let ratios: Vec<f64> = conversions.iter().map(|conversion| conversion.ratio).collect();
        Ok(Self {
            values: ratios.iter().zip(solution).map(|(ratio, value)| ratio * value).collect(),
            normal,
            ratios,
        })
    }

    /// The error of Σ weight·multiple over some bands.
    fn error(&self, weights: &[(usize, f64)]) -> f64 {
        let mut direction = vec![0.0; self.normal.size()];
        weights.iter().for_each(|&(band, weight)| direction[band] += weight * self.ratios[band]);
        self.normal.whiten(&mut direction);
        direction.into_iter().fold(0.0, f64::hypot)
    }
}

impl Joint {
    /// The bands of `object` under `fit`, whose phase at a time is `phase`.
    pub(crate) fn bands(&self, object: &Curve, fit: &SignalFit, phase: impl Fn(f64) -> f64) -> Vec<BandFit> {
        let count = |band: usize| self.points.iter().filter(|point| point.band == band).count();
        let has_one_id = object.parts.iter().all(|part| part.id == object.id);
        let describe = |(band, part): (usize, &Curve)| BandFit {
            name: if has_one_id {
                part.band.clone()
            } else {
                format!("{} {}", part.id, part.band).trim_end().into()
            },
            n_points: count(band),
            scale: rounded(self.conversions[band].ratio, 4),
            amplitude: None,
            amplitude_ratio: None,
            noise_ratio: None,
        };
        let mut bands: Vec<BandFit> = object.parts.iter().enumerate().map(describe).collect();
        if fit.waveform.oscillation().is_some() {
            return bands;
        }
        let Ok(multiples) = self.measure(fit, phase) else { return bands };

        let is_measured = |band: usize| count(band) >= LEAST_POINTS;
        let finite = |pair: [f64; 2]| {
            pair.iter().all(|x| x.is_finite()).then(|| [rounded(pair[0], 4), rounded(pair[1], 2)])
        };
        for (band, described) in bands.iter_mut().enumerate().filter(|entry| is_measured(entry.0)) {
            described.amplitude = finite([multiples.values[band], multiples.error(&[(band, 1.0)])]);
            let Some(reference) = self.reference.filter(|&other| other != band && is_measured(other)) else {
                continue;
            };

            // d(A/A₀) = (dA − (A/A₀) dA₀)/A₀
            let unit = multiples.values[reference];
            let ratio = multiples.values[band] / unit;
            described.amplitude_ratio =
                finite([ratio, multiples.error(&[(band, 1.0), (reference, -ratio)]) / unit.abs()]);
            described.noise_ratio = Some(rounded(multiples.ratios[band], 3));
        }
        bands
    }

    /// Each band's amplitude, under the scales of the noise alone.
    fn measure(&self, fit: &SignalFit, phase: impl Fn(f64) -> f64) -> Result<Multiples, Error> {
        let unit = fit.waveform.amplitude();
        let signal: Vec<f64> =
            self.points.iter().map(|point| fit.waveform.value(phase(point.row.time)) / unit).collect();
        let first = Multiples::new(self, &self.conversions, &signal, fit)?;
        let less_signal = |(point, signal): (&Point, &f64)| {
            let value = point.row.value - first.values[point.band] * signal;
            Point { row: Measurement { value, ..point.row }, ..*point }
        };
        let residuals: Vec<Point> = self.points.iter().zip(&signal).map(less_signal).collect();
        let scales = Scales::fit(&residuals, &self.expected, None);
        Multiples::new(self, &scales.conversions(self.reference), &signal, fit)
    }
}
