// A dev container shares the repository's folder with its host, and has a data folder and a loopback of its own.
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { freePort } from "../../support/hub.ts";
import { createProject } from "../../support/project.ts";

const ADVICE = /another hub.*host's network.*"signalbox join"/;

async function machine() {
  const variables = { SIGNALBOX_URL: undefined, SIGNALBOX_PORT: String(await freePort()) };
  const project = createProject({ files: { "a.ts": "a\n" }, variables });
  onTestFinished(async () => {
    await project.cli(["stop"]);
    await project.remove();
  });
  return project;
}

/** The repository is set up on the host, and `variables` make a process one of the container's. */
async function hostAndContainer() {
  const [host, container] = [await machine(), await machine()];
  await host.cli(["setup", "claude"]);
  const variables = { SIGNALBOX_PORT: container.env.SIGNALBOX_PORT, SIGNALBOX_DATA: join(container.folder, "data") };
  return { host, variables };
}

it("the first agent in a container is told of the host's hub, and so is doctor, until that hub stops", async () => {
  const { host, variables } = await hostAndContainer();
  expect(await host.cli(["doctor"], variables)).toMatchObject({ code: 1, stdout: expect.stringMatching(ADVICE) });
  const agent = host.agent("claude", { variables });
  const { context, warning } = await agent.start();
  expect(warning).toMatch(ADVICE);
  expect(context).toContain(warning);
  expect(context).not.toContain("No other agent");
  expect((await agent.afterRead()).stdout).toBe("");

  expect(await host.cli(["doctor"], variables)).toMatchObject({ code: 1, stdout: expect.stringMatching(ADVICE) });

  await host.cli(["stop"]);
  expect((await host.agent("claude", { variables }).start()).warning).toBeUndefined();
});

it("an agent that is at work on the host is told once when one starts in the container", async () => {
  const { host, variables } = await hostAndContainer();
  const first = host.agent("claude");
  expect((await first.start()).warning).toBeUndefined();
  const second = host.agent("claude", { variables });
  expect((await second.start()).warning).toContain(first.name);

  const { context, warning } = await first.afterRead();
  expect(warning).toMatch(ADVICE);
  expect(context).toContain(second.name);
  expect((await first.afterRead()).stdout).toBe("");
});

it("a container on the host's network shares its hub, and nobody is warned", async () => {
  const { host, variables } = await hostAndContainer();
  const first = await host.started("claude");
  const second = host.agent("claude", { variables: { SIGNALBOX_DATA: variables.SIGNALBOX_DATA } });
  const { context, warning } = await second.start();
  expect(context).toContain(first.name);
  expect(warning).toBeUndefined();
  expect((await first.afterRead()).stdout).toBe("");
});
