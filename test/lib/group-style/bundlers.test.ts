import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import * as esbuild from "esbuild";
import { bundle as compileCss } from "lightningcss";
import MiniCssExtractPlugin from "mini-css-extract-plugin";
import { rollup } from "rollup";
import * as vite from "vite";
import { afterAll, describe, expect, it } from "vitest";
import webpack from "webpack";
import { createConsumer } from "../detector/consumer.ts";

const consumer = createConsumer(["lib/group-style"]);
const at = (...path) => join(consumer.folder, ...path);
consumer.install("unplugin", "css-loader", "style-loader", "esbuild", "rollup", "vite", "webpack");
consumer.write({
  "src/base.module.css": ".base_reset { margin: 0 }",
  "src/card.module.css": ".title { color: red } .head_icon { color: green }",
  "src/app.module.css": `
    .card_title { color: blue; composes: base_reset from "./base.module.css" }
    .card { color: pink }
    .card_head_icon { color: teal }
    .café_my-title { color: gray }`,
  "src/lazy page/lazy.module.css": ".page_body { color: navy }",
  "src/lazy page/lazy.js": `
    export { style } from "./lazy.module.css";
    export { style as shared } from "../card.module.css";`,
  "src/main.js": `
    import card, { mergeStyle } from "./card.module.css";
    import { style } from "./app.module.css";
    export const report = import("./lazy page/lazy.js").then((lazy) => ({
      app: style, own: String(style.card), card: card.style, merged: mergeStyle(style.card),
      lazy: lazy.style, isShared: lazy.shared === card.style,
    }));`,
  // Just enough of a document for style-loader, which keeps its CSS in the script.
  "run.js": `
    const sheets = [];
    const createElement = () => ({ setAttribute() {}, appendChild: (text) => sheets.push(text) });
    if (process.argv[3]) {
      globalThis.window = {};
      globalThis.document = { createElement, createTextNode: String, querySelector: () => ({ appendChild() {} }) };
    }
    const main = await import(process.argv[2]);
    console.log(JSON.stringify({ ...(await (main.report ?? main.default.report)), injected: sheets.join("") }));`,
});
const groupStyle = createRequire(at("package.json"))("signalbox/group-style");
afterAll(() => consumer.remove());

let builds = 0;
const nextFolder = () => `out-${++builds}`;
const run = (file, ...flags) => JSON.parse(consumer.node("run.js", `./${file}`, ...flags));
const readAll = (folder, ending = "") =>
  readdirSync(at(folder))
    .filter((file) => file.endsWith(ending))
    .map((file) => readFileSync(at(`${folder}/${file}`), "utf8"))
    .join("");

function expectGroups({ app, own, card, merged, lazy, isShared }) {
  const name = expect.stringMatching(/^\S+$/);
  expect(app).toEqual({
    card: { title: expect.stringMatching(/^\S+ \S+$/), head: { icon: name } },
    café: { "my-title": name },
  });
  expect(card).toEqual({ title: name, head: { icon: name } });
  expect(merged).toEqual({
    title: `${card.title} ${app.card.title}`,
    head: { icon: `${card.head.icon} ${app.card.head.icon}` },
  });
  expect({ own, lazy, isShared }).toEqual({ own: name, lazy: { page: { body: name } }, isShared: true });
}

function expectStyled(report, css) {
  expectGroups(report);
  const classes = [report.own, report.lazy.page.body, report.merged.title, report.merged.head.icon].join(" ");
  for (const name of classes.split(" ")) expect(css).toContain(`.${name}`);
  // The parent's sheet is imported last, so it must come last to override.
  expect(css.lastIndexOf(`.${report.app.card.head.icon}`)).toBeGreaterThan(css.indexOf(`.${report.card.head.icon}`));
}

