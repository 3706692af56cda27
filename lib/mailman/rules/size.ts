import type { MailmanLimits } from "../../../schema/mailman.ts";

export type SizeLimits = Pick<MailmanLimits, "packetBytes" | "payloadDepth">;

const TOO_DEEP = -1;
/** The most JSON that one counted unit can stand for: a number such as -0.0000012345678901234567. */
const MAX_BYTES_PER_UNIT = 25;

/** Adds to `total` a lower bound on the value's size as JSON, and stops soon after passing `budget`. */
function count(value: unknown, depthLeft: number, total: number, budget: number): number {
  if (typeof value === "string") return total + value.length + 2;
  if (typeof value !== "object" || value === null) return total + 1;
  if (depthLeft === 0) return TOO_DEEP;
  let sum = total + 2;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && sum !== TOO_DEEP && sum <= budget; at++) {
      sum = count(value[at], depthLeft - 1, sum, budget);
    }
    return sum;
  }
  if (ArrayBuffer.isView(value)) return sum + value.byteLength;
  for (const key in value) {
    const field = (value as Record<string, unknown>)[key];
    if (field !== undefined) sum = count(field, depthLeft - 1, sum + key.length + 3, budget);
    if (sum === TOO_DEEP || sum > budget) break;
  }
  return sum;
}

function jsonBytes(packet: object): number {
  // In process a payload may hold a bigint, which JSON cannot.
  const json = JSON.stringify(packet, (_, value) => (typeof value === "bigint" ? String(value) : value));
  return new TextEncoder().encode(json).length;
}

/** Says which limit the packet breaks, if any. Only a packet that might be too large is serialised. */
export function sizeProblem(packet: object, { packetBytes, payloadDepth }: SizeLimits): string | undefined {
  const atLeast = count(packet, payloadDepth + 1, 0, packetBytes);
  if (atLeast === TOO_DEEP) {
    return `Payload contains itself, or is nested deeper than the limit of ${payloadDepth} levels (payloadDepth)`;
  }
  if (atLeast * MAX_BYTES_PER_UNIT <= packetBytes) return undefined;
  if (atLeast <= packetBytes && jsonBytes(packet) <= packetBytes) return undefined;
  return `Packet is larger than the limit of ${packetBytes} bytes (packetBytes). Send a path or a URL instead`;
}
