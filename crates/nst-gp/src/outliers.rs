//! Rules that find bad points.

use crate::drw::{Belief, leave_one_out};
use crate::{Drw, LightCurve};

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
    let (mut kept, mut outliers) = (all.clone(), vec![false; curve.len()]);
    for _ in 0..5 {
        let mut changed = false;
        for (i, others) in leave_one_out(&losses, &kept).into_iter().enumerate() {
            let fit = others.update(kept[i]);
            let outlier = (all[i].mean - fit.mean).powi(2) > 9.0 * (all[i].variance + fit.variance);
            changed |= outlier != outliers[i];
            (outliers[i], kept[i]) = (outlier, if outlier { Belief::NOTHING } else { all[i] });
        }
        if !changed {
            break;
        }
    }
    outliers
}
