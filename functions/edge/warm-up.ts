// V8 compiles a function when it first runs, WASM too, and Hono and zod build their tables at first use. In a fresh
// isolate that would take more than the 10 ms of CPU that the free plan gives a request. Start-up has a second of its
// own, so the steps of a login are gone through once there, with made-up values and nothing kept.
import { drizzle } from "drizzle-orm/d1";
import type { Hono } from "hono";
import { ChallengeRequest, LoginRequest } from "../../schema/access.ts";
import { AppAddress, AppChallengeRequest } from "../../schema/apps.ts";
import { parseInput, parseJson } from "../../schema/input.ts";
import { decodeText } from "../../schema/text.ts";
import { formatTime } from "../../schema/time.ts";
import type { HubEnv } from "../common/env.ts";
import { openChallenge, sealChallenge } from "./login/challenge.ts";
import { Keyring } from "./login/keyring.ts";
import { selectKey } from "./login/login.ts";
import { proves, STAND_IN_KEY } from "./login/proofs.ts";
import { signSession } from "./login/session-token.ts";

export async function warmUp(app: Hono<HubEnv>): Promise<void> {
  app.router.match("POST", "/auth/apps/none/login");
  const keyring = new Keyring("warm-up");
  const named = { workspace: "none", app: "none", name: "none" };
  const challenge = sealChallenge(keyring, { nonce: "", expiresAt: Number.MAX_SAFE_INTEGER });
  const answer = { challenge, proof: STAND_IN_KEY + "01".repeat(32), device: "" };
  parseJson(decodeText(new TextEncoder().encode(JSON.stringify(answer)), "The body"));
  for (const schema of [AppAddress, AppChallengeRequest, ChallengeRequest, LoginRequest]) {
    parseInput(schema, { ...named, ...answer, origin: "https://none" });
  }
  openChallenge(keyring, challenge);
  selectKey(drizzle({} as D1Database), named).toSQL();
  proves(answer, undefined, "");
  formatTime(0);
  await signSession(keyring, { iss: "", aud: "", sub: "", jti: "", exp: 0, ...named });
}
