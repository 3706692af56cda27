// Machines of the test's own: each is a network namespace, joined to others by virtual cables and to nothing else.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { CLI, ROOT } from "../../support/hub.ts";
import { run, start } from "./programs.ts";

/** `hosts` is its /etc/hosts. It has a home in `folder`, in which `signalbox` and `signalbox-hook` are commands. */
export async function startMachine(folder, hosts, variables = {}) {
  mkdirSync(join(folder, "bin"), { recursive: true });
  symlinkSync(CLI, join(folder, "bin/signalbox"));
  symlinkSync(join(ROOT, "dist/cli/signalbox-hook.cjs"), join(folder, "bin/signalbox-hook"));
  writeFileSync(join(folder, "hosts"), `127.0.0.1 localhost\n${hosts}\n`);
  const node = dirname(process.env.OLDEST_NODE ?? process.execPath);
  const env = { HOME: folder, PATH: `${folder}/bin:${node}:/usr/sbin:/usr/bin:/sbin:/bin`, ...variables };
  // With a process namespace too, so that all that was started on it ends with it, and it ends with this process.
  const boot = "mount --bind hosts /etc/hosts && ip link set lo up && echo up && read -r _";
  const holder = start(
    ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child", "sh", "-c", boot],
    {
      cwd: folder,
      env,
    },
  );
  await holder.prints(/up/);
  const spaces = `/proc/${holder.child.pid}/ns`;
  const enter = ["nsenter", `--net=${spaces}/net`, `--mount=${spaces}/mnt`, `--pid=${spaces}/pid_for_children`];
  const command = (line) => [...enter, "sh", "-ec", `cd "$HOME"\n${line}`];
  return {
    folder,
    pid: holder.child.pid,
    sh: (line, { env: more = {}, input = "" } = {}) => run(command(line), { env: { ...env, ...more }, input }),
    start: (line, more = {}) => start(command(line), { env: { ...env, ...more } }),
    stop: holder.stop,
  };
}

let cables = 0;

/** Joins two machines, and gives each end its address on a network of their own. */
export async function connect(one, oneAddress, other, otherAddress) {
  const name = `cable${cables++}`;
  const add = ["ip", "link", "add", "name", name, "type", "veth", "peer", "name", name, "netns", String(other.pid)];
  await run(["nsenter", `--net=/proc/${one.pid}/ns/net`, ...add]);
  await one.sh(`ip address add ${oneAddress}/24 dev ${name}; ip link set ${name} up`);
  await other.sh(`ip address add ${otherAddress}/24 dev ${name}; ip link set ${name} up`);
}
