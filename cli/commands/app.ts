// Apps, whose users log in through the hub, as their owner manages them.
import { once } from "node:events";
import { type Command, Option } from "commander";
import { type App, type AppUser, MAX_USERS_IN_PAGE } from "../../schema/apps.ts";
import { Refusal } from "../../schema/errors.ts";
import { openClient } from "../connection.ts";
import { numberArgument, secondsArgument } from "../input.ts";
import { print, remark } from "../output.ts";
import { timeCell, timeInWords } from "../times.ts";
import { printRows } from "./access.ts";

interface Settings {
  origin?: string[];
  open?: boolean;
}

const originOption = (help: string): Option =>
  new Option("--origin <url>", help).argParser((origin, earlier: string[] = []) => [...earlier, origin]);

const signUpOf = ({ open }: App): string => (open ? "anyone" : "by invite");
const originsOf = ({ origins }: App): string => origins.join(" ") || "none";
const describe = (app: App): string => `Origins: ${originsOf(app)}\nSign-up: ${signUpOf(app)}`;

async function create(name: string, { origin, open }: Settings): Promise<void> {
  const client = openClient();
  const app = await client.call("apps.create", { name, origins: origin, open });
  const use = [
    `import { appLogin } from "${client.url}/login.js";`,
    `const login = appLogin({ url: "${client.url}", app: "${app.name}" });`,
  ];
  print(app, () => `Made the app ${app.name}.\n${describe(app)}\n\nIn its pages:\n\n  ${use.join("\n  ")}`);
  if (!origin) remark(`No page can use it until "signalbox app update ${app.name} --origin URL" names its origin.`);
}

async function update(app: string, { origin, open, inviteOnly }: Settings & { inviteOnly?: boolean }): Promise<void> {
  print(await openClient().call("apps.update", { app, origins: origin, open: inviteOnly ? false : open }), describe);
}

async function remove(app: string, { yes }: { yes?: boolean }): Promise<void> {
  if (!yes) throw new Error("This deletes the app and all of its users for good. Add --yes to go on.");
  const client = openClient();
  let { deleted, more } = await client.call("apps.delete", { app });
  if (!deleted) throw new Refusal("NOT_FOUND", 'There is no such app. "signalbox app list" lists them.');
  while (more) ({ more } = await client.call("apps.delete", { app }));
  print({ deleted }, () => `Deleted the app ${app} and its users.`);
}

async function listUsers(app: string, page: { after?: string; limit: number }): Promise<void> {
  const users = await openClient().call("apps.users", { app, ...page });
  printRows(users, "users", ["NAME", "ID", "SIGNED UP"], ({ name, id, created_at }) => [
    name,
    id,
    timeCell(created_at),
  ]);
  if (users.length >= Math.min(page.limit, MAX_USERS_IN_PAGE))
    remark("There may be more: give the last name to --after.");
}

/** Page by page, so that any number of users takes the same memory. */
async function exportUsers(app: string): Promise<void> {
  const client = openClient();
  let users: AppUser[] = [];
  do {
    users = await client.call("apps.export", { app, after: users.at(-1)?.name, limit: MAX_USERS_IN_PAGE });
    const lines = users.map((user) => `${JSON.stringify(user)}\n`);
    if (!process.stdout.write(lines.join(""))) await once(process.stdout, "drain");
  } while (users.length === MAX_USERS_IN_PAGE);
}

async function removeUser(app: string, name: string): Promise<void> {
  const result = await openClient().call("apps.remove_user", { app, name });
  if (!result.deleted)
    throw new Refusal("NOT_FOUND", `There is no such user. "signalbox app users ${app}" lists them.`);
  print(result, () => `Removed ${name} from ${app}.`);
}

async function invite(
  app: string,
  { ttl, list, revoke }: { ttl?: number; list?: boolean; revoke?: string },
): Promise<void> {
  const client = openClient();
  if (list) {
    const invites = await client.call("apps.invites", { app });
    return printRows(invites, "open invites", ["ID", "EXPIRES"], ({ id, expires_at }) => [id, timeCell(expires_at)]);
  }
  if (revoke !== undefined) {
    const result = await client.call("apps.revoke_invite", { app, id: revoke });
    if (!result.deleted) throw new Refusal("NOT_FOUND", "There is no such invite. --list shows their ids.");
    return print(result, () => `Revoked the invite ${revoke}.`);
  }
  const made = await client.call("apps.invite", { app, ttl_seconds: ttl });
  print(made, () => made.invite);
  remark(`One user can sign up to ${app} with it, until ${timeInWords(made.expires_at)}.`);
}

export function addAppCommands(program: Command): void {
  const app = program.command("app").description("let the users of your own site or service log in through the hub");
  app
    .command("create <name>")
    .description("make an app; its name is unique on the hub")
    .addOption(originOption("an origin whose pages may log users in; repeat it for more"))
    .option("--open", "let anyone sign up, with no invite")
    .action(create);
  app
    .command("list")
    .description("list your workspace's apps")
    .action(async () =>
      printRows(await openClient().call("apps.list"), "apps", ["NAME", "SIGN-UP", "ORIGINS"], (each) => [
        each.name,
        signUpOf(each),
        originsOf(each),
      ]),
    );
  app
    .command("update <app>")
    .description("change an app's origins, or who may sign up")
    .addOption(originOption("replace its origins with this one; repeat it for more"))
    .option("--open", "let anyone sign up")
    .addOption(new Option("--invite-only", "let only those with an invite sign up").conflicts("open"))
    .action(update);
  app
    .command("delete <app>")
    .description("delete an app and all of its users")
    .option("--yes", "confirm it")
    .action(remove);
  app
    .command("invite <app>")
    .description("print an invite, with which one user can sign up")
    .option("--ttl <seconds>", "how long it can be used (default: 7 days)", secondsArgument)
    .option("--list", "list the open invites instead")
    .addOption(new Option("--revoke <id>", "withdraw an invite instead").conflicts("list"))
    .action(invite);
  app
    .command("users <app>")
    .description("list an app's users, by name")
    .option("--after <name>", "start after this name")
    .option("--limit <count>", "how many at most", numberArgument, 100)
    .action(listUsers);
  app
    .command("export <app>")
    .description("print all of an app's users with their public keys, one line of JSON for each")
    .action(exportUsers);
  app.command("remove <app> <user>").description("remove a user from an app").action(removeUser);
}
