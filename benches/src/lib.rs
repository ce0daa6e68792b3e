//! Data for the benchmarks in `benches/`.

use nst_gp::{Drw, LightCurve};
use nst_linalg::{InstructionSet, Lanes, Series, SineTable, Whitener};
use rand::{RngExt, SeedableRng};

/// A damped random walk of `points` points at random times over 3,000 days.
pub fn curve(points: usize) -> LightCurve {
    let mut random = rand_pcg::Pcg64::seed_from_u64(points as u64);
    let mut time: Vec<f64> = (0..points).map(|_| random.random_range(0.0..3000.0)).collect();
    time.sort_by(f64::total_cmp);
    let walk = Drw::from_logs([0.1_f64.ln(), 120.0_f64.ln()]).draw(&time, &mut random);
    let value: Vec<f64> = walk.iter().map(|x| x + random.random_range(-0.052..0.052)).collect();
    LightCurve::new(&time, &value, &vec![0.03; points]).expect("the curve is valid")
}

/// What one sweep needs: a filled table, and a factored covariance.
pub fn sweep(points: usize, isa: InstructionSet) -> (SineTable, Whitener) {
    let curve = curve(points);
    let phases: Vec<Lanes> =
        curve.positions().iter().map(|x| Lanes::from_fn(|j| x * (2.0 + j as f64))).collect();
    let mut table = SineTable::new(isa);
    table.fill(&phases);
    let series = Series::new(curve.time(), curve.value(), curve.error()).expect("the curve is valid");
    (table, series.whitener(-2.3, 4.8))
}
