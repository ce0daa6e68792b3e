//! The signal model, and the times at which it is wanted.

use nst_linalg::{AmplitudePrior, InstructionSet, Series};
use nst_templates::{Shape, Template};

/// What is held against which times.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) template: &'a dyn Template,
    pub(crate) positions: &'a [f64],
    pub(crate) shape: &'a Shape,
    /// The sign that the amplitude must have.
    pub(crate) sign: Option<f64>,
    /// If the amplitudes are integrated out, and not maximised: their prior. A score is then 2 ln B.
    pub(crate) amplitudes: Option<AmplitudePrior>,
    /// If the signal is an oscillator, and no fixed shape.
    pub(crate) oscillator: Option<Oscillator<'a>>,
    /// Whether the whiteners will be in single precision.
    pub(crate) is_single: bool,
    /// Whether a profile is [folded](super::folding) before it is swept.
    pub(crate) is_folded: bool,
    pub(crate) isa: InstructionSet,
}

impl Subject<'_> {
    /// The prior of a profile's amplitude, with its sign.
    pub(super) fn amplitude(&self) -> Option<(&AmplitudePrior, Option<f64>)> {
        self.amplitudes.as_ref().map(|prior| (prior, self.sign))
    }

    /// The drop in χ² from a signed one. An amplitude of the wrong sign is best set to zero.
    pub(super) fn allowed(&self, score: f64) -> f64 {
        self.sign.map_or(score.abs(), |sign| if sign * score > 0.0 { sign * score } else { 0.0 })
    }
}

/// A damped oscillator of one quality and one size. It is filtered together with the noise, and so needs the series itself.
#[derive(Clone, Copy)]
pub(crate) struct Oscillator<'a> {
    pub(crate) series: &'a Series,
    pub(crate) quality: f64,
    pub(crate) rms: f64,
}
