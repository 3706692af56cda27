import type { BalanceStrategy, MailmanPacket } from "../../schema/mailman.ts";
import { Attempt } from "./attempt.ts";
import { clip, ErrorCode, MailmanError } from "./errors.ts";
import { pingPacket } from "./packet.ts";
import type { RegistryEntry } from "./registry.ts";
import { appliesTo, applySchema } from "./role.ts";
import { afterFailure, type Failure, lastError } from "./rules/retry.ts";
import { capableRoles, noCapableRole, pickRole } from "./rules/routing.ts";
import { traceAccepted, traceAnswered, traceFailedAttempt, traceReceived } from "./rules/trace.ts";
import { checkPacket, checkTarget, queueFull } from "./rules/validate.ts";
import type { RuntimeState } from "./runtime-state.ts";
import { after } from "./time.ts";

/** How a packet reaches a handler. Runtime builds dispatch, acknowledgements, streams and schedules on this. */
export interface Delivery {
  /** Resolves with the handler's reply or with an error reply. */
  send(packet: MailmanPacket): Promise<MailmanPacket>;
  sendToCapability(capability: string, packet: MailmanPacket, strategy: BalanceStrategy): Promise<MailmanPacket>;
  redeliver(deadLetterId: string): Promise<MailmanPacket>;
  ping(role: string, timeoutMs: number): Promise<boolean>;
}

/** Delivers to the roles of this process: validate, attempt, back off, dead-letter. */
export class LocalDelivery implements Delivery {
  readonly #state: RuntimeState;
  readonly #turns = new Map<string, number>();
  readonly #redeliveries = new Map<string, Promise<MailmanPacket>>();
  #inFlight = 0;

  constructor(state: RuntimeState) {
    this.#state = state;
  }

  async send(packet: MailmanPacket): Promise<MailmanPacket> {
    const state = this.#state;
    const { tracer, limits } = state;
    let at = Date.now();
    traceReceived(tracer, packet, at);
    const role = state.registry.get(packet?.target) as RegistryEntry;
    const refusal =
      checkPacket(packet, state.customTypes, limits) ??
      checkTarget(packet, role?.registration) ??
      (this.#inFlight < limits.inFlight ? undefined : queueFull("packets in flight", limits.inFlight, "inFlight"));
    if (refusal) return state.reject(packet, refusal);

    this.#inFlight++;
    role.active++;
    try {
      // `packet` stays as it was sent, so that a dead letter is not put through a schema's transforms twice.
      let input = packet;
      const { schema, name } = role.registration;
      if (appliesTo(schema, packet)) {
        const parsed = await applySchema(schema, packet, ErrorCode.INVALID_PACKET, name);
        if (parsed.error) return state.reject(packet, parsed.error);
        input = parsed.packet;
        at = Date.now();
      }
      traceAccepted(tracer, packet, role.route, at);
      tracer.record(packet, "handler.started", name, undefined, at);

      for (let attempt = 1; ; attempt++) {
        // A role that was registered anew during the back-off gets the retry.
        const server = attempt === 1 ? role : (state.registry.get(name) ?? role);
        const outcome = await new Attempt(server, input, attempt).run(state.middleware);
        if (!outcome.failure) return this.#complete(packet, outcome.reply, attempt);
        const reply = await this.#backOffOrFail(packet, outcome.failure, attempt);
        if (reply) return reply;
      }
    } finally {
      this.#inFlight--;
      role.active--;
    }
  }

  async sendToCapability(capability: string, packet: MailmanPacket, strategy: BalanceStrategy): Promise<MailmanPacket> {
    const { registry } = this.#state;
    const candidates = capableRoles(registry.list(), capability, packet?.type);
    const turn = this.#turns.get(capability) ?? 0;
    const target = pickRole(candidates, strategy, turn, (name) => registry.get(name)?.active ?? 0);
    if (target === undefined) return this.#state.fail(packet, noCapableRole(capability));
    this.#turns.set(capability, turn + 1);
    return this.send({ ...packet, target });
  }

  async redeliver(id: string): Promise<MailmanPacket> {
    const underWay = this.#redeliveries.get(id);
    if (underWay) return underWay;
    const { deadLetters, tracer } = this.#state;
    const letter = deadLetters.get(id);
    if (!letter) throw new MailmanError(ErrorCode.DEAD_LETTER_NOT_FOUND, `Dead letter not found: ${id}`);
    tracer.record(letter.packet, "packet.redelivered", letter.packet.sender, { deadLetterId: id });
    const sending = this.send(letter.packet);
    this.#redeliveries.set(id, sending);
    const reply = await sending.finally(() => this.#redeliveries.delete(id));
    // The letter goes only once it is answered: it would be lost if, say, its role had gone.
    if (reply.type !== "error.report") deadLetters.remove(id);
    return reply;
  }

  async ping(name: string, timeoutMs: number): Promise<boolean> {
    const role = this.#state.registry.get(name);
    if (!role?.registration.accepts.includes("health.ping")) return false;
    const outcome = await new Attempt(role, pingPacket(name, timeoutMs), 1).run([]);
    return !outcome.failure && outcome.reply.type === "health.pong";
  }

  #complete(packet: MailmanPacket, reply: MailmanPacket, attempts: number): MailmanPacket {
    const { tracer, stats, bus } = this.#state;
    traceAnswered(tracer, packet, reply.type, attempts, Date.now());
    stats.packetsProcessed++;
    bus.publish(reply);
    return reply;
  }

  /** Gives the error reply, or nothing once it is time for the next attempt. */
  async #backOffOrFail(packet: MailmanPacket, failure: Failure, attempt: number): Promise<MailmanPacket | undefined> {
    const { retry, tracer, stats, deadLetters } = this.#state;
    const next = afterFailure(retry, failure, attempt, Math.random());
    if (next.action === "dead-letter") {
      deadLetters.push(packet, clip(failure.message), attempt);
      stats.packetsDeadLettered++;
    }
    traceFailedAttempt(tracer, packet, failure, attempt, next);
    if (next.action !== "retry") return this.#state.fail(packet, lastError(failure, attempt));
    await new Promise<void>((resolve) => after(next.delayMs, resolve));
    stats.packetsRetried++;
    return undefined;
  }
}
