import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { decode, decodeToPng, encode, encodeImage } from "../../../lib/blurhash/index.ts";
import { Matcher } from "../../../lib/fuzzy/index.ts";
import { createSearchEngine } from "../../../lib/keywords/index.ts";
import { derivePublicKey, generateMockProof } from "../../../lib/zkp/index.ts";
import { COMPUTE_LIMITS } from "../../../schema/compute.ts";
import { request, rest } from "../support/hub.ts";

const HASH = "LEHV6nWB2yk8pyo0adR*.7kCMdnj";
const PNG = decodeToPng(HASH, 40, 30);

const search = (fields) => new URLSearchParams(fields).toString();
const encodeRoute = (body, query = {}, headers = {}) =>
  rest("POST", `/api/blurhash/encode?${search(query)}`, body, headers);
const decodeRoute = (query) => request(`/api/blurhash/decode?${search(query)}`);
const matchRoute = (body) => rest("POST", "/api/fuzzy/match", body);
const parseRoute = (body) => rest("POST", "/api/keywords/parse", body);

const refused = (status, words) => ({ status, body: { error: expect.stringContaining(words) } });

function expectNoFault({ status, body }) {
  expect(status, JSON.stringify(body)).toBeLessThan(500);
  if (status !== 200) expect(body).toMatchObject({ error: expect.any(String), code: expect.any(String) });
}

/** With halves of surrogate pairs, marks and letters that fold to several. */
const anyText = fc.oneof(
  fc.string({ unit: "binary", maxLength: 12 }),
  fc.string({ unit: fc.constantFrom(...'abAB/\\_ ."[],ßé\u0301😀\0', "\ud800"), maxLength: 12 }),
);
const anyValue = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.integer({ min: -1, max: 4 }), fc.constant(2 ** 40));
const mostly = (good) => fc.oneof({ arbitrary: good, weight: 6 }, { arbitrary: anyValue, weight: 1 });
const someOf = (fields) => fc.record(fields, { requiredKeys: [] });

