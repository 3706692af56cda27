import {
  type BalanceStrategy,
  BUILTIN_PACKET_TYPES,
  type MailmanPacket,
  type MailmanRoleRegistration,
  type MailmanTraceEntry,
  type Payload,
  type RuntimeStats,
  type ScheduledEntry,
  Strategy,
} from "../../schema/mailman.ts";
import { type Acknowledged, PendingResults } from "./acks.ts";
import type { MiddlewareFn } from "./attempt.ts";
import type { IDLQStore } from "./dead-letters.ts";
import { type Delivery, LocalDelivery } from "./delivery.ts";
import { ErrorCode, expectFunction, MailmanError, parseArgument } from "./errors.ts";
import type { TopicHandler } from "./event-bus.ts";
import { type ConnectOptions, HubConnection } from "./hub/connection.ts";
import type { RemoteMailmanClient } from "./hub/remote-client.ts";
import { MAILMAN } from "./packet.ts";
import { type AnyRole, callerOf, type RoleCaller, type RoleDefinition, type RoleHandler } from "./role.ts";
import { toPrometheus } from "./rules/prometheus.ts";
import { traceReceived } from "./rules/trace.ts";
import { queueFull } from "./rules/validate.ts";
import { type RuntimeConfig, RuntimeState } from "./runtime-state.ts";
import { PacketScheduler } from "./scheduler.ts";
import { type StreamHandler, Streams } from "./streams.ts";
import { now } from "./time.ts";

/** The core of Runtime, for code that takes any implementation of it. */
export type MailmanRuntime = Pick<
  Runtime,
  "unregisterRole" | "send" | "dispatch" | "ping" | "subscribe" | "publish" | "listRoles" | "getTrace"
> & { registerRole(role: MailmanRoleRegistration, handler: RoleHandler): void };

/**
 * Carries packets between roles, and traces each one.
 *
 * @example
 * const runtime = new Runtime();
 * const shouter = runtime.registerRole(
 *   { name: "shouter", accepts: ["task.assign"], schema: z.object({ text: z.string() }) },
 *   (packet) => createReply(packet, "task.result", "shouter", { text: packet.payload.text.toUpperCase() }),
 * );
 * const reply = await shouter.send({ text: "hello" });
 */
export class Runtime {
  readonly #state: RuntimeState;
  readonly #local: Delivery;
  readonly #streams: Streams;
  readonly #scheduler: PacketScheduler;
  readonly #results = new PendingResults();
  readonly #send = (packet: MailmanPacket): Promise<MailmanPacket> => this.send(packet);
  #connection: HubConnection | undefined;
  #running = false;

  constructor(config: RuntimeConfig = {}) {
    this.#state = new RuntimeState(config);
    const { tracer, limits } = this.#state;
    this.#local = new LocalDelivery(this.#state);
    this.#streams = new Streams(tracer, limits.streamBufferChars);
    this.#scheduler = new PacketScheduler((packet) => this.dispatch(packet), limits.schedules);
  }

