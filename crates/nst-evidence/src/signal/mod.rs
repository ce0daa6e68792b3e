//! The signal model: B(f, θ), the factor by which a signal of frequency f raises the likelihood under the noise θ.
//!
//! The sampled and the paper's routes get it from a [`Probe`], which has four jobs: to score eight frequencies, to list the
//! [`Atoms`] of that sum, to gather atoms from anywhere, and to score those. It has three kinds: sines, [`profiles`] and
//! oscillators. The [`screen`] looks for a strict period by a rough sweep, or by [`folding`], and only steers. The exact route shares
//! none of this: `exact/frequency.rs` calls the kernels itself.
//!
//! A quasi-periodic signal is the mean of twelve [`Subject`]s, one for each quality and size, which are integrated apart.

mod atoms;
pub(crate) mod folding;
mod phase_grid;
mod phases;
mod probe;
mod profiles;
pub(crate) mod resolution;
pub(crate) mod screen;
mod subject;

pub(crate) use atoms::{Atom, Atoms, Gathered};
pub(crate) use probe::{MAX_PHASE_RANGE, Probe, Sample};
pub(crate) use subject::{Oscillator, Subject};
