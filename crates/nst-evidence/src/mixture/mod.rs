//! The evidence under a mixture of noise models, where the Bayes factor B(f, θ) may be above or below one.
//!
//! ```text
//! Z = Σ_components weight ∫ d ln τ ∫ d ln σ  p(θ) L₀(θ)  F(θ)
//! ```
//!
//! F is 1 without a signal, and ∫ p(ln f) B(f, θ) d ln f with one. Each level has a file:
//!
//! | File | Integral | Rule |
//! | --- | --- | --- |
//! | [`line`] | Any one variable | The trapezoid rule, on a grid that moves and rescales to fit the peak |
//! | [`plane`] | One component's θ | A line in ln τ, each node of which is a line in ln σ |
//! | [`noises`], [`scan`] | Frequency, once | Finds the panels and the peaks that can matter |
//! | [`mesh`] | Frequency, at one θ | Gauss–Legendre panels, halved where a peak or a kink is unresolved |
//! | [`sample`] | Frequency, over a wide range | Takes the strips that a rough screen finds high, and a weighted sample of the rest |
//! | [`draw`], [`packs`] | Frequency, width and phase, where they are dear | A weighted sample of the mesh's terms, swept at each θ in its place |
//! | [`subset`] | Some panels, over one component's θ | A plane with F from the mesh, or from packs that the mesh audits |
//! | [`null`] | Z₀ | Every component's plane, with F = 1 |
//! | [`error_scale`] | Z₀ as a function of the factor on the errors | Every kernel's plane, with that factor in closed form |
//! | [`signal`] | Z₁ | Every component's plane, for each peak that moves the noise and for the rest |
//!
//! `docs/quadrature.md` derives these rules, and defines the words used here.
//!
//! One principle spends the effort. Each level is told `log_whole`, the size of the whole evidence so far in
//! its own units, and measures a term only if that term could be a noticeable share of the whole. Any other
//! term is predicted from its neighbours. Nothing here depends on the sign of ln B.

mod draw;
mod error_scale;
mod line;
mod mesh;
mod noises;
mod null;
mod packs;
mod plane;
mod sample;
mod scan;
mod signal;
mod subset;
mod summary;

pub use null::{FamilyPosterior, NoiseNode};
pub(crate) use signal::signal_evidence;
pub(crate) use summary::SignalEvidence;

use nst_linalg::{NoiseForm, Series, Whitener};

use self::subset::Noise;
use crate::FamilyPrior;

/// A curve and the prior of its noise.
#[derive(Clone, Copy)]
pub(crate) struct Mixture<'a> {
    pub(crate) series: &'a Series,
    pub(crate) prior: &'a FamilyPrior,
    /// False for the paper's model, which sets the mean to its best value.
    pub(crate) integrates_mean: bool,
}

/// The tolerances suit a prior whose widths in ln σ and ln τ have this product, as a survey's fitted one has.
const USUAL_BREADTH: f64 = 0.5;

impl Mixture<'_> {
    /// A factor of at most one on the tolerances in θ. A broad prior has plateaus, whose many faint nodes add up.
    fn strictness(&self) -> f64 {
        let breadth = |k: usize| {
            self.prior.probability(k) * self.prior.components()[k].prior.width().iter().product::<f64>()
        };
        (USUAL_BREADTH / (0..self.prior.components().len()).map(breadth).sum::<f64>()).min(1.0)
    }

    fn whitener(&self, Noise { component, theta: [log_sigma, log_tau] }: Noise) -> Whitener {
        self.series.whitener_of(&self.form(component), log_sigma, log_tau)
    }

    pub(crate) fn form(&self, component: usize) -> NoiseForm {
        let component = self.prior.components()[component];
        let mut form = NoiseForm::new(component.kernel.correlation(), component.error_scale);
        form.integrates_mean = self.integrates_mean;
        form
    }
}
