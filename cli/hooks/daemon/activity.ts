// What the hub shows of an agent: where it works, on what, and whether it needs its user.
import type { Client } from "../../../lib/client/index.ts";
import { type AgentWork, MAX_TITLE_LENGTH } from "../../../schema/agents.ts";
import { MINUTE_MS, SECOND_MS } from "../../../schema/time.ts";
import { findTarget } from "../../connection.ts";
import { oneLine } from "../../output.ts";
import { gitAnswer } from "../../tree/git.ts";
import { journalAt } from "../../tree/journals.ts";
import { topOf } from "../../tree/paths.ts";
import { placeOf, plainLine } from "../../work/repository.ts";

/** The hub is told of no tool call, only of a silence this long. */
const QUIET_AFTER_MS = MINUTE_MS;

export const titleOf = (prompt: string): string | null => oneLine(plainLine(prompt).trim(), MAX_TITLE_LENGTH) || null;

/** A prompt may hold anything, so it leaves the machine only if its user has said that it may. */
async function mayShareTitle(folder: string): Promise<boolean> {
  if (/^(?:127\.0\.0\.1|localhost|\[::1\])$/.test(new URL(findTarget().url).hostname)) return true;
  return (await gitAnswer(folder, ["config", "--type=bool", "signalbox.shareTitles"]).catch(() => "")) === "true";
}

export class Activity {
  readonly #kind: string;
  readonly #client: () => Client | undefined;
  #work: AgentWork | undefined;
  /** What the hub has, as JSON. */
  #sent: string | undefined;
  #title: { given: string | null; shown: string | null } = { given: null, shown: null };
  #heardAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(kind: string, client: () => Client | undefined) {
    this.#kind = kind;
    this.#client = client;
  }

  /** A hook has run. The hub is written to only if something has changed. */
  async update(cwd: string, state: AgentWork["state"], title: string | null): Promise<void> {
    const top = topOf(cwd);
    const journal = top === undefined ? undefined : journalAt(top);
    const place = journal ? await placeOf(journal) : { repository: null, folder: plainLine(cwd), branch: null };
    if (title !== this.#title.given) this.#title = { given: title, shown: (await mayShareTitle(cwd)) ? title : null };
    this.#work = { ...place, client: this.#kind, state, title: this.#title.shown };
    this.#heardAt = Date.now();
    clearTimeout(this.#timer);
    if (state === "working")
      this.#timer = setTimeout(() => this.send().catch(() => {}), QUIET_AFTER_MS + SECOND_MS).unref();
    await this.send();
  }

  async send(): Promise<void> {
    const [client, work, quietMs] = [this.#client(), this.#work, Date.now() - this.#heardAt];
    const isQuiet = work?.state === "working" && quietMs >= QUIET_AFTER_MS;
    const text = JSON.stringify([work, isQuiet]);
    if (!client || !work || text === this.#sent) return;
    this.#sent = text;
    await client
      .call("work.set", { ...work, quiet_seconds: isQuiet ? Math.floor(quietMs / SECOND_MS) : undefined })
      .catch((error) => {
        this.doubt();
        throw error;
      });
  }

  doubt(): void {
    this.#sent = undefined;
  }

  end(): void {
    clearTimeout(this.#timer);
    this.#work = undefined;
  }
}
