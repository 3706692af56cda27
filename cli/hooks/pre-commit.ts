import { openClient } from "../connection.ts";
import { print, remark } from "../output.ts";
import { gitPaths } from "../tree/git.ts";
import { claimsOfOthers, describeConflicts, gitResources, treeOf } from "./conflicts.ts";
import { isStrictMode, unchecked, type Verdict } from "./protocol.ts";
import { committingAgents } from "./roster.ts";
import { within } from "./within.ts";

const ANSWER_WITHIN_MS = 10_000;

const ADVICE = [
  'Commit only your own files, with "git commit FILE...", or ask the holder to release the claim.',
  'If the claim is yours, say who you are: "SIGNALBOX_AGENT=NAME git commit".',
].join("\n");

async function judge(own: string[]): Promise<Verdict> {
  // Git points this at the index that it is about to commit, also under `commit -a` and `commit FILE`.
  const tree = treeOf(process.cwd());
  const staged = await gitPaths(tree, ["diff", "--cached", "--name-only", "--no-renames", "-z"]);
  const client = openClient({ retryForMs: 0 });
  const checking = claimsOfOthers(client, tree, gitResources(tree, staged), own);
  const conflicts = await within(ANSWER_WITHIN_MS, checking).finally(() => client.close());
  if (conflicts.length === 0) return {};
  return {
    refusal: `Signalbox stopped this commit, as it holds another agent's work:\n${describeConflicts(conflicts)}\n${ADVICE}`,
  };
}

/** Fails if what is staged includes a file that another agent has claimed. */
export async function guardCommit({ as, strict }: { as: string; strict?: boolean }): Promise<void> {
  const { refusal, warning } = await judge([as, ...committingAgents()]).catch((error: Error) =>
    unchecked(error.message, isStrictMode(strict === true)),
  );
  print({ allowed: !refusal, refusal, warning }, () => "");
  const said = refusal ?? warning;
  if (said) remark(said);
  if (refusal) process.exitCode = 1;
}
