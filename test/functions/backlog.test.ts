import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { migrateDirectory } from "./support/directory.ts";
import { advanceClock, agents, call, connect, hibernate, rest, until, untilWaiting } from "./support/hub.ts";

const add = async (text, more = {}) => (await call("tasks.add", { text, ...more })).id;
const take = (agent, more = {}) => call("tasks.take", { agent, ...more });
const finish = (agent, { id, lease }, result?) => call("tasks.finish", { agent, id, lease, result });
const states = async () => (await call("tasks.list")).map(({ state }) => state);
const offers = async (socket) =>
  (await socket.settled()).filter(({ type }) => type === "backlog.offered").map(({ data }) => data.id);

async function failForGood(agent) {
  for (let attempt = 0; attempt < 3; attempt++) {
    const { id, lease } = await take(agent);
    await call("tasks.fail", { agent, id, lease, error: "No compiler" });
    advanceClock({ seconds: 6 });
  }
}

describe("the backlog over REST", () => {
  it("needs no role, and hands each result on", async () => {
    await agents("ada");
    const first = await rest("POST", "/api/tasks", { text: "Schema" });
    expect(first).toMatchObject({ status: 201, body: { id: "t1" } });
    await rest("POST", "/api/tasks", { text: "API", after: ["t1"] });
    const { body: taken } = await rest("POST", "/api/tasks/take", { agent: "ada" });
    expect((await rest("GET", "/api/tasks")).body).toMatchObject([
      { id: "t1", text: "Schema", state: "running", agent: "ada", after: [] },
      { id: "t2", state: "blocked", agent: null, after: ["t1"], blocked_by: ["t1"] },
    ]);
    expect((await rest("POST", "/api/tasks/take", { agent: "ada" })).body).toBeNull();
    await rest("POST", "/api/tasks/t1/finish", { agent: "ada", lease: taken.lease, result: "Three tables" });
    expect(await take("ada")).toEqual({
      id: "t2",
      text: "API",
      lease: expect.any(String),
      after: [{ id: "t1", result: "Three tables" }],
    });
    await migrateDirectory();
    expect((await call("mailman.trace", { id: "backlog-1" })).at(-1).event).toBe("packet.completed");
    await expect(add("Late", { after: ["t9"] })).rejects.toThrow("Task not found: t9");
  });
});

describe("take", () => {
  it("gives the most urgent, then oldest, task that is the agent's to have", async () => {
    const { ada } = await agents("ada", "bob");
    await ada.call("work.set", { repository: "shop", folder: "/shop", client: "claude", state: "idle" });
    await add("low", { priority: "low" });
    await add("the blog's", { repository: "blog", priority: "high" });
    await add("bob's", { to: "bob", priority: "high" });
    await add("old", { repository: "shop" });
    await add("new");
    await add("urgent", { priority: "high" });
    const texts = [];
    for (let task = await take("ada"); task; task = await take("ada")) texts.push(task.text);
    expect(texts).toEqual(["urgent", "old", "new", "low"]);
  });

  it("claims the task's paths, and passes over one whose paths are held", async () => {
    const { ada, bob } = await agents("ada", "bob");
    const claim = await bob.call("claims.acquire", { resources: ["docs/a.md"] });
    for (const paths of [["docs/**"], ["src/**"], ["src/a.ts"]]) await add("Work", { paths });
    const taken = await take("ada");
    expect(taken).toMatchObject({ id: "t2", paths: ["src/**"] });
    await expect(bob.call("claims.acquire", { resources: ["src/b.ts"] })).rejects.toThrow("task t2");
    await ada.call("claims.release_all");
    expect(await take("ada")).toBeNull();
    const waiting = take("ada", { wait_ms: 60_000 });
    await untilWaiting();
    await bob.call("claims.release", { id: claim.id });
    const docs = await waiting;
    await Promise.all([finish("ada", taken), finish("ada", docs)]);
    expect(await call("claims.list")).toEqual([]);
    expect((await take("bob")).id).toBe("t3");
  });

  it("never runs a task before what it needs, or beside one on the same paths, and ends each once", async () => {
    const names = Object.keys(await agents("ada", "bob", "cy"));
    const task = fc.record({
      after: fc.uniqueArray(fc.nat(11), { maxLength: 2 }),
      paths: fc.subarray(["a/**", "b/**", "c/**"]),
    });
    await fc.assert(
      fc.asyncProperty(
        fc.array(task, { minLength: 1, maxLength: 12 }),
        fc.array(fc.nat(8), { maxLength: 30 }),
        async (plan, moves) => {
          const tasks = plan.map(({ after, paths }, at) => ({
            id: `n${at}`,
            text: crypto.randomUUID(),
            paths,
            after: after.filter((each) => each < at).map((each) => `n${each}`),
          }));
          const { added } = await call("tasks.import", { tasks });
          const [running, done] = [[], []];
          for (let step = 0; done.length < tasks.length; step++) {
            const move = moves[step] ?? step;
            const taken = move % 3 === 0 && running.length > 0 ? null : await take(names[move % 3]);
            if (taken) {
              const { after, paths } = tasks[added.indexOf(taken.id)];
              expect(after.filter((each) => !done.includes(added[each.slice(1)]))).toEqual([]);
              expect(running.flatMap((each) => each.paths ?? []).filter((path) => paths.includes(path))).toEqual([]);
              running.push({ ...taken, agent: names[move % 3] });
            } else {
              const [ending] = running.splice(move % running.length, 1);
              done.push((await finish(ending.agent, ending)).id);
              await expect(finish(ending.agent, ending)).rejects.toMatchObject({ code: "CONFLICT" });
            }
          }
          expect(done.toSorted()).toEqual(added.toSorted());
        },
      ),
      { numRuns: 8 },
    );
  });
});

