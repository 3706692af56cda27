//! A candidate as the scorer sees it: units that can be searched a window at a time.

use crate::query::Probe;
use wide::u8x16;

/// Units in one window.
pub const WINDOW: usize = 32;

/// The bytes that may be read past the end of stored text.
pub const TAIL: usize = 64;

/// On WASM, `<[u8]>::is_ascii` takes four bytes at a time. This takes sixteen.
pub fn is_ascii(text: &[u8]) -> bool {
    let (parts, rest) = text.as_chunks::<16>();
    parts.iter().fold(u8x16::ZERO, |all, &part| all | u8x16::from(part)).to_bitmask() == 0 && rest.is_ascii()
}

/// The length of WTF-8 text as a JavaScript string.
pub fn utf16_length(text: &[u8]) -> usize {
    if is_ascii(text) {
        return text.len();
    }
    text.iter().map(|&byte| usize::from(byte & 0xc0 != 0x80) + usize::from(byte >= 0xf0)).sum()
}

pub trait Text: Copy {
    fn len(self) -> usize;

    fn at(self, position: usize) -> u32;

    /// The units that `probe` accepts among the `WINDOW` before `end`; the top bit stands for `end - 1`.
    /// Bits for positions outside the text mean nothing.
    fn window(self, probe: Probe, end: usize) -> u32;

    /// The last position before `end` where `window` has a bit set.
    #[inline(always)]
    fn last(self, mut end: usize, window: impl Fn(usize) -> u32) -> Option<usize> {
        loop {
            let found = window(end);
            if found != 0 {
                return end.checked_sub(found.leading_zeros() as usize + 1);
            }
            end = end.checked_sub(WINDOW)?;
        }
    }
}

/// ASCII is its own units, so it is searched where it is stored. The slice has `WINDOW` bytes before it and `TAIL` after.
#[derive(Clone, Copy)]
pub struct Padded<'a>(pub &'a [u8]);

impl Padded<'_> {
    /// Copies in pieces of a fixed size, because on WASM any other copy is a call to the host.
    #[inline(always)]
    pub fn append_to(self, text: &mut Vec<u8>) {
        let end = text.len() + self.len();
        for piece in &self.0[WINDOW..].as_chunks::<TAIL>().0[..self.len().div_ceil(TAIL)] {
            text.extend_from_slice(piece);
        }
        text.truncate(end);
    }
}

impl Text for Padded<'_> {
    #[inline(always)]
    fn len(self) -> usize {
        self.0.len() - WINDOW - TAIL
    }

    #[inline(always)]
    fn at(self, position: usize) -> u32 {
        self.0[WINDOW + position].into()
    }

    #[inline(always)]
    fn window(self, probe: Probe, end: usize) -> u32 {
        let (halves, _) = self.0[end..end + WINDOW].as_chunks::<16>();
        let (ignored, wanted) = (u8x16::splat(probe.ignored as u8), u8x16::splat(probe.wanted as u8));
        let search = |half: [u8; 16]| (u8x16::from(half) | ignored).simd_eq(wanted).to_bitmask();
        search(halves[0]) | search(halves[1]) << 16
    }
}

impl Text for &[u32] {
    fn len(self) -> usize {
        <[u32]>::len(self)
    }

    fn at(self, position: usize) -> u32 {
        self[position]
    }

    fn window(self, probe: Probe, end: usize) -> u32 {
        let inside = end.saturating_sub(WINDOW)..end.min(self.len());
        inside.fold(0, |found, at| found | u32::from(self[at] | probe.ignored == probe.wanted) << (WINDOW + at - end))
    }
}
