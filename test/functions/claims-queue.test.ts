import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { overlaps, parseResource } from "../../lib/resources/index.ts";
import { CLAIM_LIMITS } from "../../schema/claims.ts";
import { agents, call, connect, rest, until, untilWaiting } from "./support/hub.ts";

const claim = (agent, resources, more = {}) => agent.call("claims.acquire", { resources: [resources].flat(), ...more });
const release = (agent) => agent.call("claims.release_all");
const holders = async () => (await call("claims.list")).map(({ agent }) => agent);

/** Starts a wait, and comes back once it is in the queue. `outcome` is its claim or its refusal. */
async function wait(agent, resources, more = {}) {
  const before = (await call("workspace.stats")).waiting_calls;
  const outcome = claim(agent, resources, { wait_ms: 30_000, ...more }).catch((error) => error);
  await untilWaiting(before + 1);
  return { outcome };
}

describe("the queue of claims", () => {
  it("serves waiters in the order in which they came", async () => {
    const [first, ...others] = Object.values(await agents("a0", "a1", "a2", "a3", "a4", "a5"));
    await claim(first, "deploy");
    const waits = [];
    for (const agent of others) waits.push(await wait(agent, "deploy"));
    expect((await call("claims.list"))[0].waiters.map(({ agent }) => agent)).toEqual(["a1", "a2", "a3", "a4", "a5"]);
    let holder = first;
    for (const [at, agent] of others.entries()) {
      await release(holder);
      expect(await waits[at].outcome).toMatchObject({ agent: agent.name });
      expect(await holders()).toEqual([agent.name]);
      holder = agent;
    }
  });

  it("answers a wait with 201 when the lease in its way runs out, and with 409 when its own time does", async () => {
    const { ada } = await agents("ada", "bob");
    await claim(ada, "short", { ttl_seconds: 0.2 });
    await claim(ada, "long");
    const ask = (resource, wait_ms) => rest("POST", "/api/claims", { agent: "bob", resources: [resource], wait_ms });
    expect((await ask("short", 30_000)).status).toBe(201);
    expect(await ask("long", 50)).toMatchObject({ status: 409, body: { conflicts: [{ agent: "ada" }] } });
    expect((await call("claims.list")).flatMap(({ waiters }) => waiters)).toEqual([]);
  });

  it("lets no newcomer starve a writer or a wide claim, and holds up nobody else", async () => {
    const { reader, writer, late } = await agents("reader", "writer", "late");
    await claim(reader, "src/a.ts", { mode: "shared" });
    const { outcome } = await wait(writer, "src/**");
    for (const request of [{ resources: ["src/a.ts"], mode: "shared" }, { resources: ["src/b.ts"] }]) {
      await expect(late.call("claims.acquire", request)).rejects.toMatchObject({
        message: expect.stringContaining("writer waits for"),
        details: { conflicts: [{ agent: "writer", claim_id: null }] },
      });
    }
    await claim(late, "docs/a.md");
    await release(reader);
    expect(await outcome).toMatchObject({ agent: "writer" });
  });

  it("lets a holder finish its work ahead of those who wait for it, directly or not", async () => {
    const { ada, bob, cy } = await agents("ada", "bob", "cy");
    await claim(ada, "src/a.ts");
    const waits = [await wait(bob, ["src/**", "x"]), await wait(cy, ["x", "y"])];
    await claim(ada, "src/b.ts");
    await claim(ada, "y");
    await release(ada);
    expect(await waits[0].outcome).toMatchObject({ agent: "bob" });
    await release(bob);
    expect(await waits[1].outcome).toMatchObject({ agent: "cy" });
  });

  it("admits all readers together", async () => {
    const { ada, bob, cy } = await agents("ada", "bob", "cy");
    await claim(ada, "db");
    const waits = [await wait(bob, "db", { mode: "shared" }), await wait(cy, "db", { mode: "shared" })];
    await release(ada);
    await Promise.all(waits.map(({ outcome }) => outcome));
    expect(await holders()).toEqual(["bob", "cy"]);
  });

  it("moves on when a waiter unregisters or its socket closes", async () => {
    const { ada, bob, dee } = await agents("ada", "bob", "dee");
    await claim(ada, "a");
    const leaving = await wait(bob, ["a", "b"]);
    const cy = await connect("agent=cy");
    cy.send({ jsonrpc: "2.0", id: 1, method: "claims.acquire", params: { resources: ["a", "b"], wait_ms: 30_000 } });
    await untilWaiting(2);
    const { outcome } = await wait(dee, "b");
    await bob.call("agents.unregister");
    expect(await leaving.outcome).toMatchObject({ code: "FORBIDDEN" });
    cy.socket.close(1000);
    expect(await outcome).toMatchObject({ agent: "dee" });
  });

  it("keeps the place of a wait that is asked again at once", async () => {
    const { ada, bob, cy } = await agents("ada", "bob", "cy");
    await claim(ada, "a");
    const socket = await connect();
    const params = { as: "bob", resources: ["a"], wait_ms: 30_000 };
    socket.send({ jsonrpc: "2.0", id: 1, method: "claims.acquire", params });
    await untilWaiting(1);
    const second = await wait(cy, "a");
    socket.socket.close(1000);
    await untilWaiting(1);
    const again = await wait(bob, "a");
    await release(ada);
    expect(await again.outcome).toMatchObject({ agent: "bob" });
    await release(bob);
    expect(await second.outcome).toMatchObject({ agent: "cy" });
  });

  it("gives a waiting call and its retry one claim, and leaves no place behind", async () => {
    const { ada, bob } = await agents("ada", "bob");
    await claim(ada, "a");
    const waits = [await wait(bob, "a", { idempotency_key: "k" }), await wait(bob, "a", { idempotency_key: "k" })];
    await release(ada);
    expect(await waits[0].outcome).toEqual(await waits[1].outcome);
    await release(bob);
    await claim(ada, "a");
  });

  it("takes as many waiters as its limit, and refuses the next at once", async () => {
    const { ada, bob } = await agents("ada", "bob");
    await claim(ada, "src/");
    const socket = await connect("agent=bob&events=none");
    const params = (id) => ({ resources: [`src/${id}.ts`], wait_ms: 60_000 });
    socket.send(
      Array.from({ length: CLAIM_LIMITS.waiters }, (_, id) => ({
        jsonrpc: "2.0",
        id,
        method: "claims.acquire",
        params: params(id),
      })),
    );
    await untilWaiting(CLAIM_LIMITS.waiters);
    await expect(claim(bob, "src/more.ts", { wait_ms: 60_000 })).rejects.toMatchObject({ code: "RATE_LIMITED" });
    await release(ada);
    await untilWaiting(0);
    expect(await holders()).toHaveLength(CLAIM_LIMITS.waiters);
  });

  it("tells a holder that someone waits", async () => {
    const { bob } = await agents("bob");
    const ada = await connect("agent=ada&events=mine");
    await ada.call("claims.acquire", { resources: ["a"] });
    await claim(bob, "a", { wait_ms: 20, reason: "hotfix" }).catch(() => {});
    expect(await ada.settled()).toMatchObject([{ type: "claim.waiting", data: { agent: "bob", reason: "hotfix" } }]);
  });
});

