//! The evidence integrals of the paper's model: one damped random walk, with maximised amplitudes.
//!
//! Its numbers are those of the first release, and stay so. It relies on ln B(f, θ) ≥ 0; every other model is
//! integrated by [`mixture`](crate::mixture). `docs/quadrature.md` derives both, and defines the words used here.
//!
//! In θ the rule is the trapezoid rule on a hexagonal [`Lattice`], spread outward from the mode for as
//! long as there is mass. In frequency it is Gauss–Legendre on panels, which are split where a peak or a
//! kink is not resolved. Each panel is integrated over θ on its own, to a tolerance set by its share of
//! the whole, so most panels cost one sweep and peaks that prefer different noise need no special care.
//!
//! Read [`frequency`] first, then [`subdivision`], [`noise_sum`] and [`spread`]: each calls the next.

mod frequency;
mod integral;
mod lattice;
mod noise_sum;
mod resolution;
mod spread;
mod subdivision;

pub(crate) use frequency::log_evidence;
pub(crate) use lattice::{Lattice, Model};
pub(crate) use resolution::{
    CROWD, HEADROOM_FACTOR, HEADROOM_OFFSET, narrowness, refitted_gain, roughness, sampling_loss,
};
pub(crate) use spread::{Flat, Plan, Spread};

/// ln(eᵃ + eᵇ)
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low > high - 40.0 { high + (low - high).exp().ln_1p() } else { high }
}
