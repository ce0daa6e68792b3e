//! Draws a damped random walk, compares two models of it, and predicts it across a gap.

use nst_gp::{Drw, Error, LightCurve};
use rand::SeedableRng;

fn main() -> Result<(), Error> {
    let time: Vec<f64> = (0..100).chain(200..300).map(|day| 3.0 * f64::from(day)).collect();
    let walk = Drw::new(0.2, 150.0)?;
    let curve =
        LightCurve::new(&time, &walk.draw(&time, &mut rand_pcg::Pcg64::seed_from_u64(1)), &[0.01; 200])?;

    for model in [walk, Drw::new(0.2, 15.0)?] {
        println!("tau {:3} d: ln L = {:.1}", model.tau(), model.log_likelihood(&curve)?);
    }
    let days = [300.0, 450.0, 590.0];
    for (day, prediction) in days.iter().zip(walk.predict(&curve, 0.0, &days)) {
        println!("day {day}: {:.3} ± {:.3}", prediction.mean, prediction.deviation);
    }
    Ok(())
}
