//! Where a sample of atoms stands for the sum over frequency: against every atom, at every node of a grid in the noise.

mod extreme;
#[expect(dead_code, reason = "that sum is for a sine over a narrow range")]
mod plain;

use std::f64::consts::TAU;

use nst_evidence::{Analysis, Component, FamilyPrior, NoisePrior, PeriodPrior};
use nst_gp::{Drw, Kernel, LightCurve, Process};
use nst_linalg::{AmplitudePrior, Lanes, NoiseForm, Places, Series, SineTable, Whitener};
use nst_templates::{NullRecipe, Periodic, Shape, Template, Waveform};
use plain::log_sum_exp;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rayon::prelude::*;

const POINTS: usize = 30;
const WIDTHS: [f64; 2] = [0.3, 0.6];

/// Nightly data of a kernel that the prior lacks, with heavier tails than its errors say.
fn simulate(seed: u64, span: f64, tau: f64, signal: impl Fn(f64) -> f64) -> LightCurve {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut time: Vec<f64> =
        (0..POINTS).map(|_| random.random_range(0.0..span).floor() + random.random_range(0.0..0.2)).collect();
    time.sort_by(f64::total_cmp);
    let noise = Process::new(Kernel::Rough, Drw::new(0.08, tau).unwrap(), 1.0).unwrap();
    let mut value = noise.draw(&time, &mut random).unwrap();
    for (value, &time) in value.iter_mut().zip(&time) {
        *value += signal(time) + 0.025 * random.sample::<f64, _>(StandardNormal).sinh();
    }
    LightCurve::new(&time, &value, &[0.04; POINTS]).unwrap()
}

fn prior(tau: f64) -> FamilyPrior {
    let scales = NoisePrior::new(Drw::new(0.1, tau).unwrap(), WIDTHS, 0.0).unwrap();
    let components = [(Kernel::Walk, 1.0), (Kernel::Blend, 1.3)];
    FamilyPrior::new(components.map(|(kernel, scale)| Component::new(kernel, scale, 0.5, scales)).into())
        .unwrap()
}

/// Noise models on a grid out to six widths of the prior, each with the logarithm of its share of Z₀.
fn noise_grid(curve: &LightCurve, prior: &FamilyPrior) -> Vec<(Whitener, f64)> {
    let series = Series::new(curve.time(), curve.value(), curve.error()).unwrap();
    let steps = (-12..=12).flat_map(|i| (-6..=6).map(move |j| [0.5 * f64::from(i), f64::from(j)]));
    let mut nodes = Vec::new();
    for (component, steps) in
        prior.components().iter().flat_map(|own| steps.clone().map(move |steps| (own, steps)))
    {
        let theta = [0, 1].map(|k| component.prior.median().logs()[k] + WIDTHS[k] * steps[k]);
        let form = NoiseForm::new(component.kernel.correlation(), component.error_scale);
        let whitener = series.whitener_of(&form, theta[0], theta[1]);
        let log_weight = whitener.log_likelihood() + component.prior.log_density(theta);
        nodes.extend((steps[0].hypot(steps[1]) <= 6.0).then_some((whitener, log_weight)));
    }
    let log_null = log_sum_exp(&nodes.iter().map(|node| node.1).collect::<Vec<_>>());
    nodes.into_iter().map(|(whitener, log_weight)| (whitener, log_weight - log_null)).collect()
}

