// Writes each library as a package of its own into dist/packages: a folder, and the tarball of that folder.
// A package has the layout of `signalbox`, cut down to the files and dependencies that its entries reach.
import { execSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../package.json" with { type: "json" };

const OUT = "dist/packages";

interface Library {
  description: string;
  /** The page of the manual that becomes its README. */
  manual: string;
  /** What it loads by a name that is worked out at run time, which no reading of its imports can find. */
  files?: string[];
}

const LIBRARIES: Record<string, Library> = {
  blurhash: { description: "BlurHash encoding of pixels and image files, and decoding.", manual: "libraries/blurhash" },
  client: { description: "A typed client for a Signalbox hub.", manual: "protocols" },
  detector: {
    description: "A Redux enhancer that turns changes of state into actions.",
    manual: "libraries/detector",
  },
  fuzzy: { description: "Fuzzy matching of file paths.", manual: "libraries/fuzzy" },
  "group-style": {
    description: "Groups the classes of CSS Modules, in webpack, Vite, Rollup and esbuild.",
    manual: "libraries/group-style",
    files: ["dist/lib/group-style/runtime.js"],
  },
  keywords: { description: "Finds keywords in text, also when they are mistyped.", manual: "libraries/keywords" },
  login: { description: "Passwordless login to a Signalbox hub.", manual: "security" },
  mailman: {
    description: "Typed, traced tasks between roles, in one process or through a hub.",
    manual: "libraries/mailman",
  },
  zkp: { description: "Schnorr proofs over ristretto255.", manual: "libraries/zkp" },
};

/** The client loads `ws` where the runtime has no WebSocket, in a way that hides it from bundlers. */
const OPENS_SOCKETS = "dist/lib/client/open-socket.js";

type Target = string | { [condition: string]: Target };
const pathsOf = (target: Target): string[] =>
  typeof target === "string" ? [posix.normalize(target)] : Object.values(target).flatMap(pathsOf);

// Node gets the inlined core too, so that a bundle works whatever conditions it was built with.
const { node: _, module: __, ...CORE_MODULE } = manifest.imports["#wasm-module/*"];
const IMPORTS = { "#wasm/*": manifest.imports["#wasm/*"], "#wasm-module/*": CORE_MODULE };

const SPECIFIER = /^(?:import|export) (?:[^;"]*? from )?"([^"]+)"|\bimport\("([^"]+)"\)/gm;

/** The files that `entries` lead to, and the packages that those name. */
function follow(entries: string[]): { files: Set<string>; packages: Set<string> } {
  const [files, packages] = [new Set(entries), new Set<string>()];
  for (const file of files) {
    const isTypes = file.endsWith(".d.ts");
    // The imports of a CommonJS bundle are among those of its ES twin.
    if (!isTypes && (!file.endsWith(".js") || file.startsWith("dist/cjs/"))) continue;
    for (const match of readFileSync(file, "utf8").matchAll(SPECIFIER)) {
      const specifier = match[1] ?? match[2] ?? "";
      if (specifier.startsWith(".")) {
        const path = posix.join(posix.dirname(file), specifier);
        files.add(isTypes ? path.replace(/\.[jt]s$/, ".d.ts") : path);
      } else if (specifier.startsWith("#")) {
        const [prefix, core = ""] = specifier.split("/");
        for (const path of pathsOf(IMPORTS[`${prefix}/*` as keyof typeof IMPORTS])) files.add(path.replace("*", core));
      } else if (!isBuiltin(specifier)) {
        packages.add(specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/"));
      }
    }
  }
  if (files.has(OPENS_SOCKETS)) packages.add("ws");
  return { files, packages };
}

function describe(name: string, exports: Record<string, Target>, files: Set<string>, packages: Set<string>): object {
  const among = (all: Record<string, string>): [string, string][] =>
    Object.entries(all).filter(([dependency]) => packages.has(dependency));
  const peers = among(manifest.peerDependencies);
  const main = `./dist/cjs/lib/${name}/index`;
  const olderTypes = Object.entries(exports).flatMap(([subpath, target]) => {
    const path = pathsOf(target).find((file) => /^dist\/cjs\/|\.d\.ts$/.test(file));
    return subpath === "." || !path ? [] : [[subpath.slice(2), [path.replace(/\.js$/, ".d.ts")]]];
  });
  const { version, license, type, sideEffects, engines } = manifest;
  const fields = {
    ...{ name: `@signalbox/${name}`, version, description: LIBRARIES[name]?.description, license, type },
    ...{ sideEffects, engines, main: `${main}.js`, types: `${main}.d.ts` },
    typesVersions: olderTypes.length > 0 ? { "*": Object.fromEntries(olderTypes) } : {},
    exports: { ...exports, "./package.json": "./package.json" },
    imports: [...files].some((file) => file.endsWith(".wasm")) ? IMPORTS : {},
    dependencies: Object.fromEntries(among(manifest.dependencies)),
    peerDependencies: Object.fromEntries(peers),
    peerDependenciesMeta: Object.fromEntries(peers.map(([peer]) => [peer, { optional: true }])),
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => JSON.stringify(value) !== "{}"));
}

function readme(name: string, { description, manual }: Library): string {
  const page = readFileSync(`docs/${manual}.md`, "utf8")
    .replace(/^#/, "##")
    .replace(new RegExp(`(?<=["\`])signalbox/(?=${Object.keys(LIBRARIES).join("|")})`, "g"), "@signalbox/")
    .replace(/\[([^\]]+)\]\((?!https?:|#)[^)]+\.md[^)]*\)/g, "$1");
  return `# @signalbox/${name}\n\n${description} This is its page in the Signalbox manual.\n\n${page}`;
}

function writePackage(name: string, library: Library): void {
  const own = Object.entries(manifest.exports).filter(([subpath]) => subpath.split("/")[1] === name);
  const exports = Object.fromEntries(own.map(([subpath, target]) => [subpath.replace(`/${name}`, ""), target]));
  const entries = pathsOf(exports).flatMap((path) => [path, path.replace(/\.js$/, ".d.ts")]);
  const { files, packages } = follow([...entries, ...(library.files ?? [])]);
  const licences = [`dist/cjs/lib/${name}/LICENSES.txt`].filter(existsSync);
  for (const file of [...files, ...licences, "dist/cjs/package.json", "LICENSE"])
    cpSync(file, `${OUT}/${name}/${file}`);
  writeFileSync(
    `${OUT}/${name}/package.json`,
    `${JSON.stringify(describe(name, exports, files, packages), null, 2)}\n`,
  );
  writeFileSync(`${OUT}/${name}/README.md`, readme(name, library));
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync(OUT, { recursive: true, force: true });
for (const [name, library] of Object.entries(LIBRARIES)) writePackage(name, library);
const folders = Object.keys(LIBRARIES).map((name) => `./${name}`);
const tarballs = execSync(`npm pack --silent ${folders.join(" ")}`, { cwd: OUT, encoding: "utf8" });
console.log(tarballs.trim().replace(/^/gm, `${OUT}/`));
