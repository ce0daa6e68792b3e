//! Two stages of [levelling](super::levelling) for many offsets, at a cost that grows as their number and not as its square.
//!
//! Whitened columns are dense, but a point has a share of only a few offsets. So ⟨W|W⟩ is taken as Wᵀ(Σ⁻¹W), and Q by
//! whitening WL⁻ᵀ.

use std::ops::Range;

use pulp::Simd;

use crate::Offsets;
use crate::simd::real::{Real, Row};
use crate::simd::vector::Vector;

/// So many columns are taken at once. The registers of AVX2 hold the states of no more.
const WIDTH: usize = 4;

/// Their entries at each point.
type Columns<S, T> = [[Vector<S, T>; WIDTH]];

/// For each offset, the points that have a share of it, with those shares.
#[derive(Clone, Debug, Default)]
pub(crate) struct Members(Vec<Vec<(usize, f64)>>);

#[inline(always)]
fn load<S: Simd, T: Real>(simd: S, row: &Row<T>, part: usize) -> [Vector<S, T>; 9] {
    let mut fields = [Vector::splat(simd, 0.0); 9];
    for (field, lanes) in fields.iter_mut().zip(row) {
        *field = Vector::load(simd, lanes, part);
    }
    fields
}

#[inline(always)]
fn whiten<S: Simd, T: Real>(rows: &[Row<T>], part: usize, columns: &mut Columns<S, T>) {
    let zero = columns[0][0].constant(0.0);
    let mut states = [[zero; 2]; WIDTH];
    for (row, entries) in rows.iter().zip(columns) {
        let [carry, feed, scale, _, _, to_first, from_first, second_carry, second_feed] =
            load(zero.simd, row, part);
        for (entry, state) in entries.iter_mut().zip(&mut states) {
            let [first, second] = *state;
            state[0] = first.mul_add(carry, second.mul_add(to_first, feed * *entry));
            state[1] = first.mul_add(from_first, second.mul_add(second_carry, second_feed * *entry));
            *entry = scale.mul_add(*entry, first);
        }
    }
}

/// The transpose of [`whiten`], which runs backward. The two together apply Σ⁻¹.
#[inline(always)]
fn finish_solving<S: Simd, T: Real>(rows: &[Row<T>], part: usize, columns: &mut Columns<S, T>) {
    let zero = columns[0][0].constant(0.0);
    let mut states = [[zero; 2]; WIDTH];
    for (row, entries) in rows.iter().zip(columns).rev() {
        let [carry, feed, scale, _, _, to_first, from_first, second_carry, second_feed] =
            load(zero.simd, row, part);
        for (entry, state) in entries.iter_mut().zip(&mut states) {
            let [first, second] = *state;
            state[0] = first.mul_add(carry, second.mul_add(from_first, *entry));
            state[1] = first.mul_add(to_first, second * second_carry);
            *entry = first.mul_add(feed, second.mul_add(second_feed, scale * *entry));
        }
    }
}

/// The product of one offset, which has these `members`, with each of `columns`.
#[inline(always)]
fn products<S: Simd, T: Real>(members: &[(usize, f64)], columns: &Columns<S, T>) -> [Vector<S, T>; WIDTH] {
    let mut sums = [columns[0][0].constant(0.0); WIDTH];
    for &(point, share) in members {
        for (sum, entry) in sums.iter_mut().zip(columns[point]) {
            *sum = entry.mul_add(entry.constant(share), *sum);
        }
    }
    sums
}

impl Members {
    pub(super) fn new(offsets: &Offsets) -> Self {
        let mut members = vec![Vec::new(); offsets.count()];
        for (point, shares) in offsets.shares.chunks_exact(offsets.count().max(1)).enumerate() {
            let own = members.iter_mut().zip(shares).filter(|(_, share)| **share != 0.0);
            own.for_each(|(members, &share)| members.push((point, share)));
        }
        Self(members)
    }

