// The log keeps a change in a row, in a block or as a message. No reader may see a difference.
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { advanceClock, agents, call, connect, hibernate, inWorkspace, until } from "./support/hub.ts";
import { dump, exported, load } from "./support/transfer.ts";

const head = async () => (await call("workspace.stats")).seq;

const STEPS = {
  direct: (ada) => ada.call("messages.send", { to: "bob", content: "direct" }),
  post: (ada) => ada.call("messages.send", { channel: "dev", content: "post" }),
  broadcast: (ada) => ada.call("messages.broadcast", { content: "all" }),
  read: () => call("messages.inbox", { as: "bob" }),
  status: (ada, at) => ada.call("agents.status", { status_text: `step ${at}, "quoted"` }),
  short: (ada) => ada.call("state.set", { key: "k", value: "v" }),
  long: (ada) => ada.call("state.set", { key: "k", value: "v".repeat(3000) }),
  entry: (ada) => ada.call("feed.post", { type: "note" }),
  hibernate,
};

async function play(count) {
  const { ada } = await agents("ada", "bob");
  await call("agents.register", { name: "ada", channels: ["dev"] });
  const steps = await fc.sample(fc.constantFrom(...Object.values(STEPS)), { numRuns: count });
  for (const [at, step] of steps.entries()) await step(ada, at);
}

async function replayAfter(seq) {
  const socket = await connect(`after=${seq}`);
  const last = await head();
  await until(async () => (await socket.call("socket.position")).seq === last);
  socket.socket.close(1000);
  return socket.events;
}

it("replays from any cursor what a live socket got, and counts and lists the same", async () => {
  const watcher = await connect();
  await play(200);
  const live = await watcher.settled();
  expect(live.map(({ seq }) => seq)).toEqual(Array.from({ length: await head() }, (_, at) => at + 1));

  await fc.assert(
    fc.asyncProperty(fc.nat(live.length), async (after) => {
      expect(await replayAfter(after)).toEqual(live.slice(after));
    }),
    { numRuns: 8, examples: [[0], [31], [32]] },
  );

  const { counts } = await call("feed.activity");
  const total = (type) => counts[type].reduce((sum, count) => sum + count);
  const byType = Map.groupBy(live, ({ type }) => type);
  expect(Object.keys(counts).sort()).toEqual([...byType.keys()].sort());
  for (const [type, events] of byType) expect(total(type), type).toBe(events.length);

  const feed = await call("feed.list", { limit: 500 });
  const listed = (type) => feed.filter((entry) => entry.type === type).map(({ id }) => id);
  expect(listed("message").reverse()).toEqual(byType.get("message.sent").map(({ seq }) => seq));
  expect(listed("note").reverse()).toEqual(byType.get("feed.posted").map(({ seq }) => seq));
  expect(await call("feed.list", { limit: 9, offset: 20 })).toEqual(feed.slice(20, 29));

  await load(await exported(), "replace=true");
  expect(await call("feed.list", { limit: 500 })).toEqual(feed);
});

it("forgets what is older than retention and nothing newer, also within one block", async () => {
  const { ada } = await agents("ada");
  await ada.call("agents.status", { status_text: "an old secret" });
  await ada.call("agents.status");
  const old = await head();
  advanceClock({ days: 4 });
  await ada.call("agents.status", { status_text: "new" });
  const newer = await replayAfter(old);
  advanceClock({ days: 4 });
  await call("workspace.cleanup");

  expect((await replayAfter(old)).slice(0, newer.length)).toEqual(newer);
  expect(await replayAfter(old - 1)).toMatchObject([{ type: "reset" }]);
  expect(JSON.stringify((await dump()).rows)).not.toContain("an old secret");
});

it("never gives a number twice, though retention stops after it has removed the newest message", async () => {
  const { ada } = await agents("ada");
  const { id } = await ada.call("messages.send", { to: "ada", content: "last" });
  await ada.call("messages.delete", { id });
  // What is left when a message goes without an event of its own.
  await inWorkspace(
    ({ storage }) => void storage.sql.exec(`delete from events where seq > ${id}; delete from event_blocks`),
  );
  await hibernate();
  expect(await head()).toBe(id);
});
