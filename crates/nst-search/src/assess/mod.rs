//! One curve's scores, best fit and flags. A search and an inspection both take them from here.
//!
//! | File | Its job |
//! | --- | --- |
//! | [`flags`] | Periods that observing imposes, the ends of the range, and what cleaning found |
//! | [`one_event`] | Whether a period survives the loss of its best cycle |
//! | [`gaps`] | The other periods that a few brief events allow |
//! | [`double`] | Whether alternate cycles differ |
//! | [`trapezoid`] | A transit's epoch, duration and depth |

mod double;
mod flags;
mod gaps;
mod one_event;
pub(crate) mod subtract;
mod trapezoid;

use nst_evidence::{Analysis, PeriodNode, Score, SignalFit};
use nst_templates::{NullTemplate, Periodic};

use crate::after::Divided;
use crate::clean::Earlier;
use crate::number::rounded;
use crate::odds::{LOG_DECISIVE, LOG_STRONG};
use crate::{Cleaned, Curve, Error, Evidence, Flag, Search, Statistic, Transit, rate};
pub use flags::ALIAS_PERIODS;
pub(crate) use flags::{is_imposed, of_cleaning};
pub(crate) use one_event::rests_on_one_event;

/// A strong score is flagged if a second period has this share of the best one's probability.
const CLOSE_RIVAL: f64 = 0.2;
/// The squared distance beyond which a bivariate normal keeps 0.1% of its mass.
const CONFLICT: f64 = 13.8;
/// Noise beside a signal is as good as absent below this share of the curve's standard deviation.
const QUIET: f64 = 0.1;

/// What both templates make of one cleaned curve.
pub(crate) struct Assessment<'a> {
    pub(crate) analysis: Analysis<'a>,
    /// The periodic template's score on all the points, without prior odds, and its best fit.
    pub(crate) score: Score,
    pub(crate) fit: SignalFit,
    /// The first null template, and its score on all the points.
    pub(crate) null: NullTemplate,
    pub(crate) null_score: Score,
    /// If the curve is cut: what its later points add to each of those scores.
    pub(crate) divided: Option<[Divided; 2]>,
    /// Whether the noise had the curve's own wide prior.
    pub(crate) has_wide_prior: bool,
    /// Whether alternate cycles differ, so that the true period may be the double.
    pub(crate) alternates: bool,
    /// Other periods that put brief events only where they were seen, and in gaps.
    pub(crate) gap_aliases: Vec<f64>,
    /// If the shape is a transit, and the score is strong.
    pub(crate) transit: Option<Transit>,
    /// In order.
    pub(crate) flags: Vec<Flag>,
}

impl Assessment<'_> {
    /// The error of integration in the periodic score, or in what the later points add to it.
    pub(crate) fn score_error(&self) -> Option<f64> {
        let error = self.divided.map_or(self.score.error(), |[periodic, _]| periodic.error);
        error.map(|error| rounded(error, 2))
    }
}

