//! One factored covariance, in the form that the sweeps read.

use pulp::Simd;

use crate::real::{Precision, Real};
use crate::vector::Vector;

/// The most offsets that one pass of a sweep projects out. Rubin's six bands have this many.
pub(crate) const BUNDLE: usize = 5;

/// Evaluates `$pass` with the constant `$width` set to a number of columns that holds all of a bundle's offsets.
macro_rules! with_width {
    ($recursion:expr, $width:ident => $pass:expr) => {
        with_width!($recursion, $width => $pass, 0 => 0, 1..=2 => 2, 3..=4 => 4, _ => $crate::whitener::BUNDLE)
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

/// The recursion at one point. For a column u, with Mᵢ its prediction in units of the innovation's deviation,
/// negated: Mᵢ = carry·Mᵢ₋₁ + feed·uᵢ₋₁, and the whitened column is scale·uᵢ + Mᵢ.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Gain<T> {
    pub(crate) carry: T,
    pub(crate) feed: T,
    pub(crate) scale: T,
    /// The whitened constant.
    pub(crate) one: T,
    /// The whitened data.
    pub(crate) data: T,
}

/// What a second state Nᵢ adds to a [`Gain`]: Mᵢ gains to_first·Nᵢ₋₁, and
/// Nᵢ = from_first·Mᵢ₋₁ + carry·Nᵢ₋₁ + feed·uᵢ₋₁.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Coupling<T> {
    pub(crate) to_first: T,
    pub(crate) from_first: T,
    pub(crate) carry: T,
    pub(crate) feed: T,
}

/// The Cholesky factor of a [`Series`](crate::Series) under one noise model, with its whitened data.
#[derive(Clone, Debug, Default)]
pub struct Whitener {
    pub(crate) recursion: Precision<Recursion<f64>, Recursion<f32>>,
    /// What the series' values were divided by.
    pub(crate) unit: f64,
    pub(crate) chi_square: f64,
    pub(crate) log_likelihood: f64,
}

/// What a sweep reads of a [`Whitener`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Recursion<T> {
    pub(crate) gains: Vec<Gain<T>>,
    /// One for each gain, or none if the noise has a single state.
    pub(crate) couplings: Vec<Coupling<T>>,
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
        let points = self.gains.len().min(self.offsets.len());
        (0..self.offset_count.div_ceil(BUNDLE).max(1)).map(move |k| &self.offsets[k * points..][..points])
    }

    /// Whether the sweeps must carry a second state.
    #[inline(always)]
    pub(crate) fn has_two_states(&self) -> bool {
        !self.couplings.is_empty()
    }

    /// The coupling at a point, if there are `TWO` states.
    #[inline(always)]
    pub(crate) fn coupling<const TWO: bool>(&self, point: usize) -> Option<&Coupling<T>> {
        if TWO { Some(&self.couplings[point]) } else { None }
    }

    /// The same in double precision.
    pub(crate) fn widened(&self) -> Recursion<f64> {
        let gain = |gain: &Gain<T>| Gain {
            carry: gain.carry.wide(),
            feed: gain.feed.wide(),
            scale: gain.scale.wide(),
            one: gain.one.wide(),
            data: gain.data.wide(),
        };
        let coupling = |coupling: &Coupling<T>| Coupling {
            to_first: coupling.to_first.wide(),
            from_first: coupling.from_first.wide(),
            carry: coupling.carry.wide(),
            feed: coupling.feed.wide(),
        };
        Recursion {
            gains: self.gains.iter().map(gain).collect(),
            couplings: self.couplings.iter().map(coupling).collect(),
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

    /// ln L₀, with the mean at its best value unless the [`NoiseForm`](crate::NoiseForm) integrates it out.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }
}

/// One column on its way through the recursion, with its products with the constant and the data.
#[derive(Clone, Copy)]
pub(crate) struct Column<S: Simd, T: Real> {
    previous: Vector<S, T>,
    prediction: Vector<S, T>,
    second: Vector<S, T>,
    pub(crate) one: Vector<S, T>,
    pub(crate) data: Vector<S, T>,
}

impl<S: Simd, T: Real> Column<S, T> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        let zero = Vector::splat(simd, 0.0);
        Self { previous: zero, prediction: zero, second: zero, one: zero, data: zero }
    }

    /// Takes the column's next entry and returns the whitened one: five vector operations, or nine with
    /// a second state.
    #[inline(always)]
    pub(crate) fn step(
        &mut self,
        gain: &Gain<T>,
        coupling: Option<&Coupling<T>>,
        entry: Vector<S, T>,
    ) -> Vector<S, T> {
        // The prediction and the feed are kept negated, which makes the whitening one fused operation.
        let mut fed = self.previous * gain.feed.wide();
        if let Some(coupling) = coupling {
            fed = self.second.mul_add(entry.constant(coupling.to_first.wide()), fed);
            let carried = self
                .second
                .mul_add(entry.constant(coupling.carry.wide()), self.previous * coupling.feed.wide());
            self.second = self.prediction.mul_add(entry.constant(coupling.from_first.wide()), carried);
        }
        self.prediction = self.prediction.mul_add(entry.constant(gain.carry.wide()), fed);
        self.previous = entry;
        let white = entry.mul_add(entry.constant(gain.scale.wide()), self.prediction);
        self.one = white.mul_add(entry.constant(gain.one.wide()), self.one);
        self.data = white.mul_add(entry.constant(gain.data.wide()), self.data);
        white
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
