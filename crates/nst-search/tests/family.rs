//! The default search: its fitted prior, lone signals, and noise that the model does not assume.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use nst_evidence::{Component, FamilyPrior, NoisePrior};
use nst_gp::{Drw, Kernel, LightCurve};
use nst_search::simulate::{Amplitude, Cadence, MockSurvey, Noise, Periods, Sampling, Simulation};
use nst_search::validate::{self, StressKind, StressPlan};
use nst_search::{
    Amplitudes, Batch, Curve, Flag, NoiseChoice, NoiseModel, Results, Row, Scored, Search, Settings, Status,
};
use nst_search::{Survey, SurveyPrior};
use rand::RngExt;
use rand_distr::StandardNormal;

/// Quasars of two kinds, each on a third of a cadence's nights.
fn survey(size: usize, change: impl FnOnce(&mut Simulation)) -> Vec<Curve> {
    let prior =
        |sigma: f64, tau: f64| NoisePrior::new(Drw::new(sigma, tau).unwrap(), [0.35, 0.5], 0.4).unwrap();
    let mut simulation = Simulation::default();
    simulation.noise = Noise::Family;
    simulation.family = FamilyPrior::new(vec![
        Component::new(Kernel::Rough, 1.0, 0.3, prior(0.15, 400.0)),
        Component::new(Kernel::Smooth, 1.3, 0.7, prior(0.2, 150.0)),
    ])
    .ok();
    change(&mut simulation);
    let mocks = MockSurvey::new(simulation, Sampling::Cadence(Cadence::Lsst), size).unwrap();
    let thinned = |curve: Curve| curve.with_data(curve.data.select(|i| i % 3 == 0));
    (0..size).map(|index| thinned(mocks.curve(index).unwrap())).collect()
}

fn search(curves: &Vec<Curve>, settings: Settings) -> Results {
    Search::new(curves, settings, None).unwrap().run(curves).unwrap()
}

fn fitted(curves: &Vec<Curve>) -> FamilyPrior {
    SurveyPrior::resolve(curves, &Settings::default()).unwrap().family("").unwrap().clone()
}

fn scaled(curve: &Curve, factor: f64) -> Curve {
    let times = |column: &[f64]| column.iter().map(|x| factor * x).collect::<Vec<_>>();
    curve.with_data(
        LightCurve::new(curve.data.time(), &times(curve.data.value()), &times(curve.data.error())).unwrap(),
    )
}

fn with_sine(curve: &Curve, amplitude: f64, period: f64) -> Curve {
    let values = curve.data.rows().map(|row| row.value + amplitude * (TAU * row.time / period).sin());
    curve.with_data(curve.data.with_values(&values.collect::<Vec<_>>()).unwrap())
}

#[test]
fn the_fit_finds_the_kernels_and_their_scales() {
    let prior = fitted(&survey(600, |_| ()));
    let find = |kernel: Kernel, scale: f64| {
        *prior.components().iter().find(|other| (other.kernel, other.error_scale) == (kernel, scale)).unwrap()
    };
    let smooth = find(Kernel::Smooth, 1.3);
    assert!(smooth.weight > 0.5 && find(Kernel::Rough, 1.0).weight > 0.15, "{prior:#?}");
    assert_relative_eq!(smooth.prior.median().sigma(), 0.2, max_relative = 0.08);
    assert_relative_eq!(smooth.prior.median().tau(), 150.0, max_relative = 0.12);
    // The fit adds a margin of 15% to the widths.
    assert_relative_eq!(smooth.prior.width()[..], [0.35 * 1.15, 0.5 * 1.15], max_relative = 0.2);
}

#[test]
fn a_curve_in_other_units_moves_no_prior_and_is_flagged() {
    let mut curves = survey(241, |_| ());
    let odd = curves.pop().unwrap();
    let clean = fitted(&curves).pooled();
    for factor in [1e-15, 15.0, 1e3] {
        let mixed = [&curves[..], &[scaled(&odd, factor)]].concat();
        let results = search(&mixed, Settings::default());
        assert_relative_eq!(
            results.summary.noise_prior.shared("").unwrap().width()[..],
            clean.width()[..],
            max_relative = 0.03
        );
        let row = results.rows.iter().find(|row| row.id == odd.id).unwrap();
        assert!(row.flags.contains(&Flag::PriorConflict) && results.summary.discoveries == 0, "{row:?}");
        assert!(
            row.scored.as_ref().is_some_and(|scored| scored.score.max(scored.null_score()) < 2.0),
            "{row:?}"
        );
    }
}

