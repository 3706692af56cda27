import type { Agent } from "../../schema/agents.ts";
import type { Attachment } from "../../schema/attachments.ts";
import type { EventType, HubEvent } from "../../schema/events.ts";
import type { Message } from "../../schema/messages.ts";
import type { InputOf, OperationName, OutputOf } from "../../schema/operations.ts";
import { DEFAULT_PORT } from "../../schema/settings.ts";
import { download, upload } from "./attachments.ts";
import { Http } from "./http.ts";
import type { CallOptions, ClientOptions, ConnectionStatus, ConnectOptions } from "./options.ts";
import { backOffMs, pause } from "./pause.ts";
import { isTransient, ReconnectingSocket } from "./reconnecting-socket.ts";

/** The input may be left out where an operation needs none. */
type CallArguments<Name extends OperationName> =
  Record<string, never> extends InputOf<Name>
    ? [input?: InputOf<Name>, options?: CallOptions]
    : [input: InputOf<Name>, options?: CallOptions];

type NoticeListener = (method: string, params: unknown) => void;
type StatusListener = (status: ConnectionStatus, error?: unknown) => void;

/** Messages that arrive within this time of the first are taken together. */
const BURST_MS = 50;

/** One listener's fault must not cost the others their event. */
function tell<Arguments extends unknown[]>(
  listeners: Iterable<(...args: Arguments) => void>,
  ...args: Arguments
): void {
  for (const listener of listeners) {
    try {
      listener(...args);
    } catch (error) {
      console.error(error);
    }
  }
}

/**
 * A hub's operations, typed. Calls go over HTTP, and over a socket once `connect` has opened one. Each
 * carries an idempotency key, so that trying it again while the hub is away never does the work twice.
 */
export class Client {
  readonly #http: Http;
  readonly #retryForMs: number;
  readonly #keyPrefix = crypto.randomUUID();
  readonly #listeners = new Map<string, Set<(event: HubEvent) => void>>();
  readonly #noticeListeners = new Set<NoticeListener>();
  readonly #statusListeners = new Set<StatusListener>();
  #agent: string | undefined;
  #status: ConnectionStatus = "closed";
  #link: ReconnectingSocket | undefined;
  #opened: Promise<void> | undefined;
  #getsMail = false;
  #keyCount = 0;
  readonly #closing = new AbortController();

  constructor({ url = `http://127.0.0.1:${DEFAULT_PORT}`, token, agent, retryForMs = 30_000 }: ClientOptions = {}) {
    this.#http = new Http(url, token);
    this.#agent = agent;
    this.#retryForMs = retryForMs;
  }

  get url(): string {
    return this.#http.url;
  }

  /** The agent that this client acts as: the one it was given, or the first that it registered. */
  get agent(): string | undefined {
    return this.#agent;
  }

  get status(): ConnectionStatus {
    return this.#status;
  }

  /** The `seq` up to which this client has had its events. Pass it to a later `connect` as `after` to miss nothing. */
  get cursor(): number | undefined {
    return this.#link?.cursor;
  }

