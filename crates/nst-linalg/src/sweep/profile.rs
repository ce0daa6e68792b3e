//! The matched filter for any periodic profile with one amplitude, a phase to a lane.
//!
//! The lanes are an eighth of a cycle apart, so all eight values at a point lie side by side in a table.

use pulp::Simd;

use super::amplitudes::twice_log_mean;
use super::pairs::{PairSums, Swept};
use crate::noise::whitener::{BUNDLE, Column, Recursion, Whitener, with_width};
use crate::plain::matched::DEAD_DIRECTION;
use crate::simd::kernel::kernel;
use crate::simd::real::{Real, in_either};
use crate::simd::steps::Steps;
use crate::simd::vector::Vector;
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
    pub(crate) variance: f64,
}

/// Each point's place in a profile at one trial frequency: its knot, and how far past it.
#[derive(Clone, Debug, Default)]
pub struct Places(Vec<Place>);

#[derive(Clone, Copy, Debug)]
struct Place {
    knot: u32,
    past: f64,
    past_in_single: f32,
}

impl Places {
    /// From the points' phases, in cycles.
    pub fn fill(&mut self, phases: impl Iterator<Item = f64>) {
        self.0.clear();
        self.0.extend(phases.map(|phase| {
            let knots = phase * KNOTS as f64;
            let whole = knots as i64 - i64::from(knots < 0.0);
            let past = knots - whole as f64;
            Place { knot: whole as u32 % KNOTS as u32, past, past_in_single: past as f32 }
        }));
    }
}

/// The values and steps at `knot` and at each eighth of a cycle before it.
#[inline(always)]
fn window(rows: &[Row; STRIDE], knot: usize) -> [&[f32]; 2] {
    let row = &rows[knot % STRIDE].0;
    let start = LANES - 1 - knot / STRIDE % LANES;
    [&row[0][start..start + LANES], &row[1][start..start + LANES]]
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

    /// The value at a phase, in cycles.
    pub fn value(&self, phase: f64) -> f64 {
        let knots = (phase * KNOTS as f64).rem_euclid(KNOTS as f64);
        let [levels, steps] = window(&self.rows, knots as usize);
        f64::from(levels[0]) + f64::from(steps[0]) * knots.fract()
    }

    /// The values at `places`, delayed by so many knots, over their standard deviation in a cycle.
    pub(crate) fn standardised(&self, places: &Places, delay: usize) -> impl Iterator<Item = f64> {
        let scale = self.variance.sqrt().recip();
        places.0.iter().map(move |place| {
            let [levels, steps] = window(&self.rows, (place.knot as usize).wrapping_sub(delay));
            (f64::from(levels[0]) + f64::from(steps[0]) * place.past) * scale
        })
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
        let amplitude = Some(Amplitude::new(amplitude, whitener.unit, self.variance));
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
        let sweep = match (recursion.steps.has_two_states(), recursion.offset_count > 0) {
            (false, false) => sweep::<false, false, T>,
            (false, true) => sweep::<false, true, T>,
            (true, false) => sweep::<true, false, T>,
            (true, true) => sweep::<true, true, T>,
        };
        let scores = &mut scores[..delays.len()];
        T::with_scratch(places.0.len(), |white| {
            sweep(isa, (self, places, delays), recursion, amplitude, white, scores);
        });
    }
}

/// The prior of a profile's one amplitude: normal with each of three standard deviations, or half of that.
#[derive(Clone, Copy)]
pub(crate) struct Amplitude {
    scales: [f64; 3],
    sign: Option<f64>,
}

impl Amplitude {
    /// For a profile with this `variance` over a cycle, and data in multiples of `unit`.
    pub(crate) fn new((prior, sign): (&AmplitudePrior, Option<f64>), unit: f64, variance: f64) -> Self {
        Self { scales: prior.variances(unit).map(|wanted| (wanted / variance).sqrt()), sign }
    }

