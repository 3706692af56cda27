import { app } from "./edge/app.ts";

export { PathIndex } from "./path-index/object.ts";
export { Workspace } from "./workspace/object.ts";

export default { fetch: app.fetch };
