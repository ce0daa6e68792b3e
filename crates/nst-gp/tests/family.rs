//! Every kernel's likelihood, prediction and draws against dense algebra.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use nst_gp::*;
use nst_linalg::{Correlation, Covariance, Dense, Lanes, MatchedFilter, Series};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_kernel_equals_dense(
        rows in prop::collection::vec((0.0..500.0, -1.0..1.0, 0.01..0.3), 2..40),
        asked in prop::collection::vec(-100.0..600.0, 5),
        sigma in 0.05..2.0_f64,
        tau in 1.0..2000.0_f64,
    ) {
        let column = |k: usize| rows.iter().map(|row| [row.0, row.1, row.2][k]).collect::<Vec<f64>>();
        let curve = LightCurve::new(&column(0), &column(1), &column(2)).unwrap();
        let time = curve.time();
        let centred: Vec<f64> = curve.value().iter().map(|value| value - 0.3).collect();
        let asked = [&asked[..], &time[..1]].concat();
        for &kernel in Kernel::ALL {
            let process = Process::new(kernel, Drw::new(sigma, tau).unwrap(), 1.3).unwrap();
            let red = |a: f64, b: f64| sigma * sigma * kernel.correlation().at((a - b) / tau);
            let entry = |i: usize, j: usize| red(time[i], time[j]) + f64::from(i == j) * (1.3 * curve.error()[i]).powi(2);
            let dense = Dense::from_fn(curve.len(), entry).unwrap();

            let expected = MatchedFilter::new(&dense, curve.value()).unwrap().log_likelihood();
            assert_relative_eq!(process.log_likelihood(&curve).unwrap(), expected, epsilon = 1e-8, max_relative = 1e-9);
            let mut form = process.form();
            form.integrates_mean = false;
            let series = Series::new(time, curve.value(), curve.error()).unwrap();
            let in_lanes = series.log_likelihoods(&form, &Lanes::splat(sigma.ln()), &Lanes::splat(tau.ln()));
            assert_relative_eq!(in_lanes[0], expected, epsilon = 1e-8, max_relative = 1e-9);

            for (&when, prediction) in asked.iter().zip(process.predict(&curve, 0.3, &asked).unwrap()) {
                let cross: Vec<f64> = time.iter().map(|&other| red(other, when)).collect();
                assert_abs_diff_eq!(prediction.mean, 0.3 + dense.product(&cross, &centred).unwrap(), epsilon = 1e-7);
                let variance = sigma * sigma - dense.product(&cross, &cross).unwrap();
                assert_abs_diff_eq!(prediction.deviation.powi(2), variance, epsilon = 1e-8);
            }
        }
    }
}

#[test]
fn draws_have_their_kernels_covariance() {
    let times = [0.0, 0.0, 1e-4, 3.0, 40.0, 130.0, 330.0];
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    for &kernel in Kernel::ALL {
        let process = Process::new(kernel, Drw::new(2.0, 100.0).unwrap(), 1.0).unwrap();
        let draws: Vec<Vec<f64>> = (0..20_000).map(|_| process.draw(&times, &mut random).unwrap()).collect();
        for (k, lag) in times.iter().enumerate() {
            // The mean squared change is far more sensitive to a short lag than the covariance is.
            let change = draws.iter().map(|draw| (draw[k] - draw[0]).powi(2)).sum::<f64>() / 20_000.0;
            let expected = 8.0 * (1.0 - kernel.correlation().at(lag / 100.0));
            assert_relative_eq!(change, expected, epsilon = 1e-11, max_relative = 0.04);
        }
    }
}

#[test]
fn smooth_noise_exposes_a_spike_that_a_walk_allows() {
    let time: Vec<f64> = (0..60).map(|i| 10.0 * f64::from(i)).collect();
    let value: Vec<f64> = time.iter().map(|t| (t / 100.0).sin() + f64::from(*t == 300.0) * 0.25).collect();
    let curve = LightCurve::new(&time, &value, &[0.01; 60]).unwrap();
    let outliers = |kernel: Kernel| {
        let noise = Process::new(kernel, Drw::new(0.7, 200.0).unwrap(), 1.0).unwrap();
        let rejected = leave_one_out_outliers_under(&curve, |_| noise);
        (0..60).filter(|&i| rejected[i]).collect::<Vec<_>>()
    };
    assert_eq!(outliers(Kernel::Smooth), [30]);
    assert_eq!(outliers(Kernel::Walk), [0; 0]);
}

#[test]
fn every_kernel_is_a_covariance_that_two_states_can_hold() {
    for &kernel in Kernel::ALL {
        let is_valid = match kernel.correlation() {
            Correlation::TwoRates { share, ratio } => {
                0.0 < ratio && ratio <= 1.0 && share <= 1.0 && share * (1.0 - ratio) >= -ratio - 1e-12
            }
            Correlation::Oscillator { quality } => quality > 0.5,
            _ => false,
        };
        assert!(is_valid, "{kernel}");
    }
}
