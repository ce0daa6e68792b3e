//! One object's answer in words.

use std::ops::RangeInclusive;

use super::kind::{Contest, Test};
use super::plan::handicap;
use super::{
    Holdout, InspectPlan, Inspection, Kind, PValue, QuasiPeriodic, Relation, ShorterPeriod, Signal, rivals,
};
use crate::number::rounded;
use crate::odds::LOG_STRONG;
use crate::verdict::LOG_FLUX;
use crate::{Days, Flag, NoiseModel, Outcome, Settings};

/// A p-value at or below this, over the number of objects picked from, is called small.
const SMALL: f64 = 0.01;
/// A factor on the errors in this range is not worth a word.
const PLAUSIBLE_ERRORS: RangeInclusive<f64> = 0.7..=1.45;
/// A flux that oscillates within this many days has its frequency given in hertz, as is usual in X-rays.
const FAST: f64 = 2.0;

impl PValue {
    /// As in `0.01 by 99 simulations`, with a word if it could be no lower.
    fn quoted(&self, trials: &str) -> String {
        let floor = if self.at_floor { ", at its floor, as none scored as high" } else { "" };
        format!("{} by {} {trials}{floor}", rounded(self.p_value, 2), self.trials)
    }
}

/// What the curve holds, and the verdict, whose first line is its headline. `rivals` is the sentence on those.
pub(super) fn judge(
    inspection: &Inspection,
    contest: &Contest,
    (settings, plan): (&Settings, &InspectPlan),
    rivals: Option<String>,
) -> (Kind, String) {
    let (kind, mut lines) = match &inspection.later {
        Some(later) => {
            let kind = if settings.shape.is_quasi_periodic() { Kind::QuasiPeriodic } else { Kind::Periodic };
            (
                if later.outcome == Outcome::Confirmed { kind } else { Kind::Noise },
                vec![later.verdict.clone()],
            )
        }
        None => {
            let (kind, judgement) = judgement(inspection, contest, settings, plan);
            let (name, period, error) = match inspection.oscillation() {
                Some(own) => ("oscillation", own.period, own.period_error),
                None => ("period", inspection.fit.period, inspection.fit.period_error),
            };
            let mut lines =
                vec![format!("The best {name}, {}, {judgement}.", Days(period).with_error(error))];
            let of_kind = inspection.quasi_periodic.iter().flat_map(|own| own.sentences(kind, contest));
            lines.extend(details(inspection, plan, kind != Kind::Noise, (rivals, of_kind.collect())));
            (kind, lines)
        }
    };
    lines.extend(inspection.log_flux.then(|| LOG_FLUX.into()));
    let error_scale = inspection.fit.error_scale.filter(|scale| !PLAUSIBLE_ERRORS.contains(scale));
    lines.extend(error_scale.map(|scale| format!("The errors fit best at {scale} times the quoted ones.")));
    (kind, lines.join("\n"))
}

/// What the curve holds, and the end of a sentence that says how sure that is.
fn judgement(
    inspection: &Inspection,
    contest: &Contest,
    settings: &Settings,
    plan: &InspectPlan,
) -> (Kind, String) {
    let (kind, judgement) = if settings.has_log_bayes() {
        (contest.kind(), by_bayes_factor(inspection, contest, settings, plan))
    } else {
        let (significant, judgement) = by_p_values(inspection, plan);
        (if significant { Kind::Periodic } else { Kind::Noise }, judgement)
    };
    let would_pass =
        kind != Kind::Noise || (settings.has_log_bayes() && contest.strict.score >= contest.threshold);
    if would_pass && inspection.flags.contains(&Flag::OneEvent) {
        (Kind::Noise, "is not significant: it rests on one event".into())
    } else if kind != Kind::Noise && inspection.shorter_period.is_some() {
        // The noise model knows nothing of a stronger signal, whose aliases and beats can pass for a period.
        (Kind::Noise, "may be an artefact of a far stronger one, and is not judged".into())
    } else {
        (kind, judgement)
    }
}

