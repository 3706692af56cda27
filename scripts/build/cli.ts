import { chmodSync } from "node:fs";
import { build, type Plugin } from "esbuild";
import manifest from "../../package.json" with { type: "json" };
import { writeLicences } from "./licences.ts";

const bundledMiniflare: Plugin = {
  name: "bundled-miniflare",
  setup: (bundler) =>
    bundler.onResolve({ filter: /^miniflare$/ }, () => ({ path: "../miniflare/index.js", external: true })),
};

/** Bundles the command. It is split, so that each command loads only what it needs. */
export async function buildCli(): Promise<void> {
  const { metafile } = await build({
    entryPoints: ["cli/main.ts"],
    outdir: "dist/cli",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    // The rest is bundled. commander runs on Node 20 but does not say so, and Yarn would refuse to install it there.
    external: [...Object.keys(manifest.dependencies), "#wasm/*", "#wasm-module/*"],
    plugins: [bundledMiniflare],
    metafile: true,
    logLevel: "warning",
  });
  writeLicences(metafile, "dist/cli");
  chmodSync("dist/cli/main.js", 0o755);
}
