//! The prior of the noise family: a mixture of kernels and error scales, each with its own σ and τ.

use std::ops::RangeInclusive;

use nst_gp::{Drw, Kernel, LightCurve, Process};
use serde::{Deserialize, Serialize};

use crate::error::{require, require_positive};
use crate::{Error, NoisePrior};

/// Every kernel is tried with the quoted errors multiplied by each of these.
const ERROR_SCALES: [f64; 2] = [1.0, 1.3];
/// Those serve a curve whose own error scale is in this range.
const SERVED: RangeInclusive<f64> = 0.9..=1.45;

/// One kernel with one error scale, its weight, and its prior on σ and τ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Component {
    /// The shape of the correlation function.
    pub kernel: Kernel,
    /// The factor on the quoted errors.
    pub error_scale: f64,
    /// Its probability, relative to the other components'.
    pub weight: f64,
    /// The prior of its σ and τ.
    #[serde(flatten)]
    pub prior: NoisePrior,
}

impl Component {
    /// A component, for [`FamilyPrior::new`] to check.
    pub fn new(kernel: Kernel, error_scale: f64, weight: f64, prior: NoisePrior) -> Self {
        Self { kernel, error_scale, weight, prior }
    }

    /// Whether the two have one kernel, and error scales so near that their posteriors are alike.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.kernel == other.kernel
            && SERVED.contains(&self.error_scale) == SERVED.contains(&other.error_scale)
    }
}

/// A mixture of [`Component`]s.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Component>", into = "Vec<Component>")]
pub struct FamilyPrior {
    components: Vec<Component>,
    /// Each component's noise at its median σ and τ.
    medians: Vec<Process>,
    total_weight: f64,
}

impl TryFrom<Vec<Component>> for FamilyPrior {
    type Error = Error;
    fn try_from(components: Vec<Component>) -> Result<Self, Error> {
        Self::new(components)
    }
}

impl From<FamilyPrior> for Vec<Component> {
    fn from(prior: FamilyPrior) -> Self {
        prior.components
    }
}

impl FamilyPrior {
    /// The share of the weight that [a curve's own error scale](Self::with_own_error_scale) gets.
    #[doc(hidden)]
    pub const OWN_SCALE_SHARE: f64 = 0.1;

    /// From components whose weights are not negative, and not all zero.
    pub fn new(components: Vec<Component>) -> Result<Self, Error> {
        let mut medians = Vec::with_capacity(components.len());
        for Component { kernel, error_scale, weight, prior } in components.iter().copied() {
            require(weight >= 0.0, "a component's weight", "zero or more", weight)?;
            medians.push(Process::new(kernel, prior.median(), error_scale)?);
        }
        let total_weight = components.iter().map(|component| component.weight).sum();
        require_positive("the sum of the components' weights", total_weight)?;
        Ok(Self { components, medians, total_weight })
    }

    /// Every kernel with errors as quoted and 1.3 times larger, all equally likely and with the same `prior`.
    pub fn uniform(prior: NoisePrior) -> Self {
        let weight = 1.0 / (Kernel::ALL.len() * ERROR_SCALES.len()) as f64;
        let of_kernel = |&kernel| ERROR_SCALES.map(|scale| Component::new(kernel, scale, weight, prior));
        Self::new(Kernel::ALL.iter().flat_map(of_kernel).collect()).expect("the weights and scales are valid")
    }

    /// The damped random walk alone, with the errors as quoted.
    pub fn walk(prior: NoisePrior) -> Self {
        Self::new(vec![Component::new(Kernel::Walk, 1.0, 1.0, prior)])
            .expect("the weight and scale are valid")
    }

    /// A prior free of units: σ is the curve's standard deviation and τ a tenth of its span, with widths 1.5 and 2.
    pub fn wide(curve: &LightCurve) -> Self {
        Self::uniform(NoisePrior::wide_about(scatter(curve), curve.span()))
    }

