//! How likely each quasar of a survey is to hold a binary that the search could see.

use crate::PeriodPrior;

impl PeriodPrior {
    /// The log prior odds of a signal, up to a constant: the prior's mass below P_cut/(1 + z), the longest
    /// searched period in the object's own frame.
    pub fn log_odds(&self, span: f64, redshift: f64) -> f64 {
        (self.slope + 1.0) * (self.longest(span) / (1.0 + redshift)).ln()
    }
}

/// The constant to add to a survey's [`log_odds`](PeriodPrior::log_odds) so that the mean of odds/(1 + odds) is ½.
pub fn prior_odds_offset(log_odds: &[f64]) -> f64 {
    let (mut low, mut high) =
        log_odds.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(-x), high.max(-x)));
    for _ in 0..60 {
        let offset = low.midpoint(high);
        let expected: f64 = log_odds.iter().map(|x| 1.0 / (1.0 + (-x - offset).exp())).sum();
        if 2.0 * expected > log_odds.len() as f64 { high = offset } else { low = offset }
    }
    low.midpoint(high)
}
