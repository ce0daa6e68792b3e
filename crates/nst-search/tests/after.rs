//! Candidates judged by their later points.

use approx::assert_abs_diff_eq;
use nst_evidence::Analysis;
use nst_search::inspect::InspectPlan;
use nst_search::*;
use nst_templates::{Periodic, stream};
use rand::RngExt;
use rand_distr::StandardNormal;

const CUT: f64 = 56_500.0;
const PERIOD: f64 = 300.0;

fn cutting() -> Settings {
    let mut settings = Settings::default();
    settings.after = Some(After::Time(CUT));
    settings
}

/// A walk on 80 nights, half of them after the cut, with a sine of these `amplitudes` before and after it.
fn curve(id: u64, amplitudes: [f64; 2]) -> Curve {
    let mut random = stream(id, "after", "", 0);
    let times: Vec<f64> =
        (0..80).map(|k| 55_000.0 + 37.5 * (f64::from(k) + random.random_range(0.05..0.95))).collect();
    let noise = Drw::new(0.1, 300.0).unwrap().draw(&times, &mut random);
    let row = |(time, noise): (f64, f64)| {
        let signal = amplitudes[usize::from(time > CUT)] * (std::f64::consts::TAU * time / PERIOD).sin();
        Measurement {
            time,
            value: 19.0 + noise + signal + 0.03 * random.sample::<f64, _>(StandardNormal),
            error: 0.03,
        }
    };
    Curve::from_rows(
        &format!("q{id:03}"),
        "r",
        times.into_iter().zip(noise).map(row).collect(),
        Quantity::Magnitude,
    )
}

/// The rows of `curve` that `change` keeps, as it changes them, in `band`.
fn changed(curve: &Curve, band: &str, change: impl Fn(usize, Measurement) -> Option<Measurement>) -> Curve {
    let rows = curve.data.rows().enumerate().filter_map(|(i, row)| change(i, row)).collect();
    Curve::from_rows(&curve.id, band, rows, curve.quantity)
}

fn search(survey: &Vec<Curve>, settings: &Settings, catalog: Option<Catalog>) -> Results {
    Search::new(survey, settings.clone(), catalog).unwrap().run(survey).unwrap()
}

fn scored(object: Vec<Curve>, settings: &Settings) -> Scored {
    search(&object, settings, None).rows.swap_remove(0).scored.unwrap()
}

#[test]
fn the_score_is_the_difference_of_two_bayes_factors_with_the_earlier_points_priors() {
    let whole = curve(0, [0.1; 2]);
    let earlier = whole.data.select(|i| i < 40);
    let mut periods = PeriodPrior::default();
    periods.max_period = Some(earlier.span() / 2.0);
    let log_bayes = |data: &LightCurve| {
        let prior = FamilyPrior::wide(&earlier).with_own_error_scale(&earlier).unwrap();
        let analysis = Analysis::under_family(data, &prior, &periods).unwrap();
        analysis.with_amplitude_scale(Some(earlier.standard_deviation())).bayes_factor(&Periodic).value
    };
    let cut = scored(vec![whole.clone()], &cutting());
    assert_abs_diff_eq!(cut.score, log_bayes(&whole.data) - log_bayes(&earlier), epsilon = 1e-6);
    assert_abs_diff_eq!(
        cut.earlier_score.unwrap(),
        scored(vec![whole.with_data(earlier)], &Settings::default()).score,
        epsilon = 1e-6
    );

    let julian = changed(&whole, "r", |_, row| Some(Measurement { time: row.time + 2_400_000.5, ..row }));
    assert_abs_diff_eq!(scored(vec![julian], &cutting()).score, cut.score, epsilon = 1e-4);
}

#[test]
fn nothing_that_is_tuned_sees_a_later_point() {
    let bands = |id: u64| {
        let whole = curve(id, [0.1; 2]);
        [("g", 0, 1.3), ("r", 1, 1.0)].map(|(band, skipped, ratio)| {
            changed(&whole, band, |i, row| {
                (i % 3 != skipped).then_some(Measurement {
                    value: ratio * row.value + 0.02 * (ratio * i as f64).sin(),
                    ..row
                })
            })
        })
    };
    let survey: Vec<Curve> = (0..11).flat_map(bands).collect();
    let spoil = |curve: &Curve| {
        let wild = |i: usize, row: Measurement| Measurement {
            value: row.value + 0.4 * (i as f64).sin() + 5.0 * f64::from(i == 30),
            time: row.time + 400.3,
            ..row
        };
        changed(curve, &curve.band, |i, row| Some(if row.time > CUT { wild(i, row) } else { row }))
    };
    let mut settings = cutting();
    settings.join = true;
    settings.noise_prior = NoiseChoice::Fit;
    let [a, b] = [survey.iter().map(spoil).collect(), survey].map(|survey| {
        let mut results = search(&survey, &settings, None);
        results.rows.sort_by(|a, b| a.id.cmp(&b.id));
        (
            results.summary.noise_prior,
            results
                .rows
                .into_iter()
                .map(|row| row.scored.unwrap().earlier_score.unwrap())
                .collect::<Vec<_>>(),
        )
    });
    assert_eq!(a.0, b.0);
    assert_abs_diff_eq!(a.1[..], b.1[..], epsilon = 1e-6);
}

