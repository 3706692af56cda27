// A page is the same with postings as from a plain scan, and costs no more rows as the store grows.
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { advanceClock, call, connect, inWorkspace, until } from "./support/hub.ts";
import { exported, load } from "./support/transfer.ts";

const NAMES = ["ada", "bob", "cy", "dee"];
const stored = (query) => inWorkspace(({ storage }) => storage.sql.exec(query).toArray());

async function sendAll(sends) {
  const socket = await connect("events=none");
  const sent = [];
  for (let at = 0; at < sends.length; at += 1000) {
    socket.send(
      sends
        .slice(at, at + 1000)
        .map((params, id) => ({ id: at + id, method: "messages.send", params: { ...params, content: "x" } })),
    );
    await socket.replyTo(at);
    sent.push(...socket.frames.pop().map(({ result }) => result));
    // For the rate limit.
    advanceClock({ seconds: 10 });
  }
  return sent;
}

async function untilIndexed() {
  const { seq } = await call("workspace.stats");
  await until(async () => {
    await call("messages.list", { from: "dee", to: "dee" });
    await call("feed.list", { type: "none" });
    return (
      (await stored(`select 1 from counters where name glob 'postings_*' and value >= ${Math.floor(seq / 1024)}`))
        .length === 2
    );
  });
}

const register = () => Promise.all(NAMES.map((name) => call("agents.register", { name, channels: ["dev", "ops"] })));

it("gives what a plain filter of all messages would, before and after an import", async () => {
  await register();
  const name = fc.oneof({ arbitrary: fc.constantFrom("ada", "bob"), weight: 40 }, fc.constantFrom(...NAMES));
  const target = fc.oneof(fc.record({ to: name }), fc.record({ channel: fc.constantFrom("dev", "ops") }));
  const all = await sendAll(
    (await fc.sample(fc.tuple(name, target), { numRuns: 4500 })).map(([from, where]) => ({ from, ...where })),
  );
  const read = new Set(all.filter(({ to_name, id }) => to_name === "cy" && id % 2).map(({ id }) => id));
  await call("messages.read", { as: "cy", ids: [...read] });

  const [agent, id] = [fc.constantFrom(...NAMES), fc.integer({ min: 1, max: 4600 })];
  const maybe = (values) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 2 }, values);
  const filters = {
    as: agent,
    from: agent,
    to: agent,
    with: agent,
    channel: fc.constant("dev"),
    direct: fc.boolean(),
    before: id,
    after: id,
  };
  const query = fc.record({
    ...Object.fromEntries(Object.entries(filters).map(([key, values]) => [key, maybe(values)])),
    limit: fc.constantFrom(1, 50),
    offset: fc.constantFrom(0, 7),
  });
  const property = fc.asyncProperty(query, async (q) => {
    const is = (wanted, ...values) => wanted === undefined || values.includes(wanted);
    const seen = all.filter((m) => !m.to_name || is(q.as, m.from_name, m.to_name));
    const matching = seen.filter(
      (m) =>
        is(q.from, m.from_name) &&
        is(q.to, m.to_name) &&
        is(q.channel, m.channel_name) &&
        is(q.direct, !!m.to_name) &&
        (!q.with || (m.to_name && is(q.with, m.from_name, m.to_name))) &&
        m.id < (q.before ?? 1e9) &&
        m.id > (q.after ?? 0),
    );
    const idsOf = (messages) => messages.map(({ id, message_id }) => id ?? message_id);
    const page = (messages) => idsOf(messages.slice(q.offset, q.offset + q.limit));
    expect(idsOf(await call("messages.list", q))).toEqual(
      q.after ? page(matching).reverse() : page(matching.reverse()),
    );

    const { as, from, limit, offset, before } = q;
    const theirs = seen.filter((m) => is(from, m.from_name));
    expect(idsOf(await call("messages.undelivered", { as, from, limit }))).toEqual(
      idsOf(theirs.filter((m) => m.to_name && !read.has(m.id)).slice(0, limit)),
    );
    const feed = await call("feed.list", {
      as,
      agent: from,
      type: q.direct ? "message" : undefined,
      limit,
      offset,
      before,
    });
    expect(idsOf(feed.filter(({ type }) => type === "message"))).toEqual(
      page(theirs.filter((m) => m.id < (before ?? 1e9)).reverse()),
    );
  });

  await untilIndexed();
  await fc.assert(property, { numRuns: 120 });
  await load(await exported(), "replace=true");
  await fc.assert(property, { numRuns: 10 });
  await untilIndexed();
  await fc.assert(property, { numRuns: 20 });

  advanceClock({ days: 8 });
  for (const _ of ["messages and events", "then the feed's postings"]) await call("workspace.cleanup");
  expect(await stored("select * from postings where block < 4")).toEqual([]);
});

it("reads only the newest blocks, and its own rows, for a page among 12,000 messages", async () => {
  await register();
  await sendAll([
    { from: "cy", to: "dee" },
    { from: "cy", channel: "dev" },
  ]);
  const lists = [
    ["messages.list", { from: "cy" }],
    ["messages.list", { with: "dee" }],
    ["messages.list", { from: "ada", to: "dee" }],
    ["messages.list", { direct: false }],
    ["messages.list", { as: "dee" }],
    ["messages.undelivered", { limit: 1 }],
    ["messages.undelivered", { from: "cy" }],
    ["feed.list", { agent: "cy" }],
    ["feed.list", { type: "register" }],
    ["feed.list", { as: "dee" }],
    ["workspace.overview", { as: "dee" }],
  ];
  async function rowsAfter(count) {
    await sendAll(Array(count).fill({ from: "ada", to: "bob" }));
    await untilIndexed();
    const rows = [];
    for (const [name, input] of lists) {
      const before = (await call("workspace.stats")).rows_read;
      await call(name, input);
      rows.push((await call("workspace.stats")).rows_read - before);
    }
    return rows;
  }
  expect(Math.max(...(await rowsAfter(12 * 1024)))).toBeLessThan(5000);
});
