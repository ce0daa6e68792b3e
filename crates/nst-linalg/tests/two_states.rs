//! The recursions with two and four states, and the integrated amplitudes, against dense algebra.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use nst_linalg::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SCALES: [f64; 3] = [0.05, 0.2, 0.7];

#[derive(Clone, Debug)]
struct Case {
    time: Vec<f64>,
    value: Vec<f64>,
    error: Vec<f64>,
    offsets: Offsets,
    form: NoiseForm,
}

fn correlation() -> impl Strategy<Value = Correlation> {
    let two_rates = |(ratio, reach): (f64, f64)| {
        let share = if reach < 0.0 { reach * ratio / (1.0 - ratio) } else { reach };
        Correlation::TwoRates { share, ratio }
    };
    let reach = prop_oneof![Just(-1.0), Just(0.0), -1.0..1.0];
    prop_oneof![2 => (0.02..0.7, reach).prop_map(two_rates), 1 => (0.6..5.0).prop_map(|quality| Correlation::Oscillator { quality })]
}

/// Groups that take turns. If they are blended, each point holds parts of several offsets, which two ties constrain.
fn offsets(points: usize, groups: usize, is_blended: bool) -> Offsets {
    let count = groups - 1;
    let scattered = |k: usize| ((k * k) as f64).sin();
    if !is_blended || count == 0 {
        return Offsets::of_groups(&(0..points).map(|i| i % groups).collect::<Vec<_>>());
    }
    let ties = [3, 50].map(|first| (first..first + count).map(|k| 20.0 * scattered(k)).collect());
    Offsets::new(count, (0..points * count).map(|k| scattered(k).max(0.0)).collect(), ties.into()).unwrap()
}

fn case() -> impl Strategy<Value = Case> {
    let gap = prop_oneof![1 => Just(0.0), 8 => 0.01..30.0, 1 => 100.0..400.0];
    let rows = prop::collection::vec((gap, 18.0..20.0, 0.02..0.3), 12..90);
    let groups = prop_oneof![1 => Just(1), 3 => 2..9_usize, 1 => 13..17_usize];
    (rows, correlation(), 1.0..1.5, groups, any::<bool>()).prop_map(
        |(rows, correlation, error_scale, groups, is_blended)| Case {
            time: rows.iter().scan(0.0, |time, row| Some(std::mem::replace(time, *time + row.0))).collect(),
            value: rows.iter().map(|row| row.1).collect(),
            error: rows.iter().map(|row| row.2).collect(),
            offsets: offsets(rows.len(), groups.min(rows.len() - 4), is_blended),
            form: NoiseForm::new(correlation, error_scale),
        },
    )
}

impl Case {
    fn entry(&self, sigma: f64, tau: f64, i: usize, j: usize) -> f64 {
        let white = f64::from(i == j) * (self.form.error_scale * self.error[i]).powi(2);
        white + sigma * sigma * self.form.correlation.at((self.time[i] - self.time[j]) / tau)
    }

    /// ln L of `value` with the offsets integrated out, when `columns` have amplitudes of unit variance.
    fn log_likelihood(&self, sigma: f64, tau: f64, columns: &[Vec<f64>]) -> f64 {
        self.log_likelihood_beside(sigma, tau, |i, j| {
            columns.iter().map(|column| column[i] * column[j]).sum()
        })
    }

