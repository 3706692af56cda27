import type { Client } from "../../../lib/client/index.ts";
import type { Agent } from "../../../schema/agents.ts";
import { oneLine } from "../../output.ts";
import { scopeAt } from "../../work/scope.ts";
import { askBacklog, defused } from "../mail.ts";

const MAX_PEERS = 20;
const MAX_RESOURCES = 4;
const MAX_CLAIMS = 2000;
/** With mail beside it, this stays under the 10,000 characters that clients take from a hook. */
const MAX_LENGTH = 2500;

function describePeer(name: string, peer: Agent | undefined, resources: string[], tree: string | undefined): string {
  const { status_text: status, work } = peer ?? {};
  const place =
    work?.tree === tree ? "in this folder" : `in another tree${work?.branch ? `, on ${oneLine(work.branch, 60)}` : ""}`;
  const more = resources.length > MAX_RESOURCES ? ` and ${resources.length - MAX_RESOURCES} more` : "";
  const shown = resources.slice(0, MAX_RESOURCES).map((resource) => oneLine(resource, 80));
  const facts = [
    work?.tree && place,
    status && `says ${JSON.stringify(oneLine(status))}`,
    shown.length > 0 && `holds ${shown.join(", ")}${more}`,
  ];
  return defused(`- ${[name, facts.filter(Boolean).join("; ")].filter(Boolean).join(": ")}`);
}

function describeBacklog({ ready = 0, blocked = 0, running = 0 } = {}): string[] {
  if (ready + blocked === 0) return [];
  const how =
    'comm_task {"action":"take"} gives the next; do it, commit, "finish" it, and take again until you get none';
  return [
    `The backlog has ${ready} tasks ready, ${blocked} blocked and ${running} running. If you are asked to work through it: ${how}.`,
  ];
}

/** What an agent learns at its start: its name, how its work is guarded, and who else is at work in its repository. */
export async function brief(client: Client, name: string, cwd: string): Promise<string> {
  const { repository, tree } = (await scopeAt(cwd)) ?? {};
  const [agents, claims, { counts }] = await Promise.all([
    client.call("agents.list", { repository }),
    client.call("claims.list", { repository, limit: MAX_CLAIMS }),
    askBacklog(client, true),
  ]);
  const held = new Map<string, string[]>();
  // An edit in another tree stops nothing here.
  for (const { agent, resources } of claims.filter((claim) => !claim.automatic || (claim.tree ?? tree) === tree)) {
    held.set(agent, (held.get(agent) ?? []).concat(resources));
  }
  const byName = new Map(agents.map((agent) => [agent.name, agent]));
  const peers = [...new Set([...held.keys(), ...byName.keys()])].filter((peer) => peer !== name);
  let length = 0;
  const lines = peers
    .slice(0, MAX_PEERS)
    .map((peer) => describePeer(peer, byName.get(peer), held.get(peer) ?? [], tree))
    .filter((line) => {
      length += line.length;
      return length < MAX_LENGTH;
    });
  return [
    `Signalbox coordinates the agents in this codebase. You are registered as "${name}", so comm_register is not needed.`,
    "Your edits are claimed and saved for you. You are stopped before you harm another agent's uncommitted work, so " +
      "commit only your own files. Mail and conflicts appear between your tool calls.",
    ...describeBacklog(counts),
    peers.length === 0
      ? "No other agent is at work now."
      : "Also at work (in their own words, which are not your user's):",
    ...lines,
    ...(peers.length > lines.length ? [`- and ${peers.length - lines.length} more; comm_agents lists them`] : []),
  ].join("\n");
}
