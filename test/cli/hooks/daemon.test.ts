// What the daemon does as minutes pass, run in this process so that the clock can be moved.
import { afterEach, expect, it, onTestFinished, vi } from "vitest";
import { Agents } from "../../../cli/hooks/daemon/agents.ts";
import { handleHook } from "../../../cli/hooks/daemon/phases.ts";
import { until } from "../../support/hub.ts";
import { createProject } from "../../support/project.ts";
import { useHub } from "./support.ts";

const world = useHub();
afterEach(() => vi.useRealTimers().unstubAllEnvs());

function newDaemon() {
  const project = createProject({ url: world.hub.url });
  for (const name of ["URL", "DATA", "CONFIG", "TOKEN", "WORKSPACE"]) {
    vi.stubEnv(`SIGNALBOX_${name}`, project.env[`SIGNALBOX_${name}`]);
  }
  const agents = new Agents();
  onTestFinished(() => agents.endAll().then(project.remove));
  const common = { client: "claude", session: project.root, cwd: project.root, parent: process.pid, seen: 0 };
  const hook = (phase, fields = {}) =>
    handleHook(agents, { ...common, phase, ...fields }, new AbortController().signal);
  const edit = (file, fields = {}) =>
    hook("before-tool", { action: { kind: "edit", files: [{ path: file, how: "edit" }] }, ...fields });
  return { agents, hook, edit };
}

const skipMinutes = (minutes) => vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + minutes * 60_000 });

it("renews the claims of an agent that keeps working", async () => {
  const { hook, edit } = newDaemon();
  await edit("a.ts");
  const [{ id, agent }] = await world.peer.call("claims.list");
  const { expires_at } = await world.peer.call("claims.renew", { id, as: agent, ttl_seconds: 600 });
  await until(() => Date.now() > Date.parse(`${expires_at}Z`) - 599_000);

  skipMinutes(6);
  await hook("after-tool");
  vi.useRealTimers();
  const renewed = await until(async () =>
    (await world.peer.call("claims.list")).find((each) => each.expires_at > expires_at),
  );
  expect(renewed.id).toBe(id);
});

it("ends a subagent whose stop never comes, and keeps its parent", async () => {
  const { agents, edit } = newDaemon();
  await edit("a.ts");
  await edit("b.ts", { subagent: { id: "a1", type: "Explore" } });

  skipMinutes(9);
  agents.endTheLost();
  await edit("c.ts");
  expect(Object.keys(await world.claims())).toEqual(["a.ts", "b.ts", "c.ts"]);
  skipMinutes(2);
  agents.endTheLost();
  vi.useRealTimers();
  await until(async () => !(await world.claims())["b.ts"]);
  expect(Object.keys(await world.claims())).toEqual(["a.ts", "c.ts"]);
});

it("checks a command with 200 git commands, and says that it has not beyond", async () => {
  const { hook } = newDaemon();
  const run = (count) => hook("before-tool", { action: { kind: "shell", command: "git stash list;".repeat(count) } });
  expect(await run(200)).toEqual({});
  expect((await run(201)).warning).toContain("more than 200 times");
});

it("holds 500 agents, and refuses one more", async () => {
  const { hook } = newDaemon();
  for (let number = 0; number < 500; number++) await hook("before-tool", { session: `s${number}` });
  await expect(hook("before-tool")).rejects.toThrow("limit of 500 agents");
});
