//! An increasing piecewise-linear function, evaluated for eight nearby arguments without a gather.

use crate::isa::kernel;
use crate::vector::Vector;
use crate::{InstructionSet, Lanes};

/// Buckets for each segment in the table that finds an argument's segment.
const BUCKETS: f64 = 3.0;
/// Knots ahead that are always applied, which keeps the usual case free of branches.
const LOOKAHEAD: usize = 2;

const BLOCK: usize = 32;
const TWO_TO_52: f64 = 4_503_599_627_370_496.0;

#[derive(Clone, Copy, Debug)]
struct Knot {
    position: f64,
    count: f64,
    slope: f64,
    /// The change of slope here.
    bend: f64,
}

/// Counts segments of given lengths, laid end to end from zero: the value at y is the number of
/// segments, with their fraction, that fit below y. Segments of length one follow the last.
#[derive(Clone, Debug)]
pub struct SegmentCount {
    knots: Vec<Knot>,
    buckets: Vec<u32>,
    bucket_density: f64,
}

impl SegmentCount {
    /// From the segments' lengths, which must be positive.
    pub fn new(lengths: &[f64]) -> Self {
        let mut knots = Vec::with_capacity(lengths.len() + LOOKAHEAD + 2);
        let mut position = 0.0;
        let mut previous = 0.0;
        for (count, length) in lengths.iter().chain(&[1.0]).enumerate() {
            let slope = 1.0 / length;
            knots.push(Knot { position, count: count as f64, slope, bend: slope - previous });
            position += length;
            previous = slope;
        }
        let bucket_density = BUCKETS * knots.len() as f64 / position;
        let mut buckets = Vec::with_capacity((BUCKETS as usize) * knots.len() + 1);
        for (index, next) in knots[1..].iter().enumerate() {
            buckets.resize((next.position * bucket_density) as usize + 1, index as u32);
        }
        buckets.push(lengths.len() as u32);
        knots.extend([Knot { position: f64::MAX, count: 0.0, slope: 0.0, bend: 0.0 }; LOOKAHEAD + 1]);
        Self { knots, buckets, bucket_density }
    }

    /// The inverse function: the total length of the first `count` segments.
    pub fn length(&self, count: f64) -> f64 {
        let knot = &self.knots[(count as usize).min(self.knots.len() - LOOKAHEAD - 2)];
        knot.position + (count - knot.count) / knot.slope
    }

    /// The value at `y`.
    pub fn count(&self, y: f64) -> f64 {
        let passed =
            self.knots[..self.knots.len() - LOOKAHEAD - 1].partition_point(|knot| knot.position <= y);
        let knot = &self.knots[passed.saturating_sub(1)];
        knot.count + (y - knot.position) * knot.slope
    }

    /// Sets `output[i][j]` to the value at `x[i]·scale[j]`, for arguments that are not negative.
    pub fn counts(&self, isa: InstructionSet, x: &[f64], scale: &Lanes, output: &mut [Lanes]) {
        counts(isa, self, x, scale, output);
    }
}

kernel! {
    fn counts<'a>(simd, function: &'a SegmentCount, x: &'a [f64], scale: &'a Lanes, output: &'a mut [Lanes]) -> () {
        let least = scale.iter().copied().fold(f64::INFINITY, f64::min) * function.bucket_density;
        let most = scale.max();
        let zero = Vector::splat(simd, 0.0);
        let knots = &function.knots[..];
        let buckets = &function.buckets[..];
        // The segments are looked up for a block first, so that the arithmetic never waits for a load.
        for (x, output) in x.chunks(BLOCK).zip(output.chunks_mut(BLOCK)) {
            let mut firsts = [0; BLOCK];
            for (x, first) in x.iter().zip(&mut firsts) {
                // Adding 2⁵² leaves the nearest whole number in the low bits, far more cheaply than a cast.
                let bucket = ((x * least - 0.5).abs() + TWO_TO_52).to_bits() as u32 as usize;
                *first = buckets[bucket.min(buckets.len() - 1)];
            }
            for ((&x, output), first) in x.iter().zip(output).zip(firsts) {
                // Extend the line of a segment that every lane has reached, and bend it at each later knot.
                let Some(([first, near @ ..], far)) = knots[first as usize..].split_first_chunk::<{ 1 + LOOKAHEAD }>() else { continue };
                for part in Vector::<S>::PARTS {
                    let y = Vector::load(simd, scale, part) * x;
                    let mut count = (y - first.position).mul_add(y.constant(first.slope), y.constant(first.count));
                    for knot in near {
                        count = (y - knot.position).max(zero).mul_add(y.constant(knot.bend), count);
                    }
                    for knot in far {
                        if knot.position >= x * most {
                            break;
                        }
                        count = (y - knot.position).max(zero).mul_add(y.constant(knot.bend), count);
                    }
                    count.store(output, part);
                }
            }
        }
    }
}
