//! The integral of some of the heavy panels over one component's θ.
//!
//! Where a few sweeps give F, the mesh gives it at every node. Where it is *dear*, as over a wide range or for a
//! profile, [packs](super::packs) stand in for the mesh. The mesh then *audits* them at one node: the ratio there
//! corrects the integral, and if that is a large correction the node becomes a further anchor. If that does not help,
//! the mesh takes over.

use nst_linalg::{Factors, Lanes, NoiseForm, Series, Whitener};

use super::Mixture;
use super::draw::{Anchor, draw};
use super::line::Sample;
use super::mesh::{Mesh, Precision, Spectrum};
use super::packs::{Estimate, Packs};
use super::plane::{Integrand, Outline, Plane, Task, Tile};
use crate::probe::Probe;

/// A component is audited if it may hold this share of the whole. An audit of more cells than the second number needs
/// a share that is as many times larger.
const AUDITED: (f64, f64) = (0.1, 16.0);
/// Packs may miss this share of how far ln F has moved from the nearest anchor's, as a peak narrows, and the second share
/// of ln F itself, as a tall one shifts.
const MISSED: (f64, f64) = (0.2, 0.05);
/// A component is also audited if the scatter of its packs is this share of the whole.
const MOST_SCATTER: f64 = 0.02;
/// Packs fail first where peaks have grown. So the node that is audited has the highest share times F to this power,
/// with ln F counted up to the second number above that of the highest node.
const TOWARDS_GROWTH: (f64, f64) = (4.0, 1.0);
/// A correction of this share of the whole adds an anchor, up to so many for one component. After those, a correction of the
/// third number calls for the mesh.
const MOST_CORRECTION: f64 = 0.015;
const MOST_NEW_ANCHORS: usize = 2;
const LAST_CORRECTION: f64 = 0.05;
/// So does an audit that is off by this much in ln F. Packs that miss a peak so widely miss it under other components too.
const LOST: f64 = 3.0;
/// A climb whose audit is off by this much starts again from there.
const ASTRAY: f64 = 1.0;
/// A climb's audit may be this much less exact, as a logarithm, than an integral's.
const CLIMB_SLACK: f64 = 3.0;

/// One θ of one component.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Noise {
    pub(super) component: usize,
    pub(super) theta: [f64; 2],
}

/// Some of the heavy panels.
pub(super) struct Subset {
    /// As the scan saw them.
    pub(super) scanned: Spectrum,
    /// Their spectrum under noise at which they matter much.
    pub(super) typical: Spectrum,
    /// How many atoms each anchor draws.
    atoms: usize,
    anchors: Vec<Anchor>,
    packs: Option<Packs>,
}

/// Where an integral's mass lies, in θ and in frequency.
pub(super) enum Posterior {
    AtEachNode(Plane<Spectrum>),
    /// The highest node, and spectra from there or nearby, each with its share, the largest first.
    Sketched([f64; 2], Vec<(f64, Spectrum)>),
}

/// One component's integral of a subset.
pub(super) struct Outcome {
    pub(super) log_sum: f64,
    pub(super) outline: Outline,
    pub(super) posterior: Posterior,
}

impl Outcome {
    /// The spectrum at the highest node, or one that is like it.
    pub(super) fn spectrum(&self) -> Option<&Spectrum> {
        match &self.posterior {
            Posterior::AtEachNode(plane) => plane.best_state(),
            Posterior::Sketched(_, spectra) => spectra.first().map(|entry| &entry.1),
        }
    }

    fn of_packs(plane: &Plane<Estimate>, log_correction: f64, spectra: Vec<(f64, Spectrum)>) -> Self {
        let posterior = Posterior::Sketched(plane.best_theta(), spectra);
        Self { log_sum: plane.log_sum() + log_correction, outline: plane.outline(), posterior }
    }
}

impl Subset {
    /// Until it gets an [anchor](Integrator::anchor), which draws so many `atoms`, it is integrated by the mesh.
    pub(super) fn new(scanned: Spectrum, atoms: usize) -> Self {
        Self { typical: scanned.clone(), scanned, atoms, anchors: Vec::new(), packs: None }
    }

    /// Whether packs that gave `best` at their highest node, and this share of the whole, are worth an audit.
    fn is_doubtful(&self, best: &Estimate, log_share: f64) -> bool {
        let distances = self.anchors.iter().map(|anchor| (anchor.log_sum - best.log_sum).abs());
        let log_hoped =
            log_share + MISSED.0 * distances.fold(f64::MAX, f64::min) + MISSED.1 * best.log_sum.max(0.0);
        let cost = (self.typical.len() as f64 / AUDITED.1).max(1.0);
        let scatter = self.packs.as_ref().map_or(0.0, |packs| packs.scatter(best));
        log_hoped > (AUDITED.0 * cost).ln() || scatter * log_share.exp() > MOST_SCATTER
    }
}

