// How the help groups the commands, and the examples of each. A test holds this table complete, and parses its examples.
import type { Command } from "commander";

export const HELP: Record<string, Record<string, string[]>> = {
  "Get started": {
    setup: ["setup", "setup claude codex --dry-run"],
    status: ["status", "status --all --watch"],
    open: ["open"],
    demo: ["demo"],
    doctor: ["doctor"],
    completion: ["completion bash >> ~/.bashrc", "completion zsh >> ~/.zshrc", "completion fish | source"],
  },
  "Changes and claims": {
    changes: ["changes"],
    conflicts: ["conflicts"],
    history: ["history src/cart.ts"],
    restore: ["restore src/cart.ts", "restore src/cart.ts --agent claude-3f9a1c --stdout"],
    adopt: ["adopt src/cart.ts"],
    claim: ['claim "src/auth/**" --reason "moving to passkeys"', "claim deploy --wait 600 -- npm run deploy"],
    claims: ["claims", "claims src/cart.ts"],
    release: ['release "src/auth/**"', "release --all"],
  },
  "Agents and messages": {
    agents: ["agents", 'agents --need "review a SQL migration"'],
    name: ["name claude-3f9a1c Checkout"],
    send: ['send --broadcast "Do not merge until the build is green."', "send --to claude-3f9a1c --attach build.log"],
    inbox: ["inbox", "inbox --wait 60"],
    download: ["download ID build.log"],
    tail: ["tail", "tail --type work agent.needs_you"],
    watch: ["watch --as reviewer -- ./review.sh"],
  },
  "Tasks, state and rules": {
    tasks: [
      'tasks add "Add the discount field"',
      "tasks list",
      "tasks show t1",
      "tasks import plan.md",
      "tasks assign t1 claude-3f9a1c",
      "tasks cancel t1",
      "tasks retry t1",
      "tasks skip t1",
    ],
    postmaster: ["postmaster run --disk . --min-free 5GB", "postmaster reports", "postmaster subscribe"],
    mailman: [
      'mailman send tester "Run the unit tests"',
      "mailman status",
      "mailman roles",
      "mailman list",
      "mailman inspect ID",
      "mailman cancel ID",
      "mailman doctor",
      "mailman dlq list --role tester",
      "mailman dlq inspect ID",
      "mailman dlq retry ID",
      "mailman dlq drop ID",
      "mailman dlq clear",
    ],
    state: [
      "state set build green --ttl 3600",
      "state get build",
      "state cas build red --expect green",
      "state list --prefix b",
      "state delete build",
    ],
    rules: [
      "rules add ring --event agent.needs_you --webhook phone",
      "rules add ci-red --on ci/main --changed-to red --channel builds",
      "rules try ci/main red",
      "rules list",
      "rules disable ci-red",
      "rules enable ci-red",
      "rules remove ci-red",
    ],
    webhooks: [
      "webhooks add phone https://ntfy.example/agents --format text",
      "webhooks list",
      "webhooks remove phone",
    ],
  },
  "The hub": {
    serve: ["serve", "serve --port 4000"],
    stop: ["stop"],
    export: ["export backup.json"],
    import: ["import backup.json --replace"],
    call: [`call agents.list '{"include_offline": true}'`],
  },
  "Teams and logins": {
    join: ["join https://hub.example INVITE --passphrase"],
    login: ["login https://hub.example --workspace acme --name ada"],
    logout: ["logout"],
    whoami: ["whoami"],
    "change-key": ["change-key --passphrase"],
    invite: ["invite --role observer"],
    members: ["members"],
    role: ["role ada owner"],
    token: ["token ci --role member", "token --list"],
    revoke: ["revoke identity ada"],
    workspace: ["workspace create acme", "workspace invite acme", "workspace list"],
    app: [
      "app create shop --origin https://shop.example",
      "app list",
      "app update shop --open",
      "app invite shop",
      "app users shop",
      "app export shop > users.jsonl",
      "app remove shop ada",
      "app delete shop --yes",
    ],
  },
  "Files and images": {
    index: ["index"],
    find: ["find carttest"],
    blurhash: ["blurhash encode photo.jpg", "blurhash decode 'LEHV6nWB2yk8pyo0adR*.7kCMdnj' --output blur.png"],
  },
  "Run by agent clients and git": {
    mcp: ["mcp"],
    "pre-commit": ["pre-commit"],
    "post-checkout": ["post-checkout"],
  },
};

/** A subcommand shows those of its parent's examples that run it. */
function addExamples(command: Command, path: string, examples: string[]): void {
  const own = examples.filter((example) => `${example} `.startsWith(`${path} `));
  if (own.length > 0)
    command.addHelpText("after", `\nExamples:\n${own.map((each) => `  signalbox ${each}`).join("\n")}`);
  for (const inner of command.commands) addExamples(inner, `${path} ${inner.name()}`, own);
}

export function organiseHelp(program: Command): void {
  const entries = Object.entries(HELP).flatMap(([group, commands]) =>
    Object.entries(commands).map(([name, examples]) => ({ group, name, examples })),
  );
  const rankOf = (command: Command): number => entries.findIndex(({ name }) => name === command.name());
  for (const command of (program.commands as Command[]).sort((a, b) => rankOf(a) - rankOf(b))) {
    const entry = entries[rankOf(command)];
    if (!entry) continue;
    command.helpGroup(`${entry.group}:`);
    addExamples(command, entry.name, entry.examples);
  }
  program.commandsGroup("Help:").helpCommand(true);
  program.addHelpText("after", '\nNew here? Run "signalbox setup" in your repository, and then "signalbox status".');
}
