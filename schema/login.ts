// What the hub and its clients agree on about logging in. It imports nothing, to keep clients small.

export const ACCESS_LIMITS = {
  challengeSeconds: 60,
  sessionSeconds: 15 * 60,
  inviteSeconds: 7 * 24 * 3600,
  longestInviteSeconds: 30 * 24 * 3600,
  /** In each workspace, counting the invites that are still open. */
  identities: 1_000,
  tokensPerIdentity: 100,
  /** For one name, from one address, within `failureSeconds`. */
  failedLogins: 10,
  failureSeconds: 5 * 60,
  /** A request to /auth or /admin. */
  bodyBytes: 16 * 1024,
  tokenLength: 4_096,
  shortestPassphrase: 12,
  shortestHubSecret: 32,
} as const;

/** The `aud` of a token that is for the hub itself. */
export const HUB_AUDIENCE = "signalbox";

/** How a passphrase becomes a secret. */
export interface Kdf {
  algorithm: "argon2id";
  /** 16 bytes, in hex. */
  salt: string;
  memory_kib: number;
  iterations: number;
  parallelism: number;
}

/** The least is also the usual: OWASP's choice for Argon2id, which a phone's browser can afford. */
export const KDF_COSTS = {
  memory_kib: { min: 19_456, max: 262_144 },
  iterations: { min: 2, max: 10 },
  parallelism: { min: 1, max: 4 },
} as const;

export const usualKdf = (salt: string): Kdf => ({
  algorithm: "argon2id",
  salt,
  memory_kib: KDF_COSTS.memory_kib.min,
  iterations: KDF_COSTS.iterations.min,
  parallelism: KDF_COSTS.parallelism.min,
});
