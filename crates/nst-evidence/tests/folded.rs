//! Brief events in many points, which are folded, against the routes that never fold.

use nst_evidence::{Analysis, Component, FamilyPrior, NoisePrior, PeriodPrior};
use nst_gp::{Drw, Kernel, LightCurve, Process};
use nst_templates::{NullRecipe, Periodic, Shape, Template, Waveform};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rayon::prelude::*;

const PERIOD: f64 = 2.37;

/// 180 points: without a break, in nights, or in two runs.
fn samplings() -> [Vec<f64>; 3] {
    let times = |time: &dyn Fn(f64) -> f64| (0..180).map(|i| time(f64::from(i))).collect();
    [
        times(&|i| i / 16.0),
        times(&|i| (i / 15.0).floor() + (i % 15.0) / 45.0),
        times(&|i| i / 20.0 + if i < 90.0 { 0.0 } else { 21.0 }),
    ]
}

/// Red noise of a kernel that the prior lacks, with `shape` at its narrowest width.
fn simulate(seed: u64, time: &[f64], shape: &Shape, amplitude: f64) -> LightCurve {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let variants = shape.variants().iter().enumerate();
    let narrowest = variants.max_by(|a, b| a.1.sharpness.total_cmp(&b.1.sharpness)).unwrap().0;
    let signal =
        Waveform::of_profile(shape, narrowest, amplitude * shape.polarity().sign(false).unwrap(), 0.03);
    let noise = Process::new(Kernel::Blend, Drw::new(0.02, 1.0).unwrap(), 1.0).unwrap();
    let mut value = noise.draw(time, &mut random).unwrap();
    for (value, time) in value.iter_mut().zip(time) {
        *value += signal.value(time / PERIOD) + 0.01 * random.sample::<f64, _>(StandardNormal);
    }
    LightCurve::new(time, &value, &vec![0.01; time.len()]).unwrap()
}

fn scales() -> NoisePrior {
    NoisePrior::new(Drw::new(0.02, 1.0).unwrap(), [0.3, 0.3], 0.0).unwrap()
}

fn under_walk<'a>(curve: &'a LightCurve, shape: &Shape, periods: &PeriodPrior) -> Analysis<'a> {
    let prior = FamilyPrior::new(vec![Component::new(Kernel::Walk, 1.0, 1.0, scales())]).unwrap();
    Analysis::under_family(curve, &prior, periods).unwrap().with_shape(shape, false)
}

fn periods([shortest, longest]: [f64; 2]) -> PeriodPrior {
    let mut periods = PeriodPrior::default();
    (periods.min_period, periods.max_period, periods.slope) = (shortest, Some(longest), -1.0);
    periods
}

fn shape(name: &str) -> Shape {
    name.parse::<Shape>().unwrap().for_points(180)
}

#[test]
fn folded_scores_are_those_of_the_exact_route() {
    let cases = [
        ("transit", 0, 0.0),
        ("transit", 1, 0.04),
        ("transit", 2, 0.07),
        ("flare", 0, 0.04),
        ("flare", 2, 0.0),
    ];
    cases.into_par_iter().for_each(|(name, sampling, amplitude)| {
        let shape = shape(name);
        let curve = simulate(sampling as u64, &samplings()[sampling], &shape, amplitude);
        let cycles = curve.span() / PERIOD;
        let periods = periods([0.15, -0.15].map(|more| curve.span() / (cycles + more)));
        let null = NullRecipe::default().draw("a", 0, cycles + 1.0).unwrap();
        for template in [&Periodic as &dyn Template, &null] {
            let score = under_walk(&curve, &shape, &periods).bayes_factor(template);
            let exact = under_walk(&curve, &shape, &periods).exactly().bayes_factor(template);
            assert!(score.is_converged() && exact.is_converged());
            assert!(
                (score.value - exact.value).abs() < 0.03,
                "{name} {sampling}: {} {}",
                score.value,
                exact.value
            );
        }
    });
}

#[test]
fn the_screen_finds_a_faint_narrow_transit_in_a_wide_range() {
    let shape = shape("transit");
    for (seed, time) in (0..).zip(samplings()) {
        let curve = simulate(seed, &time, &shape, 0.06);
        let ranges = [[0.99 * PERIOD, 1.01 * PERIOD], [0.3, 5.0]];
        let [narrow, wide] = ranges.map(|range| {
            let score = under_walk(&curve, &shape, &periods(range)).bayes_factor(&Periodic).value;
            score + (range[1] / range[0]).ln().ln()
        });
        // Without the prior's normalisation, a range holds at least what any part of it does.
        assert!(narrow > 0.0 && wide > narrow - 0.05, "{seed}: {narrow} {wide}");
    }
}

#[test]
fn a_folded_spectrum_is_the_one_that_is_swept_in_full() {
    let frequencies: Vec<f64> = (0..64).map(|k| 1.0 / PERIOD + 0.013 * f64::from(k)).collect();
    let periods = periods([0.5, 5.0]);
    for (name, time) in ["transit", "transit", "flare"].into_iter().zip(samplings()) {
        let shape = shape(name);
        let curve = simulate(7, &time, &shape, 0.1);
        let paper = Analysis::new(&curve, &scales(), &periods).unwrap().with_shape(&shape, false);
        let [folded, swept] = [under_walk(&curve, &shape, &periods), paper]
            .map(|analysis| analysis.spectrum(&Periodic, Some(scales().median()), &frequencies).unwrap());
        for (folded, swept) in folded.into_iter().zip(swept) {
            // Each may find a narrow peak that the other's grid of phases misses.
            assert!(folded > 0.9 * swept - 0.3 && swept > 0.6 * folded - 0.3, "{name}: {folded} {swept}");
        }
    }
}
