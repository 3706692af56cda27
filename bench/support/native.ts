import { execFileSync } from "node:child_process";
import { join } from "node:path";

const workspace = join(import.meta.dirname, "..", "..", "wasm");

function libraryFile(name: string): string {
  if (process.platform === "win32") return `${name}.dll`;
  return `lib${name}.${process.platform === "darwin" ? "dylib" : "so"}`;
}

/** Builds a napi-rs crate with cargo and loads it. Gives undefined on a machine with no Rust. */
function loadCrate<Addon>(folder: string, crate: string): Addon | undefined {
  const target = join(workspace, "target");
  const args = ["build", "--quiet", "--locked", "--release", "--target-dir", target, "--package", crate];
  try {
    execFileSync("cargo", args, { cwd: folder, stdio: "inherit" });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
    console.log(`cargo is not installed, so the native build of ${crate} is left out.\n`);
    return undefined;
  }
  const addon = { exports: {} };
  process.dlopen(addon, join(target, "release", libraryFile(crate.replaceAll("-", "_"))));
  return addon.exports as Addon;
}

/** One of our cores, built natively. */
export const loadNative = <Addon>(core: string): Addon | undefined => loadCrate(workspace, `${core}-napi`);

/** What bench/peers exports. */
interface Peers {
  encodeEach(pictures: Buffer[], width: number, height: number, repeats: number): string[];
  Frizbee: new (paths: string[]) => { matchEach(queries: string[]): number };
  Speller: new (keywords: string[]) => { parseEach(inputs: string[]): number };
}

export const loadPeers = (): Peers | undefined => loadCrate(join(import.meta.dirname, "..", "peers"), "peers");
