import { copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { build, type Metafile, type Plugin } from "esbuild";
import groupStyle from "../../lib/group-style/index.ts";
import { DASHBOARD_HEADERS } from "../../schema/dashboard.ts";

const ENTRY = "public/main.tsx";
const OUT = "dist/public";

/** A core is a file of its own, compiled while it arrives, where the package's browser build has it in base64. */
const coresAsFiles: Plugin = {
  name: "cores-as-files",
  setup(bundler) {
    bundler.onResolve({ filter: /^#wasm-module\// }, ({ path }) => ({
      namespace: "core",
      path: path.slice("#wasm-module/".length),
    }));
    bundler.onLoad({ filter: /./, namespace: "core" }, ({ path }) => ({
      resolveDir: resolve("wasm/built", path),
      contents: `import url from "./${path}.wasm"; export default await WebAssembly.compileStreaming(fetch(url));`,
    }));
  },
};

const addressOf = (output: string): string => output.slice(OUT.length);

/** The page names every script that the entry needs, so that the browser asks for them all at once. */
function writePage(outputs: Metafile["outputs"]): void {
  const [script, entry] = Object.entries(outputs).find(([, { entryPoint }]) => entryPoint === ENTRY) ?? [];
  if (!script || !entry?.cssBundle) throw new Error(`${ENTRY} gave no script with a style sheet.`);
  const needed = entry.imports.filter(({ kind }) => kind === "import-statement");
  const tags = [
    `<link rel="stylesheet" href="${addressOf(entry.cssBundle)}">`,
    ...needed.map(({ path }) => `<link rel="modulepreload" href="${addressOf(path)}">`),
    `<script type="module" src="${addressOf(script)}"></script>`,
  ];
  const page = readFileSync("public/index.html", "utf8").replace("</head>", `  ${tags.join("\n    ")}\n  </head>`);
  writeFileSync(`${OUT}/index.html`, page);
  // The entry's style sheet also holds those of the views that load later.
  for (const output of Object.keys(outputs)) if (output.endsWith(".css") && output !== entry.cssBundle) rmSync(output);
}

function writeHeaders(): void {
  const everywhere = Object.entries(DASHBOARD_HEADERS).map(([name, value]) => `  ${name}: ${value}`);
  const hashed = "  cache-control: public, max-age=31536000, immutable";
  const forAnyPage = ["/login.js", "/openapi.json"].flatMap((file) => [file, "  access-control-allow-origin: *"]);
  writeFileSync(`${OUT}/_headers`, ["/*", ...everywhere, "/assets/*", hashed, ...forAnyPage, ""].join("\n"));
}

export async function buildDashboard(): Promise<void> {
  const { metafile } = await build({
    entryPoints: [ENTRY],
    outdir: `${OUT}/assets`,
    publicPath: "/assets",
    entryNames: "[name]-[hash]",
    bundle: true,
    splitting: true,
    minify: true,
    metafile: true,
    format: "esm",
    target: ["chrome123", "firefox128", "safari18"],
    loader: { ".wasm": "file", ".woff2": "file" },
    plugins: [groupStyle.esbuild(), coresAsFiles],
    logLevel: "warning",
  });
  writePage(metafile.outputs);
  writeHeaders();
  copyFileSync("public/icon.svg", `${OUT}/icon.svg`);
  copyFileSync(new URL(import.meta.resolve("@fontsource-variable/inter/LICENSE")), `${OUT}/inter-license.txt`);
}
