// A workspace as plainly as it can be said. Each part is a state, and for each kind of step a function that
// gives the next state, or nothing if the step's recorded answer is impossible in this one.

/** The files that each resource of the workload covers. */
export const COVERS = {
  "src/a.ts": ["a"],
  "src/b.css": ["b"],
  "src/**": ["a", "b"],
  "**/*.ts": ["a", "c"],
  "lib/c.ts": ["c"],
};

const conflict = (one, other) =>
  (one.mode === "exclusive" || other.mode === "exclusive") &&
  COVERS[one.resource].some((file) => COVERS[other.resource].includes(file));

/** The same for the backlog's tasks. None meets a claim above, as each part of the workspace is checked alone. */
export const TASK_PATHS = {
  "pkg/a/*.go": ["a"],
  "pkg/b/*.go": ["b"],
  "pkg/*/x.go": ["a", "b"],
  "docs/*.txt": ["docs"],
};

const sharePaths = (one, other) => TASK_PATHS[one.path].some((file) => TASK_PATHS[other.path].includes(file));

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
/** The checker tells states apart by their JSON, so an order of keys that means nothing would double them at each race. */
const sorted = (object) => Object.fromEntries(Object.entries(object).sort(([a], [b]) => (a < b ? -1 : 1)));
const when = (isPossible, next) => (isPossible ? next : undefined);

export const MODEL = {
  // The workload makes no call that a sound hub refuses, conflicts aside.
  refusal: { start: {}, refused: () => undefined },

  mailbox: {
    start: { unread: [], lastId: 0 },
    send: ({ unread, lastId }, { content, id }) => when(id > lastId, { unread: [...unread, content], lastId: id }),
    read: ({ unread, lastId }, { limit, contents }) =>
      when(same(contents, unread.slice(0, limit)), { unread: unread.slice(limit), lastId }),
  },

  entry: {
    start: { value: null, version: 0 },
    get: (entry, { current }) => when(same(current, entry), entry),
    swap(entry, { expected, value, swapped, current }) {
      if (expected !== entry.version) return when(!swapped && same(current, entry), entry);
      return when(swapped && current.value === value && current.version > entry.version, current);
    },
  },

  // What a silent socket's agent holds, and what retention keeps, each by its age.
  silence: {
    start: {},
    look: (state, { minutes, held }) =>
      when(
        held.every((is) => is === minutes < 5),
        state,
      ),
  },
  retention: { start: {}, look: (state, { days, isKept }) => when(isKept === days < 7, state) },

  claims: {
    start: { held: [], lastFence: 0 },
    acquire(state, { resource, mode, fence }) {
      const isFree = !state.held.some((other) => conflict({ resource, mode }, other));
      if (fence === undefined) return when(!isFree, state);
      return when(isFree && fence > state.lastFence, {
        held: [...state.held, { resource, mode, fence }],
        lastFence: fence,
      });
    },
    write: (state, { fence, accepted }) => when(accepted === state.held.some((claim) => claim.fence === fence), state),
    end({ held, lastFence }, { fence, lapsed, mayLapse }) {
      const others = held.filter((claim) => claim.fence !== fence);
      return when(others.length < held.length && (mayLapse || !lapsed), { held: others, lastFence });
    },
  },

  // Its state is the tasks that are not done.
  backlog: {
    start: {},
    add: (open, { id, after, path }) => when(!open[id], sorted({ ...open, [id]: { after, path, lease: null } })),
    begin(open, { id, lease }) {
      const task = open[id];
      const isReady = task?.lease === null && !task.after.some((earlier) => open[earlier]);
      const isFree = isReady && !Object.values(open).some((other) => other.lease !== null && sharePaths(task, other));
      return when(isFree, { ...open, [id]: { ...task, lease } });
    },
    finish(open, { id, lease, lapsed, mayLapse }) {
      const { [id]: task, ...others } = open;
      if (task?.lease !== lease) return undefined;
      return lapsed ? when(mayLapse, { ...open, [id]: { ...task, lease: null } }) : others;
    },
    drained: (open, { left }) => when(left === 0 && Object.keys(open).length === 0, open),
  },

  task: {
    start: { isSent: false, lease: null, result: null },
    assign: (task) => when(!task.isSent, { ...task, isSent: true }),
    // An earlier lease may have run out at any moment.
    take: (task, { lease }) => when(task.isSent && task.result === null, { ...task, lease }),
    reply(task, { lease, result, accepted, mayLapse }) {
      if (!accepted) return when(mayLapse, task);
      return when(task.lease === lease, { ...task, lease: null, result });
    },
    audit: (task, { copies, result, resultsTraced }) =>
      when(copies === 1 && result !== null && result === task.result && resultsTraced === 1, task),
  },
};
