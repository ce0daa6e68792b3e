//! The likelihood of bands that share one walk, with its gradient and Fisher information, by a Kalman filter that
//! carries its own derivatives.

use nst_linalg::Dense;

use super::{MOST_JITTER, Point, jitter_share};

/// Where each parameter is: every band's level, then ln of its amplitude, then its jitter's log odds; then ln τ, and
/// ln of the common amplitude, which only the prior knows of.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) bands: usize,
}

impl Layout {
    pub(super) fn level(self, band: usize) -> usize {
        band
    }

    pub(super) fn amplitude(self, band: usize) -> usize {
        self.bands + band
    }

    pub(super) fn jitter(self, band: usize) -> usize {
        2 * self.bands + band
    }

    pub(super) fn tau(self) -> usize {
        3 * self.bands
    }

    pub(super) fn common(self) -> usize {
        3 * self.bands + 1
    }

    pub(super) fn size(self) -> usize {
        3 * self.bands + 2
    }
}

/// A log density at one point, to second order.
pub(super) struct Expansion {
    pub(super) value: f64,
    pub(super) gradient: Vec<f64>,
    /// By rows. Only the lower triangle is filled.
    information: Vec<f64>,
}

impl Expansion {
    /// Adds the derivatives of −½·`precision`·d², where d is `distance` here and grows along `direction`.
    pub(super) fn add_pull(&mut self, direction: &[(usize, f64)], distance: f64, precision: f64) {
        for &(row, a) in direction {
            self.gradient[row] -= precision * distance * a;
            for &(column, b) in direction.iter().filter(|entry| entry.0 <= row) {
                self.information[row * self.gradient.len() + column] += precision * a * b;
            }
        }
    }

    pub(super) fn factored(&self) -> Option<Dense> {
        let size = self.gradient.len();
        Dense::from_fn(size, |a, b| self.information[a.max(b) * size + a.min(b)]).ok()
    }
}

/// One band's parameters, as the filter needs them.
struct Band {
    level: f64,
    amplitude: f64,
    /// J², and its derivative.
    jitter: [f64; 2],
    /// 1 − 1/n. A fitted level takes one of the band's n points, so ln D counts for that much less.
    freedom: f64,
}

