// A challenge is sealed, not stored, so that a stranger who asks for one costs no row.
import { base64url } from "jose";
import { ACCESS_LIMITS, HUB_AUDIENCE } from "../../../schema/login.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import { staleChallenge } from "../../common/credentials.ts";
import { isSameSecret, randomHex } from "../../common/secrets.ts";
import type { Keyring } from "./keyring.ts";

export interface Attempt {
  workspace: string;
  name: string;
  audience: string;
  nonce: string;
  expiresAt: number;
}

const sealed = (keyring: Keyring, body: string): string => `${body}.${keyring.derive("challenge", body)}`;

export function issueChallenge(
  keyring: Keyring,
  { workspace, name, audience = HUB_AUDIENCE }: { workspace: string; name: string; audience?: string },
): string {
  const expiresAt = Date.now() + ACCESS_LIMITS.challengeSeconds * SECOND_MS;
  const attempt: Attempt = { workspace, name, audience, nonce: randomHex(16), expiresAt };
  return sealed(keyring, base64url.encode(JSON.stringify(attempt)));
}

/** Whether it is spent is known only to its workspace. */
export function openChallenge(keyring: Keyring, challenge: string): Attempt {
  const [body = ""] = challenge.split(".", 1);
  if (!isSameSecret(challenge, sealed(keyring, body))) throw staleChallenge();
  const attempt: Attempt = JSON.parse(new TextDecoder().decode(base64url.decode(body)));
  if (attempt.expiresAt <= Date.now()) throw staleChallenge();
  return attempt;
}
