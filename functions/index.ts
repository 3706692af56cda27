import { env } from "cloudflare:workers";
import type { Env } from "./common/env.ts";
import { setDataFolder } from "./common/storage-faults.ts";
import { app } from "./edge/app.ts";
import { warmUp } from "./edge/warm-up.ts";

export { PathIndex } from "./path-index/object.ts";
export { Workspace } from "./workspace/object.ts";

setDataFolder((env as Env).SIGNALBOX_DATA_FOLDER || undefined);

await warmUp(app);

export default { fetch: app.fetch };
