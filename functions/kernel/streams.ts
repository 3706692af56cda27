import { parseInput } from "../../schema/input.ts";
import type { Role } from "../../schema/operation.ts";
import { type Caller, requireRole } from "../common/credentials.ts";
import { STREAM_HEADER, type StreamCall } from "../common/objects.ts";
import { identify } from "./access.ts";
import { Agents } from "./agents.ts";
import type { Context, Hub, Stream } from "./feature.ts";
import { fingerprintOf, Receipts } from "./receipts.ts";
import { CallFields } from "./request.ts";
import { requireOwnAgent } from "./rights.ts";

/** Runs one step of a stream, in a transaction of its own. */
export type Step = <Result>(work: (ctx: Context) => Result) => Result;

/** Checks the caller at once, and again at each step, so that a token that is revoked ends its streams. */
export function stepsOf({ hub, credential, params }: Stream, minRole: Role, action: string): Step {
  const admit = (): Caller => {
    const caller = identify(hub.store, credential);
    requireRole(caller, minRole, action);
    return caller;
  };
  admit();
  hub.meetDeadlines();
  hub.publish();
  const { as } = parseInput(CallFields, params);
  return (work) =>
    hub.run((ctx) => {
      ctx.agent = as === undefined ? undefined : ctx.use(Agents).require(as);
      if (ctx.agent) requireOwnAgent(ctx.caller, ctx.agent);
      return work(ctx);
    }, admit());
}

/** Does `work` and gives its result as JSON, unless the stream's idempotency key has an answer already. */
export function once(ctx: Context, { params }: Stream, call: unknown, work: () => unknown): string {
  if (params.idempotency_key === undefined) return JSON.stringify(work());
  const key = `${ctx.caller.identity ?? ""}/${params.idempotency_key}`;
  const idempotency = { key, fingerprint: fingerprintOf(call), isSecret: false };
  const earlier = ctx.use(Receipts).find(idempotency);
  if (earlier) return earlier;
  const answer = JSON.stringify(work());
  ctx.use(Receipts).save(idempotency, answer, ctx.now);
  return answer;
}

/** Hands a stream to the feature that has registered its name. */
export async function serveStream(hub: Hub, request: Request): Promise<Response> {
  const { name, ...call }: StreamCall = JSON.parse(decodeURIComponent(request.headers.get(STREAM_HEADER) ?? ""));
  const [handler] = hub.features.flatMap(({ streams }) => streams?.[name] ?? []);
  if (!handler) throw new Error(`No feature handles the stream "${name}".`);
  return handler({ ...call, hub, request });
}
