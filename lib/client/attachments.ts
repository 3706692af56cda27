import type { Attachment } from "../../schema/attachments.ts";
import { type Fetcher, fetchWithRetries } from "./retrying-fetch.ts";

export async function upload(
  client: Fetcher,
  name: string,
  content: Uint8Array | Blob | string,
  signal?: AbortSignal,
): Promise<Attachment> {
  const headers = { "idempotency-key": crypto.randomUUID(), "content-type": "application/octet-stream" };
  const init = { method: "POST", headers, body: content as Blob, signal };
  return fetchWithRetries(client, `/api/attachments?${new URLSearchParams({ name })}`, init, (response) =>
    response.json(),
  );
}

export async function download(client: Fetcher, id: string, signal?: AbortSignal): Promise<Uint8Array> {
  const query = new URLSearchParams(client.agent === undefined ? {} : { as: client.agent });
  const path = `/api/attachments/${encodeURIComponent(id)}?${query}`;
  return new Uint8Array(await fetchWithRetries(client, path, { signal }, (response) => response.arrayBuffer()));
}
