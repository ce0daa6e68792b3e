//! Exponentials, logarithms and their sums, on eight lanes at once.

use super::kernel::kernel;
use super::vector::Vector;
use crate::{InstructionSet, LANES, Lanes};

impl Lanes {
    /// The exponential of each lane. Arguments are clamped to ±700.
    #[inline]
    pub fn exp(&self, isa: InstructionSet) -> Self {
        exp(isa, self)
    }

    /// The same in place, and faster than row by row.
    pub fn exp_all(isa: InstructionSet, rows: &mut [Self]) {
        exp_all(isa, rows);
    }

    /// The natural logarithm of each lane, for positive normal numbers.
    #[inline]
    pub fn ln(&self, isa: InstructionSet) -> Self {
        ln(isa, self)
    }

    /// Takes up to eight `rows` of logarithms. Returns ln Σ exp of each row in its lane, and leaves in the
    /// rows each term's share of that sum.
    #[inline]
    pub fn log_sum_exp(isa: InstructionSet, rows: &mut [Self]) -> Self {
        log_sum_exp(isa, rows)
    }

    /// Σ exp(x − `shift`) over every lane of `rows`.
    #[inline]
    pub fn sum_exp(isa: InstructionSet, rows: &[Self], shift: f64) -> f64 {
        sum_exp(isa, rows, shift).sum()
    }

    /// The most that each lane differs from the one before it, over all `rows`. The first lane's is zero.
    pub fn largest_steps(isa: InstructionSet, rows: &[Self]) -> Self {
        largest_steps(isa, rows)
    }
}

kernel! {
    fn exp<'a>(simd, input: &'a Lanes) -> Lanes {
        let mut output = Lanes::default();
        for part in Vector::<S>::PARTS {
            Vector::load(simd, input, part).exp().store(&mut output, part);
        }
        output
    }
}

kernel! {
    fn exp_all<'a>(simd, rows: &'a mut [Lanes]) -> () {
        for row in rows {
            for part in Vector::<S>::PARTS {
                Vector::load(simd, row, part).exp().store(row, part);
            }
        }
    }
}

kernel! {
    fn ln<'a>(simd, input: &'a Lanes) -> Lanes {
        let mut output = Lanes::default();
        for part in Vector::<S>::PARTS {
            Vector::load(simd, input, part).ln().store(&mut output, part);
        }
        output
    }
}

kernel! {
    fn log_sum_exp<'a>(simd, rows: &'a mut [Lanes]) -> Lanes {
        let mut largest = Lanes::default();
        let mut sums = Lanes::splat(1.0);
        for (row, largest) in rows.iter_mut().zip(largest.iter_mut()) {
            *largest = row.max();
            for part in Vector::<S>::PARTS {
                (Vector::load(simd, row, part) - *largest).exp().store(row, part);
            }
        }
        for (row, sum) in rows.iter_mut().zip(sums.iter_mut()) {
            *sum = row.sum();
            let inverse = 1.0 / *sum;
            for part in Vector::<S>::PARTS {
                (Vector::load(simd, row, part) * inverse).store(row, part);
            }
        }
        for part in Vector::<S>::PARTS {
            (Vector::load(simd, &sums, part).ln() + Vector::load(simd, &largest, part)).store(&mut sums, part);
        }
        sums
    }
}

kernel! {
    fn largest_steps<'a>(simd, rows: &'a [Lanes]) -> Lanes {
        let mut most = [Vector::splat(simd, 0.0); LANES];
        for row in rows {
            let before = Lanes([row[0], row[0], row[1], row[2], row[3], row[4], row[5], row[6]]);
            for part in Vector::<S>::PARTS {
                most[part] = most[part].max((Vector::load(simd, row, part) - Vector::load(simd, &before, part)).abs());
            }
        }
        let mut steps = Lanes::default();
        for part in Vector::<S>::PARTS {
            most[part].store(&mut steps, part);
        }
        steps
    }
}

kernel! {
    fn sum_exp<'a>(simd, rows: &'a [Lanes], shift: f64) -> Lanes {
        let mut sums = Lanes::default();
        for part in Vector::<S>::PARTS {
            let mut sum = Vector::splat(simd, 0.0);
            for row in rows {
                sum = sum + (Vector::load(simd, row, part) - shift).exp();
            }
            sum.store(&mut sums, part);
        }
        sums
    }
}