#[test]
fn signals_do_not_teach_the_prior_to_ring() {
    let ringing = |curves: &Vec<Curve>| -> f64 {
        let prior = fitted(curves);
        let components = prior.components().iter().filter(|component| component.kernel == Kernel::Ringing);
        components.map(|component| component.weight).sum()
    };
    let mut curves = survey(400, |_| ());
    let clean = ringing(&curves);
    for curve in curves.iter_mut().step_by(25) {
        *curve = with_sine(curve, 0.5, 290.0);
    }
    // The signals are 0.04 of the survey.
    assert!(ringing(&curves) < clean + 0.01, "{} against {clean}", ringing(&curves));
}

#[test]
fn one_signal_is_found_alone_and_a_fine_survey_has_no_warning() {
    let mut curves = survey(400, |_| ());
    let quiet = search(&curves, Settings::default()).summary;
    assert!(quiet.discoveries == 0 && quiet.warnings.is_empty(), "{quiet:?}");
    assert!((0.6..1.5).contains(&quiet.mean_null_bayes_factor.unwrap()));

    curves[7] = with_sine(&curves[7], 0.5, 290.0);
    let results = search(&curves, Settings::default());
    assert!(results.summary.discoveries == 1 && results.rows[0].id == curves[7].id, "{:?}", results.summary);
    assert!(
        results.summary.verdict.contains("Noise alone is expected to give")
            && results.summary.warnings.is_empty()
    );
}

/// White noise of 0.01, with errors that are quoted `overstated` times as large.
fn constant(curve: &Curve, overstated: f64) -> Curve {
    let mut random = nst_templates::stream(0, "test", &curve.id, 0);
    let time = curve.data.time();
    let values: Vec<f64> = time.iter().map(|_| 0.01 * random.sample::<f64, _>(StandardNormal)).collect();
    curve.with_data(LightCurve::new(time, &values, &vec![0.01 * overstated; time.len()]).unwrap())
}

#[test]
fn curves_that_say_nothing_make_no_discovery_of_one_that_says_little() {
    let curves = survey(600, |_| ());
    for curves in curves.chunks(100) {
        let overstated = |k: usize| if k < 2 { 1.0 } else { 10.0 };
        let curves = curves.iter().enumerate().map(|(k, curve)| constant(curve, overstated(k))).collect();
        let results = search(&curves, Settings::default());
        assert_eq!(results.summary.discoveries, 0, "{:?}", results.rows[0]);
    }
}

#[test]
fn a_quasar_among_quiet_stars_is_no_unflagged_signal() {
    // A fit to such a survey has a minor component that is broad enough to keep its quasars from the wide prior.
    let quiet = |sigma: f64, widths| NoisePrior::new(Drw::new(sigma, 2000.0).unwrap(), widths, 0.0).unwrap();
    let family = FamilyPrior::new(vec![
        Component::new(Kernel::Walk, 1.0, 0.99, quiet(0.0017, [1.2, 3.6])),
        Component::new(Kernel::Soft, 1.0, 0.01, quiet(0.007, [2.4, 3.1])),
    ]);
    let prior = SurveyPrior::family_everywhere(family.unwrap());
    let mut settings = Settings::default();
    settings.noise_prior = NoiseChoice::Given(prior);
    // Few nights and little variation: those that vary more are plainly unlike the stars.
    let faint = |curve: &Curve| scaled(&curve.with_data(curve.data.select(|i| i % 2 == 0)), 0.3);
    let results = search(&survey(600, |_| ()).iter().map(faint).collect(), settings);
    let high = |row: &&Row| row.scored.as_ref().is_some_and(|scored| scored.score > 4.6);
    let high: Vec<&Row> = results.rows.iter().filter(high).collect();
    assert!(!high.is_empty() && high.iter().all(|row| row.flags.contains(&Flag::PriorConflict)), "{high:?}");
}