/// The periods of `count` even steps in frequency, each with the logarithm of its part of B.
fn plain_terms(
    (curve, prior, periods): (&LightCurve, &FamilyPrior, &PeriodPrior),
    shape: &Shape,
    template: &dyn Template,
    count: usize,
) -> Vec<(f64, f64)> {
    let nodes = noise_grid(curve, prior);
    let amplitudes = AmplitudePrior::new([9.0, 3.0, 1.0].map(|ratio| curve.standard_deviation() / ratio));
    let range = periods.cycles(curve.span()).unwrap();
    let step = range.width() / count as f64;
    let delays: Vec<usize> = (0..128).step_by(16).collect();
    let of_profile = |phases: &[Lanes], lane: usize| {
        let mut places = Places::default();
        places.fill(phases.iter().map(|phases| phases[lane]));
        let mut terms = Vec::new();
        for (variant, (whitener, log_weight)) in
            shape.variants().iter().flat_map(|own| nodes.iter().map(move |node| (own, node)))
        {
            let mut rows = vec![Lanes::default(); delays.len()];
            let amplitude = (&amplitudes, shape.polarity().sign(true));
            variant.profile.integrated_scores(
                Default::default(),
                &places,
                whitener,
                amplitude,
                &delays,
                &mut rows,
            );
            terms.extend(rows.iter().flat_map(|row| row.0).map(|score| 0.5 * score + log_weight));
        }
        log_sum_exp(&terms) - ((8 * delays.len() * shape.variants().len()) as f64).ln()
    };
    let of_sine = |phases: &[Lanes]| {
        let mut table = SineTable::default();
        table.fill(phases);
        let scores: Vec<Lanes> =
            nodes.iter().map(|node| table.integrated_scores(&node.0, &amplitudes)).collect();
        let terms = |j: usize| {
            scores.iter().zip(&nodes).map(|(scores, node)| 0.5 * scores[j] + node.1).collect::<Vec<_>>()
        };
        Lanes::from_fn(|j| log_sum_exp(&terms(j)))
    };
    let eight = |first: usize| {
        let cycles = Lanes::from_fn(|j| range.low + ((8 * first + j) as f64 + 0.5) * step);
        let row = |&position: &f64| Lanes::from_fn(|j| template.phase(position, cycles[j]));
        let phases: Vec<Lanes> = curve.positions().iter().map(row).collect();
        let log_bayes =
            if shape.harmonics() > 0 { of_sine(&phases) } else { Lanes::from_fn(|j| of_profile(&phases, j)) };
        let days = cycles.map(|cycles| curve.span() / cycles);
        let density = periods.log_densities(curve.span(), &days).unwrap();
        (0..8).map(move |j| (days[j], log_bayes[j] + density[j] + (step / cycles[j]).ln()))
    };
    (0..count / 8).into_par_iter().flat_map_iter(eight).collect()
}

/// The mean and the standard deviation of the periods within `reach` of `centre`, and their mass.
fn moments(masses: impl Iterator<Item = (f64, f64)>, centre: f64, reach: f64) -> [f64; 3] {
    let near: Vec<(f64, f64)> = masses.filter(|(period, _)| (period - centre).abs() < reach).collect();
    let sum =
        |power: i32| near.iter().map(|(period, mass)| mass * (period - centre).powi(power)).sum::<f64>();
    let shift = sum(1) / sum(0);
    [centre + shift, (sum(2) / sum(0) - shift * shift).sqrt(), sum(0)]
}

/// Compares both templates' ln B and, if the curve holds a signal of some `period`, the posterior about it.
fn compare(
    model: (&LightCurve, &FamilyPrior, &PeriodPrior),
    shape: &Shape,
    count: usize,
    period: Option<f64>,
) {
    let (curve, prior, periods) = model;
    let mut analysis = Analysis::under_family(curve, prior, periods).unwrap().with_shape(shape, true);
    let null = NullRecipe::default().draw("a", 0, analysis.max_cycles()).unwrap();
    for template in [&Periodic as &dyn Template, &null] {
        let terms = plain_terms(model, shape, template, count);
        let expected = log_sum_exp(&terms.iter().map(|term| term.1).collect::<Vec<_>>());
        let actual = analysis.bayes_factor(template).value;
        println!("{shape}, {period:?}: {actual} for {expected}");
        assert!((actual - expected).abs() < 0.05, "{shape}, {period:?}: {actual} for {expected}");

        let Some(period) = period.filter(|_| template.is_periodic()) else { continue };
        let reach = 0.5 * period * period / curve.span();
        let nodes = analysis.period_posterior(template);
        let found = moments(nodes.iter().map(|node| (node.period, node.mass)), period, reach);
        let [mean, width, mass] =
            moments(terms.iter().map(|term| (term.0, (term.1 - expected).exp())), period, reach);
        let case = format!("{shape}: {found:?} for {mean}, {width} and {mass}");
        println!("{case}");
        assert!((found[0] - mean).abs() < 0.1 * width && (found[1] / width - 1.0).abs() < 0.15, "{case}");
        assert!((found[2] - mass).abs() < 0.05, "{case}");
    }
}

