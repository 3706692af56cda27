// Whether an agent is in a turn. Most clients run no hook when the user interrupts one, but note it in a transcript.
import { EventEmitter, once } from "node:events";
import { open } from "node:fs/promises";
import type { AgentClient, Session } from "../../clients/client.ts";
import { CLIENTS, type ClientName } from "../../clients/index.ts";
import { commandLineOf } from "../processes.ts";
import type { HookRequest } from "../protocol.ts";

const CHECK_EVERY_MS = 1000;
/** The entry that ends a turn is among the last. */
const MAX_TAIL_BYTES = 256 * 1024;

export class Turns {
  readonly client: AgentClient;
  /** One run whose last answer is its output. */
  isHeadless = false;
  /** It runs in an editor's window, whose MCP servers do not descend from the process that runs its hooks. */
  isInEditor = false;
  /** A stop hook has made this turn go on. */
  isProlonged = false;
  /** Its session has ended, and its terminal may go on with another. */
  isLeaving = false;
  /** Its client has not let it hear the briefing, which therefore comes with the next prompt. */
  lacksBriefing: boolean;
  /** What was said to hooks whose output the client drops. */
  unheard: string[] = [];
  /** The agents of other daemons in its repository that have been looked up, and told of if they use another hub. */
  readonly met = new Set<string>();
  /** When the user or an error last ended a turn. */
  cutShortAt = 0;
  /** Sends the idle session a message, where that can be done from outside. */
  nudge: ((text: string) => Promise<void>) | undefined;
  #session: string | undefined;
  #startedAt: number | undefined;
  #timer: NodeJS.Timeout | undefined;
  #transcriptSize = 0;
  #waiting = new AbortController();
  readonly #changes = new EventEmitter();

  constructor(kind: string) {
    this.client = CLIENTS[kind as ClientName];
    this.lacksBriefing = this.client.isBriefedAtPrompt === true;
  }

  get isWorking(): boolean {
    return this.#startedAt !== undefined;
  }

  /** Learns what kind of session it is, at the first hook of each. */
  meet(event: HookRequest, clientPid: number | undefined): void {
    if (event.session === this.#session && event.phase !== "start") return;
    const session: Session = { event, args: commandLineOf(clientPid) };
    this.#session = event.session;
    this.isLeaving = false;
    this.isInEditor = event.hasDetachedShell === true;
    this.isHeadless = this.client.isHeadless?.(session) ?? false;
    this.nudge = this.isHeadless ? undefined : this.client.waker?.(session);
  }

  /** Notes that a turn is under way. `onCutShort` is called if the transcript then shows that it has ended. */
  work({ phase, transcript }: Pick<HookRequest, "phase" | "transcript">, onCutShort?: () => void): void {
    if (phase === "prompt" || !this.isWorking) this.#startedAt = Date.now();
    if (this.#timer || !transcript || !this.client.endsTurn || this.isHeadless) return;
    const check = async (): Promise<void> => {
      if (await this.#showsEnd(transcript).catch(() => false)) onCutShort?.();
    };
    this.#timer = setInterval(check, CHECK_EVERY_MS);
  }

  rest(): void {
    clearInterval(this.#timer);
    [this.#timer, this.#startedAt, this.isProlonged] = [undefined, undefined, false];
    this.#changes.emit("rest");
  }

  async untilIdle(signal: AbortSignal): Promise<void> {
    while (this.isWorking) await once(this.#changes, "rest", { signal });
  }

  /** Only one may wait to wake the agent. Ends the present wait, and gives the signal that ends the next. */
  takeOverWaiting(): AbortSignal {
    this.#waiting.abort();
    this.#waiting = new AbortController();
    return this.#waiting.signal;
  }

  close(): void {
    this.takeOverWaiting();
    this.rest();
  }

  async #showsEnd(transcript: string): Promise<boolean> {
    const file = await open(transcript);
    try {
      const { size } = await file.stat();
      if (size === this.#transcriptSize) return false;
      this.#transcriptSize = size;
      const tail = Buffer.alloc(Math.min(size, MAX_TAIL_BYTES));
      await file.read(tail, 0, tail.length, size - tail.length);
      return String(tail)
        .split("\n")
        .some((line) => this.#endsThisTurn(line));
    } finally {
      await file.close();
    }
  }

  /** A client may write an entry late, so its own time tells which turn it belongs to. */
  #endsThisTurn(line: string): boolean {
    try {
      const entry = JSON.parse(line);
      return (
        Date.parse(entry.timestamp) > (this.#startedAt ?? Number.POSITIVE_INFINITY) && !!this.client.endsTurn?.(entry)
      );
    } catch {
      return false;
    }
  }
}
