//! The period of a strong signal: it is the most probable one, and its error or its rivals cover the truth.

use nst_search::inspect::{InspectPlan, Relation};
use nst_search::{Bin, Curve, Drw, LightCurve, NoiseChoice, Outliers, Quantity, Search, Settings};
use nst_templates::{Shape, Waveform};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rayon::prelude::*;

const POINTS: usize = 100;

/// The times of even, seasonal or two-run sampling, and the range of periods that suits them.
fn sampling(kind: usize, random: &mut impl RngExt) -> (Vec<f64>, [f64; 2]) {
    let gap = random.random_range(200.0..600.0);
    let time = |i: usize| match kind {
        0 => 10.0 * i as f64,
        1 => 365.25 * (i % 5) as f64 + random.random_range(0.0..150.0),
        _ => gap * (i % 2) as f64 + random.random_range(0.0..40.0),
    };
    let mut time: Vec<f64> = (0..POINTS).map(time).collect();
    time.sort_by(f64::total_cmp);
    (time, [[40.0, 300.0], [50.0, 300.0], [5.0, 12.0]][kind])
}

/// A survey of one curve with a planted signal, the settings that search for it, and its period. The signal is `times` as
/// strong as usual.
fn planted(seed: usize, times: f64) -> (Vec<Curve>, Settings, f64) {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed as u64);
    let shape: Shape = ["sine", "harmonics:3", "sawtooth", "flare", "transit"][seed % 5].parse().unwrap();
    let (time, [shortest, longest]) = sampling(seed / 5 % 3, &mut random);
    let period = random.random_range(1.2 * shortest..0.8 * longest);
    let waveform = Waveform::draw(&shape, times * [0.25, 0.6, 2.0][seed / 15 % 3], true, &mut random);
    let mut value = Drw::new(0.03, 50.0).unwrap().draw(&time, &mut random);
    for (value, time) in value.iter_mut().zip(&time) {
        *value += 18.0 + waveform.value(time / period) + 0.02 * random.sample::<f64, _>(StandardNormal);
    }
    let mut curve = Curve::new("a", LightCurve::new(&time, &value, &[0.02; POINTS]).unwrap());
    curve.quantity = Quantity::Magnitude;

    let mut settings = Settings::default();
    (settings.shape, settings.bin, settings.outliers) = (shape, Bin::None, Outliers::None);
    settings.noise_prior = NoiseChoice::Wide;
    (settings.periods.min_period, settings.periods.max_period, settings.periods.slope) =
        (shortest, Some(longest), -1.0);
    (vec![curve], settings, period)
}

/// Whether the truth is covered, for one planted signal.
fn is_covered(seed: usize) -> bool {
    let (survey, settings, period) = planted(seed, 1.0);
    let search = Search::new(&survey, settings, None).unwrap();
    let mut plan = InspectPlan::default();
    (plan.nulls, plan.simulations) = (0, 0);
    let inspection = search.inspect(&survey, &survey, &plan, &|| ()).unwrap();

    let (found, error) = (inspection.fit.period, inspection.fit.period_error.unwrap());
    let (best, rivals) = inspection.peaks.split_first().unwrap();
    assert_eq!(best.relation, Some(Relation::Best), "seed {seed}: {:?}", inspection.peaks);
    assert!(rivals.iter().all(|rival| (rival.period - found).abs() > 3.0 * error), "seed {seed}: {rivals:?}");
    let searched = search.score(&survey[0]).scored.unwrap().period;
    let is_tie = rivals.first().is_some_and(|rival| rival.probability > 0.8 * best.probability);
    assert!(is_tie || (searched - found).abs() < error, "seed {seed}: {searched} and {found}");

    let is_named = |rival: f64| (inspection.span / rival - inspection.span / period).abs() < 0.3;
    let is_covered =
        (found - period).abs() < 3.0 * error || rivals.iter().any(|rival| is_named(rival.period));
    if !is_covered {
        println!("seed {seed}: {found} ± {error} for {period}");
    }
    is_covered
}

fn assert_covered(count: usize) {
    let covered = (0..count).into_par_iter().with_max_len(1).filter(|&seed| is_covered(seed)).count();
    println!("{covered} of {count} are covered");
    assert!(covered as f64 >= (0.98 * count as f64).floor());
}

#[test]
fn the_error_or_a_rival_covers_the_true_period() {
    assert_covered(45);
}

/// These are flares and sawtooths of 100 to 400 errors, whose peaks are thousands of times narrower than a cycle.
#[test]
fn the_whole_range_holds_the_peak_of_a_shape_that_jumps() {
    for (seed, times) in [(88, 1.0), (172, 1.0), (757, 1.0), (1302, 4.0)] {
        let (survey, whole, period) = planted(seed, times);
        let mut near = whole.clone();
        near.periods.min_period = 0.999 * period;
        near.periods.max_period = Some(1.001 * period);
        let [whole, near] = [whole, near]
            .map(|settings| Search::new(&survey, settings, None).unwrap().score(&survey[0]).scored.unwrap());

        // The narrow range has about a thousandth of the prior.
        assert!(whole.score > near.score - 8.0, "seed {seed}: {} and {}", whole.score, near.score);
        assert!((whole.period / period - 1.0).abs() < 1e-3, "seed {seed}: {} for {period}", whole.period);
    }
}

#[test]
#[ignore = "takes minutes, and gives the figure in docs/validation.md"]
fn the_error_or_a_rival_covers_the_true_period_of_many() {
    assert_covered(225);
}
