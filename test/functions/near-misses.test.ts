import { expect, it } from "vitest";
import { advanceClock, agents, call, connect, request, rest } from "./support/hub.ts";

async function tool(name, args) {
  const headers = { "content-type": "application/json", accept: "application/json, text/event-stream" };
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: args } });
  const answer = await (await request("/mcp", { method: "POST", headers, body })).text();
  return JSON.parse(answer.slice(answer.indexOf("{"))).result.content.map(({ text }) => text);
}

it.each([{ resource: "a.ts" }, { path: "a.ts" }, { files: ["a.ts"] }, { resources: "a.ts" }])(
  "releases only the file in %j",
  async (given) => {
    const { ada } = await agents("ada");
    await ada.call("claims.acquire", { resources: ["a.ts", "b.ts"] });
    await tool("comm_claim", { as: "ada", action: "release", ...given });
    expect(await call("claims.list")).toMatchObject([{ resources: ["b.ts"] }]);
  },
);

it.each([
  { ttl: 30 },
  { ttl: "30s" },
  { ttl_ms: 30_000 },
  { ttl_s: 30 },
  { ttlSeconds: 30 },
  { ttl_seconds: "30" },
  { expires_in: 30 },
])("ends a lock with %j after 30 s", async (given) => {
  await rest("POST", "/api/state/locks/a/cas", { value: "x", updated_by: "ci", ...given });
  advanceClock({ seconds: 25 });
  expect(await call("state.list")).toHaveLength(1);
  advanceClock({ seconds: 5 });
  expect(await call("state.list")).toEqual([]);
});

it("refuses a wait whose unit it would have to guess, with the right name", async () => {
  const { ada } = await agents("ada");
  await expect(ada.call("messages.inbox", { wait: 30 })).rejects.toThrow('Give "wait_ms"');
});

it("delivers a task's text", async () => {
  await call("mailman.offer", { name: "tests" });
  await rest("POST", "/api/mailman/tasks", { role: "tests", text: "x" });
  expect((await call("mailman.take"))[0].packet.payload).toEqual({ text: "x" });
});

it.each(["src/a.ts:10-40", "src/a.ts:12:3", "'src/**'", '"src/a.ts"'])(
  "finds that %s conflicts with src/a.ts",
  async (resource) => {
    const { ada, bob } = await agents("ada", "bob");
    await ada.call("claims.acquire", { resources: ["src/a.ts"] });
    await expect(bob.call("claims.acquire", { resources: [resource] })).rejects.toMatchObject({ code: "CONFLICT" });
  },
);

it("finds a path however a tool has printed it", async () => {
  await call("indexes.replace", {
    name: "shop",
    candidates: ["src/cart.ts", "test/src/cart.test.ts", "a/b.ts", ".github/ci.yml"],
  });
  const pasted = [
    "./src/cart.ts",
    "../src/cart.ts",
    "src\\cart.ts",
    "src/cart.ts:10:5",
    "'src/cart.ts'",
    "b/src/cart.ts",
    "@src/cart.ts",
    "src/cart.ts(3,7):",
    "src/cart.ts#L4-9",
    "(/home/ada/shop/src/cart.ts:3:1)",
    "file:///home/ada/shop/src/cart.ts",
    "C:\\shop\\src\\cart.ts",
  ];
  const best = async (query) => (await call("find.search", { query })).files[0]?.path;
  for (const query of pasted) expect(await best(query), query).toBe("src/cart.ts");
  expect([await best("a/b.ts"), await best("./.github/ci.yml"), await best("./cart")]).toEqual([
    "a/b.ts",
    ".github/ci.yml",
    "src/cart.ts",
  ]);
});

it("takes an empty filter as none in a list, and not in a purge", async () => {
  await (await agents("ada", "bob")).ada.call("messages.send", { to: "@bob", content: "x" });
  expect((await rest("DELETE", "/api/messages?from=")).status).toBe(422);
  expect((await rest("GET", "/api/messages?limit=50&from=&to=")).body).toMatchObject([{ to_name: "bob" }]);
});

it("says which channels a registration has joined", async () => {
  const [answer] = await tool("comm_register", { name: "ada", channels: ["dev", "ops"] });
  expect(JSON.parse(answer).joined_channels).toEqual(["dev", "ops"]);
});

it("does a call with an unknown field, and warns of it on every transport", async () => {
  const warning = '"colour" is no field of this call, and was ignored.';
  expect(await call("agents.register", { name: "ada", colour: "red" })).toMatchObject({
    name: "ada",
    warnings: [warning],
  });
  expect((await rest("GET", "/api/agents?colour=red")).headers.get("signalbox-warning")).toBe(warning);
  const socket = await connect();
  socket.send({ id: 1, method: "agents.list", params: { colour: "red" } });
  expect(await socket.replyTo(1)).toMatchObject({ result: [{ name: "ada" }], warnings: [warning] });
  expect((await tool("comm_agents", { action: "list", colour: "red" }))[1]).toContain(warning);
});

it.each(["id", "claim_id", "fence"])("releases only the claim that %s names, at the route for all", async (field) => {
  const { ada } = await agents("ada");
  const claim = await ada.call("claims.acquire", { resources: ["a.ts"] });
  await ada.call("claims.acquire", { resources: ["b.ts"] });
  expect(await ada.call("claims.release_all", { [field]: claim.id })).toMatchObject({ released: ["a.ts"] });
  expect(await call("claims.list")).toMatchObject([{ resources: ["b.ts"] }]);
});
