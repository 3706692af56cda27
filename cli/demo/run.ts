import { mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Client } from "../../lib/client/index.ts";
import { readWholeNumber } from "../../schema/settings.ts";
import { openBrowser } from "../browser.ts";
import { startLocalHub } from "../hub/serve.ts";
import { print, remark, reportFailure } from "../output.ts";
import { Stage } from "./stage.ts";
import { play, stayAtWork } from "./story.ts";

async function present(stage: Stage, url: string, opensBrowser: boolean): Promise<never> {
  stage.build(url);
  const hub = new Client({ url });
  await hub.connect();
  print({ url, data: stage.data }, () =>
    [
      `The demo is at ${url}`,
      "Eight scripted agents work in two scratch repositories. No model is behind them, but the hooks are the real ones.",
      "To try commands on it, such as those that the page offers, run this in another terminal:",
      `  export SIGNALBOX_URL=${url} SIGNALBOX_DATA=${JSON.stringify(stage.data)}; signalbox status --all`,
      "Ctrl-C ends the demo and removes its files.",
    ].join("\n"),
  );
  if (opensBrowser) openBrowser(url);
  const cast = await play(stage, hub);
  remark("The script has ended. The agents stay, so that you can look around.");
  return stayAtWork(cast);
}

export async function runDemo(options: { port?: string; open: boolean }): Promise<void> {
  const port = readWholeNumber({ "--port": options.port }, ["--port"], { usual: 0, min: 0, max: 65_535 });
  // The user's own hub may be closed, or have limits, and the demo's must not.
  for (const name of Object.keys(process.env)) if (/^(SIGNALBOX|AGENT_COMM)_/.test(name)) delete process.env[name];
  const stage = new Stage(realpathSync(mkdtempSync(join(tmpdir(), "signalbox-demo-"))));
  const { url } = await startLocalHub(port, stage.data).finally(() => process.on("exit", () => stage.remove()));
  await present(stage, url, options.open && process.stdout.isTTY).catch((error) => {
    reportFailure(error);
    // The hub would keep this process alive.
    process.exit();
  });
}
