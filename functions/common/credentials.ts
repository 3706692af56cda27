import { Refusal } from "../../schema/errors.ts";
import { ROLES, type Role } from "../../schema/operation.ts";

/** What the Worker has learnt from a request, for the workspace to check against its own records. */
export type Credential = { kind: "open" } | TokenRef;

/** A login's token or a long-lived one, by the hash under which the workspace keeps it. */
export interface TokenRef {
  kind: "login" | "token";
  hash: string;
}

/** Who is calling. */
export interface Caller {
  /** The identity's id; null on an open hub, and for the hub's own work. */
  identity: string | null;
  role: Role;
  /** What the call was made with, on a closed hub. */
  tokenRef?: TokenRef;
}

export const LOCAL_OWNER: Caller = { identity: null, role: "owner" };

export const lesserRole = (one: Role, other: Role): Role => (ROLES.indexOf(one) < ROLES.indexOf(other) ? one : other);

export function requireRole(caller: Pick<Caller, "role">, minRole: Role, action: string): void {
  if (lesserRole(caller.role, minRole) === minRole) return;
  throw new Refusal("FORBIDDEN", `${action} needs the role ${minRole}, and yours is ${caller.role}.`);
}

export const badToken = (): Refusal =>
  new Refusal("UNAUTHORIZED", "The token has expired, was revoked, or is not for this hub. Log in again.");

export const noLogins = (): Refusal =>
  new Refusal("BAD_REQUEST", "This hub is open, and has no logins. Start it with SIGNALBOX_ADMIN_TOKEN to close it.");

export const badInvite = (): Refusal =>
  new Refusal("UNAUTHORIZED", "The invite is mistyped, used, expired or withdrawn. Ask an owner for a new one.");

export const wrongLogin = (): Refusal =>
  new Refusal(
    "UNAUTHORIZED",
    "The workspace, the name, or the key or passphrase is wrong, or the identity was revoked.",
  );

export const staleChallenge = (): Refusal =>
  new Refusal("UNAUTHORIZED", "The challenge has expired, is spent, or is not this hub's. Ask for a new one.");
