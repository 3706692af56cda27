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

/** Each is counted for one app and one address, within `ACCESS_LIMITS.failureSeconds`. */
export const MAX_APP_FAILURES = 300;
export const MAX_SIGN_UPS = 50;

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

/** The keys that a request asks the hub to store. */
export interface NewKeys {
  public_key: string;
  kdf?: Kdf | undefined;
  recovery_key?: string;
}

export type AppAction = "sign-up" | "login" | "change-passphrase" | "recover";

const wordsOf = ({ public_key, kdf, recovery_key }: NewKeys): (string | number)[] => [
  public_key,
  ...(kdf ? [kdf.salt, kdf.memory_kib, kdf.iterations, kdf.parallelism] : []),
  ...(recovery_key ? [recovery_key] : []),
];

// A scope is what a proof is good for. A member's login has the hub's origin alone, and an origin holds no space. The
// client writes the scope itself, so no challenge can turn a proof for one purpose into a proof for another.

export const keyChangeScope = (origin: string, keys: NewKeys): string =>
  [origin, "change-key", ...wordsOf(keys)].join(" ");

export const appScope = (origin: string, app: string, action: AppAction, keys?: NewKeys): string =>
  [origin, "app", app, action, ...(keys ? wordsOf(keys) : [])].join(" ");
