//! The sweep for several harmonics.

use pulp::Simd;

use super::amplitudes::twice_log_mean;
use super::pairs::{PairSums, pair, whiten_pairs};
use crate::noise::whitener::{BUNDLE, Column, Recursion, add_along, with_width};
use crate::plain::matched::DEAD_DIRECTION;
use crate::simd::kernel::kernel;
use crate::simd::real::Real;
use crate::simd::steps::Steps;
use crate::simd::vector::Vector;
use crate::{InstructionSet, Lanes};

/// The most harmonics in a [`SineTable`](crate::SineTable).
pub const MAX_HARMONICS: usize = 16;

kernel! {
    /// Fills each later harmonic from the one before and the first, by the angle-sum rule.
    pub(crate) fn raise<'a; T>(simd, rows: &'a mut [[T::Lanes; 2]], harmonics: usize) -> () {
        let points = rows.len() / harmonics;
        for harmonic in 1..harmonics {
            let (earlier, own) = rows.split_at_mut(harmonic * points);
            for ((first, before), own) in earlier.iter().zip(&earlier[(harmonic - 1) * points..]).zip(own) {
                for part in Vector::<S, T>::PARTS {
                    let sin = Vector::<S, T>::load(simd, &first[0], part);
                    let cos = Vector::load(simd, &first[1], part);
                    let s = Vector::load(simd, &before[0], part);
                    let c = Vector::load(simd, &before[1], part);
                    c.mul_add(sin, s * cos).store(&mut own[0], part);
                    s.neg_mul_add(sin, c * cos).store(&mut own[1], part);
                }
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
        // Loops of fixed length are the ones that get unrolled.
        for row in 0..size + 1 {
            let ratio = gram[row * size + pivot] * inverse;
            for column in 0..size {
                if pivot < column && column <= row {
                    gram[row * size + column] =
                        ratio.neg_mul_add(gram[column * size + pivot], gram[row * size + column]);
                }
            }
        }
    }
    score
}

/// ln B from the same matrix, when harmonic k has the prior variance a²/k². `ridged` has room for a copy.
#[inline(always)]
fn log_bayes<S: Simd, T: Real>(
    gram: &[Vector<S, T>],
    ridged: &mut [Vector<S, T>],
    size: usize,
    floor: Vector<S, T>,
    variance: f64,
) -> Vector<S, T> {
    let one = floor.constant(1.0);
    let order = |column: usize| (column / 2 + 1).pow(2) as f64;

    // Eliminating G + Λ, with Λ the prior's precision, leaves its pivots on the diagonal.
    ridged.copy_from_slice(gram);
    for column in 0..size {
        ridged[column * size + column] = gram[column * size + column] + order(column) * variance.recip();
    }
    let score = eliminate(ridged, size, floor);

    // ln B = ½ bᵀ(G + Λ)⁻¹b − ½ ln det(I + Λ⁻¹G)
    let mut twice = score;
    for harmonic in 0..size / 2 {
        let [sine, cosine] = [2 * harmonic, 2 * harmonic + 1];
        let share = variance * order(sine).recip();
        let pivots =
            (ridged[sine * size + sine] * share).max(one) * (ridged[cosine * size + cosine] * share).max(one);
        twice = twice - pivots.ln();
    }
    twice * 0.5
}

/// 2 ln B, as the mean over three `variances`.
#[inline(always)]
pub(super) fn integrated<S: Simd, T: Real>(
    gram: &[Vector<S, T>],
    ridged: &mut [Vector<S, T>],
    size: usize,
    floor: Vector<S, T>,
    variances: [f64; 3],
) -> Vector<S, T> {
    let mut exponents = [floor; 3];
    for (exponent, variance) in exponents.iter_mut().zip(variances) {
        *exponent = log_bayes(gram, ridged, size, floor, variance);
    }
    twice_log_mean(exponents, [floor.constant(1.0); 3])
}

/// Sets row j of `along` to every column's product with offset j of `bundle`, for the first `WIDTH` offsets.
#[inline(always)]
fn along_offsets<S: Simd, T: Real, const WIDTH: usize>(
    white: &[[T::Lanes; 2]],
    bundle: &[[T; BUNDLE]],
    along: &mut [Vector<S, T>],
) {
    let size = along.len() / BUNDLE;
    for (k, white) in white.chunks(bundle.len()).enumerate() {
        let mut sine = [along[0].constant(0.0); WIDTH];
        let mut cosine = sine;
        for (i, white) in white.iter().enumerate() {
            let [s, c] = pair(along[0].simd, white, 0);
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
pub(super) fn project_out<S: Simd, T: Real>(gram: &mut [Vector<S, T>], size: usize, along: &[Vector<S, T>]) {
    for row in 0..size {
        for column in 0..=row {
            gram[row * size + column] = along[row].neg_mul_add(along[column], gram[row * size + column]);
        }
    }
}

/// Enters in `gram` the products of the whitened harmonic `k` with `N` others from the `first` on.
#[inline(always)]
fn multiply<S: Simd, T: Real, const N: usize>(
    white: &[[T::Lanes; 2]],
    [k, first]: [usize; 2],
    size: usize,
    gram: &mut [Vector<S, T>],
) {
    let simd = gram[0].simd;
    let points = 2 * white.len() / size;
    let harmonic = |k: usize| &white[k * points..][..points];
    let others: [_; N] = std::array::from_fn(|j| harmonic(first + j));
    let mut across = [[gram[0].constant(0.0); 4]; N];
    for (i, white) in harmonic(k).iter().enumerate() {
        let [s, c] = pair::<S, T>(simd, white, 0);
        for (sums, other) in across.iter_mut().zip(others) {
            let [u, v] = pair(simd, &other[i], 0);
            *sums =
                [s.mul_add(u, sums[0]), s.mul_add(v, sums[1]), c.mul_add(u, sums[2]), c.mul_add(v, sums[3])];
        }
    }
    for (j, sums) in (first..).zip(across) {
        gram[2 * k * size + 2 * j..][..2].copy_from_slice(&sums[..2]);
        gram[(2 * k + 1) * size + 2 * j..][..2].copy_from_slice(&sums[2..]);
    }
}

/// The scores of one register of lanes, for `size` columns. `gram` and `ridged` have (`size` + 1) × `size` entries, and
/// `spare` has `size` for each offset of a bundle.
#[inline(always)]
fn score<S: Simd, T: Real, const TWO: bool>(
    (rows, recursion): (&[[T::Lanes; 2]], &Recursion<T>),
    variances: Option<[f64; 3]>,
    part: usize,
    size: usize,
    white: &mut [[T::Lanes; 2]],
    [gram, spare, ridged]: [&mut [Vector<S, T>]; 3],
) -> Vector<S, T> {
    let points = recursion.steps.points();
    let simd = gram[0].simd;
    let zero = Vector::<S, T>::splat(simd, 0.0);
    let unit = recursion.inverse_weight.sqrt();
    let mut trace = zero;
    for (k, rows) in rows.chunks(points).enumerate() {
        let own = &mut white[k * points..][..points];
        whiten_pairs::<S, T, TWO>(&mut [Column::new(simd); 2], recursion.steps.iter(0), rows, part, own);
        let mut sums = PairSums::<S, T, 0>::new(simd);
        sums.add_all(&recursion.steps, own, &[], 0);
        for first in (0..k).step_by(2) {
            match k - first {
                1 => multiply::<S, T, 1>(white, [k, first], size, gram),
                _ => multiply::<S, T, 2>(white, [k, first], size, gram),
            }
        }
        let s = 2 * k;
        let c = 2 * k + 1;
        let [sine, cosine] = sums.columns;
        [gram[s * size + s], gram[c * size + c], gram[c * size + s]] = sums.products;
        gram[size * size + s] = sine.projected_data(recursion);
        gram[size * size + c] = cosine.projected_data(recursion);
        spare[s] = sine.one * unit;
        spare[c] = cosine.one * unit;
        trace = trace + gram[s * size + s] + gram[c * size + c];
    }
    project_out(gram, size, spare);
    for bundle in recursion.bundles().take(recursion.offset_count) {
        let in_offsets = &mut spare[..BUNDLE * size];
        with_width!(recursion, WIDTH => along_offsets::<S, T, WIDTH>(white, bundle, in_offsets));
        for along in in_offsets.chunks(size).take(recursion.offset_count) {
            project_out(gram, size, along);
        }
    }
    let floor = trace * DEAD_DIRECTION;
    let Some(variances) = variances else { return eliminate(gram, size, floor) };
    integrated(gram, ridged, size, floor, variances)
}

/// Sweeps `rows`, which hold one harmonic's sines and cosines after another's.
pub(crate) fn sweep<const TWO: bool, T: Real>(
    isa: InstructionSet,
    rows: &[[T::Lanes; 2]],
    recursion: &Recursion<T>,
    variances: Option<[f64; 3]>,
) -> Lanes {
    T::with_scratch(rows.len(), |white| run::<TWO, T>(isa, rows, recursion, variances, white))
}

kernel! {
    fn run<'a, const TWO: bool; T>(
        simd, rows: &'a [[T::Lanes; 2]], recursion: &'a Recursion<T>, variances: Option<[f64; 3]>, white: &'a mut [[T::Lanes; 2]],
    ) -> Lanes {
        let zero = Vector::<S, T>::splat(simd, 0.0);
        let task = (rows, recursion);
        let mut scores = Lanes::default();
        for part in Vector::<S, T>::PARTS {
            // Three harmonics are the usual choice. Code of their own unrolls the elimination.
            let score = match 2 * rows.len() / recursion.steps.points() {
                6 => score::<S, T, TWO>(task, variances, part, 6, white, [&mut [zero; 42], &mut [zero; BUNDLE * 6], &mut [zero; 42]]),
                size => {
                    let entries = (size + 1) * size;
                    let mut matrices = vec![zero; 2 * entries + BUNDLE * size];
                    let (gram, rest) = matrices.split_at_mut(entries);
                    let (ridged, spare) = rest.split_at_mut(entries);
                    score::<S, T, TWO>(task, variances, part, size, white, [gram, spare, ridged])
                }
            };
            score.store_wide(&mut scores, part);
        }
        scores
    }
}
