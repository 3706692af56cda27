// biome-ignore-all lint/suspicious/noThenProperty: a rule's `then` is data, never a function
import { describe, expect, it, vi } from "vitest";
import { Entries } from "../../functions/features/state/entries.ts";
import { packet } from "./mailman/support.ts";
import { advanceClock, agents, call, connect, hibernate, inWorkspace, until } from "./support/hub.ts";

const names = async () => (await call("agents.list", { include_offline: true })).map(({ name }) => name).sort();
const rowsIn = (table) => inWorkspace(({ storage }) => storage.sql.exec(`select count(*) as n from ${table}`).one().n);

async function cleanUpAfter(days) {
  advanceClock({ days });
  await call("workspace.cleanup");
}

describe("an agent that was last seen eight days ago", () => {
  it.each([
    ["direct mail", { to: "bob" }],
    ["a post in its channel", { channel: "dev" }],
  ])("finds %s of two days ago, under its own id", async (_, target) => {
    const bob = await call("agents.register", { name: "bob", channels: ["dev"] });
    advanceClock({ days: 6 });
    await call("agents.register", { name: "ada", channels: ["dev"] });
    await call("messages.send", { as: "ada", ...target, content: "for bob" });
    await cleanUpAfter(2);

    expect((await call("agents.register", { name: "bob" })).id).toBe(bob.id);
    expect(await call("messages.inbox", { as: "bob" })).toMatchObject([{ content: "for bob" }]);
  });

  it("is not kept for ever by a busy channel", async () => {
    for (const name of ["ada", "bob"]) await call("agents.register", { name, channels: ["dev"] });
    for (let day = 0; day < 15; day += 3) {
      await call("messages.send", { as: "ada", channel: "dev", content: "news" });
      await cleanUpAfter(3);
    }
    expect(await names()).toEqual(["ada"]);
  });

  it("keeps its id when its own return is the first write", async () => {
    const { bob } = await agents("bob");
    advanceClock({ days: 8 });
    expect((await call("agents.register", { name: "bob" })).id).toBe(bob.id);
  });

  it.each([
    ["a claim", (bob) => bob.call("claims.acquire", { resources: ["deploy"], ttl_seconds: 30 * 86_400 })],
    [
      "a queued task",
      (bob) => bob.call("mailman.offer", { name: "tests" }).then(() => call("mailman.assign", { role: "tests" })),
    ],
    [
      "a rule that sends to it",
      () =>
        call("rules.create", {
          name: "tell",
          when: { key: "k", changed: true },
          then: { send: { to: "bob", content: "x" } },
        }),
    ],
    [
      "a rule that acts as it",
      (bob) =>
        bob.call("rules.create", {
          name: "copy",
          when: { key: "k", changed: true },
          then: { set: { key: "j", value: "x" } },
        }),
    ],
  ])("stays for %s", async (_, prepare) => {
    await prepare((await agents("bob", "unneeded")).bob);
    await cleanUpAfter(8);
    expect(await names()).toEqual(["bob"]);
  });

  it("stays if its socket was open until a restart", async () => {
    await connect("agent=bob&events=none");
    await cleanUpAfter(8);
    const stored = await inWorkspace(({ storage }) => storage.sql.exec("select heartbeat_at from agents").one());
    expect(Date.now() - stored.heartbeat_at).toBeLessThan(60_000);
  });

  it("takes its offers with it, so that its role can go too", async () => {
    await (await agents("bob")).bob.call("mailman.offer", { name: "tests" });
    await cleanUpAfter(8);
    await cleanUpAfter(8);
    expect([await rowsIn("workers"), await call("mailman.roles")]).toEqual([0, []]);
  });
});

