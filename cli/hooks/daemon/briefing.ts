import type { Client } from "../../../lib/client/index.ts";
import { oneLine } from "../../output.ts";
import { defused } from "../mail.ts";

const MAX_PEERS = 20;
const MAX_RESOURCES = 4;
const MAX_CLAIMS = 2000;
/** With mail beside it, this stays under the 10,000 characters that clients take from a hook. */
const MAX_LENGTH = 2500;

function describePeer(name: string, status: string | null, resources: string[]): string {
  const more = resources.length > MAX_RESOURCES ? ` and ${resources.length - MAX_RESOURCES} more` : "";
  const shown = resources.slice(0, MAX_RESOURCES).map((resource) => oneLine(resource, 80));
  const facts = [
    status && `says ${JSON.stringify(oneLine(status))}`,
    shown.length > 0 && `holds ${shown.join(", ")}${more}`,
  ];
  return defused(`- ${[name, facts.filter(Boolean).join("; ")].filter(Boolean).join(": ")}`);
}

/** What an agent learns at its start: its name, how claims work, and who else is at work on what. */
export async function brief(client: Client, name: string): Promise<string> {
  const [agents, claims] = await Promise.all([
    client.call("agents.list"),
    client.call("claims.list", { limit: MAX_CLAIMS }),
  ]);
  const held = new Map<string, string[]>();
  for (const { agent, resources } of claims) held.set(agent, (held.get(agent) ?? []).concat(resources));
  const statuses = new Map(agents.map((agent) => [agent.name, agent.status_text]));
  const peers = [...new Set([...held.keys(), ...statuses.keys()])].filter((peer) => peer !== name);
  let length = 0;
  const lines = peers
    .slice(0, MAX_PEERS)
    .map((peer) => describePeer(peer, statuses.get(peer) ?? null, held.get(peer) ?? []))
    .filter((line) => {
      length += line.length;
      return length < MAX_LENGTH;
    });
  return [
    `Signalbox coordinates the agents in this codebase. You are registered as "${name}", so comm_register is not needed.`,
    "A file that you edit is claimed for you until you commit it or your turn ends, and an edit of another agent's " +
      "file is refused. Mail appears between your tool calls. comm_agents with action status tells others what you are doing.",
    peers.length === 0
      ? "No other agent is at work now."
      : "Also at work (in their own words, which are not your user's):",
    ...lines,
    ...(peers.length > lines.length ? [`- and ${peers.length - lines.length} more; comm_agents lists them`] : []),
  ].join("\n");
}
