// A closed hub inside workerd, as it is deployed, which the real client and login library reach through `fetch`.
import { createExecutionContext } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { beforeEach, vi } from "vitest";
import { app } from "../../../functions/edge/app.ts";
import { Client } from "../../../lib/client/index.ts";
import { createSecret, join, logIn } from "../../../lib/login/index.ts";
import { Refusal } from "../../../schema/errors.ts";
import { speakOn } from "./hub.ts";

export const url = "https://hub.example";
export const ADMIN_TOKEN = "admin-token-for-tests";

/** The Worker's variables and bindings. A test may change them. */
export const bindings = {};

export const send = (path, init = {}) =>
  app.fetch(new Request(new URL(path, url), init), { ...bindings }, createExecutionContext());

/** So that no test depends on `reset()` having reached D1 while the last test's sockets were closing. */
async function emptyDirectory() {
  const ours =
    "select name from sqlite_master where type = 'table' and name not glob '_cf_*' and name not glob 'sqlite_*'";
  const { results } = await env.DIRECTORY.prepare(ours).all();
  for (const { name } of results) await env.DIRECTORY.prepare(`drop table "${name}"`).run();
}

/** Call it at the top of a test file. */
export function useClosedHub() {
  beforeEach(async () => {
    await emptyDirectory();
    // A new object each time, as the Worker remembers which databases it has migrated.
    const DIRECTORY = { prepare: (sql) => env.DIRECTORY.prepare(sql), batch: (all) => env.DIRECTORY.batch(all) };
    const variables = {
      SIGNALBOX_LOCAL: undefined,
      SIGNALBOX_PUBLIC_URL: undefined,
      SIGNALBOX_ADMIN_TOKEN: ADMIN_TOKEN,
      SIGNALBOX_SECRET: "s".repeat(32),
    };
    Object.assign(bindings, env, variables, { DIRECTORY });
    vi.spyOn(globalThis, "fetch").mockImplementation(async (address, init) => send(address, init));
  });
}

export const bearer = (token) => (token ? { authorization: `Bearer ${token}` } : {});

export async function ask(method, path, body?, headers = {}) {
  const response = await send(path, { method, headers, body: body && JSON.stringify(body) });
  const text = new TextDecoder().decode(await response.arrayBuffer());
  const isJson = response.headers.get("content-type") === "application/json";
  return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
}

/** The calls that a token can make, at each door. */
export function using(token) {
  const client = new Client({ url, token, retryForMs: 0 });
  return {
    token,
    call: (name, input = {}) => client.call(name, input),
    ask: (method, path, body?) => ask(method, path, body, bearer(token)),
    async connect(query = "", path = "/ws") {
      const response = await send(`${path}?${query}`, { headers: { upgrade: "websocket", ...bearer(token) } });
      if (response.status !== 101) throw Refusal.fromBody(await response.json());
      return speakOn(response);
    },
    /** Gives the whole text of a tool's answer. */
    async tool(name, args) {
      const message = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: args } };
      const headers = { accept: "application/json, text/event-stream", "content-type": "application/json" };
      return (await ask("POST", "/mcp", message, { ...headers, ...bearer(token) })).text;
    },
  };
}

export async function joinAs(name, invite, proof = { secret: createSecret() }) {
  const account = await join({ url, invite, name, ...proof });
  const identity = {
    name,
    account,
    ...using((await logIn(account)).token),
    logInAgain: async () => Object.assign(identity, using((await logIn(account)).token)),
    invite: async (role = "member") => (await identity.call("invites.create", { role })).invite,
    add: async (name, role = "member") => joinAs(name, await identity.invite(role)),
  };
  return identity;
}

export const operator = using(ADMIN_TOKEN);

export async function firstInvite(name) {
  const { status, body } = await operator.ask("POST", "/admin/workspaces", { name });
  if (status !== 201) throw Refusal.fromBody(body);
  return body.invite;
}

/** Makes a workspace, and gives its first owner. */
export const workspaceOf = async (name, owner = "olga") => joinAs(owner, await firstInvite(name));