  async call<Name extends OperationName>(
    name: Name,
    ...[input, options]: CallArguments<Name>
  ): Promise<OutputOf<Name>> {
    const given: { as?: string; idempotency_key?: string; agent?: unknown; wait_ms?: unknown } = input ?? {};
    const params = {
      ...given,
      as: given.as ?? (this.#link || name === "agents.register" ? undefined : this.#agent),
      // Keys that rise are stored next to each other, which makes a batch of them cheap.
      idempotency_key:
        given.idempotency_key ?? `${this.#keyPrefix}.${(this.#keyCount++).toString(36).padStart(6, "0")}`,
    };
    const result = await this.#keepTrying(name, params, options?.signal);
    if (name === "agents.register") this.#agent ??= (result as Agent).name;
    if (name === "agents.unregister" && (given.agent ?? given.as ?? this.#agent) === this.#agent)
      this.#agent = undefined;
    return result as OutputOf<Name>;
  }

  /** A request with the client's token, for the routes that carry bytes. Throws a `Refusal` unless it succeeds. */
  fetch(path: string, init?: RequestInit): Promise<Response> {
    return this.#http.fetch(path, init);
  }

  /** Stores a file, which a message then takes by its id in `attachments`. Text is stored as UTF-8. */
  upload(name: string, content: Uint8Array | Blob | string, options?: CallOptions): Promise<Attachment> {
    return upload(this, name, content, this.#signalWith(options?.signal));
  }

  /** An attachment's bytes, if this client's agent may see it. */
  download(id: string, options?: CallOptions): Promise<Uint8Array> {
    return download(this, id, this.#signalWith(options?.signal));
  }

  /** Opens the socket, which holds the agent's presence, brings events, and reconnects and resumes by itself. */
  connect(options: ConnectOptions = {}): Promise<void> {
    if (this.#closing.signal.aborted) return Promise.reject(this.#closing.signal.reason);
    if (this.#link && this.#opened) return this.#opened;
    const client = this;
    this.#getsMail = options.events !== "none";
    this.#link = new ReconnectingSocket(
      this.#http,
      {
        get agent() {
          return client.#agent;
        },
        retryForMs: this.#retryForMs,
        onEvent: (event) => {
          for (const type of [event.type, "*"]) tell(this.#listeners.get(type) ?? [], event);
        },
        onNotice: (method, params) => tell(this.#noticeListeners, method, params),
        onStatus: (status, error) => {
          this.#status = status;
          if (status === "closed") this.#link = undefined;
          tell(this.#statusListeners, status, error);
        },
      },
      options,
    );
    this.#opened = this.#link.open();
    return this.#opened;
  }

  /** Listens to one type of event, or to all with `"*"`. Gives the function that stops it. */
  on<Type extends EventType>(type: Type, listener: (event: HubEvent<Type>) => void): () => void;
  on(type: "*", listener: (event: HubEvent) => void): () => void;
  on(type: string, listener: (event: never) => void): () => void {
    const listeners = this.#listeners.get(type) ?? new Set();
    this.#listeners.set(type, listeners.add(listener as (event: HubEvent) => void));
    return () => void listeners.delete(listener as (event: HubEvent) => void);
  }

  /** Hears the hub's notifications to this socket alone, such as a worker's packets. They are no events, and are not replayed. */
  onNotice(listener: NoticeListener): () => void {
    this.#noticeListeners.add(listener);
    return () => void this.#noticeListeners.delete(listener);
  }

  /** Hears the socket open, drop and close. `error` says why, if the hub has refused it for good. */
  onStatus(listener: StatusListener): () => void {
    this.#statusListeners.add(listener);
    return () => void this.#statusListeners.delete(listener);
  }

  /**
   * Reads the inbox. On a socket it waits for a push instead of inside the hub, which can then sleep;
   * `wait_ms` may be as long as you like.
   */
  async inbox(input: InputOf<"messages.inbox"> = {}, options: CallOptions = {}): Promise<Message[]> {
    const isOwn = (input.agent ?? input.as ?? this.#agent) === this.#agent;
    if (!input.wait_ms || !this.#link || !this.#getsMail || !isOwn) return this.call("messages.inbox", input, options);
    const until = Date.now() + input.wait_ms;
    for (;;) {
      const news = new AbortController();
      const stops = [
        this.on("message.sent", () => news.abort()),
        this.on("channel.joined", () => news.abort()),
        this.on("reset", () => news.abort()),
        this.onStatus(() => news.abort()),
      ];
      try {
        const messages = await this.call("messages.inbox", { ...input, wait_ms: 0 }, options);
        if (messages.length > 0 || Date.now() >= until) return messages;
        const interrupted = AbortSignal.any([news.signal, this.#closing.signal, options.signal ?? news.signal]);
        await pause(Math.min(until - Date.now(), 2 ** 31 - 1), interrupted).catch(() => {});
        if (!news.signal.aborted && Date.now() >= until) return [];
        await pause(BURST_MS, this.#signalWith(options.signal));
      } finally {
        for (const stop of stops) stop();
      }
    }
  }

  /** Closes the socket and ends all calls under way. The client is of no use afterwards. */
  close(): void {
    this.#link?.close();
    this.#closing.abort(new Error("The client was closed."));
  }

  #signalWith(signal: AbortSignal | undefined): AbortSignal {
    return signal ? AbortSignal.any([signal, this.#closing.signal]) : this.#closing.signal;
  }

  async #keepTrying(name: string, params: { wait_ms?: unknown }, signal: AbortSignal | undefined): Promise<unknown> {
    let giveUpAt: number | undefined;
    for (let failures = 0; ; failures++) {
      try {
        return await (this.#link?.calls.make(name, params, signal) ??
          this.#http.call(name, params, this.#signalWith(signal)));
      } catch (error) {
        // The link has already waited out the whole time before it fails a call.
        if (!isTransient(error) || (this.#link && error.details.unreachable)) throw error;
        giveUpAt ??= Date.now() + this.#retryForMs;
        const delay = Number(error.details.retry_after_ms ?? 0) + backOffMs(failures);
        if (Date.now() + delay > giveUpAt) throw error;
        await pause(delay, this.#signalWith(signal));
      }
    }
  }
}

/**
 * Makes a client of a hub, by default the one on this machine.
 *
 * @example
 * const client = createClient();
 * await client.call("agents.register", { name: "ada" });
 * await client.call("messages.send", { to: "bob", content: "The build is green." });
 */
export const createClient = (options?: ClientOptions): Client => new Client(options);
