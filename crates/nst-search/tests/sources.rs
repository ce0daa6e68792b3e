//! Sources that are unlike an optical quasar: wrong errors, fluxes that vary by factors, and lists full of periods.

use approx::assert_relative_eq;
use nst_search::inspect::InspectPlan;
use nst_search::simulate::{Amplitude, Cadence, MockSurvey, Noise, Periods, Sampling, Simulation};
use nst_search::*;
use rand::RngExt;
use rand_distr::StandardNormal;

/// Curves on every second night of a cadence.
fn survey(size: usize, change: impl FnOnce(&mut Simulation)) -> Vec<Curve> {
    let mut simulation = Simulation::default();
    simulation.noise_prior = NoisePrior::new(Drw::new(0.15, 300.0).unwrap(), [0.3, 0.5], 0.0).unwrap();
    change(&mut simulation);
    let mocks = MockSurvey::new(simulation, Sampling::Cadence(Cadence::Lsst), size).unwrap();
    let thinned = |curve: Curve| curve.with_data(curve.data.select(|i| i % 2 == 0));
    (0..mocks.size()).map(|index| thinned(mocks.curve(index).unwrap())).collect()
}

fn with_signals(share: f64, amplitude: f64, period: f64) -> impl Fn(&mut Simulation) {
    move |simulation| {
        simulation.signal_fraction = share;
        simulation.amplitude = Amplitude::Sigmas(amplitude);
        simulation.periods = Periods::Fixed(period);
    }
}

/// No period is favoured.
fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    settings.periods.slope = -1.0;
    change(&mut settings);
    settings
}

fn search(curves: &Vec<Curve>, change: impl FnOnce(&mut Settings)) -> Results {
    Search::new(curves, settings(change), None).unwrap().run(curves).unwrap()
}

fn scored(results: &Results) -> impl Iterator<Item = &Scored> {
    results.rows.iter().filter_map(|row| row.scored.as_ref())
}

