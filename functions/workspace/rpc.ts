// JSON-RPC 2.0 over a socket. A frame, single call or batch, is one commit.
import type { Agent } from "../../schema/agents.ts";
import { type ErrorCode, Refusal } from "../../schema/errors.ts";
import { checkDepth, type Fields, isFields } from "../../schema/input.ts";
import { LIMITS } from "../../schema/limits.ts";
import { OPERATIONS } from "../../schema/operations.ts";
import { SOCKET_METHODS } from "../../schema/socket.ts";
import { asRefusal } from "../common/failure.ts";
import { Agents } from "../kernel/agents.ts";
import { type Dispatcher, type Outcome, withWarnings } from "../kernel/dispatcher.ts";
import { EventLog } from "../kernel/event-log.ts";
import type { Hub } from "../kernel/feature.ts";
import type { Peer } from "../kernel/peers.ts";

const PARSE_ERROR = -32700;
const INVALID_REQUEST = -32600;
const METHOD_NOT_FOUND = -32601;
const SERVER_ERROR = -32000;
const RPC_CODES: Partial<Record<ErrorCode, number>> = { VALIDATION_ERROR: -32602, INTERNAL_ERROR: -32603 };

type Id = string | number | null;
/** Undefined for a notification, which gets none. */
type Reply = string | undefined;

function reply(id: Id | undefined, outcome: Outcome, rpcCode?: number): Reply {
  if (id === undefined) return undefined;
  if (typeof outcome === "string") return `{"jsonrpc":"2.0","id":${JSON.stringify(id)},"result":${outcome}}`;
  const code = rpcCode ?? RPC_CODES[outcome.code] ?? SERVER_ERROR;
  return JSON.stringify({ jsonrpc: "2.0", id, error: { code, message: outcome.message, data: outcome } });
}

function replyTo(id: Id | undefined, method: string, outcome: Outcome, warnings: readonly string[]): Reply {
  if (typeof outcome !== "string")
    return reply(id, outcome, Object.hasOwn(OPERATIONS, method) ? undefined : METHOD_NOT_FOUND);
  if (warnings.length === 0) return reply(id, outcome);
  return reply(id, `${withWarnings(method, outcome, warnings)},"warnings":${JSON.stringify(warnings)}`);
}

const malformed = (message: string, id: Id = null, code = INVALID_REQUEST): Reply =>
  reply(id, new Refusal("BAD_REQUEST", message), code);

const isId = (id: unknown): id is Id | undefined =>
  id === undefined || id === null || typeof id === "string" || typeof id === "number";

const BATCH_FULL = new Refusal(
  "RATE_LIMITED",
  `This batch's answers are over the limit of ${LIMITS.batchAnswerLength} characters. This call was not run; send it again.`,
  { retry_after_ms: 0 },
);

export class RpcSession {
  readonly #hub: Hub;
  readonly #dispatcher: Dispatcher;
  readonly #peer: Peer;
  #answerLength = 0;

  constructor(hub: Hub, dispatcher: Dispatcher, peer: Peer) {
    this.#hub = hub;
    this.#dispatcher = dispatcher;
    this.#peer = peer;
  }

  /** Runs a frame's calls and answers them. Gives a promise only if one of them waits. */
  receive(frame: string): Promise<void> | undefined {
    let request: unknown;
    try {
      request = JSON.parse(frame);
    } catch (error) {
      return this.#send([malformed(`Invalid JSON: ${(error as Error).message}`, null, PARSE_ERROR)], false);
    }
    const isBatch = Array.isArray(request);
    const calls: unknown[] = Array.isArray(request) ? request : [request];
    if (calls.length === 0 || calls.length > LIMITS.batchCalls) {
      return this.#send([malformed(`A batch holds 1 to ${LIMITS.batchCalls} calls, not ${calls.length}.`)], false);
    }
    const names = calls.map((call) => isFields(call) && call.method);
    const replies = this.#dispatcher.batch(names, () => {
      this.#answerLength = 0;
      return calls.map((call) => this.#start(call));
    });
    this.#hub.publish();
    if (!replies.some((each) => each instanceof Promise)) return this.#send(replies as Reply[], isBatch);
    return Promise.all(replies).then((all) => this.#send(all, isBatch));
  }

  #send(replies: Reply[], isBatch: boolean): undefined {
    const texts = replies.filter((text) => text !== undefined);
    if (texts.length > 0) this.#peer.send(isBatch ? `[${texts.join(",")}]` : texts.join());
  }

  #start(call: unknown): Reply | Promise<Reply> {
    if (!isFields(call) || !isId(call.id)) return malformed("A call is an object, and its id is text or a number.");
    const { id, method, params = {} } = call;
    if (typeof method !== "string") return malformed('"method" must be the name of an operation.', id);
    if (!isFields(params)) return reply(id, new Refusal("VALIDATION_ERROR", '"params" must be an object.'));
    const own = this.#socketMethod(method, params);
    if (own !== undefined) return reply(id, own);
    if (this.#answerLength > LIMITS.batchAnswerLength) return reply(id, BATCH_FULL);

    const warnings: string[] = [];
    const outcome = this.#dispatch(id, method, params, warnings);
    if (outcome instanceof Promise) return outcome.then((settled) => replyTo(id, method, settled, warnings));
    if (typeof outcome === "string") {
      this.#answerLength += outcome.length;
      this.#followRegistration(method, outcome);
    }
    return replyTo(id, method, outcome, warnings);
  }

  #dispatch(id: Id | undefined, method: string, params: Fields, warnings: string[]): Outcome | Promise<Outcome> {
    const peer = this.#peer;
    let wait: AbortController | undefined;
    const signal = (): AbortSignal => {
      wait = new AbortController();
      peer.waits.set(wait, id);
      return wait.signal;
    };
    try {
      const origin = { credential: peer.record.credential, peer, signal, warnings };
      const outcome = this.#dispatcher.dispatch(method, checkDepth(params), origin);
      return outcome instanceof Promise ? outcome.finally(() => wait && peer.waits.delete(wait)) : outcome;
    } catch (error) {
      return asRefusal(error);
    }
  }

  #socketMethod(method: string, params: Fields): string | undefined {
    const peer = this.#peer;
    switch (method) {
      case SOCKET_METHODS.position:
        // Earlier calls of this batch are pushed before this answer is sent.
        return JSON.stringify({ seq: peer.behindAt ?? this.#hub.store.use(EventLog).head });
      case SOCKET_METHODS.cancel:
        for (const [wait, id] of peer.waits) if (id === params.id) wait.abort();
        return "{}";
      case SOCKET_METHODS.confirm:
        peer.confirm();
        return "{}";
      default:
        return undefined;
    }
  }

  /** A socket with no agent becomes the one that it registers, and is free again once that one unregisters. */
  #followRegistration(method: string, answer: string): void {
    const { peers, store } = this.#hub;
    const { agent } = this.#peer;
    if (method === "agents.register" && !agent) {
      const { id, name }: Agent = JSON.parse(answer);
      peers.bind(this.#peer, { id, name });
    } else if (method === "agents.unregister" && agent && store.use(Agents).find(agent.id)?.presence === "left") {
      peers.bind(this.#peer, undefined);
    }
  }
}
