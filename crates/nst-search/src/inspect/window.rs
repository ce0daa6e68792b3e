//! The sampling's window function: the periods that the times alone put into any periodogram.

use std::f64::consts::TAU;

use rayon::prelude::*;

/// Each run of this many frequencies starts from exact sines, and steps on by rotation.
const RUN: usize = 256;

/// |Σ exp(2πi f t)|²/N² at the `count` frequencies `first + k·step`.
pub(super) fn power(time: &[f64], first: f64, step: f64, count: usize) -> Vec<f64> {
    let wave =
        |frequency: f64| time.iter().map(|t| (TAU * frequency * (t - time[0])).sin_cos()).collect::<Vec<_>>();
    let turns = wave(step);
    let mut power = vec![0.0; count];
    power.par_chunks_mut(RUN).enumerate().for_each(|(run, power)| {
        let mut waves = wave(first + step * (run * RUN) as f64);
        for power in power {
            let mut sines = 0.0;
            let mut cosines = 0.0;
            for ((s, c), (sin, cos)) in waves.iter_mut().zip(&turns) {
                sines += *s;
                cosines += *c;
                (*s, *c) = (*s * cos + *c * sin, *c * cos - *s * sin);
            }
            *power = (sines * sines + cosines * cosines) / (time.len() as f64).powi(2);
        }
    });
    power
}

#[test]
fn even_sampling_gives_the_dirichlet_kernel() {
    let time: Vec<f64> = (0..20).map(|k| 55_000.0 + f64::from(k)).collect();
    for (k, power) in power(&time, 0.0013, 0.003, 600).into_iter().enumerate() {
        let half_angle = 0.5 * TAU * (0.0013 + 0.003 * k as f64);
        approx::assert_abs_diff_eq!(
            power,
            ((20.0 * half_angle).sin() / (20.0 * half_angle.sin())).powi(2),
            epsilon = 1e-10
        );
    }
}
