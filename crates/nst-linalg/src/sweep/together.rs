//! Several harmonics of a [rough table](RoughTable), fitted together as the exact sweep fits them, but sixteen frequencies at a time.

use pulp::Simd;

use super::harmonics::{integrated, project_out};
use super::rough::{ROUGH_LANES, RoughNoise, RoughTable, Wide, add, rotate, spread};
use crate::simd::kernel::kernel;
use crate::simd::lanes::Singles;
use crate::simd::vector::Vector;
use crate::{LANES, Lanes};

/// Room for such sweeps.
#[derive(Clone, Debug)]
pub struct Together {
    harmonics: usize,
    /// The harmonic that is being swept, and each one whitened.
    raised: Vec<[Wide; 2]>,
    white: Vec<[Wide; 2]>,
    /// The lower triangle of G, then b, and then each column's product with the constant: a row of columns each.
    products: Vec<Wide>,
}

impl Together {
    /// For so many `harmonics`.
    pub fn new(harmonics: usize) -> Self {
        let products = vec![Wide::default(); (2 * harmonics + 2) * 2 * harmonics];
        Self { harmonics, raised: Vec::new(), white: Vec::new(), products }
    }

    /// ln B in each lane of `table`. Like every rough sweep, it projects out no offset but the mean.
    ///
    /// # Panics
    /// Unless `noise` has amplitudes.
    pub fn heights(&mut self, table: &RoughTable, noise: &RoughNoise) -> [f32; ROUGH_LANES] {
        let (isa, points, size) = (table.isa, table.first.len(), 2 * self.harmonics);
        self.raised.resize(points, Default::default());
        self.white.resize(self.harmonics * points, Default::default());
        for k in 0..self.harmonics {
            let (earlier, own) = self.white.split_at_mut(k * points);
            let whiten = [
                [whiten::<false, false>, whiten::<false, true>],
                [whiten::<true, false>, whiten::<true, true>],
            ];
            let whiten = whiten[usize::from(k == 0)][usize::from(noise.states == 2)];
            let [s1, bs, c1, bc, ss, cc, sc] = whiten(isa, &table.first, &mut self.raised, noise, own);
            let [s, c] = [2 * k, 2 * k + 1];
            [self.products[s * size + s], self.products[c * size + s], self.products[c * size + c]] =
                [ss, sc, cc];
            self.products[size * size + s..][..2].copy_from_slice(&[bs, bc]);
            self.products[(size + 1) * size + s..][..2].copy_from_slice(&[s1, c1]);
            for (j, other) in earlier.chunks_exact(points).enumerate() {
                let [of_sine, of_cosine] = multiply(isa, own, other);
                self.products[s * size + 2 * j..][..2].copy_from_slice(&of_sine);
                self.products[c * size + 2 * j..][..2].copy_from_slice(&of_cosine);
            }
        }
        let variances = noise.variances.expect("harmonics are fitted together under a prior");
        let scores = [0, 1].map(|half| score(isa, &self.products, (size, half), variances));
        std::array::from_fn(|j| 0.5 * scores[j / LANES][j % LANES] as f32)
    }
}

