// A closed hub, and people and agents who have joined it.
import { randomUUID } from "node:crypto";
import { join as joinPath } from "node:path";
import { Client, type ClientOptions } from "../../lib/client/index.ts";
import { createSecret, join, tokenSource } from "../../lib/login/index.ts";
import type { Role } from "../../schema/operation.ts";
import { type HubOptions, startHub } from "./hub.ts";

export const ADMIN_TOKEN = "admin-token-for-tests";

interface KeyOptions {
  passphrase?: string;
}

/** Spends an invite. Without a passphrase the identity has a random key. */
export async function joinWith(url: string, invite: string, name: string, { passphrase }: KeyOptions = {}) {
  const account = await join({ url, invite, name, ...(passphrase ? { passphrase } : { secret: createSecret() }) });
  const token = tokenSource(account);
  const client = new Client({ url, token });
  const identity = {
    name,
    account,
    /** Gives a current token. */
    token,
    /** Acts as no agent until it registers one. */
    client,
    /** A further client, such as `{ agent: "ada" }`. Close it if you connect it. */
    newClient: (options: Partial<ClientOptions> = {}) => new Client({ url, token, ...options }),
    /** What points a command or a bridge at the hub, as this identity. */
    env: async () => ({ SIGNALBOX_URL: url, SIGNALBOX_TOKEN: await token() }),
    /** For an owner: a new invite. */
    invite: async (role: Role = "member") => (await client.call("invites.create", { role })).invite,
    /** For an owner: a new identity in the same workspace. */
    add: async (name: string, role: Role = "member", options?: KeyOptions) =>
      joinWith(url, await identity.invite(role), name, options),
  };
  return identity;
}

/** Makes a workspace, and gives the invite for its first owner. */
export async function firstInvite(url: string, name: string, adminToken = ADMIN_TOKEN): Promise<string> {
  const init = { method: "POST", body: JSON.stringify({ name }) };
  return (await (await new Client({ url, token: adminToken }).fetch("/admin/workspaces", init)).json()).invite;
}

/** As `startHub`, with an admin token. */
export async function startClosedHub({ env = {}, ...options }: HubOptions = {}) {
  const hub = await startHub({ ...options, env: { SIGNALBOX_ADMIN_TOKEN: ADMIN_TOKEN, ...env } });
  return Object.assign(hub, {
    firstInvite: (workspace: string) => firstInvite(hub.url, workspace),
    /** Makes a workspace, and gives its first owner. */
    workspace: async (name: string, owner = "owner", options?: KeyOptions) =>
      joinWith(hub.url, await firstInvite(hub.url, name), owner, options),
    /** The variables of a user who has saved no login yet, and names no hub. */
    newUser: () => ({ SIGNALBOX_CONFIG: joinPath(hub.data, "users", randomUUID()) }),
  });
}
