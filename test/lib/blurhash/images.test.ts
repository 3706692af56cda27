import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import * as fc from "fast-check";
import sharp, { type Sharp } from "sharp";
import { describe, expect, it } from "vitest";
import { input } from "../../../lib/blurhash/core.ts";
import { BlurhashError, encodeImage, encodeRgba } from "../../../lib/blurhash/index.ts";
import { peakMemory } from "./memory.ts";
import { PHOTO_FORMATS, paint, picture } from "./pictures.ts";
import { distance } from "./plain.ts";

const opaque = () => picture(75, 53);
const translucent = () => picture(75, 53, 4);

function animation() {
  const frames = Buffer.concat([paint(40, 30), paint(40, 30, 3, 3)]);
  return sharp(frames, { raw: { width: 40, height: 60, channels: 3, pageHeight: 30 } });
}

/** Formats whose pixels every decoder agrees on. */
const EXACT: Record<string, () => Sharp> = {
  "an RGB PNG": () => opaque().png(),
  "an RGBA PNG": () => translucent().png(),
  "a grey PNG": () => opaque().toColourspace("b-w").png(),
  "a grey PNG with alpha": () => translucent().toColourspace("b-w").png(),
  "a 16-bit PNG": () => opaque().toColourspace("rgb16").png(),
  "a palette PNG": () => translucent().png({ colours: 16 }),
  "an interlaced PNG": () => translucent().png({ progressive: true }),
  "an interlaced PNG with empty passes": () => picture(3, 2).png({ progressive: true }),
  "a GIF with transparency": () => translucent().gif(),
  "an interlaced GIF": () => opaque().gif({ progressive: true }),
  "an animated GIF": () => animation().gif(),
  "a lossless WebP": () => opaque().webp({ lossless: true }),
  "a lossless WebP with alpha": () => translucent().webp({ lossless: true }),
  "an animated lossless WebP": () => animation().webp({ lossless: true }),
};

const LOSSY: Record<string, () => Sharp> = {
  "a baseline JPEG": () => opaque().jpeg(),
  "a 4:4:4 JPEG": () => opaque().jpeg({ chromaSubsampling: "4:4:4" }),
  "a progressive JPEG": () => opaque().jpeg({ progressive: true }),
  "a progressive JPEG from mozjpeg": () => opaque().jpeg({ mozjpeg: true, chromaSubsampling: "4:4:4" }),
  "a grey JPEG": () => opaque().toColourspace("b-w").jpeg(),
  "a grey progressive JPEG": () => opaque().toColourspace("b-w").jpeg({ progressive: true }),
  "a lossy WebP": () => opaque().webp(),
  "a lossy WebP with alpha": () => translucent().webp({ effort: 6 }),
  "an animated lossy WebP": () => animation().webp(),
};

const FORMATS = Object.entries({ ...EXACT, ...LOSSY });

/** What `encodeImage` should say, by way of libvips's decoders. */
async function expected(file: Buffer) {
  const image = sharp(file).autoOrient().toColourspace("srgb").ensureAlpha();
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  return { blurhash: encodeRgba(data, info.width, info.height, 5, 3), width: info.width, height: info.height };
}

function refusal(file: Uint8Array) {
  try {
    encodeImage(file);
  } catch (error) {
    if (error instanceof BlurhashError) return error;
    throw error;
  }
  return undefined;
}