describe("agents that wait for each other", () => {
  it("are both told, and the one that closed the circle is refused at once", async () => {
    const { ada, bob } = await agents("ada", "bob");
    const socket = await connect("agent=ada&events=mine");
    await claim(ada, "a");
    await claim(bob, "b");
    const { outcome } = await wait(ada, "b");
    await expect(claim(bob, "a", { wait_ms: 30_000 })).rejects.toMatchObject({
      code: "CONFLICT",
      message: expect.stringContaining("Deadlock: bob waits for ada, who waits for bob."),
      details: { deadlock: ["bob", "ada"], conflicts: [{ agent: "ada" }] },
    });
    const told = await until(() => socket.events.find(({ type }) => type === "claim.deadlock"));
    expect(told.data).toEqual({ agents: ["bob", "ada"] });
    await release(bob);
    expect(await outcome).toMatchObject({ agent: "ada" });
  });

  it.each([
    ["holds on", ["ada", "bob"]],
    ["has given way", undefined],
  ])("are told when their wait runs out, if the refused one %s", async (_, deadlock) => {
    const { ada, bob, cy } = await agents("ada", "bob", "cy");
    for (const agent of [ada, bob, cy]) await claim(agent, agent.name);
    const { outcome } = await wait(ada, ["bob", "cy"]);
    await claim(bob, "ada", { wait_ms: 30_000 }).catch(() => {});
    if (!deadlock) await release(bob);
    // Asking without a wait is what the last attempt of a wait does.
    expect((await claim(ada, ["bob", "cy"]).catch((error) => error)).details.deadlock).toEqual(deadlock);
    await ada.call("agents.unregister");
    await outcome;
  });

  it("are found in a circle of three, and among readers who each want to write", async () => {
    const { ada, bob, cy } = await agents("ada", "bob", "cy");
    for (const agent of [ada, bob, cy]) await claim(agent, agent.name);
    const waits = [await wait(ada, "bob"), await wait(bob, "cy")];
    await expect(claim(cy, "ada", { wait_ms: 30_000 })).rejects.toMatchObject({
      details: { deadlock: ["cy", "ada", "bob"] },
    });
    for (const agent of [cy, bob]) {
      await release(agent);
      await waits.pop().outcome;
    }

    for (const agent of [ada, bob]) await claim(agent, "db", { mode: "shared" });
    const { outcome } = await wait(ada, "db");
    await expect(claim(bob, "db", { wait_ms: 30_000 })).rejects.toMatchObject({
      details: { deadlock: ["bob", "ada"] },
    });
    await release(bob);
    expect(await outcome).toMatchObject({ mode: "exclusive" });
  });

  it("never hang and never overlap, whatever they ask for in whatever order", async () => {
    const team = Object.values(await agents("a0", "a1", "a2", "a3"));
    const request = fc.record({
      resources: fc.subarray(["src/**", "src/a.ts", "src/b.ts", "**/*.ts", "docs/", "deploy"], {
        minLength: 1,
        maxLength: 2,
      }),
      mode: fc.constantFrom("exclusive", "shared"),
    });
    const plans = fc.array(fc.array(request, { minLength: 1, maxLength: 3 }), { minLength: 4, maxLength: 4 });
    const clash = (a, b) =>
      a.agent !== b.agent &&
      [a.mode, b.mode].includes("exclusive") &&
      a.resources.some((ours) => b.resources.some((theirs) => overlaps(parseResource(ours), parseResource(theirs))));

    async function work(agent, plan) {
      try {
        for (const each of plan) {
          const granted = await agent.call("claims.acquire", { ...each, wait_ms: 20_000 });
          expect((await call("claims.list")).filter((other) => clash(granted, other))).toEqual([]);
        }
      } catch (error) {
        if (!error.details?.deadlock || error.details.deadlock[0] !== agent.name) throw error;
      }
      await release(agent);
    }
    const property = fc.asyncProperty(
      plans,
      async (all) => void (await Promise.all(all.map((plan, at) => work(team[at], plan)))),
    );
    await fc.assert(property, { numRuns: 15, endOnFailure: true });
  });
});