describe("retention", () => {
  it("counts a message's age from its last edit, also in an archived channel", async () => {
    await call("agents.register", { name: "ada", channels: ["dev"] });
    const { id } = await call("messages.send", { as: "ada", channel: "dev", content: "first" });
    await call("channels.archive", { as: "ada", channel: "dev" });
    advanceClock({ days: 6 });
    await call("messages.edit", { as: "ada", id, content: "second" });
    await cleanUpAfter(2);
    expect((await call("messages.get", { id })).content).toBe("second");
    await cleanUpAfter(6);
    expect([await rowsIn("messages"), await rowsIn("channels")]).toEqual([0, 0]);
  });

  it.each([
    ["a schedule", () => call("mailman.schedule", { packet: packet(), deliver_at: Date.now() + 30 * 86_400_000 })],
    [
      "a rule",
      () =>
        call("rules.create", {
          name: "build",
          when: { key: "k", changed: true },
          then: { dispatch: { target: "builder" } },
        }),
    ],
  ])("keeps a role without workers for %s that sends to it", async (_, prepare) => {
    for (const name of ["builder", "unneeded"]) await call("mailman.offer", { name });
    await prepare();
    await cleanUpAfter(8);
    expect(await call("mailman.roles")).toMatchObject([{ name: "builder" }]);
  });

  it("keeps a finished packet while its child is open", async () => {
    await call("mailman.offer", { name: "builder" });
    const [parent, other] = [
      await call("mailman.assign", { role: "builder" }),
      await call("mailman.assign", { role: "builder" }),
    ];
    for (const { packet_id } of [parent, other]) await call("mailman.cancel", { id: packet_id });
    await call("mailman.assign", { role: "builder", parent_packet_id: parent.packet_id });
    await inWorkspace(({ storage }) => void storage.sql.exec("update packets set trace = null where finished_at"));
    await cleanUpAfter(8);
    expect((await call("mailman.list")).map(({ packet_id }) => packet_id).slice(1)).toEqual([parent.packet_id]);
  });

  it.each([
    ["workspace.cleanup", { days: 8 }],
    ["workspace.cleanup_stale", { hours: 2 }],
  ])("removes a state entry as a deletion does, in %s", async (operation, wait) => {
    await (await agents("ada")).ada.call("state.set", { key: "lock", value: "held" });
    const when = { key: "lock", changed_to: null };
    await call("rules.create", { name: "freed", when, then: { set: { key: "seen", value: "{{previous}}" } } });
    advanceClock(wait);
    await call(operation);
    expect(await call("state.list")).toMatchObject([{ key: "seen", value: "held" }]);
  });

  it("removes much in slices, and lets the write that starts it through first", async () => {
    const socket = await connect("agent=ada&events=none");
    for (let batch = 0; batch < 3; batch++) {
      const send = (id) => ({
        id,
        method: "messages.send",
        params: { to: "ada", content: "old", idempotency_key: `${batch}.${id}` },
      });
      socket.send(Array.from({ length: 600 }, (_, at) => send(batch * 600 + at)));
      await socket.replyTo(batch * 600);
    }
    advanceClock({ days: 8 });
    socket.send([
      { id: "write", method: "messages.send", params: { to: "ada", content: "new" } },
      { id: "read", method: "messages.list", params: { offset: 1000, limit: 1 } },
    ]);
    expect((await socket.replyTo("read")).result).toMatchObject([{ content: "old" }]);

    await until(async () => (await rowsIn("receipts")) === 0);
    expect(await call("messages.list")).toMatchObject([{ content: "new" }]);
    expect(await call("messages.search", { q: "old" })).toEqual([]);
    expect(await rowsIn("events")).toBeLessThan(5);
  });

  it("fails no write when it fails itself, and goes on later", async () => {
    const { ada } = await agents("ada");
    await ada.call("state.set", { key: "old", value: "v" });
    advanceClock({ days: 8 });
    await hibernate();
    vi.spyOn(console, "error").mockImplementation(() => {});
    vi.spyOn(Entries.prototype, "remove").mockImplementationOnce(() => {
      throw new Error("planted");
    });
    await ada.call("state.set", { key: "new", value: "v" });
    expect(await call("state.list")).toHaveLength(2);
    advanceClock({ minutes: 2 });
    await ada.call("agents.heartbeat");
    expect(await call("state.list")).toMatchObject([{ key: "new" }]);
  });
});
