// A challenge is sealed, not stored, so that a stranger who asks for one costs no row.
import { base64url } from "jose";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import { staleChallenge } from "../../common/credentials.ts";
import { isSameSecret, randomHex } from "../../common/secrets.ts";
import type { Keyring } from "./keyring.ts";

/** Who asked for a challenge, and what sets it apart from all others. */
export type Attempt<Subject> = Subject & { nonce: string; expiresAt: number };

/** An app's challenge is sealed with the app's name, so that it opens nowhere else. */
const sealed = (keyring: Keyring, body: string, app: string | undefined): string =>
  `${body}.${app === undefined ? keyring.derive("challenge", body) : keyring.derive("app-challenge", app, body)}`;

export const sealChallenge = (keyring: Keyring, attempt: Attempt<object>, app?: string): string =>
  sealed(keyring, base64url.encode(JSON.stringify(attempt)), app);

export function issueChallenge<Subject extends object>(keyring: Keyring, subject: Subject, app?: string): string {
  const expiresAt = Date.now() + ACCESS_LIMITS.challengeSeconds * SECOND_MS;
  return sealChallenge(keyring, { ...subject, nonce: randomHex(16), expiresAt }, app);
}

/** Whether it is spent is for the caller to find out. */
export function openChallenge<Subject>(keyring: Keyring, challenge: string, app?: string): Attempt<Subject> {
  const [body = ""] = challenge.split(".", 1);
  if (!isSameSecret(challenge, sealed(keyring, body, app))) throw staleChallenge();
  const attempt: Attempt<Subject> = JSON.parse(new TextDecoder().decode(base64url.decode(body)));
  if (attempt.expiresAt <= Date.now()) throw staleChallenge();
  return attempt;
}
