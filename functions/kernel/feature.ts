// What a feature gets from the kernel (`Hub`, `Context`), and what it registers there (`Feature`).

import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import type * as z from "zod";
import type { OfflineReason } from "../../schema/agents.ts";
import { Refusal } from "../../schema/errors.ts";
import type { EventData, EventType } from "../../schema/events.ts";
import type { Fields } from "../../schema/input.ts";
import type { Operation } from "../../schema/operation.ts";
import type { Settings } from "../../schema/settings.ts";
import type { Caller, Credential } from "../common/credentials.ts";
import type { Env } from "../common/env.ts";
import type { StreamName } from "../common/objects.ts";
import type { AgentRow } from "./agents.ts";
import type { Deadlines } from "./deadlines.ts";
import { type Change, EventLog, type EventOptions } from "./event-log.ts";
import { Memory } from "./memory.ts";
import type { Peer, Peers } from "./peers.ts";
import { type Visibility, visibilityOf } from "./rights.ts";
import type { Database, Service, Store } from "./store.ts";
import type { Waiters } from "./waiters.ts";

/** Why the hub closes a socket. Without `reason` the client is expected straight back. */
export interface Closing {
  code: number;
  text?: string;
  reason?: OfflineReason;
}

/** One workspace at work. */
export interface Hub {
  readonly id: DurableObjectId;
  readonly env: Env;
  readonly settings: Settings;
  readonly features: readonly Feature[];
  readonly store: Store;
  readonly peers: Peers;
  readonly waiters: Waiters;
  readonly deadlines: Pick<Deadlines, "next" | "alarmWrites">;
  /** State that lasts as long as the object is awake, whatever is rolled back. */
  readonly memory: Memory;
  /** What has been committed, or is about to be, and is not yet published. */
  readonly changes: Change[];
  readonly effects: (() => void)[];
  /**
   * Runs `work`, and then the features' listeners on the changes that it made, all or nothing. A nested
   * transaction that fails takes only its own changes with it; its changes are heard with the outermost's.
   */
  transact<Result>(ctx: Context, work: () => Result): Result;
  /** Does work that is no call, such as that of a closing socket, in a transaction, and publishes it. */
  run<Result>(work: (ctx: Context) => Result, caller?: Caller): Result;
  /**
   * Tells sockets and waiting calls what has changed. The runtime holds every outgoing message until
   * the writes before it are on disk, so nobody hears of a change that could still be lost.
   */
  publish(): void;
  /** Does all that is due. Alarms can be late or lost, so every call starts here. */
  meetDeadlines(): void;
  /** Who is at a socket's other end now. A socket whose token has expired or was revoked is closed. */
  callerOf(peer: Peer): Caller | undefined;
  /** Closes a socket, and tells the features. */
  disconnect(peer: Peer, closing: Closing): void;
}

/** What a handler works with: the workspace, the time, and who is calling. */
export class Context {
  readonly hub: Hub;
  readonly caller: Caller;
  readonly now = Date.now();
  /** The agent as which the call is made, if any. */
  agent: AgentRow | undefined;
  /** The socket that the call came on, if any. */
  peer: Peer | undefined;
  /** Whether the handler may answer with a `Wait`. False once the caller's `wait_ms` have passed. */
  canWait = false;
  /** State of this call alone. It is the same in every attempt of a call that waits. */
  call = new Memory();

  constructor(hub: Hub, caller: Caller) {
    this.hub = hub;
    this.caller = caller;
  }

  get store(): Store {
    return this.hub.store;
  }

  get db(): Database {
    return this.hub.store.db;
  }

  /** The calling agent, which an operation with an `actor` always has. */
  get actor(): AgentRow {
    if (this.agent) return this.agent;
    throw new Refusal("VALIDATION_ERROR", 'This call is made by an agent: name one with "as".');
  }

  get visibility(): Visibility {
    return visibilityOf(this.store, this.caller, this.agent?.id);
  }

  /** The number that the next event will get, for a row that is named after it. */
  get nextSeq(): number {
    return this.use(EventLog).head + 1;
  }

  use<Instance>(service: Service<Instance>): Instance {
    return this.hub.store.use(service);
  }

  /** Records a change. Listeners hear of it inside this transaction, and sockets after it. */
  emit<Type extends EventType>(type: Type, data: EventData[Type], options: EventOptions = {}): number {
    const details = { agentId: this.agent?.id, ...options };
    const seq = this.use(EventLog).append(type, data, this.now, details);
    this.hub.changes.push({ seq, type, data, ...details } as Change);
    return seq;
  }

  /** Runs the calls that wait on `key` again, once this one has committed. */
  wake(key: string): void {
    this.afterCommit(() => this.hub.waiters.wake(key));
  }

  /** Runs `effect` after the events are pushed, unless this transaction is rolled back. */
  afterCommit(effect: () => void): void {
    this.hub.effects.push(effect);
  }
}

/**
 * A handler's answer when it has nothing yet and `ctx.canWait`. What it has written is committed, and it
 * is run again when one of the keys is woken, and a last time when the caller's `wait_ms` are over.
 */
export class Wait {
  readonly keys: readonly string[];
  /** A pause after waking, so that a burst arrives as one. */
  readonly settleMs: number;
  /** Runs in a transaction if the call ends without an answer: the caller went, or a later attempt was refused. */
  readonly onAbandon: ((ctx: Context) => void) | undefined;

  constructor(keys: readonly string[], options: { settleMs?: number; onAbandon?: (ctx: Context) => void } = {}) {
    this.keys = keys;
    this.settleMs = options.settleMs ?? 0;
    this.onAbandon = options.onAbandon;
  }
}

