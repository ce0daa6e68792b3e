//! A transit's epoch, duration and depth, against those that were planted.

use nst_gp::{Drw, Kernel, LightCurve, Process};
use nst_search::{Bin, Cleaned, Curve, Preset, Quantity, Scored, Search, Settings};
use nst_templates::stream;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

const PERIOD: f64 = 2.9;
const FIRST: f64 = 2_459_000.0;

/// Twelve days of a star with a flux of 100, under a planet whose floor is round. Also its epoch, duration and depth.
fn planted(seed: u64, depth: f64) -> (LightCurve, [f64; 3]) {
    let mut random = stream(seed, "transit", "", 0);
    let epoch = FIRST + random.random_range(0.0..PERIOD);
    let duration = random.random_range(0.1..0.25);
    let time: Vec<f64> = (0..576).map(|k| FIRST + f64::from(k) / 48.0).collect();
    let noise = Process::new(Kernel::Soft, Drw::new(0.1, 1.0).unwrap(), 1.0).unwrap();
    let mut value = noise.draw(&time, &mut random).unwrap();
    for (value, time) in value.iter_mut().zip(&time) {
        let offset = (time - epoch + 0.5 * PERIOD).rem_euclid(PERIOD) - 0.5 * PERIOD;
        *value += 100.0 - depth * 0.5_f64.powf((2.0 * offset / duration).powi(8));
        *value += 0.1 * random.sample::<f64, _>(StandardNormal);
    }
    (LightCurve::new(&time, &value, &[0.1; 576]).unwrap(), [epoch, duration, depth])
}

fn scored(curve: &LightCurve, shape: &str) -> Scored {
    let mut settings = Preset::Stars.over(Settings::default()).unwrap();
    (settings.shape, settings.bin) = (shape.parse().unwrap(), Bin::None);
    (settings.periods.min_period, settings.periods.max_period) = (2.8, Some(3.0));
    let survey = vec![Curve::from_rows("star", "", curve.rows().collect(), Quantity::Flux)];
    Search::new(&survey, settings, None).unwrap().score(&survey[0]).scored.unwrap()
}

#[test]
fn the_errors_cover_the_planted_values_and_are_no_wider_than_they_need_be() {
    let pulls = |seed: u64| {
        let (curve, [epoch, duration, depth]) = planted(seed, [0.35, 0.7, 2.0][seed as usize % 3]);
        let transit = scored(&curve, "transit").transit.unwrap();
        assert!((transit.epoch - FIRST - 6.0).abs() < PERIOD, "{transit}");
        assert!((transit.relative_depth.unwrap() * 100.0 / transit.depth - 1.0).abs() < 0.01);
        let cycles = (transit.epoch - epoch) / PERIOD;
        [
            (cycles - cycles.round()) * PERIOD / transit.epoch_error,
            (transit.duration - duration) / transit.duration_error,
            (transit.depth - depth) / transit.depth_error,
        ]
    };
    let pulls: Vec<[f64; 3]> = (0..24).into_par_iter().map(pulls).collect();
    for k in 0..3 {
        let rms = (pulls.iter().map(|pulls| pulls[k].powi(2)).sum::<f64>() / pulls.len() as f64).sqrt();
        assert!((0.6..1.45).contains(&rms), "{k}: {rms}");
    }
}

#[test]
fn cleaning_keeps_the_edges_of_a_sharp_transit_and_still_takes_a_spike() {
    let mut settings = Settings::default();
    (settings.shape, settings.bin) = ("transit".parse().unwrap(), Bin::None);
    let time: Vec<f64> = (0..600).map(|k| f64::from(k) / 24.0).collect();
    let mut lost = 0;
    for seed in 0..8 {
        let mut random = stream(seed, "edges", "", 0);
        let flux = |k: usize| {
            let level = if k % 58 < 5 { 99.0 } else { 100.0 } + if k == 200 { 3.0 } else { 0.0 };
            level + 0.1 * random.sample::<f64, _>(StandardNormal)
        };
        let curve = LightCurve::new(&time, &(0..600).map(flux).collect::<Vec<_>>(), &[0.1; 600]).unwrap();
        let star = Curve::from_rows("star", "", curve.rows().collect(), Quantity::Flux);
        let outliers = Cleaned::new(&star, &settings).outliers;
        assert!(outliers.time().contains(&time[200]));
        lost += outliers.len() - 1;
    }
    // Of 336 points at an edge.
    assert!(lost <= 5, "{lost}");
}

#[test]
fn noise_and_other_shapes_get_none() {
    assert_eq!(scored(&planted(0, 0.0).0, "transit").transit, None);
    let sines = scored(&planted(0, 2.0).0, "harmonics:8");
    assert!(sines.score > 3.0 && sines.transit.is_none(), "{}", sines.score);
}
