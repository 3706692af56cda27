// docs/python.md as it is written.
import { delimiter } from "node:path";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { Client } from "../../lib/client/index.ts";
import { startClosedHub } from "../support/closed-hub.ts";
import { CLI, environment, ROOT, removeFolder, startHub, temporaryFolder } from "../support/hub.ts";
import { blocksOf, run, start } from "./support/programs.ts";
import { PYTHON, PYTHON_BIN } from "./support/python.ts";

const [hub, closedHub] = await Promise.all([startHub(), startClosedHub()]);
const folder = temporaryFolder();
afterAll(() => Promise.all([hub.stop(), closedHub.stop()]).then(() => removeFolder(folder)));

const [generate, work, talk] = blocksOf("docs/python.md", "sh").map((block) =>
  block.split("\n").filter((line) => !line.startsWith("pip install")),
);
const here = (text) => text.replaceAll("http://127.0.0.1:3421", hub.url);
const PATH = PYTHON_BIN + delimiter + process.env.PATH;

/** These need a file, a socket, or an OAuth client's own values, which no example can give. */
const NEEDS_MORE =
  /^post_(?:api_blurhash_encode|api_import|oauth_(?:consent|approve|token))$|^mailman\.(?:submit|follow|subscribe)$/;

describe("a generated client", () => {
  const options = { cwd: folder, env: environment({ PATH, PYTHONPATH: folder }) };

  it("comes out with no warning, and runs the page's program", async () => {
    await run(["sh", "-c", `${here(generate[0])} --fail-on-warning`], options);
    const [program] = blocksOf("docs/python.md", "python");
    expect(await run([PYTHON, "-c", here(program)], options)).toBe("planner: Start on the parser.\n");
  });

  it("sends every example, and reads every answer, which is as the document says", async () => {
    const owner = await closedHub.workspace("examples");
    const script = `${ROOT}test/integrations/support/call_examples.py`;
    const statuses = Object.entries(
      JSON.parse(await run([PYTHON, script, closedHub.url, await owner.token()], options)),
    );
    // An example may name what does not exist, but its form must be right.
    const isFault = ([name, status]) => !(status < 500) || ([400, 422].includes(status) && !NEEDS_MORE.test(name));
    expect(statuses.filter(isFault)).toEqual([]);
    expect(statuses.filter(([, status]) => status < 300).length).toBeGreaterThan(statuses.length * 0.65);
  });
});

describe("the examples, on a closed hub", () => {
  async function team(name, variables = {}) {
    const owner = await closedHub.workspace(name);
    const { token } = await owner.client.call("tokens.create", { name: "python" });
    const env = environment({ PATH, SIGNALBOX_URL: closedHub.url, SIGNALBOX_TOKEN: token, ...variables });
    return {
      client: new Client({ url: closedHub.url, token }),
      sh: (line) => run(["sh", "-c", line.replace(/^signalbox/, `node ${CLI}`)], { cwd: ROOT, env }),
      background(line) {
        const program = start(line.replace(/ &$/, "").split(" "), { cwd: ROOT, env });
        onTestFinished(program.stop);
        return program;
      },
    };
  }

  it("keeps a lease through a job that outlasts it, and drops a job that is cancelled", async () => {
    const { client, sh, background } = await team("render", { LEASE_SECONDS: "6" });
    const worker = background(work[0]);
    await expect.poll(() => client.call("mailman.roles")).toHaveLength(1);
    expect(await sh(work[1].replace("40", "10"))).toMatch(/"rendered": ?"harbour"/);
    expect(await client.call("mailman.list")).toMatchObject([{ state: "completed", attempts: 1 }]);

    await client.call("mailman.assign", {
      role: "renderer",
      sender: "planner",
      payload: { scene: "sea", seconds: 3600 },
    });
    await expect.poll(() => client.call("mailman.list", { state: "running" })).toHaveLength(1);
    await client.call("mailman.cancel", { id: (await client.call("mailman.list"))[0].packet_id });
    await worker.prints(/was cancelled/);
  });

  it("answers on a socket, and again after the hub has restarted", async () => {
    const { sh, background } = await team("talk");
    const agent = background(talk[0]);
    await agent.prints(/is online/);
    const ask = async () => (await sh(talk[1])) && sh(talk[2].replace("10", "50"));
    expect(await ask()).toContain("That is 5 words.");
    await closedHub.halt();
    await closedHub.start();
    expect(await ask()).toContain("That is 5 words.");
  });
});
