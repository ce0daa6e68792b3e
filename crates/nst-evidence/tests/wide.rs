//! Ranges wide enough to be screened, against every frequency of a fine grid.

#[expect(dead_code, reason = "the sum over the noise is too slow for so many frequencies")]
mod plain;

use std::f64::consts::TAU;

use nst_evidence::{Analysis, Component, FamilyPrior, NoisePrior, PeriodPrior};
use nst_gp::{Drw, Kernel, LightCurve, Process};
use nst_linalg::{AmplitudePrior, Lanes, Series, SineTable};
use nst_templates::{NullRecipe, Periodic, Shape, Template};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rayon::prelude::*;

/// 4,000 cycles of the shortest period.
const SPAN: f64 = 800.0;
const NODES_A_CYCLE: f64 = 40.0;

fn noise() -> Process {
    Process::new(Kernel::Soft, Drw::new(0.05, 30.0).unwrap(), 1.0).unwrap()
}

fn periods() -> PeriodPrior {
    let mut periods = PeriodPrior::default();
    periods.min_period = 0.2;
    periods.max_period = Some(1.5);
    periods.slope = -1.0;
    periods
}

/// Nightly data, with their strong aliases, and with heavier tails than the model's.
fn star(seed: u64, amplitude: f64, period: f64) -> LightCurve {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut time: Vec<f64> =
        (0..50).map(|_| random.random_range(0.0..SPAN).floor() + random.random_range(0.0..0.2)).collect();
    time.sort_by(f64::total_cmp);
    let mut value = noise().draw(&time, &mut random).unwrap();
    for (value, time) in value.iter_mut().zip(&time) {
        let phase = TAU * time / period;
        let error = 0.02 * random.sample::<f64, _>(StandardNormal).sinh();
        *value += amplitude * (phase.sin() + 0.4 * (2.0 * phase).sin()) + error;
    }
    LightCurve::new(&time, &value, &[0.03; 50]).unwrap()
}

/// ln B under the known noise, and the highest white score, on an even grid.
fn on_a_grid(curve: &LightCurve, template: &dyn Template, harmonics: usize) -> [f64; 2] {
    let range = periods().cycles(curve.span()).unwrap();
    let count = (NODES_A_CYCLE * harmonics as f64 * range.width() / 8.0) as usize;
    let step = range.width() / (8 * count) as f64;
    let series = Series::new(curve.time(), curve.value(), curve.error()).unwrap();
    let [log_sigma, log_tau] = noise().scales().logs();
    let whiteners = [series.whitener_of(&noise().form(), log_sigma, log_tau), series.white()];
    let amplitudes = AmplitudePrior::new([9.0, 3.0, 1.0].map(|ratio| curve.standard_deviation() / ratio));
    let positions = curve.positions();
    let mut table = SineTable::with_harmonics(series.instruction_set(), harmonics);
    let mut phases = vec![Lanes::default(); curve.len()];
    let mut terms = Vec::new();
    let mut highest = 0.0_f64;
    for k in 0..count {
        let cycles = Lanes::from_fn(|j| range.low + ((8 * k + j) as f64 + 0.5) * step);
        template.phases(series.instruction_set(), &positions, &cycles, &mut phases);
        table.fill(&phases);
        let density =
            periods().log_densities(curve.span(), &cycles.map(|cycles| curve.span() / cycles)).unwrap();
        let scores = table.integrated_scores(&whiteners[0], &amplitudes);
        terms.extend((0..8).map(|j| 0.5 * scores[j] + density[j] + (step / cycles[j]).ln()));
        highest = highest.max(table.scores(&whiteners[1]).max());
    }
    [plain::log_sum_exp(&terms), highest]
}

/// A signal's amplitude and period, a seed, and a number of harmonics.
type Case = (((f64, f64), u64), usize);

fn compare_with_the_grid(cases: Vec<Case>) {
    let known = NoisePrior::new(noise().scales(), [1e-3; 2], 0.0).unwrap();
    let prior = FamilyPrior::new(vec![Component::new(Kernel::Soft, 1.0, 1.0, known)]).unwrap();
    cases.into_par_iter().for_each(|(((amplitude, period), seed), harmonics)| {
        let curve = star(seed, amplitude, period);
        let shape: Shape = format!("harmonics:{harmonics}").parse().unwrap();
        let mut analysis =
            Analysis::under_family(&curve, &prior, &periods()).unwrap().with_shape(&shape, true);
        let null = NullRecipe::default().draw("a", seed as usize, analysis.max_cycles()).unwrap();
        for template in [&Periodic as &dyn Template, &null] {
            let [log_bayes, highest] = on_a_grid(&curve, template, harmonics);
            let found = [analysis.bayes_factor(template).value, analysis.periodogram(template).value];
            let case = format!("seed {seed}, {harmonics} harmonics: {found:?} for {log_bayes} and {highest}");
            println!("{case}");
            assert!((found[0] - log_bayes).abs() < 0.05, "{case}");
            assert!((0.9999..1.02).contains(&(found[1] / highest)), "{case}");
        }
    });
}

#[test]
fn a_screened_range_gives_the_sum_and_the_peak_of_all_frequencies() {
    // The last two lie beside the day and its half, where the noise takes up most of a sine.
    let signals = [(0.0, 0.5), (0.0, 0.6), (0.04, 0.3717), (0.07, 0.6113), (0.15, 1.0062), (0.1, 0.4991)];
    compare_with_the_grid(
        signals.into_iter().zip(0..).flat_map(|signal| [(signal, 1), (signal, 3)]).collect(),
    );
}

/// In these curves three harmonics together fit far better than the sum of their own gains.
#[test]
fn harmonics_that_are_not_orthogonal_hide_no_peak() {
    let curves = [((0.0, 0.5), 60), ((0.04, 0.3717), 68), ((0.15, 1.0062), 82)];
    compare_with_the_grid(curves.map(|curve| (curve, 3)).into());
}
