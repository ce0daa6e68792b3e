//! The walk against dense algebra, and the cleaning steps on small curves.

use approx::assert_relative_eq;
use nst_gp::*;
use nst_linalg::{Covariance, Dense};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;

fn curve(time: &[f64]) -> LightCurve {
    LightCurve::new(time, &vec![19.0; time.len()], &vec![0.1; time.len()]).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

    #[test]
    fn prediction_equals_dense(
        rows in prop::collection::vec((0.0..500.0, -1.0..1.0, 0.01..0.3), 1..40),
        asked in prop::collection::vec(-100.0..600.0, 5),
        sigma in 0.05..2.0_f64,
        tau in 1.0..2000.0_f64,
    ) {
        let column = |k: usize| rows.iter().map(|row| [row.0, row.1, row.2][k]).collect::<Vec<f64>>();
        let curve = LightCurve::new(&column(0), &column(1), &column(2)).unwrap();
        let time = curve.time();
        let error = curve.error();
        let kernel = |a: f64, b: f64| sigma * sigma * (-(a - b).abs() / tau).exp();
        let entry = |i: usize, j: usize| kernel(time[i], time[j]) + if i == j { error[i].powi(2) } else { 0.0 };
        let dense = Dense::from_fn(curve.len(), entry).unwrap();
        let centred: Vec<f64> = curve.value().iter().map(|x| x - 0.3).collect();

        let asked = [&asked[..], &time[..1]].concat();
        for (&t, prediction) in asked.iter().zip(Drw::new(sigma, tau).unwrap().predict(&curve, 0.3, &asked)) {
            let cross: Vec<f64> = time.iter().map(|&s| kernel(s, t)).collect();
            assert_relative_eq!(prediction.mean, 0.3 + dense.product(&cross, &centred).unwrap(), epsilon = 1e-9);
            let variance = sigma * sigma - dense.product(&cross, &cross).unwrap();
            assert_relative_eq!(prediction.deviation.powi(2), variance, epsilon = 1e-9);
        }
    }
}

#[test]
fn draws_have_the_covariance_of_the_walk() {
    let walk = Drw::new(2.0, 10.0).unwrap();
    let time = [0.0, 0.0, 3.0, 20.0];
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let draws: Vec<_> = (0..40_000).map(|_| walk.draw(&time, &mut random)).collect();
    for i in 0..4 {
        for j in 0..4 {
            let covariance = draws.iter().map(|x| x[i] * x[j]).sum::<f64>() / 40_000.0;
            assert_relative_eq!(covariance, 4.0 * (-(time[i] - time[j]).abs() / 10.0).exp(), epsilon = 0.1);
        }
    }
}

#[test]
fn nights_do_not_depend_on_the_origin_of_time() {
    for origin in [0.0, 0.13, 0.5, 2_400_000.9] {
        let nights = curve(&[0.9, 1.1, 1.95, 2.05, 2.15, 7.0].map(|t| t + origin)).bin_nightly();
        assert_relative_eq!(nights.time(), &[1.0, 2.05, 7.0].map(|t| t + origin)[..], epsilon = 1e-8);
        assert_relative_eq!(
            nights.error(),
            &[2.0, 3.0, 1.0].map(|n: f64| 0.1 / n.sqrt())[..],
            epsilon = 1e-12
        );
        let round_the_clock: Vec<f64> = (0..50).map(|i| origin + 0.1 * f64::from(i)).collect();
        assert_relative_eq!(curve(&round_the_clock).bin_nightly().span(), 4.5, epsilon = 1e-8);
        assert_eq!(curve(&round_the_clock).bin(0.5).len(), 10);
    }
    assert!(curve(&[]).bin_nightly().is_empty());
}

#[test]
fn stray_epochs_go_from_either_end() {
    let kept = |time: &[f64]| curve(time).without_stray_times().time().to_vec();
    assert_eq!(kept(&[0.0, 0.0, 51.0, 55.0, 60.0]), [51.0, 55.0, 60.0]);
    assert_eq!(kept(&[1.0, 2.0, 3.0, 14.0]), [1.0, 2.0, 3.0]);
    assert_eq!(kept(&[1.0, 2.0, 3.0, 13.0]).len(), 4);
    assert_eq!(kept(&[1.0, 9.0]).len(), 2);
}

#[test]
fn fill_values_are_dropped_from_magnitudes_only() {
    let rows = |typical: f64| {
        let odd =
            [(-99.99, 0.1), (99.0, 0.1), (f64::from(99.99_f32), 0.1), (typical, 99.999), (-9999.0, -9999.0)];
        let bad = [(f64::NAN, 0.1), (typical, 0.0)];
        let all = [&odd[..], &bad, &[(typical, 0.1); 3]].concat();
        all.into_iter().map(|(value, error)| Measurement { time: 1.0, value, error }).collect()
    };
    let (curve, dropped) = LightCurve::screen(rows(19.0), Quantity::Unknown);
    assert_eq!((curve.len(), dropped.not_finite, dropped.fill_value, dropped.bad_error), (3, 1, 5, 1));
    assert_eq!(LightCurve::screen(rows(19.0), Quantity::Flux).1.fill_value, 0);
    assert_eq!(LightCurve::screen(rows(101.0), Quantity::Unknown).1.fill_value, 0);
}

#[test]
fn bad_rows_and_parameters_are_refused() {
    assert_eq!(LightCurve::new(&[0.0, 1.0], &[1.0; 2], &[1.0, 0.0]), Err(Error::NoMeasurement { row: 1 }));
    assert!(matches!(LightCurve::new(&[0.0], &[], &[1.0]), Err(Error::Lengths { .. })));
    assert!(Drw::new(0.0, 1.0).is_err() && Drw::new(1.0, f64::NAN).is_err());
}
