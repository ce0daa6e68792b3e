//! One factored covariance, in the form that the sweeps read.

use std::f64::consts::TAU;

use pulp::Simd;

use crate::covariance::dot;
use crate::matched::{DEAD_DIRECTION, project_out};
use crate::vector::Vector;

/// The recursion at one point. For a column u, with Mᵢ its prediction in units of the innovation's deviation,
/// negated: Mᵢ = carry·Mᵢ₋₁ + feed·uᵢ₋₁, and the whitened column is scale·uᵢ + Mᵢ.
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

/// What a second state Nᵢ adds to a [`Gain`]: Mᵢ gains to_first·Nᵢ₋₁, and
/// Nᵢ = from_first·Mᵢ₋₁ + carry·Nᵢ₋₁ + feed·uᵢ₋₁.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Coupling {
    pub(crate) to_first: f64,
    pub(crate) from_first: f64,
    pub(crate) carry: f64,
    pub(crate) feed: f64,
}

/// The Cholesky factor of a [`Series`](crate::Series) under one noise model, with its whitened data.
#[derive(Clone, Debug, Default)]
pub struct Whitener {
    pub(crate) gains: Vec<Gain>,
    /// One for each gain, or none if the noise has a single state.
    pub(crate) couplings: Vec<Coupling>,
    /// What the series' values were divided by.
    pub(crate) unit: f64,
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
    ///
    /// Returns what ln L₀ gains if those offsets are integrated out instead.
    pub(crate) fn free_offsets(&mut self, groups: &[usize]) -> f64 {
        let mut log_volume = 0.0;
        let (one, mut data): (Vec<f64>, Vec<f64>) =
            self.gains.iter().map(|gain| (gain.one, gain.data)).unzip();
        project_out(&mut data, &one);
        for group in 1..=groups.iter().copied().max().unwrap_or(0) {
            let mut column = self.whiten(groups.iter().map(|&other| f64::from(other == group)));
            let floor = DEAD_DIRECTION * dot(&column, &column);
            for earlier in std::iter::once(&one).chain(&self.offsets) {
                project_out(&mut column, earlier);
            }
            let length = dot(&column, &column);
            if length > floor {
                log_volume += self.unit.ln() - 0.5 * (length / TAU).ln();
                project_out(&mut data, &column);
                self.offsets.push(column.iter().map(|entry| entry / length.sqrt()).collect());
            }
        }
        let chi_square = dot(&data, &data);
        self.log_likelihood += 0.5 * (self.chi_square - chi_square);
        self.chi_square = chi_square;
        self.mean = 0.0;
        self.gains.iter_mut().zip(data).for_each(|(gain, entry)| gain.data = entry);
        log_volume
    }

    /// L⁻¹ times a column, in plain arithmetic.
    fn whiten(&self, column: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut previous = 0.0;
        let mut first = 0.0;
        let mut second = 0.0;
        let step = |(i, (gain, entry)): (usize, (&Gain, f64))| {
            let coupling = self.couplings.get(i).copied().unwrap_or_default();
            let next = gain.carry * first + gain.feed * previous + coupling.to_first * second;
            second = coupling.from_first * first + coupling.carry * second + coupling.feed * previous;
            first = next;
            previous = entry;
            gain.scale * entry + first
        };
        self.gains.iter().zip(column).enumerate().map(step).collect()
    }

    /// Whether the sweeps must carry a second state.
    #[inline(always)]
    pub(crate) fn has_two_states(&self) -> bool {
        !self.couplings.is_empty()
    }

    /// The coupling at a point, if there are `TWO` states.
    #[inline(always)]
    pub(crate) fn coupling<const TWO: bool>(&self, point: usize) -> Option<&Coupling> {
        if TWO { Some(&self.couplings[point]) } else { None }
    }

    /// χ² with the mean at its best value. No score can exceed it.
    pub fn chi_square(&self) -> f64 {
        self.chi_square
    }

    /// ln L₀, with the mean at its best value unless the [`NoiseForm`](crate::NoiseForm) integrates it out.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }
}

/// One column on its way through the recursion, with its products with the constant and the data.
#[derive(Clone, Copy)]
pub(crate) struct Column<S: Simd> {
    previous: Vector<S>,
    prediction: Vector<S>,
    second: Vector<S>,
    pub(crate) one: Vector<S>,
    pub(crate) data: Vector<S>,
}

impl<S: Simd> Column<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        let zero = Vector::splat(simd, 0.0);
        Self { previous: zero, prediction: zero, second: zero, one: zero, data: zero }
    }

    /// Takes the column's next entry and returns the whitened one: five vector operations, or nine with
    /// a second state.
    #[inline(always)]
    pub(crate) fn step(&mut self, gain: &Gain, coupling: Option<&Coupling>, entry: Vector<S>) -> Vector<S> {
        // The prediction and the feed are kept negated, which makes the whitening one fused operation.
        let mut fed = self.previous * gain.feed;
        if let Some(coupling) = coupling {
            fed = self.second.mul_add(entry.constant(coupling.to_first), fed);
            let carried = self.second.mul_add(entry.constant(coupling.carry), self.previous * coupling.feed);
            self.second = self.prediction.mul_add(entry.constant(coupling.from_first), carried);
        }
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
