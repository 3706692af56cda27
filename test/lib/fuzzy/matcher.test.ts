import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { FUZZY_LIMITS, Matcher } from "../../../lib/fuzzy/index.ts";

const idsFor = (values) => values.map((_, id) => id);
const matcherOf = (...values) => new Matcher(idsFor(values), values);
const valuesOf = (results) => results.map((result) => result.value);
const indexesIn = (value, query) => matcherOf(value).match(query, { recordMatchIndexes: true })[0]?.matchIndexes;
const codeUnit = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
const awkward = fc.constantFrom("\ud83d", "\ude00", "\ufeff", "\ufffd", "\u0301", "\0", "한", "ß", " ", "/", "_", "\\");
const anyName = fc.string({ unit: fc.oneof(codeUnit, awkward, fc.string({ unit: "grapheme", maxLength: 1 })) });

describe("scores and order", () => {
  it.each([
    ["ab", "ab", 1, [0, 1]],
    ["b", "a/b", Math.fround(0.9) / 2, [2]],
    ["a c", "a-c", 2 * Math.fround(Math.fround(1 / 3) * Math.fround(0.8)), [0, 2]],
    ["", "abc", 1, []],
  ])("scores %j in %j in float32", (query, value, score, matchIndexes) => {
    expect(matcherOf(value).match(query, { recordMatchIndexes: true })).toEqual([
      { id: 0, value, score, matchIndexes },
    ]);
  });

  it("gives the same ids and scores as typed arrays, on a first search and on later ones", () => {
    const values = Array.from({ length: 1500 }, (_, n) => `src/${n % 7 ? "a" : "é"}${n}/index.ts`);
    const agree = (query, maxResults) => {
      const matcher = matcherOf(...values);
      const { ids, scores } = matcher.matchIds(query, { maxResults });
      expect([ids.constructor, scores.constructor]).toEqual([Uint32Array, Float32Array]);
      const results = Array.from(ids, (id, at) => ({ id, value: values[id], score: scores[at] }));
      expect(matcher.match(query, { maxResults })).toEqual(results);
    };
    const query = fc.string({ unit: fc.constantFrom(..."sae1/x"), maxLength: 4 });
    fc.assert(fc.property(query, fc.constantFrom(0, 3, 600), agree), { numRuns: 30 });
  });

  it("gives the same results however often it is asked, also after each kind of change", () => {
    const path = (id) => `src/${["a", "é", "\ud83d"][id % 3]}${id}/index.ts`;
    const range = (from, count) => Array.from({ length: count }, (_, n) => from + n);
    const matcher = new Matcher(range(0, 1200), range(0, 1200).map(path));
    const changes = [
      () => {},
      () => matcher.removeCandidates(range(100, 700)),
      () => matcher.addCandidates(range(5000, 300), range(5000, 300).map(path)),
      () => matcher.setCandidates(range(9000, 600), range(9000, 600).map(path)),
    ];
    for (const change of changes) {
      change();
      const options = { recordMatchIndexes: true };
      const first = matcher.match("sx", options);
      expect(valuesOf(first)).toEqual(first.map(({ id }) => path(id)));
      expect(first).toHaveLength(matcher.size);
      // From the fourth answer on, the values come from the strings that it keeps.
      for (let again = 0; again < 4; again++) expect(matcher.match("sx", options)).toStrictEqual(first);
      expect(matcher.match("sx", { ...options, maxResults: 3 })).toStrictEqual(first.slice(0, 3));
    }
  });

  it("applies each option, and remembers none for the next call", () => {
    const matcher = matcherOf("x/ab", "y/AB", "a12b");
    expect(valuesOf(matcher.match("AB", { caseSensitive: true }))).toEqual(["y/AB"]);
    expect(matcher.match("AB", { smartCase: true })[0].value).toBe("y/AB");
    expect(valuesOf(matcher.match("ab", { maxGap: 1, rootPath: "y" }))).toEqual(["y/AB", "x/ab"]);
    expect(valuesOf(matcher.match("ab", undefined))).toEqual(["x/ab", "y/AB", "a12b"]);
    expect(matcher.match("ab", { maxResults: Number.POSITIVE_INFINITY })).toHaveLength(3);
  });

  it("gives exactly the first N of the whole answer, whatever order the candidates came in", async () => {
    const paths = fc.array(fc.stringMatching(/^[abcé/_.]{0,40}$/), { maxLength: 700, size: "max" });
    const property = fc.asyncProperty(
      paths,
      fc.stringMatching(/^[abe/]{0,4}$/),
      fc.nat(30),
      async (values, query, n) => {
        const reversed = new Matcher(idsFor(values).reverse(), values.toReversed());
        const whole = matcherOf(...values).match(query);
        expect(reversed.match(query, { maxResults: n + 1 })).toEqual(whole.slice(0, n + 1));
      },
    );
    await fc.assert(property, { numRuns: 30 });
  });
});

