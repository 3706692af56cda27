import { isoTime } from "../../../lib/mailman/time.ts";
import type { RuntimeStats } from "../../../schema/mailman.ts";
import type { Context } from "../../kernel/feature.ts";
import { Counters } from "../../kernel/store.ts";

type Kind = "processed" | "failed" | "retried" | "dead_lettered" | "dispatched" | "published";

const STARTED_AT = "mailman_started_at";

export function count(ctx: Context, kind: Kind): void {
  const counters = ctx.use(Counters);
  if (counters.get(STARTED_AT) === 0) counters.set(STARTED_AT, ctx.now);
  counters.set(`mailman_${kind}`, counters.get(`mailman_${kind}`) + 1);
}

/** The counts since the first packet. They outlast restarts and clean-ups, as Prometheus expects of a counter. */
export function statsOf(ctx: Context): RuntimeStats {
  const counters = ctx.use(Counters);
  const total = (kind: Kind): number => counters.get(`mailman_${kind}`);
  return {
    packetsProcessed: total("processed"),
    packetsFailed: total("failed"),
    packetsRetried: total("retried"),
    packetsDeadLettered: total("dead_lettered"),
    packetsDispatched: total("dispatched"),
    packetsPublished: total("published"),
    startedAt: counters.get(STARTED_AT) === 0 ? null : isoTime(counters.get(STARTED_AT)),
  };
}
