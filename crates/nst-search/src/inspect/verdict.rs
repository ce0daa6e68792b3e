//! One object's answer in words.

use super::{Holdout, InspectPlan, Inspection, PValue, Relation, ShorterPeriod, Signal};
use crate::row::rounded;
use crate::{Amplitudes, Days, NoiseModel, Outcome, Settings, Statistic};

/// A p-value at or below this, over the number of objects picked from, is called small.
const SMALL: f64 = 0.01;

/// Whether the verdict can rest on ln B: it must be a true Bayes factor, and the period must be its own.
pub(super) fn rests_on_bayes_factor(settings: &Settings) -> bool {
    settings.amplitudes == Amplitudes::Integrated
        && matches!(settings.statistic, Statistic::BayesFactor | Statistic::PosteriorOdds)
}

/// One bad point passes for a flare or a transit, but does so for the null template too. So these must beat that.
fn bar(null_score: f64, settings: &Settings, plan: &InspectPlan) -> f64 {
    plan.threshold() + if settings.shape.excursion(true).is_some() { null_score.max(0.0) } else { 0.0 }
}

/// From ln B with the periodic and with the null template.
pub(super) fn is_significant([score, null_score]: [f64; 2], settings: &Settings, plan: &InspectPlan) -> bool {
    score >= bar(null_score, settings, plan)
}

impl PValue {
    /// As in `0.01 by 99 simulations`, with a word if it could be no lower.
    fn quoted(&self, trials: &str) -> String {
        let floor = if self.at_floor { ", at its floor, as none scored as high" } else { "" };
        format!("{} by {} {trials}{floor}", rounded(self.p_value, 2), self.trials)
    }
}

/// Whether the period is significant, and the verdict. `rivals` is the sentence on those.
pub(super) fn judge(
    inspection: &Inspection,
    settings: &Settings,
    plan: &InspectPlan,
    rivals: Option<String>,
) -> (bool, String) {
    if let Some(later) = &inspection.later {
        return (later.outcome == Outcome::Confirmed, later.verdict.clone());
    }
    let bayes_factor = inspection.statistics.iter().find(|row| row.statistic == Statistic::BayesFactor);
    let (significant, judgement) = match bayes_factor.filter(|_| rests_on_bayes_factor(settings)) {
        Some(row) => by_bayes_factor([row.score, row.null_score], settings, plan),
        None => by_p_values(inspection, plan),
    };
    // The noise model knows nothing of a stronger signal, whose aliases and beats can pass for a period.
    let is_outshone = significant && inspection.shorter_period.is_some();
    let judgement = if is_outshone {
        "may be an artefact of a far stronger one, and is not judged".into()
    } else {
        judgement
    };
    let significant = significant && !is_outshone;
    let ranks = [
        (&inspection.null_template_p_value, "null templates"),
        (&inspection.simulation_p_value, "simulations"),
    ];
    let quoted: Vec<String> = ranks.iter().filter_map(|(rank, by)| Some(rank.as_ref()?.quoted(by))).collect();
    let p_values = match quoted.is_empty() {
        true if plan.nulls + plan.simulations == 0 => String::new(),
        true => " (trials would be slow, so give `nulls` or `simulations` if you want p-values)".into(),
        false => format!(" (p = {})", quoted.join("; ")),
    };

    let [shortest, longest] = inspection.period_range.map(Days);
    let period = Days(inspection.fit.period).with_error(inspection.fit.period_error);
    let mut sentences =
        vec![format!("The best period from {shortest:.3} to {longest:.4}, {period}, {judgement}{p_values}.")];
    sentences.extend(inspection.shorter_period.map(|shorter| shorter.sentence(shortest)));
    sentences.extend(rivals.filter(|_| inspection.shorter_period.is_none()));
    if significant && plan.picked_from == 1 {
        sentences.push("The threshold is for an object chosen in advance; if it was picked from many, give `picked_from`.".into());
    }
    sentences.extend(inspection.periods.iter().skip(1).map(Signal::sentence));
    sentences.extend(inspection.holdout.as_ref().map(Holdout::verdict));
    (significant, sentences.join(" "))
}

fn by_bayes_factor(scores: [f64; 2], settings: &Settings, plan: &InspectPlan) -> (bool, String) {
    let significant = is_significant(scores, settings, plan);
    let judgement = if significant { "is significant" } else { "is not significant" };
    let noise = if settings.noise_model == NoiseModel::Drw { "a damped random walk" } else { "red noise" };
    let bar = bar(scores[1], settings, plan);
    let mut needed = format!("{bar:.1} is needed");
    if plan.picked_from > 1 {
        needed += &format!(" of one object in {}", plan.picked_from);
    }
    if bar > plan.threshold() {
        needed += &format!(", as the null template reaches {:.1}", scores[1]);
    }
    (significant, format!("{judgement}: ln B is {:.2} against {noise}, and {needed}", scores[0]))
}

/// Other scores have no scale of their own. The simulations trust the model, so they alone do not decide.
fn by_p_values(inspection: &Inspection, plan: &InspectPlan) -> (bool, String) {
    let small = SMALL / plan.picked_from as f64;
    let ranks = [&inspection.null_template_p_value, &inspection.simulation_p_value];
    let [by_templates, by_simulations] = ranks.map(|rank| rank.as_ref().map(|rank| rank.p_value <= small));
    let judgement = match (by_templates, by_simulations) {
        (Some(true), Some(true)) => "stands out from both null templates and simulated noise",
        (Some(true), _) => "stands out from null templates",
        (None, Some(true)) => "stands out from simulated noise",
        (None, None) => "was not tested",
        _ if ranks.into_iter().flatten().all(|rank| rank.at_floor) => {
            let enough = (1.0 / small).ceil() - 1.0;
            return (
                false,
                format!("beats every trial, but it takes {enough} `nulls` and `simulations` to decide"),
            );
        }
        (Some(false), Some(true)) => "stands out from simulated noise, but not from null templates",
        _ => "is not significant",
    };
    (by_templates == Some(true) && by_simulations != Some(false), judgement.into())
}

impl ShorterPeriod {
    /// Where it is and how to find it, beside a search from the `shortest` period.
    fn sentence(&self, shortest: Days) -> String {
        let (place, flags) = if self.period < shortest.0 {
            let lower = Days(0.5 * self.period).typed_below();
            ("lies below that range", format!("`min_period = {lower}` and `period_slope = -1`"))
        } else {
            ("is all but ruled out by the prior, which favours long ones", "`period_slope = -1`".into())
        };
        format!(
            "A far stronger period {place}: {} (ln B {:.0}){}. Search with `preset = {}`, or with {flags}.",
            Days(self.period),
            self.score,
            if self.is_alias { ", though observing may impose it" } else { "" },
            self.preset
        )
    }
}

impl Signal {
    fn sentence(&self) -> String {
        if !self.significant {
            return format!("What is left holds no significant period (ln B {:.1}).", self.score);
        }
        let relation = match self.relation {
            Some(Relation::Half | Relation::Harmonic) => ", a harmonic of the first",
            Some(Relation::Double) => ", the double of the first",
            Some(Relation::Alias) => ", an alias of the first",
            _ => "",
        };
        let period = Days(self.period).with_error(self.period_error);
        format!("Next comes {period}{relation}, with ln B {:.1}.", self.score)
    }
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
