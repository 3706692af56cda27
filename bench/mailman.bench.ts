// What a traced send costs in process, beside a plain awaited call of the same handler.
//
// Every contender makes a fresh packet, awaits one reply at a time, and builds that reply with createReply.
// Making the packet is timed alone and taken off the others, so that it cannot flatter the ratios. Time is
// the process's CPU time, garbage collection included, and each figure is the median of rounds taken in turn.
// The trace ring is full before the first counted round. Memory is the heap after a full collection.
import * as z from "zod";
import { createPacket, createReply, type MailmanPacket, newTaskId, Runtime } from "../lib/mailman/index.ts";
import { figure, printTable, takeTurns } from "./support/measure.ts";

const SENDS = 100_000;
const ROUNDS = 7;
const MAX_TIMES_PLAIN = 25;
const MAX_GROWTH_MB = 1;

const handler = async (packet: MailmanPacket): Promise<MailmanPacket> =>
  createReply(packet, "task.result", "worker", { echo: packet.payload.n });

const task = (n: number): MailmanPacket =>
  createPacket({ taskId: newTaskId(), type: "task.assign", sender: "planner", target: "worker", payload: { n } });

function runtimeWith(schema?: z.ZodType<{ n: number }, { n: number }>): Runtime {
  const runtime = new Runtime();
  runtime.registerRole({ name: "worker", accepts: ["task.assign"], schema }, handler);
  return runtime;
}

async function cpuNanosEach(work: () => unknown): Promise<number> {
  const start = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(start);
  return ((user + system) * 1000) / SENDS;
}

async function callMany(call: (packet: MailmanPacket) => Promise<MailmanPacket>): Promise<void> {
  for (let n = 0; n < SENDS; n++) {
    if ((await call(task(n))).payload.echo !== n) throw new Error("Wrong reply");
  }
}

const sending = (runtime: Runtime) => (): Promise<number> =>
  cpuNanosEach(() => callMany((packet) => runtime.send(packet)));

const kept: MailmanPacket[] = [];
const { making, ...costs } = await takeTurns(ROUNDS, {
  making: () =>
    cpuNanosEach(() => {
      for (let n = 0; n < SENDS; n++) kept[0] = task(n);
    }),
  "plain awaited call": () => cpuNanosEach(() => callMany(handler)),
  "traced send": sending(runtimeWith()),
  "with a middleware": sending(runtimeWith().use((_, next) => next())),
  "with a zod schema": sending(runtimeWith(z.object({ n: z.number() }))),
});
const timesPlain = (nanos: number): number => (nanos - making) / (costs["plain awaited call"] - making);
printTable(
  ["In process", "ns each", "× plain"],
  Object.entries(costs).map(([name, nanos]) => [name, figure(nanos - making), figure(timesPlain(nanos))]),
);

const runtime = runtimeWith();
const heapMb: number[] = [];
for (let sent = 0; sent < 1_000_000; sent += SENDS) {
  await callMany((packet) => runtime.send(packet));
  globalThis.gc?.();
  heapMb.push(process.memoryUsage().heapUsed / 2 ** 20);
}
printTable(["Sends", ...heapMb.map((_, at) => figure((at + 1) * SENDS))], [["Heap, MB", ...heapMb.map(figure)]]);

if (timesPlain(costs["traced send"]) > MAX_TIMES_PLAIN || (heapMb.at(-1) ?? 0) - (heapMb[0] ?? 0) > MAX_GROWTH_MB) {
  console.error(`Missed a target: at most ${MAX_TIMES_PLAIN}× plain, and at most ${MAX_GROWTH_MB} MB of growth.`);
  process.exitCode = 1;
}
