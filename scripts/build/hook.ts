import { chmodSync } from "node:fs";
import { type BuildOptions, build } from "esbuild";
import manifest from "../../package.json" with { type: "json" };

const HOOK = "dist/cli/signalbox-hook.cjs";

const COMMON: BuildOptions = { bundle: true, platform: "node", target: "node20", logLevel: "warning" };

/** Bundles the hook as one CommonJS file, which Node starts soonest, and the daemon that it talks to. */
export async function buildHook(): Promise<void> {
  await Promise.all([
    build({ ...COMMON, entryPoints: ["cli/hooks/main.ts"], outfile: HOOK, format: "cjs" }),
    build({
      ...COMMON,
      entryPoints: ["cli/hooks/daemon/main.ts"],
      outfile: "dist/cli/daemon.js",
      format: "esm",
      // As for the command: what is no dependency is not there in an installed package.
      external: [...Object.keys(manifest.dependencies), "#wasm/*", "#wasm-module/*"],
    }),
  ]);
  chmodSync(HOOK, 0o755);
}