kernel! {
    /// Whitens the `FIRST` harmonic, or the one after that which is `raised`, under noise with one state or `TWO`. Returns its
    /// [sums](add).
    fn whiten<'a, const FIRST: bool, const TWO: bool>(
        simd, first: &'a [[Wide; 2]], raised: &'a mut [[Wide; 2]], noise: &'a RoughNoise, white: &'a mut [[Wide; 2]],
    ) -> [Wide; 7] {
        let zero = simd.splat_f32s(0.0);
        let mut lanes = [Wide::default(); 7];
        if FIRST {
            raised.copy_from_slice(first);
        }
        for part in 0..ROUGH_LANES / S::F32_LANES {
            let mut sums = [zero; 7];
            let mut states = [[zero; 2]; 2];
            for (point, ((gain, ([sin, cos], row)), white)) in noise.gains.iter().zip(first.iter().zip(&mut *raised)).zip(&mut *white).enumerate() {
                if !FIRST {
                    rotate(simd, row, part, [sin.part::<S>(part), cos.part::<S>(part)]);
                }
                let [carry, feed, scale, ..] = *gain;
                let mut whitened = [zero; 2];
                for (k, [prediction, second]) in states.iter_mut().enumerate() {
                    let entry = row[k].part::<S>(part);
                    whitened[k] = simd.mul_add_e_f32s(entry, spread(simd, scale, part), *prediction);
                    white[k].set::<S>(part, whitened[k]);
                    let mut fed = simd.mul_f32s(entry, spread(simd, feed, part));
                    if TWO {
                        let [to_first, from_first, second_carry, second_feed] = noise.couplings[point];
                        fed = simd.mul_add_e_f32s(*second, spread(simd, to_first, part), fed);
                        let own = simd.mul_f32s(entry, spread(simd, second_feed, part));
                        let carried = simd.mul_add_e_f32s(*second, spread(simd, second_carry, part), own);
                        *second = simd.mul_add_e_f32s(*prediction, spread(simd, from_first, part), carried);
                    }
                    *prediction = simd.mul_add_e_f32s(*prediction, spread(simd, carry, part), fed);
                }
                add(simd, &mut sums, whitened, gain, part);
            }
            for (lanes, sum) in lanes.iter_mut().zip(sums) {
                lanes.set::<S>(part, sum);
            }
        }
        lanes
    }
}

kernel! {
    /// The products of one harmonic's sine, and then of its cosine, with the `other`'s two.
    fn multiply<'a>(simd, own: &'a [[Wide; 2]], other: &'a [[Wide; 2]]) -> [[Wide; 2]; 2] {
        let mut sums = [[simd.splat_f32s(0.0); 4]; ROUGH_LANES];
        for (own, other) in own.iter().zip(other) {
            for (part, sums) in sums[..ROUGH_LANES / S::F32_LANES].iter_mut().enumerate() {
                for (k, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f32s(own[k / 2].part::<S>(part), other[k % 2].part::<S>(part), *sum);
                }
            }
        }
        let mut products = [[Wide::default(); 2]; 2];
        for (part, sums) in sums[..ROUGH_LANES / S::F32_LANES].iter().enumerate() {
            for (product, &sum) in products.as_flattened_mut().iter_mut().zip(sums) {
                product.set::<S>(part, sum);
            }
        }
        products
    }
}

/// 2 ln B for `size` columns, from one register of one `half` of their `products`. `matrix` and `ridged` have room for those.
#[inline(always)]
fn score_of<S: Simd>(
    (products, half, part): (&[Wide], usize, usize),
    variances: [f64; 3],
    size: usize,
    [matrix, ridged]: [&mut [Vector<S, f32>]; 2],
) -> Vector<S, f32> {
    let zero = matrix[0].constant(0.0);
    for (entry, lanes) in matrix.iter_mut().zip(products) {
        *entry = Vector::load(zero.simd, &Singles(lanes.0.as_chunks().0[half % 2]), part);
    }
    let (gram, along) = matrix.split_at_mut((size + 1) * size);
    project_out(gram, size, along);
    integrated(gram, &mut ridged[..gram.len()], size, zero, variances)
}

kernel! {
    fn score<'a; T>(simd, products: &'a [Wide], which: (usize, usize), variances: [T; 3]) -> Lanes {
        let (size, half) = which;
        let zero = Vector::<S, f32>::splat(simd, 0.0);
        let variances = variances.map(T::wide);
        let mut scores = Lanes::default();
        for part in Vector::<S, f32>::PARTS {
            let own = (products, half, part);
            // Three harmonics are the usual choice. Code of their own unrolls the elimination.
            let score = match size {
                6 => score_of((&products[..48], half, part), variances, 6, [&mut [zero; 48], &mut [zero; 48]]),
                _ => score_of(own, variances, size, [&mut vec![zero; products.len()], &mut vec![zero; products.len()]]),
            };
            score.store_wide(&mut scores, part);
        }
        scores
    }
}
