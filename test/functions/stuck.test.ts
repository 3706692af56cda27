import { describe, expect, it } from "vitest";
import { advanceClock, agents, alarmTime, call, connect, hibernate } from "./support/hub.ts";

async function reported(watcher) {
  await call("workspace.stats");
  return (await watcher.settled()).filter(({ type }) => type === "agent.stuck").map(({ data }) => data.name);
}

describe("agent.stuck", () => {
  it("is raised once for a connected agent that writes nothing, after which no alarm is set", async () => {
    const watcher = await connect();
    await connect("agent=ada");
    expect(await alarmTime()).toBeGreaterThan(Date.now() + 9 * 60_000);
    advanceClock({ minutes: 9 });
    expect(await reported(watcher)).toEqual([]);
    advanceClock({ minutes: 2 });
    expect(await reported(watcher)).toEqual(["ada"]);
    expect(await alarmTime()).toBeNull();
    await hibernate();
    advanceClock({ minutes: 30 });
    expect(await reported(watcher)).toEqual(["ada"]);
  });

  it("needs no alarm while nobody listens, and is then raised with the next change", async () => {
    await connect("agent=ada&events=mine");
    expect(await alarmTime()).toBeNull();
    advanceClock({ minutes: 11 });
    await agents("bob");
    expect(await call("feed.list", { type: "stuck" })).toMatchObject([{ target: "ada" }]);
  });

  it("has an alarm while a rule watches it, though no socket does", async () => {
    await connect("agent=ada&events=mine");
    // biome-ignore lint/suspicious/noThenProperty: it is data, never a function
    const rule = { name: "tell", when: { event: "agent.stuck" }, then: { set: { key: "stuck", value: "{{value}}" } } };
    await call("rules.create", rule);
    expect(await alarmTime()).toBeGreaterThan(Date.now() + 9 * 60_000);
  });

  it("is put off by a write, and raised again after one", async () => {
    const watcher = await connect();
    const ada = await connect("agent=ada");
    for (const expected of [["ada"], ["ada", "ada"]]) {
      advanceClock({ minutes: 9 });
      await ada.call("state.set", { key: "a", value: "1" });
      advanceClock({ minutes: 9 });
      expect(await reported(watcher)).toEqual(expected.slice(1));
      advanceClock({ minutes: 2 });
      expect(await reported(watcher)).toEqual(expected);
    }
  });

  it("is put off by a write that only the socket has noted, through hibernation and a reconnection", async () => {
    const watcher = await connect();
    const ada = await connect("agent=ada");
    await ada.call("state.set", { key: "a", value: "1" });
    const rowsWritten = async () => (await call("workspace.stats")).rows_written;
    advanceClock({ minutes: 4 });
    const before = await rowsWritten();
    await ada.call("state.delete", { key: "none" });
    expect(await rowsWritten()).toBe(before);
    const { last_activity } = await call("agents.get", { agent: "ada" });

    await hibernate();
    await connect("agent=ada");
    ada.socket.close(1000);
    await ada.closed;
    await hibernate();
    expect(await call("agents.get", { agent: "ada" })).toMatchObject({ last_activity });
    advanceClock({ minutes: 9 });
    expect(await reported(watcher)).toEqual([]);
    advanceClock({ minutes: 2 });
    expect(await reported(watcher)).toEqual(["ada"]);
  });

  it("is raised once for an agent that only sends heartbeats, with no alarm, and never for one that has gone", async () => {
    const watcher = await connect();
    const { ada } = await agents("ada", "bob");
    for (let beat = 0; beat < 6; beat++) {
      advanceClock({ minutes: 4 });
      await ada.call("agents.heartbeat");
      expect(await alarmTime()).toBeNull();
    }
    expect(await reported(watcher)).toEqual(["ada"]);
  });
});
