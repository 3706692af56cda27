import * as fc from "fast-check";
import { expect, it } from "vitest";
import * as browser from "../../../lib/blurhash/browser.ts";
import * as wasm from "../../../lib/blurhash/index.ts";
import { paint } from "./pictures.ts";
import { decodePlainly, largestDifference } from "./plain.ts";

const HASH = "LEHV6nWB2yk8pyo0adR*.7kCMdnj";

it("has the exports of the main entry", () => {
  expect(Object.keys(browser).sort()).toEqual(Object.keys(wasm).sort());
});

it("decodes to within one level of the definition", () => {
  const [side, count] = [fc.integer({ min: 1, max: 24 }), fc.integer({ min: 1, max: 9 })];
  const isClose = (width, height, x, y, punch, seed) => {
    const hash = wasm.encode(paint(9, 9, 3, seed), 9, 9, x, y);
    const pixels = browser.decode(hash, width, height, punch);
    expect(pixels).toHaveLength(3 * width * height);
    expect(largestDifference(pixels, decodePlainly(hash, width, height, punch))).toBeLessThanOrEqual(1);
  };
  fc.assert(fc.property(side, side, count, count, fc.integer({ min: -3, max: 10 }), fc.nat(99), isClose));
});

it.each([
  [7, 1, 1],
  ["", 1, 1],
  ["~00000", 1, 1],
  [HASH.slice(0, -1), 1, 1],
  [HASH.replace("W", "é"), 1, 1],
  [HASH, 0, 1],
  [HASH, 1, Number.NaN],
  [HASH, 10_001, 1],
  [HASH, 1, 1, Number.POSITIVE_INFINITY],
])("refuses %j at %d × %d as the WASM decoder does", async (...args) => {
  const [ours, theirs] = await Promise.allSettled([browser.decodeAsync(...args), wasm.decodeAsync(...args)]);
  expect(ours.reason).toBeInstanceOf(wasm.BlurhashError);
  expect(ours.reason).toMatchObject({ code: theirs.reason.code, message: theirs.reason.message });
});
