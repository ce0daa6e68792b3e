//! The sum over some frequencies under one noise, on Gauss–Legendre panels that are halved until they resolve it.

use std::f64::consts::LN_2;

use nst_linalg::{LANES, Lanes, Whitener};
use nst_templates::Panel;

use crate::logs::log_add;
use crate::plan::Tolerances;
use crate::prior::CyclePrior;
use crate::signal::resolution::{narrowness, roughness, sampling_loss};
use crate::signal::{Atoms, MAX_PHASE_RANGE, Probe};

/// Panels are resolved as if ln B were this many times as large, as it is under quieter noise.
const QUIETER: f64 = 1.3;
/// No panel is halved once its phase range times the root of its height is below this. It is then narrower than a peak, and
/// what is left is the raggedness of a sharp shape, which cancels.
const FINEST: f64 = 0.6;
/// A limit that ends the work on a template that jumps: the halvings for one template and pass.
const MAX_HALVINGS: usize = 20_000;

/// One panel under one noise.
pub(super) struct Sweep {
    pub(super) panel: Panel,
    phase_range: f64,
    /// Whether its nodes are only a sample of a ragged B, as an oscillator's is on a null template's clock.
    is_sample: bool,
    pub(super) log_bayes: Lanes,
    /// Each node's quadrature weight times the period's prior.
    pub(super) log_weights: Lanes,
    /// The logarithm of its part of F.
    pub(super) log_mass: f64,
    pub(super) atoms: Vec<Atoms>,
}

impl Sweep {
    /// If it is a sample: the standard deviation of ln B about its trend.
    fn raggedness(&self) -> Option<f64> {
        // For independent values, a second difference has six times their variance.
        let bend = |three: &[f64]| (three[0] - 2.0 * three[1] + three[2]).powi(2) / 6.0;
        let variance = || self.log_bayes.windows(3).map(bend).sum::<f64>() / (LANES - 2) as f64;
        self.is_sample.then(|| variance().sqrt())
    }

    /// The relative standard deviation of its mass from that.
    pub(super) fn scatter(&self) -> f64 {
        self.raggedness().map_or(0.0, |raggedness| raggedness.min(1.0) / (LANES as f64).sqrt())
    }
}

/// The logarithm of their part of F.
pub(super) fn log_mass(sweeps: &[Sweep]) -> f64 {
    sweeps.iter().map(|sweep| sweep.log_mass).fold(f64::NEG_INFINITY, log_add)
}

/// The height of a peak in ln B. Integrated amplitudes lower all values alike, by the Occam factor.
pub(super) fn height(log_bayes: &Lanes) -> f64 {
    log_bayes.max() - log_bayes.iter().copied().fold(0.0, f64::min)
}

/// Sweeps panels of one template.
pub(super) struct Mesh<'a, 'p> {
    pub(super) probe: &'a mut Probe<'p>,
    pub(super) prior: &'a CyclePrior,
    pub(super) tolerances: Tolerances,
    halvings: usize,
}

impl<'a, 'p> Mesh<'a, 'p> {
    pub(super) fn new(probe: &'a mut Probe<'p>, prior: &'a CyclePrior, tolerances: Tolerances) -> Self {
        Self { probe, prior, tolerances, halvings: 0 }
    }

    pub(super) fn has_met_its_limit(&self) -> bool {
        self.halvings >= MAX_HALVINGS
    }

    /// Sweeps `panel` in parts, which are narrow enough that no peak is missed.
    pub(super) fn sweep(&mut self, panel: Panel, whitener: &Whitener) -> Vec<Sweep> {
        self.sweep_beside(panel, whitener, f64::MIN)
    }

    /// The same, where F is known to be at least exp(`log_whole`). What cannot add to that may be left rough.
    pub(super) fn sweep_beside(&mut self, panel: Panel, whitener: &Whitener, log_whole: f64) -> Vec<Sweep> {
        self.sweep_with(panel, whitener, log_whole, |_, _| ())
    }

