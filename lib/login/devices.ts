/** A shared computer has many users, and a server may log in any number. */
const MAX_DEVICES = 100;

type Storage = { getItem(key: string): string | null; setItem(key: string, value: string): void };

/** Only a page's: Node has a `localStorage` too, which warns when it is used. */
const pageStorage = (): Storage | undefined =>
  "document" in globalThis ? (globalThis as { localStorage?: Storage }).localStorage : undefined;

/**
 * The values that show the hub that a user has logged in from here before, so that others' failed attempts do not
 * count for them. They open nothing. A browser keeps them, and where it refuses storage they last as long as the page.
 */
export class Devices {
  readonly #key: string;
  #byUser = new Map<string, string>();

  constructor(key: string) {
    this.#key = key;
  }

  get(user: string): string | undefined {
    try {
      const saved = pageStorage()?.getItem(this.#key);
      if (saved) this.#byUser = new Map(JSON.parse(saved));
    } catch {
      // What is in memory serves.
    }
    return this.#byUser.get(user);
  }

  set(user: string, device: string): void {
    this.#byUser.delete(user);
    const latest = [...this.#byUser.set(user, device)].slice(-MAX_DEVICES);
    this.#byUser = new Map(latest);
    try {
      pageStorage()?.setItem(this.#key, JSON.stringify(latest));
    } catch {
      // What is in memory serves.
    }
  }
}
