//! The adaptive integral against a plain sum on fixed grids, and what must not change a score.

mod extreme;

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use nst_evidence::{Analysis, Error, NoisePrior, PeriodPrior, prior_odds_offset};
use nst_gp::{Drw, LightCurve};
use nst_linalg::{Lanes, Series, SineTable};
use nst_templates::{NullRecipe, Periodic, Template};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{RngExt, SeedableRng};

/// Four seasons of a walk, with a sine of period 250 d.
fn simulate(seed: u64, points: usize, amplitude: f64, error: f64) -> LightCurve {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut time: Vec<f64> =
        (0..points).map(|i| 365.0 * (i % 4) as f64 + random.random_range(0.0..200.0)).collect();
    time.sort_by(f64::total_cmp);
    let walk = Drw::new(0.1, 200.0).unwrap().draw(&time, &mut random);
    let noise = |i: usize| {
        walk[i] + amplitude * (TAU * time[i] / 250.0).sin() + error * random.random_range(-1.7..1.7)
    };
    LightCurve::new(&time, &(0..points).map(noise).collect::<Vec<_>>(), &vec![error; points]).unwrap()
}

fn log_sum_exp(terms: &[f64]) -> f64 {
    let largest = terms.iter().copied().fold(f64::MIN, f64::max);
    largest + terms.iter().map(|term| (term - largest).exp()).sum::<f64>().ln()
}

/// ln B by the midpoint rule in ln f and a square grid in θ, with nothing adapted or left out.
fn plain_log_bayes(curve: &LightCurve, prior: &NoisePrior, template: &dyn Template) -> f64 {
    let periods = PeriodPrior::default();
    let count = 1200;
    let step = (curve.span() / 120.0).ln() / count as f64;
    let cycles: Vec<f64> = (0..count).map(|k| 2.0 * ((k as f64 + 0.5) * step).exp()).collect();
    let density = periods
        .log_densities(curve.span(), &cycles.iter().map(|c| curve.span() / c).collect::<Vec<_>>())
        .unwrap();
    let table = |cycles: &[f64]| {
        let phases: Vec<Lanes> =
            curve.positions().iter().map(|&x| Lanes::from_fn(|j| template.phase(x, cycles[j]))).collect();
        let mut table = SineTable::default();
        table.fill(&phases);
        table
    };
    let tables: Vec<SineTable> = cycles.chunks(8).map(table).collect();
    let series = Series::new(curve.time(), curve.value(), curve.error()).unwrap();
    let mut null = Vec::new();
    let mut signal = Vec::new();
    for log_sigma in (-45..=10).map(|i| 0.12 * f64::from(i)) {
        for log_tau in (-10..=35).map(|j| 0.35 * f64::from(j)) {
            let whitener = series.whitener(log_sigma, log_tau);
            let scores = tables.iter().flat_map(|table| table.scores(&whitener).0);
            let terms: Vec<f64> =
                scores.zip(&density).map(|(score, density)| 0.5 * score + density + step.ln()).collect();
            null.push(whitener.log_likelihood() + prior.log_density([log_sigma, log_tau]));
            signal.push(null[null.len() - 1] + log_sum_exp(&terms));
        }
    }
    log_sum_exp(&signal) - log_sum_exp(&null)
}

fn scores(curve: &LightCurve, prior: &NoisePrior) -> Vec<f64> {
    let mut analysis = Analysis::new(curve, prior, &PeriodPrior::default()).unwrap();
    let null = NullRecipe::default().draw("a", 0, analysis.max_cycles()).unwrap();
    let mut all = Vec::new();
    for template in [&Periodic as &dyn Template, &null] {
        for score in [
            analysis.bayes_factor(template),
            analysis.likelihood_ratio(template),
            analysis.periodogram(template),
        ] {
            let fit = analysis.fit(template, &score).unwrap();
            assert!(
                [score.value, fit.period, fit.waveform.amplitude(), fit.waveform.phase(), fit.mean]
                    .iter()
                    .all(|x| x.is_finite()),
                "{fit:?}"
            );
            all.push(score.value);
        }
    }
    all
}

