import { Refusal } from "../../schema/errors.ts";
import type { Env } from "./env.ts";
import type { PathIndexObject, Reply } from "./objects.ts";
import { asStorageFault } from "./storage-faults.ts";

/** Calls the object of a workspace's index, and throws its refusal. */
export async function askIndex<Value>(
  env: Env,
  workspace: DurableObjectId,
  name: string,
  call: (index: DurableObjectStub<PathIndexObject>) => Promise<unknown> & PromiseLike<Reply<Value>>,
): Promise<Value> {
  let reply: Reply<Value>;
  try {
    reply = await call(env.PATH_INDEXES.getByName(`${workspace}/${name}`));
  } catch (error) {
    console.error(error);
    throw (
      asStorageFault(error) ??
      new Refusal("UNAVAILABLE", `The index ${name} is restarting. Send the call again.`, { retry_after_ms: 500 })
    );
  }
  if ("refusal" in reply) throw Refusal.fromBody(reply.refusal);
  return reply.value;
}
