// One call for random bytes costs as much as dozens of ids, so they are drawn ahead. The first draw waits
// for the first id, because Workers forbid it while a module loads.
const pool = new Uint8Array(4096);
let used = pool.length;

const HEX = "0123456789abcdef";
const high = (at: number): number => HEX.charCodeAt((pool[at] as number) >> 4);
const low = (at: number): number => HEX.charCodeAt((pool[at] as number) & 15);

/** Sixteen random hex digits. */
export function randomHex(): string {
  if (used === pool.length) {
    crypto.getRandomValues(pool);
    used = 0;
  }
  const at = used;
  used += 8;
  // biome-ignore format: two digits for each byte
  return String.fromCharCode(
    high(at), low(at), high(at + 1), low(at + 1), high(at + 2), low(at + 2), high(at + 3), low(at + 3),
    high(at + 4), low(at + 4), high(at + 5), low(at + 5), high(at + 6), low(at + 6), high(at + 7), low(at + 7),
  );
}

/** Makes a unique id with this prefix. */
export const newId = (prefix = "id"): string => `${prefix}_${randomHex()}`;
/** Makes an id for a packet. */
export const newPacketId = (): string => `pkt_${randomHex()}`;
/** Makes an id for a task, which its packets share. */
export const newTaskId = (): string => `task_${randomHex()}`;
