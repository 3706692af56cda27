// Taking a task among 10,000 and among 100,000, of which all but 400 are blocked; finishing one that 1,000 others wait
// for; and the rows that a task's life writes. Each workspace is a local hub, and the two take turns.
import { type Client, createClient } from "../lib/client/index.ts";
import { startHub } from "../test/support/hub.ts";
import { figure, printTable, takeTurns, timed } from "./support/measure.ts";

const SIZES = [10_000, 100_000] as const;
const READY = 400;
const ROUNDS = 200;
const AT_ONCE = 2000;

const hubs = await Promise.all(SIZES.map(() => startHub({ env: { SIGNALBOX_RATE_LIMIT: "0" } })));

async function fill(client: Client, size: number): Promise<void> {
  await client.call("agents.register", { name: "worker" });
  const gate = await client.call("tasks.add", { text: "The task that the others wait for" });
  await client.call("tasks.cancel", { id: gate.id });
  for (let first = 0; first < size; first += AT_ONCE) {
    const tasks = Array.from({ length: AT_ONCE }, (_, at) => ({
      text: `Task ${first + at}`,
      paths: [`src/${first + at}/**`],
      after: first + at < size - READY ? [gate.id] : [],
    }));
    await client.call("tasks.import", { tasks });
  }
}

async function takeAndFinish(client: Client): Promise<{ takeMs: number; finishMs: number }> {
  const start = performance.now();
  const task = await client.call("tasks.take", {});
  const takeMs = performance.now() - start;
  if (!task) throw new Error("No task was ready.");
  return { takeMs, finishMs: await timed(() => client.call("tasks.finish", { id: task.id, lease: task.lease })) };
}

try {
  const [small, large] = hubs.map(({ url }) => createClient({ url })) as [Client, Client];
  await fill(small, SIZES[0]);
  await fill(large, SIZES[1]);
  const times = await takeTurns(ROUNDS, {
    small: async () => (await takeAndFinish(small)).takeMs,
    large: async () => (await takeAndFinish(large)).takeMs,
  });

  const first = await small.call("tasks.add", { text: "First", priority: "high" });
  await small.call("tasks.import", {
    tasks: Array.from({ length: 1000 }, (_, at) => ({ text: `Then ${at}`, after: [first.id] })),
  });
  const { finishMs } = await takeAndFinish(small);

  const rowsOf = async (paths: string[]): Promise<string> => {
    const before = (await small.call("workspace.stats")).rows_written;
    await small.call("tasks.add", { text: "Counted", priority: "high", paths });
    await takeAndFinish(small);
    return figure((await small.call("workspace.stats")).rows_written - before);
  };
  printTable(
    ["Work", "Result"],
    [
      ["`take` among 10,000 tasks", `${figure(times.small)} ms`],
      ["`take` among 100,000 tasks", `${figure(times.large)} ms, ${(times.large / times.small).toFixed(2)}×`],
      ["`finish` of a task that 1,000 wait for", `${figure(finishMs)} ms`],
      ["Rows written to add, take and finish a task", await rowsOf([])],
      ["The same with paths", await rowsOf(["lib/**"])],
    ],
  );
} finally {
  await Promise.all(hubs.map((hub) => hub.stop()));
}
