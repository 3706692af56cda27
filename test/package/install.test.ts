// The whole package, as a stranger installs it.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { freePort, ROOT } from "../support/hub.ts";
import { createProject, ENTRIES, NODE_TYPES, packSignalbox } from "./project.ts";

const packer = createProject();
let tarball: string;
beforeAll(() => {
  tarball = packSignalbox(packer);
  packer.install("pnpm@10.34.10", "yarn@1.22.22");
});

const commit = () => execFileSync("git", ["rev-parse", "HEAD"], { cwd: ROOT, encoding: "utf8" }).trim();
const registry = () => `--registry=${packer.run("npm", "config", "get", "registry")}`;

const WAYS = {
  "npm, from a git URL": ({ install }) => install(`git+${pathToFileURL(ROOT)}#${commit()}`, NODE_TYPES),
  "npm, with no scripts": ({ install }) => install("--ignore-scripts", tarball, NODE_TYPES),
  pnpm: ({ run, folder }) =>
    run(packer.bin("pnpm"), "add", `--store-dir=${folder}/store`, registry(), tarball, NODE_TYPES),
  Yarn: ({ run, folder }) =>
    run(packer.bin("yarn"), "add", `--cache-folder=${folder}/cache`, registry(), `file:${tarball}`, NODE_TYPES),
};

describe.each(Object.entries(WAYS))("installed by %s", (_, install) => {
  const project = createProject();
  const { folder, env, run, bin } = project;

  beforeAll(async () => {
    env.SIGNALBOX_PORT = String(await freePort());
    install(project);
  });

  it("leaves the project's scripts on the project's own Node", () => {
    expect(run("npm", "exec", "--call", "node -p process.execPath")).toBe(run("node", "-p", "process.execPath"));
  });

  it("serves the hub with its dashboard and cores", async () => {
    const hub = spawn(bin("signalbox"), ["serve", "--json"], {
      cwd: folder,
      env,
      stdio: ["ignore", "pipe", "inherit"],
    });
    onTestFinished(() => hub.kill() && once(hub, "exit"));
    const { url } = JSON.parse((await once(createInterface(hub.stdout), "line"))[0]);
    const post = async (path, body) => (await fetch(url + path, { method: "POST", body })).json();

    const [, script] = /src="([^"]+\.js)"/.exec(await (await fetch(url)).text());
    expect((await fetch(new URL(script, url))).headers.get("content-type")).toContain("javascript");
    expect(await post("/api/blurhash/encode?width=1&height=1", new Uint8Array(3))).toHaveProperty("blurhash");
    expect(await post("/api/fuzzy/match", '{"query":"ab","candidates":["a/b","c"]}')).toMatchObject({
      results: [{ value: "a/b" }],
    });
    expect(JSON.parse(run(bin("signalbox"), "doctor", "--json"))).toMatchObject({ ok: true });
  });

  it("serves MCP on stdio, and starts the hub for it", async () => {
    const client = new Client({ name: "test", version: "1.0.0" });
    await client.connect(new StdioClientTransport({ command: bin("signalbox"), args: ["mcp"], cwd: folder, env }));
    onTestFinished(() => client.close().then(() => run(bin("signalbox"), "stop")));
    const { content } = await client.callTool({ name: "comm_register", arguments: { name: "stranger" } });
    expect(JSON.parse(content[0].text)).toMatchObject({ name: "stranger" });
  });

  it("runs a hook, which starts the daemon and the hub", () => {
    onTestFinished(() => void run(bin("signalbox"), "stop"));
    const fire = (hook_event_name) => {
      const input = JSON.stringify({ hook_event_name, session_id: "stranger", cwd: folder });
      return execFileSync(bin("signalbox-hook"), ["claude"], { cwd: folder, env, input, encoding: "utf8" });
    };
    expect(fire("SessionStart")).toContain("You are registered");
    fire("SessionEnd");
  });

  it("has types for every subpath, in ES modules and CommonJS", () => {
    const imports = ENTRIES.map(
      (entry, at) => `import * as m${at} from "signalbox/${entry}";\n// @ts-expect-error\nm${at}.noSuchExport;\n`,
    );
    const typed = `import { createClient } from "signalbox/client";
      createClient().call("state.get", { key: "k" }).then((entry) => entry?.version.toFixed());
      // @ts-expect-error
      createClient().call("state.get", { key: 1 });`;
    const files = ["use.mts", "use.cts"];
    for (const file of files) project.write(file, imports.join("") + typed);
    const options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node"];
    expect(run(process.execPath, `${ROOT}node_modules/typescript/bin/tsc`, ...options, ...files)).toBe("");
  });
});
