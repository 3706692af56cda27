import { isBytes } from "../wasm/bytes.ts";
import { input, run } from "./core.ts";
import { BlurhashError } from "./error.ts";
import { SIDE, sample } from "./samples.ts";

/** The hash of an image file, and the size to show its placeholder at. */
export interface EncodedImage {
  blurhash: string;
  /** As displayed, after any EXIF orientation. */
  width: number;
  height: number;
}

/** The last argument of each function that encodes. */
export interface EncodeOptions {
  /** Approximate: sample bare pixels, and take each 8 × 8 block of a JPEG for one colour. Default: false. */
  fast?: boolean | undefined;
}

type Count = number | null | undefined;
type Settings =
  | [componentsX?: Count, componentsY?: Count, options?: EncodeOptions | null]
  | [componentsX: Count, options: EncodeOptions]
  | [options: EncodeOptions];
type EncodeArguments = [data: Uint8Array | Uint8ClampedArray, width: number, height: number, ...Settings];

const DEFAULT_COMPONENTS = 4;

/** The options may follow any number of the counts. */
function readSettings(settings: Settings): { x: number; y: number; fast: boolean } {
  const last = settings.at(-1);
  const hasOptions = typeof last === "object" && last !== null && !(last instanceof Number);
  const [x, y] = (hasOptions ? settings.slice(0, -1) : settings) as Count[];
  return { x: x ?? DEFAULT_COMPONENTS, y: y ?? DEFAULT_COMPONENTS, fast: hasOptions && Boolean(last.fast) };
}

function encodePixels(channels: number, [data, width, height, ...settings]: EncodeArguments): string {
  const { x, y, fast } = readSettings(settings);
  const [columns, rows] = [Math.trunc(width), Math.trunc(height)];
  // A small picture is quick to read whole, and the exact encoder also names what is wrong with a bad one.
  if (fast && Math.min(columns, rows) >= 2 * SIDE && isBytes(data) && data.length === columns * rows * channels) {
    return run((wasm) =>
      wasm.encodeSamples(sample(data, columns, rows, channels), SIDE, columns, rows, channels, x, y),
    );
  }
  return run((wasm) => wasm.encodePixels(input(data), width, height, channels, x, y));
}

/**
 * The hash of `width × height × 3` bytes of RGB. Components default to 4 × 4.
 *
 * @example
 * encode(rgb, 640, 480, 4, 3);
 * encode(rgb, 640, 480, { fast: true });
 */
export function encode(...args: EncodeArguments): string {
  return encodePixels(3, args);
}

/** The hash of `width × height × 4` bytes of RGBA, such as a canvas gives. Transparency blends onto white. */
export function encodeRgba(...args: EncodeArguments): string {
  return encodePixels(4, args);
}

/**
 * The hash and size of a PNG, JPEG, WebP or GIF file, recognised by its content.
 *
 * @example
 * const { blurhash, width, height } = encodeImage(await readFile("photo.jpg"), 4, 3, { fast: true });
 */
export function encodeImage(file: Uint8Array, ...settings: Settings): EncodedImage {
  const { x, y, fast } = readSettings(settings);
  const size = new Uint32Array(2);
  try {
    const blurhash = run((wasm) => wasm.encodeImage(input(file), x, y, size, fast));
    const [width = 0, height = 0] = size;
    return { blurhash, width, height };
  } catch (cause) {
    if (!(cause instanceof WebAssembly.RuntimeError)) throw cause;
    // A file can make a decoder panic, or ask it for more memory than its header let on.
    throw new BlurhashError("INVALID_INPUT", "The image is corrupt, or takes more than 96 MB to decode", { cause });
  }
}

/** {@link encode}, which takes a Uint8Array itself. */
export const encodeFromUint8Array: typeof encode = encode;

/** {@link encode} as a promise. The work is done on the calling thread. */
export async function encodeAsync(...args: EncodeArguments): Promise<string> {
  return encode(...args);
}
