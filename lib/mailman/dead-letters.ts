import { type DLQEntry, MAILMAN_LIMITS, type MailmanPacket } from "../../schema/mailman.ts";
import { newId } from "./ids.ts";
import { now } from "./time.ts";

/** Where a runtime keeps its dead letters. */
export interface IDLQStore {
  push(packet: MailmanPacket, error: string, attempts: number): void;
  list(): DLQEntry[];
  get(id: string): DLQEntry | undefined;
  count(): number;
  /** Whether there was such an entry. */
  remove(id: string): boolean;
  clear(): void;
}

/** Keeps the newest dead letters, one for each packet. */
export class MemoryDLQStore implements IDLQStore {
  readonly #capacity: number;
  readonly #byId = new Map<string, DLQEntry>();
  readonly #idOfPacket = new Map<string, string>();

  constructor(capacity: number = MAILMAN_LIMITS.deadLetters) {
    this.#capacity = capacity;
  }

  push(packet: MailmanPacket, error: string, attempts: number): void {
    const lastSeen = now();
    const id = this.#idOfPacket.get(packet.packetId) ?? newId("dlq");
    const firstSeen = this.#byId.get(id)?.firstSeen ?? lastSeen;
    this.#byId.set(id, { id, packet: { ...packet }, error, attempts, firstSeen, lastSeen });
    this.#idOfPacket.set(packet.packetId, id);
    if (this.#byId.size > this.#capacity) this.remove(this.#byId.keys().next().value as string);
  }

  list(): DLQEntry[] {
    return [...this.#byId.values()];
  }

  get(id: string): DLQEntry | undefined {
    return this.#byId.get(id);
  }

  count(): number {
    return this.#byId.size;
  }

  remove(id: string): boolean {
    const entry = this.#byId.get(id);
    if (entry) this.#idOfPacket.delete(entry.packet.packetId);
    return this.#byId.delete(id);
  }

  clear(): void {
    this.#byId.clear();
    this.#idOfPacket.clear();
  }
}
