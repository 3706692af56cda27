// A closed hub beside an open one, both started by `signalbox serve`; they take turns, and each figure is the median
// of its rounds. A login is its two requests; proving is the client's work, and is timed apart. CPU time is that of
// the whole workerd process (from /proc, so Linux only). It includes D1 and the workspace, which Cloudflare runs
// elsewhere, and so is more than the Worker would be charged.
import { deriveSecret, prove } from "../lib/login/index.ts";
import { usualKdf } from "../schema/login.ts";
import { startClosedHub } from "../test/support/closed-hub.ts";
import { startHub } from "../test/support/hub.ts";
import { childrenCpuMs } from "./support/cpu.ts";
import { figure, median, printTable, takeTurns, timed } from "./support/measure.ts";
import { exchange, openSocket, post, rate } from "./support/wire.ts";

const ROUNDS = 9;
const SENDS = 400;
const BATCH = 100;
const LOGINS = 100;
const IN_FLIGHT = 16;
const FREE_PLAN_MS = 10;

const env = { SIGNALBOX_RATE_LIMIT: "0" };
const [open, closed] = [await startHub({ env }), await startClosedHub({ env })];
const owner = await closed.workspace("bench");
const { token: longToken } = await owner.client.call("tokens.create", { name: "bench" });

async function sender(url: string, token?: string): Promise<Record<"http" | "socket", () => Promise<number>>> {
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  for (const name of ["writer", "reader"]) await post(`${url}/api/agents`, { name, resume: true }, headers);
  const message = { from: "writer", to: "reader", content: "the parser is ready for review on the main branch" };
  const batch = Array.from({ length: BATCH }, (_, id) => ({ id, method: "messages.send", params: message }));
  return {
    http: () => rate(SENDS, IN_FLIGHT, () => post(`${url}/api/messages`, message, headers)),
    async socket() {
      const socket = await openSocket(`${url}/ws?events=none`, headers);
      return BATCH * (await rate(15, 1, () => exchange(socket, batch)).finally(() => socket.close()));
    },
  };
}

async function sends(): Promise<void> {
  const senders = {
    none: await sender(open.url),
    login: await sender(closed.url, await owner.token()),
    long: await sender(closed.url, longToken),
  };
  const rows = [];
  const works = { http: `HTTP sends, ${IN_FLIGHT} in flight`, socket: `Socket sends in batches of ${BATCH}` };
  for (const door of ["http", "socket"] as const) {
    const { none, login, long } = senders;
    // The open hub goes twice, so that both hubs hold as many messages, and are as warm.
    const got = await takeTurns(ROUNDS, {
      first: none[door],
      login: login[door],
      second: none[door],
      long: long[door],
    });
    const usual = (got.first + got.second) / 2;
    const beside = (ours: number): string => `${figure(ours)}/s (${figure(ours / usual)}×)`;
    rows.push([works[door], `${figure(usual)}/s`, beside(got.login), beside(got.long)]);
  }
  printTable(["Work", "Open hub", "With a login's token", "With a long-lived token"], rows);
}

const runtimeCpuMs = (): number => childrenCpuMs(closed.pid);

interface Cost {
  ms: number;
  cpuMs: number;
}

async function costOfEach(count: number, work: (at: number) => Promise<unknown>): Promise<Cost> {
  const before = runtimeCpuMs();
  const perSecond = await rate(count, IN_FLIGHT, work);
  return { ms: 1000 / perSecond, cpuMs: (runtimeCpuMs() - before) / count };
}

async function logIn(count: number, { name, secret }: typeof owner.account): Promise<{ challenge: Cost; login: Cost }> {
  const challenges: string[] = [];
  const challenge = await costOfEach(count, async () =>
    challenges.push(JSON.parse(await post(`${closed.url}/auth/challenge`, { workspace: "bench", name })).challenge),
  );
  const bodies = challenges.map((each) => ({ challenge: each, proof: prove(secret, closed.url, each) }));
  return { challenge, login: await costOfEach(count, (at) => post(`${closed.url}/auth/login`, bodies[at])) };
}

async function logins(): Promise<void> {
  const person = await owner.add("person", "member", { passphrase: "correct horse battery" });
  const rows = [];
  for (const [kind, { account }] of Object.entries({ "Key file": owner, Passphrase: person })) {
    const rounds: Awaited<ReturnType<typeof logIn>>[] = [];
    for (let round = 0; round < 5; round++) rounds.push(await logIn(LOGINS, account));
    const usual = (of: (round: (typeof rounds)[number]) => number): number => median(rounds.map(of));
    const cpuMs = usual(({ login }) => login.cpuMs);
    rows.push([
      kind,
      figure(1000 / usual(({ challenge, login }) => challenge.ms + login.ms)),
      `${figure(usual(({ challenge }) => challenge.cpuMs))} ms`,
      `${figure(cpuMs)} ms`,
      `${figure(cpuMs / FREE_PLAN_MS)}×`,
    ]);
  }
  const limit = `Beside the free plan's ${FREE_PLAN_MS} ms`;
  printTable(["Login by", "Logins a second", "CPU, /auth/challenge", "CPU, /auth/login", limit], rows);

  await closed.halt();
  await closed.start();
  const { challenge, login } = await logIn(1, owner.account);
  const cold = `${figure(challenge.cpuMs)} ms and ${figure(login.cpuMs)} ms`;
  console.log(`The first login after a start, which also starts D1 and the workspace: ${cold} of CPU.`);
  const client = await takeTurns(3, {
    prove: () => timed(() => prove(owner.account.secret, closed.url, "challenge")),
    derive: () => timed(() => deriveSecret("correct horse battery", usualKdf("00".repeat(16)))),
  });
  console.log(`On the client, a proof takes ${figure(client.prove)} ms and Argon2id ${figure(client.derive)} ms.\n`);
}

await sends();
await logins();
await Promise.all([open.stop(), closed.stop()]);
