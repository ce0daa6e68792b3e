//! The prior of the noise parameters θ = (ln σ, ln τ).

use std::f64::consts::TAU;

use nst_gp::{Drw, LightCurve};
use nst_linalg::Lanes;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::{require, require_positive};

/// A bivariate normal distribution of θ = (ln σ, ln τ).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct NoisePrior {
    median: Drw,
    mean: [f64; 2],
    width: [f64; 2],
    correlation: f64,
    log_peak: f64,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    sigma: f64,
    tau: f64,
    log_sigma_width: f64,
    log_tau_width: f64,
    correlation: f64,
}

impl TryFrom<Stored> for NoisePrior {
    type Error = Error;
    fn try_from(stored: Stored) -> Result<Self, Error> {
        Self::new(
            Drw::new(stored.sigma, stored.tau)?,
            [stored.log_sigma_width, stored.log_tau_width],
            stored.correlation,
        )
    }
}

impl From<NoisePrior> for Stored {
    fn from(prior: NoisePrior) -> Self {
        let [log_sigma_width, log_tau_width] = prior.width;
        let correlation = prior.correlation;
        Self {
            sigma: prior.median.sigma(),
            tau: prior.median.tau(),
            log_sigma_width,
            log_tau_width,
            correlation,
        }
    }
}

impl NoisePrior {
    /// From the median σ and τ, the standard deviations of their logarithms, and the correlation of those.
    pub fn new(median: Drw, width: [f64; 2], correlation: f64) -> Result<Self, Error> {
        require_positive("the width in ln sigma", width[0])?;
        require_positive("the width in ln tau", width[1])?;
        require(correlation.abs() < 1.0, "the correlation", "between -1 and 1", correlation)?;
        Ok(Self::valid(median, width, correlation))
    }

    fn valid(median: Drw, width: [f64; 2], correlation: f64) -> Self {
        let log_peak = -(TAU * width[0] * width[1] * (1.0 - correlation * correlation).sqrt()).ln();
        Self { median, mean: median.logs(), width, correlation, log_peak }
    }

    /// The prior of Robnik et al. (2024), for quasars in magnitudes: σ = 0.1 and τ = 120 d, with widths 0.2 and 0.9.
    pub fn paper() -> Self {
        Self::valid(Drw::new(0.1, 120.0).expect("both are positive"), [0.2, 0.9], 0.0)
    }

    /// A prior free of units: σ is the curve's robust scatter and τ a tenth of its span, with widths 1.5 and 2.
    pub fn wide(curve: &LightCurve) -> Self {
        Self::wide_about(curve.robust_scatter(), curve.span())
    }

    pub(super) fn wide_about(scatter: f64, span: f64) -> Self {
        Self::valid(Drw::from_logs([scatter.ln(), (span / 10.0).ln()]), [1.5, 2.0], 0.0)
    }

    /// The median σ and τ.
    pub fn median(&self) -> Drw {
        self.median
    }

    /// The standard deviations of ln σ and ln τ.
    pub fn width(&self) -> [f64; 2] {
        self.width
    }

    /// The correlation of ln σ with ln τ.
    pub fn correlation(&self) -> f64 {
        self.correlation
    }

    /// The log density at θ.
    #[inline]
    pub fn log_density(&self, theta: [f64; 2]) -> f64 {
        self.log_peak - 0.5 * self.distance_squared(theta)
    }

    /// The squared distance of θ from the centre, in standard deviations.
    #[inline]
    pub fn distance_squared(&self, theta: [f64; 2]) -> f64 {
        let [a, b] = [0, 1].map(|k| (theta[k] - self.mean[k]) / self.width[k]);
        (a * a - 2.0 * self.correlation * a * b + b * b) / (1.0 - self.correlation * self.correlation)
    }

    pub(crate) fn mean(&self) -> [f64; 2] {
        self.mean
    }

    /// The area in θ that the prior spreads over.
    pub(crate) fn log_area(&self) -> f64 {
        -self.log_peak
    }

    /// `log_likelihood` plus the log density, in each lane.
    #[inline]
    pub(crate) fn weigh(&self, log_likelihood: Lanes, log_sigma: &Lanes, log_tau: &Lanes) -> Lanes {
        Lanes::from_fn(|j| log_likelihood[j] + self.log_density([log_sigma[j], log_tau[j]]))
    }
}
