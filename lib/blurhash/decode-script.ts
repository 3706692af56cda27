// The decoder of wasm/cores/blurhash in plain JavaScript, for pages. It takes and refuses what that one does.
import { allocate, asPlainBytes } from "../wasm/bytes.ts";
import type { DecodeArguments } from "./decode.ts";
import { BlurhashError } from "./error.ts";
import { getComponents, hashText, readTerms } from "./hash.ts";
import { linearToSrgb } from "./srgb.ts";

const MAX_SIDE = 10_000;

/** White in the table of levels, which is fine enough never to be more than a fifth of a level off. */
const WHITE = 8191;
let levels: Uint8Array | undefined;

const toLevel = (step: number, table: Uint8Array): number =>
  step > WHITE ? 255 : step > 0 ? (table[step | 0] as number) : 0;

/** Sums the horizontal waves: for each byte of a row, a weight for each of `count` vertical waves. */
function sumAcross(terms: number[], across: number, count: number, width: number): Float64Array {
  const profiles = new Float64Array(3 * width * count);
  for (let x = 0; x < width; x++) {
    for (let i = 0; i < across; i++) {
      const wave = WHITE * Math.cos((Math.PI * i * x) / width);
      for (let j = 0, term = 3 * i; term < terms.length; j++, term += 3 * across) {
        for (let channel = 0, at = 3 * x * count + j; channel < 3; channel++, at += count) {
          profiles[at] = (profiles[at] as number) + wave * (terms[term + channel] as number);
        }
      }
    }
  }
  return profiles;
}

function render(hash: string, width: number, height: number, punch: number): Buffer {
  const { componentsX, componentsY } = getComponents(hash);
  // Vertical waves are added four at a time.
  const waves = new Float64Array(4 * Math.ceil(componentsY / 4));
  const profiles = sumAcross(readTerms(hash, punch), componentsX, waves.length, width);
  levels ??= Uint8Array.from({ length: WHITE + 1 }, (_, step) => linearToSrgb(step / WHITE));
  const table = levels;
  const rowBytes = 3 * width;
  const count = waves.length;
  const pixels = allocate(rowBytes * height);

  // Rows `y` and `height − y` differ only in the sign of the odd waves. The first row has no such twin.
  for (let y = 0; 2 * y <= height; y++) {
    for (let j = 0; j < count; j++) waves[j] = Math.cos((Math.PI * j * y) / height);
    const twin = ((height - y) % height) * rowBytes - y * rowBytes;
    for (let to = y * rowBytes, end = to + rowBytes, at = 0; to < end; to++) {
      let even = 0.5;
      let odd = 0;
      for (let j = 0; j < count; j += 4, at += 4) {
        even +=
          (waves[j] as number) * (profiles[at] as number) + (waves[j + 2] as number) * (profiles[at + 2] as number);
        odd +=
          (waves[j + 1] as number) * (profiles[at + 1] as number) +
          (waves[j + 3] as number) * (profiles[at + 3] as number);
      }
      pixels[to + twin] = toLevel(even - odd, table);
      pixels[to] = toLevel(even + odd, table);
    }
  }
  return pixels;
}

/** `width × height × 3` bytes of RGB. `punch` multiplies the contrast, and defaults to 1. */
export function decode(...[hash, givenWidth, givenHeight, givenPunch]: DecodeArguments): Buffer {
  hashText(hash);
  const [width, height, punch] = [Math.trunc(givenWidth), Math.trunc(givenHeight), Number(givenPunch ?? 1)];
  if (!(width >= 1 && height >= 1)) {
    throw new BlurhashError("INVALID_INPUT", "The width and the height must be at least 1");
  }
  if (Math.max(width, height) > MAX_SIDE) {
    throw new BlurhashError("TOO_LARGE", `The width and the height must be at most ${MAX_SIDE}`);
  }
  if (!Number.isFinite(punch)) throw new BlurhashError("INVALID_INPUT", "The punch must be a finite number");
  return render(hash, width, height, punch);
}

/** {@link decode}, as a plain Uint8Array. */
export const decodeToUint8Array = (...args: DecodeArguments): Uint8Array => asPlainBytes(decode(...args));

/** {@link decode} as a promise. The work is done on the calling thread. */
export const decodeAsync = async (...args: DecodeArguments): Promise<Buffer> => decode(...args);
