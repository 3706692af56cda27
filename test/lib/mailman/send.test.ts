import * as fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import * as z from "zod";
import { createReply, MailmanError, Runtime } from "../../../lib/mailman/index.ts";
import { Packet, TraceEntry } from "../../../schema/mailman.ts";
import { boom, collect, echo, eventsOf, runtimeWith, task, WORKER } from "./support.ts";

afterEach(() => vi.useRealTimers());

describe("sending", () => {
  it("gives the handler's own reply, and traces each step", async () => {
    const packet = task();
    const reply = await echo(packet);
    const onTelemetry = vi.fn(boom);
    const runtime = runtimeWith(async () => reply, { onTelemetry });
    expect(await runtime.send(packet)).toBe(reply);
    const trace = runtime.getTrace(packet.packetId);
    expect(trace.map(({ event, actor, details }) => [event, actor, details])).toEqual([
      ["packet.received", "planner", undefined],
      ["packet.validated", "mailman", undefined],
      ["packet.routed", "mailman", { target: "worker" }],
      ["packet.delivered", "mailman", { target: "worker" }],
      ["handler.started", "worker", undefined],
      ["handler.finished", "worker", undefined],
      ["packet.completed", "mailman", undefined],
    ]);
    expect(TraceEntry.array().parse(runtime.getTaskTrace("t1"))).toEqual(trace);
    expect(Packet.parse(reply)).toEqual(reply);
    expect(onTelemetry.mock.calls.flat()).toEqual(
      trace.map(({ traceId: _, event, ...rest }) => ({ type: event, ...rest })),
    );
    expect(runtime.getStats()).toMatchObject({ packetsProcessed: 1, packetsFailed: 0, startedAt: null });
  });

  const loop = { items: [] };
  loop.items.push(loop);
  let doubling = {};
  for (let level = 0; level < 60; level++) doubling = { a: doubling, b: doubling };

  it.each([
    ["INVALID_PACKET", "Missing required field: packetId", { packetId: "" }],
    ["INVALID_PACKET", "Missing required field: sender", { sender: null, payload: null }],
    ["INVALID_PACKET", "Missing required field: payload", { payload: undefined }],
    ["INVALID_PACKET", "payload must be an object (got string)", { payload: "text" }],
    ["INVALID_PACKET", "sender must be a string (got number)", { sender: 7 }],
    ["INVALID_PACKET", "taskId is longer than the limit of 512", { taskId: "x".repeat(513) }],
    ["INVALID_PACKET", 'Unknown packet type: "odd"', { type: "odd", target: "nobody" }],
    ["INVALID_PACKET", "confidence must be a number between 0 and 1 (got NaN)", { confidence: Number.NaN }],
    ["INVALID_PACKET", "limit of 1048576 bytes", { payload: { text: "é".repeat(600_000) } }],
    ["INVALID_PACKET", "limit of 1048576 bytes", { payload: doubling }],
    ["INVALID_PACKET", "limit of 64 levels", { payload: loop }],
    ["UNKNOWN_TARGET", "Target not registered: nobody", { target: "nobody" }],
    ["TARGET_REJECTS_TYPE", 'Target "worker" does not accept type "task.ack"', { type: "task.ack" }],
  ])("answers %s: %s", async (code, message, fields) => {
    const runtime = runtimeWith();
    const packet = task(fields);
    const reply = await runtime.send(packet);
    expect(reply).toMatchObject({ type: "error.report", sender: "mailman", status: "failed", error: { code } });
    expect(reply.error.message).toContain(message);
    expect(eventsOf(runtime, packet)).toEqual(["packet.received", "packet.rejected"]);
  });

  it("answers whatever is sent, by every way of sending", async () => {
    const runtime = runtimeWith();
    const field = fc.constantFrom(...Object.keys(Packet.shape));
    const spoilt = fc.tuple(field, fc.anything({ withBigInt: true, withNullPrototype: true }));
    await fc.assert(
      fc.asyncProperty(
        fc.oneof(
          fc.anything(),
          spoilt.map(([key, value]) => task({ [key]: value })),
        ),
        async (packet) => {
          expect((await runtime.send(packet)).type).toMatch(/^(error.report|task.result)$/);
          expect((await runtime.sendWithAck(packet)).ack.type).toMatch(/^(error.report|task.result)$/);
          await expect(collect(await runtime.openStream(packet))).rejects.toThrow(MailmanError);
        },
      ),
      { numRuns: 500 },
    );
  });

  it("answers for a handler that returns nothing, and does not run it again", async () => {
    const handler = vi.fn(async () => {});
    const runtime = runtimeWith(handler);
    const packet = task();
    expect((await runtime.send(packet)).error.code).toBe("INVALID_REPLY");
    expect(handler).toHaveBeenCalledOnce();
    expect(eventsOf(runtime, packet)).not.toContain("packet.completed");
  });

  it("refuses a packet past the limit in flight, and takes more once there is room", async () => {
    const runtime = runtimeWith(echo, { limits: { inFlight: 1 } });
    const replies = await Promise.all([runtime.send(task()), runtime.send(task())]);
    expect(replies.map((reply) => reply.error?.code)).toEqual([undefined, "QUEUE_FULL"]);
    expect((await runtime.send(task())).type).toBe("task.result");
  });
});

