// The steps that the Worker takes for someone who has no token yet. No route leads here.
import type { Identity } from "../../../schema/access.ts";
import { badInvite, staleChallenge, wrongLogin } from "../../common/credentials.ts";
import type { AdmissionRequest, Join, KeyChange, Login } from "../../common/objects.ts";
import { Identities, Tokens, toIdentity } from "../../kernel/access.ts";
import type { Context, Hub } from "../../kernel/feature.ts";
import { RateLimit } from "../../kernel/rate-limit.ts";
import { recheckCallers } from "./tokens.ts";

function join(ctx: Context, { identity: id, workspace, name, role, invitedBy }: Join): Identity {
  const known = ctx.use(Identities);
  const earlier = known.everById(id);
  if (earlier?.revokedAt === null) return toIdentity(earlier);
  // An owner who is on the way out must not leave a door open.
  if (earlier || (invitedBy !== null && known.byId(invitedBy)?.role !== "owner")) throw badInvite();
  const identity = toIdentity(known.save({ id, workspace, name, role, joinedAt: ctx.now, revokedAt: null }));
  ctx.emit("identity.joined", identity);
  return identity;
}

/** A login writes a row, so each identity may make as many as an agent may make writes. */
class Logins {
  rate: RateLimit | undefined;
}

function chargeLogin({ hub, now }: Context, identity: string): void {
  const logins = hub.memory.get(Logins);
  logins.rate ??= new RateLimit(hub.settings.rateLimit);
  logins.rate.check(identity, now);
  logins.rate.charge(identity, now);
}

function logIn(ctx: Context, { identity, hash, expiresAt, opens }: Login): Identity {
  const row = ctx.use(Identities).byId(identity);
  if (!row) throw wrongLogin();
  chargeLogin(ctx, identity);
  const isFirst = ctx.use(Tokens).addSession({ hash, identity: opens ? identity : null, expiresAt }, ctx.now);
  if (!isFirst) throw staleChallenge();
  return toIdentity(row);
}

function endLogins(ctx: Context, { identity }: KeyChange): Identity {
  const row = ctx.use(Identities).byId(identity);
  if (!row) throw wrongLogin();
  ctx.use(Tokens).endLoginsOf(identity);
  recheckCallers(ctx);
  return toIdentity(row);
}

function admit(ctx: Context, asked: AdmissionRequest): Identity {
  if (asked.step === "join") return join(ctx, asked);
  return asked.step === "login" ? logIn(ctx, asked) : endLogins(ctx, asked);
}

export async function serveAdmission(hub: Hub, request: Request): Promise<Response> {
  const asked = await request.json<AdmissionRequest>();
  return Response.json(hub.run((ctx) => admit(ctx, asked)));
}
