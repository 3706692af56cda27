//! Puts a fence of one-bits before each marker that ends a stretch of a JPEG's pixel data. A whole
//! stretch ends without reading them, and decoders skip them on their way to the marker.
//!
//! - Past a marker, decoders read zeros, which are valid data. So a file that was cut and given a new end
//!   marker would pass. With the fence it runs into a code that no Huffman table may have.
//! - zune-jpeg reads a few bytes ahead, and at the end of a row obeys a restart marker that it has seen so.
//!   In a flat area those bytes are several blocks, which it then loses. The fence keeps the marker out of sight.

use std::io::{self, BufRead, Read};

use super::{END_OF_IMAGE, START_OF_SCAN};
use crate::Source;
use crate::source::Stream;

/// In pixel data, each byte of ones is followed by a zero.
const FENCE: &[u8] = [[0xff, 0]; 16].as_flattened();

/// More than the largest image has blocks. Fences past this many are left out, to bound the memory.
const MAX_FENCES: usize = 1 << 21;

/// A JPEG file with its fences.
pub struct Fenced<'a> {
    file: &'a dyn Source,
    /// Where each fence starts, counting the fences before it.
    starts: Vec<usize>,
}

impl<'a> Fenced<'a> {
    pub fn new(file: &'a dyn Source) -> Self {
        let mut fenced = Self { file, starts: Vec::new() };
        // A file that ends too soon is the decoder's to report.
        fenced.find_markers().ok();
        fenced
    }

    /// Segments are skipped, as they may hold whole thumbnails.
    fn find_markers(&mut self) -> io::Result<()> {
        let mut stream = Stream::whole(self.file);
        let (mut position, mut is_in_scan) = (0, false);
        while self.starts.len() < MAX_FENCES {
            position += stream.skip_until(0xff)?;
            let Some(&marker) = stream.fill_buf()?.first() else { break };
            if is_in_scan && !matches!(marker, 0x00 | 0xff) {
                self.starts.push(position - 1 + self.starts.len() * FENCE.len());
            }
            match marker {
                END_OF_IMAGE => break,
                // Data, padding, and the markers that have no segment.
                0x00 | 0xff | 0x01 | 0xd0..=0xd8 => {}
                _ => {
                    let mut start = [0; 3];
                    stream.read_exact(&mut start)?;
                    let rest = u16::from_be_bytes([start[1], start[2]]).saturating_sub(2);
                    stream.seek_relative(rest.into())?;
                    position += start.len() + usize::from(rest);
                    is_in_scan = marker == START_OF_SCAN;
                }
            }
        }
        Ok(())
    }
}

impl Source for Fenced<'_> {
    fn size(&self) -> usize {
        self.file.size() + self.starts.len() * FENCE.len()
    }

    fn read_at(&self, mut offset: usize, mut into: &mut [u8]) {
        while !into.is_empty() {
            let passed = self.starts.partition_point(|start| start + FENCE.len() <= offset);
            let next = self.starts.get(passed).copied().unwrap_or(usize::MAX);
            let count = match offset.checked_sub(next) {
                Some(inside) => (&FENCE[inside..]).read(into).expect("a slice can be read"),
                None => {
                    let count = into.len().min(next - offset);
                    self.file.read_at(offset - passed * FENCE.len(), &mut into[..count]);
                    count
                }
            };
            offset += count;
            into = &mut into[count..];
        }
    }
}
