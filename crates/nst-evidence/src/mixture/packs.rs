//! F at one θ after another, from the atoms that some anchors [drew](super::draw).
//!
//! The atoms are dealt into *packs* that are alike, each of which takes one sweep. The less a θ adds to the whole,
//! the fewer are swept there. They take turns, and the others are taken to have risen as those did.

use nst_linalg::{LANES, Lanes, Whitener};

use super::draw::{Anchor, Member};
use crate::atoms::{Atom, Gathered};
use crate::probe::Probe;
use crate::quadrature::log_add;

/// A θ with this share of the whole sweeps every pack. One with less sweeps them in proportion to the root of its share,
/// and at least the second number.
const SWEPT_IN_FULL: f64 = 0.01;
const FEWEST: usize = 2;
/// A pack *leads* if it has this multiple of an even share, or the second share of F. It then holds a tall peak,
/// which the others say nothing about, so it is always swept.
const LEADING: (f64, f64) = (2.0, 0.4);
/// The others are swept as if they held at least this share of F, because one may be about to lead.
const LEAST_LEFT: f64 = 0.1;
/// The packs whose turn it is must hold at least this much of their even share, or they cannot speak for the others.
const LEAST_COVERED: f64 = 0.5;
/// No pack is taken to have less than this share, so that each can be divided by.
const LEAST_SHARE: f64 = 1e-100;
/// The tables that are kept hold at most this many points (128 MB). Any others are made for each sweep.
const KEPT_POINTS: usize = 1_000_000;

/// The atoms of one sweep.
struct Pack {
    atoms: Vec<Atom>,
    table: Option<Gathered>,
    /// For the first eight, and for any more.
    log_weights: Vec<Lanes>,
}

/// The atoms of some anchors.
pub(super) struct Packs {
    packs: Vec<Pack>,
    /// Each one's share of F under the last anchor.
    anchored: Vec<f64>,
}

/// The packs' F at one θ.
#[derive(Clone, Debug, Default)]
pub(super) struct Estimate {
    pub(super) log_sum: f64,
    /// Each pack's share of it. There are none before the first sweep.
    shares: Vec<f64>,
    /// The pack whose turn is next.
    next: usize,
}

/// A pack's part of F, which is `mass` · exp(`log_unit`).
#[derive(Clone, Copy)]
struct Swept {
    place: usize,
    mass: f64,
    log_unit: f64,
}

impl Pack {
    /// Each member comes with its anchor's place among the `anchors`.
    fn new(probe: &mut Probe, members: &[(usize, Member)], anchors: &[Anchor], keeps_table: bool) -> Self {
        let atoms: Vec<Atom> = members.iter().map(|entry| entry.1.atom).collect();
        let table = probe.gather(&atoms);
        let rivals = if anchors.len() > 1 { anchors } else { &[] };
        let scores: Vec<[Lanes; 2]> =
            rivals.iter().map(|anchor| probe.scores_of_gathered(&table, &anchor.whitener)).collect();
        let mut log_weights = vec![Lanes::splat(f64::NEG_INFINITY); members.len().div_ceil(LANES)];
        for (k, &(own, member)) in members.iter().enumerate() {
            // Each anchor's draw stands for all atoms, so an atom counts only by its anchor's share of Σ B/F.
            // This is the balance heuristic of Veach & Guibas (1995). An anchor whose mesh missed the atom has no share.
            let log_density = |place: usize| {
                let log_bayes = 0.5 * scores[place][k / LANES][k % LANES];
                let was_missed = place != own && rivals[place].missed(log_bayes);
                if was_missed { f64::NEG_INFINITY } else { log_bayes - rivals[place].log_sum }
            };
            let log_all = (0..rivals.len()).map(log_density).reduce(log_add);
            let log_share = log_all.map_or(0.0, |log_all| log_density(own) - log_all);
            log_weights[k / LANES][k % LANES] = member.log_weight + log_share;
        }
        Self { atoms, table: keeps_table.then_some(table), log_weights }
    }
}

