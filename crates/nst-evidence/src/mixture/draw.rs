//! A weighted sample of the atoms that make up F under one noise, the *anchor*.
//!
//! An *atom* is one frequency and, for a profile, one width and phase. One with much of the mass is sure to be drawn.
//! Any other is weighted by the inverse of its chance.

use nst_linalg::{InstructionSet, Lanes, Whitener};

use crate::atoms::{Atom, Atoms};

/// An atom's chance follows its weight times each of these powers of B, because louder noise flattens B and quieter
/// noise sharpens it.
const POWERS: [f64; 2] = [0.6, 1.3];
/// Atoms of one height change alike, so they are drawn evenly within each of so many bands of this width in ln B.
const BANDS: usize = 32;
const BAND_WIDTH: f64 = 0.5;
/// A peak that the mesh resolves rises less than this above its highest atom, in ln B.
const UNSEEN: f64 = 1.0;
/// Multiples of this are as evenly spread, modulo one, as any.
const GOLDEN: f64 = 0.618;

/// An atom that was drawn.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) atom: Atom,
    /// The logarithm of its weight in F, with that of the atoms that it stands for.
    pub(super) log_weight: f64,
    pub(super) log_bayes: f64,
}

/// One noise, and the atoms that were drawn under it.
pub(super) struct Anchor {
    pub(super) whitener: Whitener,
    /// The logarithm of F there, which the members add up to.
    pub(super) log_sum: f64,
    /// Highest first.
    pub(super) members: Vec<Member>,
}

impl Anchor {
    /// Whether an atom with this ln B here lies on a peak that the mesh did not see, being higher than any that it did.
    pub(super) fn missed(&self, log_bayes: f64) -> bool {
        self.members.first().is_none_or(|highest| log_bayes > highest.log_bayes + UNSEEN)
    }
}

/// Each atom's share of the sum of weight times B to this `power`.
fn tempered(isa: InstructionSet, rows: &[Atoms], power: f64) -> Vec<Lanes> {
    let logs = |row: &Atoms| Lanes::from_fn(|j| row.log_weights[j] + power * row.log_bayes[j]);
    let mut shares: Vec<Lanes> = rows.iter().map(logs).collect();
    let top = shares.iter().map(Lanes::max).fold(f64::MIN, f64::max);
    shares.iter_mut().for_each(|row| *row = Lanes::from_fn(|j| row[j] - top).exp(isa));
    let inverse = 1.0 / shares.iter().map(Lanes::sum).sum::<f64>();
    shares.iter_mut().for_each(|row| *row = Lanes::from_fn(|j| row[j] * inverse));
    shares
}

/// About `count` of the atoms in `rows`, or far fewer if few hold the mass, weighted to add up to exp(`log_sum`).
/// There are none if the scores are not numbers.
pub(super) fn draw(isa: InstructionSet, rows: &[Atoms], log_sum: f64, count: usize) -> Vec<Member> {
    let [flat, sharp] = POWERS.map(|power| tempered(isa, rows, power));
    let top = rows.iter().map(|row| row.log_bayes.max()).fold(f64::MIN, f64::max);

    // A band's next atom is drawn when the chances since its last add up to one. The bands start out of step.
    let mut owed: [f64; BANDS] = std::array::from_fn(|band| (0.5 + GOLDEN * band as f64).fract());
    let mut members = Vec::with_capacity(count);
    for ((row, flat), sharp) in rows.iter().zip(flat).zip(sharp) {
        for (j, &log_bayes) in row.log_bayes.iter().enumerate() {
            let chance = (0.5 * count as f64 * (flat[j] + sharp[j])).clamp(0.0, 1.0);
            let owed = &mut owed[(((top - log_bayes) / BAND_WIDTH) as usize).min(BANDS - 1)];
            *owed += chance;
            if *owed >= 1.0 {
                *owed -= 1.0;
                let log_weight = row.log_weights[j] - chance.ln();
                members.push(Member { atom: row.atom(j), log_weight, log_bayes });
            }
        }
    }
    let share = |member: &Member| (member.log_weight + member.log_bayes - log_sum).exp();
    let log_drawn = members.iter().map(share).sum::<f64>().ln();
    members.iter_mut().for_each(|member| member.log_weight -= log_drawn);
    members.sort_by(|a, b| b.log_bayes.total_cmp(&a.log_bayes));
    members
}

#[cfg(test)]
mod tests {
    use nst_linalg::LANES;

    use super::*;

    #[test]
    fn a_draw_stands_for_all_trials_when_every_peak_grows_or_shrinks() {
        // Heights fall exponentially, as those of noise do.
        let height = |k: usize| -((k as f64 + 0.5) * GOLDEN.sqrt()).fract().ln();
        let row = |k: usize| Atoms {
            cycles: Lanes::default(),
            variant: 0,
            delay: 0,
            log_bayes: Lanes::from_fn(|j| height(LANES * k + j)),
            log_weights: Lanes::splat(-9.0),
        };
        let rows: Vec<Atoms> = (0..1000).map(row).collect();
        let log_sum = |power: f64| (0..8000).map(|k| (power * height(k) - 9.0).exp()).sum::<f64>().ln();
        let members = draw(InstructionSet::best(), &rows, log_sum(1.0), 200);
        assert!((100..=200 + BANDS).contains(&members.len()), "{}", members.len());
        for power in [0.7, 1.0, 1.5] {
            let drawn: f64 =
                members.iter().map(|member| (member.log_weight + power * member.log_bayes).exp()).sum();
            assert!(
                (drawn.ln() - log_sum(power)).abs() < 0.02,
                "{power}: {} for {}",
                drawn.ln(),
                log_sum(power)
            );
        }
    }
}
