//! The sweep for several harmonics.

use pulp::Simd;

use crate::Lanes;
use crate::amplitudes::twice_log_mean;
use crate::isa::kernel;
use crate::matched::DEAD_DIRECTION;
use crate::real::Real;
use crate::vector::Vector;
use crate::whitener::{BUNDLE, Column, Recursion, add_along, with_width};

/// The most harmonics in a [`SineTable`](crate::SineTable).
pub const MAX_HARMONICS: usize = 16;

kernel! {
    /// Fills each later harmonic from the one before and the first, by the angle-sum rule.
    pub(crate) fn raise<'a; T>(simd, rows: &'a mut [[T::Lanes; 2]], harmonics: usize) -> () {
        let points = rows.len() / harmonics;
        for index in points..rows.len() {
            let first = rows[index % points];
            let before = rows[index - points];
            for part in Vector::<S, T>::PARTS {
                let sin = Vector::load(simd, &first[0], part);
                let cos = Vector::load(simd, &first[1], part);
                let s = Vector::load(simd, &before[0], part);
                let c = Vector::load(simd, &before[1], part);
                c.mul_add(sin, s * cos).store(&mut rows[index][0], part);
                s.neg_mul_add(sin, c * cos).store(&mut rows[index][1], part);
            }
        }
    }
}

/// q = bᵀG⁻¹b by elimination, from the lower triangle of G with b as its last row. Dead directions add nothing.
#[inline(always)]
fn eliminate<S: Simd, T: Real>(gram: &mut [Vector<S, T>], size: usize, floor: Vector<S, T>) -> Vector<S, T> {
    let zero = floor.constant(0.0);
    let mut score = zero;
    for pivot in 0..size {
        let length = gram[pivot * size + pivot];
        let inverse = length.if_above(floor, floor.constant(1.0) / length, zero);
        score = (gram[size * size + pivot] * inverse).mul_add(gram[size * size + pivot], score);
        for row in pivot + 1..=size {
            let ratio = gram[row * size + pivot] * inverse;
            for column in pivot + 1..size.min(row + 1) {
                gram[row * size + column] =
                    ratio.neg_mul_add(gram[column * size + pivot], gram[row * size + column]);
            }
        }
    }
    score
}

/// 2 ln B from the same matrix, when harmonic k has the prior variance a²/k² for each a² of `variances`.
#[inline(always)]
fn integrate<S: Simd, T: Real>(
    gram: &[Vector<S, T>],
    size: usize,
    floor: Vector<S, T>,
    variances: [f64; 3],
) -> Vector<S, T> {
    let one = floor.constant(1.0);
    let mut exponents = [one; 3];
    let mut ridged = gram.to_vec();
    for (exponent, variance) in exponents.iter_mut().zip(variances) {
        // Eliminating G + Λ, with Λ the prior's precision, leaves its pivots on the diagonal.
        let precision = |column: usize| ((column / 2 + 1).pow(2) as f64) / variance;
        ridged.copy_from_slice(gram);
        for column in 0..size {
            ridged[column * size + column] = gram[column * size + column] + precision(column);
        }
        let score = eliminate(&mut ridged, size, floor);

        // ln B = ½ bᵀ(G + Λ)⁻¹b − ½ ln det(I + Λ⁻¹G)
        *exponent = score * 0.5;
        for sine in (0..size).step_by(2) {
            let cosine = sine + 1;
            let share = 1.0 / precision(sine);
            let pivots = (ridged[sine * size + sine] * share).max(one)
                * (ridged[cosine * size + cosine] * share).max(one);
            *exponent = *exponent - pivots.ln() * 0.5;
        }
    }
    twice_log_mean(exponents, [one; 3])
}

/// Sets row j of `along` to every column's product with offset j of `bundle`, for the first `WIDTH` offsets.
#[inline(always)]
fn along_offsets<S: Simd, T: Real, const WIDTH: usize>(
    white: &[[Vector<S, T>; 2]],
    bundle: &[[T; BUNDLE]],
    along: &mut [Vector<S, T>],
) {
    let size = along.len() / BUNDLE;
    for (k, white) in white.chunks(bundle.len()).enumerate() {
        let mut sine = [white[0][0].constant(0.0); WIDTH];
        let mut cosine = sine;
        for (i, &[s, c]) in white.iter().enumerate() {
            add_along(&mut sine, s, bundle, i);
            add_along(&mut cosine, c, bundle, i);
        }
        for j in 0..WIDTH {
            along[j * size + 2 * k] = sine[j];
            along[j * size + 2 * k + 1] = cosine[j];
        }
    }
}