    /// The offsets, a few at a time.
    fn lots(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.0.len()).step_by(WIDTH).map(|first| first..self.0.len().min(first + WIDTH))
    }

    /// Fills the lower triangle of `gram` with ⟨W|W⟩. Returns each offset's ⟨w|1⟩ and ⟨w|x⟩.
    #[inline(always)]
    pub(super) fn multiply<S: Simd, T: Real>(
        &self,
        rows: &[Row<T>],
        part: usize,
        gram: &mut [Vector<S, T>],
    ) -> Vec<[Vector<S, T>; 2]> {
        let count = self.0.len();
        let zero = gram[0].constant(0.0);
        let mut columns = vec![[zero; WIDTH]; rows.len()];
        for lot in self.lots() {
            columns.fill([zero; WIDTH]);
            for (k, members) in self.0[lot.clone()].iter().enumerate() {
                for &(point, share) in members {
                    columns[point][k] = zero.constant(share);
                }
            }
            whiten(rows, part, &mut columns);
            finish_solving(rows, part, &mut columns);
            for (members, row) in self.0.iter().zip(gram.chunks_exact_mut(count)).skip(lot.start) {
                row[lot.clone()].copy_from_slice(&products(members, &columns)[..lot.len()]);
            }
        }

        // The constant and the data are whitened already.
        for (entries, [_, _, _, one, data, ..]) in columns.iter_mut().zip(rows) {
            *entries = [Vector::load(zero.simd, one, part), Vector::load(zero.simd, data, part), zero, zero];
        }
        finish_solving(rows, part, &mut columns);
        let mut with_both = Vec::with_capacity(count);
        for members in &self.0 {
            let [one, data, ..] = products(members, &columns);
            with_both.push([one, data]);
        }
        with_both
    }

    /// Makes `projected` Q, and replaces the whitened data x by x − Qd.
    ///
    /// `factor` is L with the inverse of its diagonal. Each offset's `parts` are its part along the constant, and its entry of d.
    #[inline(always)]
    pub(super) fn project<S: Simd, T: Real>(
        &self,
        (rows, projected): (&mut [Row<T>], &mut [T::Lanes]),
        part: usize,
        parts: &[[Vector<S, T>; 2]],
        factor: &[Vector<S, T>],
    ) {
        let count = self.0.len();
        let zero = factor[0].constant(0.0);

        // Row j of L⁻¹ says how much of each column is in Qⱼ, and `constants` how much of the constant is taken from it.
        let mut inverse = vec![zero; count * count];
        let mut constants = vec![zero; count];
        for j in 0..count {
            let (before, own) = inverse.split_at_mut(j * count);
            own[j] = zero.constant(1.0);
            let mut constant = parts[j][0];
            for (k, before) in before.chunks_exact(count).enumerate() {
                for (own, &before) in own.iter_mut().zip(&before[..=k]) {
                    *own = factor[j * count + k].neg_mul_add(before, *own);
                }
                constant = factor[j * count + k].neg_mul_add(constants[k], constant);
            }
            for own in &mut own[..=j] {
                *own = *own * factor[j * count + j];
            }
            constants[j] = constant * factor[j * count + j];
        }

        let mut columns = vec![[zero; WIDTH]; rows.len()];
        for lot in self.lots() {
            columns.fill([zero; WIDTH]);
            for (other, members) in self.0[..lot.end].iter().enumerate() {
                let mut amounts = [zero; WIDTH];
                amounts
                    .iter_mut()
                    .zip(lot.clone())
                    .for_each(|(amount, j)| *amount = inverse[j * count + other]);
                for &(point, share) in members {
                    for (entry, amount) in columns[point].iter_mut().zip(amounts) {
                        *entry = amount.mul_add(zero.constant(share), *entry);
                    }
                }
            }
            whiten(rows, part, &mut columns);
            let points = rows.iter_mut().zip(projected.chunks_exact_mut(count)).zip(&columns);
            for (([_, _, _, one, data, ..], projected), entries) in points {
                let one = Vector::load(zero.simd, one, part);
                let mut residual = Vector::load(zero.simd, data, part);
                for (j, &entry) in lot.clone().zip(entries) {
                    let entry = one.neg_mul_add(constants[j], entry);
                    entry.store(&mut projected[j], part);
                    residual = entry.neg_mul_add(parts[j][1], residual);
                }
                residual.store(data, part);
            }
        }
    }
}
