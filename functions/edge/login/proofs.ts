// What the logins of members and of apps' users share: checking a proof, and hiding whether a name exists.
import { hexToBytes } from "@noble/hashes/utils.js";
import type { DrizzleD1Database } from "drizzle-orm/d1";
import { isValidPublicKey, verifyLoginProof } from "../../../lib/zkp/index.ts";
import { Refusal } from "../../../schema/errors.ts";
import { type Kdf, type NewKeys, usualKdf } from "../../../schema/login.ts";
import { decoys } from "../../../schema/tables/directory/access.ts";
import { hashOf, randomHex } from "../../common/secrets.ts";
import type { Keyring } from "./keyring.ts";

/** An unknown name's proof is checked against this point, to take as long as a known one's. It never passes. */
export const STAND_IN_KEY = "e2f2ae0a6abc4e71a884a961c500515f58e30b6aa582dd8db6a65945e08d2d76";

export interface Answer {
  challenge: string;
  proof: string;
  device?: string | undefined;
}

export function proves({ challenge, proof }: Answer, key: string | undefined, scope: string): boolean {
  const holds = verifyLoginProof(hexToBytes(proof), hexToBytes(key ?? STAND_IN_KEY), scope, challenge);
  return holds && key !== undefined;
}

export function requireValidKeys(keys: NewKeys): void {
  for (const field of ["public_key", "recovery_key"] as const) {
    const key = keys[field];
    if (key === undefined || isValidPublicKey(hexToBytes(key))) continue;
    throw new Refusal("VALIDATION_ERROR", `"${field}" must be a ristretto255 point other than the identity.`);
  }
}

/**
 * Shows that a client has logged in with this key before. It opens nothing. It changes with the key, so that someone who
 * knew an old passphrase cannot use up the allowance of the person's own devices.
 */
export const deviceOf = (keyring: Keyring, holder: { id: string; publicKey: string } | undefined): string =>
  keyring.derive("device", holder?.id ?? "", holder?.publicKey ?? "");

async function createDecoySeed(db: DrizzleD1Database): Promise<string> {
  const { seed } = await db
    .insert(decoys)
    .values({ id: 1, seed: randomHex(32) })
    .onConflictDoUpdate({ target: decoys.id, set: { id: 1 } })
    .returning()
    .get();
  return seed;
}

/** A salt that never changes, for a name that has none. `seed` is the stored one, if there is one yet. */
export async function decoyKdf(db: DrizzleD1Database, seed: string | null | undefined, name: string): Promise<Kdf> {
  return usualKdf(hashOf(`${seed ?? (await createDecoySeed(db))}/${name}`).slice(0, 32));
}
