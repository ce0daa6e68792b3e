//! The contract that every shape keeps, with both templates; and joined curves.

use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use faer::Mat;
use nst_evidence::{Analysis, NoisePrior, PeriodPrior};
use nst_gp::{Drw, LightCurve};
use nst_linalg::{Covariance, Dense, InstructionSet, MatchedFilter};
use nst_templates::{NullRecipe, Periodic, Shape, Template, Waveform};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

const PERIOD: f64 = 173.0;

fn shapes() -> Vec<Shape> {
    let named = ["sine", "harmonics:3", "sawtooth", "flare", "transit"].map(|name| name.parse().unwrap());
    [
        &named[..],
        &[Shape::from_table(&[[0.0, 0.0], [0.1, 1.0], [0.3, 0.2], [0.6, 0.5], [0.8, -0.4]]).unwrap()],
    ]
    .concat()
}

/// A walk in magnitudes over three seasons, with a signal of the shape.
fn simulate(seed: u64, points: usize, shape: &Shape, amplitude: f64) -> (LightCurve, Waveform) {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut time: Vec<f64> =
        (0..points).map(|i| 300.0 * (i % 3) as f64 + random.random_range(0.0..230.0)).collect();
    time.sort_by(f64::total_cmp);
    let walk = Drw::new(0.1, 120.0).unwrap().draw(&time, &mut random);
    let waveform = Waveform::draw(shape, amplitude, true, &mut random);
    let value = |i: usize| {
        19.0 + walk[i] + waveform.value((time[i] - time[0]) / PERIOD) + random.random_range(-0.087..0.087)
    };
    (
        LightCurve::new(&time, &(0..points).map(value).collect::<Vec<_>>(), &vec![0.05; points]).unwrap(),
        waveform,
    )
}

fn periods() -> PeriodPrior {
    let mut periods = PeriodPrior::default();
    periods.min_period = 100.0;
    periods
}

fn analysis<'a>(curve: &'a LightCurve, shape: &Shape) -> Analysis<'a> {
    Analysis::new(curve, &NoisePrior::paper(), &periods()).unwrap().with_shape(shape, true)
}

