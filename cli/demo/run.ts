import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readWholeNumber } from "../../schema/settings.ts";
import { startLocalHub } from "../hub/serve.ts";
import { print } from "../output.ts";
import { play } from "./story.ts";
import { assembleTeam } from "./team.ts";

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer.exe" };

function openBrowser(url: string): void {
  const opener = spawn(OPENERS[process.platform] ?? "xdg-open", [url], { stdio: "ignore", detached: true });
  // The address is printed too, so a machine with no browser loses nothing.
  opener.on("error", () => {}).unref();
}

export async function runDemo(options: { port?: string; open: boolean }): Promise<void> {
  const port = readWholeNumber({ "--port": options.port }, ["--port"], { usual: 0, min: 0, max: 65_535 });
  // The user's own hub may be closed, or have limits, and the demo's must not.
  for (const name of Object.keys(process.env)) if (/^(SIGNALBOX|AGENT_COMM)_/.test(name)) delete process.env[name];
  const folder = mkdtempSync(join(tmpdir(), "signalbox-demo-"));
  const removeFolder = (): void => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  const { url } = await startLocalHub(port, folder).finally(() => process.on("exit", removeFolder));
  const team = await assembleTeam(url);
  print({ url, data: folder }, () =>
    [
      `The demo is at ${url}`,
      "Five scripted agents work there. No model is behind them, but their claims, messages and tasks are real.",
      "Ctrl-C ends it and removes its data.",
    ].join("\n"),
  );
  if (options.open && process.stdout.isTTY) openBrowser(url);
  await play(team);
}