/// The whiteners of one component, a tile at a time.
struct Whiteners<'a> {
    series: &'a Series,
    form: NoiseForm,
    /// The tile in `factors`.
    tile: Option<Tile>,
    factors: Factors,
    whitener: Whitener,
}

impl Whiteners<'_> {
    fn of(&mut self, form: NoiseForm) -> &mut Self {
        self.form = form;
        self.tile = None;
        self
    }

    fn at(&mut self, tile: Tile, lane: usize) -> &Whitener {
        if self.tile.replace(tile) != Some(tile) {
            self.series.factor(&self.form, &tile.log_sigma(), &Lanes::splat(tile.log_tau), &mut self.factors);
        }
        self.factors.extract(self.series, lane, &mut self.whitener);
        &self.whitener
    }
}

/// L₀(θ) times a subset's part of F(θ), from the mesh.
impl Integrand for (&mut Whiteners<'_>, &mut Mesh<'_, '_>) {
    type State = Spectrum;

    fn measure(&mut self, tile: Tile, lane: usize, log_whole: f64, near: &Spectrum) -> Sample<Spectrum> {
        let (whiteners, mesh) = self;
        let whitener = whiteners.at(tile, lane);
        let log_likelihood = whitener.log_likelihood();
        let spectrum = mesh.integrate(whitener, near, log_whole - log_likelihood);
        Sample { log_value: log_likelihood + spectrum.log_sum, state: spectrum }
    }
}

/// The same from packs.
impl Integrand for (&mut Whiteners<'_>, &mut Probe<'_>, &Packs) {
    type State = Estimate;

    fn measure(&mut self, tile: Tile, lane: usize, log_whole: f64, near: &Estimate) -> Sample<Estimate> {
        let (whiteners, probe, packs) = self;
        let whitener = whiteners.at(tile, lane);
        let log_likelihood = whitener.log_likelihood();
        let estimate = packs.estimate(probe, whitener, near, log_whole - log_likelihood);
        Sample { log_value: log_likelihood + estimate.log_sum, state: estimate }
    }
}

/// Integrates subsets of one mesh.
pub(super) struct Integrator<'a, 'm, 'p> {
    mixture: Mixture<'a>,
    pub(super) mesh: Mesh<'m, 'p>,
    whiteners: Whiteners<'a>,
}

impl<'a, 'm, 'p> Integrator<'a, 'm, 'p> {
    pub(super) fn new(mixture: Mixture<'a>, mesh: Mesh<'m, 'p>) -> Self {
        let whiteners = Whiteners {
            series: mixture.series,
            form: mixture.form(0),
            tile: None,
            factors: Factors::default(),
            whitener: Whitener::default(),
        };
        Self { mixture, mesh, whiteners }
    }

    /// Makes packs stand in for the mesh, with `noise` as one more anchor.
    pub(super) fn anchor(&mut self, subset: &mut Subset, noise: Noise, precision: Precision) {
        let whitener = self.mixture.whitener(noise);
        let exact = self.mesh.resolve(&whitener, &subset.scanned, precision);
        self.add_anchor(subset, whitener, &exact);
        subset.typical = exact;
    }

    /// `exact` was just resolved under `whitener`.
    fn add_anchor(&self, subset: &mut Subset, whitener: Whitener, exact: &Spectrum) {
        let isa = self.mixture.series.instruction_set();
        let members = draw(isa, &self.mesh.atoms(exact), exact.log_sum, subset.atoms);
        if !members.is_empty() {
            subset.anchors.push(Anchor { whitener, log_sum: exact.log_sum, members });
            subset.packs = None;
        }
    }

    fn by_mesh(&mut self, subset: &Subset, component: usize, task: &Task) -> Outcome {
        let whiteners = self.whiteners.of(self.mixture.form(component));
        let plane = Plane::integrate(task, &subset.typical, &mut (whiteners, &mut self.mesh));
        Outcome {
            log_sum: plane.log_sum(),
            outline: plane.outline(),
            posterior: Posterior::AtEachNode(plane),
        }
    }

    fn by_packs(&mut self, subset: &mut Subset, component: usize, task: &Task) -> Plane<Estimate> {
        let packs = subset.packs.get_or_insert_with(|| Packs::new(self.mesh.probe, &subset.anchors));
        let whiteners = self.whiteners.of(self.mixture.form(component));
        Plane::integrate(task, &Estimate::default(), &mut (whiteners, &mut *self.mesh.probe, &*packs))
    }

    /// The mesh's spectrum under `whitener`, and the logarithm of its F over that of the packs. It need only be as exact
    /// as suits a sum that is exp(`log_slack`) times larger.
    fn audit(&mut self, subset: &Subset, whitener: &Whitener, log_slack: f64) -> (Spectrum, f64) {
        let of_packs =
            subset.packs.as_ref().map_or(0.0, |packs| packs.in_full(self.mesh.probe, whitener).log_sum);
        let exact = self.mesh.resolve(whitener, &subset.scanned, Precision::ShareOf(of_packs + log_slack));
        let log_ratio = exact.log_sum - of_packs;
        (exact, log_ratio)
    }

