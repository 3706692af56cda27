// BlurHash by its definition, slowly: what the library's answers are held to.

const DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz#$%*+,-.:;=?@[]^_{|}~";

const toLinear = (byte: number) => (byte <= 10 ? byte / 255 / 12.92 : ((byte / 255 + 0.055) / 1.055) ** 2.4);
const clamp = (value: number, most: number) => Math.min(most, Math.max(0, value));

function toByte(linear: number): number {
  const value = clamp(linear, 1);
  return Math.round(255 * (value <= 0.0031308 ? 12.92 * value : 1.055 * value ** (1 / 2.4) - 0.055));
}

const wave = (n: number, across: number, pixel: number, width: number, height: number) =>
  Math.cos((Math.PI * (n % across) * (pixel % width)) / width) *
  Math.cos((Math.PI * Math.floor(n / across) * Math.floor(pixel / width)) / height);

const write = (value: number, length: number): string =>
  length === 0 ? "" : write(Math.floor(value / 83), length - 1) + DIGITS[value % 83];

const read = (text: string) => [...text].reduce((value, digit) => value * 83 + DIGITS.indexOf(digit), 0);

export function encodePlainly(rgb: Uint8Array, width: number, height: number, across: number, down: number): string {
  const linear = Float64Array.from(rgb, toLinear);
  const [average = [], ...others] = Array.from({ length: across * down }, (_, n) => {
    const weights = Float64Array.from({ length: width * height }, (_, pixel) => wave(n, across, pixel, width, height));
    const sum = (channel: number) =>
      weights.reduce((sum, weight, at) => sum + weight * (linear[at * 3 + channel] ?? 0), 0);
    return [0, 1, 2].map((channel) => ((n === 0 ? 1 : 2) * sum(channel)) / (width * height));
  });
  const strength = clamp(Math.floor(166 * Math.max(0, ...others.flat().map(Math.abs)) - 0.5), 82);
  const step = (value: number) =>
    clamp(Math.floor(9 * Math.sign(value) * Math.sqrt((Math.abs(value) * 166) / (strength + 1)) + 9.5), 18);
  const pack = (values: number[], base: number) => values.reduce((packed, value) => packed * base + value);
  return [
    write(across - 1 + 9 * (down - 1), 1),
    write(strength, 1),
    write(pack(average.map(toByte), 256), 4),
    ...others.map((term) => write(pack(term.map(step), 19), 2)),
  ].join("");
}

export function decodePlainly(hash: string, width: number, height: number, punch = 1): Uint8Array {
  const across = (read(hash.charAt(0)) % 9) + 1;
  const scale = ((read(hash.charAt(1)) + 1) / 166) * punch;
  const average = read(hash.slice(2, 6));
  const others = (hash.slice(6).match(/../g) ?? []).map(read).map((packed) => {
    const steps = [Math.floor(packed / 361), Math.floor(packed / 19) % 19, packed % 19];
    return steps.map((step) => Math.sign(step - 9) * ((step - 9) / 9) ** 2 * scale);
  });
  const terms = [[average >> 16, (average >> 8) & 255, average & 255].map(toLinear), ...others];
  return Uint8Array.from({ length: width * height * 3 }, (_, at) => {
    const pixel = Math.floor(at / 3);
    return toByte(terms.reduce((sum, term, n) => sum + (term[at % 3] ?? 0) * wave(n, across, pixel, width, height), 0));
  });
}

/** The most that two images differ by, in levels. */
export function largestDifference(a: Uint8Array, b: Uint8Array): number {
  if (a.length !== b.length) return Number.POSITIVE_INFINITY;
  return a.reduce((most, value, at) => Math.max(most, Math.abs(value - (b[at] ?? 0))), 0);
}

/** The mean difference between two placeholders at 32 × 32, in levels. */
export function distance(a: string, b: string): number {
  const [ours, theirs] = [decodePlainly(a, 32, 32), decodePlainly(b, 32, 32)];
  return ours.reduce((sum, value, at) => sum + Math.abs(value - (theirs[at] ?? 0)), 0) / ours.length;
}
