/**
 * State that is in no table, and that a rollback must therefore leave alone: a queue of waiting calls, say.
 * It holds one instance of each class, made when first asked for.
 */
export class Memory {
  #instances: Map<new () => unknown, unknown> | undefined;

  get<Instance>(type: new () => Instance): Instance {
    this.#instances ??= new Map();
    if (!this.#instances.has(type)) this.#instances.set(type, new type());
    return this.#instances.get(type) as Instance;
  }
}
