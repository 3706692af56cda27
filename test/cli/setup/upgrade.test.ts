// The package is upgraded while a hub of the earlier release runs.
import * as fs from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from "vitest";
import { stopOlderHub } from "../../../cli/hub/upgrade.ts";
import { createClient } from "../../../lib/client/index.ts";
import { VERSION } from "../../../schema/version.ts";
import { ROOT, removeFolder, startHub, temporaryFolder, until } from "../../support/hub.ts";
import { createProject } from "../../support/project.ts";

const older = temporaryFolder();
afterAll(() => removeFolder(older));
beforeAll(() => {
  fs.cpSync(join(ROOT, "dist"), join(older, "dist"), { recursive: true });
  fs.cpSync(join(ROOT, "package.json"), join(older, "package.json"));
  for (const name of ["node_modules", "wasm"]) fs.symlinkSync(join(ROOT, name), join(older, name));
  const inWorker = fs.readdirSync(join(older, "dist/worker")).filter((name) => name.endsWith(".js"));
  for (const file of inWorker.map((name) => join(older, "dist/worker", name))) {
    const text = fs.readFileSync(file, "utf8").replaceAll(`"${VERSION}"`, '"0.0.9"');
    // Release 0.1.0 had no backlog.
    fs.writeFileSync(file, text.replaceAll('"tasks.waiting"', '"tasks.renamed"'));
  }
});

async function olderHub(variables = {}) {
  const env = { AGENT_COMM_RETENTION_DAYS: "90", SIGNALBOX_RATE_LIMIT: "1" };
  const hub = await startHub({ command: join(older, "dist/cli/main.js"), env });
  const local = { SIGNALBOX_URL: undefined, SIGNALBOX_PORT: String(hub.port), SIGNALBOX_DATA: hub.data };
  const project = createProject({ variables: { ...local, ...variables } });
  onTestFinished(async () => {
    await project.cli(["stop"]);
    await Promise.all([project.remove(), hub.stop()]);
  });
  await createClient({ url: hub.url }).call("state.set", { key: "kept", value: "yes", updated_by: "me" });
  return { hub, project, local };
}

async function expectNothingLost(url) {
  const client = createClient({ url, retryForMs: 0 });
  expect(await (await fetch(`${url}/health`)).json()).toMatchObject({ version: VERSION, open: true });
  expect(await client.call("state.get", { key: "kept" })).toMatchObject({ value: "yes" });
  expect(await client.call("workspace.stats")).toMatchObject({ retention_days: 90 });
  const writes = Array.from({ length: 100 }, () => client.call("state.set", { key: "k", value: "", updated_by: "me" }));
  const refused = (await Promise.allSettled(writes)).find(({ status }) => status === "rejected");
  expect(refused?.reason.message).toContain("limit of 1 writes a second");
}

it("doctor finds the older hub, and setup replaces it with its data and its settings, whatever its own are", async () => {
  const { hub, project } = await olderHub();
  expect(await project.cli(["doctor"])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/release 0\.0\.9.*"signalbox setup"/),
  });
  const own = { SIGNALBOX_RETENTION_DAYS: "1", SIGNALBOX_ADMIN_TOKEN: "for-a-deployed-hub".repeat(3) };
  expect((await project.cli(["setup", "claude"], own)).stdout).toContain(`Dashboard: ${hub.url}`);
  await expectNothingLost(hub.url);
});

it("the settings also reach a hub that another process starts in the gap, and no later one", async () => {
  const { hub, local } = await olderHub();
  for (const [name, value] of Object.entries(local)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  await stopOlderHub();
  const successor = await startHub({ data: hub.data });
  onTestFinished(successor.halt);
  await expectNothingLost(successor.url);

  await successor.halt();
  await successor.start();
  expect(await createClient({ url: successor.url }).call("workspace.stats")).toMatchObject({ retention_days: 7 });
});

it("one that serves another data folder is left running, and doctor, setup and the hooks say what to do", async () => {
  const { project } = await olderHub({ SIGNALBOX_DATA: join(older, "data") });
  const advice = /release 0\.0\.9.*signalbox stop --data FOLDER/;
  expect((await project.cli(["doctor"])).stdout).toMatch(advice);
  expect((await project.cli(["setup", "claude"])).stdout).toMatch(advice);
  const agent = project.agent("claude");
  expect((await agent.start()).warning).toMatch(advice);
  await agent.end();
});

it("one that is not this machine's still briefs an agent, and brings its mail", async () => {
  const { hub, project } = await olderHub();
  await project.cli(["setup", "claude"], { SIGNALBOX_URL: hub.url });
  const agent = project.agent("claude", { variables: { SIGNALBOX_URL: hub.url } });
  expect((await agent.start()).context).toContain("You are registered");
  await project.cli(["send", "--as", "pat", "--to", agent.name, "Hello"]);
  await until(async () => (await agent.afterRead()).context?.includes("Hello"));
});
