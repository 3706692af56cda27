// Pieces that Mailman exports for programs that assemble a runtime of their own. Each is a thin cover on the
// rules that Runtime follows.
import type { BalanceStrategy, MailmanPacket } from "../../schema/mailman.ts";
import { Attempt } from "./attempt.ts";
import { ErrorCode, MailmanError } from "./errors.ts";
import type { Registry } from "./registry.ts";
import { pickRole } from "./rules/routing.ts";
import { checkPacket, checkTarget } from "./rules/validate.ts";

export type ValidationResult = { ok: true } | { ok: false; code: string; message: string };

/** Checks a packet as a runtime would. */
export class Validator {
  readonly #registry: Registry;
  readonly #customTypes: ReadonlySet<string>;

  constructor(registry: Registry, customTypes: ReadonlySet<string> = new Set()) {
    this.#registry = registry;
    this.#customTypes = customTypes;
  }

  validate(packet: MailmanPacket): ValidationResult {
    const error =
      checkPacket(packet, this.#customTypes) ?? checkTarget(packet, this.#registry.get(packet.target)?.registration);
    return error ? { ok: false, ...error } : { ok: true };
  }
}

/** Finds the registered role for a packet. */
export class Router {
  readonly #registry: Registry;

  constructor(registry: Registry) {
    this.#registry = registry;
  }

  /** Calls the target's handler, with no validation, middleware or trace. */
  async dispatch(packet: MailmanPacket): Promise<MailmanPacket> {
    const role = this.#registry.get(packet.target);
    if (!role) throw new MailmanError(ErrorCode.UNKNOWN_TARGET, `No handler registered for target: ${packet.target}`);
    return role.handler(packet, new Attempt(role, packet, 1));
  }
}

/** Picks one of the roles that have a capability. */
export class LoadBalancer {
  readonly #turns = new Map<string, number>();
  readonly #active = new Map<string, number>();

  pick(candidates: string[], strategy: BalanceStrategy = "round-robin"): string | null {
    const group = JSON.stringify([strategy, candidates]);
    const turn = this.#turns.get(group) ?? 0;
    this.#turns.set(group, turn + 1);
    return pickRole(candidates, strategy, turn, (role) => this.getActiveCount(role)) ?? null;
  }

  recordStart(role: string): void {
    this.#active.set(role, this.getActiveCount(role) + 1);
  }

  recordEnd(role: string): void {
    const left = this.getActiveCount(role) - 1;
    if (left > 0) this.#active.set(role, left);
    else this.#active.delete(role);
  }

  getActiveCount(role: string): number {
    return this.#active.get(role) ?? 0;
  }
}
