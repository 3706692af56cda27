import { execSync } from "node:child_process";
import { globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, posix } from "node:path";
import { gzipSync } from "node:zlib";
import { build, type Plugin } from "esbuild";
import manifest from "../../package.json" with { type: "json" };
import { writeLicences } from "./licences.ts";

/** The dependencies that are CommonJS too. Jest cannot load the others, so they are bundled. */
const REQUIRABLE = ["ws", "zod"];

function write(file: string, content: string): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content);
}

/** Compiles lib/ and schema/ file by file, with declarations. `npm run typecheck` does the checking. */
export async function buildLibraries(): Promise<void> {
  execSync("tsc --project lib --noEmit false --noCheck", { stdio: "inherit" });
  inlineWasmForBundlers();
  await buildCommonJs();
}

/** A bundle has no files beside it, and a browser can load a module synchronously only from bytes in the script. */
function inlineWasmForBundlers(): void {
  for (const file of globSync("wasm/built/*/*.wasm")) {
    write(
      `dist/wasm/${basename(dirname(file))}.js`,
      `const text = atob("${readFileSync(file, "base64")}");
const bytes = new Uint8Array(text.length);
for (let at = 0; at < bytes.length; at++) bytes[at] = text.charCodeAt(at);
export default new WebAssembly.Module(bytes);
`,
    );
  }
}

/** Only Node runs the CommonJS build, so its copy of a core can be compressed. */
const compressedCores: Plugin = {
  name: "compressed-cores",
  setup(bundler) {
    bundler.onResolve({ filter: /^#wasm-module\// }, ({ path }) => ({ namespace: "core", path: basename(path) }));
    bundler.onLoad({ filter: /./, namespace: "core" }, ({ path }) => {
      const base64 = gzipSync(readFileSync(`wasm/built/${path}/${path}.wasm`)).toString("base64");
      return {
        contents: `import { gunzipSync } from "node:zlib";
export default new WebAssembly.Module(gunzipSync(Buffer.from("${base64}", "base64")));`,
      };
    });
  },
};

/**
 * Node and the bundlers can `require` an ES module, and get the same one as `import` does. This build is for
 * those that cannot, such as Jest, and its declarations are for TypeScript that compiles to CommonJS.
 */
async function buildCommonJs(): Promise<void> {
  write("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": false }\n');
  for (const file of globSync("{lib,schema}/**/*.d.ts", { cwd: "dist" })) {
    write(join("dist/cjs", file), readFileSync(join("dist", file), "utf8"));
  }
  const entries = Object.values(manifest.exports).filter((entry) => typeof entry === "object" && "require" in entry);
  const bundles = entries.map(async (entry) => {
    const twin = JSON.stringify(posix.relative(posix.dirname(entry.require), entry.default));
    const { metafile } = await build({
      entryPoints: [entry.default],
      outfile: entry.require,
      bundle: true,
      format: "cjs",
      platform: "node",
      target: "node20",
      external: REQUIRABLE,
      // Jest has no `import()` either.
      supported: { "dynamic-import": false },
      // group-style gives bundlers the paths of the modules beside it, and those must be the ES ones.
      define: { "import.meta.url": "twinUrl", "import.meta.dirname": "__dirname" },
      inject: ["twin-url"],
      plugins: [compressedCores, twinUrl(twin)],
      metafile: true,
      logLevel: "warning",
    });
    writeLicences(metafile, dirname(entry.require));
  });
  await Promise.all(bundles);
}

/** Gives `twinUrl`, the URL of the file at this quoted path from the bundle. */
function twinUrl(path: string): Plugin {
  const contents = `import { join } from "node:path";
import { pathToFileURL } from "node:url";
export const twinUrl = /* @__PURE__ */ (() => pathToFileURL(join(__dirname, ${path})).href)();`;
  return {
    name: "twin-url",
    setup(bundler) {
      bundler.onResolve({ filter: /^twin-url$/ }, () => ({ namespace: "twin", path: "url", sideEffects: false }));
      bundler.onLoad({ filter: /./, namespace: "twin" }, () => ({ contents }));
    },
  };
}
