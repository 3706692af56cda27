// The Worker's half of letting a request in: which workspace its token is for. The workspace does the rest.
import { Refusal } from "../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../schema/login.ts";
import type { Role } from "../../schema/operation.ts";
import { TOKEN_SUBPROTOCOL_PREFIX } from "../../schema/socket.ts";
import { badToken, requireRole, type TokenRef } from "../common/credentials.ts";
import { type Env, isOpen } from "../common/env.ts";
import { hashOf, workspaceOfLongToken } from "../common/secrets.ts";
import { findKeyring, type Keyring } from "./login/keyring.ts";
import { verifySession } from "./login/session-token.ts";
import { type Access, callWorkspace } from "./workspace-stub.ts";

interface Reading {
  workspaceId: string;
  tokenRef: TokenRef;
}

const OPEN_WORKSPACE = "local";
const MAX_READINGS = 5_000;

/** Checking a signature costs a good part of a send. Expiry and revocation are the workspace's to check, each time. */
const readings = new WeakMap<Keyring, Map<string, Reading>>();

export function bearerOf({ headers }: Request): string | undefined {
  const authorization = headers.get("authorization");
  if (authorization !== null) return /^Bearer +(\S+)$/i.exec(authorization)?.[1];
  const offered = headers.get("sec-websocket-protocol")?.split(/\s*,\s*/);
  return offered?.find((each) => each.startsWith(TOKEN_SUBPROTOCOL_PREFIX))?.slice(TOKEN_SUBPROTOCOL_PREFIX.length);
}

async function read(keyring: Keyring, token: string): Promise<Reading> {
  const workspaceId = workspaceOfLongToken(token);
  if (workspaceId) return { workspaceId, tokenRef: { kind: "token", hash: hashOf(token) } };
  const claims = token.length <= ACCESS_LIMITS.tokenLength && (await verifySession(keyring, token));
  if (!claims) throw badToken();
  return { workspaceId: claims.workspace_id, tokenRef: { kind: "login", hash: hashOf(claims.jti) } };
}

async function readOnce(keyring: Keyring, token: string): Promise<Reading> {
  const known = readings.get(keyring) ?? new Map<string, Reading>();
  let reading = known.get(token);
  if (!reading) {
    reading = await read(keyring, token);
    if (known.size >= MAX_READINGS) known.clear();
    readings.set(keyring, known.set(token, reading));
  }
  return reading;
}

export async function authenticate(request: Request, env: Env): Promise<Access> {
  if (isOpen(env)) return { workspace: env.WORKSPACES.idFromName(OPEN_WORKSPACE), credential: { kind: "open" } };
  const token = bearerOf(request);
  if (token === undefined) {
    const advice = 'Send "Authorization: Bearer TOKEN"; "signalbox join" and "signalbox login" get you one.';
    throw new Refusal("UNAUTHORIZED", `This hub is closed, and needs a login. ${advice}`);
  }
  const keyring = findKeyring(env);
  if (!keyring) throw badToken();
  const { workspaceId, tokenRef } = await readOnce(keyring, token);
  try {
    // An id carries the runtime's own checksum, so a made-up one creates no object.
    return { workspace: env.WORKSPACES.idFromString(workspaceId), credential: tokenRef };
  } catch {
    throw badToken();
  }
}

/** For a route that does its work outside the workspace, which would otherwise check the caller. */
export async function authorize(request: Request, env: Env, minRole: Role): Promise<Access> {
  const access = await authenticate(request, env);
  if (access.credential.kind === "open") return access;
  const self = await callWorkspace(env, access, "identities.me", {});
  requireRole(self, minRole, `${request.method} ${new URL(request.url).pathname}`);
  return access;
}
