// Deploys the hub to the user's Cloudflare account. Each step does only what is missing, so it can be run again.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { parse } from "smol-toml";
import { hubAddress } from "../cli/login/address.ts";
import { deploymentsPath, describeInvite, Operator, saveDeployment, savedDeployments } from "../cli/login/operator.ts";
import { remark } from "../cli/output.ts";
import { WorkspaceName } from "../schema/access.ts";
import { parseInput } from "../schema/input.ts";
import { firstInvite } from "./deploy/first-invite.ts";
import { addressAmong, createDatabase, findDatabase, migrate, secretNames, upload } from "./deploy/wrangler.ts";

interface Options {
  workspace?: string;
  url?: string;
  newSecret?: boolean;
  newAdminToken?: boolean;
}

function databaseName(): string {
  const { d1_databases } = parse(readFileSync("wrangler.toml", "utf8")) as { d1_databases?: Record<string, string>[] };
  const name = d1_databases?.find(({ binding }) => binding === "DIRECTORY")?.database_name;
  if (name) return name;
  throw new Error('wrangler.toml needs a D1 database with the binding "DIRECTORY" and a database_name.');
}

async function ensureDatabase(name: string): Promise<string> {
  const id = (await findDatabase(name)) ?? (await createDatabase(name).then(() => findDatabase(name)));
  if (id) return id;
  throw new Error(`The database "${name}" was made, but is not listed yet. Run this again.`);
}

async function deploy(options: Options): Promise<void> {
  const workspace = options.workspace && parseInput(WorkspaceName, { name: options.workspace }).name;
  const givenUrl = options.url && hubAddress(options.url);
  const name = databaseName();
  const database = await ensureDatabase(name);
  const existing = await secretNames();
  const saved = savedDeployments().find((each) => each.database === database);

  const secrets: { SIGNALBOX_SECRET?: string; SIGNALBOX_ADMIN_TOKEN?: string } = {};
  const isFirstToken = !existing.includes("SIGNALBOX_ADMIN_TOKEN");
  if (options.newSecret || !existing.includes("SIGNALBOX_SECRET")) {
    secrets.SIGNALBOX_SECRET = randomBytes(32).toString("hex");
  }
  if (options.newAdminToken || isFirstToken) secrets.SIGNALBOX_ADMIN_TOKEN = `sba_${randomBytes(32).toString("hex")}`;
  const adminToken = secrets.SIGNALBOX_ADMIN_TOKEN ?? saved?.adminToken;
  // Cloudflare never gives a secret back, and wrangler can fail after its upload.
  if (adminToken && isFirstToken) saveDeployment({ database, adminToken });

  const targets = await upload(secrets);
  const url = givenUrl || addressAmong(targets) || saved?.url;
  if (adminToken) saveDeployment({ database, url, adminToken });
  // Only now, because the release before would refuse a newer database. The new Worker does not wait for it.
  await migrate(name);
  if (!url) throw new Error('Deployed, but wrangler names no address. Give it with "npm run deploy -- --url URL".');
  console.log(`Signalbox is deployed at ${url}`);

  const replace = '"npm run deploy -- --new-admin-token" replaces it';
  if (!adminToken) return console.log(`Its admin token is not saved on this machine; ${replace}.`);
  console.log(`Its admin token is in ${deploymentsPath()}`);
  const invite = await firstInvite(new Operator(url, adminToken), workspace, "SIGNALBOX_ADMIN_TOKEN" in secrets).catch(
    (error: Error) => {
      throw new Error(
        `No invite could be made. ${error.message} Run this again; if the saved token is old, ${replace}.`,
      );
    },
  );
  if (invite) console.log(`\n${describeInvite(url, invite)}`);
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
await new Command("npm run deploy --")
  .description("Deploy Signalbox to your Cloudflare account.")
  .option("--workspace <name>", 'the first workspace (default: "main")')
  .option("--url <url>", "the hub's address, if it is not the one that wrangler reports")
  .option("--new-secret", "replace the hub's secret, and with it every signing key")
  .option("--new-admin-token", "replace the admin token")
  .action(deploy)
  .parseAsync()
  .catch((error: Error) => {
    remark(`signalbox: ${error.message}`);
    process.exitCode = 1;
  });
