//! The matched filter for sixteen chosen placings of a profile, each with a frequency, width and phase of its own.

use super::pairs::{BLOCK, sweep_pairs};
use super::profile::{Amplitude, lone_scores};
use crate::noise::whitener::Recursion;
use crate::simd::kernel::kernel;
use crate::simd::lanes::Singles;
use crate::simd::real::{Precision, Real, in_either};
use crate::simd::steps::Steps;
use crate::simd::vector::Vector;
use crate::{AmplitudePrior, InstructionSet, LANES, Lanes, Places, Profile, Whitener};

/// Sixteen columns, each of which is fitted alone. Like a [`SineTable`](crate::SineTable), it is filled once and swept
/// under many noise models.
#[derive(Clone, Debug)]
pub struct ColumnTable {
    /// Each column has unit variance over a cycle.
    rows: Precision<Vec<[Lanes; 2]>, Vec<[Singles; 2]>>,
    isa: InstructionSet,
}

impl ColumnTable {
    /// Columns of zeros at so many `points`. `is_single` suits the whiteners of a series
    /// [in single precision](crate::Series::in_single_precision).
    pub fn new(isa: InstructionSet, points: usize, is_single: bool) -> Self {
        let rows = if is_single {
            Precision::Single(vec![Default::default(); points])
        } else {
            Precision::Double(vec![Default::default(); points])
        };
        Self { rows, isa }
    }

    /// Makes a `column`, from 0 to 15, the `profile` at `places`, delayed by so many knots.
    pub fn set(&mut self, column: usize, profile: &Profile, places: &Places, delay: usize) {
        let [half, lane] = [column / LANES % 2, column % LANES];
        in_either!(&mut self.rows, rows => {
            for (row, value) in rows.iter_mut().zip(profile.standardised(places, delay)) {
                row[half][lane] = Real::of(value);
            }
        });
    }

    /// Each column's [2 ln B](Profile::integrated_scores) if the `amplitude` has a prior, and else its signed
    /// [drop in χ²](Profile::scores).
    ///
    /// # Panics
    /// If the table and `whitener` differ in their number of points.
    pub fn scores(
        &self,
        whitener: &Whitener,
        amplitude: Option<(&AmplitudePrior, Option<f64>)>,
    ) -> [Lanes; 2] {
        use Precision::{Double, Single};
        let amplitude = amplitude.map(|amplitude| Amplitude::new(amplitude, whitener.unit, 1.0));
        match (&self.rows, &whitener.recursion) {
            (Double(rows), Double(recursion)) => self.sweep(rows, recursion, amplitude),
            (Single(rows), Single(recursion)) => self.sweep(rows, recursion, amplitude),
            (Double(rows), Single(recursion)) => self.sweep(rows, &recursion.widened(), amplitude),
            (Single(rows), Double(recursion)) => {
                let rows: Vec<[Lanes; 2]> = rows.iter().map(|row| row.each_ref().map(f32::widen)).collect();
                self.sweep(&rows, recursion, amplitude)
            }
        }
    }

    fn sweep<T: Real>(
        &self,
        rows: &[[T::Lanes; 2]],
        recursion: &Recursion<T>,
        amplitude: Option<Amplitude>,
    ) -> [Lanes; 2] {
        assert_eq!(rows.len(), recursion.steps.points(), "table and whitener belong to different series");
        let sweep = if recursion.steps.has_two_states() { sweep::<true, T> } else { sweep::<false, T> };
        T::with_scratch(BLOCK, |white| sweep(self.isa, rows, recursion, amplitude, white))
    }
}

kernel! {
    fn sweep<'a, const TWO: bool; T>(
        simd, rows: &'a [[T::Lanes; 2]], recursion: &'a Recursion<T>, amplitude: Option<Amplitude>,
        white: &'a mut [[T::Lanes; 2]],
    ) -> [Lanes; 2] {
        let mut scores = [Lanes::default(); 2];
        for part in Vector::<S, T>::PARTS {
            let (swept, in_offsets) = sweep_pairs::<S, T, TWO, true>(simd, rows, recursion, part, white);
            for (score, lanes) in lone_scores(swept, in_offsets, recursion, &amplitude).iter().zip(&mut scores) {
                score.store_wide(lanes, part);
            }
        }
        scores
    }
}