describe("a lease", () => {
  it("lasts while it is renewed, and then the next agent hears what was changed", async () => {
    const { ada } = await agents("ada", "bob");
    const place = { repository: "shop", folder: "/one", branch: "one", tree: "one", machine: "laptop" };
    const file = (path, content) => ({ path, authors: ["ada"], base: null, content });
    await ada.call("work.set", { ...place, client: "claude", state: "working" });
    await call("work.report", { ...place, files: [file("old.ts", "aaaa")] });
    await add("Work", { paths: ["src/**"] });
    const lost = await take("ada");
    await call("work.report", { ...place, files: [file("old.ts", "aaaa"), file("src/a.ts", "bbbb")] });
    advanceClock({ minutes: 10 });
    await ada.call("tasks.renew");
    advanceClock({ minutes: 10 });
    expect(await call("claims.list")).toHaveLength(1);
    expect(await take("bob")).toBeNull();
    advanceClock({ minutes: 6 });
    expect((await take("bob")).earlier).toMatchObject({
      agent: "ada",
      branch: "one",
      files: ["src/a.ts"],
      uncommitted: ["src/a.ts"],
    });
    await expect(finish("ada", lost)).rejects.toThrow("running with bob");
  });

  it("outlasts a short cut of its agent's socket, and not a long one", async () => {
    await agents("ada", "bob");
    await add("Work");
    for (const seconds of [1, 6]) {
      const socket = await connect("agent=ada");
      if (seconds === 1) await socket.call("tasks.take");
      advanceClock({ seconds: 10 });
      expect(await states()).toEqual(["running"]);
      socket.socket.close(4000);
      await until(async () => !(await call("agents.get", { agent: "ada" })).connected);
      await hibernate();
      await states();
      advanceClock({ seconds });
    }
    expect((await take("bob")).id).toBe("t1");
  });
});

describe("what depends on a task that did not succeed", () => {
  it("stays blocked through retention, until that is retried or skipped", async () => {
    await migrateDirectory();
    await agents("ada");
    await add("Done");
    await finish("ada", await take("ada"), "kept");
    await add("Fails");
    await failForGood("ada");
    await call("tasks.cancel", { id: await add("Cancelled") });
    await add("Waits", { after: ["t1", "t2", "t3"] });
    await call("tasks.cancel", { id: await add("Needed by nobody") });
    advanceClock({ days: 30 });
    await call("workspace.cleanup");
    await hibernate();
    await agents("ada");
    expect(await states()).toEqual(["done", "failed", "cancelled", "blocked"]);
    await expect(call("tasks.retry", { id: "t4" })).rejects.toThrow("it is blocked, by t2, t3");

    await call("tasks.skip", { id: "t3" });
    await call("tasks.retry", { id: "t2" });
    await finish("ada", await take("ada"));
    expect((await take("ada")).after).toEqual([
      { id: "t1", result: "kept" },
      { id: "t2", result: null },
      { id: "t3", result: null, skipped: true },
    ]);
    expect(await add("New")).toBe("t6");
  });

  it("follows Mailman's own operations on its packet", async () => {
    await agents("ada");
    await add("Fails");
    await failForGood("ada");
    await call("mailman.redeliver", { id: "backlog-1" });
    expect(await states()).toEqual(["ready"]);
    await call("mailman.cancel", { id: "backlog-1" });
    expect(await states()).toEqual(["cancelled"]);
  });
});

