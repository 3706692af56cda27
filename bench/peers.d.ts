// The peers are installed only when a benchmark runs. This is as much of them as the benchmarks use.
declare module "blurhash" {
  export function encode(pixels: Uint8ClampedArray, width: number, height: number, x: number, y: number): string;
}

declare module "fast-blurhash" {
  export function decodeBlurHash(hash: string, width: number, height: number): Uint8ClampedArray;
}

declare module "libsodium-wrappers-sumo" {
  const sodium: {
    ready: Promise<void>;
    crypto_core_ristretto255_add(a: Uint8Array, b: Uint8Array): Uint8Array;
    crypto_core_ristretto255_scalar_reduce(wide: Uint8Array): Uint8Array;
    crypto_scalarmult_ristretto255(scalar: Uint8Array, point: Uint8Array): Uint8Array;
    crypto_scalarmult_ristretto255_base(scalar: Uint8Array): Uint8Array;
  };
  export default sodium;
}

declare module "@leeoniya/ufuzzy" {
  export default class uFuzzy {
    search(haystack: string[], needle: string): unknown;
  }
}

declare module "fuzzysort" {
  export function snapshot(targets: string[]): object;
  export function go(query: string, targets: object, options: { limit: number; threshold: number }): unknown[];
}

declare module "mnemonist" {
  export const SymSpell: {
    from(words: string[], options: { maxDistance: number; verbosity: number }): { search(word: string): unknown[] };
  };
}
