//! Checks of the premise that noise scores alike with both templates, and as the noise model says it should.

use std::collections::HashSet;

use nst_templates::CycleLengths;

use crate::significance::{Competition, Wins};
use crate::{Amplitudes, NoiseChoice, NoiseModel, PriorKind, Row, Scored, Settings, Statistic, Summary};

/// A rate or a mean is off only if it is this many standard deviations from what it should be.
const SURPRISE: f64 = 3.0;
/// A win rate must also be this far from a half: a survey of millions shows that the templates are not exactly
/// exchangeable long before that matters. The second number is for the curves nearest to discovery, among which
/// mocks of the model give the periodic template up to 60% on some cadences.
const IMBALANCE: f64 = 0.025;
const IMBALANCE_AT_TOP: f64 = 0.15;
/// In a check of the mean of B, each counts as at most this, so that one odd curve cannot fail a survey…
const LARGEST_FACTOR: f64 = 30.0;
/// …and the mean must also exceed this.
const LARGEST_MEAN: f64 = 1.5;
/// Among fewer objects than this, one good candidate would be enough.
const FEWEST_OBJECTS: f64 = 10.0;

/// What the checks found.
pub(super) struct Premise {
    /// The periodic template does too well on the curves that are no discovery, or most curves are discoveries.
    pub(super) favours_periods: bool,
    pub(super) warnings: Vec<String>,
}

fn exceeds(wins: Wins, imbalance: f64) -> bool {
    wins.surplus() > SURPRISE && wins.rate().is_some_and(|rate| rate > 0.5 + imbalance)
}

fn falls_short(wins: Wins, imbalance: f64) -> bool {
    wins.surplus() < -SURPRISE && wins.rate().is_some_and(|rate| rate < 0.5 - imbalance)
}

fn percent(wins: Wins) -> String {
    format!("{:.0}%", 100.0 * wins.rate().unwrap_or(0.5))
}

/// Why the periodic template may do too well.
fn causes(settings: &Settings) -> String {
    let smooth = match (settings.statistic, settings.noise_model) {
        (Statistic::Periodogram, _) => "the noise is red (`statistic = bayes-factor` allows for that)",
        (_, NoiseModel::Drw) => {
            "the noise is smoother than a damped random walk (`noise_model = family` allows for that)"
        }
        _ => "the noise is smoother than any kernel of the model",
    };
    format!(
        "Either {smooth}, or many curves hold signals, or they were selected by period, or they share a periodic \
         systematic."
    )
}

/// The mean of B over the curves of the objects that are no discovery, if it is well above the 1 that noise should give.
fn excess_factor(rows: &[Row], summary: &Summary, score: fn(&Scored) -> f64) -> Option<f64> {
    let found: HashSet<&str> = super::discoveries(rows, summary).map(|row| &*row.id).collect();
    let ordinary = rows.iter().filter(|row| !found.contains(&*row.id)).filter_map(|row| row.scored.as_ref());
    let factor =
        |scored: &Scored| (score(scored) - scored.log_prior_odds.unwrap_or(0.0)).exp().min(LARGEST_FACTOR);
    let factors: Vec<f64> = ordinary.map(factor).collect();
    let count = factors.len() as f64;
    let mean = factors.iter().sum::<f64>() / count;

    // A number from 0 to c whose mean is at most 1 has a variance of at most c.
    // An object's bands vary together, so they count as one.
    let objects = (super::objects(summary) - found.len()) as f64;
    let bar = LARGEST_MEAN.max(1.0 + SURPRISE * (LARGEST_FACTOR / objects).sqrt());
    (objects >= FEWEST_OBJECTS && mean > bar).then_some(mean)
}

pub(super) fn check(rows: &[Row], summary: &Summary, competition: &Competition) -> Premise {
    let settings = &summary.settings;
    let is_bayesian = matches!(settings.statistic, Statistic::BayesFactor | Statistic::PosteriorOdds);
    let is_integrated = is_bayesian && settings.amplitudes == Amplitudes::Integrated;
    let surplus = if is_integrated {
        surplus_when_integrated(rows, summary, competition)
    } else {
        surplus_when_maximised(summary, competition)
    };
    let surplus =
        surplus.map(|surplus| format!("{surplus} Discoveries cannot be trusted. {}", causes(settings)));
    let favours_periods = surplus.is_some();

    let mut warnings = Vec::from_iter(surplus);
    if is_integrated {
        warnings.extend(misfit(rows, summary));
    } else {
        warnings.extend(deficit(summary, competition));
    }
    warnings.extend(null_excess(
        summary,
        competition,
        if is_integrated { IMBALANCE_AT_TOP } else { IMBALANCE },
    ));
    Premise { favours_periods, warnings }
}

fn surplus_near_discovery(summary: &Summary, competition: &Competition) -> Option<String> {
    let nearest = competition.tenth_below(summary.discoveries);
    exceeds(nearest, IMBALANCE_AT_TOP).then(|| {
        format!(
            "The periodic template wins too often: {} of the tenth of the curves nearest to discovery, where it \
             should win 50%.",
            percent(nearest)
        )
    })
}

