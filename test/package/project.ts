// A stranger's project: outside the checkout, with no Rust, on the Node in OLDEST_NODE or else the one that runs npm.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterAll } from "vitest";
import { environment, ROOT, removeFolder, temporaryFolder } from "../support/hub.ts";

export const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
export const NODE_TYPES = `@types/node@${manifest.devDependencies["@types/node"]}`;

/** Each entry that has code, as `blurhash` or `group-style/loader`. */
export const ENTRIES = Object.keys(manifest.exports)
  .filter((path) => manifest.exports[path].default)
  .map((path) => path.slice(2));

const holdsOurTools = (folder) => folder.includes("node_modules") || existsSync(join(folder, "cargo"));
const PATH = [
  ...[process.env.OLDEST_NODE ?? [], process.env.npm_node_execpath].flat().map((node) => dirname(node)),
  ...process.env.PATH.split(delimiter).filter((folder) => !holdsOurTools(folder)),
].join(delimiter);

export function createProject() {
  const folder = temporaryFolder();
  afterAll(() => removeFolder(folder));
  const outsideNpm = Object.entries(environment()).filter(([name]) => !/^npm_(?!config_(registry|cache))/.test(name));
  const env = { ...Object.fromEntries(outsideNpm), PATH, SIGNALBOX_DATA: join(folder, "data") };

  function run(command, ...args) {
    try {
      return execFileSync(command, args, { cwd: folder, env, encoding: "utf8", stdio: "pipe" }).trim();
    } catch (error) {
      throw new Error(`${error.message}\n${error.stdout}`);
    }
  }
  const write = (name, text) => writeFileSync(join(folder, name), text);
  write("package.json", '{"private":true}');
  return {
    folder,
    env,
    run,
    write,
    bin: (name) => join(folder, "node_modules/.bin", name),
    install: (...args) => run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...args),
  };
}

/** Gives the path of a tarball of the whole package. Packing builds the checkout afresh. */
export const packSignalbox = ({ run, folder }) =>
  join(folder, run("npm", "pack", "--silent", "--pack-destination", folder, ROOT).split("\n").at(-1));