describe("an agent that found nothing", () => {
  it("is told of one task, and the next is told if it does not take that", async () => {
    const sockets = [];
    for (const name of Object.keys(await agents("ada", "bob", "cy")))
      sockets.push(await connect(`agent=${name}&events=mine`));
    for (const socket of sockets.slice(0, 2)) await socket.call("tasks.take");
    await add("One");
    expect(await Promise.all(sockets.map(offers))).toEqual([["t1"], [], []]);
    await add("For cy", { to: "cy" });
    expect(await sockets[2].call("tasks.waiting")).toEqual({ ids: ["t2"] });
    advanceClock({ seconds: 121 });
    await states();
    expect(await Promise.all(sockets.map(offers))).toEqual([["t1"], ["t1"], ["t2"]]);
  });
});

describe("an import", () => {
  const plan = [
    { id: "api", text: "API", after: ["db", "old"], line: 1 },
    { id: "db", text: "Schema", line: 2 },
    { id: "old", text: "Done before", done: true, line: 3 },
  ];

  it("adds nothing when it is repeated, and only what is new", async () => {
    expect(await call("tasks.import", { tasks: plan })).toEqual({ added: ["t1", "t2"], known: [], differing: [] });
    const again = await call("tasks.import", {
      tasks: [{ text: "Docs", after: ["api"] }, plan[0], { ...plan[1], priority: "high" }, plan[2]],
    });
    expect(again).toEqual({ added: ["t3"], known: ["t1", "t2"], differing: ["t2"] });
    expect(await call("tasks.list")).toMatchObject([
      { after: ["t2"], state: "blocked" },
      { state: "ready" },
      { after: ["t1"], state: "blocked" },
    ]);
  });

  it.each([
    [{ after: ["api"] }, "Line 2: these wait for each other in a circle: api → db → api"],
    [{ after: ["nope"] }, 'Line 2: It comes after "nope"'],
    [{ after: ["t1"] }, 'Line 2: It comes after "t1"'],
    [{ id: "api" }, 'Line 2: The id "api" is used twice'],
    [{ to: "nobody" }, "Line 2: Agent not found"],
    [{ paths: ["../x"] }, "Line 2: "],
  ])("with %j is refused whole", async (fault, message) => {
    await expect(call("tasks.import", { tasks: [plan[0], { ...plan[1], ...fault }, plan[2]] })).rejects.toThrow(
      message,
    );
    expect(await states()).toEqual([]);
  });
});

describe("a report", () => {
  it("is stored once for each change, and reaches a subscriber that was away", async () => {
    await call("agents.register", { name: "ops", channels: ["postmaster"] });
    await call("agents.unregister", { as: "ops" });
    const socket = await connect();
    await socket.call("mailman.subscribe", { topics: ["error.report"] });
    const post = async (status, message) =>
      (await rest("POST", "/api/reports", { check: "db", status, message, once: true })).body.report?.status;
    const posted = [
      await post("ok"),
      await post("bad", "Down"),
      await post("bad", "Still down"),
      await post("ok"),
      await post("ok"),
    ];
    expect(posted).toEqual([undefined, "bad", undefined, "ok", undefined]);
    await call("agents.register", { name: "ops" });
    expect((await call("messages.inbox", { as: "ops" })).map(({ content }) => content)).toEqual([
      "db is failing: Down",
      "db has recovered: It works again",
    ]);
    const published = socket.frames.flat().filter(({ method }) => method === "mailman.published");
    expect(published).toMatchObject([
      { params: { packet: { type: "error.report", sender: "postmaster", error: { message: "Down" } } } },
    ]);
    expect(await call("feed.list", { type: "error" })).toMatchObject([{ target: "db", preview: "Down" }]);
  });
});
