/** A WASM core that is instantiated on first use, and again after a failure that may have damaged it. */
export class Core<Bindings> {
  readonly #instantiate: () => Bindings;
  #instance: Bindings | undefined;

  constructor(instantiate: () => Bindings) {
    this.#instantiate = instantiate;
  }

  /** Runs `work` on the current instance. Objects made in one instance mean nothing to the next. */
  run<Result>(work: (bindings: Bindings) => Result): Result {
    this.#instance ??= this.#instantiate();
    try {
      return work(this.#instance);
    } catch (error) {
      // A trap (a panic, a failed allocation) or a stack overflow skips Rust's clean-up, so the
      // instance's stack pointer and heap can no longer be trusted.
      if (error instanceof WebAssembly.RuntimeError || error instanceof RangeError) this.discard();
      throw error;
    }
  }

  /** The instance, if there is one now. */
  get instance(): Bindings | undefined {
    return this.#instance;
  }

  /** Lets go of the instance. WASM memory never shrinks, so this is also the only way to return it. */
  discard(): void {
    this.#instance = undefined;
  }
}
