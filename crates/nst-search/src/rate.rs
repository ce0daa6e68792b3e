//! The false discovery rate of a survey that may hold only one signal.
//!
//! Curves are ranked by x, the higher of their two scores. At the cut after rank k, with W periodic and L null
//! wins at or above it,
//!
//! ```text
//! rate(k) = ρ_k (L + min(1, 10 E_k)) / W.
//! ```
//!
//! The knockoff filter has 1 in place of 10 E_k, and so needs ten signals before it can find one.
//!
//! That compares scores only with each other, and gives the tilt ρ_k the benefit of the doubt. So E_k has a floor,
//! and the rate has two: the winners' own [`chance_of_noise`], and the rate with a [`proven_tilt`].
//!
//! Where signals are common, or the curves were picked from N, those below a cut are no yardstick. With B at the cut,
//!
//! ```text
//! rate(k) = max(L, N/B) / W.
//! ```

/// E_k is multiplied by this, to cover tails of the noise's scores that are heavier than exponential.
pub(crate) const CAUTION: f64 = 10.0;
/// The tail is measured on a tenth of the curves, up to the second number, if that is at least the first.
const TAIL_CURVES: [usize; 2] = [10, 40];
/// The tilt is measured on a tenth of the curves, but on at least this many.
const TILT_CURVES: usize = 50;
/// A tilt is proven if the periodic template wins this share, more than the model's own noise gives it on any
/// cadence, and by this many standard deviations.
const PROVEN_SHARE: f64 = 0.65;
const PROVEN_SURPLUS: f64 = 3.0;
/// The floors raise no rate above this, which is past any that is of use.
pub(crate) const HIGHEST_FLOOR: f64 = 0.5;

/// Whether a survey of this size can measure the tail of its scores. If not, E_k is only an upper bound.
pub(crate) fn measures_tail(curves: usize) -> bool {
    curves / 10 >= TAIL_CURVES[0]
}

/// Markov's bound on the noise curves, among so many `trials`, that reach this ln B: N/B.
///
/// It holds whatever the tail, since the mean of B over noise is 1.
pub(crate) fn bound(log_bayes: f64, trials: f64) -> f64 {
    trials * (-log_bayes).min(600.0).exp()
}

/// The least q-value of a curve with this ln B: 2/B.
///
/// A rate is an average, so beside many real signals it would let in a curve that hardly prefers a period.
pub(crate) fn least(log_bayes: f64) -> f64 {
    bound(log_bayes, 2.0).min(1.0)
}

/// E, the number of noise curves expected at or above `score`, from the ln B that rank `below` it, which descend.
///
/// The survey has so many `objects`, and so many `trials`: more, if each object's score is the best of several bands.
pub(crate) fn false_alarms(score: f64, below: &[f64], objects: usize, trials: usize) -> f64 {
    let bound = || bound(score, trials as f64);
    let count = (objects / 10).min(TAIL_CURVES[1]);
    let Some([tail @ .., base]) = below.get(..=count).filter(|_| measures_tail(objects)) else {
        return bound();
    };

    // Noise scores have an exponential tail. With the m next scores xᵢ, and u the one below those, integrating
    // over its unknown scale gives E = (m + 1)(1 + (x − u)/Σ(xᵢ − u))⁻ᵐ.
    let excess: f64 = tail.iter().map(|score| score - base).sum();
    if excess > 0.0 {
        let in_tail = (count + 1) as f64 * (-(count as f64) * ((score - base) / excess).ln_1p()).exp();
        // Scores that bunch say nothing of an unlike curve, so none counts for more than it would alone: 1/B.
        in_tail.max((-score).exp().min(1.0))
    } else {
        bound()
    }
}

/// The false discoveries to allow for beyond the null wins, given E_k.
pub(crate) fn allowance(false_alarms: f64) -> f64 {
    (CAUTION * false_alarms).min(1.0)
}

/// One curve's chance of being noise if signals were as common as noise: 1/(1 + B).
///
/// They are rarer, so no rate is below the winners' mean of this. That matters where all scores are alike.
pub(crate) fn chance_of_noise(log_bayes: f64) -> f64 {
    1.0 / (1.0 + log_bayes.exp())
}

/// How many curves below a cut measure its tilt, in a survey of this size.
pub(crate) fn tilt_window(curves: usize) -> usize {
    (curves / 10).max(TILT_CURVES)
}

/// ρ, the least by which periodic wins outnumber null wins among noise, from those next below a cut.
///
/// With w and l the wins and d = √(w + l): ρ = max(1, (w − d)/(l + d)).
pub(crate) fn tilt(periodic_wins: usize, null_wins: usize) -> f64 {
    let margin = ((periodic_wins + null_wins) as f64).sqrt();
    ((periodic_wins as f64 - margin) / (null_wins as f64 + margin).max(1.0)).max(1.0)
}

/// The tilt as measured, w/l, where it is beyond doubt, and otherwise zero.
///
/// On very smooth noise the periodic template wins five times in six, and so has long streaks. [`tilt`] would allow
/// for less than half of that.
pub(crate) fn proven_tilt(periodic_wins: usize, null_wins: usize) -> f64 {
    let periodic = periodic_wins as f64;
    let null = null_wins as f64;
    let curves = periodic + null;
    let is_proven = periodic > PROVEN_SHARE * curves && periodic - null > PROVEN_SURPLUS * curves.sqrt();
    if is_proven { periodic / null.max(1.0) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use rand::RngExt;

    fn false_alarms(ranked: &[f64], k: usize, trials: usize) -> f64 {
        super::false_alarms(ranked[k], &ranked[k + 1..], ranked.len(), trials)
    }

    #[test]
    fn false_alarms_are_uniform_for_the_top_of_an_exponential_tail() {
        let mut random = nst_templates::stream(0, "test", "", 0);
        let top_of_survey = |_| {
            let mut ranked: Vec<f64> = (0..500).map(|_| -0.7 * random.random::<f64>().ln()).collect();
            ranked.sort_by(|a, b| b.total_cmp(a));
            false_alarms(&ranked, 0, 500)
        };
        let tops: Vec<f64> = (0..4000).map(top_of_survey).collect();
        for level in [0.01, 0.1] {
            let share = tops.iter().filter(|&&top| top <= level).count() as f64 / 4000.0;
            assert!((share - level).abs() < 3.0 * (level / 4000.0_f64).sqrt(), "{share} at {level}");
        }
    }

    #[test]
    fn a_gap_above_scores_that_bunch_is_worth_no_more_than_its_bayes_factor() {
        let mut ranked: Vec<f64> = (0..200).map(|k| -1e-4 * f64::from(k)).collect();
        ranked[0] = 0.4;
        assert_relative_eq!(false_alarms(&ranked, 0, 200), (-0.4_f64).exp());
    }

    #[test]
    fn small_surveys_and_low_ranks_use_markovs_bound() {
        let ranked: Vec<f64> = (0..100).map(|k| 5.0 - 0.1 * f64::from(k)).collect();
        assert_relative_eq!(false_alarms(&ranked[..99], 0, 99), 99.0 * (-5.0_f64).exp());
        assert_relative_eq!(false_alarms(&ranked, 89, 100), 100.0 * (-ranked[89]).exp());
        assert_relative_eq!(
            false_alarms(&ranked, 88, 100),
            11.0 * (1.0 + 1.1 / 5.5_f64).powi(-10),
            epsilon = 1e-9
        );
        assert_relative_eq!(false_alarms(&[2.0; 200], 0, 600), 600.0 * (-2.0_f64).exp());
    }
}
