import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

const root = join(import.meta.dirname, "../../..");
const tsc = join(root, "node_modules/typescript/bin/tsc");

/** A user's project in a temporary folder, with some of the built libraries installed as `signalbox`. */
export function createConsumer(sources) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "signalbox-consumer-")));
  const installed = join(folder, "node_modules/signalbox");
  const write = (files) => {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
  };

  write({ "package.json": JSON.stringify({ type: "module" }) });
  for (const built of sources.flatMap((source) => [`dist/${source}`, `dist/cjs/${source}`])) {
    cpSync(join(root, built), join(installed, built), { recursive: true });
  }
  cpSync(join(root, "dist/cjs/package.json"), join(installed, "dist/cjs/package.json"));
  cpSync(join(root, "package.json"), join(installed, "package.json"));

  return {
    folder,
    write,
    install(...names) {
      for (const name of names) {
        const link = join(folder, "node_modules", name);
        mkdirSync(dirname(link), { recursive: true });
        symlinkSync(join(root, "node_modules", name), link, "junction");
      }
    },
    /** What the compiler has to say of `source`: nothing, if all is well. */
    typeErrors(source, ...flags) {
      write({ "check.ts": source });
      const args = [tsc, "--ignoreConfig", "--noEmit", "--strict", "--module", "nodenext", ...flags, "check.ts"];
      const { stdout, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: "utf8" });
      return stdout + stderr;
    },
    node: (...args) => execFileSync(process.execPath, args, { cwd: folder, encoding: "utf8" }).trim(),
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
