import { Refusal } from "../../../schema/errors.ts";
import type { findOperations, IndexSummary } from "../../../schema/find.ts";
import { askIndex } from "../../common/ask-index.ts";
import { type CleanUp, type Context, type Feature, type Handlers, type Hub, Later } from "../../kernel/feature.ts";
import { Indexes, toSummary } from "./indexes.ts";
import { search } from "./search.ts";

const record = (hub: Hub, name: string, size: number): IndexSummary =>
  hub.run((ctx) => ctx.use(Indexes).put({ name, size, updatedAt: ctx.now }));

const erase = ({ env, id }: Hub, name: string): Promise<void> => askIndex(env, id, name, (index) => index.erase());

const handlers: Handlers<typeof findOperations> = {
  "find.search": search,

  "indexes.list": (ctx) => ctx.use(Indexes).all().map(toSummary),

  "indexes.replace"({ hub }, { name, candidates, upload }) {
    if (!candidates && !upload) throw new Refusal("VALIDATION_ERROR", '"candidates" is required.');
    hub.store.use(Indexes).requireRoomFor(name);
    return new Later(async () => {
      const size = await askIndex(hub.env, hub.id, name, (index) =>
        candidates ? index.replace(candidates) : index.commit(upload as string),
      );
      return record(hub, name, size);
    });
  },

  "indexes.update"({ hub }, { name, add, remove }) {
    const before = hub.store.use(Indexes).require(name);
    return new Later(async () => {
      const { size, added, removed } = await askIndex(hub.env, hub.id, name, (index) => index.update({ add, remove }));
      // A delete may have overtaken the answer, and must not be undone.
      const isNews = (added + removed > 0 || size !== before.size) && hub.store.use(Indexes).find(name);
      return { ...(isNews ? record(hub, name, size) : toSummary(before)), added, removed };
    });
  },

  "indexes.delete"({ hub }, { name }) {
    if (hub.store.use(Indexes).remove(name) === 0) return { deleted: false };
    return new Later(() => erase(hub, name).then(() => ({ deleted: true })));
  },

  "indexes.match"({ hub }, { name, ...query }) {
    hub.store.use(Indexes).require(name);
    return new Later(() => askIndex(hub.env, hub.id, name, (index) => index.match(query)));
  },
};

/** An index is no record of the past, so retention leaves it. */
function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  const all = scope.kind === "all" ? ctx.use(Indexes).all() : [];
  if (all.length === 0) return {};
  for (const { name } of all) ctx.afterCommit(() => void erase(ctx.hub, name).catch(console.error));
  return { indexes: ctx.use(Indexes).remove() };
}

export const findFeature: Feature = { handlers, cleanUp };