describe("the BlurHash routes", () => {
  it("hash an image file whatever its content type claims", async () => {
    const { body } = await encodeRoute(PNG, { x: 5, y: 3 }, { "content-type": "text/plain" });
    expect(body).toEqual(encodeImage(PNG, 5, 3));
  });

  it("tell bare RGB from RGBA by the length, and name both lengths when it is neither", async () => {
    const rgb = decode(HASH, 8, 6);
    const rgba = Uint8Array.from({ length: 8 * 6 * 4 }, (_, at) => (at % 4 === 3 ? 255 : rgb[at - (at >> 2)]));
    const size = { width: 8, height: 6 };
    for (const pixels of [rgb, rgba]) {
      expect((await encodeRoute(pixels, size)).body).toEqual({ blurhash: encode(rgb, 8, 6), ...size });
    }
    expect(await encodeRoute(rgb.subarray(1), size)).toMatchObject(refused(422, "144 bytes of RGB or 192"));
    expect(await encodeRoute(rgb, { width: 8 })).toMatchObject(refused(422, "need both"));
  });

  it("approximate only when asked to be fast", async () => {
    const size = { width: 100, height: 80 };
    const rgb = new Uint8Array(100 * 80 * 3).map((_, at) => at * at);
    const hashWith = async (fast) => (await encodeRoute(rgb, { ...size, fast })).body.blurhash;
    const [exact, fast] = [encode(rgb, 100, 80), encode(rgb, 100, 80, { fast: true })];
    expect(fast).not.toBe(exact);
    expect(await Promise.all([1, true, 0, false].map(hashWith))).toEqual([fast, fast, exact, exact]);
    expect(await encodeRoute(rgb, { ...size, fast: "very" })).toMatchObject(refused(422, "fast"));
  });

  it("refuse a cut file, and an image that is too large by its header", async () => {
    expect(await encodeRoute(PNG.subarray(0, 200))).toMatchObject(refused(422, "cut short"));
    const gif = Uint8Array.fromHex("474946383961ffffffff800000000000ffffff2c00000000010001000002024401003b");
    expect(await encodeRoute(gif)).toMatchObject(refused(413, "120 megapixels"));
  });

  it("take a body at the limit, and refuse one beyond", async () => {
    const file = new Uint8Array(COMPUTE_LIMITS.imageBytes + 1);
    file.set(PNG);
    expect((await encodeRoute(file.subarray(0, -1))).body).toEqual(encodeImage(PNG));
    expect(await encodeRoute(file)).toMatchObject(refused(413, "52,428,800"));
  });

  it("draw a PNG, or bare pixels, up to the limit", async () => {
    const png = await decodeRoute({ hash: HASH, width: 40, height: 30 });
    expect(png.headers.get("content-type")).toBe("image/png");
    expect(await png.bytes()).toEqual(new Uint8Array(PNG));
    const raw = await decodeRoute({ hash: HASH, punch: 1.5, format: "raw" });
    expect(await raw.bytes()).toEqual(new Uint8Array(decode(HASH, 32, 32, 1.5)));
    const largest = await decodeRoute({ hash: HASH, width: 2048, height: 2048, format: "raw" });
    expect((await largest.bytes()).length).toBe(3 * COMPUTE_LIMITS.decodedPixels);
    expect((await decodeRoute({ hash: HASH, width: 2049, height: 2048 })).status).toBe(422);
  });

  it("read a + that was not percent-encoded", async () => {
    const { body } = await rest("GET", `/api/blurhash/components?hash=+${HASH.slice(1)}`);
    expect(body).toEqual({ componentsX: 4, componentsY: 8 });
  });

  it("never fail on a damaged file or odd parameters, and serve the next request", async () => {
    const number = fc.oneof(fc.integer({ min: -1, max: 12 }), fc.double(), anyText).map(String);
    const changes = fc.array(fc.tuple(fc.nat(PNG.length - 1), fc.nat(255)), { maxLength: 3 });
    const magic = fc.constantFrom("GIF89a", "\xff\xd8\xff", "RIFF\x20\0\0\0WEBPVP8L", "");
    const file = fc.oneof(
      changes.map((all) => Uint8Array.from(PNG, (byte, at) => all.find(([place]) => place === at)?.[1] ?? byte)),
      fc
        .tuple(magic, fc.uint8Array({ maxLength: 60 }))
        .map(([start, more]) => Uint8Array.from([...Array.from(start, (mark) => mark.charCodeAt(0)), ...more])),
    );
    const query = fc.oneof(fc.constant({}), someOf({ x: number, y: number, width: number, height: number }));
    const hash = fc.oneof(
      anyText,
      fc.tuple(fc.nat(27), anyText).map(([at, text]) => HASH.slice(0, at) + text + HASH.slice(at + text.length)),
    );
    const drawing = fc.record({ hash, width: number, punch: number }, { requiredKeys: ["hash"] });
    await fc.assert(
      fc.asyncProperty(file, query, drawing, async (bytes, parameters, wanted) => {
        expectNoFault(await encodeRoute(bytes, parameters));
        expectNoFault(await rest("GET", `/api/blurhash/components?${search(wanted)}`));
        expect((await decodeRoute(wanted)).status).toBeLessThan(500);
        expect((await encodeRoute(PNG)).body).toEqual(encodeImage(PNG));
      }),
    );
  });
});

