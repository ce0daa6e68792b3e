//! Run-time choice of the vector instructions.

use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

use crate::interrupt::Interrupt;

/// A set of vector instructions that this processor has.
///
/// Every set with fused multiply-add gives the same bits, because a lane never sees its neighbours.
/// The scalar path differs from them by rounding.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(Arch);

impl InstructionSet {
    /// The widest set available, or the one that the variable `NST_INSTRUCTION_SET` [names](Self::name), if it is available.
    pub fn best() -> Self {
        static BEST: LazyLock<InstructionSet> = LazyLock::new(|| {
            let asked = std::env::var("NST_INSTRUCTION_SET").unwrap_or_default();
            let named = InstructionSet::available().into_iter().find(|set| set.name() == asked);
            named.unwrap_or(InstructionSet(Arch::new()))
        });
        *BEST
    }

    /// Plain arithmetic, one lane at a time.
    pub fn scalar() -> Self {
        Self(Arch::Scalar)
    }

    /// Every set available, narrowest first.
    pub fn available() -> Vec<Self> {
        let mut sets = vec![Self::scalar()];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            sets.extend(pulp::x86::V3::try_new().map(|simd| Self(Arch::V3(simd))));
            sets.extend(pulp::x86::V4::try_new().map(|simd| Self(Arch::V4(simd))));
        }
        #[cfg(target_arch = "aarch64")]
        sets.extend(pulp::aarch64::Neon::try_new().map(|simd| Self(Arch::Neon(simd))));
        sets
    }

    /// `avx512`, `avx2`, `neon` or `scalar`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4(_) => "avx512",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V3(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(_) => "neon",
            _ => "scalar",
        }
    }

    #[inline(always)]
    pub(crate) fn run<K: WithSimd>(self, kernel: K) -> K::Output {
        Interrupt::check();
        self.0.dispatch(kernel)
    }

    /// The same, but AVX-512 gives way to AVX2.
    #[inline(always)]
    pub(crate) fn run_within_256_bits<K: WithSimd>(self, kernel: K) -> K::Output {
        Interrupt::check();
        match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4(simd) => Simd::vectorize(*simd, kernel),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V3(simd) => Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(simd) => Simd::vectorize(simd, kernel),
            _ => Simd::vectorize(pulp::Scalar::new(), kernel),
        }
    }
}

impl Default for InstructionSet {
    fn default() -> Self {
        Self::best()
    }
}
