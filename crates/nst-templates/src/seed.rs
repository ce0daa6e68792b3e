//! Random streams that depend on names alone: not on order, threads or platform.

use rand_pcg::Pcg64;

/// A hash that is the same in every release: FNV-1a, finished by the SplitMix64 mixer.
pub fn stable_hash(bytes: &[u8]) -> u64 {
    mix(bytes
        .iter()
        .fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)))
}

fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// The random stream for one `purpose`, curve and realisation. Changing any argument gives an unrelated one.
pub fn stream(seed: u64, purpose: &str, id: &str, realisation: u64) -> Pcg64 {
    let run = mix(mix(seed ^ stable_hash(purpose.as_bytes())).wrapping_add(realisation));
    let curve = mix(stable_hash(id.as_bytes()) ^ run);
    Pcg64::new(u128::from(run) << 64 | u128::from(curve), u128::from(curve))
}