describe("encodeImage", () => {
  it.each(Object.entries(EXACT))("hashes the very pixels of %s", async (_, save) => {
    const file = await save().toBuffer();
    expect(encodeImage(file, 5, 3)).toEqual(await expected(file));
  });

  it.each(Object.entries(LOSSY))("reads %s as libvips does, but for rounding", async (_, save) => {
    const file = await save().toBuffer();
    const [ours, { blurhash, ...size }] = [encodeImage(file, 5, 3), await expected(file)];
    expect(ours).toMatchObject(size);
    expect(distance(ours.blurhash, blurhash)).toBeLessThan(3);
  });

  it.each([false, true])("reads a CMYK JPEG as (1 − C)(1 − K), progressive: %s", async (progressive) => {
    const file = await opaque().toColourspace("cmyk").jpeg({ progressive }).toBuffer();
    const inks = await sharp(file).pipelineColourspace("cmyk").toColourspace("cmyk").raw().toBuffer();
    const rgba = inks.map((ink, at) => (at % 4 === 3 ? 255 : (255 - ink) * (1 - inks.readUInt8(at | 3) / 255) + 0.5));
    expect(distance(encodeImage(file).blurhash, encodeRgba(rgba, 75, 53))).toBeLessThan(3);
  });

  it.each([1, 2, 3, 4, 5, 6, 7, 8])("applies EXIF orientation %i", async (orientation) => {
    const webp = await opaque().withMetadata({ orientation }).webp({ lossless: true }).toBuffer();
    const jpeg = await opaque().withMetadata({ orientation }).jpeg({ quality: 98 }).toBuffer();
    const upright = await expected(webp);
    expect(encodeImage(webp, 5, 3)).toEqual(upright);
    expect(distance(encodeImage(jpeg, 5, 3).blurhash, upright.blurhash)).toBeLessThan(3);
  });

  it("reads a mostly white JPEG whose restarts fall within its rows", async () => {
    // Saved by `cjpeg -optimize -restart 3B`, as sharp writes no restarts.
    const file = readFileSync(new URL("restarts.jpg", import.meta.url));
    expect(distance(encodeImage(file, 5, 3).blurhash, (await expected(file)).blurhash)).toBeLessThan(3);
  });

  it("reads a grey JPEG whose header claims 2 × 2 sampling", async () => {
    const plain = await opaque().toColourspace("b-w").jpeg().toBuffer();
    const file = Buffer.from(plain);
    file[file.indexOf(Buffer.from([0xff, 0xc0])) + 11] = 0x22;
    expect(encodeImage(file)).toEqual(encodeImage(plain));
  });

  it.each([0, 1, 2, 3])("undoes filter %i on a WebP's uncompressed alpha", async (filter) => {
    const source = await translucent().webp().toBuffer();
    const alpha = Buffer.concat([Buffer.from("ALPH...."), Buffer.from([filter << 2]), paint(75, 53, 1)]);
    alpha.writeUInt32LE(alpha.length - 8, 4);
    const file = Buffer.concat([
      source.subarray(0, source.indexOf("ALPH")),
      alpha,
      source.subarray(source.indexOf("VP8 ")),
    ]);
    file.writeUInt32LE(file.length - 8, 4);
    expect(distance(encodeImage(file, 5, 3).blurhash, (await expected(file)).blurhash)).toBeLessThan(1.5);
  });

  it("puts white around a first frame that does not fill the image", async () => {
    const frame = await picture(20, 10).gif().toBuffer();
    const file = Buffer.from(frame);
    file.set([30, 0, 25, 0], 6);
    file.set([4, 0, 6, 0], file.indexOf(Buffer.from([0x2c, 0, 0, 0, 0, 20, 0, 10, 0])) + 1);
    const framed = sharp(frame).extend({ left: 4, top: 6, right: 6, bottom: 9, background: "white" });
    expect(encodeImage(file, 5, 3)).toEqual(await expected(await framed.png().toBuffer()));
  });

  it.each(FORMATS)("ignores bytes after the end of %s", async (_, save) => {
    const file = await save().toBuffer();
    expect(encodeImage(Buffer.concat([file, paint(30, 30)]))).toEqual(encodeImage(file));
  });

  it.each(Object.entries(PHOTO_FORMATS))("reads a 12-megapixel %s within 96 MB", async (_, save) => {
    const file = await save(4032, 3024).toBuffer();
    const size = new Uint32Array(2);
    expect(peakMemory((wasm) => wasm.encodeImage(input(file), 4, 3, size))).toBeLessThan(96e6);
    expect([...size]).toEqual([4032, 3024]);
  });
});

