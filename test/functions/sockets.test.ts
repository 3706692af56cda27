import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { LIMITS } from "../../schema/limits.ts";
import { advanceClock, agents, call, connect, hibernate, inWorkspace, until } from "./support/hub.ts";

const set = (key, value = "v") => call("state.set", { key, value, updated_by: "test" });
const setCall = (id, value = "v") => ({
  id,
  method: "state.set",
  params: { key: `k${id}`, value, updated_by: "test" },
});
const seqsOf = (events) => events.map(({ seq }) => seq);
const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);

describe("calls", () => {
  it("lets each call of a batch succeed or fail alone", async () => {
    const socket = await connect("agent=lead");
    socket.send([
      setCall(1),
      { id: 2, method: "messages.send", params: { to: "nobody", content: "x" } },
      5,
      setCall(3),
    ]);
    await socket.replyTo(3);
    expect(socket.frames.find(Array.isArray)).toMatchObject([
      { id: 1, result: { key: "k1" } },
      { id: 2, error: { data: { code: "NOT_FOUND" } } },
      { id: null, error: { code: -32600 } },
      { id: 3, result: { key: "k3" } },
    ]);
  });

  it.each([
    ["{", -32700],
    ["[]", -32600],
    ['{"id":1}', -32600],
    ['{"id":1,"method":"constructor"}', -32601],
    ['{"id":1,"method":"state.get","params":[]}', -32602],
    [`{"id":1,"method":"state.get","params":{"key":${"[".repeat(9000)}${"]".repeat(9000)}}}`, -32602],
  ])("answers a malformed frame with its error code, and stays open (case %#)", async (frame, code) => {
    const socket = await connect();
    socket.send(frame);
    await socket.settled();
    expect(socket.frames[0]).toMatchObject({ error: { code } });
  });

  it("does not answer a notification, known or not", async () => {
    const socket = await connect("events=none");
    socket.send({ method: "no.such" });
    socket.send({ ...setCall(1), id: undefined });
    expect(await socket.call("state.list")).toHaveLength(1);
    expect(socket.frames).toHaveLength(1);
  });

  it("refuses a batch past the limit whole", async () => {
    const socket = await connect("events=none");
    socket.send(range(0, LIMITS.batchCalls).map((id) => setCall(id)));
    expect(await socket.call("state.list")).toEqual([]);
    expect(socket.frames[0].error.message).toContain(`1 to ${LIMITS.batchCalls} calls`);
  });
});

describe("events", () => {
  it("come with no gap and no repeat to a socket that drops and resumes under traffic", async () => {
    const writer = await connect("events=none");
    const seen = [];
    let id = 0;
    await fc.assert(
      fc.asyncProperty(fc.nat(250), fc.nat(40), async (missed, taken) => {
        const burst = () => writer.send(range(0, missed).map(() => setCall(++id)));
        burst();
        const opening = connect(`after=${seen.at(-1)?.seq ?? 0}`);
        burst();
        const reader = await opening;
        burst();
        await until(() => reader.events.length >= Math.min(taken, missed));
        seen.push(...reader.events.slice(0, taken * 10));
        reader.socket.close(1000);
        advanceClock({ seconds: 10 });
      }),
      { numRuns: 10 },
    );
    await writer.replyTo(id);
    const last = await connect(`after=${seen.at(-1)?.seq ?? 0}`);
    await until(() => seen.length + last.events.length >= id);
    expect(seqsOf([...seen, ...last.events])).toEqual(range(1, id));
  });

  it("go on through hibernation, to the same agent with the same scope", async () => {
    const { lead } = await agents("lead", "other");
    const socket = await connect("agent=coder&events=mine");
    await hibernate();
    await set("not-mine");
    await lead.call("messages.send", { to: "other", content: "not mine" });
    await lead.call("messages.send", { to: "coder", content: "mine" });
    expect(await socket.settled()).toMatchObject([{ type: "message.sent", data: { content: "mine" } }]);
  });

  it("start with a reset when the cursor is older than retention, or from another hub", async () => {
    await set("old");
    advanceClock({ days: 8 });
    await set("new");
    for (const after of [0, 999]) {
      const socket = await connect(`after=${after}`);
      const { version } = await set("live");
      expect(await socket.settled()).toMatchObject([{ type: "reset" }, { seq: version }]);
    }
  });

  it("are held back from a reader that confirms nothing, which later gets them all", async () => {
    const writer = await connect("events=none");
    const slow = await connect("paced=true");
    const count = 60;
    for (const id of range(1, count)) writer.send(setCall(id, "x".repeat(LIMITS.valueLength)));
    await writer.replyTo(count);
    await slow.settled();
    expect(slow.events.length * LIMITS.valueLength).toBeLessThan(LIMITS.pacedSocketWindowLength * 1.1);

    await slow.call("socket.confirm");

    await until(() => slow.events.length === count);
    expect(seqsOf(slow.events)).toEqual(range(1, count));
  });
});

describe("closing", () => {
  it.each([
    [1000, false],
    [1000, true],
    [undefined, false],
    [undefined, true],
  ])("is clean with the code %s (after hibernation: %s)", async (code, hibernates) => {
    const socket = await connect("agent=coder");
    const watcher = await connect();
    if (hibernates) await hibernate();
    if (code) socket.socket.close(code);
    else socket.socket.close();
    expect(await socket.closed).toMatchObject({ code: 1000, wasClean: true });
    await until(() => watcher.events.some(({ type, data }) => type === "agent.offline" && data.reason === "closed"));
  });

  it("follows a frame past the limit, and names the limit", async () => {
    const socket = await connect();
    socket.send("é".repeat(LIMITS.bodyBytes / 2 + 1));
    expect(await socket.closed).toMatchObject({ code: 1009, reason: expect.stringContaining(`${LIMITS.bodyBytes}`) });
  });
});

describe("agent-comm's dashboard socket", () => {
  it("gets the state on connecting and after a change, without direct messages", async () => {
    const { lead } = await agents("lead");
    const socket = await connect("", "/");
    await lead.call("messages.send", { to: "lead", content: "private" });
    await lead.call("agents.status", { status_text: "busy" });
    const state = await until(() => socket.frames.find(({ agents }) => agents[0].status_text === "busy"));
    expect(state).toMatchObject({ type: "state", messages: [], messageCount: 1, branches: [] });
    socket.send({ type: "dance" });
    await until(() => socket.frames.some(({ message }) => message === "Unknown message type: dance"));
  });
});

it("undoes only the send of a batch that fails after it has written, and pushes the others once", async () => {
  const socket = await connect("agent=ada");
  const file = { name: "a.txt", text: "kept only with its message" };
  const sends = [
    { content: "1" },
    { to: "nobody", content: "x" },
    { content: "x", attachments: [file, crypto.randomUUID()] },
    { content: "2" },
  ];
  socket.send(
    sends.map((params, id) => ({
      id,
      method: "messages.send",
      params: { to: "ada", idempotency_key: `k${id}`, ...params },
    })),
  );
  const replies = await Promise.all(sends.map((_, id) => socket.replyTo(id)));

  expect(replies.map(({ result, error }) => result?.content ?? error.data.code)).toEqual([
    "1",
    "NOT_FOUND",
    "NOT_FOUND",
    "2",
  ]);
  expect((await call("messages.list")).toReversed()).toEqual([replies[0].result, replies[3].result]);
  expect((await socket.settled()).filter(({ type }) => type === "message.sent")).toHaveLength(2);
  expect(await inWorkspace(({ storage }) => storage.sql.exec("select * from attachments").toArray())).toEqual([]);
});
