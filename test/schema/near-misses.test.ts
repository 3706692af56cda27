// Near misses, generated from the schema of every operation and tool.
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as z from "zod";
import { TOOLS } from "../../lib/mcp/tools/index.ts";
import { fromPasted } from "../../lib/resources/index.ts";
import { withScheme } from "../../schema/hosts.ts";
import { parseLeniently, withRealNames } from "../../schema/near-misses.ts";
import { ALL_OPERATIONS } from "../../schema/operations.ts";
import { parseDuration } from "../../schema/time.ts";

const SCHEMAS = [
  ...ALL_OPERATIONS.map(([name, { input }]) => [name, input]),
  ...TOOLS.map(({ name, input }) => [name, input]),
]
  // A packet keeps every field, and a purge refuses any that it does not know.
  .filter(([, input]) => !input.def.catchall);

const SAMPLES = [60, 60_000, "ada", true, ["ada"], [7], { a: 1 }, "2026-01-31 09:00:00"];
const sampleFor = (field) =>
  [...SAMPLES, ...(z.toJSONSchema(field, { io: "input", unrepresentable: "any" }).enum ?? [])].find(
    (value) => field.safeParse(value).success,
  );

function misspellingsOf(name) {
  const spellings = [
    name.toUpperCase(),
    name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()),
    name.replaceAll("_", "-"),
    name.replace(/_(ids?|seconds)$/, ""),
    name.length > 3 &&
      !/[su]s$|_(ms|seconds|minutes)$/.test(name) &&
      (name.endsWith("s") ? name.replace(/ies$/, "ys").slice(0, -1) : `${name}s`),
  ];
  for (let at = 1; name.length >= 6 && at < name.length - 1; at++) {
    spellings.push(
      name.slice(0, at) + name.slice(at + 1),
      name.slice(0, at) + name[at + 1] + name[at] + name.slice(at + 2),
    );
  }
  // "wait_s" is no slip: it says seconds.
  return spellings.filter((spelling) => spelling && spelling !== name && !/_s$/.test(spelling));
}

describe.each(SCHEMAS)("%s", (_, schema) => {
  const fields = Object.entries(schema.shape).flatMap(([name, field]) =>
    sampleFor(field) === undefined ? [] : [[name, sampleFor(field)]],
  );
  const whole = Object.fromEntries(fields);

  it("reads each misspelt field as the real one, and says so", () => {
    for (const [name, value] of fields) {
      for (const spelling of misspellingsOf(name).filter((each) => !(each in schema.shape))) {
        const warnings = [];
        const read = withRealNames(schema, { ...whole, [name]: undefined, [spelling]: value }, warnings);
        expect([read[name], warnings.filter((each) => each.includes(spelling))], spelling).toEqual([
          value,
          [`"${spelling}" was read as "${name}".`],
        ]);
      }
    }
  });

  it("takes a number or a boolean that is given as text, and one item for a list", () => {
    for (const [name, value] of fields.filter(([each]) => each !== "capabilities")) {
      const one = z.object({ [name]: schema.shape[name] });
      const near = Array.isArray(value) ? value[0] : typeof value === "object" ? value : String(value);
      if (!schema.shape[name].safeParse(near).success)
        expect(parseLeniently(one, { [name]: near }), name).toEqual(one.parse({ [name]: value }));
    }
  });

  it("lets other fields pass with a warning, and never lets one replace a field that is given", () => {
    for (const extra of ["model", "trace", "timestamp", "_", "session", "request_id", "__proto__"].filter(
      (each) => !(each in schema.shape),
    )) {
      const warnings = [];
      const given = JSON.parse(`{"${extra}": "opus"}`);
      expect([withRealNames(schema, given, warnings), warnings]).toEqual([
        given,
        [`"${extra}" is no field of this call, and was ignored.`],
      ]);
    }
    const extras = Object.fromEntries(
      fields.flatMap(([name]) => misspellingsOf(name).map((spelling) => [spelling, 0])),
    );
    expect(withRealNames(schema, { ...extras, ...whole }, [])).toMatchObject(whole);
  });
});

it("reads a duration as the sum of its parts", async () => {
  await fc.assert(
    fc.property(
      fc.nat(99),
      fc.nat(99),
      fc.nat(99),
      (h, m, s) => parseDuration(`${h}h ${m}min${s}S`) === ((h * 60 + m) * 60 + s) * 1000,
    ),
  );
  expect(["", "10", "m", "10 parsecs", "-1s"].map(parseDuration)).toEqual(Array(5).fill(undefined));
});

it.each([
  ["src/a.ts:10-40", "src/a.ts#L10-40"],
  ["a.ts:10:5:", "a.ts#L10"],
  ["`src/a.ts#10-40`", "src/a.ts#L10-40"],
  ["'src/**'", "src/**"],
  ...["port:3000", "db.example.com:5432", "https://a.io/b.js:1", "node:20", "it's", "src/a.ts#L3"].map((name) => [
    name,
    name,
  ]),
])("reads the pasted resource %s as %s", (pasted, meant) => {
  expect(fromPasted(pasted)).toBe(meant);
});

it.each([
  ["localhost:3421", "http://localhost:3421"],
  ["192.168.1.5:3421", "http://192.168.1.5:3421"],
  ["hub.example.com", "https://hub.example.com"],
  ["http://hub.example.com", "http://hub.example.com"],
])("reads the address %s as %s", (typed, meant) => {
  expect(withScheme(typed)).toBe(meant);
});
