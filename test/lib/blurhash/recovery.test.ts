import { expect, it } from "vitest";
import { run } from "../../../lib/blurhash/core.ts";
import { decode, encodeImage } from "../../../lib/blurhash/index.ts";
import { picture } from "./pictures.ts";

const instance = () => run((wasm) => wasm);

it("keeps its instance after a refusal", () => {
  const before = instance();
  expect(() => decode("", 1, 1)).toThrow();
  expect(instance()).toBe(before);
});

it("goes on in a new instance after an allocation fails", () => {
  const before = instance();
  expect(() => run((wasm) => wasm.decode("0".repeat(100e6), 1, 1, 1, false, { append() {} }))).toThrow();
  expect(instance()).not.toBe(before);
  expect([...decode("00TSUA", 1, 1)]).toEqual([255, 255, 255]);
});

it("lets go of the memory that a large image took", async () => {
  encodeImage(await picture(2400, 2000).webp({ lossless: true, effort: 0 }).toBuffer());
  expect(instance().memory.buffer.byteLength).toBeLessThan(2e6);
});
