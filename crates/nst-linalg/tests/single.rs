//! Single precision against double, up to the limit at which it is refused.

use std::f64::consts::TAU;

use nst_linalg::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CORRELATIONS: [Correlation; 4] = [
    Correlation::TwoRates { share: 0.0, ratio: 1.0 },
    Correlation::TwoRates { share: 0.15, ratio: 0.03 },
    Correlation::TwoRates { share: -1.5, ratio: 0.6 },
    Correlation::Oscillator { quality: 1.0 },
];

/// Noise of unit σ with a sine in it, at a magnitude of 19.
#[derive(Clone, Debug)]
struct Case {
    time: Vec<f64>,
    series: Series,
    form: NoiseForm,
    log_tau: f64,
    frequency: f64,
}

fn amplitudes() -> AmplitudePrior {
    AmplitudePrior::new([1.0 / 9.0, 1.0 / 3.0, 1.0])
}

/// The errors are from the size of the noise down to a three-hundredth of it, and some times are shared.
fn case() -> impl Strategy<Value = Case> {
    let gap = prop_oneof![1 => Just(0.0), 2 => 0.001..0.1, 8 => 0.1..30.0, 1 => 100.0..400.0];
    let rows = prop::collection::vec((gap, -1.7..1.7, 0.5..2.0), 12..250);
    let noise = (prop::sample::select(&CORRELATIONS[..]), -2.0..9.0_f64, -5.7..0.0_f64);
    (rows, noise, 0.002..2.0_f64, 1..5_usize).prop_map(
        |(rows, (correlation, log_tau, log_error), frequency, groups)| {
            let time: Vec<f64> =
                rows.iter().scan(0.0, |time, row| Some(std::mem::replace(time, *time + row.0))).collect();
            let error: Vec<f64> = rows.iter().map(|row| row.2 * log_error.exp()).collect();
            let mut value: Vec<f64> = rows.iter().map(|row| row.1).collect();
            Carma::new(&time, &error, correlation, 1.0, log_tau.exp()).unwrap().colour(&mut value);
            for (value, time) in value.iter_mut().zip(&time) {
                *value += 19.0 + 0.3 * (TAU * frequency * time).sin();
            }
            let groups: Vec<usize> = (0..time.len()).map(|i| i % groups).collect();
            let series = Series::new(&time, &value, &error).unwrap().with_groups(&groups).unwrap();
            Case { time, series, form: NoiseForm::new(correlation, 1.3), log_tau, frequency }
        },
    )
}

impl Case {
    /// The first lane has the sine's own frequency.
    fn table(&self, mut table: SineTable) -> SineTable {
        let phases = |time: &f64| Lanes::from_fn(|j| self.frequency * time / (1.0 + 0.3 * (j * j) as f64));
        table.fill(&self.time.iter().map(phases).collect::<Vec<_>>());
        table
    }

    /// ln L₀, and then ln B for a sine, three harmonics and a flare. The tables are in single precision if `is_single`.
    fn logs(&self, series: &Series, log_sigma: f64, is_single: bool) -> Vec<f64> {
        let isa = series.instruction_set();
        let whitener = series.whitener_of(&self.form, log_sigma, self.log_tau);
        let mut scores = vec![Lanes::default(); 3];
        let mut places = Places::default();
        places.fill(self.time.iter().map(|time| self.frequency * time));
        let flare = Profile::from_fn(|phase| (-50.0 * (phase - 0.5).powi(2)).exp());
        flare.integrated_scores(
            isa,
            &places,
            &whitener,
            (&amplitudes(), Some(1.0)),
            &[0, 40, 80],
            &mut scores,
        );
        for table in [1, 3].map(|harmonics| SineTable::with_harmonics(isa, harmonics)) {
            let table = self.table(if is_single { table.in_single_precision() } else { table });
            scores.push(table.integrated_scores(&whitener, &amplitudes()));
        }
        let log_bayes = scores.iter().flat_map(|lanes| lanes.map(|score| 0.5 * score));
        [whitener.log_likelihood()].into_iter().chain(log_bayes).collect()
    }
}

