import { getTableName } from "drizzle-orm";
import type { OfflineReason } from "../../schema/agents.ts";
import { Refusal } from "../../schema/errors.ts";
import { readSettings, type Settings } from "../../schema/settings.ts";
import { CLOSE_CODES } from "../../schema/socket.ts";
import { type Caller, LOCAL_OWNER } from "../common/credentials.ts";
import type { Env } from "../common/env.ts";
import { identify } from "./access.ts";
import { Agents } from "./agents.ts";
import { type DeadlineSource, Deadlines } from "./deadlines.ts";
import type { Change } from "./event-log.ts";
import { type Closing, Context, type Deadline, type Feature, type Handler, type Hub } from "./feature.ts";
import { Memory } from "./memory.ts";
import { type Peer, Peers } from "./peers.ts";
import { loseSocket, statusOf } from "./presence.ts";
import { Store } from "./store.ts";
import { Waiters } from "./waiters.ts";

/** The path from a transaction to those who hear of it. `Hub` says what each member is for. */
export class Kernel implements Hub {
  readonly id: DurableObjectId;
  readonly env: Env;
  readonly settings: Settings;
  readonly features: readonly Feature[];
  readonly store: Store;
  readonly peers: Peers;
  readonly waiters = new Waiters();
  readonly deadlines: Deadlines;
  readonly memory = new Memory();
  readonly changes: Change[] = [];
  readonly effects: (() => void)[] = [];
  /** Gets the changes of each commit, for the sockets. */
  onPublish: (changes: readonly Change[]) => void = () => {};
  /** How many of `changes` the features have heard. */
  #heard = 0;
  readonly #handlers: Record<string, Handler>;
  #depth = 0;
  /** Set inside `together`. */
  #group: { isSpoilt: boolean } | undefined;

  constructor(state: DurableObjectState, env: Env, features: readonly Feature[], alarmAt: number | null) {
    this.id = state.id;
    this.env = env;
    this.settings = readSettings(env);
    this.features = features;
    this.#handlers = Object.assign({}, ...features.map(({ handlers }) => handlers));
    const sources = features.flatMap(({ deadlines = [] }) => deadlines.map((deadline) => this.#sourceOf(deadline)));
    this.deadlines = new Deadlines(state.storage, alarmAt, sources);
    this.store = new Store(state.storage);
    this.store.onWrite = (table) => this.deadlines.invalidate(table);
    this.peers = new Peers(state, () => this.deadlines.invalidate());
  }

  handlerOf(operationName: string): Handler {
    return this.#handlers[operationName] as Handler;
  }

  get isInGroup(): boolean {
    return this.#group !== undefined;
  }

  transact<Result>(ctx: Context, work: () => Result): Result {
    const whole = (): Result => {
      const result = work();
      if (this.#depth === 1) this.#tellListeners(ctx);
      return result;
    };
    const group = this.#depth === 0 ? this.#group : undefined;
    const writtenBefore = this.store.rowsWritten;
    this.#depth++;
    try {
      return this.#undoing(group ? whole : () => this.store.transact(whole));
    } catch (error) {
      if (group && (this.store.rowsWritten !== writtenBefore || !(error instanceof Refusal))) group.isSpoilt = true;
      throw error;
    } finally {
      this.#depth--;
    }
  }

  /**
   * Runs many transactions as one, with no savepoint for each and their rows inserted together. One that fails cannot then be
   * undone alone. So if it had written, all are undone, and this gives nothing.
   */
  together<Result>(work: () => Result): Result | undefined {
    const group = { isSpoilt: false };
    this.#group = group;
    try {
      return this.#undoing(() =>
        this.store.inBulk(() => {
          const result = work();
          if (group.isSpoilt) throw new Error("A call of the group failed after it had written.");
          return result;
        }),
      );
    } catch {
      // Run one by one, the call at fault meets its error again, and reports it.
      return undefined;
    } finally {
      this.#group = undefined;
    }
  }

  /** Forgets the changes and effects of `work` if it throws. */
  #undoing<Result>(work: () => Result): Result {
    const { length: changeCount } = this.changes;
    const { length: effectCount } = this.effects;
    try {
      return work();
    } catch (error) {
      this.changes.length = changeCount;
      this.effects.length = effectCount;
      this.#heard = Math.min(this.#heard, changeCount);
      throw error;
    }
  }

  run<Result>(work: (ctx: Context) => Result, caller: Caller = LOCAL_OWNER): Result {
    const ctx = new Context(this, caller);
    try {
      return this.transact(ctx, () => work(ctx));
    } finally {
      // Such work often changes only what is in memory, which no table shows.
      this.deadlines.invalidate();
      this.publish();
    }
  }

  publish(): void {
    this.#heard = 0;
    if (this.changes.length > 0) this.onPublish(this.changes.splice(0));
    for (const effect of this.effects.splice(0)) effect();
    this.deadlines.setAlarm(Date.now());
  }

  meetDeadlines(): void {
    const now = Date.now();
    for (const peer of this.peers.findSilent(now)) this.#closeSilent(peer);
    this.deadlines.meet(now);
  }

  callerOf(peer: Peer): Caller | undefined {
    try {
      return identify(this.store, peer.record.credential);
    } catch {
      this.disconnect(peer, { code: CLOSE_CODES.unauthorized, text: "The token has expired or was revoked" });
      return undefined;
    }
  }

  disconnect(peer: Peer, { code, text, reason }: Closing): void {
    if (peer.record.ended) return;
    this.peers.close(peer, code, text);
    // Deferred, because a socket may be closed in the middle of a transaction or a push.
    queueMicrotask(() => this.run((ctx) => this.#tellClosed(ctx, peer, reason)));
  }

  /** Not deferred, so that the call which finds it silent also finds its claims ended. */
  #closeSilent(peer: Peer): void {
    this.peers.close(peer, CLOSE_CODES.silent, "Nothing came for five minutes");
    const ctx = new Context(this, LOCAL_OWNER);
    const agent = peer.agent && ctx.use(Agents).find(peer.agent.id);
    const isCallingOtherwise = agent && statusOf(ctx, agent) !== "offline";
    this.transact(ctx, () => this.#tellClosed(ctx, peer, isCallingOtherwise ? undefined : "silent"));
  }

  #tellClosed(ctx: Context, peer: Peer, reason: OfflineReason | undefined): void {
    loseSocket(ctx, peer, reason);
    for (const feature of this.features) feature.onSocketClosed?.(ctx, peer, reason);
  }

  #tellListeners(ctx: Context): void {
    while (this.#heard < this.changes.length) {
      const change = this.changes[this.#heard++] as Change;
      for (const feature of this.features) feature.onEvent?.(ctx, change);
    }
  }

  #sourceOf({ tables, next, run }: Deadline): DeadlineSource {
    return {
      tables: tables?.map(getTableName),
      next: () => next(new Context(this, LOCAL_OWNER)),
      run: () => {
        const ctx = new Context(this, LOCAL_OWNER);
        this.transact(ctx, () => run(ctx));
      },
    };
  }
}