#[test]
fn a_later_survey_has_its_own_zero_point_units_and_excess_scatter() {
    let mut settings = cutting();
    settings.join = true;
    let whole = curve(1, [0.2; 2]);
    let split = |scale: f64, offset: f64, error: f64| {
        let later = |_, row: Measurement| {
            (row.time > CUT).then_some(Measurement {
                value: scale * row.value + offset,
                error: scale * error,
                ..row
            })
        };
        scored(
            vec![
                changed(&whole, "r", |_, row| (row.time <= CUT).then_some(row)),
                changed(&whole, "V", later),
            ],
            &settings,
        )
    };
    let pooled = scored(vec![whole.clone()], &settings);
    let plain = split(1.0, 0.0, 0.03);
    assert!(
        plain.score > 4.6
            && (plain.score - pooled.score).abs() < 2.0
            && plain.earlier_score == pooled.earlier_score
    );
    assert_abs_diff_eq!(split(1.0, 0.7, 0.03).score, plain.score, epsilon = 1e-4);
    for other in [split(300.0, 0.0, 0.03), split(1.0, 0.0, 0.003)] {
        assert!((other.score - plain.score).abs() < 2.0, "{} against {}", other.score, plain.score);
    }
}

#[test]
fn a_period_is_confirmed_disfavoured_or_undecided_and_short_sides_are_named() {
    let spiked = changed(&curve(2, [0.25; 2]), "r", |i, row| {
        Some(Measurement { value: row.value + 3.0 * f64::from(i == 60), ..row })
    });
    let part = |id: u64, kept: std::ops::Range<usize>| {
        changed(&curve(id, [0.0; 2]), "r", |i, row| kept.contains(&i).then_some(row))
    };
    let survey = vec![spiked, curve(3, [0.25, 0.0]), part(4, 0..46), part(5, 35..80), part(6, 0..42)];
    let mut results = search(&survey, &cutting(), None);
    results.rows.sort_by(|a, b| a.id.cmp(&b.id));
    let outcomes: Vec<_> = results.rows.iter().filter_map(|row| row.scored.as_ref()?.outcome).collect();
    assert_eq!(outcomes, [Outcome::Confirmed, Outcome::Disfavoured, Outcome::Undecided]);
    assert_eq!(
        [results.rows[3].status, results.rows[4].status],
        [Status::TooFewEarlier, Status::TooFewLater]
    );
    assert!(
        results.rows[0].n_points == 79
            && results.summary.discoveries == 1
            && results.summary.verdict.contains("confirm 1")
    );
}

#[test]
fn a_published_period_is_the_prior_and_needs_a_cut() {
    let survey = vec![curve(7, [0.12; 2]), curve(8, [0.0; 2])];
    let catalog = |after: Option<f64>, period: f64| {
        let mut candidate = Candidate::default();
        candidate.after = after;
        candidate.period = Some([period, 4.0]);
        Some(Catalog::default().with_candidates([("q007".into(), candidate)]))
    };
    let mut settings = cutting();
    settings.after = Some(After::Catalog);
    let [right, wrong] =
        [PERIOD, 420.0].map(|period| search(&survey, &settings, catalog(Some(CUT), period)).rows);
    assert_eq!(right[1].status, Status::NoAfter);
    let [right, wrong] = [right, wrong].map(|mut rows| rows.swap_remove(0).scored.unwrap());
    assert!(
        right.score > 2.0 && wrong.score < 0.5 && (wrong.period - 420.0).abs() < 17.0,
        "{right:?} {wrong:?}"
    );
    assert!(
        Search::new(&survey, Settings::default(), catalog(None, PERIOD))
            .unwrap_err()
            .to_string()
            .contains("only with `after`")
    );

    let mut periods = PeriodPrior::default();
    periods.published = Some([PERIOD, 4.0]);
    let grid: Vec<f64> = (-1000..1000).map(|k| PERIOD * (1e-4 * f64::from(k)).exp()).collect();
    assert_abs_diff_eq!(
        periods.log_densities(1000.0, &grid).unwrap().iter().map(|log| 1e-4 * log.exp()).sum::<f64>(),
        1.0,
        epsilon = 1e-3
    );
}

#[test]
fn the_forecast_covers_later_points_and_a_weaker_signal_needs_more_years() {
    let mut plan = InspectPlan::default();
    plan.limits = 0;
    let inspect = |curve: Curve| {
        let survey = vec![curve];
        Search::new(&survey, cutting(), None).unwrap().inspect(&survey, &survey, &plan, &|| ()).unwrap()
    };
    let mut inside = Vec::new();
    for id in 10..18 {
        let portrait = inspect(curve(id, [0.3; 2])).portrait;
        let forecast = portrait.forecast.unwrap();
        for point in portrait.points.iter().filter(|point| point[0] > forecast.after) {
            let [_, mean, _, high] = forecast.band[(point[0] / forecast.band[1][0]).round() as usize];
            inside.push((point[1] - mean).abs() < (high - mean).hypot(1.96 * point[2]));
        }
    }
    let share = inside.iter().filter(|&&inside| inside).count() as f64 / inside.len() as f64;
    assert!((0.85..0.99).contains(&share), "{share}");

    let years = [0.1, 0.07].map(|amplitude| {
        let later = inspect(changed(&curve(19, [amplitude; 2]), "r", |i, row| (i < 48).then_some(row)))
            .later
            .unwrap();
        assert_eq!(later.outcome, Outcome::Undecided);
        later.years_to_settle.unwrap_or(f64::INFINITY)
    });
    assert!(years[0] < 4.0 && years[1] > 1.3 * years[0], "{years:?}");
}