/// Within a third of the integral's accuracy. A value of thousands is far from any that counts, and keeps four digits.
fn are_close(actual: &[f64], expected: &[f64]) -> Result<(), TestCaseError> {
    let size = expected.iter().fold(0.0_f64, |size, value| size.max(value.abs()));
    for (actual, expected) in actual.iter().zip(expected) {
        prop_assert!((actual - expected).abs() < 3e-3 + 1e-4 * size, "{actual} for {expected}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Default::default() })]

    /// The two loudest noises are filtered in double precision, and the last is swept in it too.
    #[test]
    fn likelihoods_and_bayes_factors_are_those_of_double_precision(case in case()) {
        let Some(single) = case.series.in_single_precision(&amplitudes()) else { return Err(TestCaseError::reject("refused")) };
        for log_sigma in [-1.0, 0.0, 2.0, 8.5, 16.0] {
            let expected = case.logs(&case.series, log_sigma, false);
            let mut with_fused_operations = None;
            for isa in InstructionSet::available() {
                let actual = case.logs(&single.clone().with_instruction_set(isa), log_sigma, true);
                are_close(&actual, &expected)?;
                if isa.name() != "scalar" {
                    prop_assert_eq!(with_fused_operations.get_or_insert_with(|| actual.clone()), &actual);
                }
            }
        }

        // Tables and whiteners of different precisions go together.
        let expected = case.logs(&case.series, 0.0, false);
        are_close(&case.logs(&single, 0.0, false), &expected)?;
        are_close(&case.logs(&case.series, 0.0, true), &expected)?;

        let log_sigma = Lanes::from_fn(|j| 0.2 * j as f64 - 0.8);
        for log_tau in [Lanes::splat(case.log_tau), Lanes::from_fn(|j| case.log_tau - 0.2 * j as f64)] {
            let [actual, expected] = [&single, &case.series].map(|series| series.log_likelihoods(&case.form, &log_sigma, &log_tau));
            are_close(&actual[..], &expected[..])?;
        }
    }

    #[test]
    fn a_whitener_outlives_the_factors_that_it_came_from(case in case()) {
        let series = case.series.in_single_precision(&amplitudes()).unwrap_or(case.series.clone());
        let table = case.table(SineTable::default().in_single_precision());
        let mut factors = Factors::default();
        let mut whiteners = vec![Whitener::default(); 4];
        for (k, whitener) in whiteners.iter_mut().enumerate() {
            series.factor(&case.form, &Lanes::splat(0.0), &Lanes::splat(k as f64), &mut factors);
            factors.extract(&series, k, whitener);
        }
        for (k, whitener) in whiteners.iter().enumerate() {
            let fresh = series.whitener_of(&case.form, 0.0, k as f64);
            prop_assert_eq!(table.integrated_scores(whitener, &amplitudes()), table.integrated_scores(&fresh, &amplitudes()));
        }
    }
}

#[test]
fn it_is_refused_where_rounding_could_matter() {
    let suits = |points: u32, error: &dyn Fn(u32) -> f64, amplitude: f64| {
        let time: Vec<f64> = (0..points).map(f64::from).collect();
        let value: Vec<f64> = time.iter().map(|time| time.sin()).collect();
        let series = Series::new(&time, &value, &(0..points).map(error).collect::<Vec<_>>()).unwrap();
        series.in_single_precision(&AmplitudePrior::new([amplitude; 3])).is_some()
    };
    assert!(suits(60, &|_| 0.05, 1.0));
    assert!(!suits(60, &|_| 0.001, 1.0), "a precise curve");
    assert!(!suits(50_000, &|_| 0.5, 1.0), "a long curve");
    assert!(!suits(60, &|i| if i == 7 { 1e-4 } else { 0.05 }, 1.0), "one precise point");
    assert!(!suits(60, &|i| if i == 7 { 1e30 } else { 0.05 }, 1.0), "one worthless point");
    assert!(!suits(60, &|_| 0.05, 1e3), "huge amplitudes");
}
