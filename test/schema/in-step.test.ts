// Facts that have to stand in two files, because different tools read them.
import { readFileSync } from "node:fs";
import { parse } from "smol-toml";
import { expect, it } from "vitest";
import { COMPATIBILITY_DATE, COMPATIBILITY_FLAGS, DURABLE_OBJECTS } from "../../cli/hub/runtime.ts";
import { VERSION } from "../../schema/version.ts";
import { REFERENCE_PATH, renderReference } from "../../scripts/generate/reference.ts";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

it("gives the package's version", () => {
  expect(VERSION).toBe(JSON.parse(read("package.json")).version);
});

it("runs a local hub as wrangler.toml deploys one", () => {
  const { compatibility_date, compatibility_flags, durable_objects } = parse(read("wrangler.toml"));
  expect(COMPATIBILITY_DATE).toBe(compatibility_date);
  expect(COMPATIBILITY_FLAGS).toEqual(compatibility_flags);
  expect(DURABLE_OBJECTS).toEqual(
    Object.fromEntries(durable_objects.bindings.map(({ name, class_name }) => [name, class_name])),
  );
});

it("has the reference that `npm run generate` writes", () => {
  expect(read(REFERENCE_PATH)).toBe(renderReference());
});
