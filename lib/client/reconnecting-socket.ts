import { Refusal } from "../../schema/errors.ts";
import type { HubEvent } from "../../schema/events.ts";
import { isLoopback } from "../../schema/hosts.ts";
import { CLOSE_CODES, PING, PONG, SOCKET_METHODS } from "../../schema/socket.ts";
import { Calls, notification, type Reply } from "./calls.ts";
import { type Http, unreachable } from "./http.ts";
import { openSocket } from "./open-socket.ts";
import type { ConnectionStatus, ConnectOptions } from "./options.ts";
import { backOffMs, pause } from "./pause.ts";

/** The `readyState` of an open socket. On Node 20 there is no global class to ask. */
const OPEN = 1;
const PING_EVERY_MS = 20_000;

const LONG_OUTAGE_MS = 60_000;
const MAX_IDLE_PAUSE_MS = 120_000;

const retryAfterMs = ({ details }: Refusal): number => Number(details.retry_after_ms ?? 0);

export const isTransient = (error: unknown): error is Refusal =>
  error instanceof Refusal && (error.code === "UNAVAILABLE" || error.code === "RATE_LIMITED");

export interface SocketOwner {
  readonly agent: string | undefined;
  readonly retryForMs: number;
  onEvent(event: HubEvent): void;
  onNotice(method: string, params: unknown): void;
  onStatus(status: ConnectionStatus, error?: unknown): void;
}

/** A socket that comes back by itself, and goes on from the last event that it had. */
export class ReconnectingSocket {
  readonly calls = new Calls();
  cursor: number | undefined;
  readonly #id = crypto.randomUUID();
  readonly #http: Http;
  readonly #owner: SocketOwner;
  readonly #scope: string;
  readonly #closed = new AbortController();
  #socket: WebSocket | undefined;
  #pinger: ReturnType<typeof setInterval> | undefined;
  #hasHeard = true;
  #mustRenew = false;
  /** It lasts until the hub says something. A socket that opens and breaks at its first call ends none. */
  #outage: { since: number; failures: number } | undefined;

  constructor(http: Http, owner: SocketOwner, { after, events = "all" }: ConnectOptions) {
    this.#http = http;
    this.#owner = owner;
    this.#scope = events;
    this.cursor = after;
  }

  async open(): Promise<void> {
    this.#owner.onStatus("connecting");
    await this.#dial(Date.now() + this.#owner.retryForMs);
    // Without this, a socket that dropped before its first event would have nowhere to resume from.
    if (this.cursor !== undefined) return;
    const { seq } = (await this.calls.make(SOCKET_METHODS.position, {})) as { seq: number };
    this.cursor ??= seq;
  }