describe("esbuild", () => {
  const build = async (options, pluginOptions) => {
    const outdir = nextFolder();
    const defaults = { absWorkingDir: consumer.folder, entryPoints: ["src/main.js"], bundle: true, format: "esm" };
    await esbuild.build({
      ...defaults,
      outdir,
      logLevel: "silent",
      plugins: [groupStyle.esbuild(pluginOptions)],
      ...options,
    });
    return outdir;
  };

  it.each([{}, { splitting: true }, { splitting: true, minify: true, sourcemap: true }])(
    "groups its native CSS Modules with %j",
    async (options) => {
      const out = await build(options);
      expectStyled(run(`${out}/main.js`), readAll(out, "main.css"));
      expect(readAll(out)).not.toContain(consumer.folder);
    },
  );

  it("groups only what is included, also when imported lazily or from a package with no side effects", async () => {
    consumer.write({
      "node_modules/kit/kit.module.css": ".a--b { top: 0 }",
      "pure/package.json": '{"sideEffects": false}',
      "pure/plain.css": "body { left: 0 }",
      "pure/bare.module.css": ":global(.bare) { right: 0 }",
      "pure/empty.module.css": "",
      "pure/own.module.css": ".a--b_c { top: 0 }",
      "pure/main.js": `
        import "./plain.css";
        import "./bare.module.css";
        import kit from "kit/kit.module.css";
        import { style as empty } from "./empty.module.css";
        export const report = import("./own.module.css").then(({ style }) => ({ kit, empty, style }));`,
    });
    const out = await build({ entryPoints: ["pure/main.js"], splitting: true }, { separator: "--" });
    const { kit, empty, style } = run(`${out}/main.js`);
    expect({ kit, empty, style }).toEqual({
      kit: { "a--b": "kit_a--b" },
      empty: {},
      style: { a: { b_c: "own_a--b_c" } },
    });
    expect(readAll(out, "main.css")).toMatch(/body.*\.bare.*\.own_a--b_c/s);
  });

  it("reports a missing style sheet in its own words", async () => {
    consumer.write({ "missing.js": 'import "./missing.module.css";' });
    await expect(build({ entryPoints: ["missing.js"] })).rejects.toThrow('Could not resolve "./missing.module.css"');
  });
});

describe("Vite", () => {
  const config = () => ({ root: consumer.folder, configFile: false, logLevel: "silent", plugins: [groupStyle.vite()] });

  it("groups in a build", async () => {
    const outDir = nextFolder();
    await vite.build({
      ...config(),
      build: { outDir, lib: { entry: "src/main.js", formats: ["es"], fileName: "main", cssFileName: "main" } },
    });
    expectStyled(run(`${outDir}/main.js`), readAll(outDir, ".css"));
  });

  it("groups in the dev server, and still serves the sheet itself", async () => {
    const server = await vite.createServer({ ...config(), server: { middlewareMode: true, ws: false, watch: null } });
    try {
      const { report } = await server.ssrLoadModule("/src/main.js");
      expectGroups(JSON.parse(JSON.stringify(await report)));

      const firstImport = async (url) => /from "(.+?)"/.exec((await server.transformRequest(url)).code)[1];
      const wrapper = await firstImport("/src/main.js");
      const sheet = await firstImport(wrapper.replace("/@id/__x00__", "\0"));
      expect((await server.transformRequest(sheet)).code).toContain("color: red");
    } finally {
      await server.close();
    }
  });
});

describe("Rollup", () => {
  it("groups what a CSS Modules plugin before it exports", async () => {
    let css = "";
    const cssModules = {
      name: "css-modules",
      transform(_source, filename) {
        if (!filename.endsWith(".css")) return null;
        const { code, exports } = compileCss({ filename, cssModules: true });
        css += code;
        const classes = Object.entries(exports).map(([key, own]) => [
          key,
          [own, ...own.composes].map(({ name }) => name).join(" "),
        ]);
        return `export default ${JSON.stringify(Object.fromEntries(classes))}`;
      },
    };
    const out = nextFolder();
    const bundle = await rollup({ input: at("src/main.js"), plugins: [cssModules, groupStyle.rollup()] });
    await bundle.write({ dir: at(out) });
    expectGroups(run(`${out}/main.js`));
    expect(css).toContain(run(`${out}/main.js`).own);
  });
});

