// What Cloudflare does and local workerd does not. The heap's cap is in test/e2e/limits.test.ts, the bundle's in deploy.
import { env } from "cloudflare:workers";
import { describe, expect, it, vi } from "vitest";
import { app } from "../../functions/edge/app.ts";
import { Store } from "../../functions/kernel/store.ts";
import { decodeToPng } from "../../lib/blurhash/index.ts";
import { core as fuzzyCore } from "../../lib/fuzzy/core.ts";
import { LIMITS } from "../../schema/limits.ts";
import { MAILMAN_LIMITS } from "../../schema/mailman.ts";
import { agents, call, hibernate, inWorkspace, ORIGIN, request, rest, stopClock } from "./support/hub.ts";

const ROW_BYTES = 2_000_000;
const SUBREQUESTS = 50;

const post = (path, body, bindings) =>
  app.fetch(new Request(ORIGIN + path, { method: "POST", body: JSON.stringify(body) }), { ...env, ...bindings });

/** The workspaces, with each request to one passing through `intercept`. */
const workspacesThrough = (intercept) => ({
  idFromName: (name) => env.WORKSPACES.idFromName(name),
  get: (id) => ({ fetch: async (...request) => intercept(() => env.WORKSPACES.get(id).fetch(...request)) }),
});

it("orders by sequence while the clock stands still, as it does between I/O", async () => {
  stopClock();
  const { lead } = await agents("lead", "coder");
  for (const content of ["1", "2", "3"]) await lead.call("messages.send", { to: "coder", content });
  const claims = [
    await lead.call("claims.acquire", { resources: ["a"] }),
    await lead.call("claims.acquire", { resources: ["b"] }),
  ];

  expect((await call("messages.inbox", { agent: "coder" })).map(({ content }) => content)).toEqual(["1", "2", "3"]);
  expect((await call("agents.list")).map(({ name }) => name)).toEqual(["coder", "lead"]);
  expect(claims[1].fence).toBeGreaterThan(claims[0].fence);
});

it("writes no row over 2 MB for the largest input", async () => {
  const { lead } = await agents("lead", ...Array.from({ length: 20 }, (_, at) => `agent-${at}`));
  const most = (name, input) => lead.call(name, { ...input, idempotency_key: name });
  await most("messages.broadcast", { content: "数".repeat(LIMITS.contentLength) });
  await most("state.set", { key: "k", value: "\u0001".repeat(LIMITS.valueLength) });
  await most("claims.acquire", {
    resources: Array.from({ length: 1000 }, (_, at) => `${at}${`/${"数".repeat(200)}`.repeat(3)}`),
  });
  await most("mailman.offer", { name: "chores" });
  const payload = { text: "x".repeat(MAILMAN_LIMITS.packetBytes - 1000) };
  await most("mailman.assign", { role: "chores", payload });
  const [{ packet, lease }] = await most("mailman.take", {});
  await most("mailman.reply", { id: packet.packetId, lease, payload });

  const largest = await inWorkspace(({ storage: { sql } }) => {
    const names = (query, ...values) =>
      sql
        .exec(query, ...values)
        .toArray()
        .map(({ name }) => name);
    return names(
      "select name from sqlite_master where type = 'table' and name not glob '_*' and name != 'message_search'",
    ).map((table) => {
      const bytes = names("select name from pragma_table_info(?)", table).map(
        (column) => `ifnull(octet_length("${column}"), 0)`,
      );
      return [table, sql.exec(`select max(${bytes.join(" + ")}) as bytes from ${table}`).one().bytes];
    });
  });
  expect(largest.filter(([, bytes]) => bytes > ROW_BYTES)).toEqual([]);
  expect(largest.some(([, bytes]) => bytes > ROW_BYTES / 2)).toBe(true);
});

it("needs one subrequest for a call, however many agents it reaches", async () => {
  await agents("lead", ...Array.from({ length: SUBREQUESTS }, (_, at) => `agent-${at}`));
  const intercept = vi.fn((send) => send());
  const response = await post(
    "/api/messages/broadcast",
    { from: "lead", content: "x" },
    { WORKSPACES: workspacesThrough(intercept) },
  );
  expect([response.status, intercept.mock.calls.length]).toEqual([201, 1]);
});

describe("an object that throws", () => {
  it.each([
    ["overloaded", 429, "2"],
    ["retryable", 503, "1"],
  ])("as %s is answered with %i and Retry-After, and is not asked again", async (flag, status, retryAfter) => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    const intercept = vi.fn(() => Promise.reject(Object.assign(new Error("from the runtime"), { [flag]: true })));
    const response = await post("/api/agents", { name: "lead" }, { WORKSPACES: workspacesThrough(intercept) });
    expect([response.status, response.headers.get("retry-after"), intercept.mock.calls.length]).toEqual([
      status,
      retryAfter,
      1,
    ]);
  });
});

describe("a fault of storage", () => {
  it.each([
    ["Exceeded allowed rows written in Durable Objects free tier.", "quota", /rows written.*00:00 UTC/, "300"],
    ["database or disk is full: SQLITE_FULL", "disk_full", /storage is full/, "10"],
    ["attempt to write a readonly database: SQLITE_READONLY", "read_only", /permissions/, "10"],
    ["database disk image is malformed: SQLITE_CORRUPT", "corrupt", /damaged/, "60"],
    ["disk I/O error: SQLITE_IOERR", "io", /disk failed/, "10"],
  ])("is named, whether the object throws it or its query does: %s", async (text, fault, wording, retryAfter) => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    const thrower = workspacesThrough(() => Promise.reject(new Error(text)));
    const answers = [await post("/api/agents", { name: "lead" }, { WORKSPACES: thrower })];
    const exec = vi.spyOn(Store.prototype, "exec").mockImplementation(() => {
      throw new Error(text);
    });
    answers.push(await post("/api/agents", { name: "lead" }), await request("/health"));
    for (const answer of answers) {
      expect([answer.status, answer.headers.get("retry-after")]).toEqual([503, retryAfter]);
      expect(await answer.json()).toMatchObject({ storage_fault: fault, error: expect.stringMatching(wording) });
    }
    exec.mockRestore();
    expect((await request("/health")).status).toBe(200);
  });

  it("while the object starts fails one call, and the next starts it again", async () => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    await agents("lead");
    await hibernate();
    await inWorkspace(({ storage }) => {
      vi.spyOn(storage, "transactionSync").mockImplementationOnce(() => {
        throw new Error("disk I/O error: SQLITE_IOERR");
      });
    });
    await expect(call("agents.list")).rejects.toMatchObject({ details: { storage_fault: "io" } });
    expect(await call("agents.list")).toMatchObject([{ name: "lead" }]);
  });
});

it.each(["/api/blurhash/encode", "/api/attachments?name=a.png"])(
  "lets go of a large index before %s decodes an image",
  async (path) => {
    const candidates = Array.from({ length: 130_000 }, (_, at) => `packages/part-${at % 97}/src/module-${at}.ts`);
    await rest("PUT", "/api/fuzzy/indexes/repo", { candidates });
    expect(fuzzyCore.instance.memory.buffer.byteLength).toBeGreaterThan(8_000_000);
    const { body } = await rest("POST", path, decodeToPng("LEHV6nWB2yk8pyo0adR*.7kCMdnj", 8, 8));
    expect([body.width, fuzzyCore.instance]).toEqual([8, undefined]);
    expect((await call("find.search", { query: "module-99999.ts" })).files[0].path).toBe(candidates[99_999]);
  },
);
