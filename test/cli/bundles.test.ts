// In a checkout every import resolves, also one of a package that users do not get.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, it } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { ROOT } from "../support/hub.ts";

it("the command, the hook and the daemon import no package but the dependencies", async () => {
  const folder = join(ROOT, "dist/cli");
  const { metafile } = await build({
    entryPoints: readdirSync(folder).flatMap((name) => (/\.c?js$/.test(name) ? join(folder, name) : [])),
    outdir: "unused",
    write: false,
    bundle: true,
    format: "esm",
    platform: "node",
    external: ["*"],
    metafile: true,
  });
  const packages = Object.values(metafile.inputs)
    .flatMap(({ imports }) => imports.map(({ path }) => path))
    .flatMap((path) => /^(?!node:)(?:@[^/]+\/)?\w[^/]*/.exec(path) ?? []);
  expect(packages).toContain("zod");
  expect([...new Set(packages)].filter((name) => !(name in manifest.dependencies))).toEqual([]);
});
