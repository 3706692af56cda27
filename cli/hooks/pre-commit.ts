import { openClient } from "../connection.ts";
import { print, remark } from "../output.ts";
import { gitPaths } from "../tree/git.ts";
import type { Journal } from "../tree/journal.ts";
import { journalAt } from "../tree/journals.ts";
import { Ownership } from "../tree/ownership.ts";
import { claimsOfOthers, describeConflicts } from "../work/claims.ts";
import { recordIncident } from "../work/incidents.ts";
import { targetsIn } from "../work/scope.ts";
import { refuseThreat } from "./daemon/refusals.ts";
import { isStrictMode, unchecked, type Verdict } from "./protocol.ts";
import { committingAgents } from "./roster.ts";
import { within } from "./within.ts";

const ANSWER_WITHIN_MS = 10_000;

const ADVICE = [
  'Commit only your own files, with "git commit FILE...", or ask the holder to release the claim.',
  'If the claim is yours, say who you are: "SIGNALBOX_AGENT=NAME git commit".',
].join("\n");

/** An agent's commit whose files its command did not show, as in a script. The person's is stopped only by claims. */
function refuseAgent(journal: Journal, staged: string[], agents: string[]): string | undefined {
  const [agent] = agents;
  if (agent === undefined) return undefined;
  const ownership = new Ownership(journal, agent);
  const work = ownership.against("commit", staged).filter((each) => !agents.includes(each.agent));
  const own = staged.filter((path) => ownership.isOwn(path) && !work.some((each) => each.path === path));
  return work.length > 0 ? refuseThreat({ journal, threat: "commit", work, own }, journal.tree.root) : undefined;
}

async function judge(as: string): Promise<Verdict> {
  const journal = journalAt(process.cwd());
  if (!journal) throw new Error("this folder is not in a git repository");
  const { root } = journal.tree;
  // Git points this at the index that it is about to commit, also under `commit -a` and `commit FILE`.
  const staged = await gitPaths(root, ["diff", "--cached", "--name-only", "--no-renames", "-z"]);
  const agents = committingAgents();
  const client = openClient({ retryForMs: 0 });
  try {
    const checking = claimsOfOthers(client, await targetsIn(root, staged), [as, ...agents], true);
    const refusal = refuseAgent(journal, staged, agents.length > 0 ? [...agents, as] : []);
    const conflicts = await within(ANSWER_WITHIN_MS, checking).catch((error) => (refusal ? [] : Promise.reject(error)));
    if (conflicts.length === 0) return refusal ? { refusal } : {};
    const facts = { paths: conflicts.map(({ wanted }) => wanted), others: conflicts.map(({ agent }) => agent) };
    await recordIncident(client, journal, { kind: "refused", action: "commit", as: agents[0], ...facts });
    return {
      refusal: `Signalbox stopped this commit, as it holds another agent's work:\n${describeConflicts(conflicts)}\n${ADVICE}`,
    };
  } finally {
    client.close();
  }
}

/** Fails if what is staged includes a file that another agent has claimed. */
export async function guardCommit({ as, strict }: { as: string; strict?: boolean }): Promise<void> {
  const { refusal, warning } = await judge(as).catch((error: Error) =>
    unchecked(error.message, isStrictMode(strict === true)),
  );
  print({ allowed: !refusal, refusal, warning }, () => "");
  const said = refusal ?? warning;
  if (said) remark(said);
  if (refusal) process.exitCode = 1;
}
