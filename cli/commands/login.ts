import { type Command, Option } from "commander";
import type { Self } from "../../schema/access.ts";
import { findTarget, openClient } from "../connection.ts";
import type { LoginOptions } from "../login/sign-in.ts";
import { keyPath, type Profile } from "../login/store.ts";
import { print, remark } from "../output.ts";
import { addAccessCommands } from "./access.ts";
import { addAppCommands } from "./app.ts";
import { addWorkspaceCommands } from "./workspace.ts";

/** It brings the cryptography, which other commands do without. */
const signIn = (): Promise<typeof import("../login/sign-in.ts")> => import("../login/sign-in.ts");

export const describeSelf = ({ name, role, workspace, via }: Self): string =>
  via === "open" ? "the owner of an open hub, with no login" : `${name}, ${role} in ${workspace}`;

function report(verb: string, { url, workspace, name, passphrase, folder }: Profile): void {
  const key_file = passphrase ? null : keyPath(folder);
  const key = key_file ? `\nYour key is in ${key_file}; nothing else can log in as ${name}.` : "";
  print({ url, workspace, name, key_file }, () => `${verb} ${workspace} at ${url} as ${name}.${key}`);
  if (!isInUse(folder))
    remark("Commands will not use this login while SIGNALBOX_URL, _TOKEN or _WORKSPACE names another.");
}

function profileInUse(): Profile | undefined {
  try {
    return findTarget().profile;
  } catch {
    // SIGNALBOX_WORKSPACE names a workspace that has no login.
    return undefined;
  }
}

const isInUse = (folder: string): boolean => profileInUse()?.folder === folder;

async function whoami(): Promise<void> {
  const client = openClient();
  print({ url: client.url, ...(await client.call("identities.me")) }, (self) => `${describeSelf(self)} at ${self.url}`);
}

async function logout(): Promise<void> {
  const { profile, token } = findTarget();
  if (!profile && token)
    throw new Error('SIGNALBOX_TOKEN is no saved login. Unset it, or run "signalbox revoke token ID".');
  if (!profile) return print({ logged_out: false }, () => "You are not logged in.");
  await (await signIn()).logOut(profile);
  print({ logged_out: true }, () => `Logged out of ${profile.workspace}. "signalbox login" logs in again.`);
  const next = profileInUse();
  if (next) remark(`Commands now use your login to ${next.workspace} at ${next.url}.`);
}

async function changeKey({ passphrase, random }: { passphrase?: boolean; random?: boolean }): Promise<void> {
  const { profile } = findTarget();
  if (!profile) throw new Error('This needs a saved login. Run "signalbox login".');
  report(
    "Changed your key for",
    await (await signIn()).replaceKey(profile, passphrase ?? (profile.passphrase && !random)),
  );
  remark('Other machines must log in again. Long-lived tokens go on; "signalbox token --list" shows them.');
}

export function addLoginCommands(program: Command): void {
  program
    .command("join")
    .description("join a workspace on a closed hub; all other commands then use it")
    .argument("<url>", "the hub's address")
    .argument("<invite>", "the invite, or - to be asked for it")
    .option("--name <name>", "your name in the workspace; by default your user name")
    .option("--passphrase", "derive your key from a passphrase, with which you can log in anywhere")
    .action(async (url: string, invite: string, options: LoginOptions) =>
      report("Joined", await (await signIn()).joinHub(url, invite, options)),
    );
  program
    .command("login")
    .description("log in again, on another machine, or to another of your workspaces")
    .argument("[url]", "the hub's address; by default SIGNALBOX_URL, or the last login's")
    .addOption(new Option("--workspace <name>", "the workspace").env("SIGNALBOX_WORKSPACE"))
    .option("--name <name>", "your name in it")
    .option("--key-file <path>", "log in with this key file, which is copied")
    .addOption(new Option("--passphrase", "ask for a passphrase even if a key file is saved").conflicts("keyFile"))
    .action(async (url: string | undefined, options: LoginOptions) =>
      report("Logged in to", await (await signIn()).logInTo(url ?? (process.env.SIGNALBOX_URL || undefined), options)),
    );
  program
    .command("change-key")
    .description("replace your key or passphrase, which ends your logins everywhere")
    .option("--passphrase", "derive the new key from a passphrase (the default if you have one)")
    .addOption(new Option("--random", "make a random key file (the default if you have one)").conflicts("passphrase"))
    .action(changeKey);
  program.command("whoami").description("tell which hub commands use, and as whom").action(whoami);
  program.command("logout").description("end the saved login's token, and stop using it").action(logout);
  addAccessCommands(program);
  addWorkspaceCommands(program);
  addAppCommands(program);
}
