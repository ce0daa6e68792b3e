//! Objects with several bands, joined and not.

use approx::assert_abs_diff_eq;
use nst_search::inspect::InspectPlan;
use nst_search::simulate::{Amplitude, Cadence, MockSurvey, Periods, Sampling, Simulation};
use nst_search::*;
use nst_templates::stream;
use rand::RngExt;
use rand_distr::StandardNormal;

const BANDS: [&str; 3] = ["g", "i", "r"];
const RATIOS: [f64; 3] = [1.5, 0.7, 1.0];
const ERROR: f64 = 0.02;

fn joining() -> Settings {
    let mut settings = Settings::default();
    settings.join = true;
    settings
}

/// Which bands a night has.
#[derive(Clone, Copy, PartialEq)]
enum Nights {
    OneBand,
    AllBands,
}

/// An object's three bands over 60 nights, which share a walk, and have sines of 250 d with these `amplitudes`.
fn object(id: u64, nights: Nights, amplitudes: [f64; 3]) -> Vec<Curve> {
    let mut random = stream(id, "bands", "", 0);
    let times: Vec<f64> = (0..60).map(|k| f64::from(55_000 + 25 * k + random.random_range(0..24))).collect();
    let noise = Drw::new(0.1, 300.0).unwrap().draw(&times, &mut random);
    let mut rows = vec![Vec::new(); 3];
    for (time, noise) in times.into_iter().zip(noise) {
        let chosen = random.random_range(0..3);
        for band in (0..3).filter(|&band| band == chosen || nights == Nights::AllBands) {
            let signal = amplitudes[band] * (std::f64::consts::TAU * time / 250.0).sin();
            let value = 19.0
                + 0.4 * band as f64
                + RATIOS[band] * noise
                + signal
                + ERROR * random.sample::<f64, _>(StandardNormal);
            rows[band].push(Measurement { time: time + 0.002 * band as f64, value, error: ERROR });
        }
    }
    BANDS
        .iter()
        .zip(rows)
        .map(|(band, rows)| Curve::from_rows(&format!("q{id:03}"), band, rows, Quantity::Unknown))
        .collect()
}

fn with_signal(id: u64, nights: Nights) -> Vec<Curve> {
    object(id, nights, RATIOS.map(|ratio| 0.25 * ratio))
}

fn changed(curve: &Curve, change: impl Fn(usize, Measurement) -> Measurement) -> Curve {
    let rows = curve.data.rows().enumerate().map(|(i, row)| change(i, row)).collect();
    Curve::from_rows(&curve.id, &curve.band, rows, curve.quantity)
}

fn search(survey: &Vec<Curve>, settings: &Settings) -> Results {
    Search::new(survey, settings.clone(), None).unwrap().run(survey).unwrap()
}

fn scored(object: &Vec<Curve>, settings: &Settings) -> Scored {
    search(object, settings).rows.swap_remove(0).scored.unwrap()
}

#[test]
fn an_object_with_one_band_scores_as_it_does_unjoined() {
    let mut survey: Vec<Curve> = (0..14).flat_map(|id| object(id, Nights::AllBands, [0.0; 3])).collect();
    survey.retain(|curve| curve.id != "q003" || curve.band == "g");
    for prior in [NoiseChoice::Fit, NoiseChoice::Wide, NoiseChoice::Paper] {
        let [joined, apart] = [true, false].map(|join| {
            let mut settings = joining();
            settings.join = join;
            settings.noise_prior = prior.clone();
            let row = search(&survey, &settings).rows.into_iter().find(|row| row.id == "q003").unwrap();
            let scored = row.scored.unwrap();
            (row.band, scored.score, scored.null_scores, scored.period, scored.amplitude, scored.mean)
        });
        assert_eq!(joined, apart);
    }
}

#[test]
fn a_constant_in_one_band_changes_no_score() {
    // A shift moves the last digits of the values, and single precision then rounds some sums the other way. A curve's
    // own error scale can be below 1, which makes those sums larger.
    let cases = [(ErrorScale::Quoted, 1e-5), (ErrorScale::Auto, 1e-4)];
    let cases =
        [Nights::OneBand, Nights::AllBands].into_iter().flat_map(|nights| cases.map(|case| (nights, case)));
    for (nights, (error_scale, tolerance)) in cases {
        let mut settings = joining();
        settings.error_scale = error_scale;
        let survey: Vec<Curve> = (0..12).flat_map(|id| with_signal(id, nights)).collect();
        let shift = |curve: &Curve| {
            let constant = if curve.band == "g" { -517.3 } else { 0.0 };
            changed(curve, |_, row| Measurement { value: row.value + constant, ..row })
        };
        let shifted = search(&survey.iter().map(shift).collect(), &settings);
        for (a, b) in search(&survey, &settings).rows.iter().zip(&shifted.rows) {
            let [a, b] = [a, b].map(|row| row.scored.as_ref().unwrap());
            assert_abs_diff_eq!(
                [a.score, a.null_score(), a.mean][..],
                [b.score, b.null_score(), b.mean][..],
                epsilon = tolerance
            );
        }
    }
}

