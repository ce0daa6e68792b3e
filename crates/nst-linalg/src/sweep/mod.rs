//! From a whitener and a template to scores, eight or sixteen frequencies or phases at a time.

pub(crate) mod amplitudes;
pub(crate) mod columns;
pub(crate) mod fold;
pub(crate) mod harmonics;
pub(crate) mod oscillator;
mod pairs;
pub(crate) mod profile;
pub(crate) mod rough;
pub(crate) mod sines;
pub(crate) mod together;
