//! One factored covariance, in the form that the sweeps read.

use pulp::Simd;

use crate::covariance::dot;
use crate::matched::{DEAD_DIRECTION, project_out};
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
    /// The whitened columns of any further offsets: unit vectors, at right angles to the constant and each other.
    pub(crate) offsets: Vec<Vec<f64>>,
}

impl Whitener {
    /// Gives each of `groups` but the first an offset of its own, set to its best value.
    pub(crate) fn free_offsets(&mut self, groups: &[usize]) {
        let (one, mut data): (Vec<f64>, Vec<f64>) =
            self.gains.iter().map(|gain| (gain.one, gain.data)).unzip();
        project_out(&mut data, &one);
        for group in 1..=groups.iter().copied().max().unwrap_or(0) {
            let (mut previous, mut prediction) = (0.0, 0.0);
            let whiten = |(gain, &other): (&Gain, &usize)| {
                prediction = gain.carry * prediction
                    + gain.feed * std::mem::replace(&mut previous, f64::from(other == group));
                gain.scale * previous + prediction
            };
            let mut column: Vec<f64> = self.gains.iter().zip(groups).map(whiten).collect();
            let floor = DEAD_DIRECTION * dot(&column, &column);
            for earlier in std::iter::once(&one).chain(&self.offsets) {
                project_out(&mut column, earlier);
            }
            let length = dot(&column, &column);
            if length > floor {
                project_out(&mut data, &column);
                self.offsets.push(column.iter().map(|entry| entry / length.sqrt()).collect());
            }
        }
        let chi_square = dot(&data, &data);
        self.log_likelihood += 0.5 * (self.chi_square - chi_square);
        (self.chi_square, self.mean) = (chi_square, 0.0);
        self.gains.iter_mut().zip(data).for_each(|(gain, entry)| gain.data = entry);
    }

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
