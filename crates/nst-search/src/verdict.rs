//! The answer in words, and the checks of the premise behind it.

use std::collections::HashSet;

use nst_templates::CycleLengths;

use crate::significance::{Competition, Wins};
use crate::{Bin, Flag, NoiseChoice, Outliers, PriorKind, Row, Statistic, Summary};

/// A win rate is off when it is this many standard deviations from a half, and also this far from it: a
/// survey of millions shows that the templates are not exactly exchangeable long before that matters.
const SURPRISE: f64 = 3.0;
const IMBALANCE: f64 = 0.025;

fn is_off(wins: Wins, sign: f64) -> bool {
    sign * wins.surplus() > SURPRISE && wins.rate().is_some_and(|rate| sign * (rate - 0.5) > IMBALANCE)
}

fn percent(wins: Wins) -> String {
    format!("{:.0}%", 100.0 * wins.rate().unwrap_or(0.5))
}

fn plural(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

fn flagged(rows: &[&Row], flags: &[Flag]) -> usize {
    rows.iter().filter(|row| flags.iter().any(|flag| row.flags.contains(flag))).count()
}

/// The verdict and the warnings.
pub(crate) fn judge(rows: &[Row], summary: &Summary, competition: &Competition) -> (String, Vec<String>) {
    let mut warnings = premise(summary, competition);
    warnings.extend(doubtful_discoveries(rows, summary));
    warnings.extend(doubtful_settings(rows, summary));
    (verdict(summary, is_off(competition.lower_half(), 1.0) && !is_confined(summary, competition)), warnings)
}

/// The fixed lengths change little from one trial frequency to the next, so on well-sampled noise the null
/// template loses more often among low scores and less often among high ones. That surplus spares the top.
fn is_confined(summary: &Summary, competition: &Competition) -> bool {
    let below_discoveries = competition.tenth_below(summary.discoveries).rate();
    summary.settings.null_template.cycle_lengths == CycleLengths::Paper
        && below_discoveries.is_some_and(|rate| rate < 0.57)
}

fn verdict(summary: &Summary, biased: bool) -> String {
    let &Summary { searched, discoveries, above_all_nulls, .. } = summary;
    let fdr = summary.settings.fdr;
    if searched == 0 {
        return "No curve could be searched.".into();
    }
    let scope = format!("among {} at a false discovery rate of {fdr}", plural(searched, "curve", "curves"));
    if discoveries > 0 {
        let doubt = if biased {
            " They cannot be trusted, because the periodic template wins too often on ordinary curves."
        } else {
            ""
        };
        return format!("{} {scope}.{doubt}", plural(discoveries, "discovery", "discoveries"));
    }
    let mut verdict = format!("No discovery {scope}.");
    if (searched as f64) * fdr < 1.0 {
        verdict += &format!(
            " That rate cannot be reached with fewer than {} curves; `inspect` judges one alone.",
            (1.0 / fdr).ceil()
        );
    }
    if above_all_nulls > 0 && searched > 1 {
        let (count, odds) = (
            plural(above_all_nulls, "curve scores", "curves score"),
            2.0_f64.powi(above_all_nulls.min(60) as i32),
        );
        verdict += &format!(" {count} above every null score, which chance alone does one time in {odds}.");
    }
    verdict
}

fn premise(summary: &Summary, competition: &Competition) -> Vec<String> {
    let (lower, top) = (competition.lower_half(), competition.tenth_below(0));
    let mut warnings = Vec::new();
    if is_off(lower, 1.0) && is_confined(summary, competition) {
        warnings.push(format!(
            "The periodic template wins too often among low scores: {} of the lower-ranked half, but {} of the tenth \
             nearest to discovery. The fixed cycle lengths do this on well-sampled noise; confirm any discovery with \
             --cycle-lengths random.",
            percent(lower),
            percent(competition.tenth_below(summary.discoveries))
        ));
    } else if is_off(lower, 1.0) {
        warnings.push(format!(
            "The periodic template wins too often: {} of the lower-ranked half of the curves, where it should win 50%. \
             Discoveries cannot be trusted. Were the curves selected by period, do many hold signals, or do they \
             share a periodic systematic?",
            percent(lower)
        ));
    }
    if is_off(lower, -1.0) {
        let fixed = summary.settings.null_template.cycle_lengths == CycleLengths::Paper;
        let cure = if fixed && summary.settings.shape.harmonics() != 1 {
            " The fixed cycle lengths were chosen for a sine; --cycle-lengths random is better balanced for other shapes."
        } else {
            ""
        };
        warnings.push(format!(
            "The periodic template wins only {} of the lower-ranked half of the curves, where it should win 50%. \
             The test is conservative: it will miss signals more than invent them.{cure}",
            percent(lower)
        ));
    }
    if is_off(top, -1.0) {
        let fitted = summary.noise_prior.bands.iter().all(|band| band.kind == PriorKind::Fit);
        let cure = match summary.settings.statistic {
            Statistic::Periodogram => "--statistic bayes-factor allows for it",
            _ if fitted && !matches!(summary.settings.noise_prior, NoiseChoice::Given(_)) => {
                "--cycle-lengths random is less prone to it"
            }
            _ => "--noise-prior fit allows for it",
        };
        warnings.push(format!(
            "The null template has an excess of high scores: the periodic one wins only {} of the top tenth of the \
             curves. Its long cycles pick up slow variation that the noise prior does not allow, which makes the \
             test conservative; {cure}.",
            percent(top)
        ));
    }
    warnings
}

fn doubtful_discoveries(rows: &[Row], summary: &Summary) -> Vec<String> {
    let is_discovery = |row: &&Row| {
        row.scored.as_ref().and_then(|scored| scored.q_value).is_some_and(|q| q <= summary.settings.fdr)
    };
    let found: Vec<&Row> = rows.iter().filter(is_discovery).collect();
    let (aliases, objects) =
        (flagged(&found, &[Flag::Alias]), found.iter().map(|row| &row.id).collect::<HashSet<_>>().len());
    let mut warnings = Vec::new();
    if aliases > 0 {
        warnings.push(format!(
            "{aliases} of the {} discoveries are flagged `alias`: their periods are those of the year, the month or \
             the day. A systematic that really is periodic fools the null template too.",
            found.len()
        ));
    }
    if objects < found.len() {
        warnings.push(format!(
            "The {} discoveries are only {}, seen in several bands. Bands share their noise, so the q-values are \
             too small; search one band with --band.",
            found.len(),
            plural(objects, "object", "objects")
        ));
    }
    warnings
}

fn doubtful_settings(rows: &[Row], summary: &Summary) -> Vec<String> {
    let settings = &summary.settings;
    let searched: Vec<&Row> = rows.iter().filter(|row| row.scored.is_some()).collect();
    let mut warnings = Vec::new();
    let mut warn = |count: usize, limit: usize, message: &str| {
        if count > limit {
            warnings.push(format!("{count} of {} {message}", plural(searched.len(), "curve", "curves")));
        }
    };
    warn(
        flagged(&searched, &[Flag::PriorConflict]),
        searched.len() / 5,
        "have noise far from the prior (`prior_conflict`), which inflates both scores. Are the values in other \
         units, or of other objects? Try --noise-prior fit or wide.",
    );
    warn(
        flagged(&searched, &[Flag::LaplaceFailed, Flag::NullLaplaceFailed]),
        0,
        "are flagged because the Laplace scheme failed on a template; those scores are the full integral.",
    );
    warn(
        flagged(&searched, &[Flag::NoRedshift]),
        0,
        "have no redshift in the catalogue (`no_redshift`); its median was used.",
    );
    if matches!(settings.noise_prior, NoiseChoice::Fit | NoiseChoice::Given(_)) {
        let unserved = searched.iter().filter(|row| summary.noise_prior.shared(&row.band).is_none()).count();
        warn(
            unserved,
            0,
            "are in bands with no fitted prior (too few curves, or not in the prior file) and got the wide one.",
        );
    }
    let width = match settings.bin {
        Bin::Nightly => 1.0,
        Bin::Days(days) => days,
        Bin::None => 0.0,
    };
    if settings.periods.min_period < 4.0 * width {
        warnings.push(format!(
            "Bins of {width} d can smear periods as short as {} d; consider --bin none.",
            settings.periods.min_period
        ));
    }
    let points: u64 = rows.iter().map(|row| row.n_points as u64).sum();
    if settings.outliers == Outliers::Paper && 4 * summary.rows_dropped.get("outlier") > points {
        warnings.push("The paper's outlier rule, which assumes quasar magnitudes, dropped many points; try --outliers loo.".into());
    }
    if summary.searched == 0 && summary.skipped.get("too_short") > 0 {
        let needed = settings.periods.min_period * settings.periods.min_cycles;
        warnings.push(format!("A curve must span more than {needed} d. Lower --min-period, or set --time-unit if the times are not days."));
    }
    if summary.searched == 0 && summary.skipped.get("too_few_points") > 0 {
        warnings.push(format!(
            "A curve needs {} points after cleaning and binning. See --min-points, --bin and --time-unit.",
            settings.min_points
        ));
    }
    warnings
}
