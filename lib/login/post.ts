import { Refusal } from "../../schema/errors.ts";
import { Http, unreachable } from "../client/http.ts";

const ANSWER_WITHIN_MS = 30_000;

export const originOf = (url: string): string => new URL(new Http(url, undefined).url).origin;

/** The body goes as plain text, which the hub reads as JSON, so that a browser sends no preflight first. */
export async function post<Answer>(url: string, path: string, body: object): Promise<Answer> {
  const init = { method: "POST", body: JSON.stringify(body), signal: AbortSignal.timeout(ANSWER_WITHIN_MS) };
  const http = new Http(url, undefined);
  try {
    return await (await http.fetch(path, init)).json();
  } catch (error) {
    throw error instanceof Refusal ? error : unreachable(url, (error as Error).message);
  }
}