#[test]
fn one_spike_is_no_periodic_flare() {
    let mut curves = survey(6, |_| ());
    for curve in &mut curves {
        let values: Vec<f64> =
            curve.data.rows().enumerate().map(|(i, row)| row.value - 1.5 * f64::from(i == 20)).collect();
        *curve = curve.with_data(curve.data.with_values(&values).unwrap());
    }
    let mut settings = Settings::default();
    settings.shape = "flare".parse().unwrap();
    settings.periods.min_period = 300.0;
    for curve in curves {
        let results = search(&vec![curve], settings.clone());
        assert!(
            results.summary.discoveries == 0
                && results.rows[0].scored.as_ref().unwrap().false_alarms.is_none()
        );
    }
}

#[test]
fn a_survey_where_most_curves_hold_signals_says_so() {
    let curves = survey(240, |simulation| {
        simulation.signal_fraction = 0.9;
        simulation.amplitude = Amplitude::Absolute(0.5);
        simulation.periods = Periods::LogUniform(100.0);
    });
    let summary = search(&curves, Settings::default()).summary;
    assert!(summary.discoveries > 160 && summary.verdict.contains("signals are common"), "{summary:?}");
}

#[test]
fn awkward_noise_claims_little_with_the_defaults_and_much_with_the_walk() {
    let mut plan = StressPlan::default();
    plan.surveys = 2;
    plan.curves = 200;
    let run = |settings: &Settings, plan: &StressPlan| {
        validate::stress(Sampling::Cadence(Cadence::Lsst), settings, plan, &|| ()).unwrap()
    };
    let outcome = run(&Settings::default(), &plan);
    assert!(outcome.kinds.len() == 14 && outcome.claiming_share <= 0.1, "{outcome:?}");

    // The same test can fail: release 0.1.0's model invents periods in smooth noise.
    let mut walk = Settings::default();
    walk.noise_model = NoiseModel::Drw;
    walk.amplitudes = Amplitudes::Maximised;
    plan.kinds = vec![StressKind::new(Noise::GaussianKernel)];
    let trial = run(&walk, &plan).kinds.remove(0);
    assert!(trial.claiming == 2 && trial.warned == 2, "{trial:?}");
}

#[test]
fn the_warning_names_smooth_noise() {
    let curves = survey(400, |simulation| {
        simulation.noise = Noise::GaussianKernel;
        simulation.noise_prior = NoisePrior::new(Drw::new(0.2, 300.0).unwrap(), [0.3, 0.3], 0.0).unwrap();
    });
    let mut walk = Settings::default();
    walk.noise_model = NoiseModel::Drw;
    let warnings = search(&curves, walk).summary.warnings;
    assert!(
        warnings[0].contains("smoother than a damped random walk")
            && warnings[0].contains("`noise_model = family`"),
        "{warnings:?}"
    );
}

#[test]
fn a_power_law_has_its_slope_and_its_deviation() {
    // Well below τ, the mean squared change goes as the lag to the power of the slope less one.
    let time: Vec<f64> = (0..=1024).map(f64::from).collect();
    let even = vec![Curve::new("a", LightCurve::new(&time, &vec![0.0; 1025], &vec![1e-6; 1025]).unwrap())];
    for slope in [1.5, 2.0, 2.5] {
        let mut simulation = Simulation::default();
        simulation.noise = Noise::PowerLaw;
        simulation.slope = slope;
        simulation.noise_prior = NoisePrior::new(Drw::new(2.0, 200.0).unwrap(), [1e-9; 2], 0.0).unwrap();
        let mocks = MockSurvey::new(simulation, Sampling::Like(&even), 200).unwrap();
        let curves: Vec<Curve> = (0..200).map(|index| mocks.curve(index).unwrap()).collect();
        let mean = |of: &dyn Fn(&[f64]) -> f64| {
            curves.iter().flat_map(|curve| curve.data.value().windows(17).map(of)).sum::<f64>()
                / (200.0 * 1009.0)
        };
        let change = |lag: usize| mean(&|values| (values[lag] - values[0]).powi(2));
        assert_relative_eq!((change(16) / change(4)).ln() / 4.0_f64.ln(), slope - 1.0, epsilon = 0.12);
        assert_relative_eq!(mean(&|values| values[0].powi(2)).sqrt(), 2.0, max_relative = 0.06);
    }
}

