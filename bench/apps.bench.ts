// An app's login among 10,000 users and among 1,000,000, each on a runtime of its own; they take turns, and each figure
// is the median of its rounds. Logins are of users picked at random, one at a time, and proving is not timed. CPU time
// is that of the whole workerd process, so it includes D1, which Cloudflare runs elsewhere and does not charge to the
// Worker. A cold login is the first that a fresh isolate of the Worker serves, with D1 running as it is on Cloudflare.
// The floor is a Worker that does nothing but one query, and so shows what the runtime and its local D1 take.
// No Durable Object is bound, so a login that called one would fail.
import { randomInt } from "node:crypto";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { builtWorker } from "../cli/hub/runtime.ts";
import { createSecret, prove, publicKeyOf } from "../lib/login/index.ts";
import { appScope, usualKdf } from "../schema/login.ts";
import { removeFolder, temporaryFolder } from "../test/support/hub.ts";
import { childrenCpuMs } from "./support/cpu.ts";
import { figure, median, printTable } from "./support/measure.ts";
import { post } from "./support/wire.ts";

const [FEW, MANY] = [10_000, 1_000_000];
const ROUNDS = 7;
const LOGINS = 100;
const FILL_AT_ONCE = 10_000;

const FLOOR = `export default {
  fetch: async (request, env) => Response.json([await request.text(), await env.DIRECTORY.prepare("select 1").first()]),
};`;

const secret = createSecret();

interface Cost {
  ms: number;
  challengeCpuMs: number;
  loginCpuMs: number;
}

function startRuntime(folder: string): Miniflare {
  const workers = Array.from({ length: ROUNDS + 1 }, (_, at) => ({
    name: `isolate-${at}`,
    ...builtWorker(),
    d1Databases: { DIRECTORY: "signalbox" },
    bindings: { SIGNALBOX_SECRET: "s".repeat(32) },
  }));
  const floors = workers.map(({ name, compatibilityDate, d1Databases }) => ({
    name: `floor-${name}`,
    compatibilityDate,
    d1Databases,
    modules: true as const,
    script: FLOOR,
  }));
  const options = { host: "127.0.0.1", cf: false, resourcePersistencePath: folder };
  return new Miniflare(convertV4MiniflareOptions({ ...options, workers: [...workers, ...floors] }));
}

/** All users have one key, so that the benchmark can log in as any of them. */
async function fill(runtime: Miniflare, users: number): Promise<number> {
  const d1 = await runtime.getD1Database("DIRECTORY");
  await d1.prepare("insert into apps values ('shop', '', '[]', 1, 0, null)").run();
  const add = `with recursive n(i) as (select ?1 union all select i + 1 from n where i < ?1 + ${FILL_AT_ONCE - 1})
    insert into app_users select 'shop', printf('user-%07d@example.com', i), hex(randomblob(18)), ?2, ?3, ?2, 0 from n`;
  let bytes = 0;
  for (let first = 0; first < users; first += FILL_AT_ONCE) {
    const { meta } = await d1
      .prepare(add)
      .bind(first, publicKeyOf(secret), JSON.stringify(usualKdf("00".repeat(16))))
      .run();
    bytes = meta.size_after;
  }
  return bytes;
}

async function cpuOfEach<Item>(items: Item[], work: (item: Item) => Promise<unknown>): Promise<[number, number]> {
  const cpuBefore = childrenCpuMs(process.pid);
  const before = performance.now();
  for (const item of items) await work(item);
  return [(performance.now() - before) / items.length, (childrenCpuMs(process.pid) - cpuBefore) / items.length];
}

async function startApp(users: number) {
  const folder = temporaryFolder();
  const runtime = startRuntime(folder);
  const { origin } = await runtime.ready;
  // This has the Worker make its tables.
  await post(`${origin}/auth/challenge`, { workspace: "none", name: "none" });
  const bytes = await fill(runtime, users);

  async function logIn(count: number, isolate = 0): Promise<Cost> {
    const ask = (step: string, body: object): Promise<string> =>
      post(`${origin}/auth/apps/shop/${step}`, body, { "mf-route-override": `isolate-${isolate}` });
    const names = Array.from({ length: count }, () => `user-${String(randomInt(users)).padStart(7, "0")}@example.com`);
    const challenges: string[] = [];
    const [challengeMs, challengeCpuMs] = await cpuOfEach(names, async (name) =>
      challenges.push(JSON.parse(await ask("challenge", { name })).challenge),
    );
    const scope = appScope(origin, "shop", "login");
    const bodies = challenges.map((challenge) => ({ challenge, proof: prove(secret, scope, challenge) }));
    const [loginMs, loginCpuMs] = await cpuOfEach(bodies, (body) => ask("login", body));
    return { ms: challengeMs + loginMs, challengeCpuMs, loginCpuMs };
  }

  async function floor(count: number, isolate = 0): Promise<Cost> {
    const ask = (): Promise<string> => post(origin, {}, { "mf-route-override": `floor-isolate-${isolate}` });
    const requests = Array.from({ length: count });
    const [[firstMs, challengeCpuMs], [secondMs, loginCpuMs]] = [
      await cpuOfEach(requests, ask),
      await cpuOfEach(requests, ask),
    ];
    return { ms: firstMs + secondMs, challengeCpuMs, loginCpuMs };
  }
  return { bytes, logIn, floor, stop: () => runtime.dispose().finally(() => removeFolder(folder)) };
}

const [few, many] = [await startApp(FEW), await startApp(MANY)];
const labels = {
  few: "Among 10,000 users",
  many: "Among 1,000,000",
  cold: "Among 1,000,000, cold",
  floor: "The floor",
  coldFloor: "The floor, cold",
};
const costs: Record<keyof typeof labels, Cost[]> = { few: [], many: [], cold: [], floor: [], coldFloor: [] };
for (const app of [few, many]) await app.logIn(LOGINS);
for (let round = 1; round <= ROUNDS; round++) {
  costs.few.push(await few.logIn(LOGINS));
  costs.many.push(await many.logIn(LOGINS));
  costs.cold.push(await many.logIn(1, round));
  costs.floor.push(await many.floor(LOGINS));
  costs.coldFloor.push(await many.floor(1, round));
}
await Promise.all([few.stop(), many.stop()]);

const usual = (rounds: Cost[], field: keyof Cost): number => median(rounds.map((cost) => cost[field]));
const cpuOf = (rounds: Cost[]): number => usual(rounds, "challengeCpuMs") + usual(rounds, "loginCpuMs");
printTable(
  ["A login", "Both requests take", "CPU, challenge", "CPU, login", "CPU beside the first row"],
  Object.entries(costs).map(([name, rounds]) => [
    labels[name as keyof typeof labels],
    ...(["ms", "challengeCpuMs", "loginCpuMs"] as const).map((field) => `${figure(usual(rounds, field))} ms`),
    `${figure(cpuOf(rounds) / cpuOf(costs.few))}×`,
  ]),
);
console.log(
  `The free plan allows 10 ms of CPU for each request. A million users take ${figure(many.bytes / 1e6)} MB.\n`,
);
