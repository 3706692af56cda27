import * as z from "zod";
import { Deleted, label, Name, Reference, Success, Time, TtlSeconds } from "./fields.ts";
import { ACCESS_LIMITS, KDF_COSTS } from "./login.ts";
import { operation, type PlainRoute, ROLES } from "./operation.ts";

const Role = z.enum(ROLES);

export const Identity = z
  .object({ id: z.string(), name: z.string(), role: Role, joined_at: Time })
  .meta({ id: "Identity" });
/** A person or a machine that has joined a closed workspace. */
export type Identity = z.output<typeof Identity>;

export const Invite = z
  .object({
    id: z.string(),
    role: Role,
    created_by: z.string().nullable().describe("An owner's name; null for the operator"),
    expires_at: Time,
  })
  .meta({ id: "Invite" });
/** An invite that has not been used, without its secret. */
export type Invite = z.output<typeof Invite>;

export const NewInvite = z.object({
  ...Invite.shape,
  invite: z.string().describe("The secret to join with. It is shown once, and works once"),
});
export type NewInvite = z.output<typeof NewInvite>;

export const Token = z
  .object({
    id: z.string(),
    name: z.string(),
    identity: z.string().describe("The name of the identity that it acts as"),
    role: Role,
    created_at: Time,
    expires_at: Time.nullable(),
  })
  .meta({ id: "Token" });
/** A long-lived token, without its secret. */
export type Token = z.output<typeof Token>;

export const Self = z.object({
  workspace: z.string().nullable().describe("Null on an open hub"),
  name: z.string().nullable().describe("Null on an open hub"),
  role: Role,
  via: z.enum(["open", "login", "token"]),
  person: z.string().optional().describe("On an open hub, the name under which the person at its machine writes"),
  expires_at: Time.nullable(),
});
/** Who the caller is, and how they are logged in. */
export type Self = z.output<typeof Self>;

const Nothing = z.object({});
const ById = z.object({ id: Reference });

export const accessOperations = {
  "identities.me": operation({
    summary: "Tell who is calling, and in which workspace.",
    routes: ["GET /api/whoami"],
    access: "observer",
    effect: "read",
    input: Nothing,
    output: Self,
  }),
  "identities.list": operation({
    summary: "List those who have joined the workspace.",
    routes: ["GET /api/identities"],
    access: "observer",
    effect: "read",
    input: Nothing,
    output: z.array(Identity),
  }),
  "identities.set_role": operation({
    summary: "Change an identity's role, at once. The last owner stays one.",
    routes: ["PATCH /api/identities/:name"],
    access: "owner",
    effect: "write",
    input: z.object({ name: Reference, role: Role }),
    output: Identity,
  }),
  "identities.revoke": operation({
    summary: "Remove an identity. Its tokens, invites and sockets end at once. The last owner stays.",
    routes: ["DELETE /api/identities/:name"],
    access: "owner",
    effect: "write",
    input: z.object({ name: Reference }),
    output: Deleted,
    notFound: ({ deleted }, { name }) => (deleted ? undefined : `Identity not found: ${name}`),
  }),
  "identities.logout": operation({
    summary: "End the token that makes this call, and its sockets.",
    routes: ["POST /api/logout"],
    access: "observer",
    effect: "write",
    input: Nothing,
    output: Success,
  }),
  "invites.create": operation({
    summary: "Make an invite, with which one person or agent can join.",
    routes: ["POST /api/invites"],
    access: "owner",
    effect: "write",
    secret: true,
    input: z.object({
      role: Role.default("member"),
      ttl_seconds: z.number().positive().max(ACCESS_LIMITS.longestInviteSeconds).default(ACCESS_LIMITS.inviteSeconds),
    }),
    output: NewInvite,
    status: 201,
  }),
  "invites.list": operation({
    summary: "List the invites that can still be used.",
    routes: ["GET /api/invites"],
    access: "owner",
    effect: "read",
    input: Nothing,
    output: z.array(Invite),
  }),
  "invites.revoke": operation({
    summary: "Withdraw an invite.",
    routes: ["DELETE /api/invites/:id"],
    access: "owner",
    effect: "write",
    input: ById,
    output: Deleted,
    notFound: ({ deleted }, { id }) => (deleted ? undefined : `Invite not found: ${id}`),
  }),
  "tokens.create": operation({
    summary: "Make a long-lived token that acts as you, for an MCP client. It takes a login, not another such token.",
    routes: ["POST /api/tokens"],
    access: "observer",
    effect: "write",
    secret: true,
    input: z.object({
      name: label().describe("What it is for"),
      role: Role.optional().describe("The most that it may do; by default your own role"),
      ttl_seconds: TtlSeconds.optional().describe("By default it lasts until it is revoked"),
    }),
    output: z.object({ ...Token.shape, token: z.string().describe("Shown once") }),
    status: 201,
  }),
  "tokens.list": operation({
    summary: "List your long-lived tokens. An owner gets everyone's.",
    routes: ["GET /api/tokens"],
    access: "observer",
    effect: "read",
    input: Nothing,
    output: z.array(Token),
  }),
  "tokens.revoke": operation({
    summary: "End a long-lived token and its sockets at once: one of yours, or as an owner anyone's.",
    routes: ["DELETE /api/tokens/:id"],
    access: "observer",
    effect: "write",
    input: ById,
    output: Deleted,
    notFound: ({ deleted }, { id }) => (deleted ? undefined : `Token not found: ${id}`),
  }),
};

