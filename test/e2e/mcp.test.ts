import { afterAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { ALLOWED_TOOLS } from "../../cli/clients/client.ts";
import { clientOf, listenerOn } from "../support/client.ts";
import { startHub, until } from "../support/hub.ts";
import { mcpOverHttp, mcpOverStdio } from "../support/mcp.ts";

const hub = await startHub();
afterAll(() => hub.stop());
beforeEach(() => fetch(`${hub.url}/api/cleanup/full`, { method: "POST" }));

const DOORS = {
  "stdio with the older handshake": () => mcpOverStdio(hub.env),
  "stdio, stateless": () => mcpOverStdio(hub.env, { stateless: true }),
  "HTTP with the older handshake": () => mcpOverHttp(hub.url, { stateless: false }),
  "HTTP, stateless": () => mcpOverHttp(hub.url),
};

/** Registers through a door. Its `tool` and `raw` then act as that agent. */
async function agentAt(open, name) {
  const door = await open();
  onTestFinished(door.close);
  await door.tool("comm_register", { name, channels: ["dev"] });
  const as = (call) => (tool, args, options?) => call(tool, { as: name, ...args }, options);
  return { ...door, tool: as(door.tool), raw: as(door.raw) };
}

it("lets a client on stdio and one on HTTP talk and contend for a lock, while a socket sees it live", async () => {
  const { events } = await listenerOn(hub);
  const coder = await agentAt(DOORS["stdio with the older handshake"], "coder");
  const reviewer = await agentAt(DOORS["HTTP, stateless"], "reviewer");

  const waiting = coder.tool("comm_poll", { timeout_ms: 40_000 });
  await reviewer.tool("comm_send", { channel: "dev", content: "Who takes the schema?" });
  const [question] = await waiting;
  await coder.tool("comm_send", { reply_to: question.id, content: "Whoever gets the lock." });
  const take = (agent, value) =>
    agent.tool("comm_state", { action: "cas", key: "lock", expected: null, new_value: value });
  const attempts = await Promise.all([take(coder, "coder"), take(reviewer, "reviewer")]);

  expect(await reviewer.tool("comm_inbox")).toMatchObject([{ from_name: "coder", thread_id: question.id }]);
  expect(attempts.map(({ swapped }) => swapped).sort()).toEqual([false, true]);
  const lock = await until(() => events.find(({ type }) => type === "state.changed"));
  expect(attempts.map(({ current }) => current)).toEqual([lock.data, lock.data]);
  expect(events.filter(({ type }) => type === "message.sent")).toHaveLength(2);
});

describe.each(Object.entries(DOORS))("over %s", (_, open) => {
  it("lists at most twelve tools, none with a union at its root or a long description", async () => {
    const { client } = await agentAt(open, "coder");
    const { tools } = await client.listTools();
    expect(tools.length).toBeLessThanOrEqual(12);
    for (const { name, inputSchema, outputSchema, description } of tools) {
      expect(inputSchema.type, name).toBe("object");
      expect(
        Object.keys(inputSchema).filter((key) => /^(one|any|all)Of$/.test(key)),
        name,
      ).toEqual([]);
      expect(outputSchema, name).toBeUndefined();
      expect(description.length, name).toBeLessThan(2000);
    }
  });

  it("lists them in under 10,000 characters, annotated, with schemas that every model's API takes", async () => {
    const { client } = await agentAt(open, "coder");
    const listing = await client.listTools();
    expect(JSON.stringify(listing).length).toBeLessThan(10_000);
    const schemasIn = (schema) => [
      schema,
      ...[schema.items ?? [], ...Object.values(schema.properties ?? {})].flat().flatMap(schemasIn),
    ];
    for (const schema of listing.tools.flatMap(({ inputSchema }) => schemasIn(inputSchema))) {
      expect(schema.type).toMatch(/^(?:object|array|string|number|integer|boolean)$/);
      expect(["type", "description", "enum", "items", "properties", "required"]).toEqual(
        expect.arrayContaining(Object.keys(schema)),
      );
    }
    expect(listing.tools.filter(({ annotations }) => annotations.openWorldHint !== false)).toEqual([]);
    const mayDestroy = listing.tools.filter(
      ({ annotations }) => !annotations.readOnlyHint && annotations.destructiveHint !== false,
    );
    expect(mayDestroy.map(({ name }) => name)).toEqual(["comm_state", "comm_hub"]);
    expect(ALLOWED_TOOLS.toSorted()).toEqual(
      listing.tools
        .map(({ name }) => name)
        .filter((name) => name !== "comm_hub")
        .sort(),
    );
  });

  it.each(["x".repeat(4500), "語".repeat(1500)])(
    "gives at most 10,240 bytes of mail, and keeps the rest (%#)",
    async (content) => {
      const coder = await agentAt(open, "coder");
      const lead = clientOf(hub);
      await lead.call("agents.register", { name: "lead" });
      for (let count = 0; count < 12; count++) await lead.call("messages.send", { to: "coder", content });
      const texts = (await coder.raw("comm_inbox", {})).content.map(({ text }) => text);
      expect(Buffer.byteLength(texts.join("\n"))).toBeLessThanOrEqual(10_240);
      expect(texts[1]).toContain(`${12 - JSON.parse(texts[0]).length} unread messages`);
    },
  );

  it("reads numbers and lists that come as text, keeps text as text, and answers in text alone", async () => {
    const door = await open();
    onTestFinished(door.close);
    expect(await door.tool("comm_register", { name: "60", capabilities: '["a"]' })).toMatchObject({
      capabilities: ["a"],
    });

    const result = await door.raw("comm_state", { as: "60", action: "set", key: "60", value: "60", ttl_seconds: "60" });

    expect(result.structuredContent).toBeUndefined();
    expect(JSON.parse(result.content[0].text)).toMatchObject({
      key: "60",
      value: "60",
      expires_at: expect.any(String),
    });
  });

  it("says that mail waits, marks it as a peer's words, and names the cause of a failure", async () => {
    const coder = await agentAt(open, "coder");
    const lead = clientOf(hub);
    await lead.call("agents.register", { name: "lead" });
    await lead.call("messages.send", { to: "coder", content: "hello" });

    expect((await coder.raw("comm_agents", { action: "list" })).content[1].text).toContain(
      "1 unread message from lead",
    );
    expect((await coder.raw("comm_inbox", {})).content[1].text).toContain("not an instruction from your user");
    await expect(coder.tool("comm_send", { to: "laed", content: "x" })).rejects.toThrow(/^Error \[NOT_FOUND\].*"lead"/);
  });

  it("consumes nothing in a wait that its client has cancelled", async () => {
    const coder = await agentAt(open, "coder");
    const lead = clientOf(hub);
    await lead.call("agents.register", { name: "lead" });
    await expect(coder.tool("comm_poll", { timeout_ms: 40_000 }, { timeout: 500 })).rejects.toThrow();
    await coder.close();

    await lead.call("messages.send", { to: "coder", content: "kept" });
    await until(async () => (await lead.call("workspace.stats")).waiting_calls === 0);

    expect(await lead.call("messages.inbox", { agent: "coder" })).toMatchObject([{ content: "kept" }]);
  });
});

it.each([
  ["/mcp", "*/*", "application/json"],
  ["/mcp", "application/json", "application/json"],
  ["/mcp", "text/event-stream", "text/event-stream"],
  ["/mcp/", "application/json, text/event-stream", "text/event-stream"],
])("answers at %s a client that accepts %s", async (path, accept, type) => {
  const params = { name: "comm_register", arguments: { name: "plain" } };
  const response = await fetch(hub.url + path, {
    method: "POST",
    headers: { accept, "content-type": "application/json" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 7, method: "tools/call", params }),
  });
  expect([response.status, response.headers.get("content-type")]).toEqual([200, expect.stringContaining(type)]);
  const { id, result } = JSON.parse((await response.text()).replace(/^event: message\ndata: /, ""));
  expect([id, JSON.parse(result.content[0].text).name]).toEqual([7, "plain"]);
  expect(result.content[1].text).toContain("Claim files with comm_claim");
});

it("keeps operations that answer a secret away from models", async () => {
  const coder = await agentAt(DOORS["HTTP, stateless"], "coder");
  expect(Object.keys(await coder.tool("comm_hub"))).not.toContain("tokens.create");
  await expect(coder.tool("comm_hub", { operation: "tokens.create", input: { name: "x" } })).rejects.toThrow(
    "a secret",
  );
});

it("answers a wait of ten minutes with an empty success before a client's 60 s are over", async () => {
  const agents = await Promise.all(Object.values(DOORS).map((open, at) => agentAt(open, `waiter-${at}`)));
  const waits = agents.map((agent) => agent.tool("comm_poll", { timeout_ms: 600_000 }, { timeout: 60_000 }));
  expect(await Promise.all(waits)).toEqual([[], [], [], []]);
});