    /// 2 ln B for a column with the squared length g and the product b with the data.
    #[inline(always)]
    pub(crate) fn integrate<S: Simd, T: Real>(
        &self,
        length: Vector<S, T>,
        product: Vector<S, T>,
    ) -> Vector<S, T> {
        let zero = length.constant(0.0);
        let mut exponents = [zero; 3];
        let mut factors = [zero; 3];
        for (k, &scale) in self.scales.iter().enumerate() {
            // B = exp(z²/2)/√(1 + a²g), where z = ab/√(1 + a²g) is the amplitude over its error.
            factors[k] = zero.constant(1.0) / (length * (scale * scale) + 1.0).sqrt();
            let z = product * factors[k] * scale;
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

/// One point's entries of the profile at two `delays`. Two at a time keep the processor's pipes full.
#[inline(always)]
fn entries<S: Simd, T: Real>(
    (simd, part): (S, usize),
    rows: &[Row; STRIDE],
    place: &Place,
    delays: [usize; 2],
) -> [Vector<S, T>; 2] {
    let past = if T::IS_SINGLE { place.past_in_single.into() } else { place.past };
    let mut entries = [Vector::splat(simd, 0.0); 2];
    for (entry, delay) in entries.iter_mut().zip(delays) {
        *entry = Vector::between(simd, window(rows, (place.knot as usize).wrapping_sub(delay)), past, part);
    }
    entries
}

/// Whitens those two columns into `white`.
#[inline(always)]
fn whiten<S: Simd, T: Real, const TWO: bool>(
    (simd, part): (S, usize),
    (profile, places, delays): (&Profile, &Places, [usize; 2]),
    recursion: &Recursion<T>,
    white: &mut [[T::Lanes; 2]],
) {
    let mut columns = [Column::<S, T>::new(simd); 2];
    for ((step, place), white) in recursion.steps.packed().zip(&places.0).zip(white) {
        let entries = entries((simd, part), &profile.rows, place, delays);
        for (entry, white) in Column::whiten(&columns, step, entries).iter().zip(white) {
            entry.store(white, 0);
        }
        Column::predict::<2, TWO>(&mut columns, step, entries);
    }
}

/// Whitens them and takes their products in one loop, which the registers allow if there are no offsets.
#[inline(always)]
fn whiten_and_multiply<S: Simd, T: Real, const TWO: bool>(
    (simd, part): (S, usize),
    (profile, places, delays): (&Profile, &Places, [usize; 2]),
    recursion: &Recursion<T>,
) -> Swept<S, T> {
    let mut columns = [Column::<S, T>::new(simd); 2];
    let mut squares = [Vector::splat(simd, 0.0); 3];
    for (step, place) in recursion.steps.packed().zip(&places.0) {
        let entries = entries((simd, part), &profile.rows, place, delays);
        let white = Column::whiten(&columns, step, entries);
        for k in 0..2 {
            squares[k] = white[k].mul_add(white[k], squares[k]);
            columns[k].add(step, white[k]);
        }
        Column::predict::<2, TWO>(&mut columns, step, entries);
    }
    (columns, squares)
}

/// Two `white` columns' products with the constant and the data, and their squared lengths.
///
/// The part of each that lies along the first `WIDTH` offsets of `bundle` is added to `in_offsets`.
#[inline(always)]
fn multiply<S: Simd, T: Real, const WIDTH: usize>(
    white: &[[T::Lanes; 2]],
    recursion: &Recursion<T>,
    bundle: &[[T; BUNDLE]],
    in_offsets: &mut [Vector<S, T>; 3],
) -> Swept<S, T> {
    let simd = in_offsets[0].simd;
    let mut sums = PairSums::<S, T, WIDTH>::new(simd);
    sums.add_all(&recursion.steps, white, bundle, 0);
    sums.finish(in_offsets)
}

/// The scores of two columns, each fitted alone: 2 ln B if the `amplitude` has a prior, else the signed drop in χ².
#[inline(always)]
pub(crate) fn lone_scores<S: Simd, T: Real>(
    (columns, squares): Swept<S, T>,
    in_offsets: [Vector<S, T>; 3],
    recursion: &Recursion<T>,
    amplitude: &Option<Amplitude>,
) -> [Vector<S, T>; 2] {
    let zero = squares[0].constant(0.0);
    let mut both = [zero; 2];
    for k in 0..2 {
        let length = columns[k].projected(&columns[k], squares[k] - in_offsets[k], recursion);
        let product = columns[k].projected_data(recursion);
        let floor = squares[k] * DEAD_DIRECTION;
        both[k] = match amplitude {
            Some(amplitude) => amplitude.integrate(length.max(zero), length.if_above(floor, product, zero)),
            None => length.if_above(floor, product * product.abs() / length, zero),
        };
    }
    both
}

kernel! {
    fn sweep<'a, const TWO: bool, const OFFSETS: bool; T>(
        simd, task: (&'a Profile, &'a Places, &'a [usize]), recursion: &'a Recursion<T>, amplitude: Option<Amplitude>,
        white: &'a mut [[T::Lanes; 2]], scores: &'a mut [Lanes],
    ) -> () {
        let (profile, places, delays) = task;
        let zero = Vector::<S, T>::splat(simd, 0.0);
        for (delays, scores) in delays.chunks(2).zip(scores.chunks_mut(2)) {
            let delays = [delays[0], delays[delays.len() - 1]];
            for part in Vector::<S, T>::PARTS {
                let task = (profile, places, delays);
                let mut in_offsets = [zero; 3];
                let mut products = ([Column::new(simd); 2], [zero; 3]);
                if OFFSETS {
                    whiten::<S, T, TWO>((simd, part), task, recursion, white);
                    for bundle in recursion.bundles() {
                        products = with_width!(recursion, WIDTH => multiply::<S, T, WIDTH>(white, recursion, bundle, &mut in_offsets));
                    }
                } else {
                    products = whiten_and_multiply::<S, T, TWO>((simd, part), task, recursion);
                }
                let both = lone_scores(products, in_offsets, recursion, &amplitude);
                for (score, lanes) in both.iter().zip(scores.iter_mut()) {
                    score.store_wide(lanes, part);
                }
            }
        }
    }
}