/// G ← G − aaᵀ, which projects out the unit vector whose products with the columns are a.
#[inline(always)]
fn project_out<S: Simd, T: Real>(gram: &mut [Vector<S, T>], size: usize, along: &[Vector<S, T>]) {
    for row in 0..size {
        for column in 0..=row {
            gram[row * size + column] = along[row].neg_mul_add(along[column], gram[row * size + column]);
        }
    }
}

kernel! {
    /// `rows` holds one harmonic's sines and cosines after another's.
    pub(crate) fn sweep<'a, const TWO: bool; T>(
        simd, rows: &'a [[T::Lanes; 2]], recursion: &'a Recursion<T>, variances: Option<[f64; 3]>,
    ) -> Lanes {
        let points = recursion.gains.len();
        let zero = Vector::<S, T>::splat(simd, 0.0);
        let size = 2 * rows.len() / points;
        let mut white = Vec::with_capacity(rows.len());
        let mut gram = vec![zero; (size + 1) * size];
        let mut scores = Lanes::default();
        let mut along = [zero; 2 * MAX_HARMONICS];
        let mut in_offsets = vec![zero; if recursion.offset_count > 0 { BUNDLE * size } else { 0 }];
        for part in Vector::<S, T>::PARTS {
            let mut trace = zero;
            white.clear();
            for (k, rows) in rows.chunks(points).enumerate() {
                let mut sine = Column::new(simd);
                let mut cosine = Column::new(simd);
                let mut sums = [zero; 3];
                for (i, (gain, row)) in recursion.gains.iter().zip(rows).enumerate() {
                    let coupling = recursion.coupling::<TWO>(i);
                    let s = sine.step(gain, coupling, Vector::load(simd, &row[0], part));
                    let c = cosine.step(gain, coupling, Vector::load(simd, &row[1], part));
                    sums = [s.mul_add(s, sums[0]), s.mul_add(c, sums[1]), c.mul_add(c, sums[2])];
                    // Never false, but it spares the loop a call that could grow the vector.
                    if white.len() < white.capacity() {
                        white.push([s, c]);
                    }
                }
                let (earlier, own) = white.split_at(k * points);
                let s = 2 * k;
                let c = 2 * k + 1;
                [gram[s * size + s], gram[c * size + s], gram[c * size + c]] = sums;
                gram[size * size + s] = sine.projected_data(recursion);
                gram[size * size + c] = cosine.projected_data(recursion);
                let unit = recursion.inverse_weight.sqrt();
                along[s] = sine.one * unit;
                along[c] = cosine.one * unit;
                trace = trace + sums[0] + sums[2];
                for (j, other) in earlier.chunks(points).enumerate() {
                    let mut sums = [zero; 4];
                    for ([s, c], [u, v]) in own.iter().zip(other) {
                        sums = [s.mul_add(*u, sums[0]), s.mul_add(*v, sums[1]), c.mul_add(*u, sums[2]), c.mul_add(*v, sums[3])];
                    }
                    [gram[s * size + 2 * j], gram[s * size + 2 * j + 1], gram[c * size + 2 * j], gram[c * size + 2 * j + 1]] = sums;
                }
            }
            project_out(&mut gram, size, &along);
            for bundle in recursion.bundles().take(recursion.offset_count) {
                with_width!(recursion, WIDTH => along_offsets::<S, T, WIDTH>(&white, bundle, &mut in_offsets));
                for along in in_offsets.chunks(size).take(recursion.offset_count) {
                    project_out(&mut gram, size, along);
                }
            }
            let floor = trace * DEAD_DIRECTION;
            let score = match variances {
                Some(variances) => integrate(&gram, size, floor, variances),
                None => eliminate(&mut gram, size, floor),
            };
            score.store_wide(&mut scores, part);
        }
        scores
    }
}
