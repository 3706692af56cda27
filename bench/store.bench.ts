// A large store: pages of lists at 500,000 messages beside 50,000, and the slowest call while the 500,000 expire.
// Of each four messages, three are direct and unread. Two rare agents wrote only at the very start.
import { setTimeout as sleep } from "node:timers/promises";
import { DAY_MS } from "../schema/time.ts";
import { startHubWithClock } from "../test/support/clock.ts";
import { figure, median, percentile, printTable, takeTurns, timed } from "./support/measure.ts";
import { exchange, openSocket, post, rate } from "./support/wire.ts";

const SIZES = [50_000, 500_000] as const;
const BATCH = 1000;
const LISTS: [string, object][] = [
  ["messages.list", {}],
  ["messages.list", { from: "rare" }],
  ["messages.list", { with: "quiet" }],
  ["messages.list", { from: "writer", to: "quiet" }],
  ["messages.list", { as: "quiet", direct: true }],
  ["messages.undelivered", { limit: 1 }],
  ["messages.undelivered", { from: "rare" }],
  ["feed.list", { agent: "rare" }],
  ["feed.list", { type: "register" }],
  ["workspace.overview", { as: "quiet" }],
];

async function filledTo(size: number) {
  const hub = await startHubWithClock({ SIGNALBOX_RATE_LIMIT: "0" });
  for (const name of ["writer", "a1", "a2", "a3", "rare", "quiet"])
    await post(`${hub.url}/api/agents`, { name, channels: ["dev"] });
  const socket = await openSocket(`${hub.url}/ws?events=none`);
  const call = async (method: string, params: object) =>
    JSON.parse(await exchange(socket, { id: 1, method, params })).result;
  for (let at = 0; at < 20; at++) await call("messages.send", { from: "rare", to: "quiet", content: "early" });
  const targets = [{ to: "a1" }, { to: "a2" }, { to: "a3" }, { channel: "dev" }];
  const send = (at: number): object => ({
    method: "messages.send",
    id: 1,
    params: {
      from: "writer",
      ...targets[at % 4],
      content: `The tests of module ${at % 5003} pass, and w${at % 977} is pushed.`,
    },
  });
  await rate(size / BATCH, 1, (batch) =>
    exchange(
      socket,
      Array.from({ length: BATCH }, (_, at) => send(batch * BATCH + at)),
    ),
  );
  return { hub, socket, call };
}

type Store = Awaited<ReturnType<typeof filledTo>>;

/** The first lists scan, and start the indexing. Gives the slowest of them, once the hub has stopped writing. */
async function firstLists({ call }: Store): Promise<number> {
  let slowest = 0;
  for (let written = -1, now = 0; now !== written; await sleep(500)) {
    for (const [method, params] of written < 0 ? LISTS : [])
      slowest = Math.max(slowest, await timed(() => call(method, params)));
    [written, now] = [now, (await call("workspace.stats", {})).rows_written];
  }
  return slowest;
}

const [small, large] = [await filledTo(SIZES[0]), await filledTo(SIZES[1])];
const first = [await firstLists(small), await firstLists(large)];
const rows: string[][] = [];
for (const [method, params] of LISTS) {
  const on =
    ({ call }: Store) =>
    async () => {
      const samples = [];
      for (let done = 0; done < 20; done++) samples.push(await timed(() => call(method, params)));
      return median(samples);
    };
  const ms = await takeTurns(5, { small: on(small), large: on(large) });
  rows.push([
    `\`${method} ${JSON.stringify(params)}\``,
    `${figure(ms.small)} ms`,
    `${figure(ms.large)} ms`,
    `${figure(ms.large / ms.small)}×`,
  ]);
}
printTable(["List", ...SIZES.map(figure), "Ratio"], rows);
console.log(`The slowest first list, before anything is indexed: ${first.map(figure).join(" and ")} ms.\n`);

// The small store takes the same calls in turn, and so shows what is usual on this machine at this time.
await large.hub.advance(8 * DAY_MS);
const times: Record<"usual" | "expiring", number[]> = { usual: [], expiring: [] };
const write = { key: "k", value: "v", updated_by: "bench" };
const watcher = await openSocket(`${large.hub.url}/ws`);
let isOver = false;
watcher.on("message", (frame) => {
  isOver ||= String(frame).includes('"workspace.cleaned"');
});
const tookMs = await timed(async () => {
  do {
    times.usual.push(await timed(() => small.call("state.set", write)));
    times.expiring.push(await timed(() => large.call("state.set", write)));
  } while (!isOver);
});
const spread = (samples: number[]): string[] => [0.5, 0.99, 1].map((part) => `${figure(percentile(samples, part))} ms`);
printTable(
  ["A write", "Median", "99th", "Slowest"],
  [
    ["As usual", ...spread(times.usual)],
    [`While ${figure(SIZES[1])} messages expire`, ...spread(times.expiring)],
  ],
);
console.log(
  `They took ${figure(tookMs / 1000)} s to go, and ${figure(times.expiring.length)} writes were made meanwhile.`,
);
watcher.close();
for (const { socket, hub } of [small, large]) {
  socket.close();
  await hub.stop();
}
