import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { createMcpServer } from "../../lib/mcp/server.ts";
import { findClientPid } from "../hooks/processes.ts";
import { chosenName } from "../hooks/roster.ts";
import { isRunning } from "../hub/lock.ts";
import { remark } from "../output.ts";
import { CallerConnections } from "./callers.ts";

const CHECK_PARENT_EVERY_MS = 2000;
const GOODBYE_MS = 100;

/** Serves MCP on standard input and output until the client goes. */
export function runBridge(): void {
  const parent = process.ppid;
  const clientPid = findClientPid(parent);
  const connection = new CallerConnections(chosenName(clientPid), clientPid);
  serveStdio(() => createMcpServer(connection));
  // Tools can be listed meanwhile, and each call tries again and says what is wrong.
  connection.open().catch((error: Error) => remark(`signalbox: ${error.message}`));

  const leave = (): void => {
    connection.close();
    setTimeout(() => process.exit(0), GOODBYE_MS);
  };
  process.stdin.once("close", leave).once("end", leave);
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, leave);
  // A client that is killed leaves its pipe open if another of its children has inherited it.
  setInterval(() => [parent, clientPid ?? parent].every(isRunning) || leave(), CHECK_PARENT_EVERY_MS).unref();
}
