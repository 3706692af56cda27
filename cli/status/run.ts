import { setTimeout as sleep } from "node:timers/promises";
import { createLogUpdate } from "log-update";
import type { Client } from "../../lib/client/index.ts";
import { openClient, writerName } from "../connection.ts";
import { isForPerson, paint, print, render, reportFailure } from "../output.ts";
import { describeStatus, type Status } from "./describe.ts";

const MAX_INCIDENTS = 50;
const REDRAW_MS = 500;
/** An agent gets stuck with no event. */
const RELOAD_MS = 60_000;

async function loadStatus(client: Client, repository: string | undefined): Promise<Status> {
  const [present, stuck, changes, conflicts, incidents, tasks, mail] = await Promise.all([
    client.call("agents.list", { repository }),
    client.call("agents.stuck"),
    client.call("work.changes", { repository }),
    client.call("work.conflicts", { repository }),
    client.call("work.incidents", { repository, limit: MAX_INCIDENTS }),
    client.call("tasks.list", { repository, open: true }),
    client.call("messages.undelivered"),
  ]);
  const agents = present.filter(({ metadata }) => metadata.person !== true);
  const [stuckIds, reader] = [new Set(stuck.map(({ id }) => id)), writerName(undefined)];
  return {
    repository: repository ?? null,
    agents,
    stuck: agents.filter(({ id }) => stuckIds.has(id)).map(({ name }) => name),
    unread: mail.filter(({ name }) => name === reader).length,
    changes,
    conflicts,
    incidents,
    tasks,
  };
}

export async function showStatus(repository: string | undefined): Promise<void> {
  print(await loadStatus(openClient(), repository), describeStatus);
}

/** A terminal is redrawn in place. A pipe gets the status again whenever an event has changed it. */
export async function watchStatus(repository: string | undefined): Promise<void> {
  const client = openClient();
  const draw = createLogUpdate(process.stdout);
  const link = { isOpen: true, hasEnded: false, staleAt: 0 };
  client.on("*", () => {
    link.staleAt = 0;
  });
  await client.connect();
  client.onStatus((status, error) => {
    Object.assign(link, { isOpen: status === "open", hasEnded: Boolean(error), staleAt: 0 });
    if (error) reportFailure(error);
  });
  let status = await loadStatus(client, repository);
  for (let printed = ""; !link.hasEnded; await sleep(REDRAW_MS)) {
    if (link.isOpen && Date.now() >= link.staleAt) {
      link.staleAt = Date.now() + RELOAD_MS;
      status = await loadStatus(client, repository).catch((error) => (link.isOpen ? Promise.reject(error) : status));
    }
    if (isForPerson()) {
      const note = link.isOpen ? paint("dim", "Ctrl-C stops watching.") : paint("yellow", "Reconnecting to the hub…");
      // A frame that is higher than the terminal would lose its top, which matters most.
      const lines = render(describeStatus(status))
        .split("\n")
        .slice(0, (process.stdout.rows || 24) - 2);
      draw([...lines, render(note)].join("\n"));
    } else if (printed !== JSON.stringify(status)) {
      printed = JSON.stringify(status);
      print(status, describeStatus);
    }
  }
}
