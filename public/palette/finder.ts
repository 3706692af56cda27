// Ranks what Ctrl-K can find. It loads the fuzzy core, so it is fetched when first used.
import { Matcher } from "../../lib/fuzzy/index.ts";
import type { BacklogTask } from "../../schema/backlog.ts";
import { LIMITS } from "../../schema/limits.ts";
import type { Task } from "../../schema/task-records.ts";
import { lastPart } from "../../schema/work-words.ts";
import { agents, channels } from "../live/agents.ts";
import { shownClaims } from "../live/claims.ts";
import { hub } from "../live/hub.ts";
import { isShown, repository } from "../live/repository.ts";
import { queues } from "../live/tasks.ts";
import { allPlaces } from "../live/work.ts";
import { link } from "../shell/router.ts";
import type { IconName } from "../ui/icon.tsx";

export interface Place {
  icon: IconName;
  name: string;
  note: string;
  href: string;
  /** Where the typed letters are in the name. */
  matched?: number[] | undefined;
}

const MAX_RESULTS = 12;
/** Of the newest packets. An older task is found by its whole id. */
const TASK_PAGES = 4;

const filePlace = (name: string, note: string): Place => ({
  icon: "file",
  name,
  note,
  href: link("/claims", { resource: name }),
});

const taskPlace = ({ task_id: name, role, state }: Task): Place => ({
  icon: "tasks",
  name,
  note: `task for ${role}, ${state}`,
  href: link("/tasks", { task: name }),
});

const MAX_TASK_TEXT = 120;

const backlogPlace = ({ id, text, state }: BacklogTask): Place => ({
  icon: "backlog",
  name: text.trim().slice(0, MAX_TASK_TEXT),
  note: `${id}, ${state}`,
  href: link("/backlog", { task: id }),
});

function knownPlaces(): Place[] {
  const named = (icon: Place["icon"], note: string, href: string, name: string): Place => ({ icon, name, note, href });
  return [
    ...agents.value.map(({ name, label, status, work }) =>
      named(
        "agents",
        `agent, ${status}`,
        link("/agents", { agent: name }),
        [label, name, work?.title].filter(Boolean).join(" · "),
      ),
    ),
    ...(channels.data.value ?? []).map(({ name }) =>
      named("channel", "channel", link("/messages", { channel: name }), name),
    ),
    ...(queues.data.value ?? []).map(({ name }) => named("tasks", "role", link("/tasks", { role: name }), name)),
    ...shownClaims.value.flatMap(({ resources, agent }) =>
      resources.map((name) => filePlace(name, `held by ${agent}`)),
    ),
  ];
}

async function recentTasks(): Promise<Task[]> {
  const tasks: Task[] = [];
  for (let page = 0; page < TASK_PAGES && tasks.length === page * LIMITS.pageSize; page++) {
    const after = tasks.at(-1)?.packet_id;
    tasks.push(...(await hub.call("mailman.list", { repository: repository.value, limit: LIMITS.pageSize, after })));
  }
  return tasks;
}

/** An index has no repository, but `signalbox index` names it for its folder. One with any other name is for all. */
function isIndexShown(index: string): boolean {
  const namesakes = allPlaces.value.filter((place) =>
    [place.folder, place.repository ?? ""].map(lastPart).includes(index),
  );
  return namesakes.length === 0 || namesakes.some(isShown);
}

/** The indexes to search one by one, or a single `undefined` for all at once. */
async function shownIndexes(): Promise<(string | undefined)[]> {
  const all = repository.value ? (await hub.call("indexes.list")).map(({ name }) => name) : [];
  return all.every(isIndexShown) ? [undefined] : all.filter(isIndexShown);
}

/** The first of those that lead to the same address. */
const distinct = (places: readonly Place[]): Place[] =>
  [...Map.groupBy(places, ({ href }) => href).values()].map(([first]) => first as Place);

/** What the page holds is matched here, and files in the hub's indexes. Both use one core, so their scores compare. */
export class Finder {
  readonly #places: readonly Place[];
  readonly #indexes: readonly (string | undefined)[];
  readonly #matcher: Matcher;

  private constructor(places: readonly Place[], indexes: readonly (string | undefined)[]) {
    this.#places = places;
    this.#indexes = indexes;
    this.#matcher = new Matcher(
      [...places.keys()],
      places.map(({ name }) => name),
    );
  }

  static async open(views: readonly Place[]): Promise<Finder> {
    // On a page that has just opened, the agents and channels arrive during this wait.
    const [tasks, backlog] = await Promise.all([
      recentTasks(),
      hub.call("tasks.list", { repository: repository.value, open: true }),
    ]);
    const places = [...views, ...knownPlaces(), ...backlog.map(backlogPlace), ...tasks.map(taskPlace)];
    return new Finder(distinct(places), await shownIndexes());
  }

  async find(query: string): Promise<Place[]> {
    const held = this.#matcher
      .match(query.replace(/^[#@]/, ""), { maxResults: MAX_RESULTS, recordMatchIndexes: true })
      .map(({ id, score, matchIndexes }) => ({ ...(this.#places[id] as Place), score, matched: matchIndexes }));
    const [found, exact, mentioning] = await Promise.all([
      Promise.all(
        this.#indexes.map((index) => hub.call("find.search", { query, kind: "files", index, limit: MAX_RESULTS })),
      ),
      hub.call("mailman.list", { repository: repository.value, task_id: query, limit: 1 }),
      hub.call("tasks.list", { repository: repository.value, q: query, limit: MAX_RESULTS }),
    ]);
    const indexed = found
      .flatMap(({ files }) => files)
      .map(({ path, score, match_indexes }) => ({
        ...filePlace(path, "file"),
        score,
        matched: match_indexes,
      }));
    const ranked = [...held, ...indexed].sort((a, b) => b.score - a.score);
    return distinct([...exact.map(taskPlace), ...ranked, ...mentioning.map(backlogPlace)]).slice(0, MAX_RESULTS);
  }

  dispose(): void {
    this.#matcher.dispose();
  }
}
