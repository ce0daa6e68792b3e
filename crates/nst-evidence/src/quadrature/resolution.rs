//! Whether eight nodes resolve a panel, and how much could hide between them.

use std::sync::LazyLock;

use nst_linalg::Lanes;
use nst_templates::Panel;

/// Weights that give a function's Legendre coefficients of degree 6 and 7 from its values at the nodes.
static TAIL: LazyLock<[Lanes; 2]> = LazyLock::new(|| {
    let panel = Panel { low: -1.0, high: 1.0 };
    let legendre = |degree: u32, x: f64| {
        let next = |(before, last): (f64, f64), n: f64| {
            (last, ((2.0 * n + 1.0) * x * last - n * before) / (n + 1.0))
        };
        (1..degree).map(f64::from).fold((1.0, x), next).1
    };
    [6, 7].map(|n| {
        Lanes::from_fn(|j| (f64::from(n) + 0.5) * panel.weights()[j] * legendre(n, panel.nodes()[j]))
    })
});

fn tail(values: &Lanes) -> f64 {
    TAIL.iter().map(|weights| Lanes::from_fn(|j| weights[j] * values[j]).sum().powi(2)).sum::<f64>().sqrt()
}

/// The relative error of a panel's sum from peaks narrower than its nodes resolve, given each node's share.
///
/// A Gaussian's Legendre coefficients fall off as exp(−an²), and the rule is exact up to degree 15, so the
/// error is a high power of the last coefficients that can be measured.
pub(crate) fn narrowness(shares: &Lanes) -> f64 {
    let weights = Panel { low: 0.0, high: 1.0 }.weights();
    (0.6 * tail(&Lanes::from_fn(|j| shares[j] / weights[j]))).powi(5).min(1.0)
}

/// The relative error from kinks. Without them the score is nearly a polynomial of low degree across a panel.
pub(crate) fn roughness(scores: &Lanes) -> f64 {
    (0.05 * tail(scores)).min(1.0)
}

/// The largest share of a peak's score that can be lost by sampling it at the nodes alone, when the
/// points' phases move apart by `phase range` cycles across the panel.
pub(crate) fn sampling_loss(phase_range: f64) -> f64 {
    (0.25 * phase_range).powi(2).min(0.6)
}

/// A bound on the log likelihood that a template gains by removing `score` from `chi_square`, once the
/// noise is free to shrink. It has no limit if the template could remove everything.
pub(crate) fn refitted_gain(score: f64, chi_square: f64) -> f64 {
    if score < chi_square { -0.5 * chi_square * (-score / chi_square).ln_1p() } else { f64::INFINITY }
}
