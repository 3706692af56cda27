import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { advanceClock, agents, call, connect, hibernate, rest, stopClock } from "./support/hub.ts";

const draft = { from: "lead", to: "lead", content: "once" };
const send = (body, key) => rest("POST", "/api/messages", body, { "idempotency-key": key });

describe("an idempotency key", () => {
  it("gives the first answer again, at any door and after hibernation", async () => {
    await agents("lead");
    const first = await send(draft, "k1");
    await hibernate();
    const socket = await connect("agent=lead");

    expect(await send(draft, "k1")).toMatchObject({ status: 201, body: first.body });
    expect(await socket.call("messages.send", { content: "once", to: "lead", idempotency_key: "k1" })).toEqual(
      first.body,
    );
    expect(await call("messages.list")).toHaveLength(1);
  });

  it("does the work once when repeats race", async () => {
    await agents("lead");
    const answers = await Promise.all(Array.from({ length: 10 }, () => send(draft, "k1")));
    expect(new Set(answers.map(({ body }) => body.id)).size).toBe(1);
  });

  it("is a conflict with other input, another operation or another agent", async () => {
    await agents("lead", "coder");
    await send(draft, "k1");
    expect((await send({ ...draft, content: "other" }, "k1")).status).toBe(409);
    expect((await send({ ...draft, from: "coder" }, "k1")).status).toBe(409);
    await expect(call("state.delete", { key: "k", idempotency_key: "k1" })).rejects.toMatchObject({ code: "CONFLICT" });
  });

  it("is not used up by a refusal", async () => {
    expect((await send(draft, "k1")).status).toBe(404);
    await agents("lead");
    expect((await send(draft, "k1")).status).toBe(201);
  });

  it("keeps an answer that is larger than a row", async () => {
    const { lead } = await agents("lead", ...Array.from({ length: 30 }, (_, at) => `agent-${at}`));
    const input = { content: "😀".repeat(25_000), idempotency_key: "k1" };
    const first = await lead.call("messages.broadcast", input);
    expect(await lead.call("messages.broadcast", input)).toEqual(first);
  });
});

describe("a client's numbered keys", () => {
  const client = crypto.randomUUID();
  const keyOf = (count) => `${client}.${count.toString(36).padStart(6, "0")}`;
  const sendNth = (count, content) => send({ ...draft, content }, keyOf(count));
  const rowsWritten = async () => (await call("workspace.stats")).rows_written;

  it("each give their own first answer, whatever it holds and in whichever hour it came", async () => {
    await agents("lead");
    const text = fc.string({ unit: fc.constantFrom("\n", "\t", "1", "a", '"', "😀", "x".repeat(700)), maxLength: 6 });
    const contents = (await fc.sample(text, { numRuns: 50 })).map((each) => `.${each}`);
    const first = [];
    for (const [count, content] of contents.entries()) {
      first.push((await sendNth(count, content)).body);
      advanceClock({ minutes: 10 });
    }
    await hibernate();
    for (const [count, content] of contents.entries()) {
      expect((await sendNth(count, content)).body).toEqual(first[count]);
      expect((await sendNth(count, "other")).status).toBe(409);
    }
    expect(await call("messages.list", { limit: 100 })).toHaveLength(50);
  });

  it("are kept for 24 hours, and then cost few rows to forget", async () => {
    await agents("lead");
    for (let count = 0; count < 72; count++) await sendNth(count, "once");
    advanceClock({ hours: 23, minutes: 59 });
    await call("workspace.cleanup");
    expect((await sendNth(0, "other")).status).toBe(409);

    advanceClock({ hours: 2 });
    const before = await rowsWritten();
    await call("workspace.cleanup");
    expect((await rowsWritten()) - before).toBeLessThan(10);
    expect((await sendNth(0, "other")).status).toBe(201);
  });
});

describe("the rate limit", () => {
  it("answers 429 with Retry-After past the burst, spares other agents, and recovers", async () => {
    const socket = await connect("agent=lead&events=none");
    const { coder } = await agents("coder");
    stopClock();
    for (const batch of [0, 1]) {
      const write = (_, at) => ({ id: `${batch}.${at}`, method: "state.set", params: { key: "k", value: "v" } });
      socket.send(Array.from({ length: 1000 }, write));
      expect(await socket.replyTo(`${batch}.999`)).toHaveProperty("result");
    }

    const refused = await send(draft, "k1");

    expect(refused).toMatchObject({ status: 429, body: { code: "RATE_LIMITED" } });
    expect(refused.headers.get("retry-after")).toBe("1");
    await coder.call("state.set", { key: "k", value: "v" });
    advanceClock({ seconds: 1 });
    expect((await send(draft, "k1")).status).toBe(201);
  });
});