describe("the fuzzy route", () => {
  it("answers as the library does", async () => {
    const options = someOf({ smartCase: fc.boolean(), maxResults: fc.nat(3), recordMatchIndexes: fc.boolean() });
    const query = anyText.map((text) => text.slice(0, 2));
    await fc.assert(
      fc.asyncProperty(fc.record({ query, candidates: fc.array(anyText), options }), async (body) => {
        using matcher = new Matcher([...body.candidates.keys()], body.candidates);
        expect((await matchRoute(body)).body).toEqual({ results: matcher.match(body.query, body.options) });
      }),
    );
  });

  it("never fails on input of any shape, and serves the next request", async () => {
    const candidate = mostly(fc.oneof(anyText, fc.record({ id: mostly(fc.nat()), value: mostly(anyText) })));
    const options = someOf({ maxResults: anyValue, maxGap: anyValue, rootPath: mostly(anyText), smartCase: anyValue });
    const body = fc.record({ query: mostly(anyText), candidates: mostly(fc.array(candidate)), options });
    await fc.assert(
      fc.asyncProperty(mostly(body), async (input) => {
        expectNoFault(await matchRoute(input));
        expect((await matchRoute({ query: "b", candidates: [{ id: 7, value: "b" }] })).body.results).toEqual([
          { id: 7, value: "b", score: 1 },
        ]);
      }),
    );
  });

  it("names a bad candidate by its place in a long list", async () => {
    const candidates = [...Array(30_000).fill("src/some/file.ts"), { id: -1, value: "x" }];
    expect(await matchRoute({ query: "a", candidates })).toMatchObject(
      refused(422, '"candidates.30000.id" must be a whole number'),
    );
  });

  it("takes candidates up to the limit, and cuts the answer to its best", async () => {
    const candidates = Array(COMPUTE_LIMITS.candidates).fill("xa").with(-1, "a");
    const { body } = await matchRoute({ query: "a", candidates });
    expect([body.results.length, body.results[0].value, body.truncated]).toEqual([COMPUTE_LIMITS.results, "a", true]);
    expect(await matchRoute({ query: "a", candidates: [...candidates, ""] })).toMatchObject(refused(422, "200,000"));
  });

  it("cuts an answer whose values are too long together", async () => {
    const { body } = await matchRoute({ query: "", candidates: Array(501).fill("x".repeat(16_000)) });
    expect([body.results.length, body.truncated]).toEqual([500, true]);
  });
});

describe("the keywords route", () => {
  it("answers as the library does", async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(anyText), fc.array(anyText), fc.nat(3), async (keywords, words, maxDistance) => {
        const input = [...words, ...keywords.slice(0, 2)].join(" ");
        using engine = createSearchEngine(keywords, { maxDistance });
        expect((await parseRoute({ keywords, input, options: { maxDistance } })).body).toEqual(engine.parse(input));
      }),
    );
  });

  it("never fails on input of any shape, and serves the next request", async () => {
    const options = mostly(someOf({ maxDistance: anyValue, minSimilarityScore: anyValue, languageHint: anyValue }));
    const body = fc.record({ keywords: mostly(fc.array(mostly(anyText))), input: mostly(anyText), options });
    await fc.assert(
      fc.asyncProperty(mostly(body), async (input) => {
        expectNoFault(await parseRoute(input));
        expect((await parseRoute({ keywords: ["pomme"], input: "pome" })).body.bestKeywords).toEqual(["pomme"]);
      }),
    );
  });

  it("takes an input at the limit, and refuses one beyond", async () => {
    const input = "word ".repeat(COMPUTE_LIMITS.keywordInputLength / 5);
    expect((await parseRoute({ keywords: ["word"], input })).body.tokens).toHaveLength(input.length / 5);
    expect(await parseRoute({ keywords: [], input: `${input}s` })).toMatchObject(refused(422, "100,000"));
  });
});

describe.each(["/api/zkp/verify", "/v1/verify"])("%s", (path) => {
  const secret = new Uint8Array(32).fill(7);
  const good = { proof: generateMockProof(secret).toHex(), publicKey: derivePublicKey(secret).toHex().toUpperCase() };

  it("tells a valid proof from one for another key", async () => {
    const extra = path === "/v1/verify" ? { verifiedAt: expect.stringMatching(/^\d{4}-.+Z$/) } : {};
    expect((await rest("POST", path, good)).body).toEqual({ valid: true, ...extra });
    const publicKey = derivePublicKey(secret.with(0, 1)).toHex();
    expect(await rest("POST", path, { ...good, publicKey })).toMatchObject({ status: 200, body: { valid: false } });
  });

  it("answers 400 to any malformed body", async () => {
    for (const body of ["null", "{", {}, { ...good, proof: "00" }, { ...good, publicKey: "1z".repeat(32) }]) {
      expect(await rest("POST", path, body)).toMatchObject({ status: 400, body: { code: "BAD_REQUEST" } });
    }
  });
});
