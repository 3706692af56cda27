import { once } from "node:events";
import { createServer } from "node:net";
import { readSettings } from "../../schema/settings.ts";
import { localUrl } from "../environment.ts";
import { remark } from "../output.ts";
import type { Exposure } from "./exposure.ts";
import { compactErased, requireWritable, watchFolder } from "./folder.ts";
import { Gateway } from "./gateway.ts";
import { lockFolder } from "./lock.ts";
import { keepMarks } from "./marks.ts";
import { probe } from "./probe.ts";
import { tetherEachWorkerd } from "./tether.ts";
import { takeHandOver } from "./upgrade.ts";

export interface LocalHub {
  url: string;
  /** The address and port that it listens on, if it serves other machines. */
  listening?: string;
  stop(): Promise<void>;
}

async function requireFreePort(port: number): Promise<void> {
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
    await new Promise((closed) => server.close(closed));
  } catch (error) {
    const advice = "Choose another with --port or SIGNALBOX_PORT.";
    if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE")
      throw new Error(`Cannot listen on port ${port}. ${advice}`);
    const user = ["hub", "broken"].includes((await probe(localUrl(port))).kind)
      ? "another Signalbox hub"
      : "another program";
    throw new Error(`Port ${port} is in use by ${user}. ${advice}`);
  }
}

const hubVariables = (kept: object = {}): Record<string, string> =>
  Object.fromEntries(
    Object.entries({ ...process.env, ...kept }).flatMap(([name, value]) =>
      value && /^(SIGNALBOX|AGENT_COMM)_/.test(name) ? [[name, value]] : [],
    ),
  );

/** Starts a hub in this process, and gives it once it answers. */
export async function startLocalHub(port: number, folder: string, exposure?: Exposure): Promise<LocalHub> {
  readSettings(hubVariables());
  requireWritable(folder);
  const lock = await lockFolder(folder, port);
  process.on("exit", lock.release);
  const gateway = exposure && new Gateway(exposure);
  if (!gateway) await requireFreePort(port);
  const variables = hubVariables(takeHandOver(folder));
  compactErased(folder);
  const { createRuntime } = await import("./runtime.ts");
  tetherEachWorkerd();
  const runtime = createRuntime({ port: gateway ? 0 : port, folder, variables, gateway: gateway?.variables });
  let stopWatching = (): void => {};
  const stop = (): Promise<void> => {
    stopWatching();
    gateway?.close();
    return runtime.dispose().finally(lock.release);
  };
  try {
    const chosen = Number((await runtime.ready).port);
    lock.setPort(chosen);
    const finding = await probe(localUrl(chosen));
    if (finding.kind === "broken") throw new Error(finding.error);
    process.on("exit", keepMarks(folder));
    stopWatching = watchFolder(folder, () => {
      remark(
        `signalbox: The data in ${folder} was deleted or replaced, so the hub stops: it could not keep what it is sent. Start it again to go on with what is there now.`,
      );
      // Exiting kills the runtime at once. A graceful stop would let it acknowledge more.
      process.exit(1);
    });
    return { url: exposure?.publicUrl ?? localUrl(chosen), listening: await gateway?.listen(port, chosen), stop };
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  }
}
