// Biome refuses import cycles, and imports between the top-level folders. This holds the directions in functions/.
import { globSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../support/hub.ts";

const read = (file) => readFileSync(`${ROOT}/functions/${file}`, "utf8");

const imports = globSync("**/*.ts", { cwd: `${ROOT}/functions` })
  .map((file) => file.replaceAll("\\", "/"))
  .flatMap((file) =>
    [...read(file).matchAll(/(?:from |import |import\()"(\.[^"]+)"/g)]
      .map(([, path]) => ({ file, target: posix.join(file, "..", path) }))
      .filter(({ target }) => !target.startsWith("..")),
  );

const MAY_IMPORT = {
  "index.ts": ["edge", "workspace", "path-index", "common"],
  edge: ["common"],
  workspace: ["features", "kernel", "common"],
  "path-index": ["kernel", "common"],
  features: ["kernel", "common"],
  kernel: ["common"],
  common: [],
};

it("imports point only down the layers of functions/", () => {
  const layerOf = (file) => file.split("/")[0];
  const upward = imports.filter(
    ({ file, target }) => layerOf(file) !== layerOf(target) && !MAY_IMPORT[layerOf(file)].includes(layerOf(target)),
  );
  expect(imports.length).toBeGreaterThan(100);
  expect(upward).toEqual([]);
});

it("a feature imports only those that are listed before it", () => {
  const listed = [...read("features/index.ts").matchAll(/^ {2}(\w+)Feature,$/gm)].map(([, name]) => name);
  const featureOf = (file) => /^features\/([^/]+)\//.exec(file)?.[1];
  const between = imports.filter(({ file, target }) => featureOf(file) && target.startsWith("features/"));
  expect(new Set(imports.flatMap(({ file }) => featureOf(file) ?? []))).toEqual(new Set(listed));
  const placeOf = (file) => (featureOf(file) ? listed.indexOf(featureOf(file)) : listed.length);
  expect(between.filter(({ file, target }) => placeOf(target) > placeOf(file))).toEqual([]);
});
