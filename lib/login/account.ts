import type { Challenge, KeyChanged, Registered, Session } from "../../schema/access.ts";
import { type Kdf, keyChangeScope } from "../../schema/login.ts";
import { deriveSecret, newPassphraseKey } from "./passphrase.ts";
import { originOf, post } from "./post.ts";
import { prove, publicKeyOf } from "./proof.ts";
import { hold, type RenewingToken, renewing } from "./renewal.ts";

/** Who logs in, and where. */
export interface Login {
  url: string;
  workspace: string;
  name: string;
  /** From an earlier login on this device. With it, others' failed attempts from your address do not count for you. */
  device?: string | undefined;
}

/** All that it takes to log in. The secret never leaves the client. */
export interface Account extends Login {
  secret: Uint8Array;
}

/** A random secret, or a passphrase. A secret that was derived from one must come with its `kdf`. */
export type KeySource = { secret: Uint8Array; kdf?: Kdf } | { passphrase: string };

/** Where to join, with which invite, and under which name and key. */
export type JoinOptions = { url: string; invite: string; name: string } & KeySource;

const challengeFor = ({ url, workspace, name }: Login, audience?: string): Promise<Challenge> =>
  post(url, "/auth/challenge", { workspace, name, audience, origin: originOf(url) });

const keyFrom = async (source: KeySource): Promise<{ secret: Uint8Array; kdf?: Kdf }> =>
  "secret" in source ? source : newPassphraseKey(source.passphrase);

/** Spends an invite on a new identity. With the same secret, a repeat is harmless. */
export async function join(options: JoinOptions): Promise<Account> {
  const { url, invite } = options;
  const { secret, kdf } = await keyFrom(options);
  const registration = { invite, name: options.name, public_key: publicKeyOf(secret), kdf, origin: originOf(url) };
  const { workspace, name, device } = await post<Registered>(url, "/auth/register", registration);
  return { url, workspace, name, device, secret };
}

/** Derives an identity's secret from its passphrase. Only logging in shows whether that was the right one. */
export async function unlock({ passphrase, ...login }: Login & { passphrase: string }): Promise<Account> {
  const { kdf } = await challengeFor(login);
  return { ...login, secret: await deriveSecret(passphrase, kdf) };
}

/** Gets a short-lived token: for the hub, or with `audience` for another service alone. */
export async function logIn(account: Account, { audience }: { audience?: string } = {}): Promise<Session> {
  const { url, secret, device } = account;
  const { challenge } = await challengeFor(account, audience);
  return post(url, "/auth/login", { challenge, proof: prove(secret, originOf(url), challenge), device });
}

/** Replaces an identity's key, and gives the account with the new one. All logins made with the old key end. */
export async function changeKey(account: Account, to: KeySource): Promise<Account> {
  const { url, device } = account;
  const { secret, kdf } = await keyFrom(to);
  const keys = { public_key: publicKeyOf(secret), kdf };
  const { challenge } = await challengeFor(account);
  const proof = prove(account.secret, keyChangeScope(originOf(url), keys), challenge);
  const changed = await post<KeyChanged>(url, "/auth/change-key", { challenge, proof, device, ...keys });
  return { ...account, secret, device: changed.device };
}

/** A client's `token`: it logs in when first asked, and again whenever that is needed. */
export const tokenSource = (account: Account, options?: { audience?: string }): RenewingToken =>
  renewing(async () => hold(await logIn(account, options)));