/**
 * A handler's answer when it needs D1 or another object. `work` runs after the transaction, while other
 * calls go on; it writes to the workspace through `hub.run`.
 */
export class Later<Result = unknown> {
  readonly work: () => Promise<Result>;

  constructor(work: () => Promise<Result>) {
    this.work = work;
  }
}

export type Handler<Definition extends Pick<Operation, "input" | "output"> = Operation> = (
  ctx: Context,
  input: z.output<Definition["input"]>,
) => z.output<Definition["output"]> | Wait | Later<z.output<Definition["output"]>>;

export type Handlers<Table extends Record<string, Pick<Operation, "input" | "output">>> = {
  [Name in keyof Table]: Handler<Table[Name]>;
};

/**
 * Retention: all that is older than `before`, the time of the change numbered `throughSeq`. It works in slices, each a
 * transaction, with other calls in between. A feature that stops with work left calls `again`.
 */
export interface Expiry {
  kind: "old";
  before: number;
  throughSeq: number;
  /** The same in all slices of one run, for a cursor. */
  progress: Memory;
  again(): void;
}

export type CleanUp =
  | Expiry
  /** These agents are being removed, with all that they made. */
  | { kind: "stale"; agentIds: string[]; agentNames: string[] }
  | { kind: "all" };

/** A record that retention is about to remove. */
export interface OldRecord {
  /** Such as "agent". */
  kind: string;
  id: string;
  name: string;
  lastUsedAt: number;
}

/** A request that carries bytes, as it reaches the workspace. */
export interface Stream {
  hub: Hub;
  credential: Credential;
  /** From the path and the query, unchecked. */
  params: Fields;
  request: Request;
}

export type RowOf<Table extends SQLiteTable> = Table["$inferSelect"];

/** Where an import puts its rows until it is complete. */
export interface Stage {
  readonly ctx: Context;
  /** If a row with this key is there already, that is an error, or else only the column `orFill` is filled in. */
  put<Table extends SQLiteTable>(table: Table, row: RowOf<Table>, orFill?: SQLiteColumn): void;
}

/** One list of an export. */
export interface Section<Table extends SQLiteTable = SQLiteTable> {
  name: string;
  table: Table;
  /** A subquery to export in the table's place. It has the first `limit` rows whose key, a number, is above `after`. */
  source?(ctx: Context, after: number, limit: number): string;
  /** SQL that picks the rows to export, given the number of the change at which the export began. */
  where?(seq: number): string;
  /** By default records are in the order of the table's key. */
  order?: { by: SQLiteColumn; descending?: true };
  /** Other tables that an import fills from these records. */
  alsoFills?: readonly SQLiteTable[];
  /** Columns whose numbers prove a holder or a reader to be current. An import renews any that was used before. */
  proofs?: readonly SQLiteColumn[];
  /** Other columns with numbers from the sequence, which must go on above them. */
  positions?: readonly SQLiteColumn[];
  /** The most rows that an import may bring, for a table that the hub holds in memory. */
  maxRows?: number;
  toRecord(ctx: Context, row: RowOf<Table>): Fields;
  /** Checks the record at this position of its list, and stages its rows. */
  stage(stage: Stage, record: Fields, position: number): void;
}

/** Work that falls due at a time that is written in the feature's tables. */
export interface Deadline {
  /**
   * `next` is asked again after a write to one of these, a rollback, or a socket's coming or going.
   * Without the list it is asked after every write.
   */
  tables?: readonly SQLiteTable[];
  /** When `run` next has work, in epoch ms. */
  next(ctx: Context): number | undefined;
  /** Does what is due. It runs on the alarm, and before any call that finds the alarm late. */
  run(ctx: Context): void;
}

/**
 * The deadline for a feature whose records end with a socket. Pings wake nothing, so the kernel notices a silent socket
 * only when it is awake anyway. This wakes it in time, for as long as `isHolding`.
 */
export const watchForSilence = (tables: readonly SQLiteTable[], isHolding: (ctx: Context) => boolean): Deadline => ({
  tables,
  next: (ctx) => (ctx.hub.peers.size > 0 && isHolding(ctx) ? ctx.hub.peers.nextSilenceAt : undefined),
  run() {},
});

/** A feature's part in the workspace. All but its streams runs synchronously, inside a transaction. */
export interface Feature {
  handlers: Record<string, (ctx: Context, input: never) => unknown>;
  /**
   * Operations that never wait, depend on no deadline and change nothing but tables. A batch of them shares one
   * transaction, and is run again call by call if one fails after it has written.
   */
  groupable?: readonly string[];
  /** Handlers of the calls whose body or answer is bytes. */
  streams?: Partial<Record<StreamName, (stream: Stream) => Response | Promise<Response>>>;
  deadlines?: readonly Deadline[];
  /** Its lists in an export. */
  sections?: readonly Section[];
  /** Hears each change after the handler that made it, in order. It may make more. */
  onEvent?(ctx: Context, change: Change): void;
  /** Whether it would act on an event of this type now, which is then worth a timer. */
  waitsFor?(ctx: Context, type: EventType): boolean;
  /** An agent has called, and its times are being stored. That happens at most every 30 s, and less with a socket. */
  onHeartbeat?(ctx: Context, agent: AgentRow): void;
  /** Without `reason`, or if it is `dropped`, the client may be straight back. */
  onSocketClosed?(ctx: Context, peer: Peer, reason: OfflineReason | undefined): void;
  /** Whether something of this feature's still needs an old record of another's. Retention then leaves that. */
  needs?(ctx: Context, record: OldRecord, before: number): boolean;
  /** Removes records, and counts them by kind. A feature cleans up before those that are listed before it. */
  cleanUp?(ctx: Context, scope: CleanUp): Record<string, number>;
}
