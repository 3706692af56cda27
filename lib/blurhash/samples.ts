// Picks one pixel in each cell of a grid. This is done here because copying a whole picture into WASM
// memory takes longer than hashing its samples.

/** Cells across and down. */
export const SIDE = 32;

const GOLDEN = (Math.sqrt(5) - 1) / 2;

const words = new Int32Array(SIDE * SIDE);
const bytes = new Uint8Array(words.buffer);

/** Where the samples lie in the last size of picture, which the next one often shares. */
const offsets = new Int32Array(SIDE * SIDE);
const last = { width: 0, height: 0, channels: 0 };

/**
 * A sample's place within its cell moves by the golden ratio from one cell to the next. Samples on a
 * regular grid would fall in step with stripes, windows or text, and see only those or only their gaps.
 */
function place(width: number, height: number, channels: number): void {
  for (let row = 0; row < SIDE; row++) {
    const across = (0.5 + row * GOLDEN) % 1;
    for (let column = 0, down = 0.5; column < SIDE; column++, down += down < 1 - GOLDEN ? GOLDEN : GOLDEN - 1) {
      const x = (((column + across) * width) / SIDE) | 0;
      const y = (((row + down) * height) / SIDE) | 0;
      // Four bytes are read, so the very last pixel of RGB gives way to its neighbour.
      offsets[row * SIDE + column] = Math.min(y * width + x, width * height - 2) * channels;
    }
  }
  Object.assign(last, { width, height, channels });
}

/** Four bytes for each cell, row by row, valid until the next call. The picture must have this size. */
export function sample(pixels: ArrayBufferView, width: number, height: number, channels: number): Uint8Array {
  if (last.width !== width || last.height !== height || last.channels !== channels) place(width, height, channels);
  const view = new DataView(pixels.buffer, pixels.byteOffset, pixels.byteLength);
  // With locals and four samples a turn, V8 takes about half as long.
  const from = offsets;
  const to = words;
  for (let at = 0, count = to.length; at < count; at += 4) {
    to[at] = view.getInt32(from[at] as number, true);
    to[at + 1] = view.getInt32(from[at + 1] as number, true);
    to[at + 2] = view.getInt32(from[at + 2] as number, true);
    to[at + 3] = view.getInt32(from[at + 3] as number, true);
  }
  return bytes;
}