fn median(results: &Results, of: impl Fn(&Scored) -> f64) -> f64 {
    let mut values: Vec<f64> = scored(results).map(of).collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn significant(results: &Results) -> usize {
    scored(results).filter(|scored| scored.score >= 4.6).count()
}

fn changed(curves: &[Curve], change: impl Fn(Measurement) -> Measurement) -> Vec<Curve> {
    let curve = |curve: &Curve| {
        Curve::from_rows(&curve.id, &curve.band, curve.data.rows().map(&change).collect(), curve.quantity)
    };
    curves.iter().map(curve).collect()
}

#[test]
fn errors_that_are_too_small_are_measured_and_make_no_period() {
    let curves = survey(120, |simulation| simulation.noise = Noise::SmallErrors);
    let results = search(&curves, |_| ());
    assert_relative_eq!(median(&results, |scored| scored.error_scale.unwrap()), 2.5, max_relative = 0.1);
    assert!(significant(&results) <= 1 && results.summary.warnings.is_empty(), "{:?}", results.summary);
    assert!(results.summary.rows_dropped.get("outlier") < 10);
    let quoted = search(&curves, |settings| settings.error_scale = ErrorScale::Quoted);
    assert!(scored(&quoted).all(|scored| [Some(1.0), Some(1.3)].contains(&scored.error_scale)));
}

#[test]
fn errors_that_are_too_large_hide_no_signal_in_one_band_joined_or_after_a_cut() {
    let ways: [fn(&mut Settings); 3] =
        [|_| (), |settings| settings.join = true, |settings| settings.after = Some(After::Time(62_500.0))];
    for (way, bands) in ways.into_iter().zip([vec![], vec!["g".into(), "r".into()], vec![]]) {
        let honest = survey(40, |simulation| {
            simulation.noise = Noise::SmallErrors;
            simulation.true_errors = Some(1.0);
            simulation.bands = bands;
            with_signals(1.0, 0.3, 110.0)(simulation);
        });
        let overstated = changed(&honest, |row| Measurement { error: 5.0 * row.error, ..row });
        let found = significant(&search(&honest, way));
        let with_own = significant(&search(&overstated, way));
        let as_quoted = significant(&search(&overstated, |settings| {
            way(settings);
            settings.error_scale = ErrorScale::Quoted;
        }));
        assert!(
            found >= 16 && 4 * with_own >= 3 * found && 2 * as_quoted < found,
            "{found}, {with_own}, {as_quoted}"
        );
    }
}

#[test]
fn wrong_errors_do_not_move_the_fitted_prior() {
    let honest = survey(200, |simulation| {
        simulation.noise = Noise::SmallErrors;
        simulation.true_errors = Some(1.0);
    });
    let understated = changed(&honest, |row| Measurement { error: row.error / 3.0, ..row });
    let [a, b] = [honest, understated].map(|curves| {
        SurveyPrior::resolve(&curves, &Settings::default()).unwrap().shared("").unwrap().median()
    });
    assert_relative_eq!([a.sigma(), a.tau()][..], [b.sigma(), b.tau()][..], max_relative = 0.1);
}

/// Log-normal fluxes in units like Fermi's, of sources that differ a hundredfold in brightness.
fn blazars(size: usize, change: impl FnOnce(&mut Simulation)) -> Vec<Curve> {
    let curves = survey(size, |simulation| {
        simulation.noise = Noise::LogNormalFlux;
        simulation.noise_prior = NoisePrior::new(Drw::new(0.6, 200.0).unwrap(), [1e-9, 0.3], 0.0).unwrap();
        change(simulation);
    });
    let scaled = |curve: &Curve| {
        let unit = unit_of(&curve.id);
        let scale =
            |row: Measurement| Measurement { value: unit * row.value, error: unit * row.error, ..row };
        changed(std::slice::from_ref(curve), scale).remove(0)
    };
    curves.iter().map(scaled).collect()
}

fn unit_of(id: &str) -> f64 {
    [1e-9, 1e-8, 1e-7][id["mock".len()..].parse::<usize>().unwrap() % 3]
}

#[test]
fn log_flux_is_chosen_and_sizes_stay_in_flux() {
    let ways: [fn(&mut Settings); 3] =
        [|_| (), |settings| settings.join = true, |settings| settings.after = Some(After::Time(62_500.0))];
    for (way, bands) in ways.into_iter().zip([vec![], vec!["g".into(), "r".into()], vec![]]) {
        let curves = blazars(24, |simulation| {
            simulation.bands = bands;
            with_signals(1.0, 1.0, 130.0)(simulation);
        });
        let results = search(&curves, way);
        assert!(results.summary.log_flux && results.summary.verdict.contains("logarithms"));
        assert!(significant(&results) >= 22, "{:?}", results.summary.verdict);

        // At the true median flux, 0.6/0.9, the sine's amplitude is 0.6. Elsewhere it goes as the flux.
        assert_relative_eq!(
            median(&results, |scored| scored.amplitude / scored.mean),
            0.9,
            max_relative = 0.1
        );
        for row in &results.rows {
            let mean = row.scored.as_ref().unwrap().mean / unit_of(&row.id);
            assert!((0.2..2.5).contains(&mean), "{row:?}");
        }
    }
}

#[test]
fn a_prior_in_log_flux_serves_bright_and_faint_sources_and_their_mocks() {
    let curves = blazars(200, |_| ());
    let results = search(&curves, |_| ());
    let prior = &results.summary.noise_prior;
    assert_relative_eq!(prior.shared("").unwrap().median().sigma(), 0.9, max_relative = 0.15);
    assert!(results.summary.discoveries == 0 && results.summary.warnings.is_empty(), "{:?}", results.summary);

    let mut simulation = Simulation::default().with_prior(prior).unwrap();
    simulation.noise = Noise::Family;
    let mocks = MockSurvey::new(simulation, Sampling::Like(&curves), 200).unwrap();
    let refitted = SurveyPrior::resolve(&mocks, &Settings::default()).unwrap();
    assert!(refitted.has_log_flux(""));
    assert_relative_eq!(refitted.shared("").unwrap().median().sigma(), 0.9, max_relative = 0.2);

    let linear = settings(|settings| {
        settings.noise_prior = NoiseChoice::Given(prior.clone());
        settings.log_flux = LogFlux::Off;
    });
    assert!(Search::new(&curves, linear, None).unwrap_err().to_string().contains("fitted to log flux"));
}

#[test]
fn an_inspection_in_log_flux_draws_the_fluxes_as_they_were_measured() {
    let curves = blazars(1, with_signals(1.0, 1.0, 130.0));
    let mut plan = InspectPlan::default();
    (plan.nulls, plan.simulations) = (0, 0);
    let search = Search::new(&curves, settings(|settings| settings.outliers = Outliers::None), None).unwrap();
    let inspection = search.inspect(&curves, &curves, &plan, &|| ()).unwrap();
    assert!(inspection.log_flux && inspection.significant && inspection.verdict.contains("logarithms"));
    assert_eq!(inspection.portrait.points.len(), curves[0].data.len());
    for (point, row) in inspection.portrait.points.iter().zip(curves[0].data.rows()) {
        assert_relative_eq!(point[1..3], [row.value, row.error][..], max_relative = 0.01, epsilon = 0.0);
    }
}

/// Scaling each error at its point's own flux would choose the logarithm for the long and faint ones.
#[test]
fn gaussian_fluxes_stay_linear_however_long_and_faint() {
    let mut random = nst_templates::stream(0, "test", "", 0);
    for (points, error, sigma) in [(2000, 0.2, 0.01), (2000, 0.2, 0.3), (200, 0.5, 0.2), (200, 0.05, 0.3)] {
        let time: Vec<f64> = (0..points).map(|k| 2.0 * f64::from(k)).collect();
        let curve = |id: usize| {
            let noise = Drw::new(sigma, 100.0).unwrap().draw(&time, &mut random);
            let seen = |noise: f64| 1e-8 * (1.0 + noise + error * random.sample::<f64, _>(StandardNormal));
            let values: Vec<f64> = noise.into_iter().map(seen).collect();
            Curve::new(
                id.to_string(),
                LightCurve::new(&time, &values, &vec![1e-8 * error; time.len()]).unwrap(),
            )
        };
        let curves: Vec<Curve> = (0..5).map(curve).collect();
        let is_chosen = |choice: LogFlux| {
            SurveyPrior::resolve(&curves, &settings(|settings| settings.log_flux = choice))
                .unwrap()
                .has_log_flux("")
        };
        assert_eq!([LogFlux::Auto, LogFlux::Expected, LogFlux::On].map(is_chosen), [false, false, true]);
    }
}

#[test]
fn common_signals_keep_the_wide_prior_and_are_claimed_by_the_rate_as_it_is_written() {
    let curves = survey(240, with_signals(0.5, 0.7, 140.0));
    let results = search(&curves, |_| ());
    let summary = &results.summary;
    assert!(summary.population == Population::SignalsCommon && summary.warnings.is_empty(), "{summary:?}");
    assert_eq!(summary.noise_prior.bands[0].kind, PriorKind::Wide);

    let higher = |scored: &Scored| scored.score.max(scored.null_score());
    let rate = |cut: f64| {
        let above = || scored(&results).filter(|scored| higher(scored) >= cut);
        let wins = above().filter(|scored| scored.score > scored.null_score()).count() as f64;
        (above().count() as f64 - wins).max(240.0 / cut.exp()) / wins
    };
    for own in scored(&results).filter(|scored| scored.score > scored.null_score()) {
        let cuts = scored(&results).map(higher).filter(|&cut| cut <= own.score);
        let expected = cuts.map(rate).fold(1.0, f64::min).max(2.0 / own.score.exp()).min(1.0);
        assert_relative_eq!(own.q_value.unwrap(), expected, max_relative = 1e-8, epsilon = 0.0);
    }
    let found = results.rows.iter().filter(|row| row.scored.as_ref().unwrap().q_value <= Some(0.1));
    let false_ones = found.filter(|row| row.id.ends_with(['1', '3', '5', '7', '9'])).count();
    assert!(summary.discoveries > 100 && false_ones <= 2, "{false_ones} of {}", summary.discoveries);
}

#[test]
fn a_list_that_was_picked_from_noise_claims_nothing() {
    let mut parent = survey(1500, |simulation| simulation.noise = Noise::GaussianKernel);
    parent.iter_mut().for_each(|curve| *curve = curve.with_data(curve.data.select(|i| i % 2 == 0)));
    let wide = |settings: &mut Settings| {
        *settings = Settings::default();
        settings.noise_prior = NoiseChoice::Wide;
    };
    let ranked = search(&parent, wide).rows;
    let best: Vec<Curve> =
        parent.into_iter().filter(|curve| ranked[..40].iter().any(|row| row.id == curve.id)).collect();

    let summary = search(&best, wide).summary;
    assert!(summary.population == Population::Picked && summary.discoveries == 0, "{summary:?}");
    assert!(
        ["picked for looking periodic", "`picked_from`", "`after`"]
            .iter()
            .all(|word| summary.verdict.contains(word))
    );
    let picked_from = |parent: u64| {
        search(&best, |settings| {
            wide(settings);
            settings.picked_from = Some(parent);
        })
    };
    assert_eq!(picked_from(1500).summary.discoveries, 0);
    // The test can fail: taken for a whole survey, the list is full of periods.
    assert!(picked_from(40).summary.discoveries >= 10);
}

#[test]
fn weak_scores_do_not_ride_on_strong_ones_whose_false_alarms_are_few() {
    let results = search(&survey(600, with_signals(0.07, 1.5, 140.0)), |_| ());
    assert!(results.summary.population == Population::Ordinary && results.summary.discoveries >= 42);
    assert!(scored(&results).all(|scored| scored.q_value.unwrap() >= (1.999 / scored.score.exp()).min(1.0)));
    assert!(scored(&results).take(42).all(|scored| scored.false_alarms < Some(0.01)));
}

#[test]
fn single_events_are_no_discoveries() {
    let curves = survey(60, |simulation| simulation.noise = Noise::SingleEvents);
    let results = search(&curves, |settings| {
        settings.shape = "transit".parse().unwrap();
        settings.periods.min_period = 300.0;
    });
    let strong = || results.rows.iter().filter(|row| row.scored.as_ref().unwrap().score >= 4.6);
    assert!(
        strong().count() >= 1 && strong().all(|row| row.flags.contains(&Flag::OneEvent)),
        "{:?}",
        results.rows[0]
    );
    assert_eq!(results.summary.discoveries, 0);
}
