// The short-lived token that a login gives: an EdDSA JWT.
import { errors, jwtVerify, SignJWT } from "jose";
import { ACCESS_LIMITS, HUB_AUDIENCE } from "../../../schema/login.ts";
import type { Role } from "../../../schema/operation.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import type { Keyring } from "./keyring.ts";

interface Claims {
  iss: string;
  aud: string;
  /** The id of the identity, or of the app's user. */
  sub: string;
  /** The workspace keeps only its hash, so a signing key alone makes no token that the hub accepts. */
  jti: string;
  exp: number;
  name: string;
}

export interface AppClaims extends Claims {
  app: string;
}

export interface SessionClaims extends Claims {
  role: Role;
  workspace: string;
  workspace_id: string;
}

export async function signSession(keyring: Keyring, claims: SessionClaims | AppClaims): Promise<string> {
  const { kid, privateKey } = await keyring.signingKey(Date.now());
  return new SignJWT({ ...claims, iat: claims.exp - ACCESS_LIMITS.sessionSeconds })
    .setProtectedHeader({ alg: "EdDSA", typ: "JWT", kid })
    .sign(privateKey);
}

export const sessionExpiry = (now: number): number => Math.floor(now / SECOND_MS) + ACCESS_LIMITS.sessionSeconds;

/** The claims of a live token that this hub signed for itself; else nothing. */
export async function verifySession(keyring: Keyring, token: string): Promise<SessionClaims | undefined> {
  const keyFor = async ({ kid }: { kid?: string }): Promise<CryptoKey> => {
    const key = await keyring.publicKey(kid, Date.now());
    if (key) return key;
    throw new errors.JWKSNoMatchingKey();
  };
  try {
    const options = { algorithms: ["EdDSA"], audience: HUB_AUDIENCE, requiredClaims: ["exp", "jti", "workspace_id"] };
    return (await jwtVerify<SessionClaims>(token, keyFor, { ...options, currentDate: new Date(Date.now()) })).payload;
  } catch (error) {
    if (error instanceof errors.JOSEError) return undefined;
    throw error;
  }
}
