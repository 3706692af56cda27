import type { MailmanPacket, MailmanRoleRegistration, PacketError, Payload } from "../../schema/mailman.ts";
import { ErrorCode, messageOf } from "./errors.ts";
import { newTaskId } from "./ids.ts";
import { createPacket, type PacketInit } from "./packet.ts";
import { usualType } from "./rules/routing.ts";
import { parsePayload, type StandardSchema } from "./standard-schema.ts";

/** How a role is served through a hub. In process these have no effect. */
export interface ServingOptions {
  /** How many packets this process takes at once. 32 by default. */
  concurrency?: number;
  /** How long the hub waits for a sign of life before it gives a packet to another worker. */
  leaseMs?: number;
  /** How many of its packets may wait or run, before the hub refuses more. */
  maxQueued?: number;
  /** Other identities may serve it too. */
  shared?: boolean;
}

/** A role, with the schemas of what it takes and what it answers, where it has them. */
export type RoleDefinition<In = Payload, Parsed = In, ReplyIn = Payload, Reply = ReplyIn> = MailmanRoleRegistration &
  ServingOptions & {
    schema?: StandardSchema<In, Parsed>;
    replySchema?: StandardSchema<ReplyIn, Reply>;
  };
export type AnyRole = RoleDefinition<unknown, unknown, unknown, unknown>;

/** What a handler gets beside its packet. */
export interface HandlerContext {
  /** Aborted once the attempt's answer is no longer wanted. */
  readonly signal: AbortSignal;
  /** Counted from 1. */
  readonly attempt: number;
}

/** Does a role's work on a packet, and gives the reply. */
export type PacketHandler<P = Payload, Reply = Payload> = (packet: MailmanPacket<P>) => Promise<MailmanPacket<Reply>>;

/** A `PacketHandler` that may also take the context, and may answer without a promise. */
export type RoleHandler<P = Payload, Reply = Payload> = (
  packet: MailmanPacket<P>,
  context: HandlerContext,
) => MailmanPacket<Reply> | Promise<MailmanPacket<Reply>>;

/** Test `error` first; without one, `payload` has the type of the role's `replySchema`. */
export type TypedReply<Reply> =
  (MailmanPacket<Reply> & { error?: undefined }) | (MailmanPacket & { error: PacketError });

export type CallOptions = Partial<Omit<PacketInit, "payload" | "target">>;

/** Sends to one role. By default a packet starts a new task, has the first type the role accepts, and is from "client". */
export interface RoleCaller<In = Payload, Reply = Payload> {
  /** Makes the packet without sending it, for `dispatch`, `openStream`, `sendWithAck` or a schedule. */
  packet(payload: In, options?: CallOptions): MailmanPacket;
  send(payload: In, options?: CallOptions): Promise<TypedReply<Reply>>;
}

/** Gives a role its types, so that the code that serves it and the code that calls it can share one value. */
export function defineRole<In = Payload, Parsed = In, ReplyIn = Payload, Reply = ReplyIn>(
  role: RoleDefinition<In, Parsed, ReplyIn, Reply>,
): RoleDefinition<In, Parsed, ReplyIn, Reply> {
  return role;
}

export function callerOf<In, Reply>(
  role: MailmanRoleRegistration,
  send: (packet: MailmanPacket) => Promise<MailmanPacket>,
): RoleCaller<In, Reply> {
  const packet = (payload: In, options?: CallOptions): MailmanPacket =>
    createPacket({
      ...options,
      taskId: options?.taskId ?? newTaskId(),
      type: options?.type ?? usualType(role),
      sender: options?.sender ?? "client",
      target: role.name,
      payload: payload as Payload,
    });
  return { packet, send: (payload, options) => send(packet(payload, options)) as Promise<TypedReply<Reply>> };
}

/** Pings are not checked against a role's schema. */
export const appliesTo = (schema: StandardSchema | undefined, { type }: MailmanPacket): schema is StandardSchema =>
  schema !== undefined && type !== "health.ping";

/** A copy of the packet that holds the schema's output, or the reason why its payload does not fit. */
export async function applySchema(
  schema: StandardSchema,
  packet: MailmanPacket,
  code: typeof ErrorCode.INVALID_PACKET | typeof ErrorCode.INVALID_REPLY,
  role: string,
): Promise<{ packet: MailmanPacket; error?: undefined } | { error: PacketError }> {
  const parsed = await parsePayload(schema, packet.payload).catch((thrown) => ({ issues: [messageOf(thrown)] }));
  if (!parsed.issues) return { packet: { ...packet, payload: parsed.value as Payload } };
  const which = code === ErrorCode.INVALID_PACKET ? "schema" : "replySchema";
  const message = `Payload does not fit the ${which} of "${role}": ${parsed.issues.join("; ")}`;
  return { error: { code, message, details: { issues: parsed.issues } } };
}