  get #delivery(): Delivery {
    return this.#connection ?? this.#local;
  }

  get #connected(): HubConnection {
    if (this.#connection) return this.#connection;
    throw new MailmanError(ErrorCode.HUB_UNAVAILABLE, "This needs a hub: await runtime.connect() first");
  }

  /** Asks the connected hub about any process's packets: traces, dead letters, roles, cancelling. */
  get hub(): RemoteMailmanClient {
    return this.#connected.remote;
  }

  /** From now on this runtime's roles serve, and its packets reach, every process on the hub's workspace. */
  async connect(options: ConnectOptions = {}): Promise<void> {
    if (this.#connection) throw new MailmanError(ErrorCode.INVALID_ARGUMENT, "The runtime is connected already");
    const parts = { state: this.#state, streams: this.#streams, results: this.#results, local: this.#local };
    const connection = new HubConnection(parts, options);
    this.#connection = connection;
    try {
      this.#scheduler.handOver(connection, await connection.open());
    } catch (error) {
      await this.disconnect({ withinMs: 0 });
      throw error;
    }
  }

  /** Takes no more packets, lets running handlers finish for up to `withinMs`, and works in process again. */
  async disconnect({ withinMs = 30_000 } = {}): Promise<void> {
    const connection = this.#connection;
    await connection?.close(withinMs);
    if (this.#connection !== connection) return;
    this.#connection = undefined;
    this.#scheduler.leaveKeeper();
  }

  /** Resolves once the hub has stored what was dispatched, scheduled or registered. Throws the first refusal. */
  async flush(): Promise<void> {
    await this.#connection?.socket.flush();
  }

  /** Sending needs no start. This notes the time, and resumes the schedules that `stop` paused. */
  start(): void {
    if (this.#running) return;
    this.#running = true;
    this.#state.stats.startedAt = now();
    this.#scheduler.resume();
  }

  /** Pauses the schedules. Packets under way finish, and `send` still works. */
  stop(): void {
    this.#running = false;
    this.#scheduler.pause();
  }

  isRunning(): boolean {
    return this.#running;
  }

  /** Wraps every attempt; the first added is outermost. */
  use(middleware: MiddlewareFn): this {
    expectFunction("Middleware", middleware);
    this.#state.middleware.push(middleware);
    return this;
  }

  /** Serves a role. Returns its caller, typed by the role's schemas. */
  registerRole<In = Payload, Parsed = In, ReplyIn = Payload, Reply = ReplyIn>(
    role: RoleDefinition<In, Parsed, ReplyIn, Reply>,
    handler: NoInfer<RoleHandler<Parsed, ReplyIn>>,
  ): RoleCaller<In, Reply> {
    this.#serve(role, handler as unknown as RoleHandler);
    return this.to(role);
  }

  /** Serves a role that `openStream` calls. Its stream ends when the handler returns. */
  registerStreamRole<In = Payload, Parsed = In>(
    role: RoleDefinition<In, Parsed>,
    handler: NoInfer<StreamHandler<Parsed>>,
  ): void {
    this.#serve(role, this.#streams.serve(handler as StreamHandler));
  }

  unregisterRole(name: string): void {
    this.#state.registry.unregister(name);
    this.#connection?.socket.background(this.#connection.worker.withdraw(name, false));
  }

  listRoles(): MailmanRoleRegistration[] {
    return this.#state.registry.list();
  }

  registerPacketType(type: string): this {
    this.#state.customTypes.add(type);
    return this;
  }

  registeredTypes(): string[] {
    return [...new Set([...BUILTIN_PACKET_TYPES, ...this.#state.customTypes])];
  }

  /** The typed caller of a role, whoever serves it. */
  to<In = Payload, Parsed = In, ReplyIn = Payload, Reply = ReplyIn>(
    role: RoleDefinition<In, Parsed, ReplyIn, Reply>,
  ): RoleCaller<In, Reply> {
    return callerOf(role, this.#send);
  }

  /** Resolves with the handler's reply, or with an `error.report` that says why there is none. */
  send(packet: MailmanPacket): Promise<MailmanPacket> {
    return this.#delivery.send(packet);
  }

  /** Sends without waiting. Subscribers get the reply, or the error reply. */
  dispatch(packet: MailmanPacket): void {
    this.#state.stats.packetsDispatched++;
    if (this.#connection) {
      this.#connection.dispatch(packet);
      return;
    }
    this.#state.tracer.record(packet, "packet.dispatched", packet?.sender);
    this.send(packet).catch((error) => console.error("signalbox/mailman could not dispatch a packet:", error));
  }

  /** Sends to a role that has the capability and is not offline, whatever the packet's target. */
  async sendToCapability(
    capability: string,
    packet: MailmanPacket,
    strategy: BalanceStrategy = "round-robin",
  ): Promise<MailmanPacket> {
    return this.#delivery.sendToCapability(capability, packet, parseArgument("strategy", Strategy, strategy));
  }

  /** Through a hub: sends to the role whose skills best fit a need in plain words, whatever the packet's target. */
  async sendToNeed(need: string, packet: MailmanPacket): Promise<MailmanPacket> {
    return this.#connected.send(packet, { need });
  }

  /** For a handler that answers `task.ack` now and calls `deliverResult` later. */
  sendWithAck(packet: MailmanPacket): Promise<Acknowledged> {
    const { limits, tracer } = this.#state;
    if (this.#results.size < limits.inFlight) return this.#results.send(packet, this.#send);
    return this.#results.send(packet, async (refused) => {
      traceReceived(tracer, refused, Date.now());
      return this.#state.reject(refused, queueFull("tasks awaiting a result", limits.inFlight, "inFlight"));
    });
  }

  deliverResult(taskId: string, result: MailmanPacket): void {
    this.#connection?.deliverResult(taskId, result);
    if (this.#connection || !this.#results.deliver(taskId, result)) return;
    const traced = { packetId: result?.packetId, taskId };
    this.#state.tracer.record(traced, "packet.completed", MAILMAN, { via: "deliverResult" });
  }

  /** The chunks of a stream role. Reading throws if the stream fails, or could not be opened. */
  async openStream(packet: MailmanPacket): Promise<AsyncIterable<string>> {
    return this.#connection?.openStream(packet) ?? this.#streams.open(packet, this.#send);
  }

  /** Sends a dead letter again, with a full set of attempts. It is removed once a handler answers it. */
  redeliver(deadLetterId: string): Promise<MailmanPacket> {
    return this.#delivery.redeliver(deadLetterId);
  }

  /** Whether the role answers `health.ping` with `health.pong` in time. Leaves no trace. */
  ping(role: string): Promise<boolean> {
    return this.#delivery.ping(role, this.#state.limits.pingTimeoutMs);
  }

  /** Hears replies, error replies and published packets. Returns the function that unsubscribes. */
  subscribe(topic: string, handler: TopicHandler): () => void {
    const unsubscribe = this.#state.bus.subscribe(topic, handler);
    const tellHub = (): void => this.#connection?.socket.background(this.#connection.syncTopics());
    tellHub();
    return () => {
      unsubscribe();
      tellHub();
    };
  }

  /** Gives the packet to subscribers, unchecked, and to no role. */
  publish(packet: MailmanPacket): void {
    this.#state.tracer.record(packet, "packet.published", packet?.sender);
    this.#state.stats.packetsPublished++;
    (this.#connection ?? this.#state.bus).publish(packet);
  }

  schedulePacket(packet: MailmanPacket, deliverAt: Date): string {
    const scheduleId = this.#scheduler.schedule(packet, deliverAt);
    return this.#traceSchedule(packet, scheduleId, { deliverAt: deliverAt.toISOString() });
  }

  scheduleAfter(packet: MailmanPacket, delayMs: number): string {
    return this.#traceSchedule(packet, this.#scheduler.scheduleAfter(packet, delayMs), { delayMs });
  }

  scheduleRecurring(packet: MailmanPacket, intervalMs: number, startAt?: Date): string {
    const scheduleId = this.#scheduler.scheduleRecurring(packet, intervalMs, startAt);
    return this.#traceSchedule(packet, scheduleId, { intervalMs, recurring: true });
  }

  cancelScheduled(scheduleId: string): boolean {
    return this.#scheduler.cancel(scheduleId);
  }

  listScheduled(): ScheduledEntry[] {
    return this.#scheduler.listPending();
  }

  getTrace(packetId: string): MailmanTraceEntry[] {
    return this.#state.tracer.store.getByPacket(packetId);
  }

  getTaskTrace(taskId: string): MailmanTraceEntry[] {
    return this.#state.tracer.store.getByTask(taskId);
  }

  allTraces(): MailmanTraceEntry[] {
    return this.#state.tracer.store.all();
  }

  getDLQ(): IDLQStore {
    return this.#state.deadLetters;
  }

  getStats(): RuntimeStats {
    return { ...this.#state.stats };
  }

  /** The stats as Prometheus text. */
  getMetrics(): string {
    const { stats, registry, deadLetters } = this.#state;
    return toPrometheus(stats, { roles: registry.size(), deadLetters: deadLetters.count() });
  }

  #serve(role: AnyRole, handler: RoleHandler): void {
    this.#state.registry.register(role, handler);
    this.#connection?.socket.background(this.#connection.worker.offer(role.name));
  }

  #traceSchedule(packet: MailmanPacket, scheduleId: string, timing: Payload): string {
    this.#state.tracer.record(packet, "packet.scheduled", MAILMAN, { scheduleId, ...timing });
    return scheduleId;
  }
}

let shared: Runtime | undefined;

/** The process's shared runtime. Only the first call's `config` counts. */
export function getRuntime(config?: RuntimeConfig): Runtime {
  shared ??= new Runtime(config);
  return shared;
}

/** Stops, disconnects and forgets the shared runtime. */
export function resetRuntime(): void {
  shared?.stop();
  void shared?.disconnect();
  shared = undefined;
}
