//! Measures a transit's epoch, duration and depth, with their errors.
//!
//! The search knows only a few widths, of one shape. So a trapezoid is fitted afresh about the best of those, under red noise.
//! A faint transit's likelihood is too ragged for its curvature to give errors, so its posterior is sampled.

use std::ops::Range;

use nst_evidence::SignalFit;
use nst_gp::LightCurve;
use nst_linalg::MatchedFilter;
use nst_templates::stream;
use rand::RngExt;

use crate::noise::own_noise;
use crate::number::rounded;
use crate::{Cleaned, Error, ErrorScale, Transit};

/// The points that are so many of the template's durations from a transit show the noise beside it, if they are at least the
/// second number. No further ones are then fitted.
const BESIDE: Range<f64> = 0.9..4.0;
const ENOUGH_POINTS: usize = 150;
/// The duration is within this factor of the template's.
const DURATION_RANGE: f64 = 3.0;
/// The rounds in which the steps are tuned, and those that are then kept. Each moves every parameter in turn.
const TUNING: usize = 150;
const SAMPLES: usize = 500;

/// A trapezoid, as it departs from the template: the shifts of its middle transit and of its last, in the template's durations;
/// ln of the ratio of their durations; and the share of its duration that ingress takes. Each has a flat prior.
type Departure = [f64; 4];

/// The template's transits.
struct Ephemeris {
    epoch: f64,
    period: f64,
    duration: f64,
    /// The most cycles between the epoch and a point.
    reach: f64,
}

impl Ephemeris {
    fn of(data: &LightCurve, fit: &SignalFit, width: f64) -> Self {
        let (period, duration) = (fit.period, width * fit.period);
        let first = data.time()[0] + fit.waveform.phase() * period;
        let cycles = data.time().iter().map(|time| (time - first) / period);
        let seen: Vec<f64> = cycles.filter(|cycles| (cycles - cycles.round()).abs() < width).collect();
        let middle = (seen.iter().sum::<f64>() / seen.len().max(1) as f64).round();
        Self {
            epoch: first + middle * period,
            period,
            duration,
            reach: middle.max(fit.cycles - middle).max(1.0),
        }
    }

    /// The number of the nearest transit, and the time since that in durations.
    fn place(&self, time: f64) -> [f64; 2] {
        let number = ((time - self.epoch) / self.period).round();
        [number, (time - self.epoch - number * self.period) / self.duration]
    }

    /// The trapezoid at `places`, with a depth of one.
    fn trapezoid(&self, places: &[[f64; 2]], [shift, drift, log_ratio, ingress]: Departure) -> Vec<f64> {
        let ratio = log_ratio.exp();
        let value = |&[number, offset]: &[f64; 2]| {
            let offset = (offset - shift - drift * number / self.reach) / ratio;
            (0.5 + (0.5 - offset.abs()) / ingress).clamp(0.0, 1.0)
        };
        places.iter().map(value).collect()
    }
}

/// One trapezoid at its best depth.
#[derive(Clone, Copy)]
struct Sample {
    departure: Departure,
    /// Signed as the values are.
    amplitude: f64,
    /// The drop in χ².
    score: f64,
}

/// Metropolis's walk through the posterior, a parameter at a time. Returns where each round ended, once the steps are tuned.
fn walk(sample: impl Fn(Departure) -> Result<Sample, Error>) -> Result<Vec<Sample>, Error> {
    let is_allowed = |[shift, drift, log_ratio, ingress]: Departure| {
        shift.abs().max(drift.abs()) < 1.0
            && log_ratio.abs() < DURATION_RANGE.ln()
            && 0.0 < ingress
            && ingress < 1.0
    };
    let mut random = stream(0, "transit", "", 0);
    let mut here = sample([0.0, 0.0, 0.0, 0.3])?;
    let mut steps = [0.1; 4];
    let mut samples = Vec::with_capacity(TUNING + SAMPLES);
    for round in 0..TUNING + SAMPLES {
        for (k, step) in steps.iter_mut().enumerate() {
            let mut departure = here.departure;
            departure[k] += *step * random.random_range(-1.0..1.0);
            let least = here.score + 2.0 * random.random::<f64>().ln();
            let there = is_allowed(departure).then(|| sample(departure)).transpose()?;
            let taken = there.filter(|there| there.score > least);
            here = taken.unwrap_or(here);
            // These factors balance where two steps in five are taken.
            if round < TUNING {
                *step *= if taken.is_some() { 1.25 } else { 0.85 };
            }
        }
        samples.push(here);
    }
    Ok(samples.split_off(TUNING))
}