impl Packs {
    pub(super) fn new(probe: &mut Probe, anchors: &[Anchor]) -> Self {
        let of_anchor = |place: usize| anchors[place].members.iter().map(move |&member| (place, member));
        let members: Vec<(usize, Member)> = (0..anchors.len()).flat_map(of_anchor).collect();
        let count = members.len().div_ceil(probe.gathered_atoms());
        let hand = |first: usize| members.iter().skip(first).step_by(count).copied().collect::<Vec<_>>();

        // The first hands get the highest atoms, so packs whose turns follow each other are taken from far apart.
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|first| first.reverse_bits());
        let kept = KEPT_POINTS / probe.table().map_or(probe.points(), |table| table.1);
        let packs =
            order.into_iter().map(|first| Pack::new(probe, &hand(first), anchors, first < kept)).collect();
        let packs = Self { packs, anchored: Vec::new() };
        let anchored = anchors.last().map(|anchor| packs.in_full(probe, &anchor.whitener).shares);
        Self { anchored: anchored.unwrap_or_default(), ..packs }
    }

    fn sweep(&self, place: usize, probe: &mut Probe, whitener: &Whitener) -> Swept {
        let Pack { atoms, table, log_weights } = &self.packs[place];
        let mut terms = match table {
            Some(table) => probe.scores_of_gathered(table, whitener),
            None => {
                let table = probe.gather(atoms);
                probe.scores_of_gathered(&table, whitener)
            }
        };
        let terms = &mut terms[..log_weights.len()];
        for (terms, log_weights) in terms.iter_mut().zip(log_weights) {
            *terms = Lanes::from_fn(|j| 0.5 * terms[j] + log_weights[j]);
        }
        let log_unit = terms.iter().map(Lanes::max).fold(f64::MIN, f64::max);
        Swept { place, mass: Lanes::sum_exp(probe.instruction_set(), terms, log_unit), log_unit }
    }

    /// F under `whitener`, from every pack.
    pub(super) fn in_full(&self, probe: &mut Probe, whitener: &Whitener) -> Estimate {
        let mut swept: Vec<Swept> =
            (0..self.packs.len()).map(|place| self.sweep(place, probe, whitener)).collect();
        let log_unit = in_one_unit(&mut swept);
        Estimate::new(swept.iter().map(|swept| swept.mass).collect(), log_unit, 0)
    }

    /// F under `whitener`, given F at a θ `near` it. At exp(`log_whole`) this θ alone would equal the whole evidence.
    pub(super) fn estimate(
        &self,
        probe: &mut Probe,
        whitener: &Whitener,
        near: &Estimate,
        log_whole: f64,
    ) -> Estimate {
        let count = self.packs.len();
        if near.shares.is_empty() || count <= FEWEST {
            return self.in_full(probe, whitener);
        }
        let mut sweep = |place: usize| self.sweep(place, probe, whitener);
        let before = |swept: &[Swept]| swept.iter().map(|swept| near.shares[swept.place]).sum::<f64>();
        let now = |swept: &[Swept]| swept.iter().map(|swept| swept.mass).sum::<f64>();
        let least_leading = (LEADING.0 / count as f64).min(LEADING.1);
        let leads = |place: &usize| near.shares[*place] > least_leading;
        let mut turns = (near.next..count).chain(0..near.next).filter(|place| !leads(place));

        // The leaders, or else one pack, say how much this θ adds.
        let mut swept = Vec::with_capacity(count);
        swept.extend((0..count).filter(leads).map(&mut sweep));
        let leaders = swept.len();
        if leaders == 0 {
            swept.extend(turns.next().map(&mut sweep));
        }
        let log_unit = in_one_unit(&mut swept);
        let share = (now(&swept) / before(&swept) * (log_unit - log_whole).exp()).min(1.0);
        let left: f64 = (0..count).filter(|place| !leads(place)).map(|place| near.shares[place]).sum();
        let wanted = (count as f64 * (share * left.max(LEAST_LEFT) / SWEPT_IN_FULL).sqrt()).ceil() as usize;
        swept.extend(turns.by_ref().take(wanted.max(FEWEST) + leaders - swept.len()).map(&mut sweep));
        let even_share = left / (count - leaders) as f64;
        while before(&swept[leaders..]) < LEAST_COVERED * even_share * (swept.len() - leaders) as f64
            && let Some(place) = turns.next()
        {
            swept.push(sweep(place));
        }

        let log_unit = in_one_unit(&mut swept);
        let rise = now(&swept[leaders..]) / before(&swept[leaders..]);
        let mut masses: Vec<f64> = near.shares.iter().map(|share| share * rise).collect();
        swept.iter().for_each(|swept| masses[swept.place] = swept.mass);
        Estimate::new(masses, log_unit, turns.next().unwrap_or(near.next))
    }

    /// About the relative error of an `estimate`, from how differently its packs have changed since the last anchor.
    pub(super) fn scatter(&self, estimate: &Estimate) -> f64 {
        let square = |(now, before): (&f64, &f64)| (now - before).powi(2);
        estimate.shares.iter().zip(&self.anchored).map(square).sum::<f64>().sqrt()
    }
}

/// Gives all masses the largest unit, and returns its logarithm.
fn in_one_unit(swept: &mut [Swept]) -> f64 {
    let largest = swept.iter().map(|swept| swept.log_unit).fold(f64::MIN, f64::max);
    for swept in swept.iter_mut().filter(|swept| swept.log_unit != largest) {
        swept.mass *= (swept.log_unit - largest).exp();
        swept.log_unit = largest;
    }
    largest
}

impl Estimate {
    fn new(mut masses: Vec<f64>, log_unit: f64, next: usize) -> Self {
        let sum: f64 = masses.iter().sum();
        masses.iter_mut().for_each(|mass| *mass = (*mass / sum).max(LEAST_SHARE));
        Self { log_sum: log_unit + sum.ln(), shares: masses, next }
    }
}
