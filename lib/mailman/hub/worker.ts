import { Role } from "../../../schema/mailman.ts";
import { DEFAULT_LEASE_MS, type Lease, TASK_LIMITS } from "../../../schema/task-records.ts";
import { DAY_MS, MINUTE_MS } from "../../../schema/time.ts";
import type { RegistryEntry } from "../registry.ts";
import type { ServingOptions } from "../role.ts";
import { isRefusal } from "./failures.ts";
import { Job, type LeaseLength, type WorkerContext } from "./job.ts";

/** Each extension is rows written, so by default a long job's lease grows with its age, up to this. */
const LONGEST_GROWN_LEASE_MS = 5 * MINUTE_MS;
const growing: LeaseLength = (ageMs) => Math.min(Math.max(DEFAULT_LEASE_MS, ageMs), LONGEST_GROWN_LEASE_MS);

/** Serves a runtime's roles to the hub. */
export class Worker {
  readonly #context: WorkerContext;
  readonly #defaults: ServingOptions;
  /** A role stays here when it is withdrawn, since a packet for it may be on its way. */
  readonly #handlers = new Map<string, RegistryEntry>();
  readonly #offered = new Set<string>();
  readonly #jobs = new Map<string, { job: Job; done: Promise<void> }>();

  constructor(context: WorkerContext, defaults: ServingOptions) {
    this.#context = context;
    this.#defaults = defaults;
    const { socket } = context;
    const offerAgain = (role: string): void => {
      if (this.#offered.has(role)) socket.background(this.offer(role));
    };
    socket.on("mailman.leased", (lease) => this.#take(lease));
    socket.on("mailman.revoked", ({ lease, reason }) => this.#drop(lease, reason));
    socket.on("mailman.dismissed", ({ role }) => offerAgain(role));
    socket.on("mailman.relayed", ({ id, data }) => {
      for (const { job } of this.#jobs.values()) if (job.lease.packet.packetId === id) job.stream?.hear(data);
    });
    socket.onReconnect(() => this.#offered.forEach(offerAgain));
  }

  async offer(name: string): Promise<void> {
    const { state, socket, worker } = this.#context;
    const entry = state.registry.get(name) as RegistryEntry;
    this.#handlers.set(name, entry);
    this.#offered.add(name);
    const { concurrency, leaseMs, maxQueued, shared } = this.#optionsOf(entry);
    const { maxAttempts, baseDelayMs, maxDelayMs, backoff } = state.retry;
    const holding = [...this.#jobs].flatMap(([lease, { job }]) => (job.lease.packet.target === name ? lease : []));
    const { lost } = await socket.client.call("mailman.offer", {
      ...Role.parse(entry.registration),
      worker,
      push: true,
      holding,
      concurrency,
      lease_ms: leaseMs,
      max_queued: maxQueued,
      shared,
      retry: {
        backoff,
        maxAttempts: Math.min(maxAttempts, TASK_LIMITS.attempts),
        baseDelayMs: Math.min(baseDelayMs, DAY_MS),
        maxDelayMs: Math.min(maxDelayMs, DAY_MS),
      },
    });
    for (const lease of lost) this.#drop(lease, "The lease ended while the connection was down");
  }

  async withdraw(role: string, keep_role: boolean): Promise<void> {
    const { socket, worker } = this.#context;
    if (!this.#offered.delete(role) || socket.client.status !== "open") return;
    await socket.client.call("mailman.withdraw", { role, worker, keep_role }).catch((error) => {
      if (!isRefusal(error, "NOT_FOUND")) throw error;
    });
  }

  /** Takes no more packets, and resolves when those in work are done. */
  async drain(): Promise<void> {
    await Promise.allSettled([...this.#offered].map((role) => this.withdraw(role, true)));
    while (this.#jobs.size > 0) await Promise.all(Array.from(this.#jobs.values(), ({ done }) => done));
  }

  abort(reason: string): void {
    for (const lease of this.#jobs.keys()) this.#drop(lease, reason);
  }

  /** A handler that ignores its signal runs on, but nothing waits for it. */
  #drop(lease: string, reason: string): void {
    this.#jobs.get(lease)?.job.abort(reason);
    this.#jobs.delete(lease);
  }

  #optionsOf({ registration: role }: RegistryEntry): ServingOptions {
    const { concurrency, leaseMs, maxQueued, shared } = this.#defaults;
    return {
      concurrency: role.concurrency ?? concurrency,
      leaseMs: role.leaseMs ?? leaseMs,
      maxQueued: role.maxQueued ?? maxQueued,
      shared: role.shared ?? shared,
    };
  }

  #take(lease: Lease): void {
    const entry = this.#handlers.get(lease.packet.target);
    if (!entry) return;
    const { leaseMs } = this.#optionsOf(entry);
    const job = new Job(this.#context, entry, lease);
    const done = job
      .run(leaseMs === undefined ? growing : () => leaseMs)
      .then(() => void this.#jobs.delete(lease.lease));
    this.#jobs.set(lease.lease, { job, done });
  }
}
