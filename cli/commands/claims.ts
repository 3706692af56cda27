import type { Command } from "commander";
import type { Claim, Conflict, ListedClaim } from "../../schema/claims.ts";
import { acquire } from "../claims/acquire.ts";
import { holdWhileRunning } from "../claims/hold.ts";
import { asOption, openAgentClient, openClient } from "../connection.ts";
import { numberArgument, secondsArgument } from "../input.ts";
import { oneLine, print, table } from "../output.ts";
import { timeCell, timeHeading, timeInWords } from "../times.ts";
import { toResource } from "../tree/paths.ts";
import { scopeAt, toResources } from "../work/scope.ts";

interface ClaimOptions {
  as?: string;
  shared?: boolean;
  check?: boolean;
  ttl?: number;
  wait?: number;
  reason?: string;
}

interface ReleaseOptions {
  as?: string;
  all?: boolean;
  id?: number;
  force?: boolean;
}

const describeClaim = ({ id, resources, expires_at }: Claim): string =>
  `Claimed ${oneLine(resources.join(", "))} until ${timeInWords(expires_at)} (id and fence ${id}).`;

function describeClaims(claims: ListedClaim[]): string {
  if (claims.length === 0) return 'No claims. Make one with "signalbox claim PATH".';
  const rows = claims.map((claim) => [
    String(claim.id),
    claim.agent,
    oneLine(claim.resources.join(" "), 60),
    claim.mode,
    timeCell(claim.expires_at),
    oneLine(claim.waiters.map(({ agent }) => agent).join(", "), 40),
    oneLine(claim.reason ?? "", 60),
  ]);
  return table([["ID", "AGENT", "RESOURCES", "MODE", timeHeading("UNTIL"), "WAITING", "REASON"], ...rows]);
}

function describeConflicts({ conflicts }: { conflicts: Conflict[] }): string {
  if (conflicts.length === 0) return "Free.";
  const rows = conflicts.map(({ wanted, agent, claim_id, resource, expires_at, reason }) => [
    wanted,
    claim_id === null ? `${agent} (waiting)` : agent,
    resource,
    timeCell(expires_at),
    oneLine(reason ?? "", 60),
  ]);
  return table([["WANTED", "AGENT", "CLAIMED", timeHeading("UNTIL"), "REASON"], ...rows]);
}

/** Commander runs the words before and after `--` together. */
function splitAtDashes(words: string[]): { texts: string[]; command: string[] | undefined } {
  const dashes = process.argv.indexOf("--");
  if (dashes < 0) return { texts: words, command: undefined };
  const command = process.argv.slice(dashes + 1);
  const texts = words.slice(0, words.length - command.length);
  if (texts.length > 0 && command.length > 0) return { texts, command };
  throw new Error('Give resources before "--" and a command after it: signalbox claim deploy -- npm run deploy');
}

async function claim(words: string[], { as, shared, check, ttl, wait = 0, reason }: ClaimOptions): Promise<void> {
  const { texts, command } = splitAtDashes(words);
  if (check && command) throw new Error("Give --check or a command, not both.");
  const request = {
    ...(await scopeAt()),
    resources: toResources(texts),
    mode: shared ? "shared" : "exclusive",
    ttl_seconds: ttl,
    reason,
  } as const;
  const client = await openAgentClient(as);
  if (command) {
    // Only the program's name: its arguments may hold secrets, and every agent sees a reason.
    const told = { ...request, reason: reason ?? oneLine(`running ${command[0]}`) };
    process.exitCode = await holdWhileRunning(client.agent as string, told, wait, command);
  } else if (check) {
    const result = await client.call("claims.check", request);
    if (result.conflicts.length > 0) process.exitCode = 1;
    print(result, describeConflicts);
  } else {
    print(await acquire(client, request, wait), describeClaim);
  }
}

async function release(texts: string[], { as, all, id, force }: ReleaseOptions): Promise<void> {
  if ([texts.length > 0, all, id !== undefined].filter(Boolean).length > 1 || (force && id === undefined)) {
    throw new Error("Give resources, --all or --id, and --force only with --id.");
  }
  if (id !== undefined) {
    const client = force ? openClient() : await openAgentClient(as);
    const result = await client.call(force ? "claims.break" : "claims.release", { id });
    return print(result, ({ released }) => (released ? `Released claim ${id}.` : `Claim ${id} had already ended.`));
  }
  const client = await openAgentClient(as);
  const result = await client.call("claims.release_all", {
    ...(await scopeAt()),
    resources: texts.length > 0 ? toResources(texts) : undefined,
  });
  print(result, ({ released }) => {
    if (released.length > 0) return `Released ${oneLine(released.join(", "), 200)}.`;
    return `${client.agent} has no claim${texts.length > 0 ? " within that" : ""}. "signalbox claims" lists all.`;
  });
}

export function addClaimsCommands(program: Command): void {
  program
    .command("claim")
    .description("claim files or names; with a command, for as long as it runs")
    .usage("[options] <resources...> [-- command...]")
    .argument("<resources...>", 'names, paths, globs (in quotes) or line ranges such as "src/app.ts#L10-40"')
    .addOption(asOption())
    .option("--reason <text>", "shown to those who are refused")
    .option("--shared", "let others claim it as shared too")
    .option("--ttl <seconds>", "how long it lasts; a command's claim is renewed", secondsArgument)
    .option("--wait <seconds>", "wait this long in the queue", secondsArgument)
    .option("--check", "only tell what is in the way; exits with 1 if anything is")
    .action(claim);
  program
    .command("release")
    .description("give up your claims")
    .argument("[resources...]", "only what these cover; by default all")
    .addOption(asOption())
    .option("--all", "all of them")
    .option("--id <id>", "this claim", numberArgument)
    .option("--force", "with --id: break another agent's claim, as an owner")
    .action(release);
  program
    .command("claims")
    .description("list live claims, and who waits for them")
    .argument("[resource]", "only those that overlap this")
    .option("--agent <agent>", "only this agent's")
    .action(async (text: string | undefined, { agent }: { agent?: string }) => {
      const resource = text === undefined || text === "list" ? undefined : toResource(text);
      const repository = resource === undefined ? undefined : (await scopeAt())?.repository;
      print(await openClient().call("claims.list", { agent, resource, repository }), describeClaims);
    });
}
