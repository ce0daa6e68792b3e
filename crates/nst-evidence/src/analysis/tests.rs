//! The integral by packs against that by the mesh alone, which is the one that lists its masses.

use nst_templates::{Periodic, Waveform};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::*;

/// Under the noise that it leaves, its peak is far narrower than under any noise from which a sample is first drawn.
#[test]
fn packs_do_not_lose_a_strong_sawtooth() {
    let shape: Shape = "sawtooth".parse().unwrap();
    let periods = PeriodPrior { min_period: 250.0, ..PeriodPrior::default() };
    [3, 7].into_par_iter().for_each(|seed| {
        let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
        let mut time: Vec<f64> =
            (0..90).map(|i| 365.0 * f64::from(i % 4) + random.random_range(0.0..150.0)).collect();
        time.sort_by(f64::total_cmp);
        let waveform = Waveform::draw(&shape, 0.6, true, &mut random);
        let mut value = Drw::new(0.07, 200.0).unwrap().draw(&time, &mut random);
        for (value, time) in value.iter_mut().zip(&time) {
            *value += waveform.value(time / 397.0) + random.random_range(-0.035..0.035);
        }
        let curve = LightCurve::new(&time, &value, &[0.02; 90]).unwrap();
        let mut analysis = Analysis::under_family(&curve, &FamilyPrior::wide(&curve), &periods)
            .unwrap()
            .with_shape(&shape, true);
        let panels = analysis.prior.panels();
        let [by_packs, by_mesh] =
            [false, true].map(|lists| analysis.integrate(&Periodic, &panels, lists).0.value);
        assert!((by_packs - by_mesh).abs() < 0.05, "seed {seed}: {by_packs} for {by_mesh}");
    });
}
