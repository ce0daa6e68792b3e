//! What a search says of one curve.

use std::collections::BTreeMap;

use nst_gp::{Drw, Kernel, Process};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

use crate::names::has_names;
use crate::status::Status;
use crate::{Outcome, SurveyPrior, Transit};

has_names!(Status);

/// A reason to look twice at a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[derive(Serialize, Deserialize, Display, IntoStaticStr, VariantArray)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Flag {
    /// The period is that of a year, half a year or a lunar month, or a multiple or fraction of a day.
    Alias,
    /// The period is at an end of the range searched, so the true one may lie outside it.
    PeriodAtEdge,
    /// The curve's noise is far from what the prior allows, which can inflate both scores. If the family's
    /// prior cannot describe it at all, it was scored under the wide prior.
    PriorConflict,
    /// An epoch far from all the others was dropped.
    StrayTime,
    /// The Laplace scheme failed on the periodic template; the score is the full integral.
    LaplaceFailed,
    /// The Laplace scheme failed on a null template; that score is the full integral.
    NullLaplaceFailed,
    /// The catalogue has no redshift for this object, and its median was used.
    NoRedshift,
    /// The object competes with another of its bands, which has a higher score.
    OtherBand,
    /// The joined bands do not vary together as the model assumes.
    BandsDisagree,
    /// The score is high, but another period, such as an alias, is at least a fifth as probable. Or alternate cycles
    /// differ, so that the true period may be the double.
    RivalPeriod,
    /// The score is high, but only one cycle shows the signal. The curve is no discovery.
    OneEvent,
    /// The integral of a score met a limit on its work, or missed the accuracy.
    Unconverged,
}
has_names!(Flag);

/// One line of a search's results.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// The object's name.
    pub id: String,
    /// Empty if the input has no bands. Joined bands are listed as `g+r`.
    pub band: String,
    /// Whether the curve was scored, or why not.
    pub status: Status,
    /// The number of points after cleaning.
    pub n_points: usize,
    /// The span after cleaning, in days.
    pub span: f64,
    /// Reasons to look twice.
    pub flags: Vec<Flag>,
    /// Present when the status is `Ok`.
    pub scored: Option<Scored>,
}

/// A curve's scores and best fit. Numbers are rounded to the digits that result files keep.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scored {
    /// The periodic template's score.
    pub score: f64,
    /// Each null template's score. There is at least one.
    pub null_scores: Vec<f64>,
    /// A bound on the error of integration in `score`, which holds nine times in ten. None for the paper's model, and for a
    /// statistic that is no integral.
    #[serde(default)]
    pub score_error: Option<f64>,
    /// The share of the survey's null scores at least as high. None until the whole survey is scored.
    pub p_value: Option<f64>,
    /// The least false discovery rate at which this curve is a discovery. None until then too.
    pub q_value: Option<f64>,
    /// In days.
    pub period: f64,
    /// The period's standard deviation. None at an end of the range.
    pub period_error: Option<f64>,
    /// The span over the period.
    pub cycles: f64,
    /// For a sine the fit is mean + amplitude·sin 2π((t − t₁)/period − phase), with t₁ the first time after cleaning.
    pub amplitude: f64,
    /// In cycles, from 0 to 1.
    pub phase: f64,
    /// The constant.
    pub mean: f64,
    /// The noise's standard deviation. None for the white periodogram.
    pub sigma: Option<f64>,
    /// The noise's correlation time, in days. None for the white periodogram.
    pub tau: Option<f64>,
    /// The noise's most probable kernel beside the signal. None for the white periodogram.
    #[serde(default)]
    pub kernel: Option<Kernel>,
    /// The factor on the quoted errors that goes with it.
    #[serde(default)]
    pub error_scale: Option<f64>,
    /// How many noise curves of this survey are expected to reach the higher of this curve's two scores. None
    /// until the whole survey is scored, and unless the settings [trust one score](crate::Settings::trusts_one_score).
    #[serde(default)]
    pub false_alarms: Option<f64>,
    /// If bands are joined: the one whose units `amplitude`, `mean` and `sigma` have.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference_band: Option<String>,
    /// If the curve is cut: ln B of its earlier points. `score` is then what the later ones add.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub earlier_score: Option<f64>,
    /// If the curve is cut: what its later points say. None until the whole survey is scored, and for an `other_band`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outcome: Option<Outcome>,
    /// The values of the shape's [`parameter_names`](nst_templates::Shape::parameter_names).
    pub shape_parameters: Vec<f64>,
    /// If the shape is a transit, and ln B is 3 or more: its epoch, duration and depth.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transit: Option<Box<Transit>>,
    /// The first null template's best period.
    pub null_period: f64,
    /// The part of both scores that is prior odds, for that statistic.
    pub log_prior_odds: Option<f64>,
    /// The periodic template's score on each mock of this curve. Emptied once they are counted.
    pub mock_scores: Vec<f64>,
}

