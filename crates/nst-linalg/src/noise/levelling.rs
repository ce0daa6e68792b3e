//! Takes a series' [`Offsets`](crate::Offsets) out of eight factored covariances at once.
//!
//! With the columns W whitened and the constant projected out, the offsets have the precision A = ⟨W|W⟩ + C, where
//! C is their prior's. With A = LLᵀ and d = L⁻¹⟨W|x⟩, χ² falls by |d|², and integrating them out adds
//! −½ ln det(A/2π) to ln L₀. The columns of Q = WL⁻ᵀ are what a sweep must project out of a template.

use std::f64::consts::TAU;

use pulp::Simd;

use super::form::Sums;
use super::whitener::BUNDLE;
use crate::simd::kernel::kernel;
use crate::simd::real::{Real, Row};
use crate::simd::vector::Vector;
use crate::{Lanes, NoiseForm, Series};

/// An offset is dead when the others leave less than this share of its squared length.
const DEAD_OFFSET: f64 = 1e-11;
const DEAD_IN_SINGLE: f64 = 1e-6;
/// From this number up, offsets are [many](super::many_offsets).
const MANY: usize = 12;

/// What is changed of eight factored covariances.
pub(crate) struct Parts<'a, T: Real> {
    pub(crate) rows: &'a mut [Row<T>],
    pub(crate) offsets: &'a mut Vec<T::Lanes>,
    pub(crate) sums: &'a mut Sums,
}

/// What is known of one offset's column.
#[derive(Clone, Copy)]
pub(crate) struct Track<S: Simd, T: Real> {
    /// ⟨w|1⟩ and ⟨w|x⟩. Once A is factored: the column's part along the constant, and its entry of d.
    pub(crate) one: Vector<S, T>,
    pub(crate) data: Vector<S, T>,
}

/// Whitens every offset's column into `tile`, two at a time, which is as many as the registers of AVX2 hold.
#[inline(always)]
fn whiten<S: Simd, T: Real>(simd: S, series: &Series, tile: &mut Parts<T>, part: usize, count: usize) {
    for pair in 0..count.div_ceil(2) {
        let pair = [2 * pair, (2 * pair + 1).min(count - 1)];
        // The two states of each one's recursion.
        let mut states = [[Vector::<S, T>::splat(simd, 0.0); 2]; 2];
        let columns = series.offsets.shares.chunks_exact(count).zip(tile.offsets.chunks_exact_mut(count));
        for (row, (shares, white)) in tile.rows.iter().zip(columns) {
            let mut entries = [Vector::splat(simd, 0.0); 9];
            for (entry, lanes) in entries.iter_mut().zip(row) {
                *entry = Vector::load(simd, lanes, part);
            }
            let [carry, feed, scale, _, _, to_first, from_first, second_carry, second_feed] = entries;
            for (state, j) in states.iter_mut().zip(pair) {
                let [first, second] = *state;
                let share = scale.constant(shares[j]);
                scale.mul_add(share, first).store(&mut white[j], part);
                state[0] = first.mul_add(carry, second.mul_add(to_first, feed * share));
                state[1] = first.mul_add(from_first, second.mul_add(second_carry, second_feed * share));
            }
        }
    }
}

/// Adds up ⟨W|1⟩, ⟨W|x⟩ and the lower triangle of ⟨W|W⟩, in a loop for each offset. One for all would run out of registers.
#[inline(always)]
fn multiply<S: Simd, T: Real>(
    tile: &Parts<T>,
    part: usize,
    tracks: &mut [Track<S, T>],
    gram: &mut [Vector<S, T>],
) {
    let count = tracks.len();
    let simd = gram[0].simd;
    let zero = gram[0].constant(0.0);
    for j in 0..count {
        for first in (0..=j).step_by(BUNDLE) {
            let mut track = Track { one: zero, data: zero };
            let mut products = [zero; BUNDLE];
            for ([_, _, _, one, data, ..], columns) in tile.rows.iter().zip(tile.offsets.chunks_exact(count))
            {
                let white = Vector::<S, T>::load(simd, &columns[j], part);
                track.one = white.mul_add(Vector::load(simd, one, part), track.one);
                track.data = white.mul_add(Vector::load(simd, data, part), track.data);
                for (k, product) in products.iter_mut().enumerate().take(count) {
                    *product =
                        white.mul_add(Vector::load(simd, &columns[(first + k).min(j)], part), *product);
                }
            }
            tracks[j] = track;
            for (k, product) in (first..=j).zip(products) {
                gram[j * count + k] = product;
            }
        }
    }
}

