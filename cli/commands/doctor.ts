import { accessSync, constants, existsSync } from "node:fs";
import type { Command } from "commander";
import { readSettings } from "../../schema/settings.ts";
import { VERSION } from "../../schema/version.ts";
import { findTarget, openClient } from "../connection.ts";
import { dataFolder } from "../environment.ts";
import { probe } from "../hub/probe.ts";
import { print, table } from "../output.ts";
import { describeSelf } from "./login.ts";

/** Gives what it found, or throws what is wrong and what to do. */
export type Check = () => string | Promise<string>;

async function checkHub(): Promise<string> {
  const { url } = findTarget();
  const finding = await probe(url);
  if (finding.kind === "broken") throw new Error(finding.error);
  if (finding.kind === "nothing") throw new Error(`Nothing listens at ${url}. Start a hub with "signalbox serve".`);
  if (finding.kind !== "hub")
    throw new Error(`No Signalbox hub answers at ${url}. Check SIGNALBOX_URL and SIGNALBOX_PORT.`);
  const { version, open } = finding.health;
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
    accessSync(folder, constants.R_OK | constants.W_OK);
    return folder;
  },
  hub: checkHub,
  login: async () => describeSelf(await openClient({ retryForMs: 0 }).call("identities.me")),
  async workspace() {
    const { agents, seq, database_bytes } = await openClient({ retryForMs: 0 }).call("workspace.stats");
    return `${agents} agents present, ${seq} changes, ${(database_bytes / 1e6).toFixed(1)} MB`;
  },
  async socket() {
    const client = openClient({ retryForMs: 0 });
    await client.connect({ events: "none" }).finally(() => client.close());
    return "connects";
  },
};

/** Runs checks in order and prints them. Those after the first failure would only repeat it, and are left out. */
export async function runChecks(checks: Record<string, Check>): Promise<void> {
  const results: { name: string; ok: boolean; detail: string }[] = [];
  for (const [name, check] of Object.entries(checks)) {
    try {
      results.push({ name, ok: true, detail: await check() });
    } catch (error) {
      results.push({ name, ok: false, detail: (error as Error).message });
      process.exitCode = 1;
      break;
    }
  }
  const report = { ok: results.every(({ ok }) => ok), checks: results };
  print(report, () => table(results.map(({ name, ok, detail }) => [ok ? "ok" : "FAIL", name, detail])));
}

export function addDoctorCommand(program: Command): void {
  program
    .command("doctor")
    .description("check the set-up and the hub; exits with 1 if something is wrong")
    .action(() => runChecks(CHECKS));
}