impl Row {
    /// A row without scores or flags.
    pub fn new(id: &str, band: &str, status: Status, n_points: usize, span: f64) -> Self {
        Self { id: id.into(), band: band.into(), status, n_points, span, flags: Vec::new(), scored: None }
    }

    /// Whether it has scores, and they take part in the survey's competition.
    pub(crate) fn competes(&self) -> bool {
        self.scored.is_some()
            && !self.flags.iter().any(|flag| matches!(flag, Flag::OtherBand | Flag::OneEvent))
    }

    /// The band whose entry of `prior` served this curve.
    pub fn prior_band(&self, prior: &SurveyPrior) -> &str {
        let reference = self.scored.as_ref().and_then(|scored| scored.reference_band.as_deref());
        reference.map_or(&self.band, |reference| prior.serving(reference, reference != self.band))
    }
}

impl Scored {
    /// The first null template's score.
    pub fn null_score(&self) -> f64 {
        self.null_scores.first().copied().unwrap_or(f64::INFINITY)
    }

    /// The period over 1 + z, if there is a `redshift`.
    pub fn rest_period(&self, redshift: Option<f64>) -> Option<f64> {
        redshift.map(|redshift| crate::number::rounded(self.period / (1.0 + redshift), 9))
    }

    /// The periodic template's score without prior odds.
    pub(crate) fn log_bayes(&self) -> f64 {
        self.score - self.log_prior_odds.unwrap_or(0.0)
    }

    /// The noise beside the signal. None for the white periodogram.
    pub(crate) fn process(&self) -> Option<Process> {
        let scales = Drw::new(self.sigma?, self.tau?).ok()?;
        Process::new(self.kernel.unwrap_or(Kernel::Walk), scales, self.error_scale.unwrap_or(1.0)).ok()
    }
}

/// Counts by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally(BTreeMap<String, u64>);

impl Tally {
    /// Adds `count` to `name`. A name with no count is not listed.
    pub fn add(&mut self, name: &str, count: u64) {
        match self.0.get_mut(name) {
            Some(total) => *total += count,
            None if count > 0 => drop(self.0.insert(name.into(), count)),
            None => {}
        }
    }

    /// Adds all of `other`.
    pub fn merge(&mut self, other: &Self) {
        other.iter().for_each(|(name, count)| self.add(name, count));
    }

    /// The count of `name`.
    pub fn get(&self, name: &str) -> u64 {
        self.0.get(name).copied().unwrap_or(0)
    }

    /// The sum of all counts.
    pub fn total(&self) -> u64 {
        self.0.values().sum()
    }

    /// Names and counts, in order of name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.iter().map(|(name, &count)| (name.as_str(), count))
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let parts: Vec<String> = self.iter().map(|(name, count)| format!("{count} {name}")).collect();
        formatter.write_str(&if parts.is_empty() { "none".into() } else { parts.join(", ") })
    }
}
