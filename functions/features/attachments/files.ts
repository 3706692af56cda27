import { and, count, eq, inArray, isNotNull, lt, notExists, type SQL, sql } from "drizzle-orm";
import type { Attachment } from "../../../schema/attachments.ts";
import { attachmentLinks, attachmentParts, attachments } from "../../../schema/tables/workspace/attachments.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { isAmong, type Store } from "../../kernel/store.ts";

export type FileRow = typeof attachments.$inferSelect;

/** Every part of a file but its last has this size. Stored data depends on it. */
export const PART_BYTES = 512 * 1024;

export const toAttachment = ({ id, name, mediaType, size, width, height, blurhash }: FileRow): Attachment => ({
  id,
  name,
  media_type: mediaType,
  size,
  width,
  height,
  blurhash,
});

/** The attachments' bytes, and which messages have them. */
export class Files {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  find(id: string): FileRow | undefined {
    return this.#store.db.select().from(attachments).where(eq(attachments.id, id)).get();
  }

  /** An empty file that no message has yet. */
  create(name: string, uploader: string | null, now: number): FileRow {
    return this.#store.db
      .insert(attachments)
      .values({ id: crypto.randomUUID(), name, mediaType: "text/plain", size: 0, uploader, unsentSince: now })
      .returning()
      .get();
  }

  update(file: FileRow, changes: Partial<FileRow>): void {
    this.#store.db.update(attachments).set(changes).where(eq(attachments.id, file.id)).run();
    Object.assign(file, changes);
  }

  /** Adds to a file that so far ends with a whole part. Only `update` stores its new size. */
  append(file: FileRow, bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += PART_BYTES) {
      const part = bytes.subarray(at, at + PART_BYTES);
      const insert = "insert into attachment_parts (attachment_id, part, bytes) values (?, ?, ?)";
      this.#store.exec(insert, file.id, file.size / PART_BYTES, part);
      file.size += part.length;
    }
  }

  /** The bytes from `offset`, up to `length` or to the end. */
  read(file: FileRow, offset: number, length: number): Uint8Array {
    const bytes = new Uint8Array(Math.max(0, Math.min(length, file.size - offset)));
    for (let filled = 0; filled < bytes.length; ) {
      const at = offset + filled;
      const select = "select bytes from attachment_parts where attachment_id = ? and part = ?";
      const part = this.#store.exec<{ bytes: ArrayBuffer }>(select, file.id, Math.floor(at / PART_BYTES)).one();
      const wanted = new Uint8Array(part.bytes, at % PART_BYTES).subarray(0, bytes.length - filled);
      if (wanted.length === 0) throw new Error(`Attachment ${file.id} is shorter than its size.`);
      bytes.set(wanted, filled);
      filled += wanted.length;
    }
    return bytes;
  }

  link(messageId: number, files: readonly Attachment[]): void {
    const { db } = this.#store;
    const ids = files.map(({ id }) => id);
    db.insert(attachmentLinks)
      .values(ids.map((attachmentId) => ({ attachmentId, messageId })))
      .run();
    db.update(attachments)
      .set({ uploader: null, unsentSince: null })
      .where(and(isAmong(attachments.id, ids), isNotNull(attachments.unsentSince)))
      .run();
  }

  /** Called before the messages go, while `where` still finds them. A file goes with the last that has it. */
  unlink(where: SQL | undefined): void {
    const { db } = this.#store;
    const pairs = db
      .select({ attachmentId: sql<string>`file.value ->> 'id'`, messageId: messages.id })
      .from(messages)
      .crossJoin(sql`json_each(${messages.attachments}) as file`)
      .where(where);
    const unlinked = db
      .delete(attachmentLinks)
      .where(sql`(attachment_id, message_id) in ${pairs}`)
      .returning({ id: attachmentLinks.attachmentId })
      .all();
    if (unlinked.length === 0) return;
    const links = db.select().from(attachmentLinks).where(eq(attachmentLinks.attachmentId, attachments.id));
    this.remove(and(isAmong(attachments.id, [...new Set(unlinked.map(({ id }) => id))]), notExists(links)));
  }

  unsentBy(uploader: string | null): { files: number; bytes: number } {
    const isTheirs = and(isNotNull(attachments.unsentSince), sql`${attachments.uploader} is ${uploader}`);
    const totals = this.#store.db.select({ files: count(), bytes: sql<number>`total(size)` }).from(attachments);
    return totals.where(isTheirs).get() ?? { files: 0, bytes: 0 };
  }

  removeUnsent(before: number): void {
    this.remove(lt(attachments.unsentSince, before));
  }

  remove(where: SQL | undefined): void {
    const ids = this.#store.db.select({ id: attachments.id }).from(attachments).where(where);
    this.#store.remove(attachmentParts, inArray(attachmentParts.attachmentId, ids));
    this.#store.remove(attachments, where);
  }
}