describe("beyond ASCII", () => {
  it.each([
    ["Résumé.pdf", "resume.pdf"],
    ["Résumé.pdf", "RE\u0301SUME\u0301.PDF"],
    ["Москва", "мОСКВА"],
    ["οδός", "ΟΔΟΣ"],
    ["Straße", "STRASSE"],
    ["İstanbul", "istanbul"],
    ["Łódź", "lodz"],
    ["Việt", "vie\u0302\u0323t"],
    ["한글", "한글".normalize("NFD")],
  ])("takes %s and %s for the same", (a, b) => {
    expect([matcherOf(a).match(b)[0]?.score, matcherOf(b).match(a)[0]?.score]).toEqual([1, 1]);
  });

  it("still minds case when asked to", () => {
    expect(valuesOf(matcherOf("Éa", "éa", "Ea").match("É", { caseSensitive: true }))).toEqual(["Éa", "Ea"]);
  });

  it("gives indexes into the JavaScript string", () => {
    expect(indexesIn("😀/e\u0301t\u00e9/𠮷x", "ete𠮷x")).toEqual([3, 5, 6, 8, 10]);
    expect(indexesIn("maße", "sse")).toEqual([2, 3]);
    expect(indexesIn("a/한글", "한글")).toEqual([2, 3]);
  });

  it("lets every string find itself, and returns it unchanged", async () => {
    const property = fc.asyncProperty(fc.uniqueArray(anyName), fc.boolean(), async (values, caseSensitive) => {
      const matcher = matcherOf(...values);
      for (const [id, value] of values.entries()) {
        expect(matcher.match(value, { caseSensitive })).toContainEqual({ id, value, score: expect.any(Number) });
        expect(matcher.idOf(value)).toBe(id);
      }
    });
    await fc.assert(property, { numRuns: 500 });
  });

  it.each(["a", "한", "ﬃ"])("finds the longest value made of %s by itself", (character) => {
    const value = character.repeat(FUZZY_LIMITS.valueLength);
    expect(matcherOf(value).match(value)).toEqual([{ id: 0, value, score: 1 }]);
  });
});

describe("changing the candidates", () => {
  it("keeps the old value of an id, ignores unknown ids, and replaces all on set", () => {
    const matcher = new Matcher([7, 7, 0xffff_ffff], ["old", "twice", "last"]);
    matcher.addCandidates([7, 1], ["new", "last"]);
    expect([matcher.size, matcher.idOf("old"), matcher.idOf("new"), matcher.idOf("last")]).toEqual([
      3,
      7,
      undefined,
      1,
    ]);
    matcher.removeCandidates([1, 99]);
    expect([matcher.size, matcher.idOf("last"), matcher.idOf("LAST")]).toEqual([2, 0xffff_ffff, undefined]);
    matcher.setCandidates([7], ["new"]);
    expect(matcher.match("")).toEqual([{ id: 7, value: "new", score: 1 }]);
  });

  const longest = "x".repeat(FUZZY_LIMITS.valueLength);
  const many = (count, value) => [Array(count).fill(1), Array(count).fill(value)];
  it.each([
    ["ids must be an array", TypeError, () => ["a", ["a"]]],
    ["values must be an array", TypeError, () => [[1], undefined]],
    ["one length", TypeError, () => [[1, 2], ["a"]]],
    ...[-1, 1.5, 2 ** 32, "1", 1n].map((id) => [
      "ids[1] must be an integer",
      TypeError,
      () => [
        [1, id],
        ["a", "b"],
      ],
    ]),
    ["values[0] must be a string", TypeError, () => [[1], Array(1)]],
    ["length of values[0]", RangeError, () => [[1], [`${longest}x`]]],
    ["number of candidates", RangeError, () => many(FUZZY_LIMITS.candidates + 1, "")],
    ["all values together", RangeError, () => many(13_000, longest)],
  ])("says %j and changes nothing", (message, kind, makeArguments) => {
    const matcher = matcherOf("kept");
    for (const method of ["addCandidates", "setCandidates"]) {
      expect(() => matcher[method](...makeArguments())).toThrow(kind);
      expect(() => matcher[method](...makeArguments())).toThrow(message);
    }
    expect(valuesOf(matcher.match(""))).toEqual(["kept"]);
  });
});

it.each([
  [1, {}, new TypeError("query must be a string.")],
  ["a", null, new TypeError("options must be an object.")],
  ["a", { maxGap: "1" }, new TypeError("maxGap must be a number.")],
  ["a", { maxResults: -1 }, new RangeError("maxResults must be 0 or more, not -1.")],
  ["a".repeat(16_385), {}, new RangeError("The length of query is 16385; the limit is 16384.")],
])("refuses bad query or options %#", (query, options, error) => {
  expect(() => new Matcher().match(query, options)).toThrow(error);
});

it("gives up on a query that fits in too many ways, and answers the next", () => {
  const matcher = matcherOf(...Array(25_000).fill(`${"a".repeat(140)}/b`));
  expect(() => matcher.match("a".repeat(70))).toThrow("too many ways");
  expect(matcher.match("b", { maxResults: 1 })).toMatchObject([{ id: 0 }]);
});

it("can be disposed twice, and then says so", () => {
  const matcher = matcherOf("a");
  matcher.dispose();
  matcher[Symbol.dispose]();
  expect(() => matcher.match("a")).toThrow("This Matcher has been disposed.");
});

it("gives a candidate's value by its id, as it was given", () => {
  const matcher = new Matcher([1, 2], ["", "é\ud800"]);
  expect([1, 2, 3].map((id) => matcher.get(id))).toEqual(["", "é\ud800", undefined]);
});

it("answers a repetitive match within the limit of steps, refuses one far beyond it, and goes on working", () => {
  const runs = (count) => new Matcher([...Array(count).keys()], Array(count).fill("a".repeat(199)));
  const query = "a".repeat(50);
  expect(runs(1000).match(query)).toHaveLength(1000);
  const large = runs(80_000);
  expect(() => large.match(query)).toThrow(`the limit is ${FUZZY_LIMITS.steps} steps`);
  expect(large.match("a", { maxResults: 1 })).toHaveLength(1);
});
