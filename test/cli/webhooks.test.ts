// biome-ignore-all lint/suspicious/noThenProperty: a rule's `then` is data, never a function
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll, describe, expect, it } from "vitest";
import { Client } from "../../lib/client/index.ts";
import { startClosedHub } from "../support/closed-hub.ts";
import { startHub, until } from "../support/hub.ts";

const calls = [];
const callsTo = (path) => calls.filter((call) => call.path === path);
const receiver = createServer(async (request, response) => {
  const { url: path, headers } = request;
  calls.push({ path, body: await text(request), key: headers["idempotency-key"] });
  const status = path === "/moved" ? 307 : path === "/shaky" && callsTo(path).length === 1 ? 503 : 200;
  response.writeHead(status, { location: "/elsewhere" }).end();
}).listen(0, "127.0.0.1");
await once(receiver, "listening");
const host = `127.0.0.1:${receiver.address().port}`;

const hub = await startHub();
const owner = new Client({ url: hub.url });
afterAll(() => Promise.all([hub.stop(), receiver.close()]));

async function fireAt(name) {
  await owner.call("webhooks.set", { name, url: `http://${host}/${name}` });
  await owner.call("rules.create", { name, when: { key: name, changed: true }, then: { webhook: { name } } });
  await owner.call("state.set", { key: name, value: "red" });
}

describe("a rule's webhook", () => {
  it("tells that an agent needs the person, without its prompt, and never shows its URL", async () => {
    await hub.cli(["webhooks", "add", "phone", `http://${host}/secret`, "--format", "text"]);
    await hub.cli(["rules", "add", "ring", "--event", "agent.needs_you", "--webhook", "phone"]);
    await owner.call("agents.register", { name: "ada" });
    await owner.call("agents.label", { agent: "ada", label: "Checkout" });
    const work = { folder: "/src/shop", branch: "main", client: "claude", title: "Private words" };
    await owner.call("work.set", { agent: "ada", ...work, state: "needs_you" });
    expect((await until(() => callsTo("/secret")[0])).body).toBe("Checkout needs you in shop on main.");
    expect(JSON.stringify(await owner.call("webhooks.list"))).not.toContain("secret");
    expect((await hub.cli(["export"])).stdout).not.toContain("/secret");
  });

  it("tries again under the same key after a 503", async () => {
    await fireAt("shaky");
    await until(() => callsTo("/shaky").length === 2);
    const [first, second] = callsTo("/shaky");
    expect(second).toEqual(first);
    expect(JSON.parse(first.body)).toEqual({ text: "red", rule: "shaky" });
  });

  it("follows no redirect, and says so on the rule", async () => {
    await fireAt("moved");
    const error = await until(async () => (await owner.call("rules.list")).at(-1).last_error);
    expect(error).toBe("The webhook moved failed. It answered 307, and redirects are not followed.");
    expect([callsTo("/moved").length, callsTo("/elsewhere").length]).toEqual([1, 0]);
  });

  it("must exist when the rule is made", async () => {
    const rule = { name: "typo", when: { event: "work.conflict" }, then: { webhook: { name: "fone" } } };
    await expect(owner.call("rules.create", rule)).rejects.toThrow(/Webhook not found/);
  });

  it("goes only to the operator's hosts on a closed hub", async () => {
    const closed = await startClosedHub({ env: { SIGNALBOX_WEBHOOK_HOSTS: host } });
    try {
      const { client } = await closed.workspace("hooks");
      const add = (url) => client.call("webhooks.set", { name: "phone", url });
      await expect(add(closed.url)).rejects.toThrow(/SIGNALBOX_WEBHOOK_HOSTS/);
      expect(await add(`http://${host}/allowed`)).toMatchObject({ host });
    } finally {
      await closed.stop();
    }
  });
});
