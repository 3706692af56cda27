import { DurableObject } from "cloudflare:workers";
import { Hono } from "hono";
import { type Candidate, type Matches, type MatchQuery, MatchRequest } from "../../schema/compute.ts";
import { INDEX_LIMITS } from "../../schema/find.ts";
import { parseInput } from "../../schema/input.ts";
import { drainRefusedBody } from "../common/drain.ts";
import type { Env, HubEnv } from "../common/env.ts";
import { asRefusal } from "../common/failure.ts";
import { readLongList } from "../common/long-list.ts";
import type { PathIndexObject, Reply, Update, Uploaded } from "../common/objects.ts";
import { StoredIndex } from "./stored-index.ts";

const UploadBody = MatchRequest.pick({ candidates: true });

/** One index of one workspace, apart from it so that a search never delays a message. Only our Worker can reach it. */
export class PathIndex extends DurableObject<Env> implements PathIndexObject {
  #index: StoredIndex | undefined;

  /** Stores the list in a request's body, for `commit` or `discard`. */
  override async fetch(request: Request): Promise<Response> {
    // The Worker has handed the body on, and so cannot drain it.
    const routes = new Hono<HubEnv>().use(drainRefusedBody).all("*", () => this.#receive(request));
    return routes.fetch(request, this.env);
  }

  commit(digest: string): Promise<Reply<number>> {
    return this.#reply((index) => index.commit(digest));
  }

  discard(generation: string): Promise<Reply<void>> {
    return this.#reply((index) => index.discard(generation));
  }

  replace(candidates: Candidate[]): Promise<Reply<number>> {
    return this.#reply(async (index) => index.commit((await index.upload((upload) => upload.add(candidates))).digest));
  }

  update(update: Update): Promise<Reply<ReturnType<StoredIndex["update"]>>> {
    return this.#reply((index) => index.update(update));
  }

  match(query: MatchQuery): Promise<Reply<Matches>> {
    return this.#reply((index) => index.match(query));
  }

  erase(): Promise<Reply<void>> {
    return this.#reply((index) => index.erase());
  }

  async #receive(request: Request): Promise<Response> {
    const reply = await this.#reply(async (index): Promise<Uploaded> => {
      const { head, digest } = await index.upload(async (upload) => {
        const take = (items: unknown[]): void => upload.add(items);
        parseInput(UploadBody, await readLongList(request, "candidates", INDEX_LIMITS.uploadBytes, take));
      });
      return { generation: head.generation, digest };
    });
    return Response.json(reply, { status: "value" in reply ? 200 : 400 });
  }

  async #reply<Value>(work: (index: StoredIndex) => Value | Promise<Value>): Promise<Reply<Value>> {
    try {
      this.#index ??= new StoredIndex(this.ctx);
      return { value: await work(this.#index) };
    } catch (error) {
      return { refusal: asRefusal(error).toJSON() };
    } finally {
      // Even empty tables are storage that is billed, and that nothing would ever find again.
      if (this.#index?.isUnused) {
        this.#index = undefined;
        await this.ctx.storage.deleteAll();
      }
    }
  }
}