describe("a bad file", () => {
  it.each(["", "GIF", "not an image at all"])("such as “%s” is named as no image", (text) => {
    expect(refusal(Buffer.from(text))).toMatchObject({
      code: "INVALID_INPUT",
      message: "This is not a PNG, JPEG, WebP or GIF file",
    });
  });

  it.each(FORMATS)("that is %s cut anywhere is refused", async (_, save) => {
    const file = await save().toBuffer();
    // A JPEG that lacks only its two-byte end marker has all its pixels.
    fc.assert(
      fc.property(fc.integer({ min: 12, max: file.length - 3 }), (length) => {
        expect(refusal(file.subarray(0, length))?.message).toContain("cut short or corrupt");
      }),
    );
  });

  it.each(FORMATS)(
    "that is %s with bytes changed gives a hash or a refusal, and the next call works",
    async (_, save) => {
      const file = await save().toBuffer();
      const before = encodeImage(file);
      const place = fc.oneof(fc.nat(Math.min(200, file.length - 1)), fc.nat(file.length - 1));
      fc.assert(
        fc.property(fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 4 }), (changes) => {
          const damaged = Buffer.from(file);
          for (const [at, byte] of changes) damaged[at] = byte;
          refusal(damaged);
          expect(encodeImage(file)).toEqual(before);
        }),
      );
    },
  );

  it.each(FORMATS.filter(([name]) => name.includes("JPEG")))(
    "that is %s cut within its pixels and given a new end marker is refused",
    async (_, save) => {
      const file = await save().toBuffer();
      // A progressive file that ends with any of its scans is whole, if less detailed. So is one that is cut
      // in the scan of the averages' last bit, which holds no codes: hence the first scan and the last.
      const scan = Buffer.from([0xff, 0xda]);
      for (const start of [file.indexOf(scan), file.lastIndexOf(scan)]) {
        const end = start + 2 + file.toString("latin1", start + 2).search(/\xff[^\0]/);
        for (let length = start + 2; length < end - 8; length++) {
          const mended = Buffer.concat([file.subarray(0, length), Buffer.from([0xff, 0xd9])]);
          expect(refusal(mended)?.message).toContain("cut short or corrupt");
        }
      }
    },
  );

  it("that is a progressive JPEG of over 100 scans is refused", async () => {
    const file = await opaque().jpeg({ progressive: true }).toBuffer();
    const lastScan = file.subarray(file.lastIndexOf(Buffer.from([0xff, 0xda])), -2);
    const repeated = Buffer.concat([file.subarray(0, -2), ...Array(100).fill(lastScan), file.subarray(-2)]);
    expect(refusal(repeated)).toMatchObject({ code: "TOO_LARGE", message: expect.stringContaining("100 scans") });
  });

  const claimInJpeg = (marker: number, side: number) => (file: Buffer) => {
    const at = file.indexOf(Buffer.from([0xff, marker]));
    file.writeUInt32BE(side * 0x10001, at + 5);
  };

  it.each<[string, Sharp, (file: Buffer) => unknown, string]>([
    [
      "PNG",
      opaque().png(),
      (file) => {
        file.writeUInt32BE(2_000_000_000, 16);
        file.writeUInt32BE(crc32(file.subarray(12, 29)), 29);
      },
      "2000000000 × 53",
    ],
    ["GIF", opaque().gif(), (file) => file.fill(255, 6, 10), "120 megapixels"],
    ["JPEG", opaque().jpeg(), claimInJpeg(0xc0, 11_000), "120 megapixels"],
    ["progressive JPEG", opaque().jpeg({ progressive: true }), claimInJpeg(0xc2, 6000), "the limit is 90 MB"],
    ["lossy WebP", opaque().webp(), (file) => file.fill(0x20, 26, 30), "the limit is 90 MB"],
    ["lossless WebP", opaque().webp({ lossless: true }), (file) => file.writeUInt32LE(5000 * 0x4001, 21), "90 MB"],
  ])("that is too large a %s is refused from its header", async (_, image, inflate, message) => {
    const file = await image.toBuffer();
    inflate(file);
    expect(refusal(file)).toMatchObject({ code: "TOO_LARGE", message: expect.stringContaining(message) });
  });
});
