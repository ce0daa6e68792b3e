//! Small seeded forms of every experiment, and checks that the search does not invent discoveries.

use nst_evidence::{NoisePosterior, NoisePrior};
use nst_gp::Drw;
use nst_search::simulate::{Amplitude, Cadence, MockSurvey, Noise, Periods, Sampling, Simulation};
use nst_search::validate::{self, RecoveryPlan};
use nst_search::{Cleaned, Curve, NoiseModel, Search, Settings, Survey, SurveyPrior};
use nst_templates::NullRecipe;

fn survey(cadence: Cadence, size: usize, change: impl FnOnce(&mut Simulation)) -> Vec<Curve> {
    let mut simulation = Simulation::default();
    change(&mut simulation);
    let mocks = MockSurvey::new(simulation, Sampling::Cadence(cadence), size).unwrap();
    (0..size).map(|index| mocks.curve(index).unwrap()).collect()
}

#[test]
fn signal_free_surveys_claim_nothing() {
    for (seed, noise) in [Noise::Drw, Noise::DrwCauchy, Noise::White, Noise::Cauchy].into_iter().enumerate() {
        let curves = survey(Cadence::Ptf, 500, |simulation| {
            (simulation.noise, simulation.seed) = (noise, seed as u64)
        });
        let summary = Search::new(&curves, Settings::default(), None).unwrap().run(&curves).unwrap().summary;
        assert!(
            summary.searched == 500
                && summary.discoveries == 0
                && summary.warnings.iter().all(|warning| !warning.contains("cannot be trusted")),
            "{summary:?}"
        );
    }
}

#[test]
fn a_survey_full_of_signals_fails_the_premise() {
    let curves = survey(Cadence::Ptf, 400, |simulation| {
        (simulation.signal_fraction, simulation.periods) = (0.9, Periods::Fixed(182.6))
    });
    let summary = Search::new(&curves, Settings::paper(), None).unwrap().run(&curves).unwrap().summary;
    assert!(summary.verdict.contains("cannot be trusted"));
    assert!(summary.warnings[0].contains("wins too often") && summary.warnings[1].contains("alias"));
}

#[test]
fn the_walks_fitted_prior_is_the_true_one_and_maximises_the_evidence() {
    let truth = NoisePrior::new(Drw::new(0.2, 40.0).unwrap(), [0.4, 0.7], 0.5).unwrap();
    let curves = survey(Cadence::Lsst, 600, |simulation| simulation.noise_prior = truth);
    let mut settings = Settings::default();
    settings.noise_model = NoiseModel::Drw;
    let fitted = SurveyPrior::resolve(&curves, &settings).unwrap().shared("").unwrap();
    // Setting the mean to its best value, and not integrating it, biases both low unless τ is far below the span.
    assert!(truth.distance_squared(fitted.median().logs()) < 0.1, "{fitted:?}");
    assert!(
        (0..2).all(|k| (fitted.width()[k] / truth.width()[k] - 1.0).abs() < 0.15)
            && (fitted.correlation() - 0.5).abs() < 0.15
    );

    let evidence = |prior: &NoisePrior| {
        curves
            .iter()
            .map(|curve| NoisePosterior::new(&curve.data, prior).unwrap().log_evidence())
            .sum::<f64>()
    };
    let [sigma, tau] = fitted.median().logs();
    let [a, b] = fitted.width();
    let rho = fitted.correlation();
    let best = evidence(&fitted);
    for step in [-0.06, 0.06] {
        let moves = [
            ([sigma + step, tau], [a, b], rho),
            ([sigma, tau + step], [a, b], rho),
            ([sigma, tau], [a + step, b], rho),
            ([sigma, tau], [a, b + step], rho),
            ([sigma, tau], [a, b], rho + 2.0 * step),
        ];
        assert!(
            moves.into_iter().all(|(mean, width, rho)| evidence(
                &NoisePrior::new(Drw::from_logs(mean), width, rho).unwrap()
            ) < best)
        );
    }
}

#[test]
fn leave_one_out_takes_spikes_and_spares_clean_points() {
    let settings = Settings::default();
    let mut points = 0;
    let mut rejected = 0;
    for (k, curve) in survey(Cadence::Lsst, 400, |_| ()).into_iter().enumerate() {
        let sparse = curve.data.select(|i| i % [1, 3, 8][k % 3] == 0);
        points += sparse.len();
        rejected += Cleaned::new(&curve.with_data(sparse.clone()), &settings).outliers.len();

        let spiked = [k % sparse.len(), (k + sparse.len() / 2) % sparse.len()];
        let spiked = &spiked[..1 + usize::from(sparse.len() > 40) * (k % 2)];
        let values: Vec<f64> =
            (0..sparse.len()).map(|i| sparse.value()[i] + f64::from(spiked.contains(&i)) * 1.5).collect();
        let outliers =
            Cleaned::new(&curve.with_data(sparse.with_values(&values).unwrap()), &settings).outliers;
        assert!(
            spiked.iter().all(|&i| outliers.time().contains(&sparse.time()[i])),
            "curve {k} of {} points",
            sparse.len()
        );
    }
    assert!(1000 * rejected < points, "{rejected} of {points}");
}