impl Search {
    /// Scores `cleaned`, which is `curve` cleaned, with both templates, and finds every reason to look twice.
    pub(crate) fn assess<'a>(&self, curve: &Curve, cleaned: &'a Cleaned) -> Result<Assessment<'a>, Error> {
        let mut analysis = self.analysis_of(curve, cleaned)?;
        let periodic = self.statistic(&mut analysis, &Periodic);
        self.assess_scored(curve, cleaned, analysis, periodic)
    }

    /// The same, with the posterior of the period.
    pub(crate) fn assess_with_posterior<'a>(
        &self,
        curve: &Curve,
        cleaned: &'a Cleaned,
    ) -> Result<(Assessment<'a>, Vec<PeriodNode>), Error> {
        let mut analysis = self.analysis_of(curve, cleaned)?;
        let (score, posterior) = analysis.bayes_factor_with_posterior(&Periodic);
        let is_own = self.settings().has_integral() && self.settings().evidence != Evidence::Laplace;
        let periodic = if is_own { (score, false) } else { self.statistic(&mut analysis, &Periodic) };
        Ok((self.assess_scored(curve, cleaned, analysis, periodic)?, posterior))
    }

    fn assess_scored<'a>(
        &self,
        curve: &Curve,
        cleaned: &'a Cleaned,
        mut analysis: Analysis<'a>,
        (score, laplace_failed): (Score, bool),
    ) -> Result<Assessment<'a>, Error> {
        let settings = self.settings();
        let data = &cleaned.data;
        let earlier = cleaned.earlier.as_deref();
        let fit = analysis.fit(&Periodic, &score)?;
        let null = settings.null_template.draw(&curve.id, 0, analysis.max_cycles())?;
        let (null_score, null_laplace_failed) = self.statistic(&mut analysis, &null);
        let divide = |earlier: &Earlier| -> Result<[Divided; 2], Error> {
            Ok([
                earlier.divide(self, data, &Periodic, &score)?,
                earlier.divide(self, data, &null, &null_score)?,
            ])
        };
        let divided = earlier.map(divide).transpose()?;
        // No decision turns on the last digits of a low null score that has lost by far.
        let null_is_moot = null_score.value < LOG_STRONG && score.value > null_score.value + LOG_DECISIVE;
        let is_converged = score.is_converged()
            && (null_score.is_converged() || null_is_moot)
            && divided.iter().flatten().all(|divided| divided.is_converged);

        // All that is tuned is tuned on the earlier points, if the curve is cut.
        let tuned = earlier.map_or((curve, data), |earlier| (&earlier.curve, &earlier.cleaned.data));
        let has_left_the_prior = self.has_left_the_prior(tuned, &analysis)?;
        let has_wide_prior =
            has_left_the_prior || self.prior().shared(self.prior().band_of(tuned.0)).is_none();
        let is_far = fit.process.is_some_and(|noise| analysis.family().distance_squared(&noise) > CONFLICT);
        // A signal that leaves only the errors puts σ far below the wide prior, and nothing is amiss.
        let leaves_nothing = fit.noise.is_some_and(|noise| noise.sigma() < QUIET * data.standard_deviation());
        let conflicts = has_left_the_prior
            || (is_far && !(has_wide_prior && leaves_nothing && !settings.has_paper_model()))
            || (earlier.is_none()
                && !has_wide_prior
                && self.owes_score_to_the_prior(&mut analysis, data, score.value)?);

        let is_strong = score.value >= LOG_STRONG;
        let claimed = divided.map_or(score.value, |[periodic, _]| periodic.later);
        let may_be_claimed = claimed >= LOG_STRONG || rate::least(claimed) <= settings.fdr;
        // These three checks fold the curve, which says nothing of a signal that drifts.
        let is_steady = fit.waveform.oscillation().is_none();
        let is_one_event =
            is_steady && settings.is_guarded() && may_be_claimed && rests_on_one_event(data, &fit)?;
        let repeats = is_steady && is_strong && !is_one_event;
        let alternates = repeats && double::alternates(data, &fit)?;
        let periods = earlier.map_or(&settings.periods, |earlier| &earlier.periods);
        let gap_aliases = if repeats && settings.is_guarded() {
            gaps::aliases(data, &fit, periods.shortest())
        } else {
            Vec::new()
        };
        let has_rival = (is_strong && score.rival_odds() > CLOSE_RIVAL)
            || (alternates && settings.is_guarded())
            || !gap_aliases.is_empty();

        // A trapezoid that cannot be fitted costs its columns, and not the scores.
        let transit = match is_strong && settings.shape.is_transit() {
            true => trapezoid::measure(cleaned, &fit, curve.is_in_magnitudes(), settings.error_scale)
                .ok()
                .flatten(),
            false => None,
        };

        let lacks_redshift = settings.statistic == Statistic::PosteriorOdds
            && self.catalog().is_some_and(|catalog| catalog.redshift(&curve.id).is_none());
        let checks = [
            (Flag::Alias, is_imposed(&fit, data.span())),
            (Flag::PeriodAtEdge, flags::is_at_edge(&fit, data.span(), periods)),
            (Flag::PriorConflict, conflicts),
            (Flag::LaplaceFailed, laplace_failed),
            (Flag::NullLaplaceFailed, null_laplace_failed),
            (Flag::NoRedshift, lacks_redshift),
            (Flag::RivalPeriod, has_rival),
            (Flag::OneEvent, is_one_event),
            (Flag::Unconverged, !is_converged),
        ];
        let raised = checks.into_iter().filter_map(|(flag, raised)| raised.then_some(flag));
        let mut flags: Vec<Flag> = raised.chain(of_cleaning(cleaned)).collect();
        flags.sort();
        Ok(Assessment {
            analysis,
            score,
            fit,
            null,
            null_score,
            divided,
            has_wide_prior,
            alternates,
            gap_aliases,
            transit,
            flags,
        })
    }
}
