import type { accessOperations } from "../../../schema/access.ts";
import type { appOperations } from "../../../schema/apps.ts";
import { noLogins } from "../../common/credentials.ts";
import { Identities, toIdentity } from "../../kernel/access.ts";
import type { Feature, Handlers } from "../../kernel/feature.ts";
import { appUserHandlers } from "./app-users.ts";
import { appHandlers } from "./apps.ts";
import { describeCaller, revokeIdentity, setRole } from "./identities.ts";
import { createInvite, listInvites, revokeInvite } from "./invites.ts";
import { createToken, endToken, listTokens, revokeToken } from "./tokens.ts";

const handlers: Handlers<typeof accessOperations & typeof appOperations> = {
  "identities.me": describeCaller,
  "identities.list": (ctx) => ctx.use(Identities).all().map(toIdentity),
  "identities.set_role": setRole,
  "identities.revoke": revokeIdentity,
  "identities.logout"(ctx) {
    if (!ctx.caller.tokenRef) throw noLogins();
    endToken(ctx, ctx.caller.tokenRef);
    return { success: true };
  },
  "invites.create": createInvite,
  "invites.list": listInvites,
  "invites.revoke": revokeInvite,
  "tokens.create": createToken,
  "tokens.list": listTokens,
  "tokens.revoke": revokeToken,
  ...appHandlers,
  ...appUserHandlers,
};

export const accessFeature: Feature = { handlers };
