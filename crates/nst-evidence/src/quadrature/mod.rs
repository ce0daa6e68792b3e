//! The evidence integrals of the paper's model, where ln B(f, θ) ≥ 0, adaptive in the noise parameters θ and in frequency.
//!
//! In θ the rule is the trapezoid rule on a hexagonal [`Lattice`], spread outward from the mode for as
//! long as there is mass. In frequency it is Gauss–Legendre on panels, which are split where a peak or a
//! kink is not resolved. Each panel is integrated over θ on its own, to a tolerance set by its share of
//! the whole, so most panels cost one sweep and peaks that prefer different noise need no special care.

mod frequency;
mod lattice;
mod resolution;
mod spread;

pub(crate) use frequency::log_evidence;
pub(crate) use lattice::{Lattice, Model};
pub(crate) use resolution::{narrowness, refitted_gain, roughness, sampling_loss};
pub(crate) use spread::{Flat, Plan, Spread};

/// ln(eᵃ + eᵇ)
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low > high - 40.0 { high + (low - high).exp().ln_1p() } else { high }
}
