//! The kernels of the noise family.
//!
//! A new kernel is a variant of [`Kernel`] and its arm in [`Kernel::correlation`]. No other code changes: the
//! priors, the files, the simulations and the tests all go by [`Kernel::ALL`]. It does change every default score;
//! `docs/architecture.md` lists what follows from that.

use std::str::FromStr;

use nst_linalg::Correlation::{self, Oscillator, TwoRates};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

use crate::Error;

/// The shape of the noise's correlation function, from the roughest to the smoothest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[derive(Serialize, Deserialize, Display, IntoStaticStr, VariantArray)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Kernel {
    /// A spectrum flatter than f⁻².
    Rough,
    /// The damped random walk: f⁻².
    Walk,
    /// f⁻², and then f⁻⁴ at short lags.
    Soft,
    /// About f⁻³.
    Blend,
    /// f⁻⁴.
    Smooth,
    /// An oscillator that is damped within a cycle.
    Ringing,
}

impl Kernel {
    /// Every kernel.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The correlation as a function of the lag in units of τ.
    pub fn correlation(self) -> Correlation {
        match self {
            Self::Rough => TwoRates { share: 0.15, ratio: 0.03 },
            Self::Walk => TwoRates { share: 0.0, ratio: 1.0 },
            Self::Soft => TwoRates { share: -0.03 / 0.97, ratio: 0.03 },
            Self::Blend => TwoRates { share: -0.36, ratio: 0.3 },
            Self::Smooth => TwoRates { share: -1.5, ratio: 0.6 },
            Self::Ringing => Oscillator { quality: 1.0 },
        }
    }

    /// The name used in files.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

impl FromStr for Kernel {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        let named = Self::ALL.iter().copied().find(|kernel| kernel.name() == name);
        named.ok_or_else(|| Error::KernelName(name.into()))
    }
}