    /// A rough integral, for a `task` that only seeks the peak in θ.
    ///
    /// That peak may be far from the start, and there favour frequencies that the start did not. So it is always audited.
    pub(super) fn climb(&mut self, subset: &mut Subset, component: usize, mut task: Task) -> Outcome {
        for _ in 0..if subset.anchors.is_empty() { 0 } else { MOST_NEW_ANCHORS } {
            let plane = self.by_packs(subset, component, &task);
            let whitener = self.mixture.whitener(Noise { component, theta: plane.best_theta() });
            let (exact, log_ratio) = self.audit(subset, &whitener, CLIMB_SLACK);
            if log_ratio.abs() < ASTRAY {
                return Outcome::of_packs(&plane, log_ratio, vec![(1.0, exact)]);
            }
            self.add_anchor(subset, whitener, &exact);
            subset.typical = exact;
            task.start = plane.outline();
        }
        let outcome = self.by_mesh(subset, component, &task);
        let Posterior::AtEachNode(plane) = &outcome.posterior else { return outcome };
        let log_seen = plane.best_state().map_or(0.0, |spectrum| spectrum.log_sum);
        let whitener = self.mixture.whitener(Noise { component, theta: plane.best_theta() });
        subset.typical =
            self.mesh.resolve(&whitener, &subset.scanned, Precision::ShareOf(log_seen + CLIMB_SLACK));
        if subset.typical.log_sum > log_seen + ASTRAY {
            return self.by_mesh(subset, component, &Task { start: outcome.outline, ..task });
        }
        outcome
    }

    pub(super) fn integrate(&mut self, subset: &mut Subset, component: usize, mut task: Task) -> Outcome {
        let mut new_anchors = 0;
        while !subset.anchors.is_empty() {
            let plane = self.by_packs(subset, component, &task);
            let log_share = (plane.log_sum() - task.log_whole).min(0.0);
            let doubtful = plane.best_state().filter(|best| subset.is_doubtful(best, log_share));
            let Some((theta, reach)) = doubtful.and_then(|best| grown_node(&plane, best)) else {
                return Outcome::of_packs(&plane, 0.0, vec![(1.0, subset.typical.clone())]);
            };
            let whitener = self.mixture.whitener(Noise { component, theta });
            let (exact, log_ratio) = self.audit(subset, &whitener, -log_share);
            let log_correction = (reach * log_ratio.exp_m1()).ln_1p().min(log_ratio.max(0.0));
            let change = log_correction.abs() * (log_share + log_correction.max(0.0)).min(0.0).exp();
            let is_last = new_anchors == MOST_NEW_ANCHORS;
            let is_lost = log_ratio.abs() > LOST;
            if !is_lost && change < if is_last { LAST_CORRECTION } else { MOST_CORRECTION } {
                let spectra = blend(&plane, [subset.typical.clone(), exact]);
                return Outcome::of_packs(&plane, log_correction, spectra);
            }
            if is_lost || is_last {
                subset.anchors.clear();
                subset.typical = exact;
            } else {
                self.add_anchor(subset, whitener, &exact);
                new_anchors += 1;
            }
            task.start = plane.outline();
        }
        self.by_mesh(subset, component, &task)
    }
}

/// A node that has a fair share of `plane`, and a higher F than its `best` node if any has. Also the share of the plane
/// that an audit there speaks for: that of the nodes with as high an F, and as much again.
fn grown_node(plane: &Plane<Estimate>, best: &Estimate) -> Option<([f64; 2], f64)> {
    let rating = |(_, share, estimate): &([f64; 2], f64, &Estimate)| {
        share.ln() + TOWARDS_GROWTH.0 * (estimate.log_sum - best.log_sum).min(TOWARDS_GROWTH.1)
    };
    let (theta, _, estimate) = plane.nodes().max_by(|a, b| rating(a).total_cmp(&rating(b)))?;
    let higher: f64 =
        plane.nodes().filter(|node| node.2.log_sum >= estimate.log_sum).map(|node| node.1).sum();
    Some((theta, (2.0 * higher).min(1.0)))
}

/// Two `spectra` with the shares that give them the mean ln F of `plane`, as nearly as any do. The larger comes first.
fn blend(plane: &Plane<Estimate>, mut spectra: [Spectrum; 2]) -> Vec<(f64, Spectrum)> {
    let mean: f64 = plane.nodes().map(|(_, share, estimate)| share * estimate.log_sum).sum();
    spectra.sort_by(|a, b| (a.log_sum - mean).abs().total_cmp(&(b.log_sum - mean).abs()));
    let [nearer, further] = spectra;
    let share = (mean - nearer.log_sum) / (further.log_sum - nearer.log_sum);
    let share = if share > 0.0 { share.min(0.5) } else { 0.0 };
    vec![(1.0 - share, nearer), (share, further)]
}
