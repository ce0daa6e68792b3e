//! What either kind of screen gives for one panel.

use nst_linalg::ROUGH_LANES;
use nst_templates::Panel;

/// The heights at the frequencies of one panel, under each noise.
pub(super) type Heights = [[f32; ROUGH_LANES]; 3];

/// The frequencies at which `panel` is screened.
pub(super) fn middles(panel: Panel) -> [f64; ROUGH_LANES] {
    let step = panel.width() / ROUGH_LANES as f64;
    std::array::from_fn(|j| panel.low + (j as f64 + 0.5) * step)
}
