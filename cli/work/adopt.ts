import type { Client } from "../../lib/client/index.ts";
import { isAmong } from "../tree/calls.ts";
import { holdersOf } from "../tree/journal.ts";
import { byJournal, requireFile } from "../tree/journals.ts";
import type { Author } from "../tree/log.ts";
import { Ownership } from "../tree/ownership.ts";
import { recordIncident } from "./incidents.ts";

/** Makes the uncommitted work in files or folders the caller's. It fails while another agent is at work on one. */
export async function adoptFiles(
  texts: readonly string[],
  cwd: string,
  caller: Author,
  client: Client,
): Promise<{ path: string; agent: Author }[]> {
  const adopted: { path: string; agent: Author }[] = [];
  for (const [journal, files] of byJournal(texts.map((text) => requireFile(text, cwd)))) {
    const paths = files.map(({ path }) => path);
    // The hook before this command knows which agent or subagent runs it, also in a sandbox that hides its client.
    const call = journal.calls.find(({ adopts = [] }) => paths.every((path) => isAmong(path, adopts)));
    const agent = call?.agent ?? caller;
    // In such a sandbox the journal cannot be written, and the hook after the command does it.
    const isWritable = await journal.scan().then(Boolean, (error) => (call ? false : Promise.reject(error)));
    const ownership = new Ownership(journal, agent);
    const clean = paths.find((path) => ownership.uncommittedIn([path]).length === 0);
    if (clean !== undefined) throw new Error(`${clean || "."} holds no uncommitted work.`);
    const taken = ownership.requireAdoptable(paths);
    const others = taken
      .flatMap((path) => holdersOf(journal.log.uncommitted.get(path)))
      .filter((author) => author !== agent);
    try {
      if (isWritable) ownership.adopt(taken);
    } catch (error) {
      if (!call) throw error;
    }
    if (others.length > 0)
      await recordIncident(client, journal, { kind: "adopted", as: agent ?? undefined, paths: taken, others });
    adopted.push(...taken.map((path) => ({ path, agent })));
  }
  return adopted;
}
