//! A search waits for memory more than it computes, and WASM has no instruction to prefetch.

/// The bytes in a line of the processor's cache.
pub const LINE: usize = 64;

/// Reads the bytes for nothing. No branch depends on them, so their cache misses overlap.
#[inline(always)]
pub fn prefetch(bytes: impl Iterator<Item = u8>) {
    std::hint::black_box(bytes.fold(0, |all, byte| all ^ byte));
}
