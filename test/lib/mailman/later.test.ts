import { afterEach, beforeEach, describe, expect, it, type Mock, vi } from "vitest";
import { createReply, Runtime } from "../../../lib/mailman/index.ts";
import { boom, collect, echo, eventsOf, runtimeWith, task, WORKER } from "./support.ts";

describe("schedules", () => {
  const DAY = 86_400_000;
  let handler: Mock;
  let runtime: Runtime;
  beforeEach(() => {
    vi.useFakeTimers();
    handler = vi.fn(echo);
    runtime = runtimeWith(handler, { limits: { schedules: 1 } });
  });
  afterEach(() => vi.useRealTimers());

  it("waits out a delay of sixty days", async () => {
    runtime.schedulePacket(task(), new Date(Date.now() + 60 * DAY));
    await vi.advanceTimersByTimeAsync(60 * DAY - 1);
    expect(handler).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect(handler).toHaveBeenCalledOnce();
    expect(runtime.listScheduled()).toEqual([]);
  });

  it("gives each recurring run a new id, until it is cancelled", async () => {
    const id = runtime.scheduleRecurring(task(), 100);
    await vi.advanceTimersByTimeAsync(300);
    expect([runtime.cancelScheduled(id), runtime.cancelScheduled(id)]).toEqual([true, false]);
    await vi.advanceTimersByTimeAsync(300);
    expect(new Set(handler.mock.calls.map(([packet]) => packet.packetId)).size).toBe(3);
  });

  it("holds no timer while stopped, and makes up one run on starting", async () => {
    runtime.scheduleRecurring(task(), 100);
    runtime.stop();
    expect(vi.getTimerCount()).toBe(0);
    await vi.advanceTimersByTimeAsync(1050);
    runtime.start();
    await vi.advanceTimersByTimeAsync(10);
    expect(handler).toHaveBeenCalledOnce();
  });

  it("refuses a bad time, and a schedule past the limit", () => {
    expect(() => runtime.schedulePacket(task(), new Date("never"))).toThrow("valid Date");
    expect(() => runtime.scheduleRecurring(task(), 0)).toThrow("at least 1");
    runtime.scheduleAfter(task(), 1);
    expect(() => runtime.scheduleAfter(task(), 1)).toThrow("the limit is 1 (schedules)");
  });
});

describe("streams", () => {
  async function open(handler) {
    const runtime = new Runtime({ limits: { streamBufferChars: 10 } });
    runtime.registerStreamRole(WORKER, handler);
    const packet = task({ type: "stream.open" });
    return { stream: await runtime.openStream(packet), events: () => eventsOf(runtime, packet) };
  }

  it("carries more than its buffer, in order, when the handler waits for room", async () => {
    const chunks = Array.from({ length: 500 }, (_, n) => String(n));
    const { stream, events } = await open(async (_, { push, ready }) => {
      for (const chunk of chunks) {
        await ready();
        push(chunk);
      }
    });
    expect(await collect(stream)).toEqual(chunks);
    expect([events()[0], ...events().slice(-2)]).toEqual(["stream.opened", "packet.acked", "stream.closed"]);
  });

  it.each([
    ["boom", boom],
    ["stop", ({ error }) => error(new Error("stop"))],
    ["streamBufferChars", ({ push }) => push("x".repeat(10))],
  ])("gives what was pushed and then throws %s", async (message, fail) => {
    const { stream, events } = await open((_, writer) => {
      writer.push("a");
      return fail(writer);
    });
    const reader = stream[Symbol.asyncIterator]();
    expect((await reader.next()).value).toBe("a");
    await expect(reader.next()).rejects.toThrow(message);
    expect(events().at(-1)).toBe("stream.errored");
  });

  it("signals the handler when the reader leaves", async () => {
    let signal: AbortSignal;
    const { stream } = await open((_, writer) => {
      signal = writer.signal;
      writer.push("a");
      return new Promise(() => {});
    });
    for await (const _ of stream) break;
    expect(signal.aborted).toBe(true);
  });
});

describe("acknowledgements", () => {
  const answering = (type, config) => runtimeWith(async (packet) => createReply(packet, type, "worker", {}), config);

  it("gives each sender in one task its own result", async () => {
    const runtime = answering("task.ack", { limits: { inFlight: 2 } });
    const [a, b] = [task(), task()];
    const waiting = [await runtime.sendWithAck(a), await runtime.sendWithAck(b)];
    expect((await runtime.sendWithAck(task())).ack.error.code).toBe("QUEUE_FULL");
    for (const packet of [b, a]) runtime.deliverResult("t1", await echo(packet));
    const results = await Promise.all(waiting.map(({ result }) => result));
    expect(results.map((result) => result.parentPacketId)).toEqual([a.packetId, b.packetId]);
  });

  it("takes a direct answer as the result", async () => {
    const { ack, result } = await runtimeWith().sendWithAck(task());
    expect(await result).toBe(ack);
  });

  it("rejects the result on a nack, even if it is awaited much later", async () => {
    const { result } = await answering("task.nack").sendWithAck(task());
    await new Promise((resolve) => setTimeout(resolve, 5));
    await expect(result).rejects.toMatchObject({ code: "HANDLER_THREW" });
  });
});
