//! The peaks that prefer other noise than the rest of the range does: each is tried out, and then integrated apart.

use std::cmp::Ordering;
use std::ops::Range;

use nst_gp::Kernel;

use super::Integral;
use crate::mixture::line::Tolerance;
use crate::mixture::mesh::{Precision, Spectrum};
use crate::mixture::null;
use crate::mixture::plane::{Outline, Task};
use crate::mixture::scan::{Candidate, Scan};
use crate::mixture::subset::{Noise, Subset};

/// A candidate is integrated apart if other noise raises its B by this factor. That costs a plane for each
/// component; a peak that gains less is near enough to the others' mode to be summed with them.
const MOVED: f64 = 2.0;
/// It must also reach this share of the whole, which is about what is lost if it is not integrated apart.
const APART: f64 = 4e-3;
/// Where F is dear, candidates whose modes in θ are within this many steps are integrated together. Strong ones
/// within the second number in ln B are not, because their odds decide the period.
const ALIKE: f64 = 1.0;
const RIVAL: f64 = 2.5;
/// Each noise names this many candidates. A trial costs a few dozen sweeps, and more of them find fainter modes.
const FEW_CANDIDATES: usize = 2;
/// Each names this many once a trial reaches [`STRONG`] in ln B, because a real signal has many aliases.
const MANY_CANDIDATES: usize = 8;
const STRONG: f64 = 2.0;
/// No component is hoped to give a peak more than this multiple of its trial's ln B, plus the second number. It spares the components that a
/// long curve rules out by thousands.
const MOST_HOPED: (f64, f64) = (4.0, 40.0);
/// A peak apart has an anchor at the noise without a signal too, unless the whole is this far above its ln B there.
const FORGOTTEN: f64 = 5.0;

/// A candidate, and what its trial under one component found.
#[derive(Clone)]
struct Trial {
    panels: Range<usize>,
    component: usize,
    outline: Outline,
    /// At its top.
    spectrum: Spectrum,
    /// Its part of B under that component. The others are hoped to gain as much.
    log_bayes: f64,
}

impl Integral<'_, '_, '_> {
    /// Climbs a candidate's own posterior of θ under the prior's heaviest component, from the noise that named it.
    /// None unless that raises its B by much.
    fn try_out(&mut self, panels: Range<usize>, start: Option<[f64; 2]>) -> Option<Trial> {
        let components = self.mixture.prior.components();
        let preference = |part: &&null::Part| {
            (components[part.component].weight, components[part.component].kernel == Kernel::Walk)
        };
        let alone = self
            .null
            .parts
            .iter()
            .max_by(|a, b| preference(a).partial_cmp(&preference(b)).unwrap_or(Ordering::Equal))?;
        let start = start.map_or(alone.outline, |theta| alone.outline.moved_to(theta));
        let prior = &components[alone.component].prior;
        let log_null = alone.log_evidence - self.mixture.prior.probability(alone.component).ln();
        let log_whole = log_null + self.log_bayes();
        let cover = Some([alone.outline.log_tau.origin; 2]);
        let task = Task { prior, start, cover, tolerance: Tolerance::PEAK_ONLY, log_whole };
        let scanned = self.integrator.mesh.scanned(panels.clone().map(|place| (place, 0.0)));
        let mut subset = Subset::new(scanned, self.drawn.for_trial);
        let component = alone.component;
        if self.is_dear {
            let [likeliest, first] = [self.null.parts[0].noise(), Noise { component, theta: start.peak() }];
            for noise in [likeliest].into_iter().chain((first != likeliest).then_some(first)) {
                self.integrator.anchor(&mut subset, noise, Precision::Rough);
            }
        }
        let outcome = self.integrator.climb(&mut subset, component, task);

        let log_bayes = outcome.log_sum - log_null;
        let has_moved = log_bayes > subset.scanned.log_sum + MOVED.ln();
        let spectrum = outcome.spectrum().filter(|_| has_moved)?.clone();
        Some(Trial { panels, component, outline: outcome.outline, spectrum, log_bayes })
    }

    /// Adds every component's integral over the panels at `places`, whose mode a `trial` has found.
    fn add_apart(&mut self, trial: &Trial, places: &[usize]) {
        let &Trial { component, outline, ref spectrum, log_bayes, .. } = trial;
        let scanned = self.integrator.mesh.scanned(places.iter().map(|&place| (place, 0.0)));
        let log_whole = self.log_bayes();
        let is_forgotten = log_bayes.max(log_whole) > scanned.log_sum + FORGOTTEN;
        let at_top = Precision::ShareOf(spectrum.log_sum + log_whole - log_bayes);
        let mut subset = Subset::new(scanned, self.drawn.apart);
        subset.typical = spectrum.clone();
        if self.is_dear {
            if !is_forgotten {
                self.integrator.anchor(
                    &mut subset,
                    self.null.parts[0].noise(),
                    Precision::ShareOf(log_whole),
                );
            }
            self.integrator.anchor(&mut subset, Noise { component, theta: outline.peak() }, at_top);
        }
        self.add(subset, Some(outline), MOST_HOPED.0 * log_bayes.max(0.0) + MOST_HOPED.1);
    }

    /// Integrates each peak that prefers other noise on its own, and returns the places of their panels.
    ///
    /// In a sum over frequency, such a peak is a second mode in θ, perhaps behind a deep valley. Alone it has
    /// its own mode, and at most a weak one near the noise without a signal, so its rows are made to reach that τ.
    pub(super) fn add_peaks_apart(&mut self, scan: &Scan, probe_thetas: [[f64; 2]; 2]) -> Vec<usize> {
        let mut trials: Vec<Trial> = Vec::new();
        let mut tried = 0;
        for count in [FEW_CANDIDATES, MANY_CANDIDATES] {
            for Candidate { panels, probe_noise } in scan.candidates(count).into_iter().skip(tried) {
                trials.extend(self.try_out(panels, probe_noise.map(|k| probe_thetas[k])));
                tried += 1;
            }
            if trials.iter().all(|trial| trial.log_bayes < STRONG) {
                break;
            }
        }
        trials.sort_by(|a, b| b.log_bayes.total_cmp(&a.log_bayes));
        let mut places = Vec::new();
        while let Some((first, later)) = trials.split_first() {
            let least = self.log_bayes().max(first.log_bayes) + APART.ln();
            if first.log_bayes <= least {
                break;
            }
            let joins = |trial: &Trial| {
                let is_rival = trial.log_bayes > STRONG.max(first.log_bayes - RIVAL);
                self.is_dear
                    && !is_rival
                    && trial.log_bayes > least
                    && first.outline.steps_to(&trial.outline) < ALIKE
            };
            let (alike, others): (Vec<Trial>, Vec<Trial>) = later.iter().cloned().partition(joins);
            let group: Vec<usize> =
                [first].into_iter().chain(&alike).flat_map(|trial| trial.panels.clone()).collect();
            self.add_apart(first, &group);
            places.extend(group);
            trials = others;
        }
        places
    }
}
