//! The matched filter for any periodic profile with one amplitude, a phase to a lane.
//!
//! The lanes are an eighth of a cycle apart, so all eight values at a point lie side by side in a table.

use pulp::Simd;

use crate::amplitudes::twice_log_mean;
use crate::isa::kernel;
use crate::matched::DEAD_DIRECTION;
use crate::real::{Real, in_either};
use crate::vector::Vector;
use crate::whitener::{BUNDLE, Column, Recursion, Whitener, add_along, with_width};
use crate::{AmplitudePrior, InstructionSet, LANES, Lanes};

/// A profile is linear between this many equally spaced phases.
pub const KNOTS: usize = 1024;
const STRIDE: usize = KNOTS / LANES;

/// Values and steps, in single precision so that a whole table fits in the nearest cache.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
struct Row([[f32; 2 * LANES]; 2]);

/// One cycle of a periodic function.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// For each knot in the first eighth of the cycle: the values every eighth of a cycle, backward, twice over.
    /// Then the steps to the next knots.
    rows: Box<[Row; STRIDE]>,
    /// The variance over a cycle.
    variance: f64,
}

/// Each point's place in a profile at one trial frequency: its knot, and how far past it.
#[derive(Clone, Debug, Default)]
pub struct Places(Vec<(usize, f64)>);

impl Places {
    /// From the points' phases, in cycles.
    pub fn fill(&mut self, phases: impl Iterator<Item = f64>) {
        self.0.clear();
        self.0.extend(phases.map(|phase| {
            let knots = phase * KNOTS as f64;
            let whole = knots as i64 - i64::from(knots < 0.0);
            (whole as usize % KNOTS, knots - whole as f64)
        }));
    }
}

impl Profile {
    /// Samples `value` at the phases k/[`KNOTS`], and keeps seven digits of each.
    pub fn from_fn(value: impl Fn(f64) -> f64) -> Self {
        let values: Vec<f32> = (0..KNOTS).map(|knot| value(knot as f64 / KNOTS as f64) as f32).collect();
        let mut rows = Box::new([Row([[0.0; 2 * LANES]; 2]); STRIDE]);
        for (first, Row([levels, steps])) in rows.iter_mut().enumerate() {
            for place in 0..2 * LANES {
                let knot = (first + 2 * KNOTS - (place + 1) * STRIDE) % KNOTS;
                levels[place] = values[knot];
                steps[place] = values[(knot + 1) % KNOTS] - values[knot];
            }
        }
        let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / KNOTS as f64;
        let squares: f64 = values.iter().map(|&value| (f64::from(value) - mean).powi(2)).sum();
        Self { rows, variance: squares / KNOTS as f64 }
    }

    /// The values and steps at `knot` and at each eighth of a cycle before it.
    #[inline(always)]
    fn window(&self, knot: usize) -> [&[f32]; 2] {
        let row = &self.rows[knot % STRIDE].0;
        let start = LANES - 1 - knot / STRIDE % LANES;
        [&row[0][start..start + LANES], &row[1][start..start + LANES]]
    }

    /// The value at a phase, in cycles.
    pub fn value(&self, phase: f64) -> f64 {
        let knots = (phase * KNOTS as f64).rem_euclid(KNOTS as f64);
        let [levels, steps] = self.window(knots as usize);
        f64::from(levels[0]) + f64::from(steps[0]) * knots.fract()
    }

    /// Fits the profile delayed by each of `delays`, in knots, plus j/8 of a cycle in lane j. Each of `scores`
    /// becomes the drop in χ², with the sign of the best amplitude.
    pub fn scores(
        &self,
        isa: InstructionSet,
        places: &Places,
        whitener: &Whitener,
        delays: &[usize],
        scores: &mut [Lanes],
    ) {
        in_either!(&whitener.recursion, recursion => self.sweep(isa, places, recursion, None, delays, scores));
    }

    /// The same, but each of `scores` becomes 2 ln B, with the amplitude integrated out.
    ///
    /// The `amplitude` has a prior and, if only one is allowed, a sign. The prior is scaled so that the
    /// signal's variance over a cycle is a².
    pub fn integrated_scores(
        &self,
        isa: InstructionSet,
        places: &Places,
        whitener: &Whitener,
        amplitude: (&AmplitudePrior, Option<f64>),
        delays: &[usize],
        scores: &mut [Lanes],
    ) {
        let (prior, sign) = amplitude;
        let variances = prior.variances(whitener.unit).map(|variance| variance / self.variance);
        let amplitude = Some(Amplitude { variances, sign });
        in_either!(&whitener.recursion, recursion => self.sweep(isa, places, recursion, amplitude, delays, scores));
    }

