import * as fc from "fast-check";
import { expect, it } from "vitest";
import { readLongList } from "../../../functions/common/long-list.ts";
import { LIMITS } from "../../../schema/limits.ts";

const utf8 = (text) => new TextEncoder().encode(text);
const utf16 = (text) => new Uint8Array(Uint16Array.from(text.split(""), (unit) => unit.charCodeAt(0)).buffer);

/** Sends bytes in pieces of a size, and puts the object together again. */
async function read(bytes, size = 4096, limit = 10_000_000) {
  const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) =>
    bytes.slice(n * size, (n + 1) * size),
  );
  const request = new Request("http://hub/", { method: "PUT", body: ReadableStream.from(pieces) });
  const batches = [];
  const fields = await readLongList(request, "list", limit, (items) => batches.push(items));
  return { whole: Array.isArray(fields.list) ? { ...fields, list: batches.flat() } : fields, batches };
}

const tricky = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.string({ unit: fc.constantFrom(...'"\\[]{},é😀', "list") }));
const object = fc.dictionary(
  fc.constantFrom("list", "lists", "lis", 'a"list', "other"),
  fc.oneof(fc.array(tricky), tricky, fc.record({ list: fc.array(tricky) })),
);

it("reads what JSON.parse reads, however the body is laid out, encoded and cut", async () => {
  const save = fc.constantFrom(
    utf8,
    utf16,
    (text) => utf8(`\ufeff${text}`),
    (text) => utf16(`\ufeff${text}`),
  );
  await fc.assert(
    fc.asyncProperty(object, fc.nat(2), save, fc.integer({ min: 1, max: 40 }), async (value, indent, bytesOf, size) => {
      const text = JSON.stringify(value, null, indent);
      expect((await read(bytesOf(text), size)).whole).toEqual(JSON.parse(text));
    }),
  );
});

it("refuses what JSON.parse refuses", async () => {
  const mark = fc.constantFrom(...'"\\[]{},:x', "");
  await fc.assert(
    fc.asyncProperty(fc.array(tricky), fc.nat(), mark, fc.nat(1), async (list, place, put, dropped) => {
      const good = JSON.stringify({ list, other: 1 });
      const at = place % good.length;
      const text = good.slice(0, at) + put + good.slice(at + dropped);
      fc.pre(text.isWellFormed());
      const parsed = await Promise.try(() => JSON.parse(text)).catch(() => "refused");
      const outcome = await read(utf8(text), 7).catch(({ code }) => ({ whole: code === "BAD_REQUEST" && "refused" }));
      expect(outcome.whole).toEqual(parsed);
    }),
    { numRuns: 300 },
  );
});

it("hands a long list over in batches, and notices a comma too many where one ends", async () => {
  const list = Array.from({ length: 50_000 }, (_, n) => `item ${n}`);
  const { whole, batches } = await read(utf8(JSON.stringify({ list })));
  expect(whole.list.join()).toBe(list.join());
  expect(batches.length).toBeGreaterThan(3);
  await expect(read(utf8(`{"list":["${"x".repeat(200_000)}",]}`))).rejects.toThrow("a comma too many");
});

it("reads a list whose key is spelt with escapes", async () => {
  expect((await read(utf8('{"\\u006cist":[1,2]}'))).whole).toEqual({ list: [1, 2] });
});

it("refuses a body past its limit, and never holds more than an ordinary body", async () => {
  expect((await read(utf8('{"list":[1]}'), 5, 12)).whole).toEqual({ list: [1] });
  await expect(read(utf8('{"list":[10]}'), 5, 12)).rejects.toThrow("limit of 12 bytes");
  const long = "x".repeat(LIMITS.bodyBytes);
  for (const value of [{ list: [long] }, { other: long }]) {
    await expect(read(utf8(JSON.stringify(value)))).rejects.toMatchObject({ code: "PAYLOAD_TOO_LARGE" });
  }
});