    /// The same, when a `signal` adds to each entry of the covariance.
    fn log_likelihood_beside(&self, sigma: f64, tau: f64, signal: impl Fn(usize, usize) -> f64) -> f64 {
        let size = self.time.len();
        let dense = Dense::from_fn(size, |i, j| self.entry(sigma, tau, i, j) + signal(i, j)).unwrap();
        let count = self.offsets.count() + 1;
        let share = |i: usize, k: usize| self.offsets.shares(i).get(k).copied().unwrap_or(1.0);
        let offsets: Vec<Vec<f64>> = (0..count).map(|k| (0..size).map(|i| share(i, k)).collect()).collect();
        let tied = |a: usize, b: usize| {
            self.offsets
                .ties()
                .iter()
                .map(|tie| tie.get(a).unwrap_or(&0.0) * tie.get(b).unwrap_or(&0.0))
                .sum::<f64>()
        };
        let centred: Vec<f64> = self.value.iter().map(|value| value - 19.0).collect();

        let product = |u: &[f64], v: &[f64]| dense.product(u, v).unwrap();
        let gram = Dense::from_fn(count, |a, b| product(&offsets[a.min(b)], &offsets[a.max(b)]) + tied(a, b))
            .unwrap();
        let along: Vec<f64> = offsets.iter().map(|offset| product(offset, &centred)).collect();
        let chi_square = product(&centred, &centred) - gram.product(&along, &along).unwrap();
        -0.5 * (chi_square
            + dense.log_determinant()
            + gram.log_determinant()
            + (size - count) as f64 * TAU.ln())
    }

    fn series(&self, isa: InstructionSet) -> Series {
        let series = Series::new(&self.time, &self.value, &self.error).unwrap();
        series.with_offsets(&self.offsets).unwrap().with_instruction_set(isa)
    }
}

/// An uneven clock.
fn phase(time: f64, frequency: f64) -> f64 {
    frequency * time + 0.1 * (5.0 * frequency * time).sin()
}

/// The covariance of an oscillator of unit variance with itself, and with its quadrature, so many `cycles` later.
fn oscillation(cycles: f64, quality: f64) -> [f64; 2] {
    let angle = TAU * cycles;
    let b = (4.0 * quality * quality - 1.0).powf(-0.5);
    let (sin, cos) = angle.abs().sin_cos();
    let quadrature = if angle >= 0.0 { b * cos - sin } else { b * cos + (1.0 + 2.0 * b * b) * sin };
    [cos + b * sin, quadrature].map(|wave| (-b * angle.abs()).exp() * wave)
}

