import { allocate, asPlainBytes } from "../wasm/bytes.ts";
import { run } from "./core.ts";
import { hashText } from "./hash.ts";

/** What each function that decodes takes. */
export type DecodeArguments = [blurhash: string, width: number, height: number, punch?: number | null];

function decodeInto(
  png: boolean,
  [hash, width, height, punch]: DecodeArguments,
  append: (bytes: Uint8Array) => void,
): void {
  run((wasm) => wasm.decode(hashText(hash), width, height, punch ?? 1, png, { append }));
}

/**
 * `width × height × 3` bytes of RGB. `punch` multiplies the contrast, and defaults to 1.
 *
 * @example
 * decode("LEHV6nWB2yk8pyo0adR*.7kCMdnj", 32, 32).length; // 3072
 */
export function decode(...args: DecodeArguments): Buffer {
  const [, width, height] = args;
  // Allocated only once the core has accepted the size.
  let pixels: Buffer | undefined;
  let filled = 0;
  decodeInto(false, args, (bytes) => {
    pixels ??= allocate(Math.trunc(width) * Math.trunc(height) * 3);
    pixels.set(bytes, filled);
    filled += bytes.length;
  });
  return pixels as Buffer;
}

/** What {@link decode} gives, as a PNG file. */
export function decodeToPng(...args: DecodeArguments): Buffer {
  const parts: Uint8Array[] = [];
  decodeInto(true, args, (bytes) => parts.push(bytes.slice()));
  const file = allocate(parts.reduce((length, part) => length + part.length, 0));
  let filled = 0;
  for (const part of parts) {
    file.set(part, filled);
    filled += part.length;
  }
  return file;
}

/** {@link decode}, as a plain Uint8Array. */
export function decodeToUint8Array(...args: DecodeArguments): Uint8Array {
  return asPlainBytes(decode(...args));
}

/** {@link decode} as a promise. The work is done on the calling thread. */
export async function decodeAsync(...args: DecodeArguments): Promise<Buffer> {
  return decode(...args);
}