describe("failure", () => {
  it("records each attempt, dead-letters the packet and tells subscribers", async () => {
    const runtime = runtimeWith(boom);
    const heard = new Promise((resolve) => runtime.subscribe("error.*", resolve));
    const packet = task();
    runtime.dispatch(packet);
    expect((await heard).error).toEqual({ code: "HANDLER_THREW", message: "boom", details: { attempts: 3 } });
    expect(runtime.getTrace(packet.packetId).slice(5)).toMatchObject([
      { event: "handler.started" },
      { event: "handler.retried", details: { attempt: 1, error: "boom" } },
      { event: "handler.retried", details: { attempt: 2 } },
      { event: "handler.threw", details: { attempts: 3 } },
      { event: "packet.failed", details: { deadLettered: true, attempts: 3 } },
    ]);
    expect(runtime.getDLQ().list()).toMatchObject([{ packet, error: "boom", attempts: 3 }]);
    expect(runtime.getMetrics()).toContain("counter\nmailman_packets_retried_total 2\n");
    expect(runtime.getMetrics()).toContain("gauge\nmailman_dlq_size 1\n");
  });

  it("keeps a dead letter until a redelivery is answered, and sends it once at a time", async () => {
    const runtime = runtimeWith(boom);
    await runtime.send(task());
    const [{ id }] = runtime.getDLQ().list();
    await runtime.redeliver(id);
    runtime.unregisterRole("worker");
    expect((await runtime.redeliver(id)).error.code).toBe("UNKNOWN_TARGET");
    expect(runtime.getDLQ().list()).toMatchObject([{ id }]);
    const mended = vi.fn(echo);
    runtime.registerRole(WORKER, mended);
    await Promise.all([runtime.redeliver(id), runtime.redeliver(id)]);
    expect(mended).toHaveBeenCalledOnce();
    await expect(runtime.redeliver(id)).rejects.toMatchObject({ code: "DEAD_LETTER_NOT_FOUND" });
  });

  it("keeps only the newest dead letters", async () => {
    const runtime = runtimeWith(boom, { limits: { deadLetters: 2 } });
    for (const packetId of ["a", "b", "c"]) await runtime.send(task({ packetId }));
    expect(
      runtime
        .getDLQ()
        .list()
        .map(({ packet }) => packet.packetId),
    ).toEqual(["b", "c"]);
  });

  it("signals a handler that times out, and ignores its late answer", async () => {
    const runtime = runtimeWith(async (packet, { signal, attempt }) => {
      if (attempt === 1) await new Promise((resolve) => signal.addEventListener("abort", resolve));
      return createReply(packet, "task.result", "worker", { attempt });
    });
    expect((await runtime.send(task({ meta: { timeoutMs: 5 } }))).payload).toEqual({ attempt: 2 });
    expect(runtime.allTraces()[5].details.error).toBe('Handler for "worker" timed out after 5ms');
  });

  it("ends at once on an error that is not retryable", async () => {
    const runtime = runtimeWith(() => {
      throw new MailmanError("NO_SUCH_FILE", "gone", { file: "a" }, { retryable: false });
    });
    const { error } = await runtime.send(task());
    expect(error).toEqual({ code: "NO_SUCH_FILE", message: "gone", details: { file: "a", attempts: 1 } });
    expect(runtime.getDLQ().count()).toBe(0);
  });

  it("gives up a ping at its deadline, and traces none", async () => {
    vi.useFakeTimers();
    const runtime = runtimeWith();
    runtime.registerRole({ name: "up", accepts: ["health.ping"] }, (ping) =>
      createReply(ping, "health.pong", "up", {}),
    );
    runtime.registerRole({ name: "hung", accepts: ["health.ping"] }, () => new Promise(() => {}));
    const answers = Promise.all(["up", "hung", "worker", "nobody"].map((name) => runtime.ping(name)));
    await vi.advanceTimersByTimeAsync(5000);
    expect(await answers).toEqual([true, false, false, false]);
    expect(runtime.allTraces()).toEqual([]);
  });
});

