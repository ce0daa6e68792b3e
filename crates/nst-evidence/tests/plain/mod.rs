//! The family's Bayes factor as a plain sum on fixed grids, with nothing adapted or predicted.

use std::collections::{BTreeSet, VecDeque};

use nst_evidence::{FamilyPrior, PeriodPrior};
use nst_gp::LightCurve;
use nst_linalg::{AmplitudePrior, Lanes, NoiseForm, Series, SineTable};
use nst_templates::Template;

/// The grid's steps in ln σ and ln τ.
const STEPS: [f64; 2] = [0.12, 0.24];
/// The grid spreads until both integrands have fallen by this much in the logarithm.
const DEPTH: f64 = 10.0;

pub fn log_sum_exp(terms: &[f64]) -> f64 {
    let largest = terms.iter().copied().fold(f64::MIN, f64::max);
    largest + terms.iter().map(|term| (term - largest).exp()).sum::<f64>().ln()
}

/// ln B for a sine, by the midpoint rule on `count` frequencies (a multiple of eight) evenly spaced in ln f.
pub fn log_bayes(
    curve: &LightCurve,
    prior: &FamilyPrior,
    periods: &PeriodPrior,
    template: &dyn Template,
    count: usize,
) -> f64 {
    let range = periods.cycles(curve.span()).unwrap();
    let step = (range.high / range.low).ln() / count as f64;
    let cycles: Vec<f64> = (0..count).map(|k| range.low * ((k as f64 + 0.5) * step).exp()).collect();
    let days: Vec<f64> = cycles.iter().map(|cycles| curve.span() / cycles).collect();
    let density = periods.log_densities(curve.span(), &days).unwrap();
    let table = |cycles: &[f64]| {
        let row = |&position: &f64| Lanes::from_fn(|j| template.phase(position, cycles[j]));
        let mut table = SineTable::default();
        table.fill(&curve.positions().iter().map(row).collect::<Vec<_>>());
        table
    };
    let tables: Vec<SineTable> = cycles.chunks(8).map(table).collect();
    let series = Series::new(curve.time(), curve.value(), curve.error()).unwrap();
    let amplitudes = AmplitudePrior::new([9.0, 3.0, 1.0].map(|ratio| curve.standard_deviation() / ratio));

    // The terms of Z₀ and Z₁ at the node (i, j) of component k.
    let terms = |(k, i, j): (usize, i32, i32)| {
        let component = prior.components()[k];
        let centre = component.prior.median().logs();
        let theta = [centre[0] + STEPS[0] * f64::from(i), centre[1] + STEPS[1] * f64::from(j)];
        let form = NoiseForm::new(component.kernel.correlation(), component.error_scale);
        let whitener = series.whitener_of(&form, theta[0], theta[1]);
        let scores = tables.iter().flat_map(|table| table.integrated_scores(&whitener, &amplitudes).0);
        let factors: Vec<f64> = scores.zip(&density).map(|(score, density)| 0.5 * score + density).collect();
        let null = whitener.log_likelihood() + component.weight.ln() + component.prior.log_density(theta);
        [null, null + log_sum_exp(&factors) + step.ln()]
    };

    // Seeds all over each component climb to their summits, so that no peak is missed.
    let around = |(k, i, j): (usize, i32, i32)| [(k, i + 1, j), (k, i - 1, j), (k, i, j + 1), (k, i, j - 1)];
    let mut known = std::collections::BTreeMap::new();
    let mut value = |node| *known.entry(node).or_insert_with(|| terms(node));
    let mut summits = Vec::new();
    for k in 0..prior.components().len() {
        for (i, j, which) in [(0, 0, 0), (0, 0, 1), (-8, -16, 1), (-16, 0, 1)] {
            let mut node = (k, i, j);
            while let Some(higher) =
                around(node).into_iter().find(|&next| value(next)[which] > value(node)[which])
            {
                node = higher;
            }
            summits.push(node);
        }
    }
    let best = [0, 1].map(|which| summits.iter().map(|&node| value(node)[which]).fold(f64::MIN, f64::max));
    let mut seen: BTreeSet<_> = summits.into_iter().collect();
    let mut waiting: VecDeque<_> = seen.iter().copied().collect();
    while let Some(node) = waiting.pop_front() {
        if (0..2).any(|which| value(node)[which] > best[which] - DEPTH) {
            waiting.extend(around(node).into_iter().filter(|&next| seen.insert(next)));
        }
    }
    let [null, signal] =
        [0, 1].map(|which| log_sum_exp(&seen.iter().map(|&node| value(node)[which]).collect::<Vec<_>>()));
    signal - null
}
