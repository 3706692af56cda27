// Helpers for tests that run inside workerd, against the Worker's own entry point.
import { evictDurableObject, runInDurableObject } from "cloudflare:test";
import { env, exports } from "cloudflare:workers";
import { vi } from "vitest";
import { Refusal } from "../../../schema/errors.ts";

export const ORIGIN = "http://localhost:3421";

export const request = (path, init = {}) => exports.default.fetch(new Request(ORIGIN + path, init));

/** A REST request. A body that is not text or bytes is sent as JSON. */
export async function rest(method, path, body?, headers = {}) {
  const isRaw = typeof body === "string" || body instanceof Uint8Array;
  const response = await request(path, { method, headers, body: isRaw ? body : JSON.stringify(body) });
  const text = await response.text();
  return { status: response.status, headers: response.headers, body: text.trim() ? JSON.parse(text) : undefined };
}

/** Runs an operation, and throws its refusal. */
export async function call(name, input = {}) {
  const { status, body } = await rest("POST", `/api/call/${name}`, input);
  if (status >= 400) throw Refusal.fromBody(body);
  return body;
}

/** Registers agents. Each has its record's fields, and a `call` that acts as it. */
export async function agents(...names) {
  const made = {};
  for (const name of names) {
    const record = await call("agents.register", { name });
    made[name] = { ...record, call: (operation, input = {}) => call(operation, { as: name, ...input }) };
  }
  return made;
}

export const workspace = () => env.WORKSPACES.getByName("local");
export const inWorkspace = (work) => runInDurableObject(workspace(), (_, state) => work(state));
export const alarmTime = () => inWorkspace((state) => state.storage.getAlarm());

/** Drops the workspace's memory and keeps its sockets, as the runtime does when it is idle. */
export async function hibernate() {
  // Evicting throws if the runtime has done so already.
  await inWorkspace(() => {});
  await evictDurableObject(workspace());
}

const realNow = Date.now;

/** Tests share their isolate with the workspace, so this moves its clock too. Alarms keep real time. */
export function advanceClock({ seconds = 0, minutes = 0, hours = 0, days = 0 }) {
  const offset = Date.now() - realNow() + (((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 1000;
  vi.spyOn(Date, "now").mockImplementation(() => realNow() + offset);
}

/** Holds the clock still until the next `advanceClock`. */
export function stopClock() {
  const now = Date.now();
  vi.spyOn(Date, "now").mockImplementation(() => now);
}

/** Waits until `check` gives something truthy, and gives that. */
export async function until(check, what = String(check)) {
  for (let tries = 0; tries < 2000; tries++) {
    const value = await check();
    if (value) return value;
    await scheduler.wait(10);
  }
  throw new Error(`Gave up waiting for ${what}`);
}

export const untilWaiting = (count = 1) => until(async () => (await call("workspace.stats")).waiting_calls === count);

export const openSockets = new Set();

/** Speaks JSON-RPC on the socket of an upgrade's response, and keeps all that comes. */
export function speakOn(response) {
  const socket = response.webSocket;
  const frames = [];
  let lastId = 0;
  const closed = new Promise((resolve) => socket.addEventListener("close", resolve));
  socket.addEventListener("message", ({ data }) => void frames.push(data === "pong" ? data : JSON.parse(data)));
  socket.accept();
  openSockets.add(socket);
  const replyTo = (id) => until(() => frames.flat().find((frame) => frame.id === id), `the reply to call ${id}`);
  return {
    socket,
    frames,
    closed,
    replyTo,
    get events() {
      return frames.flat().flatMap((frame) => (frame.method === "event" ? [frame.params] : []));
    },
    send: (frame) => socket.send(typeof frame === "string" ? frame : JSON.stringify(frame)),
    async call(method, params = {}) {
      const id = `call-${++lastId}`;
      socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
      const { result, error } = await replyTo(id);
      if (error) throw Refusal.fromBody(error.data);
      return result;
    },
    /** Resolves once all that was pushed before now has come. */
    async settled() {
      await this.call("socket.position");
      return this.events;
    },
  };
}

export async function connect(query = "", path = "/ws") {
  const response = await request(`${path}?${query}`, { headers: { upgrade: "websocket" } });
  if (response.status !== 101) throw Refusal.fromBody(await response.json());
  return speakOn(response);
}
