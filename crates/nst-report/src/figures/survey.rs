//! The figures of a whole survey.

use std::f64::consts::TAU;

use nst_search::validate::Survival;
use nst_search::{BandPrior, Counts, Flag, Outcome, Results, Row, Scored};

use super::experiments::survival;
use super::{Axis, Ink, Mark, Plot, Point, alias_rules, score_label, svg};

const SIZE: Point = (530.0, 380.0);
/// The periods of this many of the best curves are shown.
const TOP: usize = 100;
/// The noise prior is shown for at most this many bands.
const BANDS: usize = 6;

fn scored(results: &Results) -> impl Iterator<Item = (&Row, &Scored)> {
    results.rows.iter().filter_map(|row| Some((row, row.scored.as_ref()?)))
}

fn is_discovery(results: &Results, scored: &Scored) -> bool {
    scored.q_value.is_some_and(|q| q <= results.summary.settings.fdr)
}

/// Scores get a logarithmic axis when a few tower over the rest.
fn score_axis(results: &Results, label: &str) -> Axis {
    let (low, high) = scored(results).fold((f64::MAX, 0.0_f64), |(low, high), (_, s)| {
        (low.min(s.score.min(s.null_score())), high.max(s.score))
    });
    if low > 0.0 && high > 60.0 && high > 30.0 * low { Axis::log(label) } else { Axis::linear(label) }
}

fn mocks(counts: &Counts) -> [Mark; 2] {
    let rows = (0..counts.thresholds.len())
        .map(|k| [counts.thresholds[k], counts.mock_low[k] as f64, counts.mock_high[k] as f64]);
    let line = counts
        .thresholds
        .iter()
        .zip(&counts.mock_median)
        .filter(|point| *point.1 > 0)
        .map(|(&score, &count)| (score, count as f64));
    [Mark::band(rows, Ink::MODEL), Mark::line(line, Ink::MODEL.dotted()).labelled("mocks of the noise model")]
}

pub(crate) fn counts(results: &Results) -> String {
    let searched = results.summary.searched as f64;
    let null = results.null_survival();
    let periodic = Survival::new(scored(results).map(|(_, scored)| scored.score));
    let ends = |survival: &Survival, ink: Ink| {
        Mark::points(
            survival.score.iter().zip(&survival.share).map(|(&score, share)| (score, searched * share)),
            ink,
        )
    };
    let [_, periodic_line] = survival(&periodic, searched, Ink::PERIODIC, "periodic template");
    let plot = Plot::new(
        "Curves at or above each score",
        score_axis(results, score_label(results.summary.settings.statistic)),
        Axis::log("curves").from(0.7),
    )
    .with(results.summary.simulations.iter().flat_map(mocks))
    .with(survival(&null, searched, Ink::NULL, "null template, with 68% band"))
    .with([periodic_line])
    .with([ends(&periodic, Ink::PERIODIC), ends(&null, Ink::NULL)].into_iter().filter(|_| searched < 20.0));
    svg("Cumulative counts against score, for both templates", &[plot], 1, SIZE)
}

/// What the later points add to each curve's score, against the score of its earlier points.
fn later_scores(results: &Results) -> String {
    let of = |outcome: Outcome, ink: Ink| {
        let own = scored(results).filter(move |(_, scored)| scored.outcome == Some(outcome));
        let points: Vec<Point> =
            own.filter_map(|(_, scored)| Some((scored.earlier_score?, scored.score))).collect();
        if points.len() > 300 { Mark::cloud(points, ink) } else { Mark::points(points, ink) }
            .labelled(outcome.name())
    };
    let plot = Plot::new(
        "Each candidate, before and since",
        Axis::linear("ln B of the earlier points"),
        Axis::linear("ln B that the later points add"),
    )
    .with([Mark::line([(-1e300, 0.0), (1e300, 0.0)], Ink::FAINT).unbounded()])
    .with([
        of(Outcome::Undecided, Ink::PERIODIC),
        of(Outcome::Disfavoured, Ink::REJECTED),
        of(Outcome::Confirmed, Ink::FOUND),
    ]);
    svg("The later points' score against the earlier points'", &[plot], 1, SIZE)
}

