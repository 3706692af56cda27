import type { Client } from "../../../lib/client/index.ts";
import { findTarget, openClient } from "../../connection.ts";
import { ensureLocalHub } from "../../hub/ensure.ts";
import type { Located } from "../../tree/journals.ts";
import { trialAgent } from "../../work/incidents.ts";
import type { Target } from "../../work/scope.ts";
import { defused, PendingMail } from "../mail.ts";
import { COMMITTING, enrol } from "../roster.ts";
import { within } from "../within.ts";
import { Activity } from "./activity.ts";
import { EditClaims } from "./edit-claims.ts";
import { Leases } from "./leases.ts";
import { Recorder } from "./recorder.ts";
import { doubtAll, leaveAll, listenForOtherMachines } from "./sync.ts";

export const HUB_ANSWERS_WITHIN_MS = 8000;
const MAX_NOTICES = 3;
/** A local hub that did not start is not tried again at every hook. */
const RESTART_AFTER_MS = 30_000;

let hubStart: { done: Promise<void>; until: number } | undefined;

/** Starts this machine's hub, once for all the agents that miss it. */
export function startLocalHub(): Promise<void> {
  if (hubStart && Date.now() < hubStart.until) return hubStart.done;
  const start = { done: ensureLocalHub(), until: Number.POSITIVE_INFINITY };
  const settle = (ms: number) => (): void => {
    start.until = Date.now() + ms;
  };
  start.done.then(settle(0), settle(RESTART_AFTER_MS));
  hubStart = start;
  return start.done;
}

/** One agent or subagent. Its socket is its presence, so its claims end when the daemon lets go of it, or dies. */
export class Agent {
  readonly name: string;
  /** The kind of client that it runs in. */
  readonly kind: string;
  readonly parent: Agent | undefined;
  /** Its refusal and its permission prompt are staged, and must not alarm the person. */
  readonly isTrial: boolean;
  readonly mail: PendingMail;
  readonly edits = new EditClaims();
  readonly leases = new Leases();
  readonly recorder: Recorder;
  readonly activity: Activity;
  /** Files that it was refused, and is told of once they are free. */
  readonly awaited = new Map<string, { target: Target; at: Located | undefined; until: number }>();
  /** The kinds of fault in the journal that it has been warned of, and the warnings that it has yet to get. */
  readonly journalFaults = new Set<string>();
  readonly warnings: string[] = [];
  /** Files under its parent's own claim that this subagent edits. The hub cannot tell its siblings of those. */
  readonly borrowed = new Set<string>();
  session = "";
  cwd = "";
  heardAt = Date.now();
  /** To be told after its next tool call, and not worth a wake-up. Not every client lets it hear anything before. */
  readonly notices = new Set<string>();
  #clientPid: number | undefined;
  #client: Client | undefined;
  #opening: Promise<Client> | undefined;
  #strikeOff = (): void => {};
  #endCommit = (): void => {};
  #hasEnded = false;

  constructor(name: string, kind: string, parent: Agent | undefined) {
    this.name = name;
    this.kind = kind;
    this.parent = parent;
    this.mail = new PendingMail(name);
    this.recorder = new Recorder(name);
    this.isTrial = name.startsWith("doctor-") && name === trialAgent();
    this.activity = new Activity(kind, () => (this.isTrial ? undefined : this.client));
  }

  get clientPid(): number | undefined {
    return this.#clientPid;
  }

  /** Its connection, if that is open now. */
  get client(): Client | undefined {
    return this.#client?.status === "open" ? this.#client : undefined;
  }

  livesIn(clientPid: number | undefined): void {
    this.#strikeOff();
    this.#clientPid = clientPid;
    this.#strikeOff = enrol(this.name, clientPid);
  }

  /** Tells git's hook whose commit it sees, where that runs in a terminal that is no child of the client. */
  setCommitting(isCommitting: boolean): void {
    this.#endCommit();
    this.#endCommit = enrol(this.name, isCommitting ? COMMITTING : undefined);
  }

  /** Gives an open connection. A broken one retries by itself, but only now and then, and an edit cannot wait. */
  async connect(): Promise<Client> {
    if (this.client) return this.client;
    if (!this.#opening) {
      const opening = this.#openOrRestart().finally(() => {
        this.#opening = undefined;
      });
      // Shared, so that a hub that hangs holds up one hook and not each.
      this.#opening = within(HUB_ANSWERS_WITHIN_MS, opening);
    }
    return this.#opening;
  }

  /** With `isForGood` the agent also goes offline if a bridge still holds a socket for it. */
  async end(isForGood: boolean): Promise<void> {
    const { client } = this;
    this.#hasEnded = true;
    this.#strikeOff();
    this.#endCommit();
    this.activity.end();
    this.leases.end();
    leaveAll(this);
    // A subagent's work passes to its parent, also when its stop never came.
    if (this.parent) this.recorder.close();
    if (client) {
      const goodbye = isForGood ? client.call("agents.unregister") : this.edits.release(client);
      await within(HUB_ANSWERS_WITHIN_MS, goodbye as Promise<unknown>).catch(() => {});
    }
    this.#client?.close();
  }

  #openOrRestart(): Promise<Client> {
    return this.#open().catch(async (error) => {
      if (this.#hasEnded || !error?.details?.unreachable || !findTarget().isLocal) throw error;
      await startLocalHub();
      return this.#open();
    });
  }

  async #open(): Promise<Client> {
    const client = openClient({ agent: this.name, retryForMs: 0 });
    this.mail.listenTo(client);
    this.edits.listenTo(client);
    this.leases.listenTo(client);
    listenForOtherMachines(client);
    client.on("reset", () => this.activity.doubt());
    client.onStatus((status) => {
      if (status !== "reconnecting") return;
      this.activity.doubt();
      doubtAll();
    });
    client.on("claim.waiting", ({ data }) => {
      const held = data.conflicts.find(({ agent, claim_id }) => agent === this.name && claim_id !== null);
      if (!held || this.notices.size >= MAX_NOTICES) return;
      const release = JSON.stringify({ action: "release", resources: [held.resource] });
      this.notices.add(
        defused(`Signalbox: ${data.agent} waits for a claim of yours. When you are done: comm_claim ${release}.`),
      );
    });
    // From where a broken connection left off, or the ends of tasks in between would never be told.
    await client.connect({ events: "mine", after: this.#client?.cursor });
    this.#client?.close();
    this.#client = client;
    if (this.#hasEnded) client.close();
    return client;
  }
}