#[test]
fn synthetic() {
    let outcome = validate::synthetic(800, &NullRecipe::default(), &|| ()).unwrap();
    assert_eq!(outcome.cells.len(), 9);
    let cells = || outcome.cells.iter().map(|cell| &cell.conditions);

    // The percentile and the count above it each add a binomial error: together 0.17% over the 7,200 runs. The
    // 99th percentile of 800 scores is their ninth highest, above which 9 in 801 are expected.
    let above = cells().map(|cell| cell.null_above_99th_percentile).sum::<f64>() / 9.0;
    assert!((0.007..0.0155).contains(&above), "{above}");
    for cell in cells() {
        assert!(
            cell.ks_distance < 0.12 && cell.signal_null_above_99th_percentile <= 0.05,
            "{}",
            cell.ks_distance
        );
        assert!(cell.signal_periodic_win_rate > 0.75);
    }
}

#[test]
fn roc() {
    let outcome = validate::roc(
        &survey(Cadence::Ptf, 300, |_| ()),
        &Settings::paper(),
        None,
        600,
        Amplitude::Sigmas(2.0),
        &|| (),
    )
    .unwrap();
    let found = |statistic: &str| outcome.found(statistic, 0.01).unwrap();
    assert!(
        (260..340).contains(&outcome.injected)
            && found("bayes-factor") > 2.0 * found("periodogram")
            && found("bayes-factor") > 0.4
    );

    // At a false positive rate of 0.1, the band holds the curve, and is no narrower than the signals' own number allows.
    let place = outcome.false_positive_rate.iter().position(|rate| (rate - 0.1).abs() < 1e-9).unwrap();
    for curve in &outcome.statistics {
        let [low, found, high] =
            [&curve.low, &curve.true_positive_rate, &curve.high].map(|shares| shares[place]);
        let binomial = (found * (1.0 - found) / outcome.injected as f64).sqrt();
        assert!(
            low < found && found < high && (1.6 * binomial..6.0 * binomial).contains(&(high - low)),
            "{curve:?}"
        );
    }
}

#[test]
fn mock() {
    // Only random lengths are exchangeable with the periodic template over the whole range of scores.
    let mut settings = Settings::paper();
    settings.null_template.cycle_lengths = nst_templates::CycleLengths::Random;
    let outcome =
        validate::mock(&survey(Cadence::Ptf, 300, |_| ()), &settings, 1000, Amplitude::Sigmas(2.0), &|| ())
            .unwrap();
    assert!(
        (outcome.periodic_win_rate - 0.5).abs() < 0.05
            && outcome.ks_distance < 0.06
            && outcome.signal_periodic_win_rate > 0.75
    );
    let band = &outcome.noise_null;
    assert!((0..band.share.len()).all(|k| band.low[k] <= band.share[k] && band.share[k] <= band.high[k]));
}

#[test]
fn twins() {
    let curves = survey(Cadence::Ptf, 600, |_| ());
    let outcome =
        validate::twins(&curves, &Search::new(&curves, Settings::paper(), None).unwrap(), 20, &|| ())
            .unwrap();
    let distinct: std::collections::HashSet<_> =
        outcome.twins.iter().flat_map(|twin| [&twin.twin, &twin.candidate]).collect();
    assert!(distinct.len() == 40 && outcome.periodic_win_rate >= 0.7);
}

#[test]
fn overlap() {
    let outcome = validate::overlap(20, &NullRecipe::default(), &|| ()).unwrap();
    // The paper finds 60% at two cycles, and a second length 3.47 times the first.
    assert!((outcome.paper.percentiles[0][2] - 0.6).abs() < 0.03 && outcome.random.percentiles[0][2] > 0.75);
    assert!((outcome.greedy.lengths[1] / outcome.greedy.lengths[0] - 3.47).abs() < 0.3);
}

#[test]
fn recovery() {
    let mut plan = RecoveryPlan::default();
    plan.amplitudes = vec![0.01, 0.4];
    plan.every = 15;
    plan.seeds = 1;
    let outcome =
        validate::recovery(&survey(Cadence::Ptf, 450, |_| ()), &Settings::default(), None, &plan, &|| ())
            .unwrap();
    let [faint, bright] = [0, 1].map(|k| &outcome.amplitudes[k]);
    assert!(faint.all.injected == 30 && faint.all.found == 0 && bright.all.found_share > 0.8, "{outcome:?}");
    assert_eq!(bright.by_period.iter().map(|bin| bin.found).sum::<usize>(), bright.all.found);
}

#[test]
fn the_false_share_of_discoveries_is_at_most_the_rate_promised() {
    // Twelve surveys that share no curve, with 360 signals among them. Twice their share would pass for a picked list.
    let mut shares = Vec::new();
    for seed in 0..12 {
        let curves = survey(Cadence::Ptf, 420, |simulation| {
            simulation.seed = 100 + seed;
            simulation.signal_fraction = 1.0 / 14.0;
            simulation.amplitude = Amplitude::Absolute(0.3);
        });
        let results = Search::new(&curves, Settings::default(), None).unwrap().run(&curves).unwrap();
        let found = results.rows.iter().filter(|row| row.scored.as_ref().unwrap().q_value.unwrap() <= 0.1);
        let has_signal = |id: &str| id["mock".len()..].parse::<usize>().unwrap() % 14 == 0;
        let false_ones = found.filter(|row| !has_signal(&row.id)).count();
        assert!(results.summary.discoveries >= 20, "{:?}", results.summary.verdict);
        shares.push(false_ones as f64 / results.summary.discoveries as f64);
    }
    assert!(shares.iter().sum::<f64>() / 12.0 <= 0.1, "{shares:?}");
}
