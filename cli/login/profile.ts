// Where commands connect, and as whom. Hooks load this on every edit, so the cryptography waits until it is needed.

import { isFresh, type RenewingToken, renewing } from "../../lib/login/renewal.ts";
import { withScheme } from "../../schema/hosts.ts";
import { localUrl } from "../environment.ts";
import { allProfiles, type Profile, readSession } from "./store.ts";

export interface Target {
  url: string;
  /** SIGNALBOX_TOKEN, or a function that gives the saved login's token; nothing for an open hub. */
  token: string | RenewingToken | undefined;
  /** No hub was named or joined, so it is this machine's own, which may be started when needed. */
  isLocal: boolean;
  /** The saved login that `token` comes from. */
  profile: Profile | undefined;
}

/** A hub on this machine has several names. */
const hubOf = (url: string): string =>
  URL.canParse(url) ? new URL(url).origin.replace(/^http:\/\/localhost(?=:|$)/, "http://127.0.0.1") : url;

/** The saved logins that fit what is given, the one chosen last first. */
export const profilesFor = (wanted: { url?: string; workspace?: string; name?: string }): Profile[] =>
  allProfiles().filter(
    ({ url, workspace, name }) =>
      (!wanted.url || hubOf(wanted.url) === hubOf(url)) &&
      (!wanted.workspace || wanted.workspace.toLowerCase() === workspace) &&
      (!wanted.name || wanted.name.toLowerCase() === name),
  );

/** Processes share the token on disk, so that a command need not log in. */
const tokenOf = ({ folder }: Profile): RenewingToken =>
  renewing(async (refused) => {
    const held = readSession(folder);
    if (isFresh(held) && held.token !== refused) return held;
    return (await import("./renew.ts")).renew(folder);
  });

/** Checked here, because `fetch` would quote a bad one in its error. */
export function tokenFrom(variable: string, variables = process.env): string | undefined {
  const token = variables[variable]?.trim();
  if (token && !/^[!-~]+$/.test(token)) throw new Error(`${variable} must be printable ASCII with no spaces.`);
  return token || undefined;
}

export function findTarget(): Target {
  const { SIGNALBOX_URL: given, SIGNALBOX_WORKSPACE: workspace } = process.env;
  const url = given && withScheme(given.trim());
  const token = tokenFrom("SIGNALBOX_TOKEN");
  if (url && token) return { url, token, isLocal: false, profile: undefined };
  const profile = profilesFor({ url, workspace }).find(({ chosenAt }) => chosenAt !== null);
  if (workspace && !profile && !token) {
    throw new Error(`SIGNALBOX_WORKSPACE is "${workspace}", and you are not logged in to it. Run "signalbox login".`);
  }
  const hub = { url: url || profile?.url || localUrl(), isLocal: !url && !profile };
  if (token) return { ...hub, token, profile: undefined };
  return { ...hub, token: profile && tokenOf(profile), profile };
}