/// The log likelihood of `points` at `parameters`.
pub(super) fn expand(layout: Layout, points: &[Point], parameters: &[f64]) -> Expansion {
    let size = layout.size();
    let mut counts = vec![0.0; layout.bands];
    points.iter().for_each(|point| counts[point.band] += 1.0);
    let band = |band: usize| {
        let share = jitter_share(parameters[layout.jitter(band)]);
        Band {
            level: parameters[layout.level(band)],
            amplitude: parameters[layout.amplitude(band)].exp(),
            jitter: [share * share, 2.0 * share * share * (1.0 - share / MOST_JITTER)],
            freedom: 1.0 - 1.0 / counts[band],
        }
    };
    let bands: Vec<Band> = (0..layout.bands).map(band).collect();
    let rate = (-parameters[layout.tau()]).exp();

    // The walk's mean m and variance P, given the points so far. A leading d is a derivative by each parameter.
    let mut mean = 0.0;
    let mut variance = 1.0;
    let mut derivatives = vec![0.0; 4 * size];
    let (of_state, of_point) = derivatives.split_at_mut(2 * size);
    let (d_mean, d_variance) = of_state.split_at_mut(size);
    let (d_innovation, d_total) = of_point.split_at_mut(size);
    let mut sum = Expansion { value: 0.0, gradient: vec![0.0; size], information: vec![0.0; size * size] };
    let mut before = points.first().map_or(0.0, |point| point.row.time);
    for point in points {
        let Band { level, amplitude, jitter, freedom } = bands[point.band];
        let lag = (rate * (point.row.time - before)).min(700.0);
        before = point.row.time;

        // Predict: m ← am, and P ← a²P + 1 − a², where a = exp(−Δt/τ) and da/d ln τ = aΔt/τ.
        let loss = -(-lag).exp_m1();
        let decay = 1.0 - loss;
        mean *= decay;
        variance = decay * decay * variance + loss * (2.0 - loss);
        d_mean.iter_mut().for_each(|entry| *entry *= decay);
        d_variance.iter_mut().for_each(|entry| *entry *= decay * decay);
        d_mean[layout.tau()] += lag * mean;
        d_variance[layout.tau()] += 2.0 * lag * (variance - 1.0);

        // The innovation v = x − μ − Am has the variance D = A²P + R, where R = e² + J².
        let white = point.row.error.powi(2) + jitter[0];
        let innovation = point.row.value - level - amplitude * mean;
        let total = amplitude * amplitude * variance + white;
        let precision = 1.0 / total;
        for k in 0..size {
            d_innovation[k] = -amplitude * d_mean[k];
            d_total[k] = amplitude * amplitude * d_variance[k];
        }
        d_innovation[layout.level(point.band)] -= 1.0;
        d_innovation[layout.amplitude(point.band)] -= amplitude * mean;
        d_total[layout.amplitude(point.band)] += 2.0 * amplitude * amplitude * variance;
        d_total[layout.jitter(point.band)] += jitter[1];

        // ln L gains −½(v²/D + ln D), and the information dv dvᵀ/D + ½ dD dDᵀ/D².
        let pull = innovation * precision;
        let stretch = 0.5 * (pull * pull - freedom * precision);
        sum.value -= 0.5 * (innovation * pull + freedom * total.ln());
        for (k, row) in sum.information.chunks_exact_mut(size).enumerate().take(layout.common()) {
            sum.gradient[k] += stretch * d_total[k] - pull * d_innovation[k];
            let by_innovation = precision * d_innovation[k];
            let by_total = 0.5 * freedom * precision * precision * d_total[k];
            for ((entry, a), b) in row[..=k].iter_mut().zip(&*d_innovation).zip(&*d_total) {
                *entry += by_innovation * a + by_total * b;
            }
        }

        // Observe: m ← m + Kv, where K = AP/D, and P ← PR/D.
        let gain = amplitude * variance * precision;
        let observed = variance * white * precision;
        for k in 0..size {
            d_mean[k] += (amplitude * d_variance[k] - gain * d_total[k]) * pull + gain * d_innovation[k];
            d_variance[k] = (white * d_variance[k] - observed * d_total[k]) * precision;
        }
        d_mean[layout.amplitude(point.band)] += gain * innovation;
        d_variance[layout.jitter(point.band)] += variance * jitter[1] * precision;
        mean += gain * innovation;
        variance = observed;
    }
    sum
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use nst_gp::Measurement;
    use nst_linalg::Covariance;
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_value_equals_dense_algebra_and_the_gradient_its_differences() {
        let mut random = nst_templates::stream(0, "test", "", 0);
        let layout = Layout { bands: 3 };
        let point = |i: usize| {
            let time = (i / 2 * 7) as f64;
            let row = Measurement { time, value: random.random_range(-1.0..1.0), error: random.random_range(0.1..0.4) };
            Point { row, band: i % 3, bin: 0.0 }
        };
        let points: Vec<Point> = (0..30).map(point).collect();
        let mut parameters: Vec<f64> = (0..layout.size()).map(|_| random.random_range(-0.5..0.5)).collect();
        parameters[layout.tau()] = 3.0;
        let expansion = expand(layout, &points, &parameters);

        let amplitude = |i: usize| parameters[layout.amplitude(points[i].band)].exp();
        let entry = |i: usize, j: usize| {
            let jitter = jitter_share(parameters[layout.jitter(points[i].band)]);
            let lag = (points[i].row.time - points[j].row.time).abs() / 3.0_f64.exp();
            amplitude(i) * amplitude(j) * (-lag).exp() + f64::from(i == j) * jitter.hypot(points[i].row.error).powi(2)
        };
        let dense = Dense::from_fn(30, entry).unwrap();
        let residuals: Vec<f64> = points.iter().map(|point| point.row.value - parameters[point.band]).collect();
        let expected = -0.5 * (dense.product(&residuals, &residuals).unwrap() + 0.9 * dense.log_determinant());
        assert_relative_eq!(expansion.value, expected, epsilon = 1e-10);

        for k in 0..layout.size() {
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut moved = parameters.clone();
                moved[k] += step;
                expand(layout, &points, &moved).value
            });
            assert_relative_eq!(expansion.gradient[k], (above - below) / 2e-5, epsilon = 1e-6);
        }
    }
}