/// Turns ⟨W|W⟩ into L, with the inverse of its diagonal, and corrects χ² and ln L₀.
#[inline(always)]
pub(crate) fn eliminate<S: Simd, T: Real>(
    series: &Series,
    sums: &mut Sums,
    (part, form): (usize, &NoiseForm),
    tracks: &mut [Track<S, T>],
    gram: &mut [Vector<S, T>],
) {
    let count = tracks.len();
    let simd = gram[0].simd;
    let zero = Vector::<S, T>::splat(simd, 0.0);
    let one = zero.constant(1.0);
    let weight = Vector::load_wide(simd, &sums.weight, part);
    let mean = Vector::load_wide(simd, &sums.mean, part);
    let mut drop = zero;
    let mut log_volume = zero;
    for j in 0..count {
        let floor = gram[j * count + j] * if T::IS_SINGLE { DEAD_IN_SINGLE } else { DEAD_OFFSET };
        let with_one = tracks[j].one;
        let mut with_data = with_one.neg_mul_add(mean, tracks[j].data);
        tracks[j].one = with_one / weight;

        // Lⱼₖ = (Aⱼₖ − Σ Lⱼₗ Lₖₗ)/Lₖₖ over l < k
        for k in 0..=j {
            let mut entry =
                with_one.neg_mul_add(tracks[k].one, gram[j * count + k]) + series.ties[j * count + k];
            for l in 0..k {
                entry = gram[j * count + l].neg_mul_add(gram[k * count + l], entry);
            }
            if k < j {
                gram[j * count + k] = entry * gram[k * count + k];
                with_data = gram[j * count + k].neg_mul_add(tracks[k].data, with_data);
            } else {
                let pivot = entry.if_above(floor, entry, one);
                gram[j * count + j] = entry.if_above(floor, one / pivot.sqrt(), zero);
                let log_width = (pivot * (1.0 / TAU)).ln() * -0.5 + series.log_unit;
                log_volume = log_volume + entry.if_above(floor, log_width, zero);
            }
        }
        tracks[j].data = with_data * gram[j * count + j];
        drop = tracks[j].data.mul_add(tracks[j].data, drop);
    }
    let chi_square = Vector::load_wide(simd, &sums.chi_square, part);
    let drop = drop.min(chi_square);
    let gain = if form.integrates_mean { drop * 0.5 + log_volume } else { drop * 0.5 };
    (chi_square - drop).store_wide(&mut sums.chi_square, part);
    let mut gains = Lanes::default();
    gain.store_wide(&mut gains, part);
    sums.log_likelihood = Lanes::from_fn(|j| sums.log_likelihood[j] + gains[j]);
}

/// Replaces the whitened columns by Q, and the whitened data x by x − Qd.
#[inline(always)]
fn project<S: Simd, T: Real>(
    tile: &mut Parts<T>,
    part: usize,
    tracks: &[Track<S, T>],
    factor: &[Vector<S, T>],
) {
    let count = tracks.len();
    let simd = factor[0].simd;
    for ([_, _, _, one, data, ..], columns) in tile.rows.iter_mut().zip(tile.offsets.chunks_exact_mut(count))
    {
        let one = Vector::load(simd, one, part);
        let mut residual = Vector::load(simd, data, part);
        for j in 0..count {
            let mut entry = one.neg_mul_add(tracks[j].one, Vector::load(simd, &columns[j], part));
            for k in 0..count {
                if k < j {
                    entry = factor[j * count + k].neg_mul_add(Vector::load(simd, &columns[k], part), entry);
                }
            }
            let entry = entry * factor[j * count + j];
            entry.store(&mut columns[j], part);
            residual = entry.neg_mul_add(tracks[j].data, residual);
        }
        residual.store(data, part);
    }
}

/// Every stage, for one register of lanes.
#[inline(always)]
fn level_part<S: Simd, T: Real>(
    (series, form, keep): (&Series, &NoiseForm, bool),
    tile: &mut Parts<T>,
    part: usize,
    tracks: &mut [Track<S, T>],
    gram: &mut [Vector<S, T>],
) {
    whiten(gram[0].simd, series, tile, part, tracks.len());
    multiply(tile, part, tracks, gram);
    eliminate(series, tile.sums, (part, form), tracks, gram);
    if keep {
        project(tile, part, tracks, gram);
    }
}

/// The same for many offsets.
#[inline(always)]
fn level_many<S: Simd, T: Real>(
    (series, form, keep): (&Series, &NoiseForm, bool),
    tile: &mut Parts<T>,
    part: usize,
    gram: &mut [Vector<S, T>],
) {
    let members = &series.members;
    let products = members.multiply(tile.rows, part, gram);
    let mut tracks: Vec<Track<S, T>> = products.into_iter().map(|[one, data]| Track { one, data }).collect();
    eliminate(series, tile.sums, (part, form), &mut tracks, gram);
    if keep {
        let parts: Vec<_> = tracks.iter().map(|track| [track.one, track.data]).collect();
        members.project((tile.rows, tile.offsets), part, &parts, gram);
    }
}

kernel! {
    /// Corrects the sums of `tile` for the offsets. If asked to `keep` the factors, it readies them for sweeps.
    pub(crate) fn level<'a; T>(simd, series: &'a Series, form: &'a NoiseForm, tile: Parts<'a, T>, keep: bool) -> () {
        let count = series.offsets.count();
        let zero = Vector::<S, T>::splat(simd, 0.0);
        let start = Track { one: zero, data: zero };
        let task = (series, form, keep);
        let tile = &mut { tile };
        if keep || count < MANY {
            tile.offsets.resize(count * series.size(), T::Lanes::default());
        }
        for part in Vector::<S, T>::PARTS {
            // Each number of offsets that a survey's bands make has code of its own, which keeps them in registers.
            match count {
                1 => level_part(task, tile, part, &mut [start; 1], &mut [zero; 1]),
                2 => level_part(task, tile, part, &mut [start; 2], &mut [zero; 4]),
                3 => level_part(task, tile, part, &mut [start; 3], &mut [zero; 9]),
                4 => level_part(task, tile, part, &mut [start; 4], &mut [zero; 16]),
                5 => level_part(task, tile, part, &mut [start; 5], &mut [zero; 25]),
                MANY.. => level_many(task, tile, part, &mut vec![zero; count * count]),
                _ => level_part(task, tile, part, &mut vec![start; count], &mut vec![zero; count * count]),
            }
        }
    }
}
