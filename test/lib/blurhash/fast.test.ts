import * as fc from "fast-check";
import sharp from "sharp";
import { describe, expect, it } from "vitest";
import { input } from "../../../lib/blurhash/core.ts";
import { BlurhashError, encode, encodeImage, encodeRgba } from "../../../lib/blurhash/index.ts";
import { peakMemory } from "./memory.ts";
import { paint, picture } from "./pictures.ts";
import { distance } from "./plain.ts";

// Distances are in levels. The hash's own coarse steps account for a few, and a picture upside down is 30 away.
const FAST = { fast: true };

function outcome(work) {
  try {
    return work();
  } catch (error) {
    if (error instanceof BlurhashError) return error;
    throw error;
  }
}

describe("fast, on bare pixels", () => {
  it("stays close to the exact placeholder, at any size and with any components", () => {
    const [side, count] = [fc.integer({ min: 1, max: 400 }), fc.integer({ min: 1, max: 9 })];
    const isClose = (width, height, x, y, channels) => {
      const [hash, pixels] = [channels === 3 ? encode : encodeRgba, paint(width, height, channels, width)];
      expect(distance(hash(pixels, width, height, x, y, FAST), hash(pixels, width, height, x, y))).toBeLessThan(8);
    };
    fc.assert(fc.property(side, side, count, count, fc.constantFrom(3, 4), isClose));
  });

  it("sees both colours of stripes that keep step with its grid", () => {
    const stripes = Buffer.alloc(256 * 256 * 3).map((_, at) => (Math.floor(at / 3) % 8 < 4 ? 255 : 0));
    expect(distance(encode(stripes, 256, 256, 1, 1, FAST), encode(stripes, 256, 256, 1, 1))).toBeLessThan(6);
  });

  it("reads a view within a larger buffer, and takes its options after any number of counts", () => {
    const pixels = paint(100, 70);
    const view = Buffer.concat([Buffer.alloc(7), pixels]).subarray(7);
    const hash = encode(pixels, 100, 70, 4, 4, FAST);
    expect(hash).not.toBe(encode(pixels, 100, 70, { fast: false }));
    for (const counts of [[], [4], [null, undefined]]) expect(encode(view, 100, 70, ...counts, FAST)).toBe(hash);
  });

  it.each([
    [Buffer.alloc(5), 100, 100, 4, 4],
    [Buffer.alloc(30_000), 100, 100, 10, 4],
    [Buffer.alloc(10_001 * 64 * 3), 10_001, 64, 4, 4],
    ["text", 100, 100, 4, 4],
  ])("refuses what the exact encoder refuses (%#)", (...args) => {
    expect(() => encode(...args, FAST)).toThrow(outcome(() => encode(...args)));
  });
});

describe("fast, on files", () => {
  const photo = () => picture(403, 277);
  const JPEGS = {
    baseline: () => photo().jpeg({ optimiseCoding: false }),
    "4:4:4": () => photo().jpeg({ quality: 100, chromaSubsampling: "4:4:4" }),
    progressive: () => photo().jpeg({ progressive: true, quality: 30 }),
    mozjpeg: () => photo().jpeg({ mozjpeg: true }),
    grey: () => photo().toColourspace("b-w").jpeg(),
    CMYK: () => photo().toColourspace("cmyk").jpeg(),
  };
  for (let orientation = 2; orientation <= 8; orientation++) {
    JPEGS[`EXIF orientation ${orientation}`] = () => photo().withMetadata({ orientation }).jpeg();
  }

  it.each(Object.entries(JPEGS))("gives the size and nearly the placeholder of a JPEG: %s", async (_, save) => {
    const file = await save().toBuffer();
    const [fast, exact] = [encodeImage(file, 5, 3, FAST), encodeImage(file, 5, 3)];
    expect(fast).toMatchObject({ width: exact.width, height: exact.height });
    expect(distance(fast.blurhash, exact.blurhash)).toBeLessThan(3);
  });

  it("is exact for small JPEGs and other formats", async () => {
    for (const image of [picture(199, 300).jpeg(), photo().png(), photo().webp()]) {
      const file = await image.toBuffer();
      expect(encodeImage(file, FAST)).toEqual(encodeImage(file));
    }
  });

  it("reads a progressive JPEG that is too large to decode whole, in a few megabytes", async () => {
    const create = { width: 5000, height: 4000, channels: 3, background: "teal" };
    const file = await sharp({ create }).jpeg({ progressive: true, chromaSubsampling: "4:4:4" }).toBuffer();
    expect(outcome(() => encodeImage(file))).toMatchObject({ code: "TOO_LARGE" });
    expect(encodeImage(file, FAST)).toMatchObject({ width: 5000, height: 4000 });
    expect(peakMemory((wasm) => wasm.encodeImage(input(file), 4, 4, new Uint32Array(2), true))).toBeLessThan(5e6);
  });

  it.each(["baseline", "progressive"])("refuses a %s JPEG that is cut, and survives any damage", async (kind) => {
    const file = await JPEGS[kind]().toBuffer();
    const place = fc.oneof(fc.nat(700), fc.nat(file.length - 30));
    fc.assert(
      fc.property(place, (end) => {
        expect(outcome(() => encodeImage(file.subarray(0, end), FAST))).toMatchObject({ code: "INVALID_INPUT" });
      }),
    );
    fc.assert(
      fc.property(fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 4 }), (changes) => {
        const damaged = Buffer.from(file);
        for (const [at, byte] of changes) damaged[at] = byte;
        const fast = outcome(() => encodeImage(damaged, FAST));
        if (fast instanceof Error) expect(() => encodeImage(damaged)).toThrow(fast.message);
        else expect(fast.blurhash).toHaveLength(36);
      }),
    );
  });
});
