import { listDurableObjectIds } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { app } from "../../functions/edge/app.ts";
import { FEATURES } from "../../functions/features/index.ts";
import { LIMITS } from "../../schema/limits.ts";
import { splitRoute } from "../../schema/operation.ts";
import { ALL_OPERATIONS, PLAIN_ROUTES } from "../../schema/operations.ts";
import { call, ORIGIN, request, rest } from "./support/hub.ts";

const entry = { value: "v", updated_by: "test" };

describe("the table of operations", () => {
  it("has exactly one handler for each operation", () => {
    const handled = FEATURES.flatMap(({ handlers }) => Object.keys(handlers));
    expect(handled.sort()).toEqual(ALL_OPERATIONS.map(([name]) => name).sort());
  });

  it("is whole in the OpenAPI document, whose references all resolve", async () => {
    const { body: document } = await rest("GET", "/openapi.json");
    expect(document.openapi).toMatch(/^3\.1\./);
    for (const route of [
      ...ALL_OPERATIONS.flatMap(([, { routes }]) => routes),
      ...PLAIN_ROUTES.map(({ route }) => route),
    ]) {
      const { method, path } = splitRoute(route);
      expect(document.paths[path.replace(/:(\w+)/g, "{$1}")], route).toHaveProperty(method.toLowerCase());
    }
    for (const [, pointer] of JSON.stringify(document).matchAll(/"\$ref":"#\/([^"]*)"/g)) {
      expect(document).toHaveProperty(pointer.split("/"));
    }
    const ids = Object.values(document.paths).flatMap((item) =>
      Object.values(item).map(({ operationId }) => operationId),
    );
    expect(new Set(ids).size).toBe(ids.length);
  });
});

describe("a local hub", () => {
  it.each([
    { host: "rebound.example:3421" },
    { host: "localhost.example" },
    { origin: "https://site.example" },
    { origin: "http://localhost:8080" },
    { origin: "null" },
  ])("refuses %j at every door", async (headers) => {
    expect((await rest("POST", "/api/state/a/b", entry, headers)).status).toBe(403);
    expect((await rest("POST", "/mcp", {}, headers)).status).toBe(403);
    expect((await request("/ws", { headers: { ...headers, upgrade: "websocket" } })).status).toBe(403);
    expect(await call("state.list")).toEqual([]);
  });

  it("serves its own pages", async () => {
    expect((await rest("POST", "/api/state/a/b", entry, { origin: "http://127.0.0.1:3421" })).status).toBe(200);
  });
});

describe("a deployed hub with no secrets", () => {
  const deployed = (path, init?) => app.fetch(new Request(ORIGIN + path, init), { ...env, SIGNALBOX_LOCAL: undefined });

  it("tells that it is up, and lets nobody in", async () => {
    expect(await (await deployed("/health")).json()).toMatchObject({ status: "ok", open: false });
    const refused = [
      await deployed("/api/agents"),
      await deployed("/mcp", { method: "POST", body: "{}" }),
      await deployed("/ws", { headers: { upgrade: "websocket" } }),
    ];
    expect(refused.map(({ status }) => status)).toEqual([401, 401, 401]);
  });
});

describe("what MCP clients probe", () => {
  it.each([{}, { authorization: "Bearer anything" }])(
    "GET /mcp with %j is 405, and wakes no object",
    async (headers) => {
      const before = await listDurableObjectIds(env.WORKSPACES);
      const { status, headers: answered } = await rest("GET", "/mcp", undefined, headers);
      expect([status, answered.get("allow")]).toEqual([405, "POST"]);
      expect(await listDurableObjectIds(env.WORKSPACES)).toHaveLength(before.length);
    },
  );

  it.each([
    "/.well-known/oauth-authorization-server",
    "/.well-known/oauth-protected-resource/mcp",
    "/.well-known/openid-configuration",
    "/api/no-such-route",
  ])("%s is 404, never a page", async (path) => {
    const { status, body } = await rest("GET", path, undefined, { accept: "text/html", "sec-fetch-mode": "navigate" });
    expect([status, body.code]).toEqual([404, "NOT_FOUND"]);
  });
});

describe("a request's body", () => {
  const text = JSON.stringify({ value: "héllo\n😀", updated_by: "test" }, null, 2).replaceAll("\n", "\r\n");
  const utf16 = (littleEndian) => {
    const view = new DataView(new ArrayBuffer(2 + text.length * 2));
    `\ufeff${text}`.split("").forEach((unit, at) => void view.setUint16(at * 2, unit.charCodeAt(0), littleEndian));
    return new Uint8Array(view.buffer);
  };

  it.each([
    ["UTF-8 with a BOM", `\ufeff${text}`],
    ["UTF-16LE", utf16(true)],
    ["UTF-16BE", utf16(false)],
  ])("reads the same as %s", async (_, body) => {
    expect((await rest("POST", "/api/state/a/b", body)).body).toMatchObject({ value: "héllo\n😀" });
  });

  it.each([
    ["{", 400, "Invalid JSON"],
    ["[]", 422, "JSON object"],
    [new Uint8Array([0x7b, 0xff, 0x7d]), 400, "UTF-8"],
    ['{"value":5,"updated_by":"test"}', 422, '"value" must be text'],
    ['{"value":"\\ud83d","updated_by":"test"}', 422, "surrogate"],
    [`{"value":${"[".repeat(100_000)}${"]".repeat(100_000)}}`, 422, "nested deeper"],
    [" ".repeat(LIMITS.bodyBytes + 1), 413, "2,097,152 bytes"],
  ])("is refused with its cause (case %#)", async (body, status, cause) => {
    expect(await rest("POST", "/api/state/a/b", body)).toMatchObject({
      status,
      body: { error: expect.stringContaining(cause) },
    });
    expect(await call("state.list")).toEqual([]);
  });

  it("is refused past the limit also when its length is not declared", async () => {
    const body = new Blob([" ".repeat(LIMITS.bodyBytes + 1)]).stream().pipeThrough(new TransformStream());
    expect((await request("/api/state/a/b", { method: "POST", body })).status).toBe(413);
  });
});

it("refuses a stray percent sign in a path", async () => {
  expect(await rest("GET", "/api/state/a/100%")).toMatchObject({ status: 400, body: { code: "BAD_REQUEST" } });
});
