//! From the accuracy that is wanted to a route, and to every tolerance on it.

use nst_linalg::LANES;

use crate::Error;
use crate::error::require;

/// The error in ln B that 95% of scores keep within, unless another is asked for.
pub const DEFAULT_ACCURACY: f64 = 0.03;

/// A score above this is *notable*: it is computed again, more finely, and its period's error covers any cycles lost in a gap.
pub(crate) const NOTABLE: f64 = 3.0;

/// The tolerances at the default accuracy, which were set against the exact route.
const USUAL: Tolerances = Tolerances {
    tail: 5e-4,
    step: 5e-3,
    panel: 2e-3,
    part: 3e-3,
    atom: 1.3e-3,
    pair: 7e-4,
    breadth: 1.0,
    nodes: 2.0,
    blind: 0.0,
    climbs: 2.0,
    fineness: 1.0,
    surprise: 0.4,
    is_thorough: false,
};

/// Those of several harmonics, unless the range is wide. Their peaks differ more in the noise that they leave than a sine's do,
/// so a pilot stands for them less well, and weak signals would score too low.
const OF_HARMONICS: Tolerances = Tolerances { tail: 1e-4, nodes: 4.0, surprise: 0.15, ..USUAL };

/// From this many cycles up most of the mass is sampled, and a larger sample costs little beside the screen.
const WIDE_RANGE: f64 = 1600.0;

/// How a Bayes factor is integrated. The model and the settings decide that; the data never do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// The heavy terms of the sum, and a seeded sample of the light ones. It serves every model but the paper's, and
    /// that too if a finer accuracy than the default is asked for.
    Sampled,
    /// The quadrature of the first release, for the paper's model. It gives no error.
    Paper,
    /// The plain sum, if that is asked for.
    Exact,
}

/// What the sampled route may neglect. The first six are shares of the whole evidence. [`family`](crate::family)
/// explains the words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerances {
    /// A line in θ ends where the rest of it is predicted to hold less.
    pub(crate) tail: f64,
    /// The error allowed to a line from its step.
    pub(crate) step: f64,
    /// The error allowed to a panel from its nodes.
    pub(crate) panel: f64,
    /// A strip of the screen that holds less is not swept, and a peak that does founds no mode.
    pub(crate) part: f64,
    /// A lighter atom is sampled.
    pub(crate) atom: f64,
    /// A lighter pair of a pack and a θ is sampled.
    pub(crate) pair: f64,
    /// The first mode, which has most of a wide range, gets this many times the pairs.
    pub(crate) breadth: f64,
    /// However light a pack is, it is swept under so many θ. Two are the fewest that show a scatter.
    pub(crate) nodes: f64,
    /// So many more atoms of a mode are drawn whatever their size, in case other noise favours them.
    pub(crate) blind: f64,
    /// Under each noise of the scan, so many peaks are climbed in vain before the search for modes ends.
    pub(crate) climbs: f64,
    /// Divides the steps in a profile's phase, and the width of the narrowest panel.
    pub(crate) fineness: f64,
    /// If a mode adds this much more to ln B than its own noise let one expect, its atoms were chosen under the wrong noise.
    /// Another pass then climbs from the noise that was found.
    pub(crate) surprise: f64,
    /// Whether the lines in ln τ without a signal cross the whole prior, in case they have a second peak.
    pub(crate) is_thorough: bool,
}

/// The route, and the accuracy that it is to reach.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) route: Route,
    pub(crate) accuracy: f64,
    is_thorough: bool,
    has_harmonics: bool,
    /// The width of the range, in cycles.
    cycles: f64,
    /// The samples may be this many times less accurate.
    leeway: f64,
}

impl Default for Plan {
    fn default() -> Self {
        Self::new(DEFAULT_ACCURACY, false, false, 0.0)
    }
}

impl Plan {
    pub(crate) fn new(accuracy: f64, is_exact: bool, is_paper_model: bool, cycles: f64) -> Self {
        let is_thorough = accuracy < DEFAULT_ACCURACY;
        let route = match (is_exact, is_paper_model && !is_thorough) {
            (true, _) => Route::Exact,
            (false, true) => Route::Paper,
            (false, false) => Route::Sampled,
        };
        Self { route, accuracy, is_thorough, has_harmonics: false, cycles, leeway: 1.0 }
    }

    /// The same for a shape that is a sum of so many sines.
    pub(crate) fn with_harmonics(self, harmonics: usize) -> Self {
        Self { has_harmonics: harmonics > 1, ..self }
    }

    /// Whether the range holds so many cycles that most of its mass is sampled.
    pub(crate) fn is_wide(self) -> bool {
        self.cycles > WIDE_RANGE
    }

    /// The plan for another pass. Its samples need not grow if the last one's `error` was far below what is `allowed`.
    pub(crate) fn finer(self, error: f64, allowed: f64) -> Self {
        Self { accuracy: 0.5 * self.accuracy, leeway: (allowed / error).clamp(1.0, 2.0), ..self }
    }

    /// A rule's error goes as its tolerance. A sample's goes as a lower power, though the heavy terms leave it less to do.
    pub(crate) fn tolerances(self) -> Tolerances {
        let base = if self.has_harmonics && !self.is_wide() { OF_HARMONICS } else { USUAL };
        let of_rule = self.accuracy / DEFAULT_ACCURACY;
        let of_sample = (of_rule * self.leeway).powf(1.25);
        let breadth = (self.cycles / WIDE_RANGE).sqrt().clamp(1.0, 4.0);
        let nodes = base.nodes / of_rule.powi(2).min(1.0);
        Tolerances {
            tail: base.tail * of_rule,
            step: base.step * of_rule,
            panel: base.panel * of_rule,
            part: base.part * of_rule,
            atom: base.atom * of_sample / breadth.powf(0.25),
            pair: base.pair * of_sample,
            breadth: base.breadth * breadth,
            nodes,
            blind: base.blind + LANES as f64 * (nodes - USUAL.nodes),
            climbs: base.climbs / of_rule.sqrt(),
            fineness: base.fineness / of_rule.sqrt().clamp(0.5, 1.0),
            surprise: base.surprise,
            is_thorough: self.is_thorough,
        }
    }
}

/// Checks an accuracy. Single precision sets the lower limit.
#[doc(hidden)]
pub fn check_accuracy(accuracy: f64) -> Result<(), Error> {
    require((0.003..=0.3).contains(&accuracy), "`accuracy`", "from 0.003 to 0.3", accuracy)
}
