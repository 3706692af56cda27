// What takes minutes and days. All agents rest meanwhile, and the hub's clock is moved on.
import { once } from "node:events";
import WebSocket from "ws";
import { createClient } from "../../lib/client/index.ts";
import { DAY_MS, MINUTE_MS } from "../../schema/time.ts";
import { actionsOf } from "./workload.ts";

const NIGHT_DAYS = 4;

/** An agent takes a claim and a task for an hour each, and then loses its network without a word. */
async function fallSilent({ hub, client, history }) {
  const socket = new WebSocket(`${hub.url.replace("http", "ws")}/ws?agent=ghost&events=none`).on("error", () => {});
  const exchange = async (frame) => {
    socket.send(frame);
    return String((await once(socket, "message"))[0]);
  };
  const call = async (method, params) => JSON.parse(await exchange(JSON.stringify({ id: 1, method, params }))).result;
  await once(socket, "open");
  await exchange("ping");
  await call("claims.acquire", { resources: ["ghost"], ttl_seconds: 3600 });
  await call("mailman.offer", { name: "haunting", lease_ms: 3_600_000 });
  const { packet_id: id } = await call("mailman.assign", { role: "haunting" });
  await call("mailman.take", {});
  socket.pause();
  for (const minutes of [3, 6]) {
    await hub.advance(3 * MINUTE_MS);
    await history.record(
      async () => [await client.call("claims.list", { agent: "ghost" }), await client.call("mailman.get", { id })],
      ([claims, { state }]) => ({
        part: "silence",
        kind: "look",
        minutes,
        held: [claims.length > 0, state === "running"],
      }),
    );
  }
  await client.call("mailman.cancel", { id });
  socket.terminate();
}

/** Gives the function that passes one night. */
export async function prepareNights({ hub, history }) {
  const client = createClient({ url: hub.url, retryForMs: 300_000 });
  const actionsFor = async (name) => {
    await createClient({ url: hub.url }).call("agents.register", { name });
    const transport = { call: (operation, input) => client.call(operation, { as: name, ...input }) };
    return actionsOf({ name, transport, history });
  };
  const [sleeper, watchman] = [await actionsFor("sleeper"), await actionsFor("watchman")];
  const notes = [];
  return async () => {
    await fallSilent({ hub, client, history });
    notes.push(await client.call("messages.send", { as: "watchman", to: "watchman", content: "All is well." }));
    // The sleeper calls every second night, which is less often than retention allows. Its mail is one night old.
    const wakes = notes.length % 2 === 0;
    if (wakes) await history.attempt(() => watchman.send("sleeper"));
    await hub.advance(NIGHT_DAYS * DAY_MS);
    await client.call("agents.heartbeat", { as: "watchman" });
    await client.call("workspace.cleanup");
    for (const [nights, { id }] of notes.toReversed().slice(0, 2).entries()) {
      await history.record(
        () =>
          client
            .call("messages.get", { id })
            .catch((error) => (error.code === "NOT_FOUND" ? null : Promise.reject(error))),
        (note) => ({ part: "retention", kind: "look", days: (nights + 1) * NIGHT_DAYS, isKept: note !== null }),
      );
    }
    if (wakes) await history.attempt(() => sleeper.read(20));
  };
}
