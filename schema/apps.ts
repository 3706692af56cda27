// Apps: other people's sites and services, whose users log in through the hub.
import * as z from "zod";
import { Challenge, Device, DialledOrigin, Kdf, LoginName, LoginRequest, PublicKey } from "./access.ts";
import { Deleted, pageSize, Reference, Time, text } from "./fields.ts";
import { ACCESS_LIMITS, HUB_AUDIENCE } from "./login.ts";
import { operation, type PlainRoute } from "./operation.ts";

export const MAX_APPS = 100;
export const MAX_APP_INVITES = 10_000;
export const MAX_USERS_IN_PAGE = 5_000;
const MAX_ORIGINS = 20;
/** The longest email address. */
const MAX_USER_NAME_LENGTH = 254;

const isOrigin = (value: string): boolean =>
  /^https?:\/\/[^*]+$/i.test(value) && URL.canParse(value) && new URL(value).href === `${new URL(value).origin}/`;

/** Written as a browser writes it in the header. */
const Origin = text(300)
  .trim()
  .refine(isOrigin, "must be a scheme, a host and maybe a port, with no path and no *, such as https://shop.example")
  .transform((value) => new URL(value).origin);

const Origins = z.array(Origin).max(MAX_ORIGINS).describe("The origins whose pages may log users in");
const Open = z.boolean().describe("Anyone may sign up. Otherwise it takes an invite");

/** Two spellings that a person would take for one name are one name. */
const UserName = text(MAX_USER_NAME_LENGTH)
  .overwrite((name) => name.normalize("NFKC").toLowerCase().normalize("NFKC").trim().replace(/ +/g, " "))
  .min(1)
  .max(MAX_USER_NAME_LENGTH)
  .refine((name) => !/[\p{Cc}\p{DI}\p{Zl}\p{Zp}]/u.test(name), "must not hold control or invisible characters")
  .describe("Any name, such as an email address. Case does not count");

export const App = z
  .object({ name: z.string(), origins: z.array(z.string()), open: Open, created_at: Time })
  .meta({ id: "App" });
export type App = z.output<typeof App>;

export const AppUser = z
  .object({ id: z.string().describe("The `sub` of its tokens"), name: z.string(), created_at: Time })
  .meta({ id: "AppUser" });
export type AppUser = z.output<typeof AppUser>;

export const AppInvite = z.object({ id: z.string(), expires_at: Time }).meta({ id: "AppInvite" });
export type AppInvite = z.output<typeof AppInvite>;

export const AppAddress = z.object({ app: LoginName });

const UsersQuery = AppAddress.extend({
  after: text(MAX_USER_NAME_LENGTH).optional().describe("Start after this name, the last of the page before"),
  limit: pageSize(100, MAX_USERS_IN_PAGE),
});