export const hex = (bytes: number): z.ZodString =>
  z
    .string()
    .regex(new RegExp(`^[0-9a-fA-F]{${2 * bytes}}$`), `must be ${2 * bytes} hex digits`)
    .toLowerCase();

const cost = ({ min, max }: { min: number; max: number }): z.ZodInt => z.int().min(min).max(max);

export const Kdf = z.object({
  algorithm: z.literal("argon2id"),
  salt: hex(16),
  memory_kib: cost(KDF_COSTS.memory_kib),
  iterations: cost(KDF_COSTS.iterations),
  parallelism: cost(KDF_COSTS.parallelism),
});

/** In lower case, so that "Ada" cannot pass for "ada". */
export const LoginName = Name.toLowerCase();

export const WorkspaceName = z.object({ name: LoginName });

export const WorkspaceSummary = z.object({ name: z.string(), identities: z.int(), created_at: Time });
export type WorkspaceSummary = z.output<typeof WorkspaceSummary>;

export const PublicKey = hex(32).describe("A ristretto255 point");

export const DialledOrigin = label()
  .optional()
  .describe("The hub's origin as the client dialled it. The hub refuses any but its own, for which alone proofs hold");

const MemberKey = { public_key: PublicKey, kdf: Kdf.optional().describe("If the secret comes from a passphrase") };

export const Registration = z.object({ invite: Reference, name: LoginName, ...MemberKey, origin: DialledOrigin });

export const Device = z.string().max(100).describe("Sent with later logins, it exempts them from others' failures");

export const Registered = z.object({ ...Identity.shape, workspace: z.string(), device: Device });
export type Registered = z.output<typeof Registered>;

export const ChallengeRequest = z.object({
  workspace: LoginName,
  name: LoginName,
  audience: label().optional().describe("Another service that the token is for. The hub itself will refuse it"),
  origin: DialledOrigin,
});

export const Challenge = z.object({ challenge: z.string(), kdf: Kdf });
export type Challenge = z.output<typeof Challenge>;

export const LoginRequest = z.object({
  challenge: z.string().max(ACCESS_LIMITS.tokenLength),
  proof: hex(64),
  device: Device.optional(),
});

export const KeyChange = z.object({ ...LoginRequest.shape, ...MemberKey });

export const KeyChanged = z.object({ device: Device });
export type KeyChanged = z.output<typeof KeyChanged>;

const OwnerInvite = z.object({ ...NewInvite.shape, url: z.string().describe("The address to join at") });
export type OwnerInvite = z.output<typeof OwnerInvite>;

export const Session = z.object({
  token: z.string().describe("An EdDSA JWT"),
  expires_at: Time,
  expires_in: z.int().describe("Seconds"),
  device: Device,
});
/** What a login gives: a short-lived token, and when it ends. */
export type Session = z.output<typeof Session>;

export const accessRoutes: PlainRoute[] = [
  {
    route: "POST /admin/workspaces",
    summary: "Make a workspace, and an invite for its first owner.",
    access: "operator",
    body: WorkspaceName,
    output: OwnerInvite,
    status: 201,
  },
  {
    route: "GET /admin/workspaces",
    summary: "List the workspaces.",
    access: "operator",
    output: z.array(WorkspaceSummary),
  },
  {
    route: "POST /admin/workspaces/:name/invites",
    summary: "Invite an owner, as when a key is lost. The operator's earlier invite to it ends.",
    access: "operator",
    parameters: WorkspaceName,
    output: OwnerInvite,
    status: 201,
  },
  {
    route: "POST /auth/register",
    summary: "Join a workspace with an invite and a public key.",
    access: "anyone",
    body: Registration,
    output: Registered,
    status: 201,
  },
  {
    route: "POST /auth/challenge",
    summary: "Get a challenge, which works once and for a minute. An unknown name gets one too.",
    access: "anyone",
    body: ChallengeRequest,
    output: Challenge,
  },
  {
    route: "POST /auth/login",
    summary: "Prove a key, and get a short-lived token.",
    access: "anyone",
    body: LoginRequest,
    output: Session,
  },
  {
    route: "POST /auth/change-key",
    summary: "Prove a key, and replace it. The identity's logins end; its long-lived tokens go on.",
    access: "anyone",
    body: KeyChange,
    output: KeyChanged,
  },
  {
    route: "GET /.well-known/jwks.json",
    summary: "Get the keys with which another service can check a token.",
    access: "anyone",
    output: z.object({ keys: z.array(z.looseObject({ kid: z.string() })) }),
  },
];

export interface AccessEvents {
  "identity.joined": Identity;
  "identity.updated": Identity;
  "identity.revoked": Identity;
}
