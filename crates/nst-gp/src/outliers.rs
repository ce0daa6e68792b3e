//! Rules that find bad points.

use crate::drw::{Belief, leave_one_out};
use crate::{Drw, LightCurve, Prediction, Process};

/// Marks the outliers by the rule of Robnik et al. (2024), which is meant for magnitudes.
///
/// A walk with σ = 0.1 and τ = 100 d about the weighted mean is fitted to the kept points, and every point
/// is judged afresh by |x − μ| ≤ 3√(e² + σ²_GP), five times over. With small errors that fit runs through
/// the spike itself, so large spikes can survive.
pub fn paper_outliers(curve: &LightCurve) -> Vec<bool> {
    let best = curve.error().iter().copied().fold(f64::INFINITY, f64::min);
    let weight = |error: f64| (best / error).powi(2);
    let total: f64 = curve.error().iter().map(|&error| weight(error)).sum();
    let mean = curve.rows().map(|row| weight(row.error) / total * row.value).sum();

    let losses = Drw::PAPER_CLEANING.losses(curve.time());
    let all = Drw::PAPER_CLEANING.observations(curve, mean);
    let mut kept = all.clone();
    let mut outliers = vec![false; curve.len()];
    for _ in 0..5 {
        let mut changed = false;
        for (i, others) in leave_one_out(&losses, &kept).into_iter().enumerate() {
            let fit = others.update(kept[i]);
            let outlier = (all[i].mean - fit.mean).powi(2) > 9.0 * (all[i].variance + fit.variance);
            changed |= outlier != outliers[i];
            outliers[i] = outlier;
            kept[i] = if outlier { Belief::NOTHING } else { all[i] };
        }
        if !changed {
            break;
        }
    }
    outliers
}

/// The leave-one-out residual at which a point of a very long curve is an outlier: 6e-5 of Gaussian points.
const THRESHOLD: f64 = 4.0;
/// Spikes inflate the noise fit that judges them, so a point beyond this is tried out of the fit.
const SUSPECT: f64 = 3.2;
/// This many suspects may be out of the fit at once, unconfirmed, in case they hide each other.
const MAX_SUSPECTS: usize = 3;
const MAX_ROUNDS: usize = 30;

/// Marks the points that their neighbours and the curve's own noise cannot explain. Free of units.
///
/// `fit` gives the noise of a curve. Each point is compared with its prediction from all the others; the
/// worst is set aside and the noise fitted again, and it is an outlier if it then lies more than about four
/// deviations off (more on short curves, whose fit is uncertain). At most a fifth of the points go.
pub fn leave_one_out_outliers(curve: &LightCurve, fit: impl Fn(&LightCurve) -> Drw) -> Vec<bool> {
    let centre = curve.median();
    reject(curve.len(), |aside| residuals(curve, &fit(&curve.select(|i| !aside[i])), centre, aside))
}

/// The same as [`leave_one_out_outliers`], where `fit` may choose any kernel and error scale.
pub fn leave_one_out_outliers_under(curve: &LightCurve, fit: impl Fn(&LightCurve) -> Process) -> Vec<bool> {
    let centre = curve.median();
    reject(curve.len(), |aside| {
        let noise = fit(&curve.select(|i| !aside[i]));
        let error_if_kept = |(&error, &aside): (&f64, &bool)| if aside { f64::INFINITY } else { error };
        let errors: Vec<f64> = curve.error().iter().zip(aside).map(error_if_kept).collect();
        let residual = |(row, others): (crate::Measurement, Prediction)| {
            (row.value - others.mean).abs() / others.deviation.hypot(noise.error_scale() * row.error)
        };
        // Noise that cannot be factored condemns no point.
        match noise.leave_one_out(curve.time(), curve.value(), &errors, centre) {
            Ok(predictions) => curve.rows().zip(predictions).map(residual).collect(),
            Err(_) => vec![0.0; curve.len()],
        }
    })
}

/// Finds the outliers among `count` points. `judge` gives every point's residual, with some set aside.
fn reject(count: usize, judge: impl Fn(&[bool]) -> Vec<f64>) -> Vec<bool> {
    let mut outliers = vec![false; count];
    if count < 5 {
        return outliers;
    }
    // The first term of Student's t quantile.
    let threshold = THRESHOLD * (1.0 + (THRESHOLD * THRESHOLD + 1.0) / (4.0 * (count - 2) as f64));
    // No residual of a short curve can reach the usual suspicion.
    let suspect = SUSPECT.min((0.4 * count as f64).sqrt());
    let mut aside = vec![false; count];
    let mut suspects: Vec<usize> = Vec::new();
    for _ in 0..MAX_ROUNDS {
        let residuals = judge(&aside);
        let waiting = suspects.len();
        suspects.retain(|&i| {
            outliers[i] = residuals[i] > threshold;
            !outliers[i]
        });
        let kept: Vec<usize> = (0..count).filter(|&i| !aside[i]).collect();
        let worst = worst_of_each_run(&kept, &residuals, suspect);
        let certain = worst.partition_point(|&i| residuals[i] > threshold);
        let room = (count / 5).saturating_sub(count - kept.len());

        let none_confirmed = certain == 0 && suspects.len() == waiting;
        let has_tried_enough = none_confirmed && waiting >= MAX_SUSPECTS;
        if has_tried_enough || worst.is_empty() || room == 0 {
            break;
        }
        for &i in worst.iter().take(certain.max(1).min(room)) {
            aside[i] = true;
            suspects.push(i);
        }
    }
    outliers
}

/// The `kept` points whose residual exceeds `suspect` and those of two neighbours on each side, worst first.
///
/// A spike drags its neighbours' residuals up, so only the worst of each run goes in one round.
fn worst_of_each_run(kept: &[usize], residuals: &[f64], suspect: f64) -> Vec<usize> {
    let is_worst = |&k: &usize| {
        let own = residuals[kept[k]];
        let run = &kept[k.saturating_sub(2)..kept.len().min(k + 3)];
        own > suspect && run.iter().all(|&i| residuals[i] <= own)
    };
    let mut worst: Vec<usize> = (0..kept.len()).filter(is_worst).map(|k| kept[k]).collect();
    worst.sort_by(|&a, &b| residuals[b].total_cmp(&residuals[a]));
    worst
}

/// How many deviations each point lies from its prediction by the other points that are not set `aside`.
fn residuals(curve: &LightCurve, noise: &Drw, mean: f64, aside: &[bool]) -> Vec<f64> {
    let all = noise.observations(curve, mean);
    let kept: Vec<Belief> =
        all.iter().zip(aside).map(|(&seen, &aside)| if aside { Belief::NOTHING } else { seen }).collect();
    let predictions = leave_one_out(&noise.losses(curve.time()), &kept);
    all.iter()
        .zip(predictions)
        .map(|(seen, others)| (seen.mean - others.mean).abs() / (seen.variance + others.variance).sqrt())
        .collect()
}
