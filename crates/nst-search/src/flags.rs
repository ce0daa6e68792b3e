//! Which best fits deserve suspicion.

use nst_evidence::{FamilyPrior, PeriodPrior, SignalFit};

use crate::{Cleaned, Flag};

/// Periods that observing imposes, in days: the year and its half, the synodic and sidereal months, and the
/// solar and sidereal days with their halves. A systematic at one of them fools the null template too.
pub const ALIAS_PERIODS: [f64; 8] = [365.25, 182.625, 29.5306, 27.3217, 1.0, 0.997_27, 0.5, 0.498_635];

/// The squared distance beyond which a bivariate normal keeps 0.1% of its mass.
const CONFLICT: f64 = 13.8;

pub(crate) fn of_fit(fit: &SignalFit, span: f64, periods: &PeriodPrior, prior: &FamilyPrior) -> Vec<Flag> {
    // Two periods cannot be told apart if they drift by less than half a cycle over the span.
    let is_near = |alias: &f64| (fit.cycles - span / alias).abs() < (0.1 * span / alias).min(0.5);
    // At 1.1 the taper has halved the prior, and it pushes a peak beyond the cut no further in than that.
    let at_edge = 1.1 * fit.period > periods.longest(span) || span / periods.min_period - fit.cycles < 0.1;
    let at_edge = match periods.published {
        Some([period, error]) => (fit.period - period).abs() > 3.5 * error,
        None => at_edge,
    };
    let checks = [
        (Flag::Alias, ALIAS_PERIODS.iter().any(is_near)),
        (Flag::PeriodAtEdge, at_edge),
        (Flag::PriorConflict, fit.process.is_some_and(|noise| prior.distance_squared(&noise) > CONFLICT)),
    ];
    checks.into_iter().filter_map(|(flag, raised)| raised.then_some(flag)).collect()
}

pub(crate) fn of_cleaning(cleaned: &Cleaned) -> impl Iterator<Item = Flag> {
    let disagree = cleaned.joint.as_ref().is_some_and(|joint| joint.disagree);
    let checks = [(Flag::StrayTime, cleaned.stray_rows > 0), (Flag::BandsDisagree, disagree)];
    checks.into_iter().filter_map(|(flag, raised)| raised.then_some(flag))
}
