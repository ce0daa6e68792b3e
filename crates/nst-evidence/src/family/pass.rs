//! One pass of the sampled route: finds the modes, and adds up their shares of B.

use nst_linalg::Lanes;
use nst_templates::Panel;

use super::draw::Draw;
use super::mesh::{Mesh, Sweep};
use super::modes::{Mode, Modes};
use super::noise::null::FamilyPosterior;
use super::packs::Urn;
use super::pairs::{Effort, Pairs};
use super::pilot::Pilot;
use super::planes::{Planes, Prospect};
use super::scan::{Cells, Drawn, Scan};
use crate::logs::log_add;
use crate::mixture::{Mixture, Noise};

/// One mode, integrated.
pub(super) struct Share {
    /// Whether it is the mode of the noise without a signal.
    pub(super) is_first: bool,
    pub(super) planes: Planes,
    /// The logarithm of its part of B, what was expected of that, and its variance.
    pub(super) log_bayes: f64,
    log_expected: f64,
    variance: f64,
    /// Its panels, with each node's share of the mode.
    pub(super) masses: Vec<(Panel, Lanes)>,
    /// The same for the frequencies that stand for its light strips.
    pub(super) drawn: Vec<(Panel, f64)>,
}

pub(super) struct Pass {
    /// From zero. It seeds the samples.
    pub(super) number: usize,
    pub(super) log_bayes: f64,
    /// The standard deviation of that, from the samples.
    pub(super) scatter: f64,
    pub(super) has_met_a_limit: bool,
    /// The heaviest first.
    pub(super) shares: Vec<Share>,
    /// The places of the cells that were swept, in order.
    pub(super) swept: Vec<usize>,
}

impl Pass {
    /// Starts from the scan's first `cells`, and from what the `last` pass found. Whatever is far below a B of
    /// exp(`log_others`) matters little, since other signals in the same sum hold that much.
    pub(super) fn new(
        (mixture, null): (Mixture, &FamilyPosterior),
        mesh: &mut Mesh,
        (scan, mut cells): (&Scan, Cells),
        log_others: f64,
        last: Option<&Self>,
    ) -> Self {
        let number = last.map_or(0, |last| last.number + 1);
        let light = scan.sweep_heavy_strips(mesh, &mut cells);
        let leads = last.iter().flat_map(|last| &last.shares).take(2).filter_map(|share| share.lead(scan));
        let (mut modes, mut log_whole) =
            Modes::find((mixture, null), scan, mesh, (cells, light.log_sum.max(log_others)), leads);
        let mut swept: Vec<usize> = modes.iter().flat_map(|mode| mode.cells.keys().copied()).collect();
        swept.sort_unstable();

        // The heaviest goes first, so that the others are judged against most of the whole.
        let log_guess = |mode: &Mode| if mode.outline.is_none() { light.log_sum } else { mode.log_bayes() };
        modes.sort_by(|a, b| log_guess(b).total_cmp(&log_guess(a)));
        let mut shares: Vec<Share> = Vec::new();
        let mut log_bayes = f64::NEG_INFINITY;
        for mut mode in modes {
            // A guess can be far too low, hence the square.
            if log_guess(&mode) < log_bayes + 2.0 * mesh.tolerances.part.ln() {
                break;
            }
            let seed = 2 * number;
            let drawn = match mode.outline {
                None => scan.draw(mesh, &light, &swept, log_whole, Draw::new(seed + 2)),
                Some(_) => Drawn::default(),
            };
            for sweeps in mode.cells.values_mut() {
                mesh.refine(sweeps, &mode.whitener, log_whole - mode.log_scale);
            }
            if !(mode.cells.is_empty() && drawn.atoms.is_empty()) {
                let share = Share::new((mixture, null), mesh, (&mode, &drawn), log_whole, seed);
                log_bayes = log_add(log_bayes, share.log_bayes);
                log_whole = log_whole.max(log_bayes);
                shares.push(share);
            }
        }

        shares.sort_by(|a, b| b.log_bayes.total_cmp(&a.log_bayes));
        let variance = |share: &Share| share.variance * (2.0 * (share.log_bayes - log_bayes)).exp();
        let scatter = shares.iter().map(variance).sum::<f64>().sqrt();
        let has_met_a_limit = null.has_met_a_limit
            || mesh.has_met_its_limit()
            || shares.iter().any(|share| share.planes.has_met_a_limit);
        Self { number, log_bayes, scatter, has_met_a_limit, shares, swept }
    }