    /// The same, and shows each part to `visit` while it is loaded.
    pub(super) fn sweep_with(
        &mut self,
        panel: Panel,
        whitener: &Whitener,
        log_whole: f64,
        mut visit: impl FnMut(&Probe, &Sweep),
    ) -> Vec<Sweep> {
        let Self { prior, tolerances, .. } = *self;
        let log_least = log_whole + tolerances.tail.ln();
        let mut sweeps = Vec::new();
        self.probe.for_each_scanned_part(panel, &mut |probe, panel, phase_range| {
            let isa = probe.instruction_set();
            let log_weights = prior.log_weights(isa, panel);
            let (log_bayes, atoms) = probe.atoms(whitener, &log_weights, tolerances.fineness, log_least);
            let terms = Lanes::from_fn(|j| log_bayes[j] + log_weights[j]);
            let log_mass = terms.max() + Lanes::sum_exp(isa, &[terms], terms.max()).ln();
            let is_sample = probe.subject().oscillator.is_some() && phase_range > MAX_PHASE_RANGE;
            let sweep = Sweep { panel, phase_range, is_sample, log_bayes, log_weights, log_mass, atoms };
            visit(probe, &sweep);
            sweeps.push(sweep);
        });
        sweeps
    }

    /// Halves `sweeps` until each one's error is a small share of their sum, or of exp(`log_whole`) if that is more.
    pub(super) fn refine(&mut self, sweeps: &mut Vec<Sweep>, whitener: &Whitener, log_whole: f64) {
        let log_share = self.tolerances.panel.ln();
        let log_allowed = |log_sum: f64| log_whole.max(log_sum) + log_share;
        let mut log_errors: Vec<f64> = sweeps.iter().map(|sweep| self.log_error(sweep)).collect();
        // Between fresh sums this is an upper bound, since it still counts the sweeps that were halved.
        let mut log_sum = f64::INFINITY;
        loop {
            // The worst go first, because the peak that they hide may leave the others with nothing to add.
            let worst = log_errors.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            if worst - LN_2 < log_allowed(log_sum) {
                log_sum = log_mass(sweeps);
            }
            if worst <= log_allowed(log_sum) || self.has_met_its_limit() {
                break;
            }
            let log_known = log_whole.max(log_sum);
            let bar = log_allowed(log_sum).max(worst - LN_2);
            for place in (0..sweeps.len()).rev() {
                if log_errors[place] >= bar {
                    self.halvings += 1;
                    log_errors.swap_remove(place);
                    let halves = sweeps
                        .swap_remove(place)
                        .panel
                        .split()
                        .map(|half| self.sweep_beside(half, whitener, log_known));
                    for half in halves.into_iter().flatten() {
                        log_sum = log_add(log_sum, half.log_mass);
                        log_errors.push(self.log_error(&half));
                        sweeps.push(half);
                    }
                }
            }
        }
        sweeps.sort_by(|a, b| a.panel.low.total_cmp(&b.panel.low));
    }

    /// The logarithm of the error in a sweep's mass.
    fn log_error(&self, sweep: &Sweep) -> f64 {
        // A normal ln B of deviation s raises the mean of B by exp(s²/2), most of which a few nodes miss. It has no tail past 3s.
        if let Some(s) = sweep.raggedness() {
            return sweep.log_mass + (0.5 * s).min(3.0) * s + sweep.scatter().ln();
        }
        let height = height(&sweep.log_bayes);
        if sweep.phase_range * height.max(1.0).sqrt() * self.tolerances.fineness < FINEST {
            return f64::NEG_INFINITY;
        }
        let mut shares = [Lanes::from_fn(|j| QUIETER * sweep.log_bayes[j] + sweep.log_weights[j])];
        Lanes::log_sum_exp(self.probe.instruction_set(), &mut shares);

        // A narrow peak's error is a share of the mass that it may hide between nodes; a kink's, of the mass that is seen:
        //     narrowness · e^unseen + roughness.
        // Narrowness already allows for a factor e of what is hidden.
        let loss = sampling_loss(self.probe.at_full_sharpness(sweep.phase_range));
        let unseen = (QUIETER * height * loss / (1.0 - loss) - 1.0).max(0.0);
        let kinks = roughness(&Lanes(sweep.log_bayes.map(|log_bayes| 2.0 * QUIETER * log_bayes)));
        sweep.log_mass + unseen + (narrowness(&shares[0]) + kinks * (-unseen).exp()).ln()
    }
}
