//! One factored covariance, in the form that the sweeps read.

use pulp::Simd;

use crate::NoiseForm;
use crate::simd::real::{Precision, Real, in_either};
use crate::simd::steps::{Step, Steps};
use crate::simd::vector::Vector;

/// The most offsets that one pass of a sweep projects out. Rubin's six bands have this many.
pub(crate) const BUNDLE: usize = 5;

/// Evaluates `$pass` with the constant `$width` set to a number of columns that holds all of a bundle's offsets.
macro_rules! with_width {
    ($recursion:expr, $width:ident => $pass:expr) => {
        with_width!($recursion, $width => $pass, 0 => 0, 1..=2 => 2, 3..=4 => 4, _ => $crate::noise::whitener::BUNDLE)
    };
    ($recursion:expr, $width:ident => $pass:expr, $($count:pat => $value:expr),*) => {
        match $recursion.offset_count {
            $($count => {
                const $width: usize = $value;
                $pass
            })*
        }
    };
}
pub(crate) use with_width;

/// The Cholesky factor of a [`Series`](crate::Series) under one noise model, with its whitened data.
#[derive(Clone, Debug, Default)]
pub struct Whitener {
    pub(crate) recursion: Precision<Recursion<f64>, Recursion<f32>>,
    /// What the series' values were divided by.
    pub(crate) unit: f64,
    pub(crate) chi_square: f64,
    pub(crate) log_likelihood: f64,
    /// The form and the θ that it was made from, if it was.
    pub(crate) noise: Option<(NoiseForm, [f64; 2])>,
}

/// What a sweep reads of a [`Whitener`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Recursion<T: Real> {
    pub(crate) steps: T::Steps,
    /// 1/⟨1|1⟩
    pub(crate) inverse_weight: f64,
    /// ⟨1|x⟩/⟨1|1⟩
    pub(crate) mean: f64,
    /// The whitened columns of any offsets, which a sweep projects out: every point of one bundle of them, and then
    /// of the next. The last bundle is filled up with zeros.
    pub(crate) offsets: Vec<[T; BUNDLE]>,
    pub(crate) offset_count: usize,
}

impl<T: Real> Recursion<T> {
    /// The bundles of offsets. If there are no offsets, there is one bundle with no points.
    #[inline(always)]
    pub(crate) fn bundles(&self) -> impl Iterator<Item = &[[T; BUNDLE]]> {
        let points = self.steps.points().min(self.offsets.len());
        (0..self.offset_count.div_ceil(BUNDLE).max(1)).map(move |k| &self.offsets[k * points..][..points])
    }

    /// The same in double precision.
    pub(crate) fn widened(&self) -> Recursion<f64> {
        Recursion {
            steps: self.steps.listed(),
            inverse_weight: self.inverse_weight,
            mean: self.mean,
            offsets: self.offsets.iter().map(|bundle| bundle.map(T::wide)).collect(),
            offset_count: self.offset_count,
        }
    }
}

impl Whitener {
    /// χ² with the mean at its best value. No score can exceed it.
    pub fn chi_square(&self) -> f64 {
        self.chi_square
    }

    /// Whether its series has offsets.
    #[doc(hidden)]
    pub fn has_offsets(&self) -> bool {
        in_either!(&self.recursion, recursion => recursion.offset_count > 0)
    }

    /// ln L₀, with the mean at its best value unless the [`NoiseForm`](crate::NoiseForm) integrates it out.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }
}

/// One column on its way through the recursion, with its products with the constant and the data.
#[derive(Clone, Copy)]
pub(crate) struct Column<S: Simd, T: Real> {
    prediction: Vector<S, T>,
    second: Vector<S, T>,
    pub(crate) one: Vector<S, T>,
    pub(crate) data: Vector<S, T>,
}

impl<S: Simd, T: Real> Column<S, T> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        let zero = Vector::splat(simd, 0.0);
        Self { prediction: zero, second: zero, one: zero, data: zero }
    }

    /// Whitens one point's entry of each column.
    #[inline(always)]
    pub(crate) fn whiten<const N: usize>(
        columns: &[Self; N],
        step: impl Step,
        entries: [Vector<S, T>; N],
    ) -> [Vector<S, T>; N] {
        let mut white = entries;
        for (column, white) in columns.iter().zip(&mut white) {
            // The prediction and the feed are kept negated, which makes this one fused operation.
            *white = white.mul_add(white.constant(step.gain().scale), column.prediction);
        }
        white
    }

    /// Adds a whitened entry's part to the products with the constant and the data.
    #[inline(always)]
    pub(crate) fn add(&mut self, step: impl Step, white: Vector<S, T>) {
        self.one = white.mul_add(white.constant(step.gain().one), self.one);
        self.data = white.mul_add(white.constant(step.gain().data), self.data);
    }

    /// Predicts the next entry of each column, in two vector operations, or in six if there are `TWO` states.
    #[inline(always)]
    pub(crate) fn predict<const N: usize, const TWO: bool>(
        columns: &mut [Self; N],
        step: impl Step,
        entries: [Vector<S, T>; N],
    ) {
        let gain = step.gain();
        for (column, entry) in columns.iter_mut().zip(entries) {
            let mut fed = entry * gain.feed;
            if TWO {
                let coupling = step.coupling();
                fed = column.second.mul_add(entry.constant(coupling.to_first), fed);
                let carried = column.second.mul_add(entry.constant(coupling.carry), entry * coupling.feed);
                column.second = column.prediction.mul_add(entry.constant(coupling.from_first), carried);
            }
            column.prediction = column.prediction.mul_add(entry.constant(gain.carry), fed);
        }
    }

    /// The product with the data, the constant projected out.
    #[inline(always)]
    pub(crate) fn projected_data(&self, recursion: &Recursion<T>) -> Vector<S, T> {
        self.one.neg_mul_add(self.one.constant(recursion.mean), self.data)
    }

    /// `product` of this column with `other`, the constant projected out.
    #[inline(always)]
    pub(crate) fn projected(
        &self,
        other: &Self,
        product: Vector<S, T>,
        recursion: &Recursion<T>,
    ) -> Vector<S, T> {
        (self.one * recursion.inverse_weight).neg_mul_add(other.one, product)
    }
}

/// Adds a whitened entry's part to its column's products with the first `WIDTH` offsets of a bundle.
#[inline(always)]
pub(crate) fn add_along<S: Simd, T: Real, const WIDTH: usize>(
    along: &mut [Vector<S, T>; WIDTH],
    white: Vector<S, T>,
    bundle: &[[T; BUNDLE]],
    point: usize,
) {
    for (j, along) in along.iter_mut().enumerate() {
        *along = white.mul_add(white.constant(bundle[point][j].wide()), *along);
    }
}
