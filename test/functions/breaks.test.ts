// What a socket's end or silence does to its agent's claims and leases.
import { describe, expect, it, vi } from "vitest";
import { Claims } from "../../functions/features/claims/claims.ts";
import { Entries } from "../../functions/features/state/entries.ts";
import { dispatch, held, socketWorker, stateOf } from "./mailman/support.ts";
import { advanceClock, agents, alarmTime, call, connect, hibernate, until, untilWaiting } from "./support/hub.ts";

const HOUR = { ttl_seconds: 3600 };
const claimed = async () => (await call("claims.list")).flatMap(({ resources }) => resources);
const untilSockets = (count) => until(async () => (await call("workspace.stats")).sockets === count);

/** Has the caller take a claim and a task, each for an hour. */
async function holdBoth(caller) {
  await caller.call("claims.acquire", { resources: ["deploy"], ...HOUR });
  await caller.call("mailman.offer", { name: "builder", lease_ms: 3_600_000 });
  await dispatch();
  return held((await caller.call("mailman.take"))[0]);
}

describe.each([1001, 1011, 4000])("a socket that ends with the code %s", (code) => {
  it("costs an agent that is straight back neither its claim nor its task", async () => {
    const before = await connect("agent=ada");
    const lease = await holdBoth(before);
    before.socket.close(code);
    await untilSockets(0);
    const after = await connect("agent=ada");
    advanceClock({ minutes: 2 });
    expect(await claimed()).toEqual(["deploy"]);
    expect(await after.call("mailman.reply", lease)).toMatchObject({ state: "completed", attempts: 1 });
  });

  it("costs a worker that is straight back no packet, though another is free", async () => {
    const before = await socketWorker({}, "client=one");
    await dispatch();
    const lease = await before.leased();
    await socketWorker();
    before.socket.socket.close(code);
    await untilSockets(1);
    const after = await socketWorker({ holding: [lease.lease] }, "client=one");
    advanceClock({ seconds: 10 });
    expect(await after.socket.call("mailman.reply", held(lease))).toMatchObject({ state: "completed", attempts: 1 });
  });

  it("ends both five seconds later if the agent stays away", async () => {
    const ada = await connect("agent=ada");
    const { id } = await holdBoth(ada);
    ada.socket.close(code);
    await untilSockets(0);
    await hibernate();
    advanceClock({ seconds: 5 });
    expect([await claimed(), await stateOf(id)]).toEqual([[], "queued"]);
  });
});

describe("a socket that has pinged", () => {
  async function pinging() {
    const ada = await connect("agent=ada");
    ada.send("ping");
    await until(() => ada.frames.includes("pong"));
    return { ada, lease: await holdBoth(ada) };
  }

  it("and then falls silent ends its claims and its task with its presence, on an alarm", async () => {
    const { ada, lease } = await pinging();
    await ada.call("claims.acquire", { resources: ["tied"], tied: true, ...HOUR });
    expect(await alarmTime()).toBeLessThanOrEqual(Date.now() + 5 * 60_000);
    advanceClock({ minutes: 4 });
    expect([await claimed(), await stateOf(lease.id)]).toEqual([["deploy", "tied"], "running"]);
    await hibernate();
    advanceClock({ seconds: 61 });
    expect([await claimed(), await stateOf(lease.id)]).toEqual([[], "queued"]);
    expect((await call("agents.get", { agent: "ada" })).status).toBe("offline");
    expect((await ada.closed).code).toBe(4410);
  });

  it("is not silent while other frames come", async () => {
    const { ada } = await pinging();
    for (let round = 0; round < 3; round++) {
      advanceClock({ minutes: 4 });
      await hibernate();
      await ada.call("agents.list");
    }
    expect(await claimed()).toEqual(["deploy"]);
  });
});

it.each([1000, 4000])("what was taken without a socket outlasts a later one that ends with %i", async (code) => {
  const { ada } = await agents("ada");
  const { id } = await holdBoth(ada);
  const watcher = await connect("agent=ada");
  await ada.call("claims.renew", { id: (await call("claims.list"))[0].id });
  watcher.socket.close(code);
  await untilSockets(0);
  advanceClock({ minutes: 1 });
  expect([await claimed(), await stateOf(id)]).toEqual([["deploy"], "running"]);
});

describe("a client that gets few events", () => {
  const positions = ({ frames }) => frames.flat().filter(({ method }) => method === "socket.position");

  async function chatter(count) {
    const socket = await connect("agent=ada&events=none");
    socket.send(
      Array.from({ length: count }, (_, id) => ({ id, method: "messages.send", params: { to: "ada", content: "x" } })),
    );
    await socket.replyTo(0);
    return (await call("workspace.stats")).seq;
  }

  it("has its cursor moved on while others talk", async () => {
    const quiet = await connect("agent=bob&events=mine&paced=true");
    const seq = await chatter(600);
    await quiet.settled();
    expect(positions(quiet).at(-1).params).toEqual({ seq });
  });

  it("has it moved past a replay that brought nothing", async () => {
    await agents("bob");
    await chatter(300);
    const quiet = await connect("agent=bob&events=mine&paced=true&after=1");
    expect((await until(() => positions(quiet)[0])).params.seq).toBe((await call("workspace.stats")).seq);
  });
});

describe("deadlines", () => {
  const plant = (service, method) => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    return vi.spyOn(service.prototype, method).mockImplementation(() => {
      throw new Error("planted");
    });
  };

  it("move the alarm when a renewal shortens a claim", async () => {
    const { ada } = await agents("ada");
    const { id } = await ada.call("claims.acquire", { resources: ["a"], ...HOUR });
    await ada.call("claims.renew", { id, ttl_seconds: 60 });
    expect(await alarmTime()).toBeLessThanOrEqual(Date.now() + 60_000);
  });

  it.each(["expiredBy", "nextExpiry"])("of other features go on while the state's %s throws", async (method) => {
    const { ada } = await agents("ada");
    await ada.call("state.set", { key: "k", value: "v", ttl_seconds: 10 });
    await ada.call("claims.acquire", { resources: ["a"], ttl_seconds: 12 });
    const planted = plant(Entries, method);
    await hibernate();
    advanceClock({ seconds: 10 });
    await claimed();
    advanceClock({ seconds: 2 });
    expect(await claimed()).toEqual([]);
    planted.mockRestore();
    advanceClock({ seconds: 5 });
    expect(await call("state.list")).toEqual([]);
  });

  it("let no late fence pass, even while claims cannot be ended", async () => {
    const { ada } = await agents("ada");
    const { fence } = await ada.call("claims.acquire", { resources: ["a"], ttl_seconds: 10 });
    plant(Claims, "remove");
    advanceClock({ seconds: 11 });
    await expect(ada.call("state.set", { key: "k", value: "v", fence })).rejects.toMatchObject({ code: "CONFLICT" });
  });
});

it("joining a channel wakes a waiting inbox with what is there", async () => {
  const { ada, bob } = await agents("ada", "bob");
  await ada.call("channels.create", { channel: "dev" });
  await ada.call("messages.send", { channel: "dev", content: "earlier" });
  const socket = await connect("agent=bob&events=none");
  const waiting = socket.call("messages.inbox", { wait_ms: 60_000 });
  await untilWaiting();
  await bob.call("channels.join", { channel: "dev" });
  expect(await waiting).toMatchObject([{ content: "earlier" }]);
});
