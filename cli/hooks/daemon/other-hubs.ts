// A dev container shares a repository's folder with its host, but not the host's loopback, so each would start a hub
// and believe that it knows every agent. Each daemon therefore lists its agents in the repository's git folder.
import { randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Client } from "../../../lib/client/index.ts";
import { findTarget } from "../../connection.ts";
import { hasEarlierHub, MAX_AGE_MS, markAsServed, REFRESH_MS } from "../../hub/marks.ts";
import { findRepository } from "../../tree/paths.ts";

const MAX_NAMES = 5;
const OWN_FILE = randomUUID();

function listsFolder(cwd: string): string | undefined {
  const repository = findRepository(cwd);
  return repository && join(repository.commonDir, "signalbox-agents");
}

/** Keeps this daemon's lists up to date. It touches the disk only when the agents change, and once a minute. */
export class AgentLists {
  #written = { summary: "", at: 0, files: [] as string[] };

  update(agents: { name: string; cwd: string }[]): void {
    const summary = agents.map(({ name, cwd }) => name + cwd).join();
    if (summary === this.#written.summary && Date.now() - this.#written.at < REFRESH_MS) return;
    const lists = new Map<string, string>();
    for (const { name, cwd } of agents) {
      const folder = listsFolder(cwd);
      if (folder) lists.set(join(folder, OWN_FILE), `${lists.get(join(folder, OWN_FILE)) ?? ""}${name}\n`);
    }
    for (const file of new Set([...this.#written.files, ...lists.keys()])) {
      try {
        const names = lists.get(file);
        if (!names) rmSync(file, { force: true });
        else {
          if (!statSync(dirname(file), { throwIfNoEntry: false })) mkdirSync(dirname(file));
          writeFileSync(file, names);
        }
      } catch {
        // The repository is gone or read-only.
      }
    }
    this.#written = { summary, at: Date.now(), files: [...lists.keys()] };
  }
}

function readOtherLists(folder: string): string[] {
  const files = statSync(folder, { throwIfNoEntry: false }) ? readdirSync(folder) : [];
  return files.flatMap((name) => {
    const file = join(folder, name);
    if (name === OWN_FILE) return [];
    if (Date.now() - statSync(file).mtimeMs < MAX_AGE_MS)
      return readFileSync(file, "utf8").match(/^[\w.-]{2,64}$/gm) ?? [];
    rmSync(file, { force: true });
    return [];
  });
}

const describe = (finding: string): string =>
  `Signalbox: ${finding}, as happens between a container and its host. Claims and mail there are not seen here. To ` +
  'join, give the container the host\'s network, or run "signalbox join" for a hub that both reach, or set ' +
  "SIGNALBOX_URL to it.";

export const EARLIER_HUB = describe("another hub serves this repository and cannot be reached from here");

/** Says so if agents that this hub has never heard of are at work in the repository. Adds all that it finds to `met`. */
export async function describeStrangers(client: Client, cwd: string, met: Set<string>): Promise<string | undefined> {
  const folder = listsFolder(cwd);
  const listed = (folder ? readOtherLists(folder) : []).filter((name) => !met.has(name));
  if (listed.length === 0) return undefined;
  const known = new Set((await client.call("agents.list", { include_offline: true })).map(({ name }) => name));
  for (const name of listed) met.add(name);
  const strangers = listed.filter((name) => !known.has(name)).slice(0, MAX_NAMES);
  if (strangers.length === 0) return undefined;
  return describe(`agents on another hub are at work in this repository (${strangers.join(", ")})`);
}

/** Marks the repository as the local hub's, and says so if it was another's first. */
export async function describeEarlierHub(cwd: string): Promise<string | undefined> {
  const commonDir = findTarget().isLocal ? findRepository(cwd)?.commonDir : undefined;
  return commonDir && (await markAsServed(commonDir)) && hasEarlierHub(commonDir) ? EARLIER_HUB : undefined;
}
