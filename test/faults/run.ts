// Six agents work through all three transports while the hub is killed, connections break and D1 refuses writes.
import { globSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import { startHubWithClock } from "../support/clock.ts";
import { until } from "../support/hub.ts";
import { startProxy } from "../support/proxy.ts";
import { prepareNights } from "./night.ts";
import { TRANSPORTS } from "./transports.ts";
import { actionsOf, History, KEYS, LEASE_MS, picker } from "./workload.ts";

const ACTIONS = ["send", "send", "read", "swap", "swap", "claim", "claim", "assign", "work", "plan", "takeTask"];

/** The hub must be down. Its D1 database is a file, in which a trigger can refuse every trace. */
function setArchiveOutage(hub, isDown) {
  for (const file of globSync(join(hub.data, "d1", "**", "*.sqlite"))) {
    using database = new DatabaseSync(file);
    if (!database.prepare("select 1 from sqlite_master where name = 'traces'").get()) continue;
    database.exec("drop trigger if exists outage");
    if (isDown) database.exec("create trigger outage before insert on traces begin select raise(fail, 'outage'); end");
  }
}

async function disturb({ hub, proxy, history, pick, kill, isLast, whileDown }) {
  for (let faults = 0; faults < 4; faults++) {
    // Counted in steps, so that a slow machine does as much between faults as a fast one.
    const goal = history.steps.length + pick([20, 60, 150]);
    for (const giveUpAt = Date.now() + 60_000; history.steps.length < goal && Date.now() < giveUpAt; ) await sleep(5);
    if (faults < 3) pick([proxy.cut, proxy.dropAnswers])();
  }
  // Traces move in batches, some seconds apart. The first outage lasts until one has met it.
  if (kill === 2) await until(() => hub.log.includes("Traces could not be moved"));
  await hub.kill();
  setArchiveOutage(hub, kill % 2 === 1 && !isLast);
  await whileDown?.(hub, kill);
  await hub.start();
}

/** Finishes all work, and reads everything that was written since the step `from`. */
async function settle(agents, history, from) {
  const [{ transport, actions }] = agents;
  const isBusy = async () =>
    (await transport.call("mailman.roles", {})).some(
      // A lease of an hour will not run out here. The audit reports its task.
      ({ name, queued, running, retrying }) => queued + retrying + (name === "chores" ? running : 0) > 0,
    );
  for (const giveUpAt = Date.now() + 300_000; (await isBusy()) && Date.now() < giveUpAt; ) await actions.work(false);
  for (const agent of agents) while ((await agent.actions.read(20)) > 0);
  for (const agent of agents) await agent.actions.drain();
  for (const key of KEYS) await actions.swap(key);
  for (const { part } of history.steps.slice(from).filter(({ kind }) => kind === "assign")) {
    const id = part.split("/")[1];
    await history.record(
      async () => {
        const packets = await transport.call("mailman.list", { task_id: id });
        const detail = packets[0] && (await transport.call("mailman.get", { id: packets[0].packet_id }));
        return { packets, detail, trace: await transport.call("mailman.task_trace", { id }) };
      },
      ({ packets, detail, trace }) => ({
        part,
        kind: "audit",
        copies: packets.length,
        result: detail?.reply?.payload.result ?? null,
        resultsTraced: trace.filter(({ event }) => event === "packet.completed").length,
      }),
    );
  }
}

/**
 * Gives the history of the run. A night follows every `killsADay` kills. `whileDown` lets a test plant a fault in the
 * data, and `afterKill` ends the run early by giving true.
 */
export async function runUnderFaults({ seed, kills, killsADay, whileDown = undefined, afterKill = (_) => false }) {
  const hub = await startHubWithClock({ SIGNALBOX_RATE_LIMIT: "0" });
  const proxy = await startProxy(hub);
  const history = new History();
  const names = Object.keys(TRANSPORTS).flatMap((kind) => [`${kind}-1`, `${kind}-2`]);
  const agents = [];
  let isDay = false;
  try {
    for (const name of names) {
      await fetch(`${hub.url}/api/agents`, { method: "POST", body: JSON.stringify({ name }) });
      const transport = await TRANSPORTS[name.split("-")[0]](proxy.url, name);
      const pick = picker(`${seed}/${name}`);
      agents.push({ transport, pick, actions: actionsOf({ name, transport, names, history, pick }) });
      for (const [role, lease_ms] of Object.entries(LEASE_MS))
        await transport.call("mailman.offer", { name: role, lease_ms });
    }
    // Reading a trace makes the hub create its D1 tables, which the first outage needs.
    await fetch(`${hub.url}/api/mailman/tasks/none/trace`);
    const passNight = await prepareNights({ hub, history });
    const pick = picker(seed);
    for (let kill = 0, isOver = false; !isOver; ) {
      const from = history.steps.length;
      isDay = true;
      const working = agents.map(async (agent) => {
        while (isDay) await history.attempt(agent.actions[agent.pick(ACTIONS)]);
      });
      const disturbing = async () => {
        while (isDay) {
          await disturb({ hub, proxy, history, pick, kill: ++kill, isLast: kill === kills, whileDown });
          isOver = afterKill(kill) || kill === kills;
          isDay = !isOver && kill % killsADay !== 0;
        }
      };
      await Promise.all([...working, disturbing()]);
      await settle(agents, history, from);
      if (kill % killsADay === 0) await passNight();
    }
    return history.steps;
  } finally {
    isDay = false;
    await Promise.all(agents.map(({ transport }) => transport.close()));
    proxy.close();
    await hub.stop();
  }
}
