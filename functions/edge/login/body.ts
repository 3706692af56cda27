import type { Context } from "hono";
import type * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import { parseInput } from "../../../schema/input.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import type { HubEnv } from "../../common/env.ts";
import { hubOrigin } from "../addresses.ts";
import { readFields } from "../body.ts";

/**
 * The body of a request from someone who has no token yet. A client that has dialled another origin than the hub's own
 * could never log in, and hears so here, before it spends an invite.
 */
export async function readLoginBody<Schema extends z.ZodObject>(
  { req, env }: Context<HubEnv>,
  schema: Schema,
): Promise<z.output<Schema>> {
  const given = parseInput(schema, await readFields(req.raw, ACCESS_LIMITS.bodyBytes));
  const own = hubOrigin(req.raw, env);
  if (given.origin === undefined || given.origin === own) return given;
  const advice = `Use that address, or start the hub with "signalbox serve --public-url ${given.origin}".`;
  throw new Refusal(
    "BAD_REQUEST",
    `Logins to this hub hold only at ${own}, and you dialled ${given.origin}. ${advice}`,
  );
}
