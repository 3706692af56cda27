import { DurableObject } from "cloudflare:workers";
import MIGRATIONS from "../../migrations/workspace/index.ts";
import { Refusal } from "../../schema/errors.ts";
import { findOperation } from "../../schema/operations.ts";
import { PING, PONG } from "../../schema/socket.ts";
import type { Env } from "../common/env.ts";
import { errorResponse, JSON_HEADERS } from "../common/failure.ts";
import type { CallEnvelope, WorkspaceObject } from "../common/objects.ts";
import { serveAdmission } from "../features/access/admission.ts";
import { FEATURES } from "../features/index.ts";
import { Dispatcher, type Origin, withWarnings } from "../kernel/dispatcher.ts";
import { Kernel } from "../kernel/kernel.ts";
import { migrate } from "../kernel/migrate.ts";
import { Counters } from "../kernel/store.ts";
import { serveStream } from "../kernel/streams.ts";
import { Pusher } from "./pusher.ts";
import { SocketServer } from "./socket-server.ts";

const CHECK_MS = 5000;
const WARNING_HEADER = "signalbox-warning";

interface Parts {
  hub: Kernel;
  dispatcher: Dispatcher;
  sockets: SocketServer;
}

function responseTo({ name, params, rest }: CallEnvelope, answer: string): Response {
  if (!rest) return new Response(answer, { headers: JSON_HEADERS });
  const operation = findOperation(name);
  const missing = operation.notFound?.(JSON.parse(answer), params);
  if (missing) return errorResponse(new Refusal("NOT_FOUND", missing));
  return new Response(answer, { status: operation.status ?? 200, headers: JSON_HEADERS });
}

/** One workspace: the only writer of its data. Only our Worker can reach it. */
export class Workspace extends DurableObject<Env> implements WorkspaceObject {
  #parts: Parts | undefined;
  #alarmAt: number | null = null;

  constructor(state: DurableObjectState, env: Env) {
    super(state, env);
    state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
    // If this fails the alarm counts as not set, which at worst sets it once too often.
    void state.blockConcurrencyWhile(async () => {
      this.#alarmAt = await state.storage.getAlarm().catch(() => null);
    });
  }

  /** Started by the first call and not by the constructor, so that the next call tries again if it fails. */
  get #ready(): Parts {
    this.#parts ??= this.#start();
    return this.#parts;
  }

  #start(): Parts {
    try {
      migrate(this.ctx.storage, MIGRATIONS);
      const hub = new Kernel(this.ctx, this.env, FEATURES, this.#alarmAt);
      const dispatcher = new Dispatcher(hub);
      const pusher = new Pusher(hub);
      hub.onPublish = (changes) => pusher.push(changes);
      return { hub, dispatcher, sockets: new SocketServer(hub, dispatcher, pusher) };
    } catch (error) {
      throw error instanceof RangeError ? new Refusal("UNAVAILABLE", error.message) : error;
    }
  }

  async testStorage(): Promise<void> {
    this.#ready.hub.run((ctx) => ctx.use(Counters).set("storage_tested_at", ctx.now));
  }

  /** Calls come by `fetch`, which workerd 1.20261208 serves faster than RPC. */
  override async fetch(request: Request): Promise<Response> {
    try {
      if (request.method === "GET") return this.#ready.sockets.accept(request);
      if (request.method === "PATCH") return await serveAdmission(this.#ready.hub, request);
      if (request.method === "PUT") return await serveStream(this.#ready.hub, request);
      return await this.#answer(await request.json());
    } catch (error) {
      return errorResponse(error);
    }
  }

  /** A call that may wait comes by RPC, which can carry the check that its caller is still there. */
  async wait(
    envelope: string,
    stillThere: () => Promise<boolean>,
  ): Promise<{ status: number; headers: Record<string, string>; text: string }> {
    // A request that has ended cannot answer, and may never say so.
    const check = (): Promise<boolean> =>
      new Promise((resolve) => {
        // Cleared at once, as a pending timer keeps the workspace awake.
        const timer = setTimeout(() => resolve(false), CHECK_MS);
        stillThere()
          .then(resolve, () => resolve(false))
          .finally(() => clearTimeout(timer));
      });
    const response = await this.#answer(JSON.parse(envelope), check).catch(errorResponse);
    return { status: response.status, headers: Object.fromEntries(response.headers), text: await response.text() };
  }

  async #answer(envelope: CallEnvelope, stillThere?: Origin["stillThere"]): Promise<Response> {
    const { hub, dispatcher } = this.#ready;
    const { name, params, credential } = envelope;
    const warnings: string[] = [];
    const started = dispatcher.dispatch(name, params, { credential, stillThere, warnings });
    hub.publish();
    const outcome = await started;
    const response =
      outcome instanceof Refusal ? errorResponse(outcome) : responseTo(envelope, withWarnings(name, outcome, warnings));
    if (warnings.length > 0) response.headers.set(WARNING_HEADER, warnings.join(" ").replace(/[^ -~]/g, "?"));
    return response;
  }

  override webSocketMessage(socket: WebSocket, frame: string | ArrayBuffer): Promise<void> | undefined {
    return this.#ready.sockets.receive(socket, frame);
  }

  override webSocketClose(socket: WebSocket, code: number): void {
    this.#ready.sockets.closed(socket, code);
  }

  override webSocketError(socket: WebSocket): void {
    this.#ready.sockets.closed(socket, 1006);
  }

  override alarm(): void {
    const { hub } = this.#ready;
    hub.deadlines.alarmRang();
    hub.meetDeadlines();
    hub.publish();
  }
}
