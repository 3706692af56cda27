import type { MailmanPacket } from "../../../schema/mailman.ts";
import type { Lease } from "../../../schema/task-records.ts";
import { Attempt, failureOf, type Outcome } from "../attempt.ts";
import { clip, ErrorCode, MailmanError } from "../errors.ts";
import type { RegistryEntry } from "../registry.ts";
import { appliesTo, applySchema } from "../role.ts";
import type { Failure } from "../rules/retry.ts";
import { sizeProblem } from "../rules/size.ts";
import type { RuntimeState } from "../runtime-state.ts";
import type { Streams } from "../streams.ts";
import { after } from "../time.ts";
import { asMailmanError, isRefusal } from "./failures.ts";
import type { HubSocket } from "./hub-socket.ts";
import { StreamSender } from "./stream-relay.ts";

export interface WorkerContext {
  socket: HubSocket;
  state: RuntimeState;
  streams: Streams;
  /** The name that traces show. */
  worker: string;
}

/** How long a lease is, by how long its packet has been in work. */
export type LeaseLength = (ageMs: number) => number;

const isLost = (error: unknown): boolean => isRefusal(error, "CONFLICT", "NOT_FOUND", "FORBIDDEN");

/** One leased packet: it runs the attempt, keeps the lease alive meanwhile, and reports the outcome. */
export class Job {
  readonly lease: Lease;
  stream: StreamSender | undefined;
  readonly #context: WorkerContext;
  readonly #role: RegistryEntry;
  readonly #held: { id: string; lease: string; worker: string };
  readonly #startedAt = Date.now();
  #attempt: Attempt | undefined;
  #isOver = false;
  #stopExtending: (() => void) | undefined;

  constructor(context: WorkerContext, role: RegistryEntry, lease: Lease) {
    this.#context = context;
    this.#role = role;
    this.lease = lease;
    this.#held = { id: lease.packet.packetId, lease: lease.lease, worker: context.worker };
  }

  /** Never rejects. */
  async run(leaseLength: LeaseLength): Promise<void> {
    this.#extendAfter(leaseLength(0) / 2, leaseLength);
    try {
      const outcome = await this.#work();
      if (!this.#isOver) await this.#report(outcome);
    } catch (error) {
      if (!this.#isOver && !isLost(error)) this.#context.socket.report(error);
    } finally {
      this.#isOver = true;
      this.#stopExtending?.();
    }
  }

  /** The lease has gone, so no answer of this attempt can be recorded. */
  abort(reason: string): void {
    const error = new MailmanError(ErrorCode.CANCELLED, reason);
    this.#isOver = true;
    this.#stopExtending?.();
    this.#attempt?.abort(error);
    this.stream?.stop(error);
  }

  async #work(): Promise<Outcome> {
    const { state, streams, socket } = this.#context;
    const { packet } = this.lease;
    const { schema, name } = this.#role.registration;
    const parsed = appliesTo(schema, packet)
      ? await applySchema(schema, packet, ErrorCode.INVALID_PACKET, name)
      : { packet };
    if (parsed.error) return { failure: { ...parsed.error, final: true } };
    if (this.#isOver) throw new MailmanError(ErrorCode.CANCELLED, "The lease has ended");
    const attempt = new Attempt(this.#role, parsed.packet, this.lease.attempt);
    this.#attempt = attempt;
    const streamId = parsed.packet.meta?.streamId;
    if (streamId === undefined) return attempt.run(state.middleware);

    const { result, session, isStarted } = await streams.during(streamId, () => attempt.run(state.middleware));
    if (result.failure || this.#isOver) session.error(result.failure?.message ?? "The lease has ended");
    if (result.failure || !isStarted) return result;
    this.stream = new StreamSender(session, (data) => socket.relay({ ...this.#held, data }));
    return this.stream.run().then(
      () => result,
      (thrown) => ({ failure: failureOf(thrown, true) }),
    );
  }

  async #report(outcome: Outcome): Promise<void> {
    let failure = outcome.failure ?? (await this.#reply(outcome.reply));
    if (!failure) return;
    failure = { ...failure, code: String(failure.code), message: clip(failure.message) };
    const { socket } = this.#context;
    await socket.client.call("mailman.fail", { ...this.#held, ...failure }).catch((error) => {
      if (isLost(error) || !failure.details) throw error;
      // The details are the handler's own, and may be more than JSON or the hub can hold.
      return socket.client.call("mailman.fail", { ...this.#held, ...failure, details: undefined });
    });
  }

  /** Gives the failure to report instead, if the reply cannot travel. */
  async #reply(reply: MailmanPacket): Promise<Failure | undefined> {
    const code = ErrorCode.INVALID_REPLY;
    try {
      const message = sizeProblem(reply, this.#context.state.limits);
      if (message) return { code, message, final: true };
      await this.#context.socket.client.call("mailman.reply", { ...this.#held, reply });
      return undefined;
    } catch (thrown) {
      const error = asMailmanError(thrown, code);
      if (isLost(thrown) || error.code !== code) throw thrown;
      return { code, message: error.message, final: true };
    }
  }

  #extendAfter(delayMs: number, leaseLength: LeaseLength): void {
    if (this.#isOver) return;
    this.#stopExtending = after(delayMs, () => {
      const lease_ms = leaseLength(Date.now() - this.#startedAt);
      this.#context.socket.client.call("mailman.extend", { ...this.#held, lease_ms }).then(
        () => this.#extendAfter(lease_ms / 2, leaseLength),
        (error) => (isLost(error) ? this.abort(error.message) : this.#extendAfter(delayMs / 2 + 100, leaseLength)),
      );
    });
  }
}
