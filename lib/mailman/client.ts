import type { Payload } from "../../schema/mailman.ts";
import type { RoleDefinition, RoleHandler } from "./role.ts";
import type { Runtime } from "./runtime.ts";
import type { StreamHandler } from "./streams.ts";

type MethodName = Exclude<keyof Runtime, "hub">;
type Args<Method extends MethodName> = Parameters<Runtime[Method]>;
type Answer<Method extends MethodName> = ReturnType<Runtime[Method]>;

/** A runtime's methods, chainable wherever they have nothing to give. */
export class MailmanClient {
  readonly #runtime: Runtime;
  readonly to: Runtime["to"];

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.to = (role) => runtime.to(role);
  }

  registerRole<In = Payload, Parsed = In, ReplyIn = Payload, Reply = ReplyIn>(
    role: RoleDefinition<In, Parsed, ReplyIn, Reply>,
    handler: NoInfer<RoleHandler<Parsed, ReplyIn>>,
  ): this {
    this.#runtime.registerRole(role, handler);
    return this;
  }

  registerStreamRole<In = Payload, Parsed = In>(
    role: RoleDefinition<In, Parsed>,
    handler: NoInfer<StreamHandler<Parsed>>,
  ): this {
    this.#runtime.registerStreamRole(role, handler);
    return this;
  }

  start(): this {
    this.#runtime.start();
    return this;
  }

  stop(): this {
    this.#runtime.stop();
    return this;
  }

  unregisterRole(...args: Args<"unregisterRole">): this {
    this.#runtime.unregisterRole(...args);
    return this;
  }

  registerPacketType(...args: Args<"registerPacketType">): this {
    this.#runtime.registerPacketType(...args);
    return this;
  }

  dispatch(...args: Args<"dispatch">): this {
    this.#runtime.dispatch(...args);
    return this;
  }

  publish(...args: Args<"publish">): this {
    this.#runtime.publish(...args);
    return this;
  }

  deliverResult(...args: Args<"deliverResult">): this {
    this.#runtime.deliverResult(...args);
    return this;
  }

  connect(...args: Args<"connect">): Answer<"connect"> {
    return this.#runtime.connect(...args);
  }

  disconnect(...args: Args<"disconnect">): Answer<"disconnect"> {
    return this.#runtime.disconnect(...args);
  }

  flush(): Answer<"flush"> {
    return this.#runtime.flush();
  }

  sendToNeed(...args: Args<"sendToNeed">): Answer<"sendToNeed"> {
    return this.#runtime.sendToNeed(...args);
  }

  isRunning(): Answer<"isRunning"> {
    return this.#runtime.isRunning();
  }

  listRoles(): Answer<"listRoles"> {
    return this.#runtime.listRoles();
  }

  listScheduled(): Answer<"listScheduled"> {
    return this.#runtime.listScheduled();
  }

  send(...args: Args<"send">): Answer<"send"> {
    return this.#runtime.send(...args);
  }

  sendToCapability(...args: Args<"sendToCapability">): Answer<"sendToCapability"> {
    return this.#runtime.sendToCapability(...args);
  }

  sendWithAck(...args: Args<"sendWithAck">): Answer<"sendWithAck"> {
    return this.#runtime.sendWithAck(...args);
  }

  openStream(...args: Args<"openStream">): Answer<"openStream"> {
    return this.#runtime.openStream(...args);
  }

  redeliver(...args: Args<"redeliver">): Answer<"redeliver"> {
    return this.#runtime.redeliver(...args);
  }

  ping(...args: Args<"ping">): Answer<"ping"> {
    return this.#runtime.ping(...args);
  }

  subscribe(...args: Args<"subscribe">): Answer<"subscribe"> {
    return this.#runtime.subscribe(...args);
  }

  schedulePacket(...args: Args<"schedulePacket">): Answer<"schedulePacket"> {
    return this.#runtime.schedulePacket(...args);
  }

  scheduleAfter(...args: Args<"scheduleAfter">): Answer<"scheduleAfter"> {
    return this.#runtime.scheduleAfter(...args);
  }

  scheduleRecurring(...args: Args<"scheduleRecurring">): Answer<"scheduleRecurring"> {
    return this.#runtime.scheduleRecurring(...args);
  }

  cancelScheduled(...args: Args<"cancelScheduled">): Answer<"cancelScheduled"> {
    return this.#runtime.cancelScheduled(...args);
  }

  getTrace(...args: Args<"getTrace">): Answer<"getTrace"> {
    return this.#runtime.getTrace(...args);
  }

  getTaskTrace(...args: Args<"getTaskTrace">): Answer<"getTaskTrace"> {
    return this.#runtime.getTaskTrace(...args);
  }
}

/** Makes a client that sends packets through a runtime. */
export const createClient = (runtime: Runtime): MailmanClient => new MailmanClient(runtime);
