//! How likely each quasar of a survey is to hold a binary that the search could see.

/// The log prior odds of each curve, given its longest searched period in the rest frame, P_cut/(1 + z).
///
/// The odds go as that period to the power `slope + 1`, scaled so that the mean of odds/(1 + odds) is ½.
pub fn log_prior_odds(rest_frame_periods: &[f64], slope: f64) -> Vec<f64> {
    let raw: Vec<f64> = rest_frame_periods.iter().map(|period| (slope + 1.0) * period.ln()).collect();
    let (mut low, mut high) = raw.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
    for _ in 0..60 {
        let shift = low.midpoint(high);
        let expected: f64 = raw.iter().map(|x| 1.0 / (1.0 + (shift - x).exp())).sum();
        if 2.0 * expected > raw.len() as f64 { low = shift } else { high = shift }
    }
    raw.iter().map(|x| x - low).collect()
}