    fn sweep<T: Real>(
        &self,
        isa: InstructionSet,
        places: &Places,
        recursion: &Recursion<T>,
        amplitude: Option<Amplitude>,
        delays: &[usize],
        scores: &mut [Lanes],
    ) {
        let two_states = recursion.has_two_states();
        let sweep_pair = if two_states { sweep::<2, true, T> } else { sweep::<2, false, T> };
        let sweep_one = if two_states { sweep::<1, true, T> } else { sweep::<1, false, T> };

        // Two at a time keep the processor's pipes full.
        let (pairs, single) = delays.as_chunks::<2>();
        let (pair_scores, single_score) = scores[..delays.len()].as_chunks_mut::<2>();
        for (delays, scores) in pairs.iter().zip(pair_scores) {
            *scores = sweep_pair(isa, self, places, recursion, amplitude, *delays);
        }
        for (delay, score) in single.iter().zip(single_score) {
            [*score] = sweep_one(isa, self, places, recursion, amplitude, [*delay]);
        }
    }
}

/// The prior of a profile's one amplitude: normal with each of three variances, or half of that.
#[derive(Clone, Copy)]
struct Amplitude {
    variances: [f64; 3],
    sign: Option<f64>,
}

impl Amplitude {
    /// 2 ln B for a column with the squared length g and the product b with the data.
    #[inline(always)]
    fn integrate<S: Simd, T: Real>(&self, length: Vector<S, T>, product: Vector<S, T>) -> Vector<S, T> {
        let zero = length.constant(0.0);
        let mut exponents = [zero; 3];
        let mut factors = [zero; 3];
        for (k, &variance) in self.variances.iter().enumerate() {
            // B = exp(z²/2)/√(1 + a²g), where z = ab/√(1 + a²g) is the amplitude over its error.
            factors[k] = zero.constant(1.0) / (length * variance + 1.0).sqrt();
            let z = product * factors[k] * variance.sqrt();
            exponents[k] = z * z * 0.5;
            let Some(sign) = self.sign else { continue };

            // Half a normal multiplies that by 2Φ(z), with z counted positive if it has the allowed sign.
            let z = z * sign;
            let tail = z.abs().scaled_normal_tail();
            let allowed = (zero - exponents[k]).exp().neg_mul_add(tail, zero.constant(2.0));
            factors[k] = factors[k] * z.if_above(zero, allowed, tail);
            exponents[k] = z.if_above(zero, exponents[k], zero);
        }
        twice_log_mean(exponents, factors)
    }
}

/// Whitens the profile at each of `delays`, and returns those columns with their squared lengths.
///
/// The part of each that lies along the first `WIDTH` offsets of `bundle` is added to `in_offsets`.
#[inline(always)]
fn pass<S: Simd, T: Real, const N: usize, const TWO: bool, const WIDTH: usize>(
    (profile, places, delays): (&Profile, &Places, [usize; N]),
    recursion: &Recursion<T>,
    bundle: &[[T; BUNDLE]],
    part: usize,
    in_offsets: &mut [Vector<S, T>; N],
) -> ([Column<S, T>; N], [Vector<S, T>; N]) {
    let simd = in_offsets[0].simd;
    let zero = Vector::<S, T>::splat(simd, 0.0);
    let mut columns = [Column::new(simd); N];
    let mut squares = [zero; N];
    let mut along = [[zero; WIDTH]; N];
    for (i, (gain, &(knot, past))) in recursion.gains.iter().zip(&places.0).enumerate() {
        for k in 0..N {
            let entry = Vector::between(simd, profile.window(knot.wrapping_sub(delays[k])), past, part);
            let white = columns[k].step(gain, recursion.coupling::<TWO>(i), entry);
            squares[k] = white.mul_add(white, squares[k]);
            add_along(&mut along[k], white, bundle, i);
        }
    }
    for (sum, along) in in_offsets.iter_mut().zip(along) {
        for product in along {
            *sum = product.mul_add(product, *sum);
        }
    }
    (columns, squares)
}

kernel! {
    fn sweep<'a, const N: usize, const TWO: bool; T>(
        simd, profile: &'a Profile, places: &'a Places, recursion: &'a Recursion<T>, amplitude: Option<Amplitude>, delays: [usize; N],
    ) -> [Lanes; N] {
        let zero = Vector::<S, T>::splat(simd, 0.0);
        let mut scores = [Lanes::default(); N];
        for part in Vector::<S, T>::PARTS {
            let mut in_offsets = [zero; N];
            let mut whitened = ([Column::new(simd); N], [zero; N]);
            for bundle in recursion.bundles() {
                whitened = with_width!(recursion, WIDTH => {
                    pass::<S, T, N, TWO, WIDTH>((profile, places, delays), recursion, bundle, part, &mut in_offsets)
                });
            }
            let (columns, squares) = whitened;
            for k in 0..N {
                let length = columns[k].projected(&columns[k], squares[k] - in_offsets[k], recursion);
                let product = columns[k].projected_data(recursion);
                let floor = squares[k] * DEAD_DIRECTION;
                let score = match &amplitude {
                    Some(amplitude) => amplitude.integrate(length.max(zero), length.if_above(floor, product, zero)),
                    None => length.if_above(floor, product * product.abs() / length, zero),
                };
                score.store_wide(&mut scores[k], part);
            }
        }
        scores
    }
}
