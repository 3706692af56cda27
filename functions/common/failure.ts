import { Refusal } from "../../schema/errors.ts";
import { asStorageFault } from "./storage-faults.ts";

/** What a caller is told of a thrown value. Anything but a refusal is our fault, and is logged. */
export function asRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  console.error(error);
  return asStorageFault(error) ?? new Refusal("INTERNAL_ERROR", "The hub failed to do this; its log has the cause.");
}

/** Marks the answer to a call that failed in storage. */
export const STORAGE_FAULT_HEADER = "signalbox-storage-fault";

export const JSON_HEADERS = { "content-type": "application/json" };

export function errorResponse(error: unknown): Response {
  const refusal = asRefusal(error);
  const headers = new Headers(JSON_HEADERS);
  const { retry_after_ms: retryAfterMs } = refusal.details;
  if (typeof retryAfterMs === "number") headers.set("retry-after", String(Math.ceil(retryAfterMs / 1000)));
  if (refusal.details.storage_fault) headers.set(STORAGE_FAULT_HEADER, String(refusal.details.storage_fault));
  if (refusal.code === "UNAUTHORIZED") headers.set("www-authenticate", "Bearer");
  return new Response(JSON.stringify(refusal), { status: refusal.status, headers });
}
