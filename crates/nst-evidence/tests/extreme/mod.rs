//! Curves at the limits of double precision, which every model must survive.

use std::f64::consts::TAU;

use nst_gp::LightCurve;

pub fn curves() -> [LightCurve; 7] {
    let even: Vec<f64> = (0..60).map(|i| 30.0 * f64::from(i)).collect();
    let from = |value: &dyn Fn(f64) -> f64, error: f64| {
        LightCurve::new(&even, &even.iter().map(|&t| value(t)).collect::<Vec<_>>(), &[error; 60]).unwrap()
    };
    [
        from(&|t| (TAU * t / 60.0).cos(), 0.01),
        from(&|t| 1e-8 * t, 1e-6),
        from(&|t| (TAU * t / 333.0).sin(), 1e-6),
        from(&|t| 1e12 * (t * t).sin(), 1e-3),
        from(&|t| 1e-150 * (t * t).sin(), 1e-151),
        from(&|t| f64::from(t > 900.0), 1e-5),
        from(&|_| 19.0, 0.1),
    ]
}