#[test]
fn q_values_follow_the_rate_as_it_is_written() {
    let mut random = nst_templates::stream(0, "test", "", 0);
    for (size, signals, tilt) in [(1, 1, 0.0), (60, 2, 0.0), (150, 1, 0.0), (700, 3, 0.0), (700, 30, 0.8)] {
        let mut draw = |mean: f64| mean - 0.6 * random.random::<f64>().ln();
        let pairs: Vec<[f64; 2]> =
            (0..size).map(|k| [draw(if k < signals { 8.0 } else { tilt - 1.0 }), draw(-1.0)]).collect();
        let mut batch = Batch::default();
        for (k, pair) in pairs.iter().enumerate() {
            let mut scored = Scored::default();
            scored.score = pair[0];
            scored.null_scores = vec![pair[1]];
            batch.rows.push(Row::new(&k.to_string(), "", Status::Ok, 50, 3000.0));
            batch.rows[k].scored = Some(scored);
        }
        let results = Results::new(
            batch,
            &Settings::default(),
            &SurveyPrior::family_everywhere(FamilyPrior::uniform(NoisePrior::paper())),
        );

        let mut ranked: Vec<(f64, bool)> = pairs.iter().map(|[s, n]| (s.max(*n), s > n)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let wins = |part: &[(f64, bool)]| part.iter().filter(|entry| entry.1).count() as f64;
        let expected_noise = |k: usize, below: Vec<f64>| {
            let m = 40.min(size / 10);
            if m < 10 || m >= below.len() {
                return size as f64 / ranked[k].0.exp();
            }
            let u = below[m];
            let sum: f64 = below[..m].iter().map(|score| score - u).sum();
            let in_tail = (m + 1) as f64 * (1.0 + (ranked[k].0 - u) / sum).powi(-(m as i32));
            in_tail.max(1.0_f64.min(1.0 / ranked[k].0.exp()))
        };
        let rate = |k: usize| {
            let below = &ranked[k + 1..size.min(k + 1 + 50.max(size / 10))];
            let d = (below.len() as f64).sqrt();
            let rho = ((wins(below) - d) / (below.len() as f64 - wins(below) + d)).max(1.0);
            let above = wins(&ranked[..=k]);
            let winners = ranked[..=k].iter().filter(|entry| entry.1);
            let doubt = winners.map(|entry| 1.0 / (1.0 + entry.0.exp())).sum::<f64>() / above;
            let next = ranked[k + 1..].iter().map(|entry| entry.0).collect();
            let share = ((k + 1) as f64 - above + (10.0 * expected_noise(k, next)).min(1.0)) / above;
            let losses = below.len() as f64 - wins(below);
            let is_proven = wins(below) > 0.65 * d * d && wins(below) - losses > 3.0 * d;
            let proven = if is_proven { share * wins(below) / losses.max(1.0) } else { 0.0 };
            (rho * share).max(doubt.max(proven).min(0.5))
        };
        let rates: Vec<f64> = (0..size).map(rate).collect();
        let q = |k: usize| {
            let least = rates[k..].iter().copied().fold(1.0, f64::min).max(2.0 / ranked[k].0.exp());
            if ranked[k].1 { least.min(1.0) } else { 1.0 }
        };
        // A discovery's false alarms are measured on the curves below it that are none.
        let false_alarms = |k: usize| {
            let counts = |other: &usize| q(k) > 0.1 || q(*other) > 0.1;
            expected_noise(k, (k + 1..size).filter(counts).map(|other| ranked[other].0).collect())
        };
        for scored in results.rows.iter().map(|row| row.scored.as_ref().unwrap()) {
            let k = ranked.iter().position(|entry| entry.0 == scored.score.max(scored.null_score())).unwrap();
            assert_relative_eq!(scored.q_value.unwrap(), q(k), max_relative = 1e-9);
            assert_relative_eq!(scored.false_alarms.unwrap(), false_alarms(k), max_relative = 1e-5);
        }
    }
}
