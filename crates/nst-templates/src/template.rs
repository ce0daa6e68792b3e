//! The template trait, and the periodic template.

use nst_linalg::{InstructionSet, Lanes, ROUGH_LANES, Wide};

/// The phase of a signal across a light curve, for each trial frequency.
///
/// Time is given as a *position*, (t − t₁)/T, from 0 to 1, and frequency as *cycles* in the span, fT.
/// The phase should be continuous in both. One method makes a template of your own:
///
/// ```
/// /// A signal whose frequency rises by a fifth across the span.
/// struct Chirp;
///
/// impl nst_templates::Template for Chirp {
///     fn phase(&self, position: f64, cycles: f64) -> f64 {
///         cycles * position * (1.0 + 0.1 * position) / 1.1
///     }
/// }
/// ```
pub trait Template: Sync {
    /// The phase Φ, in cycles.
    fn phase(&self, position: f64, cycles: f64) -> f64;

    /// Whether the phase is exactly `position · cycles`, which lets a scan step from one frequency to the next.
    fn is_periodic(&self) -> bool {
        false
    }

    /// Sets `phases[i][j]` to the phase at `positions[i]` and `cycles[j]`. Override it only for speed.
    fn phases(&self, _isa: InstructionSet, positions: &[f64], cycles: &Lanes, phases: &mut [Lanes]) {
        for (&position, row) in positions.iter().zip(phases) {
            *row = Lanes::from_fn(|j| self.phase(position, cycles[j]));
        }
    }

    /// The same less whole cycles, to about 0.01, for `cycles` that ascend by a few in all. Override it only for speed.
    fn rough_phases(
        &self,
        _isa: InstructionSet,
        positions: &[f64],
        cycles: &[f64; ROUGH_LANES],
        phases: &mut [Wide],
    ) {
        for (&position, row) in positions.iter().zip(phases) {
            let whole = self.phase(position, cycles[0]).floor();
            *row = Wide(cycles.map(|cycles| (self.phase(position, cycles) - whole) as f32));
        }
    }
}

/// Cycles of equal length: Φ = f·(t − t₁).
#[derive(Clone, Copy, Debug, Default)]
pub struct Periodic;

impl Template for Periodic {
    #[inline]
    fn phase(&self, position: f64, cycles: f64) -> f64 {
        position * cycles
    }

    fn is_periodic(&self) -> bool {
        true
    }
}