pub(crate) fn scores(results: &Results) -> String {
    if results.summary.settings.after.is_some() {
        return later_scores(results);
    }
    let pairs = |found: bool| {
        scored(results)
            .filter(move |(_, scored)| is_discovery(results, scored) == found)
            .map(|(_, scored)| (scored.null_score(), scored.score))
    };
    let (low, high) = pairs(false)
        .chain(pairs(true))
        .fold((f64::MAX, f64::MIN), |(low, high), (a, b)| (low.min(a.min(b)), high.max(a.max(b))));
    let axis = |label: &str| score_axis(results, label);
    let plot = Plot::new("Each curve's two scores", axis("null score"), axis("periodic score")).with([
        Mark::line([(low, low), (high, high)], Ink::FAINT).labelled("equal"),
        Mark::cloud(pairs(false), Ink::PERIODIC),
        Mark::cloud(pairs(true).skip(300), Ink::FOUND),
        Mark::points(pairs(true).take(300), Ink::FOUND).labelled("discoveries"),
    ]);
    svg("Periodic score against null score", &[plot], 1, SIZE)
}

pub(crate) fn periods(results: &Results) -> String {
    let top = |test: &dyn Fn(&Row, &Scored) -> bool| {
        scored(results)
            .take(TOP)
            .filter(|(row, scored)| test(row, scored))
            .map(|(_, s)| (s.period, s.score))
            .collect::<Vec<_>>()
    };
    let is_alias = |row: &Row| row.flags.contains(&Flag::Alias);
    let label = score_label(results.summary.settings.statistic);
    let plot = Plot::new(
        format!("Periods of the top {}", TOP.min(results.summary.searched)),
        Axis::log("period (d)"),
        Axis { limits: [None; 2], ..score_axis(results, label) },
    )
    .with(alias_rules(1.0))
    .with([
        Mark::points(top(&|row, scored| !is_alias(row) && !is_discovery(results, scored)), Ink::PERIODIC)
            .labelled("candidates"),
        Mark::points(top(&|row, scored| !is_alias(row) && is_discovery(results, scored)), Ink::FOUND)
            .labelled("discoveries"),
        Mark::points(top(&|row, _| is_alias(row)), Ink::REJECTED).labelled("at an alias"),
    ]);
    svg("Periods of the top candidates, with aliases marked", &[plot], 1, SIZE)
}

/// None if the statistic fits no noise.
pub(crate) fn prior(results: &Results) -> Option<String> {
    let priors = &results.summary.noise_prior;
    let plot = |entry: &BandPrior| {
        let own = scored(results).filter(|(row, _)| priors.entry(row.prior_band(priors)) == Some(entry));
        let own: Vec<(&Row, &Scored)> = own.collect();
        // In log flux the prior's σ is a share of the flux.
        let is_relative =
            own.iter().any(|(row, _)| row.band.split('+').any(|band| priors.has_log_flux(band)));
        let point = |&(_, scored): &(&Row, &Scored)| {
            let unit = if is_relative { scored.mean.abs() } else { 1.0 };
            scored.tau.zip(scored.sigma.map(|sigma| sigma / unit).filter(|sigma| sigma.is_normal()))
        };
        let values: Vec<Point> = own.iter().filter_map(point).collect();
        let contour = |radius: f64, ink: Ink, label: &str| {
            let prior = entry.prior?;
            let mean = prior.median().logs();
            let width = prior.width();
            let rho = prior.correlation();
            let point = |(sin, cos): Point| {
                (
                    (mean[1] + radius * width[1] * (rho * cos + (1.0 - rho * rho).sqrt() * sin)).exp(),
                    (mean[0] + radius * width[0] * cos).exp(),
                )
            };
            Some(
                Mark::line((0..=72).map(|k| point((TAU * f64::from(k) / 72.0).sin_cos())), ink)
                    .labelled(label),
            )
        };
        let title = format!(
            "Each curve's noise, and the prior ({}){}",
            entry.kind,
            if entry.band.is_empty() { String::new() } else { format!(": {}", entry.band) }
        );
        let contours =
            [contour(1.515, Ink::MODEL, "68% of the prior"), contour(2.486, Ink::MODEL.dotted(), "95%")];
        (!values.is_empty()).then(|| {
            Plot::new(title, Axis::log("τ (d)"), Axis::log(if is_relative { "σ over the flux" } else { "σ" }))
                .with([Mark::cloud(values, Ink::PERIODIC)])
                .with(contours.into_iter().flatten())
        })
    };
    let plots: Vec<Plot> = priors.bands.iter().filter_map(plot).take(BANDS).collect();
    let (columns, size) = if plots.len() > 1 { (2, (380.0, 290.0)) } else { (1, SIZE) };
    (!plots.is_empty()).then(|| svg("The noise prior over the curves' own values", &plots, columns, size))
}