#[test]
fn the_integral_equals_a_plain_sum() {
    struct Chirp;
    impl Template for Chirp {
        fn phase(&self, position: f64, cycles: f64) -> f64 {
            cycles * position * (1.0 + position) / 2.0
        }
    }
    let null = NullRecipe::default().draw("a", 0, 30.0).unwrap();
    for (seed, points, amplitude) in [(1, 16, 0.0), (2, 50, 0.0), (3, 30, 0.2), (4, 40, 0.5)] {
        let curve = simulate(seed, points, amplitude, 0.03);
        let tilted = NoisePrior::new(Drw::new(0.15, 500.0).unwrap(), [0.4, 0.8], 0.6).unwrap();
        for (prior, template) in [
            (NoisePrior::wide(&curve), &Periodic as &dyn Template),
            (tilted, &null),
            (NoisePrior::paper(), &Chirp),
        ] {
            let fast =
                Analysis::new(&curve, &prior, &PeriodPrior::default()).unwrap().bayes_factor(template).value;
            assert_abs_diff_eq!(fast, plain_log_bayes(&curve, &prior, template), epsilon = 0.01);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Default::default() })]

    #[test]
    fn constants_added_to_times_and_values_change_no_score(
        seed: u64, amplitude in 0.0..0.4, later in -1e5..2.5e6, brighter in -30.0..1e3,
    ) {
        let curve = simulate(seed, 40, amplitude, 0.04);
        let shift = |column: &[f64], by: f64| column.iter().map(|x| x + by).collect::<Vec<_>>();
        let moved = LightCurve::new(&shift(curve.time(), later), &shift(curve.value(), brighter), curve.error()).unwrap();
        let [before, after] = [curve, moved].map(|curve| scores(&curve.bin_nightly(), &NoisePrior::paper()));
        approx::assert_relative_eq!(before[..], after[..], epsilon = 1e-6, max_relative = 1e-6);
    }
}

#[test]
fn extreme_curves_have_finite_scores() {
    for curve in extreme::curves() {
        let endless = NoisePrior::new(Drw::new(0.1, 1e12).unwrap(), [0.2, 0.9], 0.0).unwrap();
        for prior in [NoisePrior::paper(), NoisePrior::wide(&curve), endless] {
            scores(&curve, &prior);
        }
    }
}

#[test]
fn the_laplace_scheme_succeeds_on_a_clear_peak_and_nears_the_full_integral() {
    for seed in 0..10 {
        let curve = simulate(seed, 50, 0.3, 0.03);
        let mut analysis = Analysis::new(&curve, &NoisePrior::paper(), &PeriodPrior::default()).unwrap();
        let full = analysis.bayes_factor(&Periodic).value;
        assert_abs_diff_eq!(analysis.laplace(&Periodic).unwrap().value, full, epsilon = 0.05);
    }
}

#[test]
fn an_overwhelming_signal_is_measured_exactly() {
    let curve = simulate(5, 1500, 30.0, 0.01);
    let mut analysis = Analysis::new(&curve, &NoisePrior::paper(), &PeriodPrior::default()).unwrap();
    let score = analysis.bayes_factor(&Periodic);
    assert!(score.value > 3000.0);
    // One sharp peak is where the Laplace scheme is exact.
    assert_abs_diff_eq!(score.value, analysis.laplace(&Periodic).unwrap().value, epsilon = 0.01);
    let fit = analysis.fit(&Periodic, &score).unwrap();
    assert_abs_diff_eq!(fit.period, 250.0, epsilon = 4.0 * fit.period_error.unwrap());
    assert_abs_diff_eq!(fit.waveform.amplitude(), 30.0, epsilon = 0.1);
    assert_abs_diff_eq!(fit.waveform.phase(), (-curve.time()[0] / 250.0).rem_euclid(1.0), epsilon = 1e-3);
}

#[test]
fn period_ranges_that_are_empty_or_absurd_are_errors() {
    let mut prior = PeriodPrior::default();
    assert_eq!(prior.cycles(120.0), Err(Error::TooShort { span: 120.0, needed: 120.0 }));
    prior.min_period = 1e-7;
    assert!(matches!(prior.cycles(3000.0), Err(Error::TooManyFrequencies { .. })));
}

#[test]
fn prior_odds_follow_the_power_law_and_average_one_half() {
    let odds = [(1000.0, 3.0), (1000.0, 1.0), (3000.0, 0.5)]
        .map(|(span, z)| PeriodPrior::default().log_odds(span, z));
    let odds = odds.map(|x| x + prior_odds_offset(&odds));
    assert_abs_diff_eq!(odds[1] - odds[0], 11.0 / 3.0 * 2.0_f64.ln(), epsilon = 1e-12);
    assert_abs_diff_eq!(odds.iter().map(|x| 1.0 / (1.0 + (-x).exp())).sum::<f64>(), 1.5, epsilon = 1e-12);
}