#[test]
fn the_survey_gives_the_ratios_and_a_band_in_other_units_keeps_its_own() {
    let survey: Vec<Curve> = (0..40).flat_map(|id| object(id, Nights::OneBand, [0.0; 3])).collect();
    let ratios = SurveyPrior::resolve(&survey, &joining()).unwrap().ratios.unwrap();
    assert_eq!(ratios.reference_band, "r");
    for (band, ratio) in BANDS.into_iter().zip(RATIOS) {
        assert_abs_diff_eq!(ratios.entry(band).unwrap().ratio / ratio, 1.0, epsilon = 0.08);
    }

    let mut object = with_signal(0, Nights::OneBand);
    let plain = scored(&object, &joining());
    object[0] =
        changed(&object[0], |_, row| Measurement { value: 3e4 * row.value, error: 3e4 * row.error, ..row });
    let mixed = scored(&object, &joining());
    assert!(
        plain.score > 10.0 && (mixed.score / plain.score - 1.0).abs() < 0.25,
        "{} and {}",
        plain.score,
        mixed.score
    );
    assert_abs_diff_eq!(mixed.amplitude, 0.25, epsilon = 0.04);
}

#[test]
fn magnitudes_join_with_fluxes_and_julian_dates_with_modified_ones() {
    let mut object = with_signal(1, Nights::OneBand);
    object.iter_mut().for_each(|curve| curve.quantity = Quantity::Magnitude);
    let plain = scored(&object, &joining());
    object[1] = changed(&object[1], |_, row| Measurement {
        time: row.time + 2_400_000.5,
        value: 70.0 - row.value,
        ..row
    });
    object[1].quantity = Quantity::Flux;
    assert_abs_diff_eq!(scored(&object, &joining()).score, plain.score, epsilon = 1e-3);
}

#[test]
fn copies_of_a_band_are_one_look() {
    for id in 0..4 {
        let lone = object(id, Nights::AllBands, [0.06; 3]).swap_remove(2);
        let copy = |k: u32| {
            let mut copy =
                changed(&lone, |_, row| Measurement { time: row.time + 0.001 * f64::from(k), ..row });
            copy.band = k.to_string();
            copy
        };
        let copies = search(&(0..5).map(copy).collect(), &joining()).rows.swap_remove(0);
        assert_eq!((copies.n_points, &*copies.band), (60, "0+1+2+3+4"));
        assert_abs_diff_eq!(
            copies.scored.unwrap().score,
            scored(&vec![lone], &joining()).score,
            epsilon = 0.15
        );
    }
    let three_nights = with_signal(0, Nights::AllBands)
        .iter()
        .map(|band| band.with_data(band.data.select(|i| i % 15 == 0)))
        .collect();
    assert_eq!(search(&three_nights, &joining()).rows[0].status, Status::TooFewPoints);
}

#[test]
fn bands_that_disagree_a_little_are_no_fast_variation() {
    let object = object(5, Nights::AllBands, [0.0; 3]);
    let sure = |curve: &Curve| changed(curve, |_, row| Measurement { error: 0.1 * ERROR, ..row });
    for bin in [Bin::Nightly, Bin::None] {
        let mut settings = joining();
        settings.bin = bin;
        let honest = scored(&object, &settings);
        let understated = scored(&object.iter().map(sure).collect(), &settings);
        assert_abs_diff_eq!(understated.score, honest.score, epsilon = 0.2);
        assert!(understated.tau.unwrap() > 0.5 * honest.tau.unwrap());
    }
}

#[test]
fn spikes_bad_nights_and_stray_epochs_go() {
    let clean = with_signal(2, Nights::AllBands);
    let spoil = |curve: &Curve| {
        changed(curve, |i, row| match i {
            0 => Measurement { time: row.time - 55_000.0, ..row },
            20 if curve.band == "i" => Measurement { value: row.value + 4.0, ..row },
            40 => Measurement { value: row.value + 1.0, ..row },
            _ => row,
        })
    };
    let results = search(&clean.iter().map(spoil).collect(), &joining());
    let dropped = &results.summary.rows_dropped;
    assert_eq!((dropped.get("stray_time"), dropped.get("outlier"), results.rows[0].n_points), (3, 4, 58));
    assert_eq!(results.rows[0].flags, [Flag::StrayTime]);
    assert!(results.rows[0].scored.as_ref().unwrap().score > 0.85 * scored(&clean, &joining()).score);
}

