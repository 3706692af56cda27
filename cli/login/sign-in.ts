// Joining, logging in and logging out, as far as they touch the saved logins.
import { createHash } from "node:crypto";
import { existsSync, rmSync } from "node:fs";
import { join as joinPath } from "node:path";
import { Client, Refusal } from "../../lib/client/index.ts";
import { type Account, changeKey, createSecret, join, logIn, unlock } from "../../lib/login/index.ts";
import { newPassphraseKey } from "../../lib/login/passphrase.ts";
import { hold } from "../../lib/login/renewal.ts";
import { isLoopback } from "../../schema/hosts.ts";
import { remark } from "../output.ts";
import { ownName } from "../own-name.ts";
import { hubAddress } from "./address.ts";
import { readKey, writeKey } from "./key-file.ts";
import { profilesFor } from "./profile.ts";
import { askNewPassphrase, askSecret } from "./prompt.ts";
import { accountOf } from "./renew.ts";
import {
  keyPath,
  loginsFolder,
  type Profile,
  readProfile,
  readSession,
  saveProfile,
  saveSession,
  sessionPath,
} from "./store.ts";

export interface LoginOptions {
  workspace?: string;
  name?: string;
  passphrase?: boolean;
  keyFile?: string;
}

const folderFor = (...parts: string[]): string =>
  joinPath(loginsFolder(), createHash("sha256").update(parts.join("\n")).digest("hex").slice(0, 16));

function keep(folder: string, { secret, ...login }: Account, passphrase: boolean): Profile {
  const profile = { ...login, folder, passphrase, chosenAt: Date.now() };
  writeKey(keyPath(folder), secret);
  saveProfile(profile);
  return profile;
}

/** The key is on disk before the hub hears of it, so that the same command can finish after a lost answer. */
async function joinWithKeyFile(
  folder: string,
  request: { url: string; invite: string; name: string },
): Promise<Account> {
  const isFirstTry = !existsSync(keyPath(folder));
  if (isFirstTry) writeKey(keyPath(folder), createSecret());
  try {
    return await join({ ...request, secret: readKey(keyPath(folder)) });
  } catch (error) {
    const isTurnedDown = error instanceof Refusal && error.status < 500;
    if (isFirstTry && isTurnedDown) rmSync(readProfile(folder) ? keyPath(folder) : folder, { recursive: true });
    throw error;
  }
}

export async function joinHub(address: string, given: string, options: LoginOptions): Promise<Profile> {
  const url = hubAddress(address);
  if (url.startsWith("http:") && !isLoopback(new URL(url).hostname)) {
    remark("Over http:// others on this network can read your messages and tokens.");
  }
  const invite = (given === "-" ? await askSecret("invite") : given).trim();
  const request = { url, invite, name: options.name ?? ownName() };
  const folder = folderFor(url, invite, request.name.toLowerCase());
  if (!options.passphrase) return keep(folder, await joinWithKeyFile(folder, request), false);
  return keep(folder, await join({ ...request, passphrase: await askNewPassphrase() }), true);
}

export async function logInTo(address: string | undefined, options: LoginOptions): Promise<Profile> {
  const wanted = { ...options, url: address && hubAddress(address) };
  const [saved] = profilesFor(wanted);
  const url = saved?.url ?? wanted.url;
  const workspace = saved?.workspace ?? options.workspace?.toLowerCase();
  if (!url || !workspace) {
    const first = '"signalbox login URL --workspace NAME --name NAME" if you have joined elsewhere';
    throw new Error(`No such login is saved here. Run "signalbox join URL INVITE", or ${first}.`);
  }
  const login = {
    url,
    workspace,
    name: saved?.name ?? (options.name ?? ownName()).toLowerCase(),
    device: saved?.device,
  };
  const usesSavedKey = saved && !saved.passphrase && !options.keyFile && !options.passphrase;
  let account: Account;
  if (usesSavedKey) account = accountOf(saved);
  else if (options.keyFile) account = { ...login, secret: readKey(options.keyFile) };
  else account = await unlock({ ...login, passphrase: await askSecret("passphrase") });

  const session = await logIn(account);
  const folder = saved?.folder ?? folderFor(url, workspace, login.name);
  const profile = keep(folder, { ...account, device: session.device }, !usesSavedKey && !options.keyFile);
  saveSession(folder, hold(session));
  return profile;
}

/** Whether the hub has this key for the login. */
const isAccepted = (account: Account): Promise<boolean> =>
  logIn(account).then(
    () => true,
    (error) => (error instanceof Refusal && error.code === "UNAUTHORIZED" ? false : Promise.reject(error)),
  );

/** The new key is on disk before the hub hears of it, so that the same command can finish after a lost answer. */
export async function replaceKey(profile: Profile, toPassphrase: boolean): Promise<Profile> {
  const { folder } = profile;
  const pending = `${keyPath(folder)}.new`;
  let account = accountOf(profile);
  if (existsSync(pending) && (await isAccepted({ ...account, secret: readKey(pending) }))) {
    account = { ...account, secret: readKey(pending) };
    writeKey(keyPath(folder), account.secret);
  }
  const key = toPassphrase
    ? await newPassphraseKey(await askNewPassphrase("new passphrase"))
    : { secret: createSecret() };
  writeKey(pending, key.secret);
  const changed = await changeKey(account, key).catch((error: Error) => {
    if (!(error instanceof Refusal) || error.status >= 500)
      error.message += " Run this again: the key may have changed.";
    throw error;
  });
  const kept = keep(folder, changed, toPassphrase);
  for (const stale of [pending, sessionPath(folder)]) rmSync(stale, { force: true });
  return kept;
}

/** A key that comes from a passphrase is removed. Any other exists nowhere else, and stays. */
export async function logOut(profile: Profile): Promise<void> {
  const { folder, url } = profile;
  const held = readSession(folder);
  saveProfile({ ...profile, chosenAt: null });
  rmSync(sessionPath(folder), { force: true });
  if (profile.passphrase) rmSync(keyPath(folder), { force: true });
  if (!held) return;
  try {
    await new Client({ url, token: held.token, retryForMs: 0 }).call("identities.logout");
  } catch (error) {
    if (error instanceof Refusal && error.code === "UNAUTHORIZED") return;
    remark(`${(error as Error).message} The last token stays valid until it expires, within minutes.`);
  }
}
