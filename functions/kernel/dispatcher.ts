import * as z from "zod";
import { Refusal } from "../../schema/errors.ts";
import type { Fields } from "../../schema/input.ts";
import { findOperation } from "../../schema/operations.ts";
import type { Caller, Credential } from "../common/credentials.ts";
import { asRefusal } from "../common/failure.ts";
import { identify } from "./access.ts";
import { Context, Later, Wait } from "./feature.ts";
import type { Kernel } from "./kernel.ts";
import { Memory } from "./memory.ts";
import type { Peer } from "./peers.ts";
import { recordHeartbeat } from "./presence.ts";
import { RateLimit } from "./rate-limit.ts";
import { fingerprintOf, type IdempotencyKey, Receipts, requireSameCall } from "./receipts.ts";
import { actingAgent, readCall, type ValidCall } from "./request.ts";
import { HourlyRetention } from "./retention.ts";

/** Where a call came from. */
export interface Origin {
  credential: Credential;
  peer?: Peer;
  /** Gets what was not quite right in the input. */
  warnings?: string[];
  /** Aborts when the caller gives up. Asked for only by a call that waits. */
  signal?: () => AbortSignal;
  /** Checks that the caller can still be answered. */
  stillThere?: () => Promise<boolean>;
}

/** The answer as JSON text, or why there is none. */
export type Outcome = string | Refusal;

interface Job extends ValidCall {
  origin: Origin;
  idempotency: IdempotencyKey | undefined;
  waitUntil: number;
  memory: Memory;
}

function idempotencyKeyOf(caller: Caller, call: ValidCall, peer: Peer | undefined): IdempotencyKey | undefined {
  const { actor = [], effect, idempotent, secret } = call.operation;
  if (call.idempotencyKey === undefined || effect === "read" || idempotent) return undefined;
  // A retry may wait for less, belong to another span, and come through a transport that names its agent in another way.
  const { wait_ms: _wait, traceparent: _span, ...input } = call.input;
  const agent = actor.map((field) => input[field]).find(Boolean) ?? call.as ?? peer?.agent?.name;
  for (const field of actor) input[field] = undefined;
  return {
    key: `${caller.identity ?? ""}/${call.idempotencyKey}`,
    fingerprint: fingerprintOf([call.name, actor.length > 0 ? agent : undefined, input]),
    isSecret: secret === true,
  };
}

/** An answer that is a record also has the warnings as a field. A list has no place for them. */
export function withWarnings(name: string, answer: string, warnings: readonly string[]): string {
  if (warnings.length === 0 || !answer.startsWith('{"')) return answer;
  const { output } = findOperation(name);
  const isMap = output instanceof z.ZodRecord || (output instanceof z.ZodObject && output.def.catchall);
  return isMap ? answer : `${answer.slice(0, -1)},"warnings":${JSON.stringify(warnings)}}`;
}

/** Takes a call from any transport to its handler: rights, idempotency, rate limit, transaction and waiting. */
export class Dispatcher {
  readonly #hub: Kernel;
  readonly #rateLimit: RateLimit;
  readonly #retention: HourlyRetention;
  readonly #groupable: ReadonlySet<unknown>;
  /** Calls whose `Later` work is under way, so that a repeat joins it. */
  readonly #underWay = new Map<string, { fingerprint: string; answer: Promise<string> }>();

  constructor(hub: Kernel) {
    this.#hub = hub;
    this.#groupable = new Set(hub.features.flatMap(({ groupable = [] }) => groupable));
    this.#retention = new HourlyRetention(hub);
    this.#rateLimit = new RateLimit(hub.settings.rateLimit);
  }

