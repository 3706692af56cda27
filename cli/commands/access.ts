// Who is in a workspace, and with which tokens.
import { Argument, type Command, Option } from "commander";
import type { Client } from "../../lib/client/index.ts";
import { Refusal } from "../../schema/errors.ts";
import { ROLES, type Role } from "../../schema/operation.ts";
import { findTarget, openClient } from "../connection.ts";
import { secondsArgument } from "../input.ts";
import { oneLine, print, remark, table } from "../output.ts";
import { timeCell } from "../times.ts";
import { printInvite } from "./workspace.ts";

interface Options {
  role?: Role;
  ttl?: number;
  list?: boolean;
  audience?: string;
}

const roleOption = (help: string): Option => new Option("--role <role>", help).choices(ROLES);

export function printRows<Item>(items: Item[], what: string, heading: string[], row: (item: Item) => string[]): void {
  print(items, () => (items.length === 0 ? `No ${what}.` : table([heading, ...items.map(row)])));
}

async function invite({ role, ttl, list }: Options): Promise<void> {
  const client = openClient();
  if (!list) return printInvite(client.url, await client.call("invites.create", { role, ttl_seconds: ttl }));
  printRows(await client.call("invites.list"), "open invites", ["ID", "ROLE", "FROM", "EXPIRES"], (each) => [
    each.id,
    each.role,
    each.created_by ?? "the operator",
    timeCell(each.expires_at),
  ]);
}

/** A login of its own, so that it has its whole life before it. */
async function printShortToken(audience: string | undefined): Promise<void> {
  const { profile } = findTarget();
  if (!profile) throw new Error('This needs a saved login. Run "signalbox join" or "signalbox login".');
  const { token, expires_at } = await (await import("../login/renew.ts")).logInAs(profile, audience);
  print({ token, expires_at }, () => token);
}

async function token(name: string | undefined, { role, ttl, list, audience }: Options): Promise<void> {
  const client = openClient();
  if (list) {
    const heading = ["ID", "NAME", "IDENTITY", "ROLE", "EXPIRES"];
    return printRows(await client.call("tokens.list"), "long-lived tokens", heading, (each) => [
      each.id,
      oneLine(each.name, 40),
      each.identity,
      each.role,
      each.expires_at ? timeCell(each.expires_at) : "never",
    ]);
  }
  if (name === undefined) {
    if (role || ttl !== undefined) throw new Error("--role and --ttl are for a long-lived token: give it a name.");
    return printShortToken(audience);
  }
  if (audience) throw new Error("--audience is for a short-lived token: leave the name out.");
  const made = await client.call("tokens.create", { name, role, ttl_seconds: ttl });
  print(made, () => made.token);
  remark(`It is shown only this once. "signalbox revoke token ${made.id}" ends it.`);
}

const REVOKERS = {
  identity: (client: Client, name: string) => client.call("identities.revoke", { name }),
  token: (client: Client, id: string) => client.call("tokens.revoke", { id }),
  invite: (client: Client, id: string) => client.call("invites.revoke", { id }),
};

async function revoke(kind: keyof typeof REVOKERS, which: string): Promise<void> {
  const result = await REVOKERS[kind](openClient(), which);
  // What was typed is not quoted, in case it is the secret itself.
  const lister = kind === "identity" ? "signalbox members" : `signalbox ${kind} --list`;
  if (!result.deleted) throw new Refusal("NOT_FOUND", `There is no such ${kind}. "${lister}" lists them.`);
  print(result, () => `Revoked the ${kind} ${which}.`);
}

export function addAccessCommands(program: Command): void {
  program
    .command("invite")
    .description("invite one person or agent to your workspace")
    .addOption(roleOption("their role (default: member)"))
    .option("--ttl <seconds>", "how long it can be used (default: 7 days)", secondsArgument)
    .option("--list", "list the open invites instead")
    .action(invite);
  program
    .command("members")
    .description("list your workspace's identities")
    .action(async () =>
      printRows(await openClient().call("identities.list"), "identities", ["NAME", "ROLE", "JOINED"], (each) => [
        each.name,
        each.role,
        timeCell(each.joined_at),
      ]),
    );
  program
    .command("role")
    .description("change an identity's role")
    .argument("<name>")
    .addArgument(new Argument("<role>").choices(ROLES))
    .action(async (name: string, role: Role) =>
      print(await openClient().call("identities.set_role", { name, role }), (it) => `${it.name} is now ${it.role}.`),
    );
  program
    .command("token")
    .description("print a token: with a name a long-lived one, for an MCP client; else one for 15 minutes")
    .argument("[name]", "what the long-lived token is for")
    .addOption(roleOption("the most that the long-lived token may do (default: your role)"))
    .option("--ttl <seconds>", "how long the long-lived token lasts (default: until it is revoked)", secondsArgument)
    .option("--audience <service>", "make the short-lived token for another service; the hub will refuse it")
    .option("--list", "list the long-lived tokens instead")
    .action(token);
  program
    .command("revoke")
    .description("end an identity, a long-lived token or an invite, at once")
    .addArgument(new Argument("<kind>").choices(Object.keys(REVOKERS)))
    .argument("<which>", "the identity's name, or the id of the token or invite")
    .action(revoke);
}
