import { cpSync, statSync } from "node:fs";
import { build } from "esbuild";
import { writeLicences } from "./licences.ts";

const OUT = "dist/miniflare";

/** Miniflare is CommonJS, and finds the scripts of its own Workers beside its file. */
const AS_IN_COMMONJS = `import { createRequire as makeRequire } from "node:module";
const require = makeRequire(import.meta.url), __filename = import.meta.filename, __dirname = import.meta.dirname;`;

/**
 * Bundles Miniflare for the local hub. As published it asks for Node 22.19, because its undici 8 does not load on
 * Node 20, and Yarn refuses to install it there. With undici 7 it serves on every Node that we support.
 */
export async function buildMiniflare(): Promise<void> {
  const { metafile } = await build({
    stdin: { contents: 'export { convertV4MiniflareOptions, Miniflare } from "miniflare";', resolveDir: "." },
    outfile: `${OUT}/index.js`,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    alias: { undici: "undici-7" },
    // sharp and kerberos serve features that the hub does not use, and load only with those.
    external: ["workerd", "ws", "sharp", "kerberos"],
    banner: { js: AS_IN_COMMONJS },
    metafile: true,
    logLevel: "error",
  });
  const filter = (path: string): boolean => path.endsWith(".js") || statSync(path).isDirectory();
  cpSync("node_modules/miniflare/dist/src/workers", `${OUT}/workers`, { recursive: true, filter });
  writeLicences(metafile, OUT);
}
