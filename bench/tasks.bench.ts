// Tasks through a hub started by `signalbox serve`, with no rate limit. Each figure is the median of rounds taken in turn.
//
// Throughput: one connected runtime sends and another answers, with 32 tasks in flight. The peer is the same hub's
// `messages.send`, one call in each frame, on 32 sockets. Taking: a worker pulls and answers one task at a time over a
// socket, on two hubs whose queues differ in length; only the pull is timed. Rows: the workspace's own count, alarms and
// receipts included, until the traces are in D1, where each takes a row and an index entry. What retention
// deletes days later is not counted.
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../lib/client/index.ts";
import { createPacket, createReply, type MailmanPacket, newTaskId, Runtime } from "../lib/mailman/index.ts";
import { startHub } from "../test/support/hub.ts";
import { figure, median, printTable, takeTurns, timed } from "./support/measure.ts";
import { exchange, openSocket, rate } from "./support/wire.ts";

const ROUNDS = 5;
const IN_FLIGHT = 32;
const QUEUES = [10_000, 100_000] as const;
const D1_ROWS = 2;
const MIN_TIMES_SENDS = 0.3;
const MAX_TIMES_SHORT_QUEUE = 1.5;

const task = (n: number, target = "worker"): MailmanPacket =>
  createPacket({ taskId: newTaskId(), type: "task.assign", sender: "planner", target, payload: { n } });

async function withHub<Result>(work: (client: Client) => Promise<Result>): Promise<Result> {
  const hub = await startHub({ env: { SIGNALBOX_RATE_LIMIT: "0" } });
  const client = new Client({ url: hub.url });
  try {
    await client.connect({ events: "none" });
    return await work(client);
  } finally {
    client.close();
    await hub.stop();
  }
}

async function withRuntimes<Result>(
  url: string,
  work: (send: (n: number) => Promise<void>) => Promise<Result>,
): Promise<Result> {
  const [planner, worker] = [new Runtime(), new Runtime()];
  worker.registerRole({ name: "worker", accepts: ["task.assign"], concurrency: IN_FLIGHT }, (packet) =>
    createReply(packet, "task.result", "worker", packet.payload),
  );
  await Promise.all([planner.connect({ url }), worker.connect({ url })]);
  const send = async (n: number): Promise<void> => {
    if ((await planner.send(task(n))).payload.n !== n) throw new Error("Wrong reply");
  };
  return work(send).finally(() => Promise.all([planner.disconnect(), worker.disconnect()]));
}

async function throughput(client: Client): Promise<number> {
  await client.call("agents.register", { name: "reader" });
  const query = "agent=writer&events=none";
  const sockets = await Promise.all(Array.from({ length: IN_FLIGHT }, () => openSocket(`${client.url}/ws?${query}`)));
  async function sendMessage(n: number): Promise<void> {
    const socket = sockets.pop() as (typeof sockets)[number];
    await exchange(socket, { id: 1, method: "messages.send", params: { to: "reader", content: `message ${n}` } });
    sockets.push(socket);
  }
  const { sends, tasks } = await withRuntimes(client.url, (send) =>
    takeTurns(ROUNDS, { sends: () => rate(1500, IN_FLIGHT, sendMessage), tasks: () => rate(1500, IN_FLIGHT, send) }),
  );
  for (const socket of sockets) socket.close();
  printTable(
    [`${IN_FLIGHT} in flight`, "A second", "× sends"],
    [
      ["unbatched socket sends", figure(sends), "1"],
      ["completed tasks", figure(tasks), figure(tasks / sends)],
    ],
  );
  return tasks / sends;
}

async function pullAndReply(client: Client): Promise<number> {
  const taking = client.call("mailman.take");
  const ms = await timed(() => taking);
  for (const { packet, lease } of await taking) await client.call("mailman.reply", { id: packet.packetId, lease });
  return ms;
}

/** Fills a queue, and gives the function that times a round of takes from it. */
async function queueOf(client: Client, length: number): Promise<() => Promise<number>> {
  await client.call("mailman.offer", { name: "pulled" });
  const fill = (count: number): Promise<number> =>
    rate(count, 500, (n) => client.call("mailman.dispatch", task(n, "pulled")));
  await fill(length);
  return async () => {
    const samples = [];
    while (samples.length < 100) samples.push(await pullAndReply(client));
    await fill(samples.length);
    return median(samples);
  };
}

async function taking(first: Client, second: Client): Promise<number> {
  const { short, long } = await takeTurns(ROUNDS, {
    short: await queueOf(first, QUEUES[0]),
    long: await queueOf(second, QUEUES[1]),
  });
  printTable(
    ["Queued", "A take, ms", "× the shorter"],
    [
      [figure(QUEUES[0]), figure(short), "1"],
      [figure(QUEUES[1]), figure(long), figure(long / short)],
    ],
  );
  return long / short;
}

async function rows(client: Client): Promise<void> {
  async function settled(): Promise<number> {
    for (;;) {
      const { next_deadline, rows_written } = await client.call("workspace.stats");
      if (next_deadline === null) return rows_written;
      await sleep(500);
    }
  }
  async function rowsEach(doTask: (n: number) => Promise<unknown>): Promise<string> {
    const before = await settled();
    await rate(100, 1, doTask);
    return figure(((await settled()) - before) / 100 + D1_ROWS);
  }
  await client.call("mailman.offer", { name: "pulled" });
  const pushed = await withRuntimes(client.url, rowsEach);
  const pulled = await rowsEach(async () => {
    await client.call("mailman.assign", { role: "pulled" });
    await pullAndReply(client);
  });
  printTable(
    ["A task, with its trace", "Rows written"],
    [
      ["pushed to a free worker", pushed],
      ["queued, then pulled", pulled],
    ],
  );
}

const timesSends = await withHub(throughput);
await withHub(rows);
const timesShort = await withHub((first) => withHub((second) => taking(first, second)));
if (timesSends < MIN_TIMES_SENDS || timesShort > MAX_TIMES_SHORT_QUEUE) {
  console.error(
    `Missed a target: at least ${MIN_TIMES_SENDS}× sends, and at most ${MAX_TIMES_SHORT_QUEUE}× the shorter queue.`,
  );
  process.exitCode = 1;
}
