// V8 compiles a function when it first runs, WASM too, and Hono and zod build their tables at first use. In a fresh
// isolate that would take more than the 10 ms of CPU that the free plan gives a request. Start-up has a second of its
// own, so the steps of a login are gone through once there, with made-up values and nothing kept. The runtime allows no
// body and no random number at start-up, so a whole login cannot run.
import { drizzle } from "drizzle-orm/d1";
import type { Hono } from "hono";
import MIGRATIONS from "../../migrations/directory/index.ts";
import { ChallengeRequest, LoginRequest } from "../../schema/access.ts";
import { AppChallengeRequest } from "../../schema/apps.ts";
import { Refusal } from "../../schema/errors.ts";
import { parseInput, parseJson } from "../../schema/input.ts";
import { ACCESS_LIMITS } from "../../schema/login.ts";
import { formatTime } from "../../schema/time.ts";
import type { Env, HubEnv } from "../common/env.ts";
import { AppLookup } from "./apps/lookup.ts";
import { AppUsers } from "./apps/users.ts";
import { readFields } from "./body.ts";
import { sealChallenge } from "./login/challenge.ts";
import { requireKeyring } from "./login/keyring.ts";
import { selectKey } from "./login/login.ts";
import { decoyKdf, STAND_IN_KEY } from "./login/proofs.ts";
import { signSession } from "./login/session-token.ts";

const NAMED = { workspace: "none", app: "none", name: "none" };

/** Enough to fill the young generation at least twice. It costs start-up a few milliseconds. */
const GARBAGE_BYTES = 32 * 2 ** 20;
const FILLER_LENGTH = 8192;

/** In place of D1: it has had every migration, and holds one app with no users. */
function emptyDirectory(): D1Database {
  const app = { origins: "[]", open: 0, id: null, seed: "" };
  const statement = { bind: () => statement, first: async () => app };
  const batch = async () => [{ results: MIGRATIONS }, { results: [app] }];
  return { prepare: () => statement, batch } as unknown as D1Database;
}

async function failToLogIn(app: Hono<HubEnv>): Promise<void> {
  const env = { DIRECTORY: emptyDirectory(), SIGNALBOX_SECRET: "-".repeat(ACCESS_LIMITS.shortestHubSecret) } as Env;
  const request = new Request("https://none/auth/apps/none/login", { method: "OPTIONS" });
  await app.fetch(request, env);
  await readFields(request);

  const keyring = requireKeyring(env);
  const challenge = sealChallenge(keyring, { ...NAMED, nonce: "", expiresAt: Number.MAX_SAFE_INTEGER }, NAMED.app);
  const answer = { challenge, proof: STAND_IN_KEY + "01".repeat(32), device: "" };
  parseJson(JSON.stringify(answer));
  for (const schema of [AppChallengeRequest, ChallengeRequest, LoginRequest]) {
    parseInput(schema, { ...NAMED, ...answer, origin: "https://none" });
  }
  const db = drizzle(env.DIRECTORY);
  selectKey(db, NAMED).toSQL();
  await decoyKdf(db, "", NAMED.name);
  await new AppUsers(env, request, new AppLookup(env, NAMED.app, undefined)).logIn(answer).catch((error) => {
    if (!(error instanceof Refusal)) throw error;
  });
  formatTime(0);
  await signSession(keyring, { iss: "", aud: "", sub: "", jti: "", exp: 0, ...NAMED });
}

/**
 * What the modules have just made is young, and V8 copies a young object twice before it leaves it alone. Filling the
 * young generation with garbage has that done now, and not in the first two requests.
 */
function ageHeap(): void {
  const holder: unknown[][] = [];
  for (let bytes = 0; bytes < GARBAGE_BYTES; bytes += 4 * FILLER_LENGTH) holder[0] = new Array(FILLER_LENGTH);
}

export async function warmUp(app: Hono<HubEnv>): Promise<void> {
  await failToLogIn(app);
  ageHeap();
}