fn log_mean_exp(terms: &[f64]) -> f64 {
    let top = terms.iter().copied().fold(f64::MIN, f64::max);
    top + (terms.iter().map(|term| (term - top).exp()).sum::<f64>() / terms.len() as f64).ln()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_scalar_recursion_equals_dense(case in case(), sigma in 0.0..2.0, log_tau in -2.0..9.0_f64) {
        let errors: Vec<f64> = case.error.iter().map(|error| case.form.error_scale * error).collect();
        let carma = Carma::new(&case.time, &errors, case.form.correlation, sigma, log_tau.exp()).unwrap();
        let dense = Dense::from_fn(errors.len(), |i, j| case.entry(sigma, log_tau.exp(), i, j)).unwrap();
        assert_relative_eq!(carma.log_determinant(), dense.log_determinant(), epsilon = 1e-8);

        let mut by_recursion = case.value.clone();
        let mut by_dense = case.value.clone();
        carma.whiten(&mut by_recursion);
        dense.whiten(&mut by_dense);
        assert_relative_eq!(by_recursion[..], by_dense[..], epsilon = 1e-8, max_relative = 1e-8);
        carma.colour(&mut by_dense);
        assert_relative_eq!(by_dense[..], case.value[..], epsilon = 1e-8);
    }

    #[test]
    fn an_oscillator_beside_the_noise_equals_dense_in_both_precisions(
        case in case(),
        theta in (-6.0..0.5_f64, -1.0..9.0_f64),
        frequencies in prop::array::uniform8(0.002..2.0),
        rms in prop::array::uniform8(0.01..0.7),
        quality in prop_oneof![2.0..100.0, Just(1e6)],
    ) {
        let clocks: Vec<Lanes> = case.time.iter().map(|&time| Lanes(frequencies.map(|f| phase(time, f)))).collect();
        let expected = Lanes::from_fn(|k| {
            let signal = |i: usize, j: usize| rms[k] * rms[k] * oscillation(clocks[i][k] - clocks[j][k], quality)[0];
            case.log_likelihood_beside(theta.0.exp(), theta.1.exp(), signal)
        });
        for isa in InstructionSet::available() {
            let of = |series: &Series| {
                let mut table = OscillatorTable::new(quality);
                table.fill(series, &clocks);
                table.log_likelihoods(series, &case.form, theta.into(), &Lanes(rms))
            };
            let double = case.series(isa);
            assert_relative_eq!(of(&double)[..], expected[..], epsilon = 1e-8, max_relative = 1e-9);
            let single = double.in_single_precision(&AmplitudePrior::new(SCALES)).unwrap();
            assert_relative_eq!(of(&single)[..], expected[..], epsilon = 0.01, max_relative = 1e-4);
        }
    }

    #[test]
    fn an_oscillation_is_told_from_the_noise_as_dense_algebra_tells_it(
        case in case(),
        (sigma, tau) in (0.01..1.0, 1.0..500.0),
        (frequency, quality, rms) in (0.002..0.3, 2.0..100.0, 0.05..1.0),
    ) {
        let size = case.time.len();
        let errors: Vec<f64> = case.error.iter().map(|error| case.form.error_scale * error).collect();
        let clock: Vec<f64> = case.time.iter().map(|&time| phase(time, frequency)).collect();
        let signal = |i: usize, j: usize| oscillation(clock[i] - clock[j], quality).map(|entry| rms * rms * entry);
        let dense = Dense::from_fn(size, |i, j| case.entry(sigma, tau, i, j) + signal(i, j)[0]).unwrap();
        let both = Oscillating::new(&case.time, &errors, (case.form.correlation, sigma, tau), (&clock, quality, rms)).unwrap();
        assert_relative_eq!(both.log_determinant(), dense.log_determinant(), epsilon = 1e-8);

        let centred: Vec<f64> = case.value.iter().map(|value| value - 19.0).collect();
        for (i, parts) in both.decompose(&centred).unwrap().iter().enumerate().step_by(5) {
            let mean = |with: &[f64]| dense.product(with, &centred).unwrap();
            let noise: Vec<f64> = (0..size).map(|j| sigma * sigma * case.form.correlation.at((case.time[i] - case.time[j]) / tau)).collect();
            let [wave, quadrature] = [0, 1].map(|k| (0..size).map(|j| signal(i, j)[k]).collect::<Vec<_>>());
            let variance = rms * rms - dense.product(&wave, &wave).unwrap();
            assert_relative_eq!(
                [parts.noise, parts.oscillation[0], parts.oscillation[1], parts.deviation[0].powi(2)][..],
                [mean(&noise), mean(&wave), mean(&quadrature), variance][..],
                epsilon = 1e-7
            );
        }
    }

    #[test]
    fn every_vector_likelihood_equals_dense(
        case in case(),
        log_sigma in prop::array::uniform8(-4.0..1.0_f64),
        log_tau in prop::array::uniform8(-1.0..9.0_f64),
        shares_tau: bool,
    ) {
        let log_tau = if shares_tau { [log_tau[0]; LANES] } else { log_tau };
        let expected = Lanes::from_fn(|j| case.log_likelihood(log_sigma[j].exp(), log_tau[j].exp(), &[]));
        for isa in InstructionSet::available() {
            let actual = case.series(isa).log_likelihoods(&case.form, &Lanes(log_sigma), &Lanes(log_tau));
            assert_relative_eq!(actual[..], expected[..], epsilon = 1e-8, max_relative = 1e-9);
        }
    }

    #[test]
    fn the_walk_and_white_noise_take_offsets_out_as_the_plain_filter_does(case in case(), frequency in 0.002..0.3) {
        let columns = [f64::sin, f64::cos].map(|wave| case.time.iter().map(|time| wave(TAU * frequency * time)).collect::<Vec<_>>());
        for (isa, sigma) in InstructionSet::available().into_iter().flat_map(|isa| [(isa, 0.0), (isa, 0.4)]) {
            let covariance = Markov::new(&case.time, &case.error, sigma, 50.0).unwrap();
            let plain = MatchedFilter::new(&covariance, &case.value).unwrap().with_offsets(&case.offsets).unwrap();
            let series = case.series(isa);
            let whitener = if sigma == 0.0 { series.white() } else { series.whitener(f64::ln(sigma), 50.0_f64.ln()) };
            let mut table = SineTable::new(isa);
            table.fill(&case.time.iter().map(|time| Lanes::splat(frequency * time)).collect::<Vec<_>>());
            assert_relative_eq!(whitener.log_likelihood(), plain.log_likelihood(), max_relative = 1e-9);
            assert_relative_eq!(table.scores(&whitener)[0], plain.fit(&columns).unwrap().score, epsilon = 1e-7, max_relative = 1e-7);
        }
    }

    /// Integrating an amplitude out is the same as adding its column's outer product to the covariance.
    #[test]
    fn integrated_sines_equal_a_larger_covariance(
        case in case(),
        sigma in 0.05..1.5_f64,
        log_tau in 0.0..8.0_f64,
        frequency in 0.002..0.3,
        harmonics in 1..4_usize,
    ) {
        let with_scale = |scale: f64| {
            let column = |k: usize, wave: fn(f64) -> f64| -> Vec<f64> {
                case.time.iter().map(|time| scale / k as f64 * wave(TAU * k as f64 * frequency * time)).collect()
            };
            let columns: Vec<_> = (1..=harmonics).flat_map(|k| [column(k, f64::sin), column(k, f64::cos)]).collect();
            case.log_likelihood(sigma, log_tau.exp(), &columns)
        };
        let expected = log_mean_exp(&SCALES.map(with_scale)) - case.log_likelihood(sigma, log_tau.exp(), &[]);
        for isa in InstructionSet::available() {
            let mut table = SineTable::with_harmonics(isa, harmonics);
            table.fill(&case.time.iter().map(|time| Lanes::splat(frequency * time)).collect::<Vec<_>>());
            let whitener = case.series(isa).whitener_of(&case.form, sigma.ln(), log_tau);
            let actual = 0.5 * table.integrated_scores(&whitener, &AmplitudePrior::new(SCALES))[5];
            assert_relative_eq!(actual, expected, epsilon = 1e-7, max_relative = 1e-8);
        }
    }

    #[test]
    fn an_integrated_profile_equals_a_sum_over_its_amplitude(
        case in case(),
        log_tau in 0.0..8.0_f64,
        frequency in 0.01..0.3,
        sign in prop_oneof![Just(None), Just(Some(1.0)), Just(Some(-1.0))],
    ) {
        // Its variance over a cycle is 4/3.
        let profile = Profile::from_fn(|phase| 8.0 * (phase - 0.5).abs());
        let with_amplitude = |amplitude: f64| {
            let rest = case.time.iter().zip(&case.value).map(|(time, value)| value - amplitude * profile.value(frequency * time));
            Case { value: rest.collect(), ..case.clone() }.log_likelihood(0.5, log_tau.exp(), &[])
        };
        // The log likelihood is a parabola in the amplitude.
        let [below, none, above] = [-1.0, 0.0, 1.0].map(with_amplitude);
        let gain = |amplitude: f64| 0.5 * amplitude * (above - below + amplitude * (above + below - 2.0 * none));
        let with_scale = |scale: f64| {
            let deviates = (0..60_000).map(|k| (f64::from(k) + 0.5) * 5e-4);
            let signs = sign.map_or([1.0, -1.0], |sign| [sign; 2]);
            let terms = deviates.flat_map(|z| signs.map(|sign| gain(sign * z * scale * 0.75_f64.sqrt()) - 0.5 * z * z));
            log_mean_exp(&terms.collect::<Vec<_>>()) + (60.0 / TAU.sqrt()).ln()
        };
        let expected = log_mean_exp(&SCALES.map(with_scale));

        let mut places = Places::default();
        places.fill(case.time.iter().map(|time| frequency * time));
        for isa in InstructionSet::available() {
            let whitener = case.series(isa).whitener_of(&case.form, 0.5_f64.ln(), log_tau);
            let mut scores = [Lanes::default()];
            profile.integrated_scores(isa, &places, &whitener, (&AmplitudePrior::new(SCALES), sign), &[0], &mut scores);
            assert_relative_eq!(0.5 * scores[0][0], expected, epsilon = 1e-3, max_relative = 1e-4);
        }
    }
}