    /// The most that a mode added to ln B, which is `log_whole`, beyond what its own noise let one expect.
    pub(super) fn surprise(&self, log_whole: f64) -> f64 {
        let excess =
            |share: &Share| (share.log_bayes - share.log_expected) * (share.log_bayes - log_whole).exp();
        self.shares.iter().map(excess).fold(0.0, f64::max)
    }
}

impl Share {
    /// Integrates the cells of `mode`, with the frequencies that were `drawn` for it. ln B is at least `log_whole`.
    fn new(
        (mixture, null): (Mixture, &FamilyPosterior),
        mesh: &mut Mesh,
        (mode, drawn): (&Mode, &Drawn),
        log_whole: f64,
        seed: usize,
    ) -> Self {
        let tolerances = mesh.tolerances;
        let probe = &mut *mesh.probe;
        let sweeps = || mode.cells.values().flatten();
        let urn = Urn::new(probe.instruction_set(), sweeps(), &drawn.atoms);
        let log_sum = urn.weighed.log_sum;
        let prospect = Prospect { outline: mode.outline, log_bayes: mode.log_scale + log_sum, log_whole };

        // However light the mode is, it gets a pack.
        let size = probe.gathered_atoms();
        let count = |log_bayes: f64, tolerance: f64| {
            ((log_bayes - log_whole).min(0.0).exp() / tolerance).max(size as f64)
        };
        let members =
            urn.draw([count(prospect.log_bayes, tolerances.atom), tolerances.blind], Draw::new(seed));
        let pilot = Pilot::new(probe, &urn, members.len(), Draw::new(seed + 1));
        let planes = Planes::new((mixture, null), (probe, &pilot), prospect, tolerances);
        let breadth = if mode.outline.is_none() { tolerances.breadth } else { 1.0 };
        let effort =
            Effort { pairs: count(planes.log_bayes, tolerances.pair / breadth), least: tolerances.nodes };
        let pairs = Pairs::new((mixture, probe), members, &planes.nodes, effort, seed);

        // What was only expected, under the mode's own noise, is corrected by how the sample of such terms turned out.
        let share_of = |log_mass: f64| pairs.ratio * (log_mass - log_sum).exp() / pairs.sum;
        let of_screen = drawn.variance * share_of(drawn.log_rough).powi(2);
        let of_sweeps: f64 = sweeps().map(|sweep| (share_of(sweep.log_mass) * sweep.scatter()).powi(2)).sum();
        Self {
            is_first: mode.outline.is_none(),
            log_bayes: planes.log_bayes + pairs.sum.ln(),
            log_expected: prospect.log_bayes,
            variance: pairs.variance / pairs.sum.powi(2) + of_screen + of_sweeps,
            planes,
            masses: masses(sweeps(), share_of, &pairs),
            drawn: drawn.masses.iter().map(|&(panel, log_mass)| (panel, share_of(log_mass))).collect(),
        }
    }

    /// Its heaviest cell and its most probable noise, from which the next pass climbs.
    fn lead(&self, scan: &Scan) -> Option<(usize, Noise)> {
        let (panel, _) = self.masses.iter().max_by(|a, b| a.1.sum().total_cmp(&b.1.sum()))?;
        Some((scan.place_of(panel.low.midpoint(panel.high)), self.planes.noise))
    }
}

/// Each node's share of its mode. `share_of` gives that from its term under the mode's own noise.
fn masses<'a>(
    sweeps: impl Iterator<Item = &'a Sweep>,
    share_of: impl Fn(f64) -> f64,
    pairs: &Pairs,
) -> Vec<(Panel, Lanes)> {
    let expected = |sweep: &Sweep| Lanes::from_fn(|j| share_of(sweep.log_bayes[j] + sweep.log_weights[j]));
    let mut masses: Vec<(Panel, Lanes)> = sweeps.map(|sweep| (sweep.panel, expected(sweep))).collect();

    // An atom that stands for itself alone has been summed over θ, and that replaces what was expected of it.
    for (member, measured) in pairs.members.iter().filter(|(member, _)| member.is_sure) {
        let place = masses.partition_point(|(panel, _)| panel.high < member.atom.cycles);
        let Some((panel, masses)) = masses.get_mut(place) else { continue };
        let lane = panel.nodes().iter().position(|&cycles| cycles == member.atom.cycles).unwrap_or(0);
        let correction = (measured - pairs.ratio * member.expected) / pairs.sum;
        masses[lane] = (masses[lane] + correction).max(0.0);
    }
    masses
}
