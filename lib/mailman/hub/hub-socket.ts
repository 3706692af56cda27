import type { InputOf, OperationName, OutputOf } from "../../../schema/operations.ts";
import type { TaskNotices } from "../../../schema/task-records.ts";
import { Client, type ClientOptions } from "../../client/index.ts";
import { pause } from "../../client/pause.ts";
import { type ErrorCode, type MailmanError, notify } from "../errors.ts";
import { asMailmanError, isRefusal } from "./failures.ts";

export interface HubSocketOptions extends Pick<ClientOptions, "url" | "token" | "retryForMs"> {
  /** Hears the failures of calls that return no promise, such as `dispatch`. By default they go to the console. */
  onError?: (error: MailmanError) => void;
}

/** Past the hub's rate limit every unanswered call is tried again and again, so only this many are made at once. */
const WINDOW = 500;

/** A runtime's socket to the hub, and the calls on it that nobody awaits. */
export class HubSocket {
  readonly client: Client;
  /** How often the socket has opened. Notices sent to an earlier one may never have come. */
  openings = 0;
  readonly #onError: (error: MailmanError) => void;
  readonly #unsettled = new Set<Promise<void>>();
  #firstError: MailmanError | undefined;
  #inWindow = 0;
  #waiting: (() => void)[] = [];
  #next: (() => void)[] = [];

  constructor({
    url,
    token,
    retryForMs,
    onError = (error) => console.error("signalbox/mailman:", error),
  }: HubSocketOptions) {
    this.client = new Client({ url, token, retryForMs });
    this.#onError = onError;
    this.client.onStatus((status) => {
      if (status === "open") this.openings++;
    });
  }

  on<Method extends keyof TaskNotices>(wanted: Method, listener: (params: TaskNotices[Method]) => void): void {
    this.client.onNotice((method, params) => {
      if (method === wanted) listener(params as TaskNotices[Method]);
    });
  }

  onReconnect(listener: () => void): void {
    this.client.onStatus((status) => {
      if (status === "open" && this.openings > 1) listener();
    });
  }

  /** Calls in order, and as fast as the hub's rate limit allows, however many are made at once. */
  async inTurn<Name extends OperationName>(name: Name, input: InputOf<Name>): Promise<OutputOf<Name>> {
    if (this.#inWindow < WINDOW) this.#inWindow++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      for (;;) {
        try {
          return await this.client.call(name, ...([input] as never));
        } catch (error) {
          if (!isRefusal(error, "RATE_LIMITED")) throw error;
          await pause(Number(error.details.retry_after_ms ?? 0));
        }
      }
    } finally {
      if (this.#next.length === 0) [this.#next, this.#waiting] = [this.#waiting.reverse(), this.#next];
      const resume = this.#next.pop();
      if (resume) resume();
      else this.#inWindow--;
    }
  }

  /** Passes data to the other end of a stream, and says whether that is there. */
  async relay(input: InputOf<"mailman.relay">): Promise<boolean> {
    return (await this.client.call("mailman.relay", input).catch(() => undefined))?.delivered ?? false;
  }

  /** Keeps track of work that the caller does not await. */
  background(work: Promise<unknown>, ownFault?: ErrorCode): void {
    const settled = work
      .catch((error) => this.report(error, ownFault))
      .then(() => void this.#unsettled.delete(settled));
    this.#unsettled.add(settled);
  }

  report(thrown: unknown, ownFault?: ErrorCode): void {
    const error = asMailmanError(thrown, ownFault);
    this.#firstError ??= error;
    notify(this.#onError, error);
  }

  /** Waits for all such work. Throws its first failure since the last flush. */
  async flush(): Promise<void> {
    await Promise.all(this.#unsettled);
    const error = this.#firstError;
    this.#firstError = undefined;
    if (error) throw error;
  }
}
