//! The damped random walk: cov(t, t′) = σ² exp(−|t − t′|/τ).

use nst_linalg::{Covariance, Markov};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::process::best_log_likelihood;
use crate::{Error, LightCurve};

/// A damped random walk with standard deviation σ and correlation time τ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drw {
    sigma: f64,
    tau: f64,
}

/// The noise's value at one time, given the data. Measurement error is not included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prediction {
    /// The expected value.
    pub mean: f64,
    /// Its standard deviation.
    pub deviation: f64,
}

/// A normal distribution, in units of σ about the walk's mean. An infinite variance says nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Belief {
    pub(crate) mean: f64,
    pub(crate) variance: f64,
}

impl Belief {
    pub(crate) const NOTHING: Self = Self { mean: 0.0, variance: f64::INFINITY };

    /// This belief, after `observation`.
    pub(crate) fn update(self, observation: Self) -> Self {
        if observation.variance == f64::INFINITY {
            return self;
        }
        let gain = self.variance / (self.variance + observation.variance);
        Self {
            mean: self.mean + gain * (observation.mean - self.mean),
            variance: gain * observation.variance,
        }
    }
}

impl Drw {
    /// The model that the paper's outlier rule assumes.
    pub(crate) const PAPER_CLEANING: Self = Self { sigma: 0.1, tau: 100.0 };

    /// From σ, in the units of the values, and τ, in days.
    pub fn new(sigma: f64, tau: f64) -> Result<Self, Error> {
        let valid = sigma > 0.0 && tau > 0.0 && sigma.is_finite() && tau.is_finite();
        if valid { Ok(Self { sigma, tau }) } else { Err(Error::Parameters { sigma, tau }) }
    }

    /// From θ = (ln σ, ln τ), each held within ±700.
    pub fn from_logs(theta: [f64; 2]) -> Self {
        let [sigma, tau] = theta.map(|log| if log.is_nan() { 1.0 } else { log.clamp(-700.0, 700.0).exp() });
        Self { sigma, tau }
    }

    /// The standard deviation σ.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// The correlation time τ.
    pub fn tau(&self) -> f64 {
        self.tau
    }

    /// θ = (ln σ, ln τ).
    pub fn logs(&self) -> [f64; 2] {
        [self.sigma.ln(), self.tau.ln()]
    }

    /// The factored covariance of `curve`: this walk plus the measurement errors.
    pub fn covariance(&self, curve: &LightCurve) -> Result<Markov, Error> {
        Ok(Markov::new(curve.time(), curve.error(), self.sigma, self.tau)?)
    }

    /// ln L₀, with the mean, and the offsets of a joined curve, at their best values.
    pub fn log_likelihood(&self, curve: &LightCurve) -> Result<f64, Error> {
        best_log_likelihood(&self.covariance(curve)?, curve)
    }

    /// ln L about a given `mean`.
    pub fn log_likelihood_about(&self, curve: &LightCurve, mean: f64) -> Result<f64, Error> {
        let covariance = self.covariance(curve)?;
        let residual: Vec<f64> = curve.value().iter().map(|value| value - mean).collect();
        let chi_square = covariance.product(&residual, &residual)?;
        Ok(-0.5
            * (chi_square + covariance.log_determinant() + curve.len() as f64 * std::f64::consts::TAU.ln()))
    }

    /// The walk at `times`, in any order, given `curve` and the `mean` that the walk returns to.
    pub fn predict(&self, curve: &LightCurve, mean: f64, times: &[f64]) -> Vec<Prediction> {
        let observed =
            curve.time().iter().zip(self.observations(curve, mean)).map(|(&t, seen)| (t, seen, None));
        let asked = times.iter().enumerate().map(|(i, &t)| (t, Belief::NOTHING, Some(i)));
        let mut events: Vec<_> = observed.chain(asked).collect();
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (time, seen): (Vec<f64>, Vec<Belief>) = events.iter().map(|event| (event.0, event.1)).unzip();

        let mut predictions = vec![Prediction { mean, deviation: self.sigma }; times.len()];
        for (event, belief) in events.iter().zip(leave_one_out(&self.losses(&time), &seen)) {
            if let Some(i) = event.2 {
                predictions[i] = Prediction {
                    mean: mean + self.sigma * belief.mean,
                    deviation: self.sigma * belief.variance.sqrt(),
                };
            }
        }
        predictions
    }

    /// One realisation about zero at `times`, which must be sorted, without measurement error.
    pub fn draw(&self, times: &[f64], random: &mut impl Rng) -> Vec<f64> {
        let mut state = 0.0;
        let step = |loss: f64| {
            let kick: f64 = random.sample(StandardNormal);
            state = (1.0 - loss) * state + self.sigma * (loss * (2.0 - loss)).sqrt() * kick;
            state
        };
        self.losses(times).into_iter().map(step).collect()
    }

    /// 1 − exp(−Δt/τ) for the step to each time: the share of its past that the walk forgets. The first is 1.
    pub(crate) fn losses(&self, time: &[f64]) -> Vec<f64> {
        let loss =
            |i: usize| if i == 0 { 1.0 } else { -(-(time[i] - time[i - 1]).abs() / self.tau).exp_m1() };
        (0..time.len()).map(loss).collect()
    }

    pub(crate) fn observations(&self, curve: &LightCurve, mean: f64) -> Vec<Belief> {
        let belief = |row: crate::Measurement| Belief {
            mean: ((row.value - mean) / self.sigma).clamp(-1e50, 1e50),
            variance: (row.error / self.sigma).clamp(1e-50, 1e50).powi(2),
        };
        curve.rows().map(belief).collect()
    }
}

/// The walk at each point, given every observation but that point's own.
///
/// One Kalman filter runs forward and one backward. Both start from the stationary law N(0, 1), so the
/// product of their predictions counts it twice, and it is divided out once.
pub(crate) fn leave_one_out(losses: &[f64], observations: &[Belief]) -> Vec<Belief> {
    let advance = |belief: Belief, loss: f64| Belief {
        mean: (1.0 - loss) * belief.mean,
        variance: (1.0 - loss).powi(2) * belief.variance + loss * (2.0 - loss),
    };
    let stationary = Belief { mean: 0.0, variance: 1.0 };
    let mut beliefs = Vec::with_capacity(losses.len());
    let mut forward = stationary;
    for (&loss, &observation) in losses.iter().zip(observations) {
        forward = advance(forward, loss);
        beliefs.push(forward);
        forward = forward.update(observation);
    }
    let mut backward = stationary;
    for ((belief, &loss), &observation) in beliefs.iter_mut().zip(losses).zip(observations).rev() {
        let inverse = 1.0 / (belief.variance + backward.variance - belief.variance * backward.variance);
        *belief = Belief {
            mean: (belief.mean * backward.variance + backward.mean * belief.variance) * inverse,
            variance: belief.variance * backward.variance * inverse,
        };
        backward = advance(backward.update(observation), loss);
    }
    beliefs
}
