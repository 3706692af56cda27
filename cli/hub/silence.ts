// A suspended hub still takes connections, so a call to it would wait in silence until it times out.
import { dataFolder } from "../environment.ts";
import { isSameProcess, readLock } from "./lock.ts";
import { statusOf } from "./processes.ts";

/** What to tell of a hub that does not answer, and whether it is known to be suspended. */
export function explainSilence(url: string): { message: string; isSuspended: boolean } {
  const holder = readLock(dataFolder());
  const isOurs = holder && String(holder.port) === new URL(url).port && isSameProcess(holder) !== false;
  const stop = 'end it with "signalbox stop"';
  if (isOurs && statusOf(holder.pid)?.isSuspended) {
    const message = `The hub at ${url} is suspended (process ${holder.pid}). Resume it with "fg" in its terminal, or ${stop}.`;
    return { message, isSuspended: true };
  }
  const advice = isOurs ? ` If that lasts, ${stop}.` : "";
  return { message: `The hub at ${url} does not answer. It may be busy or suspended.${advice}`, isSuspended: false };
}