describe("middleware", () => {
  it("wraps every attempt, first added outermost", async () => {
    const order = [];
    const runtime = runtimeWith(boom);
    for (const name of ["a", "b"]) runtime.use((_, next) => order.push(name) && next());
    await runtime.send(task());
    expect(order.join("")).toBe("ababab");
  });

  it("has its refusal neither retried nor dead-lettered, unless it asks", async () => {
    const runtime = runtimeWith().use(boom);
    expect((await runtime.send(task())).error).toMatchObject({ code: "HANDLER_THREW", details: { attempts: 1 } });
    expect(runtime.getDLQ().count()).toBe(0);
    const busy = runtimeWith().use(() => Promise.reject(Object.assign(new Error("busy"), { retryable: true })));
    expect((await busy.send(task())).error.details.attempts).toBe(3);
  });

  it("may not call next twice", async () => {
    const runtime = runtimeWith().use((_, next) => next().then(next));
    expect((await runtime.send(task())).error.message).toContain("multiple times");
  });
});

describe("schemas", () => {
  it("gives the handler the parsed payload, and rejects one that does not fit", async () => {
    const schema = z.object({ n: z.string().transform(async (text) => Number(text)) });
    const caller = new Runtime().registerRole({ ...WORKER, schema }, echo);
    expect((await caller.send({ n: "4" })).payload).toEqual({ n: 4 });
    const { error } = await caller.send({ n: 4 });
    expect(error).toMatchObject({ code: "INVALID_PACKET", message: expect.stringContaining("payload.n: ") });
  });

  it("holds results, but not acknowledgements, to any Standard Schema", async () => {
    const replySchema = { "~standard": { validate: () => ({ issues: [{ message: "no", path: [{ key: "a" }] }] }) } };
    const caller = new Runtime().registerRole({ ...WORKER, replySchema }, (packet) =>
      createReply(packet, packet.payload.type, "worker", {}),
    );
    const { error } = await caller.send({ type: "task.result" });
    expect(error).toMatchObject({ code: "INVALID_REPLY", details: { issues: ["payload.a: no"] } });
    expect((await caller.send({ type: "task.ack" })).type).toBe("task.ack");
  });
});

describe("capabilities", () => {
  function team(handler) {
    const runtime = new Runtime();
    for (const role of [
      { name: "a" },
      { name: "off", health: "offline" },
      { name: "deaf", accepts: [] },
      { name: "b" },
    ]) {
      runtime.registerRole({ ...WORKER, capabilities: ["lint"], ...role }, handler);
    }
    return runtime;
  }

  it("takes turns among the roles that can do the work", async () => {
    const runtime = team(echo);
    const replies = await Promise.all([1, 2, 3].map(() => runtime.sendToCapability("lint", task())));
    expect(replies.map((reply) => reply.sender)).toEqual(["a", "b", "a"]);
    expect((await runtime.sendToCapability("fly", task())).error.code).toBe("NO_CAPABLE_ROLE");
  });

  it("counts packets sent by name towards a role's load", async () => {
    const runtime = team((packet) => (packet.target === "a" ? new Promise(() => {}) : echo(packet)));
    runtime.dispatch(task({ target: "a" }));
    expect((await runtime.sendToCapability("lint", task(), "least-loaded")).sender).toBe("b");
  });
});
