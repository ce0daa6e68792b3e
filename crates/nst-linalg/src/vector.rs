//! One machine register of `f64`, with operators, so that kernels read like their equations.

use std::ops::{Add, Div, Mul, Range, Sub};

use pulp::Simd;

use crate::{LANES, Lanes};

#[derive(Clone, Copy)]
pub(crate) struct Vector<S: Simd> {
    pub(crate) simd: S,
    pub(crate) raw: S::f64s,
}

impl<S: Simd> Vector<S> {
    /// The registers that make up one [`Lanes`].
    pub(crate) const PARTS: Range<usize> = 0..LANES / S::F64_LANES;

    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f64) -> Self {
        Self { simd, raw: simd.splat_f64s(value) }
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, lanes: &Lanes, part: usize) -> Self {
        Self { simd, raw: S::as_simd_f64s(&lanes.0).0[part] }
    }

    /// A part of the eight values `levels + past · steps`.
    #[inline(always)]
    pub(crate) fn between(simd: S, [levels, steps]: [&[f32]; 2], past: f64, part: usize) -> Self {
        Self::widen(simd, steps, part).mul_add(Self::splat(simd, past), Self::widen(simd, levels, part))
    }

    /// A part of eight numbers in single precision.
    #[inline(always)]
    fn widen(simd: S, narrow: &[f32], part: usize) -> Self {
        let mut wide = Lanes::default();
        for (wide, &narrow) in wide.iter_mut().zip(&narrow[part * S::F64_LANES..][..S::F64_LANES]) {
            *wide = narrow.into();
        }
        Self::load(simd, &wide, 0)
    }

    #[inline(always)]
    pub(crate) fn store(self, lanes: &mut Lanes, part: usize) {
        S::as_mut_simd_f64s(&mut lanes.0).0[part] = self.raw;
    }

    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> f64 {
        pulp::bytemuck::cast_slice(std::slice::from_ref(&self.raw))[lane % S::F64_LANES]
    }

    #[inline(always)]
    pub(crate) fn with(self, raw: S::f64s) -> Self {
        Self { simd: self.simd, raw }
    }

    /// `value` in every lane of a register like this one.
    #[inline(always)]
    pub(crate) fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// `self · factor + term`
    #[inline(always)]
    pub(crate) fn mul_add(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.raw, factor.raw, term.raw))
    }

    /// `term − self · factor`
    #[inline(always)]
    pub(crate) fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.negate_mul_add_e_f64s(self.raw, factor.raw, term.raw))
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.raw))
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.raw))
    }

    /// `yes` where `self > bound`, else `no`.
    #[inline(always)]
    pub(crate) fn if_above(self, bound: Self, yes: Self, no: Self) -> Self {
        self.with(self.simd.select_f64s(self.simd.greater_than_f64s(self.raw, bound.raw), yes.raw, no.raw))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.raw, other.raw))
            }
        }

        impl<S: Simd> $trait<f64> for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);
