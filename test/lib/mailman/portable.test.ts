import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { expect, it } from "vitest";

const root = join(import.meta.dirname, "../../..");
const tool = (name) => join(root, "node_modules/.bin", name);

/** Bundling for the browser fails on any `node:` import. */
async function bundle(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    alias: { "signalbox/mailman": "./lib/mailman/index.ts" },
    absWorkingDir: root,
    bundle: true,
    format: "esm",
    platform: "browser",
    write: false,
  });
  return outputFiles[0].text;
}

it("carries payload types from a role's schemas to its handler and its callers", () => {
  const flags = "--ignoreConfig --noEmit --strict --skipLibCheck --allowImportingTsExtensions --module nodenext";
  const program = join(import.meta.dirname, "typed-program.ts");
  const { stdout, status } = spawnSync(tool("tsc"), [...flags.split(" "), program], { encoding: "utf8" });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});

it("runs the manual's examples on Deno, and they print what their comments say", async () => {
  const manual = readFileSync(join(root, "docs/libraries/mailman.md"), "utf8");
  const source = Array.from(manual.matchAll(/```js\r?\n(.*?)```/gs), (match) => match[1]).join("\n");
  const promised = Array.from(source.matchAll(/console\.log.*; \/\/ (.*)/g), (match) => match[1]);
  const env = { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" };
  const input = await bundle(source);
  const run = spawnSync(tool("deno"), ["run", "--no-config", "--ext=js", "-"], { input, env, encoding: "utf8" });
  expect(run.stdout.trim().split("\n"), run.stderr).toEqual(promised);
});

it("runs in a Worker, with the runtime made while the module loads", async () => {
  const script = await bundle(`
    import { createReply, Runtime } from "signalbox/mailman";
    const echo = new Runtime().registerRole({ name: "echo", accepts: ["task.assign"] }, (packet) =>
      createReply(packet, "task.result", "echo", packet.payload));
    export default { fetch: async () => Response.json(await echo.send({ n: 1 })) };`);
  const worker = new Miniflare(
    convertV4MiniflareOptions({ modules: true, script, cf: false, compatibilityDate: "2026-01-01" }),
  );
  try {
    expect(await (await worker.dispatchFetch("http://localhost/")).json()).toMatchObject({ payload: { n: 1 } });
  } finally {
    await worker.dispose();
  }
});
