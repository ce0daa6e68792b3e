//! One object's answer in words, and the reasons to doubt it.

use super::{Holdout, Inspection, PValue};
use crate::row::rounded;
use crate::{Curve, Flag, NoiseModel, Outcome, Quantity, Settings, Statistic};

/// Noise reaches this ln B at most one time in a hundred, since the mean of B over noise is 1.
const SIGNIFICANT: f64 = 4.6;
/// A p-value at or below this is called small.
const SMALL: f64 = 0.01;
/// A significant period gets a warning if the null templates' p-value is above this.
const UNCONVINCED: f64 = 0.1;
/// Joined curves that span this many times the sum of their own spans may not share an origin of time.
const FAR_APART: f64 = 6.0;

/// Whether the period is significant, and the verdict.
pub(super) fn judge(inspection: &Inspection, settings: &Settings) -> (bool, String) {
    if let Some(later) = &inspection.later {
        return (later.outcome == Outcome::Confirmed, later.verdict.clone());
    }
    let bayes_factor = inspection.statistics.iter().find(|row| row.statistic == Statistic::BayesFactor);
    let (significant, judgement) = match bayes_factor.filter(|_| settings.trusts_one_score()) {
        Some(row) => by_bayes_factor(row.score, settings),
        None => by_p_values(inspection),
    };
    let quote =
        |rank: &Option<PValue>, by: &str| Some(format!("{} by {by}", rounded(rank.as_ref()?.p_value, 2)));
    let quoted = [
        quote(&inspection.null_template_p_value, "null templates"),
        quote(&inspection.simulation_p_value, "simulations"),
    ];
    let quoted: Vec<String> = quoted.into_iter().flatten().collect();

    let mut verdict = format!("The best period, {} d, {judgement}", rounded(inspection.fit.period, 5));
    if !quoted.is_empty() {
        verdict += &format!(" (p = {})", quoted.join(", "));
    }
    verdict += ".";
    if significant {
        verdict += " That holds for an object chosen in advance; one that was picked from many needs more.";
    }
    if let Some(holdout) = &inspection.holdout {
        verdict += &format!(" {}", holdout.verdict());
    }
    (significant, verdict)
}

fn by_bayes_factor(log_bayes: f64, settings: &Settings) -> (bool, String) {
    let significant = log_bayes >= SIGNIFICANT;
    let judgement = if significant { "is significant" } else { "is not significant" };
    let noise = if settings.noise_model == NoiseModel::Drw { "a damped random walk" } else { "red noise" };
    (significant, format!("{judgement}: ln B is {log_bayes:.2} against {noise}, and {SIGNIFICANT} is needed"))
}

/// Other scores have no scale of their own. The simulations trust the model, so they alone do not decide.
fn by_p_values(inspection: &Inspection) -> (bool, String) {
    let is_small = |rank: &Option<PValue>| rank.as_ref().map(|rank| rank.p_value <= SMALL);
    let by_templates = is_small(&inspection.null_template_p_value);
    let by_simulations = is_small(&inspection.simulation_p_value);
    let judgement = match (by_templates, by_simulations) {
        (Some(true), Some(true)) => "stands out from both null templates and simulated noise",
        (Some(true), _) => "stands out from null templates",
        (Some(false), Some(true)) => "stands out from simulated noise, but not from null templates",
        (None, Some(true)) => "stands out from simulated noise",
        (None, None) => "was not tested",
        _ => "is not significant",
    };
    (by_templates == Some(true) && by_simulations != Some(false), judgement.into())
}

impl Holdout {
    /// The outcome, in a sentence.
    pub fn verdict(&self) -> String {
        let ratio = self.log_predictive_ratio;
        let outcome = match ratio {
            ..-1.0 => "worse than",
            1.0.. => "better than",
            _ => "about as well as",
        };
        format!(
            "The earlier data's period predicts the later data {outcome} noise alone does (ln ratio {ratio:.1})."
        )
    }
}

/// Doubts about the fit, and about the join of `parts`. `has_wide_prior` is whether the fit had that prior.
pub(super) fn warnings(inspection: &Inspection, parts: &[Curve], has_wide_prior: bool) -> Vec<String> {
    let of_flag = |flag: &Flag| match flag {
        Flag::Alias => Some(
            "The period is that of the year, the month or the day. A systematic there passes every test of significance.",
        ),
        Flag::PeriodAtEdge => {
            Some("The period is at an end of the range searched, so the true one may lie outside it.")
        }
        Flag::PriorConflict if has_wide_prior => {
            Some("The curve's noise is far from what the prior expects. Check its units and its errors.")
        }
        Flag::PriorConflict => Some(
            "The curve's noise is far from the prior, which inflates the scores; try `noise_prior = wide`.",
        ),
        Flag::BandsDisagree => Some(
            "The joined curves do not vary together, as the model assumes. Are they of one object, in magnitudes or in \
             fluxes alike, and are their errors right? Inspect each alone.",
        ),
        _ => None,
    };
    let mut warnings: Vec<String> = inspection.flags.iter().filter_map(of_flag).map(String::from).collect();
    let by_templates = inspection.null_template_p_value.as_ref().map(|rank| rank.p_value);
    if let Some(share) = by_templates.filter(|&share| inspection.significant && share > UNCONVINCED) {
        warnings.push(format!(
            "{:.0}% of null templates fit the curve as well as the period does, so its significance rests on the \
             noise model alone. With {:.1} cycles, slow wandering that the model lacks can look the same.",
            100.0 * share,
            inspection.fit.cycles
        ));
    }
    let unstated = || {
        parts.iter().filter(|part| !part.data.is_empty()).map(|part| (part.quantity, part.is_in_magnitudes()))
    };
    let is_mixed = unstated().any(|part| part.1) && unstated().any(|part| !part.1);
    if is_mixed && unstated().any(|part| part.0 == Quantity::Unknown) {
        warnings.push(
            "Some of these curves look like magnitudes and others like fluxes, which brighten in opposite directions. \
             They were joined as they are; if they do differ, name their columns mag and flux."
                .into(),
        );
    }
    let own_spans: f64 = parts.iter().map(|part| part.data.span()).sum();
    if own_spans > 0.0 && inspection.span > FAR_APART * own_spans {
        warnings.push(
            "The joined curves lie far apart in time. Do their times count from the same origin?".into(),
        );
    }
    warnings
}