/// What goes below the headline, in its unit of time.
fn details(
    inspection: &Inspection,
    plan: &InspectPlan,
    significant: bool,
    (rivals, of_kind): (Option<String>, Vec<String>),
) -> Vec<String> {
    let drifts = inspection.oscillation().is_some();
    let unit = Days(inspection.oscillation().map_or(inspection.fit.period, |own| own.period));
    let [shortest, longest] = inspection.period_range.map(Days);
    let mut lines = Vec::from_iter(match inspection.shorter_period {
        Some(shorter) => Some(shorter.sentence(shortest, unit)),
        None => rivals.filter(|_| !drifts),
    });
    lines.extend(rivals::in_gaps(&inspection.gap_aliases, unit).filter(|_| significant && !drifts));
    let transit = inspection.transit.filter(|_| significant && !drifts);
    lines.extend(transit.map(|transit| format!("The transit has {transit}.")));
    lines.extend(of_kind);
    lines.extend(inspection.periods.iter().skip(1).filter(|_| !drifts).map(|signal| signal.sentence(unit)));
    lines.push(format!("The search ran from {} to {}.", shortest.beside(unit, 3), longest.beside(unit, 4)));

    let ranks = [
        (&inspection.null_template_p_value, "null templates"),
        (&inspection.simulation_p_value, "simulations"),
    ];
    let quoted: Vec<String> = ranks.iter().filter_map(|(rank, by)| Some(rank.as_ref()?.quoted(by))).collect();
    if !quoted.is_empty() {
        lines.push(format!(
            "{}p = {}.",
            if drifts { "For a strict period, " } else { "" },
            quoted.join("; ")
        ));
    } else if !drifts && plan.nulls + plan.simulations > 0 {
        lines
            .push("Here trials would be slow, so give `nulls` or `simulations` if you want p-values.".into());
    }
    if significant && plan.picked_from == 1 {
        lines.push("The threshold is for an object chosen in advance; if it was picked from many, give `picked_from`.".into());
    }
    lines.extend(inspection.holdout.as_ref().map(Holdout::verdict));
    lines
}

fn by_bayes_factor(
    inspection: &Inspection,
    contest: &Contest,
    settings: &Settings,
    plan: &InspectPlan,
) -> String {
    let strict = &inspection.statistics[0];
    let strict = Test { score: strict.score, handicap: handicap(strict.null_score, settings) };
    let Test { score, handicap } = inspection.oscillation().map_or(strict, Test::of);
    let is_significant = contest.kind() != Kind::Noise;
    let bar = contest.threshold + handicap;
    let lacks_the_surcharge = !is_significant && score >= bar;

    let mut needed =
        format!("{:.1} is needed", bar + if lacks_the_surcharge { contest.surcharge() } else { 0.0 });
    if plan.picked_from > 1 {
        needed += &format!(" of one object in {}", plan.picked_from);
    }
    if handicap >= 0.05 {
        needed += &format!(", as the null template reaches {handicap:.1}");
    }
    if lacks_the_surcharge {
        needed += ", since a drifting phase was tried too";
    }
    let judgement = if is_significant { "is significant" } else { "is not significant" };
    let noise = if settings.noise_model == NoiseModel::Drw { "a damped random walk" } else { "red noise" };
    format!("{judgement}: ln B is {score:.2} against {noise}, and {needed}")
}

