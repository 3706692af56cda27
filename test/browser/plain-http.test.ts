// A browser gives a page that comes over plain HTTP from another machine fewer APIs.
import { expect, it, onTestFinished } from "vitest";
import { ADMIN_TOKEN, firstInvite } from "../support/closed-hub.ts";
import { freePort, startHub } from "../support/hub.ts";
import { launchChromium } from "./support/chromium.ts";
import { press, see } from "./support/dashboard.ts";

it("shows the dashboard of a hub on a LAN", async () => {
  const port = await freePort();
  const url = `http://hub.lan:${port}`;
  const flags = ["--port", String(port), "--public-url", url];
  const hub = await startHub({ env: { SIGNALBOX_ADMIN_TOKEN: ADMIN_TOKEN }, flags });
  onTestFinished(hub.stop);
  const browser = await launchChromium(["--host-resolver-rules=MAP hub.lan 127.0.0.1"]);
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${url}/join`);
  const Passphrase = "correct horse battery";
  const Invite = await firstInvite(`http://127.0.0.1:${port}`, "acme");
  for (const [label, value] of Object.entries({ Invite, Name: "ada", Passphrase, "Passphrase again": Passphrase }))
    await page.getByLabel(label, { exact: true }).fill(value);
  await press(page, "Join");
  await page.getByRole("navigation", { name: "Views" }).waitFor();
  await see(page, "ada");
  expect(await page.evaluate(() => isSecureContext)).toBe(false);
});
