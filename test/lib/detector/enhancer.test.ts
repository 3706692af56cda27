import { configureStore } from "@reduxjs/toolkit";
import * as fc from "fast-check";
import { legacy_createStore as createStore } from "redux";
import { afterEach, describe, expect, it, vi } from "vitest";
import {
  changed,
  composeDetectorListeners,
  composeIf,
  createDetectorEnhancer,
  createDetectorListener,
} from "../../../lib/detector/index.ts";

function history(state = [], { type }) {
  if (type === "bad") throw new Error("bad action");
  return type.startsWith("@@redux") ? state : [...state, type];
}
const causing = (effects) => (_prev, next) => effects[next.at(-1)]?.map((type) => ({ type }));
const storeWith = (detector, listener) => createStore(history, createDetectorEnhancer(detector, listener));
const toolkitStoreWith = (detector, listener) =>
  configureStore({
    reducer: history,
    enhancers: (defaults) => defaults().prepend(createDetectorEnhancer(detector, listener)),
  });
const watchLog = () => vi.spyOn(console, "error").mockImplementation(() => {});
const fail = () => {
  throw new Error("listener");
};

afterEach(() => vi.restoreAllMocks());

describe.each([
  ["Redux", storeWith],
  ["Redux Toolkit", toolkitStoreWith],
])("a store of %s", (_, makeStore) => {
  it("dispatches any cascade breadth first", async () => {
    const parents = fc.array(fc.nat(), { maxLength: 20 });
    await fc.assert(
      fc.property(parents, (picks) => {
        const effects = {};
        for (const [at, pick] of picks.entries()) {
          const parent = pick % (at + 1);
          effects[parent] = [...(effects[parent] ?? []), `${at + 1}`];
        }
        const expected = ["0"];
        for (const type of expected) expected.push(...(effects[type] ?? []));
        const store = makeStore(causing(effects));
        store.dispatch({ type: "0" });
        expect(store.getState()).toEqual(expected);
      }),
    );
  });

  it("swaps its detector, keeping the previous state", () => {
    const store = makeStore(() => undefined);
    const next = vi.fn();
    store.dispatch({ type: "a" });
    expect(store.replaceDetector(next)).toBeUndefined();
    expect(next.mock.calls).toEqual([[["a"], ["a", "@@detector/INIT"]]]);
    expect(() => store.replaceDetector({})).toThrow("Expected the nextDetector to be a function.");
  });

  it("tells the listener of each result and error, and goes on", () => {
    const listener = createDetectorListener(vi.fn(), vi.fn());
    const store = makeStore(causing({ go: ["bad", "b"] }), listener);
    store.dispatch({ type: "go" });
    const api = { dispatch: expect.any(Function), getState: store.getState };
    expect(listener.error.mock.calls).toEqual([[new Error("bad action"), { type: "bad" }, api]]);
    expect(listener.next.mock.calls).toEqual([[{ type: "b" }, { type: "b" }, api]]);
  });
});

describe("the enhancer", () => {
  it("refuses a detector that is no function", () => {
    expect(() => createDetectorEnhancer("a")).toThrow("Expected the detector to be a function.");
  });

  it("starts from the preloaded state, at the first dispatch", () => {
    const detector = vi.fn();
    const store = createStore(history, ["old"], createDetectorEnhancer(detector));
    expect(detector).not.toHaveBeenCalled();
    store.dispatch({ type: "a" });
    expect(detector.mock.calls).toEqual([[["old"], ["old", "a"]]]);
  });

  it("moves on from a transition on which the detector threw", () => {
    const store = storeWith(
      composeIf(
        changed((state) => state.length),
        causing({ b: ["c"] }),
      ),
    );
    expect(() => store.dispatch({ type: "a" })).toThrow(TypeError);
    store.dispatch({ type: "b" });
    expect(store.getState()).toEqual(["a", "b", "c"]);
  });

  it.each([
    ["there is no listener", undefined],
    ["no composed listener takes errors", composeDetectorListeners({ next() {} }, {})],
    ["the error listener throws", { error: fail }],
  ])("logs an error and goes on when %s", (_, listener) => {
    const log = watchLog();
    const store = storeWith(causing({ go: ["bad", "b"] }), listener);
    store.dispatch({ type: "go" });
    store.dispatch({ type: "go" });
    expect(store.getState()).toEqual(["go", "b", "go", "b"]);
    expect(log).toHaveBeenCalledTimes(2);
  });

  it("hands a thunk's promise to the listener, and logs its rejection if there is none", async () => {
    const log = watchLog();
    const next = vi.fn();
    const thunk = () => () => Promise.reject(new Error("late"));
    toolkitStoreWith((prev) => !prev && thunk(), { next }).dispatch({ type: "a" });
    await expect(next.mock.calls[0][0]).rejects.toThrow("late");
    expect(log).not.toHaveBeenCalled();

    toolkitStoreWith(thunk).dispatch({ type: "a" });
    await vi.waitFor(() => expect(log.mock.calls[0]).toContainEqual(new Error("late")));
  });

  it.each([1, 1000])("stops a detector that always gives %i actions, and stays usable", (count) => {
    const store = createStore(
      (n = 0) => n + 1,
      createDetectorEnhancer(() => Array(count).fill({ type: "again" })),
    );
    expect(() => store.dispatch({ type: "go" })).toThrow(/over 100000 more, the last being "again"/);
    const before = store.getState();
    store.replaceDetector((prev) => prev === before && { type: "once" });
    expect(store.getState()).toBe(before + 2);
  });

  it("calls composed listeners in order until one throws", () => {
    const heard = [];
    const listener = composeDetectorListeners(
      { next: () => heard.push("first") },
      { error: (error) => heard.push(error.message) },
      { next: fail },
      { next: () => heard.push("last") },
    );
    storeWith(causing({ go: ["a"] }), listener).dispatch({ type: "go" });
    expect(heard).toEqual(["first", "listener"]);
  });
});