/// With integrated amplitudes most curves have B < 1, and which template loses less says nothing of the tails:
/// the periodic one wins 30% to 75% of the low ranks on the model's own noise. So only the top is checked.
fn surplus_when_integrated(rows: &[Row], summary: &Summary, competition: &Competition) -> Option<String> {
    let of_mean = || {
        // If the null template's mean is as high, the model does not fit, but the competition is fair.
        let fair = excess_factor(rows, summary, Scored::null_score).unwrap_or(1.0);
        let mean =
            excess_factor(rows, summary, |scored| scored.score).filter(|&mean| mean > LARGEST_MEAN * fair)?;
        Some(format!(
            "The curves that are no discovery have a mean Bayes factor of {mean:.1}, where noise gives 1."
        ))
    };
    // A curve with B < 1 can be a discovery only by the company that it keeps.
    let of_weak_discoveries = || {
        let is_weak = |row: &&Row| {
            row.scored.as_ref().is_some_and(|scored| scored.score < scored.log_prior_odds.unwrap_or(0.0))
        };
        let weak = super::discoveries(rows, summary).filter(is_weak).count();
        (10 * weak > summary.discoveries && super::are_most(summary)).then(|| {
            format!("The periodic template wins too often: even {weak} curves whose Bayes factor is below 1 are discoveries.")
        })
    };
    surplus_near_discovery(summary, competition).or_else(of_mean).or_else(of_weak_discoveries)
}

/// Signals do not rank low, so the periodic template should win half of the lower-ranked half.
fn surplus_when_maximised(summary: &Summary, competition: &Competition) -> Option<String> {
    // The fixed lengths change little from one trial frequency to the next, so on well-sampled noise the null
    // template loses more often among low scores and less often among high ones. That surplus spares the top.
    let has_fixed_lengths = summary.settings.null_template.cycle_lengths == CycleLengths::Paper;
    let is_fair_at_top = competition.tenth_below(summary.discoveries).rate().is_some_and(|rate| rate < 0.57);
    let is_harmless =
        has_fixed_lengths && is_fair_at_top && 10 * summary.discoveries <= super::objects(summary);

    let lower = competition.lower_half();
    let of_lower_half = (exceeds(lower, IMBALANCE) && !is_harmless).then(|| {
        format!(
            "The periodic template wins too often: {} of the lower-ranked half of the curves, where it should win 50%.",
            percent(lower)
        )
    });
    of_lower_half.or_else(|| surplus_near_discovery(summary, competition))
}

pub(super) fn misfit(rows: &[Row], summary: &Summary) -> Option<String> {
    let mean = excess_factor(rows, summary, Scored::null_score)?;
    let cure = if summary.settings.noise_model == NoiseModel::Drw {
        "Smooth noise does this to a damped random walk; use `noise_model = family`."
    } else {
        "Noise that is smoother than every kernel does this, and so do flares, steps, errors that are too small or have heavy tails, and a prior from another survey."
    };
    Some(format!(
        "The noise model does not fit: the null template's mean Bayes factor is {mean:.1} or more, where it should \
         be 1. {cure} Trust no single curve's score."
    ))
}

fn deficit(summary: &Summary, competition: &Competition) -> Option<String> {
    let lower = competition.lower_half();
    let has_fixed_lengths = summary.settings.null_template.cycle_lengths == CycleLengths::Paper;
    let cure = if has_fixed_lengths && summary.settings.shape.harmonics() != 1 {
        " The fixed cycle lengths were chosen for a sine; `cycle_lengths = random` is better balanced for other shapes."
    } else {
        ""
    };
    falls_short(lower, IMBALANCE).then(|| {
        format!(
            "The periodic template wins only {} of the lower-ranked half of the curves, where it should win 50%. \
             The test is conservative: it will miss signals more than invent them.{cure}",
            percent(lower)
        )
    })
}

fn null_excess(summary: &Summary, competition: &Competition, imbalance: f64) -> Option<String> {
    let top = competition.tenth_below(0);
    let is_given = matches!(summary.settings.noise_prior, NoiseChoice::Given(_));
    let is_fitted = !is_given && summary.noise_prior.bands.iter().all(|band| band.kind == PriorKind::Fit);
    let cure = match summary.settings.statistic {
        Statistic::Periodogram => "`statistic = bayes-factor` allows for it",
        _ if is_fitted => "`cycle_lengths = random` is less prone to it",
        _ => "`noise_prior = fit` allows for it",
    };
    falls_short(top, imbalance).then(|| {
        format!(
            "The null template has an excess of high scores: the periodic one wins only {} of the top tenth of the \
             curves. Its long cycles pick up slow variation that the noise prior does not allow, which makes the \
             test conservative; {cure}.",
            percent(top)
        )
    })
}