#[test]
fn sparse_empty_constant_and_contrary_bands_stop_nothing() {
    let object = with_signal(3, Nights::AllBands);
    let alone = scored(&vec![object[2].clone()], &joining()).score;
    for count in [0, 1, 2] {
        let sparse = object[0].with_data(object[0].data.select(|i| (30..30 + count).contains(&i)));
        let joined = scored(&vec![sparse, object[2].clone()], &joining());
        assert!((joined.score / alone - 1.0).abs() < 0.1 && joined.reference_band.as_deref() == Some("r"));
    }
    let flat = |curve: &Curve| changed(curve, |_, row| Measurement { value: 7.0, ..row });
    assert_eq!(search(&object.iter().map(flat).collect(), &joining()).rows[0].status, Status::Constant);
    assert!(scored(&vec![flat(&object[0]), object[2].clone()], &joining()).score > 0.7 * alone);

    let contrary = changed(&object[0], |_, row| Measurement { value: 38.0 - row.value, ..row });
    assert!(
        search(&vec![contrary, object[2].clone()], &joining()).rows[0].flags.contains(&Flag::BandsDisagree)
    );

    let named = |k: usize| {
        let mut curve = object[0].clone();
        curve.band = k.to_string();
        curve
    };
    assert_eq!(search(&(0..101).map(named).collect(), &joining()).rows[0].status, Status::TooManyBands);
    for scale in [1e-300, 1e300] {
        let wild = changed(&object[0], |_, row| Measurement {
            value: scale * row.value,
            error: scale * row.error,
            ..row
        });
        assert_abs_diff_eq!(scored(&vec![wild, object[2].clone()], &joining()).period, 250.0, epsilon = 3.0);
    }
}

#[test]
fn every_shape_and_statistic_finds_a_joined_signal() {
    let cases = ["harmonics:3", "sawtooth", "flare", "transit"].map(|shape| (shape, Statistic::BayesFactor));
    for (shape, statistic) in
        cases.into_iter().chain([("sine", Statistic::Periodogram), ("sine", Statistic::LikelihoodRatio)])
    {
        let mut settings = joining();
        settings.shape = shape.parse().unwrap();
        settings.statistic = statistic;
        settings.periods.min_period = 120.0;
        let mut simulation = Simulation::default();
        simulation.bands = Cadence::Ptf.bands();
        simulation.shape = settings.shape.clone();
        simulation.signal_fraction = 1.0;
        simulation.amplitude = Amplitude::Absolute(0.8);
        simulation.periods = Periods::Fixed(150.0);
        let survey = MockSurvey::new(simulation, Sampling::Cadence(Cadence::Ptf), 1).unwrap();
        let scored = scored(&(0..2).map(|band| survey.curve(band).unwrap()).collect(), &settings);
        assert!(
            (scored.period - 150.0).abs() < 2.0 && scored.score > scored.null_score() + 5.0,
            "{shape}: {scored:?}"
        );
    }
}

#[test]
fn each_bands_amplitude_is_measured_with_an_honest_error() {
    // The signal's ratios are not the noise's.
    let amplitudes = [0.3, 0.33, 0.3];
    let mut plan = InspectPlan::default();
    (plan.nulls, plan.simulations, plan.limits) = (0, 0, 0);
    let mut settings = joining();
    settings.periods.min_period = 200.0;
    let mut pulls = [Vec::new(), Vec::new()];
    for id in 0..24 {
        let parts = object(id, if id % 2 == 0 { Nights::OneBand } else { Nights::AllBands }, amplitudes);
        let bands = Search::new(&parts, settings.clone(), None)
            .unwrap()
            .inspect(&parts, &parts, &plan, &|| ())
            .unwrap()
            .bands;
        for (band, amplitude) in bands.iter().zip(amplitudes) {
            pulls[0].extend(band.amplitude.map(|[value, error]| (value - amplitude) / error));
            pulls[1].extend(band.amplitude_ratio.map(|[value, error]| (value - amplitude / 0.3) / error));
        }
    }
    for (pulls, count) in pulls.iter().zip([72, 48]) {
        let deviation = (pulls.iter().map(|pull| pull * pull).sum::<f64>() / count as f64).sqrt();
        assert!(pulls.len() == count && (0.7..1.35).contains(&deviation), "{deviation} of {}", pulls.len());
    }
}

#[test]
fn unjoined_an_object_competes_once() {
    let noise = (1..30).flat_map(|id| object(id, Nights::AllBands, [0.0; 3]));
    let survey: Vec<Curve> = with_signal(0, Nights::AllBands).into_iter().chain(noise).collect();
    let results = search(&survey, &Settings::default());
    let summary = &results.summary;
    assert_eq!((summary.searched, summary.objects, summary.discoveries), (90, Some(30), 1));
    assert!(
        summary.warnings.len() == 1 && Spelling::Flag.apply(&summary.warnings[0]).contains("Give --join to")
    );

    let higher = |row: &Row| row.scored.as_ref().map(|scored| scored.score.max(scored.null_score())).unwrap();
    for row in &results.rows {
        let is_best = results.rows.iter().all(|other| other.id != row.id || higher(other) <= higher(row));
        assert_eq!(row.flags.contains(&Flag::OtherBand), !is_best);
        assert!(is_best || row.scored.as_ref().unwrap().q_value == Some(1.0));
    }
    // Markov's bound counts every curve that was tried.
    let best = results.rows[0].scored.as_ref().unwrap();
    assert_abs_diff_eq!(best.false_alarms.unwrap() * best.score.exp(), 90.0, epsilon = 1e-3);
}
