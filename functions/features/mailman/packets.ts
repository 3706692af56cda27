import { getTableColumns } from "drizzle-orm";
import { isoTime } from "../../../lib/mailman/time.ts";
import type { MailmanPacket } from "../../../schema/mailman.ts";
import { packets } from "../../../schema/tables/workspace/tasks.ts";
import type { Task, TaskState } from "../../../schema/task-records.ts";
import { previewOf } from "../../kernel/event-log.ts";
import type { Store } from "../../kernel/store.ts";

export interface Assignment {
  state: string;
  workerKey: string | null;
}

export type Load = Record<"queued" | "running" | "retrying" | "dead", number>;

const COUNT = `
  select role, 'queued' as state, null as workerKey, count(*) as size from packets where state = 'queued' group by role
  union all select role, 'dead', null, count(*) from packets where state = 'dead' group by role
  union all select role, state, worker_key, count(*) from packets indexed by packets_due where due_at is not null
    group by 1, 2, 3`;

/** How many packets each role and each worker has: counted once from the indexes, then kept up in memory. */
export class Loads {
  readonly #roles = new Map<string, Load>();
  readonly #held = new Map<string, number>();

  constructor(store: Store) {
    const groups = store.exec<{ role: string; state: string; workerKey: string | null; size: number }>(COUNT);
    for (const group of groups) this.count(group.role, group, group.size);
  }

  of(role: string): Readonly<Load> {
    return this.#roles.get(role) ?? { queued: 0, running: 0, retrying: 0, dead: 0 };
  }

  /** The role's packets that have not ended. */
  open(role: string): number {
    const { queued, running, retrying } = this.of(role);
    return queued + running + retrying;
  }

  heldBy({ role, key }: { role: string; key: string }): number {
    return this.#held.get(`${role}\n${key}`) ?? 0;
  }

  get hasRunning(): boolean {
    return this.#held.size > 0;
  }

