import { env } from "cloudflare:workers";
import { openDirectory } from "../../../functions/common/directory.ts";

/** D1 is emptied after each test, which the Worker cannot know. Under a binding that it has not seen, it migrates again. */
export async function migrateDirectory() {
  const { DIRECTORY: d1 } = env;
  await openDirectory({ DIRECTORY: { prepare: (query) => d1.prepare(query), batch: (queries) => d1.batch(queries) } });
}
