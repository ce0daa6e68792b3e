//! The noises under which a range is [scanned](super::scan).

use nst_gp::{Kernel, LightCurve};
use nst_linalg::{Lanes, NoiseForm, Whitener};
use nst_templates::Panel;

use super::subset::Noise;
use super::{FamilyPosterior, Mixture, null};
use crate::prior::scatter;
use crate::probe::Subject;
use crate::screen;

/// The probe noises are walks with these σ, over the curve's standard deviation, and τ, over its span. A signal
/// may leave slow wandering behind, or nearly white noise.
const PROBE_NOISES: [[f64; 2]; 2] = [[0.5, 0.5], [0.3, 0.01]];
/// A wide range of sines is scanned under white noise, or else under a walk, if that fits within this of the likeliest
/// component, in ln L₀ or ln Z₀. Their sweeps cost about half as much.
const SERVES: f64 = 1.0;
/// Noise is as good as white if its correlations change ln L₀ by less than this. If they raise it more, they may have
/// absorbed a signal. If they lower it more, the prior insists on them, and favours the peaks that leave red noise behind.
const AS_GOOD_AS_WHITE: f64 = 3.0;
/// In a narrow range, the second probe noise names no peak with which it is still this much less likely than the likeliest
/// noise, in ln L for each point. On real quasars none of those has a mode of its own, and they would be a quarter of all trials.
const HOPELESS: f64 = 0.25;

pub(super) struct Noises {
    pub(super) likeliest: Whitener,
    pub(super) probe_thetas: [[f64; 2]; 2],
    pub(super) probe_noises: [Whitener; 2],
    /// The rating below which a peak under each is not worth a trial.
    pub(super) least_ratings: [f64; 2],
    /// Whether the range is wide, and the likeliest noise as good as white. Such noise absorbs a signal only by being
    /// louder, which leaves the peaks in their order, so the screen needs no probe noise.
    pub(super) is_white: bool,
}

impl Noises {
    pub(super) fn new(
        mixture: Mixture,
        curve: &LightCurve,
        null: &FamilyPosterior,
        subject: &Subject,
        panels: &[Panel],
    ) -> Self {
        let scatter = scatter(curve);
        let probe_thetas =
            PROBE_NOISES.map(|[sigma, tau]| [(sigma * scatter).ln(), (tau * curve.span()).ln()]);
        let is_wide = screen::divide(subject, panels).is_some();
        let likeliest = null.parts[0].noise();
        let white = is_wide.then(|| White::new(mixture, curve, likeliest));
        let scanned = match white.as_ref().filter(|_| subject.shape.harmonics() > 0) {
            Some(white) if white.shortfall.abs() < SERVES => white.whitener(mixture),
            Some(_) => mixture.whitener(walk_as_good(mixture, null).unwrap_or(likeliest)),
            None => mixture.whitener(likeliest),
        };
        let mut walk = NoiseForm::new(Kernel::Walk.correlation(), 1.0);
        walk.integrates_mean = mixture.integrates_mean;
        let probe_noises =
            probe_thetas.map(|[log_sigma, log_tau]| mixture.series.whitener_of(&walk, log_sigma, log_tau));

        let points = curve.len() as f64;
        let shortfall = scanned.log_likelihood() - rescaled(&probe_noises[1], points);
        let least_rating = if is_wide { f64::NEG_INFINITY } else { shortfall - HOPELESS * points };
        Self {
            likeliest: scanned,
            probe_thetas,
            probe_noises,
            least_ratings: [f64::NEG_INFINITY, least_rating],
            is_white: white.is_some_and(|white| white.shortfall.abs() < AS_GOOD_AS_WHITE),
        }
    }
}

/// ln L₀ with the covariance times χ²/n, which is its best factor.
fn rescaled(whitener: &Whitener, points: f64) -> f64 {
    let factor = whitener.chi_square() / points;
    whitener.log_likelihood() + 0.5 * points * (factor - 1.0 - factor.ln())
}

/// A walk that fits nearly as well as the likeliest component does.
fn walk_as_good(mixture: Mixture, null: &FamilyPosterior) -> Option<Noise> {
    let log_fit = |part: &null::Part| part.log_evidence - mixture.prior.probability(part.component).ln();
    let serves = |part: &&null::Part| {
        let is_walk = mixture.prior.components()[part.component].kernel == Kernel::Walk;
        is_walk && log_fit(part) > log_fit(&null.parts[0]) - SERVES
    };
    null.parts.iter().find(serves).map(null::Part::noise)
}

/// The white noise that fits a curve best: a walk that forgets at once.
struct White {
    form: NoiseForm,
    theta: [f64; 2],
    /// The ln L₀ of the likeliest noise, less its own.
    shortfall: f64,
}

impl White {
    fn new(mixture: Mixture, curve: &LightCurve, likeliest: Noise) -> Self {
        let mut form = mixture.form(likeliest.component);
        form.correlation = Kernel::Walk.correlation();
        // Its σ is the curve's scatter, less what the errors explain. The nearer it is to all of that, the better it is measured.
        let log_scatter = scatter(curve).ln();
        let log_sigmas = Lanes::from_fn(|j| log_scatter - 0.03 * (j * j) as f64);
        let log_instant = (1e-9 * curve.span()).ln();
        let fits = mixture.series.log_likelihoods(&form, &log_sigmas, &Lanes::splat(log_instant));
        let shortfall = mixture.whitener(likeliest).log_likelihood() - fits.max();
        Self { form, theta: [log_sigmas[fits.argmax()], log_instant], shortfall }
    }

    fn whitener(&self, mixture: Mixture) -> Whitener {
        mixture.series.whitener_of(&self.form, self.theta[0], self.theta[1])
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::FamilyPrior;
    use crate::noise::series;

    #[test]
    fn a_fast_signal_looks_white_unless_it_lies_beside_an_alias() {
        // One point on some nights, at about the same hour.
        let time: Vec<f64> = (0..60)
            .map(f64::from)
            .map(|k| (7.0 * k + 3.0 * k.sin()).round() + 0.05 * (k * k).sin())
            .collect();
        for (period, expected) in [(0.3717, true), (0.6113, true), (1.0062, false), (0.4991, false)] {
            let value: Vec<f64> = time.iter().map(|time| 0.2 * (TAU * time / period).sin()).collect();
            let curve = LightCurve::new(&time, &value, &[0.02; 60]).unwrap();
            let prior = FamilyPrior::walk(crate::NoisePrior::wide(&curve));
            let mixture = Mixture { series: &series(&curve).unwrap(), prior: &prior, integrates_mean: true };
            let noise = FamilyPosterior::of(mixture, &curve).parts[0].noise();
            let shortfall = White::new(mixture, &curve, noise).shortfall;
            assert_eq!(shortfall.abs() < AS_GOOD_AS_WHITE, expected, "{period}: {shortfall}");
        }
    }
}
