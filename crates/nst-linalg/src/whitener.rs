//! One factored covariance, in the form that the sweeps read.

use pulp::Simd;

use crate::vector::Vector;

/// The recursion at one point. For a column u, with Mᵢ its prediction in units of the innovation's deviation,
/// Mᵢ = carry·Mᵢ₋₁ − feed·uᵢ₋₁, and the whitened column is scale·uᵢ − Mᵢ.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Gain {
    pub(crate) carry: f64,
    pub(crate) feed: f64,
    pub(crate) scale: f64,
    /// The whitened constant.
    pub(crate) one: f64,
    /// The whitened data.
    pub(crate) data: f64,
}

/// The Cholesky factor of a [`Series`](crate::Series) under one noise model, with its whitened data.
#[derive(Clone, Debug, Default)]
pub struct Whitener {
    pub(crate) gains: Vec<Gain>,
    /// 1/⟨1|1⟩
    pub(crate) inverse_weight: f64,
    /// ⟨1|x⟩/⟨1|1⟩
    pub(crate) mean: f64,
    pub(crate) chi_square: f64,
    pub(crate) log_likelihood: f64,
}

impl Whitener {
    /// χ² with the mean at its best value. No score can exceed it.
    pub fn chi_square(&self) -> f64 {
        self.chi_square
    }

    /// ln L₀ with the mean at its best value.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }
}

/// One column on its way through the recursion, with its products with the constant and the data.
#[derive(Clone, Copy)]
pub(crate) struct Column<S: Simd> {
    previous: Vector<S>,
    prediction: Vector<S>,
    pub(crate) one: Vector<S>,
    pub(crate) data: Vector<S>,
}

impl<S: Simd> Column<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        let zero = Vector::splat(simd, 0.0);
        Self { previous: zero, prediction: zero, one: zero, data: zero }
    }

    /// Takes the column's next entry and returns the whitened one: five vector operations.
    #[inline(always)]
    pub(crate) fn step(&mut self, gain: &Gain, entry: Vector<S>) -> Vector<S> {
        // The prediction and the feed are kept negated, which makes the whitening one fused operation.
        let fed = self.previous * gain.feed;
        self.prediction = self.prediction.mul_add(entry.constant(gain.carry), fed);
        self.previous = entry;
        let white = entry.mul_add(entry.constant(gain.scale), self.prediction);
        self.one = white.mul_add(entry.constant(gain.one), self.one);
        self.data = white.mul_add(entry.constant(gain.data), self.data);
        white
    }

    /// The product with the data, the constant projected out.
    #[inline(always)]
    pub(crate) fn projected_data(&self, whitener: &Whitener) -> Vector<S> {
        self.one.neg_mul_add(self.one.constant(whitener.mean), self.data)
    }

    /// `product` of this column with `other`, the constant projected out.
    #[inline(always)]
    pub(crate) fn projected(&self, other: &Self, product: Vector<S>, whitener: &Whitener) -> Vector<S> {
        (self.one * whitener.inverse_weight).neg_mul_add(other.one, product)
    }
}
