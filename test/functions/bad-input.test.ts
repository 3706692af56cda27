// Generated requests, valid and broken, for every operation at every door and for every MCP tool.
// biome-ignore-all lint/suspicious/noThenProperty: a rule's `then` is data, never a function

import { applyD1Migrations } from "cloudflare:test";
import { env } from "cloudflare:workers";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { statementsOf } from "../../functions/common/migration.ts";
import { TOOLS } from "../../lib/mcp/tools/index.ts";
import MIGRATIONS from "../../migrations/directory/index.ts";
import { splitRoute } from "../../schema/operation.ts";
import { ALL_OPERATIONS } from "../../schema/operations.ts";
import { advanceClock, call, connect, inWorkspace, request, rest, stopClock } from "./support/hub.ts";
import { inputsFor } from "./support/inputs.ts";

const RUNS = { numRuns: 24, endOnFailure: true };

/** Puts a little of everything in the workspace, and gives by field name the values that refer to it. */
async function furnish() {
  // The reset between tests empties D1 behind the back of the hub, which has migrated it once.
  await applyD1Migrations(
    env.DIRECTORY,
    MIGRATIONS.map((each) => ({ name: each.name, queries: statementsOf(each) })),
  );
  // Ahead of every alarm and standing still, so that nothing but the calls changes the workspace.
  advanceClock({ days: 1 });
  stopClock();
  for (const name of ["lead", "coder"]) await call("agents.register", { name, channels: ["dev"] });
  const asLead = (name, input) => call(name, { as: "lead", ...input });
  const note = await asLead("messages.send", { to: "coder", content: "a note" });
  const post = await asLead("messages.send", { channel: "dev", content: "a post" });
  const entry = await asLead("state.set", { key: "k", value: "v" });
  const claim = await asLead("claims.acquire", { resources: ["src/**"] });
  const rule = { when: { key: "k", changed: true }, then: { send: { channel: "dev", content: "changed" } } };
  await asLead("rules.create", { name: "a-rule", ...rule });
  await asLead("mailman.offer", { name: "chores" });
  for (const task_id of ["t1", "t2"]) await asLead("mailman.assign", { role: "chores", task_id });
  const [{ packet, lease }] = await asLead("mailman.take", {});
  const each = (fields, values) => Object.fromEntries(fields.split(" ").map((field) => [field, values]));
  return {
    ...each("agent agent_id as from to with name updated_by worker sender", ["lead", "lead", "coder"]),
    ...each("id ids thread_id reply_to forward message_id", [note.id, post.id, claim.id, packet.packetId, "t1"]),
    ...each("role target", ["chores"]),
    ...each("resource resources", ["src/a.ts", "lib/**", "deploy"]),
    ...each("expected value", ["v"]),
    ...each("channel channels", ["dev"]),
    key: ["k"],
    namespace: ["default"],
    expected_version: [entry.version],
    fence: [claim.fence],
    rule: ["a-rule"],
    when: [rule.when],
    then: [rule.then],
    lease: [lease],
    type: ["task.assign"],
    packet: [{ ...packet, packetId: "p2" }],
    result: [packet],
  };
}

/** Every row, but for what a refused call may leave too: its agent's presence, and the answer for its key. */
const everythingStored = () =>
  inWorkspace(({ storage: { sql } }) => {
    const tables = sql.exec(
      "select name from sqlite_master where type = 'table' and name not glob '_*' and name not glob 'message_search*' and name != 'receipts'",
    );
    const rowsOf = (name) => sql.exec(`select * from ${name}`).toArray();
    const lasting = ({ heartbeat_at, active_at, presence, ...row }) => row;
    return tables.toArray().map(({ name }) => [
      name,
      rowsOf(name)
        .filter(({ type }) => type !== "agent.updated")
        .map(lasting),
    ]);
  });

const inUrl = (value) =>
  encodeURIComponent((typeof value === "string" ? value : JSON.stringify(value ?? null)).toWellFormed());

async function overRest({ routes }, input) {
  const { method, path } = splitRoute(routes[0]);
  const fields = { ...input };
  // Dots alone would name another route, as would nothing.
  const filled = path.replace(/:(\w+)/g, (_, name) => inUrl(fields[name] ?? "lead").replace(/^\.*$/, "-"));
  const query = Object.entries(fields).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${inUrl(value)}`,
  );
  const { status, body } = await (method === "GET"
    ? rest(method, `${filled}?${query.join("&")}`)
    : rest(method, filled, fields));
  return status < 400 ? { result: body } : { code: body.code, message: body.error, hasReply: "reply" in body };
}

async function overMcp(name, args) {
  const headers = { "content-type": "application/json", accept: "application/json, text/event-stream" };
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: args } });
  const answer = await (await request("/mcp", { method: "POST", headers, body })).text();
  const { isError, content } = JSON.parse(answer.slice(answer.indexOf("{"))).result;
  if (!isError) return { result: JSON.parse(content[0].text) };
  const [, code, message] = /^Error \[(\w+)\]: (.*)/s.exec(content[0].text);
  return { code, message, hasReply: message.includes('"reply":') };
}

async function expectSound(socket, send, output?) {
  // After an erasure, the first write applies retention, and the first frame registers its socket's agent.
  await socket.call("agents.heartbeat").catch(() => {});
  const before = await everythingStored();
  const { result, code, message, hasReply } = await send();
  if (code === undefined)
    return expect(output?.safeParse(result).error?.message, JSON.stringify(result)).toBeUndefined();
  expect(["INTERNAL_ERROR", "UNAVAILABLE"], message).not.toContain(code);
  expect(message.length).toBeGreaterThan(10);
  // A bad packet is owed a trace.
  if (hasReply) return;
  expect(await everythingStored(), `refused with "${message}", yet wrote`).toEqual(before);
}

describe("generated input gets an answer of the stated shape, or a refusal that changes nothing", () => {
  it.each(ALL_OPERATIONS)("%s", async (name, operation) => {
    const inputs = inputsFor(operation.input, await furnish(), /^wait_ms$/);
    const socket = await connect("agent=lead&events=none");
    const doors = {
      rest: (input) => overRest(operation, { as: "lead", ...input }),
      socket: (input) =>
        socket.call(name, input).then(
          (result) => ({ result }),
          ({ code, message, details }) => ({ code, message, hasReply: "reply" in details }),
        ),
      mcp: (input) => overMcp("comm_hub", { as: "lead", operation: name, input }),
    };
    const door = fc.constantFrom(...Object.keys(doors));
    await fc.assert(
      fc.asyncProperty(door, inputs, (each, input) =>
        expectSound(socket, () => doors[each](input), operation.output).then(() => {}),
      ),
      RUNS,
    );
  });

  it.each(TOOLS)("$name", async ({ name, input }) => {
    const inputs = inputsFor(input, await furnish(), /^(wait|timeout)/);
    const socket = await connect("agent=lead&events=none");
    await fc.assert(
      fc.asyncProperty(inputs, (args) =>
        expectSound(socket, () => overMcp(name, { as: "lead", ...args })).then(() => {}),
      ),
      { ...RUNS, numRuns: 60 },
    );
  });
});