  get deadLetters(): number {
    return [...this.#roles.values()].reduce((sum, { dead }) => sum + dead, 0);
  }

  count(role: string, { state, workerKey }: Assignment, change: number): void {
    const load: Load = this.of(role);
    if (!(state in load)) return;
    load[state as keyof Load] += change;
    this.#roles.set(role, load);
    if (state !== "running") return;
    const key = `${role}\n${workerKey}`;
    const held = (this.#held.get(key) ?? 0) + change;
    if (held > 0) this.#held.set(key, held);
    else this.#held.delete(key);
  }
}

export type PacketRow = typeof packets.$inferSelect;
/** A row without its two long columns. */
export type PacketHead = Omit<PacketRow, "trace" | "reply">;

const COLUMNS = getTableColumns(packets);
const FIELDS = Object.keys(COLUMNS) as (keyof PacketRow)[];
/** Setting an indexed column writes its index, also when the value is the same. */
const FIXED = new Set<string>(["serial", "packetId", "taskId", "parentId", "type", "sender", "role", "createdAt"]);
const CHANGING = FIELDS.filter((field) => !FIXED.has(field));

// Plain SQL, as in every statement that a send runs: building it costs more than running it.
const nameOf = (field: keyof PacketRow): string => COLUMNS[field].name;
const selecting = (fields: (keyof PacketRow)[]): string =>
  `select ${fields.map((field) => `${nameOf(field)} as ${field}`).join()} from packets`;
const SELECT = selecting(FIELDS);
const SELECT_HEAD = selecting(FIELDS.filter((field) => field !== "trace" && field !== "reply"));
const INSERT = `insert into packets (${FIELDS.map(nameOf).join()}) values (${FIELDS.map(() => "?").join()})`;
const UPDATE = `update packets set ${CHANGING.map((field) => `${nameOf(field)} = ?`).join()} where serial = ?`;

export const firstSerialAt = (epochMs: number): number => epochMs * 1000;

const DEAD_LETTER_ID = /^dlq_([\da-f]{16})$/;

export const deadLetterId = ({ serial }: PacketHead): string => `dlq_${serial.toString(16).padStart(16, "0")}`;
export const serialOfDeadLetter = (id: string): number => Number.parseInt(DEAD_LETTER_ID.exec(id)?.[1] ?? "0", 16);

export const toTask = (row: PacketHead): Task => ({
  packet_id: row.packetId,
  task_id: row.taskId,
  parent_packet_id: row.parentId,
  type: row.type,
  sender: row.sender,
  role: row.role,
  state: row.state as TaskState,
  attempts: row.attempts,
  worker: row.workerName,
  error: row.error && previewOf(row.error),
  dead_letter_id: row.state === "dead" ? deadLetterId(row) : null,
  created_at: isoTime(row.createdAt),
  finished_at: row.finishedAt === null ? null : isoTime(row.finishedAt),
});

/** As much of the packet as a trace or a reply is made from, without reading its body. */
export const envelopeOf = ({ packetId, taskId, type, sender, role }: PacketHead): MailmanPacket => ({
  packetId,
  taskId,
  type,
  sender,
  target: role,
  timestamp: "",
  payload: {},
});

/** The stored packets. Read a row, change it, and `save` it. */
export class Packets {
  readonly #store: Store;
  /** How each row that is in hand stands on disk. */
  readonly #stored = new WeakMap<PacketRow, Assignment>();
  #lastSerial: number;

  constructor(store: Store) {
    this.#store = store;
    this.#lastSerial = store.exec<{ last: number | null }>("select max(serial) as last from packets").one().last ?? 0;
  }

  nextSerial(now: number): number {
    this.#lastSerial = Math.max(this.#lastSerial + 1, firstSerialAt(now));
    return this.#lastSerial;
  }

  where(clause: string, ...values: unknown[]): PacketRow[] {
    const rows = this.#store.exec<PacketRow>(`${SELECT} where ${clause}`, ...values).toArray();
    for (const row of rows) this.#stored.set(row, { state: row.state, workerKey: row.workerKey });
    return rows;
  }

  heads(clause: string, ...values: unknown[]): PacketHead[] {
    return this.#store.exec<PacketHead>(`${SELECT_HEAD} where ${clause}`, ...values).toArray();
  }

  /** Goes through any number of rows, with one in memory at a time. */
  *each(clause: string, ...values: unknown[]): Generator<PacketRow> {
    const serials = [...this.#store.exec(`select serial from packets where ${clause}`, ...values).raw<[number]>()];
    for (const [serial] of serials) yield* this.where("serial = ?", serial);
  }

  at(serial: number): PacketRow | undefined {
    return this.where("serial = ?", serial)[0];
  }

  /** The latest sending of a packet. */
  find(packetId: string): PacketRow | undefined {
    return this.where("packet_id = ? and state != 'noted' order by serial desc limit 1", packetId)[0];
  }

  oldestQueued(role: string): PacketRow | undefined {
    return this.where("state = 'queued' and role = ? order by serial limit 1", role)[0];
  }

  bodyOf({ serial }: PacketHead): string | undefined {
    const query = "select packet from packet_bodies where serial = ?";
    return this.#store.exec<{ packet: string }>(query, serial).toArray()[0]?.packet;
  }

  saveBody({ serial }: PacketHead, body: string): void {
    this.#store.exec("insert into packet_bodies (serial, packet) values (?, ?)", serial, body);
  }

  save(row: PacketRow): void {
    // Before the write, or its first count would have this change in it already.
    const loads = this.#store.use(Loads);
    const before = this.#stored.get(row);
    if (before) this.#store.exec(UPDATE, ...CHANGING.map((field) => row[field]), row.serial);
    else this.#store.exec(INSERT, ...FIELDS.map((field) => row[field]));
    if (before) loads.count(row.role, before, -1);
    loads.count(row.role, row, 1);
    this.#stored.set(row, { state: row.state, workerKey: row.workerKey });
  }

  nextDueAt(): number | undefined {
    const query = "select min(due_at) as at from packets where due_at is not null";
    return this.#store.exec<{ at: number | null }>(query).one().at ?? undefined;
  }
}