describe("webpack", () => {
  const LOADER = "signalbox/group-style/loader";
  const cssLoader = (modules, options) => ({ loader: "css-loader", options: { modules, ...options } });
  const asDefault = { namedExport: false, exportLocalsConvention: "as-is" };

  async function build(use, { plugins = [], entry = "./src/main.js", mode = "production" } = {}) {
    const out = nextFolder();
    const stats = await promisify(webpack)({
      context: consumer.folder,
      entry,
      mode,
      target: "node",
      optimization: { minimize: false },
      output: { path: at(out), filename: "[name].cjs", library: { type: "commonjs2" } },
      module: { rules: [{ test: /\.css$/, use }] },
      plugins,
    });
    if (stats.hasErrors() || stats.hasWarnings()) throw new Error(stats.toString("errors-warnings"));
    return out;
  }

  it.each([
    ["named exports", cssLoader(true)],
    ["a default export", cssLoader(asDefault)],
  ])("groups behind style-loader with %s", async (_, css) => {
    const report = run(`${await build([LOADER, "style-loader", css])}/main.cjs`, "with a document");
    expectStyled(report, report.injected.replaceAll("\\", ""));
  });

  it.each([
    ["named exports", cssLoader(true)],
    ["locals", cssLoader(asDefault)],
    ["CommonJS", cssLoader(asDefault, { esModule: false })],
    ["only locals", cssLoader({ ...asDefault, exportOnlyLocals: true })],
  ])("groups directly on css-loader with %s", async (_, css) => {
    expectGroups(run(`${await build([LOADER, css])}/main.cjs`));
  });

  it.each([
    ["the loader", [LOADER], [], "production"],
    ["the plugin", [], [groupStyle.webpack()], "production"],
    ["the plugin", [], [groupStyle.webpack()], "development"],
  ])("groups extracted CSS with %s (%#)", async (_, loaders, plugins, mode) => {
    const use = [...loaders, MiniCssExtractPlugin.loader, cssLoader(true)];
    const out = await build(use, { mode, plugins: [...plugins, new MiniCssExtractPlugin({ runtime: false })] });
    expectStyled(run(`${out}/main.cjs`), readAll(out, ".css").replaceAll("\\", ""));
  });

  it("gives an empty style without CSS Modules", async () => {
    consumer.write({ "global.js": 'import { style } from "./src/card.module.css"; export const report = { style };' });
    const out = await build([LOADER, cssLoader(false)], { entry: "./global.js" });
    expect(run(`${out}/main.cjs`).style).toEqual({});
  });

  it("fails the build on a bad option", async () => {
    const use = [{ loader: LOADER, options: { separator: "_'" } }, cssLoader(true)];
    await expect(build(use)).rejects.toThrow("Invalid separator.");
  });
});

describe("the plugin", () => {
  it.each([
    [{ separator: "" }, "Invalid separator."],
    [{ separator: "a." }, "Invalid separator."],
    [{ separator: 1 }, "Invalid separator."],
    [{ include: "*.css" }, "Invalid include."],
    [{ seperator: "_" }, 'Unknown option "seperator"'],
  ])("refuses %j", (options, message) => {
    expect(() => groupStyle.rollup(options)).toThrow(message);
  });

  it("has types for each bundler, and for the style sheets", () => {
    const source = `
      /// <reference path=${JSON.stringify(join(import.meta.dirname, "../../../lib/group-style/client.d.ts"))} />
      import groupStyle from "signalbox/group-style";
      import css, { mergeStyle, style } from "./src/app.module.css";
      import sass, { type Style } from "./other.module.scss";
      const forEsbuild: import("esbuild").Plugin = groupStyle.esbuild();
      const forRollup: import("rollup").Plugin = groupStyle.rollup({ separator: "__" });
      const forVite: import("vite").Plugin = groupStyle.vite();
      const forWebpack: import("webpack").Configuration = { plugins: [groupStyle.webpack()] };
      const classes: string[] = [style.card.title, mergeStyle(css.style.card).title];
      const merged: Style = sass.mergeStyle();
      // @ts-expect-error
      groupStyle.vite({ separator: 1 });
      // @ts-expect-error
      mergeStyle(1);
    `;
    expect(consumer.typeErrors(source, "--skipLibCheck", "--noUncheckedIndexedAccess")).toBe("");
  });
});
