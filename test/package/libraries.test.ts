// The libraries as their users load them, both as packages of their own and as subpaths of `signalbox`.
import { execSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { checkPackage, createPackageFromTarballData } from "@arethetypeswrong/core";
import { build } from "esbuild";
import { publint } from "publint";
import { beforeAll, describe, expect, it } from "vitest";
import { ROOT } from "../support/hub.ts";
import { createProject, ENTRIES, manifest, NODE_TYPES, packSignalbox } from "./project.ts";

const NAMES = ENTRIES.filter((entry) => !entry.includes("/"));
const CORES = ["blurhash", "fuzzy", "keywords", "zkp"];
const tarballOf = (name) => join(ROOT, `dist/packages/signalbox-${name}-${manifest.version}.tgz`);

/** For each library `m`, an expression that does real work, and its value. */
const USES = {
  blurhash: ["m.encodeImage(m.decodeToPng('00TSUA', 8, 8), 1, 1).blurhash", "00TSUA"],
  client: ["m.createClient({ url: 'http://127.0.0.1:1' }).url", "http://127.0.0.1:1"],
  detector: ["m.changed((state) => state)(1, 2)", true],
  fuzzy: ["new m.Matcher([7], ['a/b']).match('ab')[0].id", 7],
  "group-style": ["m.esbuild().name", "signalbox:group-style"],
  keywords: ["m.createSearchEngine(['deploy']).parse('deplyo').bestKeywords[0]", "deploy"],
  login: ["m.publicKeyOf(m.createSecret()).length", 64],
  mailman: ["new m.Runtime().listRoles().length", 0],
  zkp: ["m.verifyZkp(m.generateMockProof(Buffer.alloc(32, 1)), m.derivePublicKey(Buffer.alloc(32, 1)))", true],
};

const project = createProject();
const { folder, run, write, bin } = project;
const use = (name, at) => USES[name][0].replace(/\bm\./g, `m${at}.`);
const printAll = (names) => `console.log(JSON.stringify([${names.map(use)}]));`;
const valuesOf = (names) => JSON.stringify(names.map((name) => USES[name][1]));

function bytesIn(path) {
  const sizes = readdirSync(path, { recursive: true }).map((file) => statSync(join(path, file)).size);
  return sizes.reduce((sum, size) => sum + size);
}

beforeAll(() => {
  const whole = packSignalbox(project);
  execSync("npm run --silent pack:libraries", { cwd: ROOT });
  // TypeScript 5 still has the module resolution that most CommonJS projects use.
  project.install(whole, ...NAMES.map(tarballOf), NODE_TYPES, "jest@30.5.2", "typescript@5.9.3");
});

describe.each(NAMES)("the package of %s", (name) => {
  const alone = createProject();

  it("runs with nothing but its own dependencies", () => {
    alone.install(tarballOf(name));
    const script = `import * as m0 from "@signalbox/${name}"; ${printAll([name])}`;
    expect(alone.run("node", "--input-type=module", "-e", script)).toBe(valuesOf([name]));
    expect(bytesIn(join(alone.folder, "node_modules"))).toBeLessThan(CORES.includes(name) ? 3e6 : 15e6);
  });

  it("passes publint and are-the-types-wrong", async () => {
    const bytes = new Uint8Array(readFileSync(tarballOf(name)));
    expect((await publint({ pack: { tarball: bytes.buffer }, level: "warning" })).messages).toEqual([]);
    // That entry has only ambient declarations, and nothing to load.
    const { problems } = await checkPackage(createPackageFromTarballData(bytes), { excludeEntrypoints: ["./client"] });
    expect(problems).toEqual([]);
  });
});

describe.each(["@signalbox", "signalbox"])("%s/*", (prefix) => {
  const imports = (names) => names.map((name, at) => `import * as m${at} from "${prefix}/${name}";\n`).join("");
  const requires = (names) => names.map((name, at) => `const m${at} = require("${prefix}/${name}");\n`).join("");

  it("gives `require` the very module that `import` gives", () => {
    const same = `(await import(name)).default ?? Object.values(await import(name))[0]`;
    const script = `for (const name of ${JSON.stringify(ENTRIES.map((entry) => `${prefix}/${entry}`))})
      console.log(Object.values(module.createRequire(import.meta.url)(name)).includes(${same}));`;
    write("same.mjs", `import module from "node:module";\n${script}`);
    expect(run("node", "same.mjs").split("\n")).toEqual(ENTRIES.map(() => "true"));
  });

  it("works by `require` in Jest with no configuration", () => {
    const test = `test("all", () => expect([${NAMES.map(use)}]).toEqual(${valuesOf(NAMES)}));`;
    write("all.test.js", requires(NAMES) + test);
    expect(JSON.parse(run(bin("jest"), "--json", "--no-cache"))).toMatchObject({ numPassedTests: 1, success: true });
  });

  it.each(["commonjs", "node16"])("compiles and runs as CommonJS TypeScript, with module %s", (module) => {
    const wrong = NAMES.map((_, at) => `// @ts-expect-error\nm${at}.noSuchExport;\n`).join("");
    write("typed.ts", imports(NAMES) + wrong + printAll(NAMES));
    run(bin("tsc"), "--strict", "--skipLibCheck", "--target", "es2022", "--module", module, "typed.ts");
    expect(run("node", "typed.js")).toBe(valuesOf(NAMES));
  });

  it.each([
    ["cjs", imports],
    ["cjs", requires],
    ["esm", imports],
  ])("runs from an esbuild bundle for Node, as %s (%#)", async (format, load) => {
    // group-style hands its own files to the bundler that it plugs into, so it is not for bundling.
    const names = NAMES.filter((name) => name !== "group-style");
    const stdin = { contents: load(names) + printAll(names), resolveDir: folder };
    const outfile = join(folder, `out/bundle.${format === "esm" ? "mjs" : "cjs"}`);
    await build({ stdin, outfile, bundle: true, platform: "node", format });
    expect(run("node", outfile)).toBe(valuesOf(names));
  });

  it("costs a page that only decodes BlurHashes under 12 KB", async () => {
    const contents = `import { decode } from "${prefix}/blurhash"; console.log(decode("00TSUA", 1, 1).join());`;
    const options = { stdin: { contents, resolveDir: folder }, bundle: true, minify: true, write: false };
    const [{ text }] = (await build(options)).outputFiles;
    expect(gzipSync(text).length).toBeLessThan(12_000);
    expect(run("node", "-e", `delete globalThis.Buffer; ${text}`)).toBe("255,255,255");
  });
});

it("knows a refusal from one package in another", () => {
  const script = `const [a, b] = [require("@signalbox/client"), require("signalbox/client")];
    [new a.Refusal("NOT_FOUND", "") instanceof b.Refusal, new Error() instanceof b.Refusal].join()`;
  expect(run("node", "-p", script)).toBe("true,false");
});