export const appOperations = {
  "apps.create": operation({
    summary: "Make an app, whose users log in through the hub. Its name is unique on the hub.",
    routes: ["POST /api/apps"],
    access: "owner",
    effect: "write",
    input: z.object({
      name: LoginName.refine((name) => name !== HUB_AUDIENCE, "is the hub's own; choose another"),
      origins: Origins.default([]),
      open: Open.default(false),
    }),
    output: App,
    status: 201,
  }),
  "apps.list": operation({
    summary: "List the workspace's apps.",
    routes: ["GET /api/apps"],
    access: "owner",
    effect: "read",
    input: z.object({}),
    output: z.array(App),
  }),
  "apps.update": operation({
    summary: "Replace an app's origins, or open or close its sign-up.",
    routes: ["PATCH /api/apps/:app"],
    access: "owner",
    effect: "write",
    input: AppAddress.extend({ origins: Origins.optional(), open: Open.optional() }),
    output: App,
  }),
  "apps.delete": operation({
    summary: "Delete an app with its users. Its name stays reserved for this workspace.",
    routes: ["DELETE /api/apps/:app"],
    access: "owner",
    effect: "write",
    input: AppAddress,
    output: Deleted.extend({ more: z.boolean().describe("Nobody can log in, but users are left: call again") }),
    notFound: ({ deleted }, { app }) => (deleted ? undefined : `App not found: ${app}`),
  }),
  "apps.users": operation({
    summary: "List an app's users, by name.",
    routes: ["GET /api/apps/:app/users"],
    access: "owner",
    effect: "read",
    input: UsersQuery,
    output: z.array(AppUser),
  }),
  "apps.export": operation({
    summary: "List an app's users with their public keys, against which another system can check their passphrases.",
    routes: ["GET /api/apps/:app/export"],
    access: "owner",
    effect: "read",
    secret: true,
    input: UsersQuery,
    output: z.array(z.object({ ...AppUser.shape, public_key: z.string(), kdf: Kdf })),
  }),
  "apps.remove_user": operation({
    summary: "Remove a user of an app. The name is free again, and the `sub` never is.",
    routes: ["DELETE /api/apps/:app/users/:name"],
    access: "owner",
    effect: "write",
    input: AppAddress.extend({ name: UserName }),
    output: Deleted,
    notFound: ({ deleted }, { name }) => (deleted ? undefined : `User not found: ${name}`),
  }),
  "apps.invite": operation({
    summary: "Make an invite, with which one user can sign up to an app.",
    routes: ["POST /api/apps/:app/invites"],
    access: "owner",
    effect: "write",
    secret: true,
    input: AppAddress.extend({
      ttl_seconds: z.number().positive().max(ACCESS_LIMITS.longestInviteSeconds).default(ACCESS_LIMITS.inviteSeconds),
    }),
    output: z.object({ ...AppInvite.shape, invite: z.string().describe("It is shown once, and works once") }),
    status: 201,
  }),
  "apps.invites": operation({
    summary: "List an app's invites that can still be used.",
    routes: ["GET /api/apps/:app/invites"],
    access: "owner",
    effect: "read",
    input: AppAddress,
    output: z.array(AppInvite),
  }),
  "apps.revoke_invite": operation({
    summary: "Withdraw an invite to an app.",
    routes: ["DELETE /api/apps/:app/invites/:id"],
    access: "owner",
    effect: "write",
    input: AppAddress.extend({ id: Reference }),
    output: Deleted,
    notFound: ({ deleted }, { id }) => (deleted ? undefined : `Invite not found: ${id}`),
  }),
};

export const AppChallengeRequest = z.object({ name: UserName, origin: DialledOrigin });

export const PassphraseChange = LoginRequest.extend({ public_key: PublicKey, kdf: Kdf });

export const Recovery = PassphraseChange.extend({
  recovery_key: PublicKey.describe("The public key of the new recovery code"),
});

export const SignUp = Recovery.extend({ invite: Reference.optional() });

export const AppSession = z.object({
  token: z.string().describe("An EdDSA JWT whose `aud` is the app"),
  expires_at: Time,
  device: Device,
});
export type AppSession = z.output<typeof AppSession>;

const forUsers = { access: "anyone", parameters: AppAddress, output: AppSession } as const;

export const appRoutes: PlainRoute[] = [
  {
    route: "GET /login.js",
    summary: "Get `appLogin` as a module, for a page with no bundler.",
    access: "anyone",
    output: "text/javascript",
  },
  {
    ...forUsers,
    route: "POST /auth/apps/:app/challenge",
    summary: "Get a challenge for an app's user. An unknown name gets one too.",
    body: AppChallengeRequest,
    output: Challenge,
  },
  {
    ...forUsers,
    route: "POST /auth/apps/:app/sign-up",
    summary: "Prove a new key, and become a user of the app.",
    body: SignUp,
    status: 201,
  },
  {
    ...forUsers,
    route: "POST /auth/apps/:app/login",
    summary: "Prove a user's key, and get a token for the app.",
    body: LoginRequest,
  },
  {
    ...forUsers,
    route: "POST /auth/apps/:app/change-passphrase",
    summary: "Prove a user's key, and replace it.",
    body: PassphraseChange,
  },
  {
    ...forUsers,
    route: "POST /auth/apps/:app/recover",
    summary: "Prove a recovery code, and replace both it and the user's key.",
    body: Recovery,
  },
];
