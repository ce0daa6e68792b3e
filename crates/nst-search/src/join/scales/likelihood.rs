//! The likelihood of bands that share one process, with its gradient and Fisher information, by a Kalman filter that
//! carries its own derivatives.

use nst_linalg::Dense;

use super::{MOST_JITTER, Point, jitter_share};

/// The products of this many vectors are added at once.
const BLOCK: usize = 32;
/// An entry adds nothing if its square is below this share of the information that its parameter has so far.
const FAINT: f64 = 1e-5;

/// Where each parameter is: every band's level, then ln of its amplitude, then its jitter's log odds; then ln τ, the
/// log odds of the roughness 1 − γ, and ln of the common amplitude, which only the prior knows of.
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

    pub(super) fn roughness(self) -> usize {
        3 * self.bands + 1
    }

    pub(super) fn common(self) -> usize {
        3 * self.bands + 2
    }

    pub(super) fn size(self) -> usize {
        3 * self.bands + 3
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

impl Band {
    fn all(layout: Layout, points: &[Point], parameters: &[f64]) -> Vec<Self> {
        let mut counts = vec![0.0; layout.bands];
        points.iter().for_each(|point| counts[point.band] += 1.0);
        let band = |band: usize| {
            let share = jitter_share(parameters[layout.jitter(band)]);
            Self {
                level: parameters[layout.level(band)],
                amplitude: parameters[layout.amplitude(band)].exp(),
                jitter: [share * share, 2.0 * share * share * (1.0 - share / MOST_JITTER)],
                freedom: 1.0 - 1.0 / counts[band],
            }
        };
        (0..layout.bands).map(band).collect()
    }
}

/// What the points so far say of the process and of its second state: their means m, and the part S of their
/// covariance that is explained. The same numbers also hold a derivative of that.
#[derive(Clone, Copy, Default)]
struct State {
    mean: [f64; 2],
    /// S₁₁, S₁₂ and S₂₂.
    explained: [f64; 3],
}

impl State {
    /// m ← Fm and S ← FSFᵀ across the lag x, where F = e⁻ˣ [[1, x], [0, 1]].
    fn advance(&mut self, lag: f64, decay: f64) {
        let [first, second] = self.mean;
        let [s11, s12, s22] = self.explained;
        let cross = s12 + lag * s22;
        self.mean = [decay * (first + lag * second), decay * second];
        self.explained = [s11 + lag * (s12 + cross), cross, s22].map(|entry| decay * decay * entry);
    }
}

/// The information, a sum of products uuᵀ. They are taken a block at a time, which is several times as fast.
struct Products {
    /// A block's entries of u for one parameter, then for the next.
    block: Vec<[f64; BLOCK]>,
    filled: usize,
    /// By rows. Only the lower triangle is filled.
    sum: Vec<f64>,
}

impl Products {
    fn add_up(&mut self) {
        let length = self.filled.next_multiple_of(4);
        self.block.iter_mut().for_each(|entries| entries[self.filled..length].fill(0.0));

        // The filter soon forgets a band, so among many only the latest have entries that count.
        let size = self.block.len();
        let counts = |&row: &usize| {
            let entries = &self.block[row][..length];
            entries.iter().any(|entry| entry * entry > FAINT * self.sum[row * size + row])
        };
        let rows: Vec<usize> = (0..size).filter(counts).collect();
        for (place, &row) in rows.iter().enumerate() {
            let u = self.block[row][..length].as_chunks::<4>().0;
            for &column in &rows[..=place] {
                let mut parts = [0.0; 4];
                for (u, v) in u.iter().zip(self.block[column].as_chunks::<4>().0) {
                    parts = std::array::from_fn(|k| parts[k] + u[k] * v[k]);
                }
                self.sum[row * size + column] += parts.iter().sum::<f64>();
            }
        }
        self.filled = 0;
    }
}

/// The log likelihood of `points` at `parameters`.
pub(super) fn expand(layout: Layout, points: &[Point], parameters: &[f64]) -> Expansion {
    let size = layout.size();
    let bands = Band::all(layout, points, parameters);
    let rate = (-parameters[layout.tau()]).exp();
    let smoothness = 1.0 / (1.0 + parameters[layout.roughness()].exp());

    // A leading d is a derivative by one parameter.
    let mut state = State::default();
    let mut d_states = vec![State::default(); size];
    let mut value = 0.0;
    let mut gradient = vec![0.0; size];
    let mut products = Products { block: vec![[0.0; BLOCK]; size], filled: 0, sum: vec![0.0; size * size] };
    // The derivatives of the innovation, of the white variance, of ln A and of γ that do not come through the state.
    let mut direct = vec![[0.0; 4]; size];
    direct[layout.roughness()][3] = -smoothness * (1.0 - smoothness);
    let mut before = points.first().map_or(0.0, |point| point.row.time);
    for point in points {
        let Band { level, amplitude, jitter, freedom } = bands[point.band];
        let lag = (rate * (point.row.time - before)).min(300.0);
        let decay = (-lag).exp();
        before = point.row.time;

        // Predict. A longer τ shortens the lag: dF/d ln τ = x [[1, −1], [0, 1]] F.
        state.advance(lag, decay);
        d_states.iter_mut().for_each(|d_state| d_state.advance(lag, decay));
        let State { mean, explained } = state;
        let by_tau = &mut d_states[layout.tau()];
        by_tau.mean[0] += lag * (mean[0] - mean[1]);
        by_tau.mean[1] += lag * mean[1];
        by_tau.explained[0] += 2.0 * lag * (explained[0] - explained[1]);
        by_tau.explained[1] += lag * (2.0 * explained[1] - explained[2]);
        by_tau.explained[2] += 2.0 * lag * explained[2];

        // The state's covariance with this point is c = A(1 − S₁₁, γ − S₁₂). The innovation v = x − μ − Am₁ has the
        // variance D = Ac₁ + e² + J², and the gain is K = c/D.
        let shared = [amplitude * (1.0 - explained[0]).max(0.0), amplitude * (smoothness - explained[1])];
        let innovation = point.row.value - level - amplitude * mean[0];
        let total = amplitude * shared[0] + point.row.error.powi(2) + jitter[0];
        let precision = 1.0 / total;
        let gain = shared.map(|shared| shared * precision);
        let pull = innovation * precision;

        // ln L gains −½(v²/D + ln D), and the information dv dvᵀ/D + ½ dD dDᵀ/D².
        value -= 0.5 * (innovation * pull + freedom * total.ln());
        let stretch = 0.5 * (pull * pull - freedom * precision);
        let weights = [precision.sqrt(), (0.5 * freedom).sqrt() * precision];
        let own = [layout.level(point.band), layout.jitter(point.band), layout.amplitude(point.band)];
        direct[own[0]][0] = -1.0;
        direct[own[1]][1] = jitter[1];
        direct[own[2]][2] = 1.0;
        let each = d_states.iter_mut().zip(&direct).zip(gradient.iter_mut().zip(&mut products.block));
        for ((d_state, &[d_level, d_white, d_amplitude, d_smoothness]), (gradient, entries)) in each {
            let d_shared = [
                d_amplitude * shared[0] - amplitude * d_state.explained[0],
                d_amplitude * shared[1] + amplitude * (d_smoothness - d_state.explained[1]),
            ];
            let d_innovation = d_level - amplitude * (d_amplitude * mean[0] + d_state.mean[0]);
            let d_total = amplitude * (d_amplitude * shared[0] + d_shared[0]) + d_white;
            *gradient += stretch * d_total - pull * d_innovation;
            entries[products.filled] = weights[0] * d_innovation;
            entries[products.filled + 1] = weights[1] * d_total;

            // The derivatives of the update below. D·dK = dc − K·dD.
            let d_gain = [0, 1].map(|k| d_shared[k] - gain[k] * d_total);
            d_state.mean[0] += d_gain[0] * pull + gain[0] * d_innovation;
            d_state.mean[1] += d_gain[1] * pull + gain[1] * d_innovation;
            d_state.explained[0] += (d_gain[0] + d_shared[0]) * gain[0];
            d_state.explained[1] += d_gain[0] * gain[1] + gain[0] * d_shared[1];
            d_state.explained[2] += (d_gain[1] + d_shared[1]) * gain[1];
        }
        own.iter().for_each(|&parameter| direct[parameter] = [0.0; 4]);
        products.filled += 2;
        if products.filled == BLOCK {
            products.add_up();
        }

        // Observe: m ← m + Kv, and S ← S + Kcᵀ.
        state.mean = [0, 1].map(|k| mean[k] + gain[k] * innovation);
        state.explained[0] += gain[0] * shared[0];
        state.explained[1] += gain[0] * shared[1];
        state.explained[2] += gain[1] * shared[1];
    }
    products.add_up();
    Expansion { value, gradient, information: products.sum }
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
            let row = Measurement {
                time,
                value: random.random_range(-1.0..1.0),
                error: random.random_range(0.1..0.4),
            };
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
            let smoothness = 1.0 / (1.0 + parameters[layout.roughness()].exp());
            amplitude(i) * amplitude(j) * (1.0 + smoothness * lag) * (-lag).exp()
                + f64::from(i == j) * jitter.hypot(points[i].row.error).powi(2)
        };
        let dense = Dense::from_fn(30, entry).unwrap();
        let residuals: Vec<f64> =
            points.iter().map(|point| point.row.value - parameters[point.band]).collect();
        let expected =
            -0.5 * (dense.product(&residuals, &residuals).unwrap() + 0.9 * dense.log_determinant());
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
