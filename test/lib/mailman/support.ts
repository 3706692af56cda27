import { createPacket, createReply, Runtime } from "../../../lib/mailman/index.ts";

export const WORKER = { name: "worker", accepts: ["task.assign", "stream.open"] };

export const task = (fields = {}) =>
  createPacket({ taskId: "t1", type: "task.assign", sender: "planner", target: "worker", payload: {}, ...fields });

export const echo = async (packet) => createReply(packet, "task.result", packet.target, packet.payload);

export const boom = async () => {
  throw new Error("boom");
};

export function runtimeWith(handler = echo, config = {}) {
  const runtime = new Runtime({ retry: { baseDelayMs: 0 }, ...config });
  runtime.registerRole(WORKER, handler);
  return runtime;
}

export const eventsOf = (runtime, packet) => runtime.getTrace(packet.packetId).map((entry) => entry.event);

/** `Array.fromAsync`, which Node 20 lacks. */
export async function collect(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return chunks;
}
