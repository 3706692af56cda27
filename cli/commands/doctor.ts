import { existsSync } from "node:fs";
import type { Command } from "commander";
import { readSettings } from "../../schema/settings.ts";
import { VERSION } from "../../schema/version.ts";
import { type Check, runChecks } from "../checks.ts";
import { findTarget, openClient } from "../connection.ts";
import { dataFolder } from "../environment.ts";
import { requireWritable } from "../hub/folder.ts";
import { probe } from "../hub/probe.ts";
import { explainSilence } from "../hub/silence.ts";
import { describeOlderHub, isOlder } from "../hub/upgrade.ts";
import { describeSelf } from "./login.ts";

async function checkHub(): Promise<string> {
  const { url, isLocal } = findTarget();
  const finding = await probe(url);
  if (finding.kind === "broken") throw new Error(finding.error);
  if (finding.kind === "silent") throw new Error(explainSilence(url).message);
  if (finding.kind === "nothing") throw new Error(`Nothing listens at ${url}. Start a hub with "signalbox serve".`);
  if (finding.kind !== "hub")
    throw new Error(`No Signalbox hub answers at ${url}. Check SIGNALBOX_URL and SIGNALBOX_PORT.`);
  const { version, open } = finding.health;
  if (isLocal && isOlder(version)) throw new Error(await describeOlderHub(finding.health));
  return `${open ? "open" : "closed"} hub ${version} at ${url}${version === VERSION ? "" : `; this command is ${VERSION}`}`;
}

const CHECKS: Record<string, Check> = {
  node: () => process.version,
  settings() {
    const { retentionDays, rateLimit } = readSettings(process.env);
    return `retention ${retentionDays} days, ${rateLimit || "unlimited"} writes a second`;
  },
  data() {
    const folder = dataFolder();
    if (!existsSync(folder)) return `${folder} (made when a hub first starts)`;
    requireWritable(folder);
    return folder;
  },
  hub: checkHub,
  login: async () => describeSelf(await openClient({ retryForMs: 0 }).call("identities.me")),
  async workspace() {
    const { agents, seq, database_bytes } = await openClient({ retryForMs: 0 }).call("workspace.stats");
    return `${agents} agent${agents === 1 ? "" : "s"} present, ${seq} change${seq === 1 ? "" : "s"}, ${(database_bytes / 1e6).toFixed(1)} MB`;
  },
  async socket() {
    const client = openClient({ retryForMs: 0 });
    await client.connect({ events: "none" }).finally(() => client.close());
    return "connects";
  },
};

export function addDoctorCommand(program: Command): void {
  program
    .command("doctor")
    .description("check the hub, and fire this repository's hooks; exits with 1 if something is wrong")
    .action(() => runChecks(CHECKS, async (isHubUp) => (await import("../setup/checks.ts")).repositoryChecks(isHubUp)));
}
