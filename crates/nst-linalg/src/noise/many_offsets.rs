//! Two stages of [levelling](super::levelling) for many offsets, at a cost that grows as their number and not as its square.
//!
//! Whitened columns are dense, but a point has a share of only a few offsets. So ⟨W|W⟩ is taken as Wᵀ(Σ⁻¹W), and Q by
//! whitening WL⁻ᵀ.

use pulp::Simd;

use crate::Offsets;
use crate::simd::real::{Real, Row};
use crate::simd::vector::Vector;

/// Two columns at each point. That is as many as the registers of AVX2 hold.
type Pairs<S, T> = [[Vector<S, T>; 2]];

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

/// Whitens `columns`. Returns each one's products with the constant and the data.
#[inline(always)]
fn whiten<S: Simd, T: Real>(
    rows: &[Row<T>],
    part: usize,
    columns: &mut Pairs<S, T>,
) -> [[Vector<S, T>; 2]; 2] {
    let zero = columns[0][0].constant(0.0);
    let [mut states, mut products] = [[[zero; 2]; 2]; 2];
    for (row, entries) in rows.iter().zip(columns) {
        let [carry, feed, scale, one, data, to_first, from_first, second_carry, second_feed] =
            load(zero.simd, row, part);
        for k in 0..2 {
            let (entry, [first, second]) = (entries[k], states[k]);
            entries[k] = scale.mul_add(entry, first);
            products[k] = [entries[k].mul_add(one, products[k][0]), entries[k].mul_add(data, products[k][1])];
            states[k][0] = first.mul_add(carry, second.mul_add(to_first, feed * entry));
            states[k][1] = first.mul_add(from_first, second.mul_add(second_carry, second_feed * entry));
        }
    }
    products
}

/// The transpose of [`whiten`], which runs backward. The two together apply Σ⁻¹.
#[inline(always)]
fn finish_solving<S: Simd, T: Real>(rows: &[Row<T>], part: usize, columns: &mut Pairs<S, T>) {
    let zero = columns[0][0].constant(0.0);
    let mut states = [[zero; 2]; 2];
    for (row, entries) in rows.iter().zip(columns).rev() {
        let [carry, feed, scale, _, _, to_first, from_first, second_carry, second_feed] =
            load(zero.simd, row, part);
        for k in 0..2 {
            let (white, [first, second]) = (entries[k], states[k]);
            entries[k] = first.mul_add(feed, second.mul_add(second_feed, scale * white));
            states[k][0] = first.mul_add(carry, second.mul_add(from_first, white));
            states[k][1] = first.mul_add(to_first, second * second_carry);
        }
    }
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

    /// The offsets, two at a time. The last may come twice.
    fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        (0..self.0.len()).step_by(2).map(|j| [j, (j + 1).min(self.0.len() - 1)])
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
        let mut products = vec![[zero; 2]; count];
        let mut columns = vec![[zero; 2]; rows.len()];
        for pair in self.pairs() {
            columns.fill([zero; 2]);
            for (k, j) in pair.into_iter().enumerate() {
                for &(point, share) in &self.0[j] {
                    columns[point][k] = zero.constant(share);
                }
            }
            [products[pair[0]], products[pair[1]]] = whiten(rows, part, &mut columns);
            finish_solving(rows, part, &mut columns);
            for (other, members) in self.0.iter().enumerate().skip(pair[0]) {
                let mut sums = [zero; 2];
                for &(point, share) in members {
                    let [first, second] = columns[point];
                    sums = [
                        first.mul_add(zero.constant(share), sums[0]),
                        second.mul_add(zero.constant(share), sums[1]),
                    ];
                }
                [gram[other * count + pair[0]], gram[other * count + pair[1]]] = sums;
            }
        }
        products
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

        let mut columns = vec![[zero; 2]; rows.len()];
        for pair in self.pairs() {
            columns.fill([zero; 2]);
            for (other, members) in self.0.iter().enumerate().take(pair[1] + 1) {
                let [first, second] = [inverse[pair[0] * count + other], inverse[pair[1] * count + other]];
                for &(point, share) in members {
                    let share = zero.constant(share);
                    columns[point] =
                        [first.mul_add(share, columns[point][0]), second.mul_add(share, columns[point][1])];
                }
            }
            whiten(rows, part, &mut columns);
            let points = rows.iter_mut().zip(projected.chunks_exact_mut(count)).zip(&columns);
            for (([_, _, _, one, data, ..], projected), entries) in points {
                let one = Vector::load(zero.simd, one, part);
                for (j, &entry) in (pair[0]..pair[1] + 1).zip(entries) {
                    let entry = one.neg_mul_add(constants[j], entry);
                    entry.store(&mut projected[j], part);
                    entry.neg_mul_add(parts[j][1], Vector::load(zero.simd, data, part)).store(data, part);
                }
            }
        }
    }
}
