import { afterAll, expect, it } from "vitest";
import { clientOf } from "../support/client.ts";
import { startHub } from "../support/hub.ts";

const hub = await startHub();
afterAll(hub.stop);
const run = (line) => hub.cli(line.split(" "), { env: { SIGNALBOX_URL: `localhost:${hub.port}` } });

it("reads Bob and @bob as bob, and remarks on a slip", async () => {
  const client = clientOf(hub);
  await client.call("agents.register", { name: "bob" });
  expect((await run("send --as ada --to @bob hello")).code).toBe(0);
  expect((await run("inbox --as Bob")).stdout).toContain("hello");
  expect((await client.call("agents.list")).map(({ name }) => name)).toEqual(["ada", "bob"]);
  expect((await run("inbox --as bobb")).stderr).toContain('Did you mean "bob"?');
});

it("takes a duration, and lists claims when told to", async () => {
  const claim = JSON.parse((await run("claim deploy --as ada --ttl 10m --json")).stdout);
  expect(Date.parse(`${claim.expires_at}Z`) - Date.parse(`${claim.created_at}Z`)).toBe(600_000);
  expect((await run("claims list")).stdout).toContain("deploy");
});

it("fails for a packet that does not exist", async () => {
  expect(await run("mailman inspect nope")).toMatchObject({ code: 1, stderr: expect.stringContaining("nope") });
});

it("says why a rule does not see a key with a slash, whichever came first", async () => {
  await run("rules add red --on ci/main --set alarm --value on");
  expect((await run("state set ci/main red")).stderr).toMatch(/"red" watches.*-n ci main/);
  expect((await run("rules add again --on ci/main --set alarm --value on")).stderr).toContain("--on default/ci/main");
});
