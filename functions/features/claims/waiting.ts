import { WorkBudget } from "../../../lib/resources/index.ts";
import { LOCAL_OWNER } from "../../common/credentials.ts";
import { Context, Wait } from "../../kernel/feature.ts";
import { type Blocker, Contention, toConflict } from "./contention.ts";
import type { ClaimRequest } from "./overlap.ts";
import { Queue, toWaiter, type Waiter } from "./queue.ts";

function canBeServed(ctx: Context, waiter: Waiter, budget: WorkBudget): boolean {
  try {
    return new Contention(ctx, waiter, budget).blockers(1).length === 0;
  } catch {
    // Over the limit of work. Its own call finds out how things stand.
    return true;
  }
}

/** Once this is committed, wakes the waiters whose turn it is, and only those. */
export function reviewQueue({ hub }: Context): void {
  const queue = hub.memory.get(Queue);
  if (queue.isEmpty || queue.isReviewDue) return;
  queue.isReviewDue = true;
  // One review serves a whole batch. It only reads, so it does no harm after a rollback.
  queueMicrotask(() => {
    queue.isReviewDue = false;
    const ctx = new Context(hub, LOCAL_OWNER);
    const budget = new WorkBudget();
    for (const waiter of queue.all()) {
      if (canBeServed(ctx, waiter, budget)) hub.waiters.wake(waiter.key);
    }
  });
}

/** Takes a waiter out of the queue, and has its calls run again, which then end. */
export function dismiss(ctx: Context, waiter: Waiter): void {
  if (!ctx.hub.memory.get(Queue).remove(waiter)) return;
  ctx.wake(waiter.key);
  reviewQueue(ctx);
}

function abandon(ctx: Context, waiter: Waiter, call: object): void {
  const queue = ctx.hub.memory.get(Queue);
  waiter.calls.delete(call);
  if (waiter.calls.size > 0 || !queue.remove(waiter)) return;
  queue.keepPlace(waiter, ctx.now);
  ctx.emit("claim.wait_ended", toWaiter(waiter), { agentId: waiter.agentId });
  reviewQueue(ctx);
}

/** Puts the call in the queue, or leaves it there. The holders in its way hear of it once. */
export function waitInQueue(
  ctx: Context,
  request: ClaimRequest,
  { reason, wait_ms }: { reason?: string | undefined; wait_ms: number },
  blockers: readonly Blocker[],
): Wait {
  const { call } = ctx;
  const queue = ctx.hub.memory.get(Queue);
  const known = queue.find(request);
  const waiter = known ?? queue.join(request, reason ?? null, ctx.now);
  if (!waiter.calls.has(call)) {
    waiter.calls.add(call);
    waiter.until = Math.max(waiter.until, ctx.now + wait_ms);
  }
  if (!known) {
    const concerns = [...new Set(blockers.map(({ entry }) => entry.agentId))];
    ctx.emit("claim.waiting", { ...toWaiter(waiter), conflicts: blockers.map(toConflict) }, { concerns });
    // Those whom this one now waits for may pass it, and others, in the queue.
    reviewQueue(ctx);
  }
  return new Wait([waiter.key], { onAbandon: (later) => abandon(later, waiter, call) });
}

/** Tells every agent of a cycle. The one that closed it is refused, so that the others can go on. */
export function announceDeadlock({ hub }: Context, request: ClaimRequest, cycle: readonly Waiter[]): void {
  const holders = [request, ...cycle];
  const agents = holders.map(({ agentName }) => agentName);
  for (const [at, waiter] of cycle.entries()) waiter.deadlock = [...agents.slice(at + 1), ...agents.slice(0, at + 1)];
  const feed = { type: "deadlock", target: agents.join(", ") };
  const options = { agentId: request.agentId, concerns: holders.map(({ agentId }) => agentId), feed };
  // Deferred, because the refusal undoes all that its own transaction has written.
  queueMicrotask(() => hub.run((ctx) => ctx.emit("claim.deadlock", { agents }, options)));
}
