// Random secrets, and the hashes that are stored in their place. They are long, so a fast hash is enough.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, randomBytes, utf8ToBytes } from "@noble/hashes/utils.js";

export const randomHex = (bytes: number): string => bytesToHex(randomBytes(bytes));

/** Synchronous, unlike WebCrypto, so that a handler can use it. */
export const hashOf = (secret: string): string => bytesToHex(sha256(utf8ToBytes(secret)));

export const isSameSecret = (one: string, other: string): boolean =>
  crypto.subtle.timingSafeEqual(sha256(utf8ToBytes(one)), sha256(utf8ToBytes(other)));

/** Names an invite or a token in lists. It is no secret. */
export const createId = (): string => randomHex(6);

// The prefixes let people and secret scanners tell what they have found.
export const createInviteSecret = (): string => `sbi_${randomHex(20)}`;

/** It names its workspace's object, so that using it needs no look-up in D1. */
export const createLongToken = (workspace: DurableObjectId): string => `sbt_${workspace}_${randomHex(24)}`;

export const workspaceOfLongToken = (token: string): string | undefined =>
  /^sbt_([0-9a-f]{64})_[0-9a-f]{48}$/.exec(token)?.[1];