  close(error: unknown = new Refusal("BAD_REQUEST", "The client was closed."), isFailure = false): void {
    if (this.#closed.signal.aborted) return;
    this.#closed.abort(error);
    this.#release();
    this.calls.fail(error);
    this.#owner.onStatus("closed", isFailure ? error : undefined);
  }

  async #dial(giveUpAt: number): Promise<void> {
    for (;;) {
      try {
        if (await this.#tryOnce()) return;
        throw await this.#whyRefused();
      } catch (error) {
        if (!isTransient(error) || Date.now() + retryAfterMs(error) >= giveUpAt) {
          this.close(error, true);
          throw error;
        }
        await this.#backOff(error);
      }
    }
  }

  /** Waits before the next try, and fails the calls that cannot hope for an answer in their time. */
  async #backOff(error: Refusal): Promise<void> {
    const { retryForMs } = this.#owner;
    const { signal } = this.#closed;
    this.#outage ??= { since: Date.now(), failures: 0 };
    const downMs = Date.now() - this.#outage.since;
    const askedMs = retryAfterMs(error);
    if (askedMs > retryForMs) {
      this.calls.refusal = error;
      this.calls.fail(error);
    } else if (downMs >= retryForMs) {
      this.calls.fail(error, Date.now() - retryForMs);
    }
    await pause(askedMs + backOffMs(this.#outage.failures++), signal);
    this.calls.refusal = undefined;
    // Each try at a deployed hub counts against its quota. So the longer it is away, the rarer they are while no call waits.
    if (downMs < LONG_OUTAGE_MS || !this.calls.isEmpty || isLoopback(new URL(this.#http.url).hostname)) return;
    const called = new AbortController();
    this.calls.onCall = () => called.abort();
    await pause(Math.min(downMs / 10, MAX_IDLE_PAUSE_MS), AbortSignal.any([signal, called.signal])).catch(() => {});
    this.calls.onCall = undefined;
    signal.throwIfAborted();
  }

  async #tryOnce(): Promise<boolean> {
    const query = new URLSearchParams({ client: this.#id, paced: "true", events: this.#scope });
    if (this.#owner.agent !== undefined) query.set("agent", this.#owner.agent);
    if (this.cursor !== undefined) query.set("after", String(this.cursor));
    const token = await this.#http.token(this.#mustRenew);
    this.#mustRenew = false;
    const socket = await openSocket(`${this.#http.url}/ws?${query}`, token, (opening) => this.#listenTo(opening));
    if (this.#closed.signal.aborted) socket?.close(CLOSE_CODES.normal);
    this.#closed.signal.throwIfAborted();
    if (!socket || socket.readyState !== OPEN) return false;
    this.#hasHeard = true;
    if (this.calls.isEmpty) this.#outage = undefined;
    this.#pinger = setInterval(() => this.#ping(), PING_EVERY_MS);
    this.calls.attach((frame) => socket.send(frame));
    this.#owner.onStatus("open");
    return true;
  }

  /** A failed upgrade hides its answer, so the same is asked over HTTP, which throws the reason. */
  async #whyRefused(): Promise<Refusal> {
    const { agent } = this.#owner;
    const params: object = agent === undefined ? {} : { name: agent, resume: true };
    await this.#http.call(agent === undefined ? "workspace.stats" : "agents.register", params, this.#closed.signal);
    return unreachable(this.#http.url, "the socket did not open");
  }

  #listenTo(socket: WebSocket): void {
    this.#socket = socket;
    socket.addEventListener("message", ({ data }) => {
      if (socket !== this.#socket) return;
      this.#hasHeard = true;
      this.#outage = undefined;
      if (data !== PONG) for (const message of [JSON.parse(data)].flat()) this.#receive(socket, message);
    });
    socket.addEventListener("close", ({ code }) => {
      if (socket !== this.#socket || this.#pinger === undefined) return;
      this.#mustRenew = code === CLOSE_CODES.unauthorized;
      this.#reconnect();
    });
  }

  #receive(socket: WebSocket, message: Reply & { method?: string; params: HubEvent }): void {
    if (message.method === "event") {
      this.cursor = message.params.seq;
      this.#owner.onEvent(message.params);
    } else if (message.method === SOCKET_METHODS.position) {
      this.cursor = message.params.seq;
    } else if (message.method === SOCKET_METHODS.confirm) {
      socket.send(notification(SOCKET_METHODS.confirm));
    } else if (message.method === undefined) {
      this.calls.answer(message);
    } else {
      this.#owner.onNotice(message.method, message.params);
    }
  }

  /** A network that vanishes closes nothing, so silence is the only sign. */
  #ping(): void {
    if (this.#hasHeard) this.#socket?.send(PING);
    else this.#reconnect();
    this.#hasHeard = false;
  }

  #reconnect(): void {
    this.#release();
    this.#owner.onStatus("reconnecting");
    // A refusal for good closes the link, which reports it.
    this.#backOff(unreachable(this.#http.url, "its socket keeps breaking"))
      .then(() => this.#dial(Number.POSITIVE_INFINITY))
      .catch(() => {});
  }

  #release(): void {
    const socket = this.#socket;
    if (this.#pinger !== undefined) clearInterval(this.#pinger);
    this.#pinger = undefined;
    this.#socket = undefined;
    this.calls.detach();
    // Only 1000 tells the hub that the agent has gone on purpose.
    socket?.close(this.#closed.signal.aborted ? CLOSE_CODES.normal : CLOSE_CODES.stalled);
  }
}
