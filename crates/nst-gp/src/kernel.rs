//! The kernels of the noise family. A new one is one more line in the table below, and nothing else.

use std::fmt;
use std::str::FromStr;

use nst_linalg::Correlation::{self, Oscillator, TwoRates};
use serde::{Deserialize, Serialize};

use crate::Error;

/// Defines [`Kernel`] from each variant's name and correlation function.
macro_rules! kernels {
    ($($(#[$doc:meta])* $variant:ident = $name:literal, $correlation:expr;)*) => {
        /// The shape of the noise's correlation function, from the roughest to the smoothest.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Kernel {
            $($(#[$doc])* #[serde(rename = $name)] $variant,)*
        }

        impl Kernel {
            /// Every kernel.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name used in files.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The correlation as a function of the lag in units of τ.
            pub fn correlation(self) -> Correlation {
                match self {
                    $(Self::$variant => $correlation,)*
                }
            }
        }
    };
}

kernels! {
    /// A spectrum flatter than f⁻².
    Rough = "rough", TwoRates { share: 0.15, ratio: 0.03 };
    /// The damped random walk: f⁻².
    Walk = "walk", TwoRates { share: 0.0, ratio: 1.0 };
    /// f⁻², and then f⁻⁴ at short lags.
    Soft = "soft", TwoRates { share: -0.03 / 0.97, ratio: 0.03 };
    /// About f⁻³.
    Blend = "blend", TwoRates { share: -0.36, ratio: 0.3 };
    /// f⁻⁴.
    Smooth = "smooth", TwoRates { share: -1.5, ratio: 0.6 };
    /// An oscillator that is damped within a cycle.
    Ringing = "ringing", Oscillator { quality: 1.0 };
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Kernel {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        let named = Self::ALL.iter().copied().find(|kernel| kernel.name() == name);
        named.ok_or_else(|| Error::KernelName(name.into()))
    }
}