#[test]
fn a_sine_over_a_wide_range_equals_a_plain_sum() {
    let mut periods = PeriodPrior::default();
    periods.min_period = 0.2;
    periods.max_period = Some(1.5);
    periods.slope = -1.0;
    // In the last two curves the sine makes slow noise look white, and the null template's peaks grow much under
    // the noise that they leave. One of them has a flank in a low strip.
    let curves = [(1, 0.0, 10.0), (2, 0.12, 10.0), (3, 0.25, 10.0), (4, 0.16, 150.0), (16, 0.16, 150.0)];
    for (seed, amplitude, tau) in curves {
        let curve = simulate(seed, 420.0, tau, |time| amplitude * (TAU * time / 0.3717).sin());
        assert!(periods.cycles(curve.span()).unwrap().width() > 1550.0, "the range must be screened");
        let period = (amplitude > 0.0).then_some(0.3717);
        compare((&curve, &prior(tau), &periods), &Shape::default(), 32_000, period);
    }
}

#[test]
fn a_profile_equals_a_plain_sum_where_the_noise_is_not_known() {
    let mut periods = PeriodPrior::default();
    periods.min_period = 150.0;
    for (seed, (name, amplitude)) in
        (1..).zip([("sawtooth", 0.0), ("sawtooth", 0.2), ("flare", 0.4), ("transit", 0.0)])
    {
        let shape: Shape = name.parse().unwrap();
        let waveform = Waveform::draw(&shape, amplitude, true, &mut rand_pcg::Pcg64::seed_from_u64(seed));
        let curve = simulate(seed, 900.0, 150.0, |time| waveform.value(time / 230.0));
        compare((&curve, &prior(150.0), &periods), &shape, 320, (amplitude > 0.0).then_some(230.0));
    }
}

/// The best phase of a sawtooth jumps from one frequency to the next, and a climb must not take that for a narrow peak.
#[test]
fn noise_gives_no_sawtooth_a_period_that_is_known_to_many_digits() {
    let shape: Shape = "sawtooth".parse().unwrap();
    for seed in 0..30 {
        let curve = simulate(seed, 900.0, 150.0, |_| 0.0);
        let analysis = Analysis::under_family(&curve, &prior(150.0), &PeriodPrior::default()).unwrap();
        let mut analysis = analysis.with_shape(&shape, true);
        let score = analysis.bayes_factor(&Periodic);
        let fit = analysis.fit(&Periodic, &score).unwrap();
        assert!(fit.period_error.is_none_or(|error| error > 1e-5 * fit.period), "seed {seed}: {fit:?}");
    }
}

#[test]
fn extreme_curves_have_finite_scores_from_a_sample_too() {
    extreme::curves().into_par_iter().enumerate().for_each(|(k, curve)| {
        let prior = FamilyPrior::wide(&curve);
        for (shape, cycles) in [("sine", 1700.0), ("flare", 4.0)] {
            let mut periods = PeriodPrior::default();
            periods.min_period = curve.span() / cycles;
            let analysis = Analysis::under_family(&curve, &prior, &periods).unwrap();
            let score = analysis.with_shape(&shape.parse().unwrap(), true).bayes_factor(&Periodic);
            assert!(score.value.is_finite(), "curve {k}, {shape}");
        }
    });
}