fn dense(curve: &LightCurve, noise: Drw) -> Dense {
    let time = curve.time();
    let error = curve.error();
    Dense::from_fn(curve.len(), |i, j| {
        noise.sigma().powi(2) * (-(time[i] - time[j]).abs() / noise.tau()).exp()
            + f64::from(i == j) * error[i].powi(2)
    })
    .unwrap()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn log_mean_exp(terms: &[f64]) -> f64 {
    let top = terms.iter().copied().fold(f64::MIN, f64::max);
    top + (terms.iter().map(|term| (term - top).exp()).sum::<f64>() / terms.len() as f64).ln()
}

/// One noise model, by dense algebra: the data's precision matrix with the mean projected out.
struct Node {
    log_weight: f64,
    precision: Vec<Vec<f64>>,
    /// That matrix times the data.
    weighted: Vec<f64>,
}

impl Node {
    fn new(curve: &LightCurve, theta: [f64; 2]) -> Self {
        let covariance = dense(curve, Drw::from_logs(theta));
        let size = curve.len();
        let whiten = |mut column: Vec<f64>| (covariance.whiten(&mut column), column).1;
        let one = whiten(vec![1.0; size]);
        let units: Vec<_> =
            (0..size).map(|i| whiten((0..size).map(|j| f64::from(i == j)).collect())).collect();
        let entry = |a: &[f64], b: &[f64]| dot(a, b) - dot(a, &one) * dot(b, &one) / dot(&one, &one);
        let precision: Vec<Vec<f64>> =
            units.iter().map(|a| units.iter().map(|b| entry(a, b)).collect()).collect();
        let log_weight = MatchedFilter::new(&covariance, curve.value()).unwrap().log_likelihood()
            + NoisePrior::paper().log_density(theta);
        Self {
            log_weight,
            weighted: precision.iter().map(|row| dot(row, curve.value())).collect(),
            precision,
        }
    }
}

/// q/2 for columns with free amplitudes, or for one whose amplitude must have `sign`. `gram` holds their products
/// with each other, row by row, and `data` those with the data.
fn half_score(gram: &[f64], data: &[f64], sign: Option<f64>) -> f64 {
    match *data {
        [b] if sign.is_some_and(|sign| sign * b < 0.0) => 0.0,
        [b] => 0.5 * b * b / gram[0],
        _ => {
            let gram = Dense::from_fn(data.len(), |i, j| gram[i.min(j) * data.len() + i.max(j)]).unwrap();
            0.5 * gram.product(data, data).unwrap()
        }
    }
}

/// ln B as a plain sum over fixed grids of noise, frequency, width and phase, by dense algebra.
fn brute_force(curve: &LightCurve, shape: &Shape, template: &dyn Template) -> f64 {
    // Half a prior width apart, out to 4.5 widths. A grid twice as coarse is itself off by 0.04.
    let grid = (-9..=9).flat_map(|i| (-9..=9).map(move |j| (f64::from(i), f64::from(j))));
    let nodes: Vec<Node> = grid
        .filter(|(i, j)| i.hypot(*j) <= 9.0)
        .map(|(i, j)| Node::new(curve, [0.1_f64.ln() + 0.1 * i, 120.0_f64.ln() + 0.45 * j]))
        .collect();
    let size = curve.len();
    let precisions = Mat::from_fn(size * size, nodes.len(), |k, n| nodes[n].precision[k / size][k % size]);
    let weighted = Mat::from_fn(size, nodes.len(), |i, n| nodes[n].weighted[i]);

    let per_sharpness = if template.is_periodic() { 80.0 } else { 280.0 };
    let count = (per_sharpness * shape.sharpness()) as usize;
    let width = (curve.span() / 200.0).ln();
    let phase_count = (22.0 * shape.sharpness()) as u32;
    let at_frequency = |k: usize| {
        let cycles = 2.0 * ((k as f64 + 0.5) * width / count as f64).exp();
        let phases: Vec<f64> = curve.positions().iter().map(|&x| template.phase(x, cycles)).collect();
        let column = |wave: &dyn Fn(f64) -> f64| phases.iter().map(|&phase| wave(phase)).collect::<Vec<_>>();
        let mut columns: Vec<Vec<f64>> = (1..=shape.harmonics())
            .flat_map(|k| [f64::sin, f64::cos].map(|wave| column(&|phase| wave(TAU * k as f64 * phase))))
            .collect();
        for variant in shape.variants() {
            let delays = (0..phase_count).map(|step| f64::from(step) / f64::from(phase_count));
            columns.extend(delays.map(|delay| column(&|phase| variant.profile.value(phase - delay))));
        }
        // One trial fits all the sines together, or one profile.
        let together = (2 * shape.harmonics()).max(1);
        let pairs: Vec<[&Vec<f64>; 2]> = columns
            .chunks(together)
            .flat_map(|trial| trial.iter().flat_map(move |a| trial.iter().map(move |b| [a, b])))
            .collect();
        let outer =
            Mat::from_fn(pairs.len(), size * size, |p, k| pairs[p][0][k / size] * pairs[p][1][k % size]);
        let grams = outer * &precisions;
        let data = Mat::from_fn(columns.len(), size, |c, i| columns[c][i]) * &weighted;
        let sign = shape.polarity().sign(true);
        let terms = nodes.iter().enumerate().flat_map(|(n, node)| {
            let trials =
                grams.col_as_slice(n).chunks(together * together).zip(data.col_as_slice(n).chunks(together));
            trials.map(move |(gram, data)| node.log_weight + half_score(gram, data, sign))
        });
        log_mean_exp(&terms.collect::<Vec<_>>())
            + periods().log_densities(curve.span(), &[curve.span() / cycles]).unwrap()[0]
    };
    let terms: Vec<f64> = (0..count).into_par_iter().map(at_frequency).collect();
    log_mean_exp(&terms) + width.ln()
        - log_mean_exp(&nodes.iter().map(|node| node.log_weight).collect::<Vec<_>>())
}

/// The signal grows with the seed.
fn compare_with_dense_sums(seeds: impl Iterator<Item = u64> + Clone) {
    for shape in shapes() {
        let mut worst = 0.0_f64;
        for seed in seeds.clone() {
            let curve = simulate(seed, 18, &shape, 0.025 * seed as f64).0;
            for template in
                [&Periodic as &dyn Template, &NullRecipe::default().draw("a", seed as usize, 10.0).unwrap()]
            {
                let error = analysis(&curve, &shape).bayes_factor(template).value
                    - brute_force(&curve, &shape, template);
                assert!(error.abs() < 0.05, "{shape}, seed {seed}: off by {error}");
                worst = worst.max(error.abs());
            }
        }
        println!("{shape}: at worst {worst:.4}");
    }
}

#[test]
fn the_bayes_factor_equals_a_dense_sum() {
    compare_with_dense_sums(7..9);
}

#[test]
#[ignore = "takes minutes; CI runs it"]
fn the_bayes_factor_equals_a_dense_sum_on_eight_more_curves() {
    // With the two above, that makes ten.
    compare_with_dense_sums((0..7).chain([9]));
}

#[test]
fn a_strong_signal_is_recovered_by_every_statistic_and_not_by_the_null() {
    for shape in shapes() {
        let (curve, truth) = simulate(3, 200, &shape, 1.0);
        let mut analysis = analysis(&curve, &shape);
        let scores = [
            analysis.bayes_factor(&Periodic),
            analysis.likelihood_ratio(&Periodic),
            analysis.periodogram(&Periodic),
        ];
        assert!(
            scores[0].value
                > 2.0 * analysis.bayes_factor(&NullRecipe::default().draw("a", 0, 10.0).unwrap()).value,
            "{shape}"
        );
        for score in scores {
            let fit = analysis.fit(&Periodic, &score).unwrap();
            let misfit = |time: f64| fit.waveform.value(time / fit.period) - truth.value(time / PERIOD);
            let mean_square =
                curve.time().iter().map(|time| misfit(time - curve.time()[0]).powi(2)).sum::<f64>() / 200.0;
            assert!((fit.period - PERIOD).abs() < 1.0 && mean_square.sqrt() < 0.08, "{shape}: {fit:?}");
            assert_eq!(fit.waveform.parameters().len(), shape.parameter_names().len());
        }
    }
}

#[test]
fn instruction_sets_origins_and_beta_zero_change_no_score() {
    let mut recipe = NullRecipe::default();
    recipe.beta = 0.0;
    for shape in shapes() {
        let curve = simulate(4, 30, &shape, 0.2).0;
        let expected = analysis(&curve, &shape).bayes_factor(&Periodic).value;
        let frequencies: Vec<f64> = (100..400).map(|k| 2.5e-5 * f64::from(k)).collect();
        let spectrum = |analysis: &Analysis| {
            analysis.spectrum(&Periodic, Drw::new(0.1, 120.0).ok(), &frequencies).unwrap()
        };
        let scores = spectrum(&analysis(&curve, &shape));
        for isa in InstructionSet::available() {
            let mut analysis = analysis(&curve, &shape).with_instruction_set(isa);
            assert_relative_eq!(&spectrum(&analysis)[..], &scores[..], max_relative = 1e-10);
            // Rounding can tip a choice between two adaptive steps, both of which meet the integral's tolerance.
            assert_abs_diff_eq!(analysis.bayes_factor(&Periodic).value, expected, epsilon = 1e-4);
        }
        assert_abs_diff_eq!(
            analysis(&curve, &shape).bayes_factor(&recipe.draw("a", 0, 10.0).unwrap()).value,
            expected,
            epsilon = 1e-3
        );
        let shift = |column: &[f64]| column.iter().map(|x| x + 1e4).collect::<Vec<_>>();
        let moved = LightCurve::new(&shift(curve.time()), &shift(curve.value()), curve.error()).unwrap();
        assert_abs_diff_eq!(analysis(&moved, &shape).bayes_factor(&Periodic).value, expected, epsilon = 1e-4);
    }
}

#[test]
fn flares_brighten_and_transits_dim() {
    for (name, sign) in [("flare", -1.0), ("transit", 1.0)] {
        let shape: Shape = name.parse().unwrap();
        let (curve, truth) = simulate(5, 150, &shape, 0.8);
        assert_eq!(truth.value(truth.phase()), 0.8 * sign);
        let flux = curve.with_values(&curve.value().iter().map(|x| -x).collect::<Vec<_>>()).unwrap();
        let score = |curve: &LightCurve, magnitudes: bool| {
            analysis(curve, &shape).with_shape(&shape, magnitudes).bayes_factor(&Periodic).value
        };
        assert_abs_diff_eq!(score(&curve, true), score(&flux, false), epsilon = 1e-6);
        assert!(score(&curve, true) > 3.0 * score(&curve, false));
    }
}

#[test]
fn joined_curves_keep_offsets_of_their_own() {
    for shape in shapes() {
        let whole = simulate(6, 60, &shape, 0.4).0;
        let parts = [
            whole.select(|i| i < 40 && i % 2 == 0),
            whole.select(|i| i < 40 && i % 2 == 1),
            whole.select(|i| i >= 40),
        ];
        let joined = LightCurve::join(&parts);
        let moved = joined
            .with_values(
                &joined
                    .rows()
                    .zip(joined.groups())
                    .map(|(row, &group)| row.value + 0.3 * group as f64)
                    .collect::<Vec<_>>(),
            )
            .unwrap();
        let [plain, shifted] =
            [&joined, &moved].map(|curve| analysis(curve, &shape).bayes_factor(&Periodic).value);
        assert_abs_diff_eq!(plain, shifted, epsilon = 0.02);

        // The vector path's score is the likelihood that its fit gains, by plain algebra.
        let noise = Drw::new(0.1, 120.0).unwrap();
        let analysis = analysis(&moved, &shape);
        let fit = analysis.fit_at(&Periodic, PERIOD, Some(noise)).unwrap();
        let residual: Vec<f64> = moved
            .rows()
            .map(|row| row.value - fit.waveform.value((row.time - moved.time()[0]) / PERIOD))
            .collect();
        let gain = noise.log_likelihood(&moved.with_values(&residual).unwrap()).unwrap()
            - noise.log_likelihood(&moved).unwrap();
        // A profile's best phase lies between samples, so its score is the top of a parabola through
        // samples that differ from it by up to 0.3.
        let tolerance = if shape.harmonics() > 0 { 1e-6 } else { 0.1 };
        assert_abs_diff_eq!(
            analysis.spectrum(&Periodic, Some(noise), &[1.0 / PERIOD]).unwrap()[0],
            2.0 * gain,
            epsilon = tolerance
        );
    }
}
