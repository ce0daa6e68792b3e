//! Chosen columns of profiles, and the whiteners of a long series, against the plain matched filter.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use nst_linalg::*;

const SIGMA: f64 = 0.3;
const TAU_DAYS: f64 = 40.0;

fn scattered(k: usize) -> f64 {
    ((k * k) as f64).sin()
}

/// Times, values and errors.
fn curve(points: usize) -> [Vec<f64>; 3] {
    let column = |value: &dyn Fn(usize) -> f64| (0..points).map(value).collect();
    [
        column(&|i| 3.0 * i as f64 + scattered(i)),
        column(&|i| 0.3 * scattered(i + 5)),
        column(&|i| 0.2 + 0.1 * scattered(i + 9)),
    ]
}

fn forms() -> [NoiseForm; 3] {
    let two_rates = |share: f64| Correlation::TwoRates { share, ratio: 0.3 };
    [two_rates(0.0), two_rates(-0.36), Correlation::Oscillator { quality: 1.0 }]
        .map(|kernel| NoiseForm::new(kernel, 1.3))
}

fn dense(form: &NoiseForm, time: &[f64], error: &[f64]) -> Dense {
    let entry = |i: usize, j: usize| {
        let white = f64::from(i == j) * (form.error_scale * error[i]).powi(2);
        white + SIGMA * SIGMA * form.correlation.at((time[i] - time[j]) / TAU_DAYS)
    };
    Dense::from_fn(time.len(), entry).unwrap()
}

#[test]
fn each_column_scores_as_it_does_alone() {
    let [time, value, error] = curve(120);
    let profiles =
        [3, 9].map(|power| Profile::from_fn(|phase| (0.5 + 0.5 * (TAU * phase).cos()).powi(power)));
    let prior = AmplitudePrior::new([0.03, 0.1, 0.3]);
    let phases = |column: usize| time.iter().map(move |time| time / (17.0 + column as f64));
    for (form, isa) in
        forms().iter().flat_map(|form| InstructionSet::available().into_iter().map(move |isa| (form, isa)))
    {
        let covariance = dense(form, &time, &error);
        let filter = MatchedFilter::new(&covariance, &value).unwrap();
        let double = Series::new(&time, &value, &error).unwrap().with_instruction_set(isa);
        let single = double.in_single_precision(&prior).unwrap();
        for (series, is_single) in [(&double, false), (&double, true), (&single, false), (&single, true)] {
            let whitener = series.whitener_of(form, SIGMA.ln(), TAU_DAYS.ln());
            let mut table = ColumnTable::new(isa, time.len(), is_single);
            let mut places = vec![Places::default(); 2 * LANES];
            for (k, places) in places.iter_mut().enumerate() {
                places.fill(phases(k));
                table.set(k, &profiles[k % 2], places, 61 * k);
            }
            let amplitude = (&prior, Some(-1.0));
            let [drops, scores] = [None, Some(amplitude)].map(|amplitude| table.scores(&whitener, amplitude));
            for (k, places) in places.iter().enumerate() {
                let delay = (61 * k) as f64 / KNOTS as f64;
                let column: Vec<f64> = phases(k).map(|phase| profiles[k % 2].value(phase - delay)).collect();
                let fit = filter.fit(&[column]).unwrap();
                assert_relative_eq!(
                    drops[k / LANES][k % LANES],
                    fit.score.copysign(fit.amplitudes[0]),
                    epsilon = 1e-3
                );

                let mut alone = [Lanes::default()];
                profiles[k % 2].integrated_scores(isa, places, &whitener, amplitude, &[61 * k], &mut alone);
                assert_relative_eq!(scores[k / LANES][k % LANES], alone[0][0], epsilon = 1e-3);
            }
        }
    }
}

/// From 2,000 points each lane is factored when it is wanted.
#[test]
fn a_long_series_has_the_whiteners_of_its_covariances() {
    let [time, value, error] = curve(2100);
    let frequencies = Lanes::from_fn(|j| 0.004 * (j + 1) as f64);
    let log_sigma = Lanes::from_fn(|j| SIGMA.ln() + 0.2 * (j as f64 - 5.0));
    let log_tau = Lanes::from_fn(|j| TAU_DAYS.ln() - 0.3 * (j as f64 - 5.0));
    for form in forms() {
        let covariance = dense(&form, &time, &error);
        let filter = MatchedFilter::new(&covariance, &value).unwrap();
        let waves = |wave: fn(f64) -> f64| {
            time.iter().map(|time| wave(TAU * frequencies[2] * time)).collect::<Vec<_>>()
        };
        let expected = filter.fit(&[waves(f64::sin), waves(f64::cos)]).unwrap().score;
        for isa in InstructionSet::available() {
            let series = Series::new(&time, &value, &error).unwrap().with_instruction_set(isa);
            let mut table = SineTable::new(isa);
            table.fill(&time.iter().map(|time| Lanes(frequencies.map(|f| f * time))).collect::<Vec<_>>());
            let mut factors = Factors::default();
            let mut whitener = Whitener::default();
            series.factor(&form, &log_sigma, &log_tau, &mut factors);
            for lane in [0, 5] {
                factors.extract(&series, lane, &mut whitener);
                let side_by_side = series.log_likelihoods(&form, &log_sigma, &log_tau)[lane];
                assert_relative_eq!(whitener.log_likelihood(), side_by_side, max_relative = 1e-10);
            }
            assert_relative_eq!(whitener.chi_square(), filter.chi_square(), max_relative = 1e-8);
            assert_relative_eq!(table.scores(&whitener)[2], expected, max_relative = 1e-7);
        }
    }
}