  /** Answers at once unless the call waits. The transport calls `hub.publish()` afterwards, once for a whole batch. */
  dispatch(name: string, params: Fields, origin: Origin): Outcome | Promise<Outcome> {
    try {
      const caller = identify(this.#hub.store, origin.credential);
      const call = readCall(caller, name, params, origin.warnings ?? []);
      const waitUntil = Date.now() + Number(call.input.wait_ms ?? 0);
      const idempotency = idempotencyKeyOf(caller, call, origin.peer);
      const job = Object.assign(call, { origin, idempotency, waitUntil, memory: new Memory() });
      if (call.input.wait_ms) this.#hub.waiters.requireRoom();
      const result = this.#attempt(job, caller);
      if (call.operation.effect !== "read" && !this.#hub.isInGroup) this.#retention.afterWrite(Date.now());
      if (typeof result === "string") return result;
      return (result instanceof Wait ? this.#keepWaiting(job, result) : result).catch(asRefusal);
    } catch (error) {
      return asRefusal(error);
    }
  }

  /** Runs `work`, which dispatches the calls of a batch, in one transaction if their operations allow. It may run twice. */
  batch<Result>(names: readonly unknown[], work: () => Result): Result {
    if (names.length < 2 || !names.every((name) => this.#groupable.has(name))) return work();
    this.#hub.meetDeadlines();
    const result = this.#hub.together(work) ?? work();
    this.#retention.afterWrite(Date.now());
    return result;
  }

  #attempt(job: Job, caller: Caller): string | Wait | Promise<string> {
    const hub = this.#hub;
    const { operation, idempotency } = job;
    if (!hub.isInGroup) hub.meetDeadlines();
    const earlier = idempotency && this.#earlierAnswer(idempotency);
    if (earlier) return earlier;

    const ctx = new Context(hub, caller);
    ctx.peer = job.origin.peer;
    ctx.call = job.memory;
    ctx.canWait = ctx.now < job.waitUntil;
    ctx.agent = actingAgent(ctx, job);
    const signature = operation.signedBy && job.input[operation.signedBy];
    const writer = ctx.agent?.id ?? `${caller.identity}/${typeof signature === "string" ? signature : ""}`;
    if (operation.effect !== "read") this.#rateLimit.check(writer, ctx.now);
    // Outside the handler's transaction: a call that is refused still shows that its agent is alive.
    if (ctx.agent) recordHeartbeat(ctx, ctx.agent, operation.effect === "write");

    const writtenBefore = hub.store.rowsWritten;
    const result = hub.transact(ctx, () => {
      const output = hub.handlerOf(job.name)(ctx, job.input);
      if (output instanceof Wait || output instanceof Later) return output;
      const answer = JSON.stringify(output);
      // An empty poll changed nothing, and a receipt for each would be most of the rows written.
      const isWorthKeeping =
        (operation.effect === "write" && !operation.repeatable) || hub.store.rowsWritten !== writtenBefore;
      if (idempotency && isWorthKeeping) ctx.use(Receipts).save(idempotency, answer, ctx.now);
      return answer;
    });
    const hasCost = result instanceof Later || hub.store.rowsWritten !== writtenBefore;
    if (operation.effect !== "read" && hasCost) this.#rateLimit.charge(writer, ctx.now);
    return result instanceof Later ? this.#finish(result, idempotency) : result;
  }

  #earlierAnswer(idempotency: IdempotencyKey): string | Promise<string> | undefined {
    const running = this.#underWay.get(idempotency.key);
    if (!running) return this.#hub.store.use(Receipts).find(idempotency);
    requireSameCall(idempotency, running.fingerprint);
    return running.answer;
  }

  #finish({ work }: Later, idempotency: IdempotencyKey | undefined): Promise<string> {
    // It starts after this event's other calls have run and been published.
    const done = Promise.resolve().then(work).then(JSON.stringify);
    if (!idempotency) return done;
    const answer = done
      .then((text) => {
        this.#hub.run((ctx) => ctx.use(Receipts).save(idempotency, text, ctx.now));
        return text;
      })
      .finally(() => this.#underWay.delete(idempotency.key));
    this.#underWay.set(idempotency.key, { fingerprint: idempotency.fingerprint, answer });
    return answer;
  }

  async #keepWaiting(job: Job, first: Wait): Promise<string> {
    const hub = this.#hub;
    const { credential, stillThere } = job.origin;
    const signal = job.origin.signal?.();
    let wait = first;
    try {
      for (;;) {
        await hub.waiters.until(wait.keys, job.waitUntil - Date.now(), signal);
        const wasWoken = Date.now() < job.waitUntil;
        if (wasWoken && wait.settleMs > 0) await scheduler.wait(wait.settleMs);
        const isGone = job.operation.consumes && wasWoken && stillThere && !(await stillThere());
        if (isGone || signal?.aborted) throw new Refusal("BAD_REQUEST", "The caller ended the wait.");
        const result = this.#attempt(job, identify(hub.store, credential));
        if (!(result instanceof Wait)) return result;
        wait = result;
        // Deferred, so that this call is waiting again before anything that it has set off can wake it.
        queueMicrotask(() => hub.publish());
      }
    } catch (error) {
      if (wait.onAbandon) hub.run(wait.onAbandon);
      throw error;
    } finally {
      hub.publish();
    }
  }
}
