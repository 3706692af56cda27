import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../lib/client/index.ts";
import type { Connection, WorkingTree } from "../../lib/mcp/tool.ts";
import type { Agent } from "../../schema/agents.ts";
import { Refusal } from "../../schema/errors.ts";
import type { InputOf } from "../../schema/operations.ts";
import { findTarget, openClient } from "../connection.ts";
import { enrol } from "../hooks/roster.ts";
import { ensureLocalHub } from "../hub/ensure.ts";
import { readBytes } from "../input.ts";
import { journalAt } from "../tree/journals.ts";
import { adoptFiles } from "../work/adopt.ts";
import { scopeAt, toResources } from "../work/scope.ts";
import { survey } from "../work/survey.ts";

/** Well inside every client's tool time-out, so that the agent hears why a call failed. */
const RETRY_FOR_MS = 10_000;
const CONNECT_WITHIN_MS = 20_000;

/** One agent's connection. Its socket is that agent's presence. */
export class BridgeConnection implements Connection {
  readonly isStateless = false;
  readonly client: Client;
  readonly clientPid: number | undefined;
  readonly #givenName: string | undefined;
  readonly #mayStartHub = findTarget().isLocal;
  /** Where the agent's relative paths start. */
  cwd = process.cwd();
  hasHooks = false;
  #opening: Promise<void> | undefined;
  #registration: InputOf<"agents.register"> | undefined;
  #wasErased = false;
  #strikeOff: () => void;

  /** With `name` it is that agent from the start. With `clientPid`, git's hook can tell that the agent lives there. */
  constructor(name: string | undefined, clientPid: number | undefined) {
    this.client = openClient({ agent: name, retryForMs: RETRY_FOR_MS });
    this.clientPid = clientPid;
    this.#givenName = name;
    this.#strikeOff = name === undefined ? () => {} : enrol(name, clientPid);
    this.client.on("reset", () => {
      this.#wasErased = true;
    });
  }

  get agent(): string | undefined {
    return this.client.agent;
  }

  readonly call: Connection["call"] = async (name, input, options) => {
    await this.open();
    return this.client.call(name, ...([input, options] as never));
  };

  readonly inbox: Connection["inbox"] = async (input, options) => {
    await this.open();
    return this.client.inbox(input, options);
  };

  readonly tree: WorkingTree = {
    toResources: (texts) => toResources(texts, this.cwd),
    scope: () => scopeAt(this.cwd),
    survey: async () => {
      const journal = journalAt(this.cwd);
      return journal && survey(journal, this.client);
    },
    adopt: async (paths, agent) => (await adoptFiles(paths, this.cwd, agent, this.client)).map(({ path }) => path),
  };

  readonly readFile: Connection["readFile"] = (path, maxBytes) => readBytes(resolve(this.cwd, path), maxBytes);

  /** An agent that was named for it, or has registered, keeps its name whatever it asks. */
  async register(input: InputOf<"agents.register">): Promise<Agent> {
    const { agent } = this;
    const name = this.#givenName;
    if (name === undefined && agent !== undefined) return this.call("agents.get", { agent });
    const registration = name === undefined ? input : { ...input, name, resume: true };
    const registered = await this.call("agents.register", registration);
    this.#registration = registration;
    this.#strikeOff();
    this.#strikeOff = enrol(registered.name, this.clientPid);
    return registered;
  }

  /** Connects, and starts the local hub if it is not running, or no longer. */
  async open(): Promise<void> {
    if (this.client.status !== "open") {
      this.#opening ??= this.#connectInTime().finally(() => {
        this.#opening = undefined;
      });
      await this.#opening;
    }
    if (this.#wasErased && this.#registration && this.agent !== undefined) {
      this.#wasErased = false;
      await this.client.call("agents.register", { ...this.#registration, resume: true });
    }
  }

  close(): void {
    this.#strikeOff();
    this.client.close();
  }

  async #connectInTime(): Promise<void> {
    const late = new AbortController();
    const giveUp = async (): Promise<never> => {
      await sleep(CONNECT_WITHIN_MS, undefined, { signal: late.signal });
      const cause = `The hub at ${findTarget().url} did not start or answer within ${CONNECT_WITHIN_MS / 1000} s.`;
      throw new Refusal("UNAVAILABLE", `${cause} Try again, or have the user run "signalbox doctor".`);
    };
    await Promise.race([this.#connect(), giveUp()]).finally(() => late.abort());
  }

  async #connect(): Promise<void> {
    if (this.#mayStartHub) {
      await ensureLocalHub().catch((error: Error) => {
        throw new Refusal("UNAVAILABLE", error.message);
      });
    }
    await this.client.connect({ events: "mine" });
  }
}