    /// This prior, and after its components every kernel at the curve's own error scale, with a tenth of the weight.
    ///
    /// Nothing is added if [that scale](Self::mode_at_any_error_scale) is from 0.9 to 1.45. The quoted errors stay in
    /// the mixture, because a strong signal passes for errors that are too small.
    pub fn with_own_error_scale(&self, curve: &LightCurve) -> Result<Self, Error> {
        let error_scale = self.mode_at_any_error_scale(curve)?.error_scale();
        if Self::serves(error_scale) {
            return Ok(self.clone());
        }
        let odds = Self::OWN_SCALE_SHARE / (1.0 - Self::OWN_SCALE_SHARE);
        let own = |kernel: Component| Component { error_scale, weight: odds * kernel.weight, ..kernel };
        Self::new(self.components.iter().copied().chain(self.by_kernel().map(own)).collect())
    }

    /// Whether the usual error scales, 1 and 1.3, serve a curve whose own is `error_scale`.
    #[doc(hidden)]
    pub fn serves(error_scale: f64) -> bool {
        SERVED.contains(&error_scale)
    }

    /// The heaviest component of each kernel that has any weight, with the weight of all its components.
    pub(crate) fn by_kernel(&self) -> impl Iterator<Item = Component> {
        Kernel::ALL.iter().filter_map(|&kernel| {
            let own = || self.components.iter().filter(move |component| component.kernel == kernel);
            let heaviest = own().max_by(|a, b| a.weight.total_cmp(&b.weight))?;
            let weight = own().map(|component| component.weight).sum();
            (weight > 0.0).then_some(Component { weight, ..*heaviest })
        })
    }

    /// The least factor on the errors.
    pub(crate) fn least_error_scale(&self) -> f64 {
        self.components.iter().map(|component| component.error_scale).fold(f64::INFINITY, f64::min)
    }

    /// The components.
    pub fn components(&self) -> &[Component] {
        &self.components
    }

    /// The probability of the component at `index`.
    pub fn probability(&self, index: usize) -> f64 {
        self.components[index].weight / self.total_weight
    }

    /// The noise of the component at `index`, with the σ and τ of `scales`.
    pub fn process(&self, index: usize, scales: Drw) -> Process {
        self.medians[index].with_scales(scales)
    }

    /// One normal distribution of θ with the mixture's mean and covariance.
    pub fn pooled(&self) -> NoisePrior {
        if let [only] = self.components[..] {
            return only.prior;
        }
        let average = |of: &dyn Fn(&NoisePrior) -> f64| {
            let terms = self.components.iter().map(|component| component.weight * of(&component.prior));
            terms.sum::<f64>() / self.total_weight
        };
        let mean = [0, 1].map(|k| average(&|prior| prior.mean()[k]));

        // The covariance is the mean of the components' own, plus that of their centres.
        let covariance = |a: usize, b: usize| {
            average(&|prior| {
                let correlation = if a == b { 1.0 } else { prior.correlation() };
                let within = correlation * prior.width()[a] * prior.width()[b];
                within + (prior.mean()[a] - mean[a]) * (prior.mean()[b] - mean[b])
            })
        };
        let width = [0, 1].map(|k| covariance(k, k).sqrt());
        let correlation = covariance(0, 1) / (width[0] * width[1]);
        NoisePrior::new(Drw::from_logs(mean), width, correlation).unwrap_or(self.components[0].prior)
    }

    /// The squared distance of `noise` from the nearest component's centre, in its standard deviations.
    ///
    /// Components of another kernel count only if there is none of this one.
    pub fn distance_squared(&self, noise: &Process) -> f64 {
        let has_kernel = self.components.iter().any(|component| component.kernel == noise.kernel());
        self.components
            .iter()
            .filter(|component| component.kernel == noise.kernel() || !has_kernel)
            .map(|component| component.prior.distance_squared(noise.scales().logs()))
            .fold(f64::INFINITY, f64::min)
    }
}

/// The curve's standard deviation, or its median error if it is constant.
pub(crate) fn scatter(curve: &LightCurve) -> f64 {
    Some(curve.standard_deviation())
        .filter(|deviation| deviation.is_normal())
        .unwrap_or_else(|| curve.median_error())
}