/// The mean of `term` over `samples`, and its variance.
fn moments(samples: &[Sample], term: impl Fn(&Sample) -> f64) -> [f64; 2] {
    let count = samples.len() as f64;
    let mean = samples.iter().map(&term).sum::<f64>() / count;
    [mean, samples.iter().map(|sample| (term(sample) - mean).powi(2)).sum::<f64>() / count]
}

/// The trapezoid about `fit`, which is a transit's in `cleaned`. None if that has no noise, or no dip is found.
pub(super) fn measure(
    cleaned: &Cleaned,
    fit: &SignalFit,
    magnitudes: bool,
    error_scale: ErrorScale,
) -> Result<Option<Transit>, Error> {
    let (Some(mut noise), &[width, sign]) = (fit.process, &fit.waveform.parameters()[..]) else {
        return Ok(None);
    };
    let ephemeris = &Ephemeris::of(&cleaned.data, fit, width);
    let within = |curve: &LightCurve, range: Range<f64>| {
        curve.select(|i| range.contains(&ephemeris.place(curve.time()[i])[1].abs()))
    };
    let beside = within(&cleaned.data, BESIDE);
    let has_own_noise = beside.len() >= ENOUGH_POINTS;
    let data = &within(&cleaned.data, 0.0..if has_own_noise { BESIDE.end } else { f64::INFINITY });

    // The search's noise has taken up whatever its template did not fit, and could take up a trapezoid's misfit too.
    if has_own_noise {
        noise = own_noise(&beside, error_scale)?;
    }
    let covariance = noise.covariance(data)?;
    let filter = MatchedFilter::new(&covariance, data.value())?.with_offsets(data.offsets())?;
    let places: Vec<[f64; 2]> = data.time().iter().map(|&time| ephemeris.place(time)).collect();
    let mut samples = walk(|departure| {
        let fit = filter.fit(&[ephemeris.trapezoid(&places, departure)])?;
        let amplitude = fit.amplitudes[0];
        Ok(Sample { departure, amplitude, score: if sign * amplitude > 0.0 { fit.score } else { 0.0 } })
    })?;
    samples.retain(|sample| sample.score > 0.0);

    // Variances grow by the χ² that is left for each point in transit, as it is by a round floor.
    let mut misfit = 1.0;
    if has_own_noise {
        let covariance = noise.covariance(&beside)?;
        let outside = MatchedFilter::new(&covariance, beside.value())?.with_offsets(beside.offsets())?;
        let left = filter.chi_square() - moments(&samples, |sample| sample.score)[0] - outside.chi_square();
        misfit = (left / (data.len() - beside.len()) as f64).max(1.0);
    }
    let error = |variance: f64| (misfit * variance).sqrt();

    let shift = moments(&samples, |sample| sample.departure[0] * ephemeris.duration);
    let duration = moments(&samples, |sample| sample.departure[2].exp() * ephemeris.duration);
    // Given the trapezoid, the amplitude a has the variance a²/q.
    let [amplitude, variance] = moments(&samples, |sample| sample.amplitude);
    let variance = variance + moments(&samples, |sample| sample.amplitude.powi(2) / sample.score)[0];
    let [level, floor] = [fit.mean, fit.mean + amplitude].map(|value| cleaned.measured(value));
    let depth = (level - floor).abs();
    let relative_depth = match magnitudes {
        true => Some(1.0 - 10.0_f64.powf(-0.4 * depth)),
        false => (floor > 0.0).then(|| depth / level),
    };
    let transit = Transit {
        epoch: rounded(ephemeris.epoch + shift[0], 13),
        epoch_error: rounded(error(shift[1]), 3),
        duration: rounded(duration[0], 5),
        duration_error: rounded(error(duration[1]), 3),
        depth: rounded(depth, 5),
        depth_error: rounded(cleaned.measured_error(fit.mean + amplitude, error(variance)), 3),
        relative_depth: relative_depth.map(|share| rounded(share, 5)),
    };
    Ok(transit.values().into_iter().flatten().all(f64::is_finite).then_some(transit))
}