impl QuasiPeriodic {
    /// Which `kind` of signal the curve holds and why, and what this oscillation is like if it may be that.
    fn sentences(&self, kind: Kind, contest: &Contest) -> Vec<String> {
        let answer = match kind {
            Kind::Noise => "The curve is consistent with noise",
            Kind::Periodic => "It is periodic",
            Kind::QuasiPeriodic => "It is quasi-periodic",
            Kind::Either => "It is periodic or quasi-periodic",
        };
        // Adding zero turns −0.0 into 0.0.
        let [strict, several, drifting] =
            [contest.strict.score, contest.strict.score + contest.further, self.score]
                .map(|score| (10.0 * score).round() / 10.0 + 0.0);
        let several =
            if contest.further > 0.0 { format!(" {several:.1} for several,") } else { String::new() };
        let mut why = format!(
            "{answer}: ln B is {strict:.1} for a strict period,{several} and {drifting:.1} for a drifting phase"
        );
        if kind != Kind::Periodic && self.null_score > 0.5 * self.score.max(2.0) {
            why += &format!(", where the null template reaches {:.1}", self.null_score);
        }
        let mut lines = vec![why + "."];
        if contest.further > 0.0 && kind != Kind::QuasiPeriodic {
            lines.push("It holds more than one period; `periods` says how many to list.".into());
        }
        if matches!(kind, Kind::QuasiPeriodic | Kind::Either) {
            let centre = format!(
                "If it drifts, its centre is {}, its",
                Days(self.period).with_error(self.period_error)
            );
            lines.push(format!(
                "{} {}.",
                if kind == Kind::Either { &centre } else { "Its" },
                self.description()
            ));
        }
        let lead = self.score - self.null_score.max(0.0);
        if kind == Kind::Noise && lead >= LOG_STRONG && self.score >= contest.strict.score {
            let centre = Days(self.period).with_error(self.period_error);
            lines.push(format!("The best oscillation is at {centre}; its {}.", self.description()));
        }
        lines
    }

    /// As in `quality about 9, and its rms 0.2`, after a word for the owner.
    fn description(&self) -> String {
        let with_error = |factor: f64| {
            let error = self.rms_error.map(|error| format!(" ± {}", rounded(factor * error, 1)));
            format!("{}{}", rounded(factor * self.rms, 2), error.unwrap_or_default())
        };
        let share = self
            .fractional_rms
            .map(|share| format!(", or {}% of the mean", with_error(100.0 * share / self.rms)));
        let range =
            self.quality_range.map(|[low, high]| format!(" ({} to {})", rounded(low, 2), rounded(high, 2)));
        let size = format!(
            "quality is about {}{}, and its rms {}{}",
            rounded(self.quality, 2),
            range.unwrap_or_default(),
            with_error(1.0),
            share.unwrap_or_default()
        );
        if self.period > FAST || self.fractional_rms.is_none() {
            return size;
        }
        let error = self.period_error.map_or(0.0, |error| self.frequency * error / self.period);
        let decimals = (1.0 - error.log10().floor()).clamp(0.0, 15.0) as usize;
        format!("{size}. Its frequency is {:.decimals$} ± {error:.decimals$} Hz", self.frequency)
    }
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
    fn sentence(&self, shortest: Days, unit: Days) -> String {
        let (place, flags) = if self.period < shortest.0 {
            let lower = Days(0.5 * self.period).typed_below();
            ("lies below that range", format!("`min_period = {lower}` and `period_slope = -1`"))
        } else {
            ("is all but ruled out by the prior, which favours long ones", "`period_slope = -1`".into())
        };
        format!(
            "A far stronger period {place}: {} (ln B {:.0}){}. Search with `preset = {}`, or with {flags}.",
            Days(self.period).beside(unit, 5),
            self.score,
            if self.is_alias { ", though observing may impose it" } else { "" },
            self.preset
        )
    }
}

impl Signal {
    fn sentence(&self, unit: Days) -> String {
        if !self.significant {
            return format!("What is left holds no significant period (ln B {:.1}).", self.score);
        }
        let relation = match self.relation {
            Some(Relation::Half | Relation::Harmonic) => ", a harmonic of the first",
            Some(Relation::Double) => ", the double of the first",
            Some(Relation::Alias) => ", an alias of the first",
            _ => "",
        };
        let period = Days(self.period).with_error_beside(self.period_error, unit);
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
