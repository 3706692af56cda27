// The one read of D1 that a request of an app's user makes. It is plain SQL, since drizzle takes longer to build a query
// than the Worker takes to check a proof.
import { Refusal } from "../../../schema/errors.ts";
import type { Kdf } from "../../../schema/login.ts";
import { readFirst } from "../../common/directory.ts";
import type { Env } from "../../common/env.ts";

export interface User {
  name: string;
  id: string;
  publicKey: string;
  kdf: Kdf;
  recoveryKey: string;
}

export interface Found {
  isOpen: boolean;
  user: User | undefined;
  decoySeed: string | null;
}

type Row = Omit<User, "id" | "kdf"> & {
  id: string | null;
  kdf: string;
  origins: string;
  open: number;
  seed: string | null;
};

const FIND = `SELECT origins, open, users.name, id, public_key AS publicKey, kdf, recovery_key AS recoveryKey,
    (SELECT seed FROM decoys) AS seed
  FROM apps LEFT JOIN app_users AS users ON users.app = apps.name AND users.name = ?2
  WHERE apps.name = ?1 AND deleted_at IS NULL`;

export class AppLookup {
  readonly app: string;
  /** Whether the app exists and takes requests from this origin. Unknown until `find` has run. */
  isAllowed: boolean | undefined;
  readonly #env: Env;
  readonly #origin: string | undefined;

  /** A request with no `Origin` is no page's: it comes from a server or a native app. */
  constructor(env: Env, app: string, origin: string | undefined) {
    this.app = app;
    this.#env = env;
    this.#origin = origin;
  }

  /** Refuses an unknown app and a foreign origin, so nothing may be written or answered before it. */
  async find(name = ""): Promise<Found> {
    this.isAllowed = false;
    const row = await readFirst<Row>(this.#env, this.#env.DIRECTORY.prepare(FIND).bind(this.app, name));
    if (!row) throw new Refusal("NOT_FOUND", `App not found: ${this.app}. "signalbox app create" makes one.`);
    const { origins, open, seed, id, kdf, ...named } = row;
    if (this.#origin !== undefined && !JSON.parse(origins).includes(this.#origin)) {
      const advice = '"signalbox app update" sets them.';
      throw new Refusal("FORBIDDEN", `The Origin "${this.#origin}" is none of this app's. ${advice}`);
    }
    this.isAllowed = true;
    return {
      isOpen: open === 1,
      decoySeed: seed,
      user: id === null ? undefined : { ...named, id, kdf: JSON.parse(kdf) },
    };
  }
}
