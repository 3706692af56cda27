import type { DetectorListener } from "./types.ts";

/** Pairs a handler for each detected action's result with one for its error. */
export function createDetectorListener(
  onNext?: DetectorListener["next"],
  onError?: DetectorListener["error"],
): DetectorListener {
  return { next: onNext, error: onError };
}

/** Calls the listeners from left to right. One that throws skips the rest. A handler that none has is undefined. */
export function composeDetectorListeners(...listeners: DetectorListener[]): DetectorListener {
  // It stays missing so that the enhancer logs what nobody hears.
  const callAll = (handler: keyof DetectorListener): DetectorListener[typeof handler] => {
    if (!listeners.some((listener) => listener?.[handler])) return undefined;
    return (outcome, action, api) => {
      for (const listener of listeners) listener?.[handler]?.(outcome, action, api);
    };
  };
  return createDetectorListener(callAll("next"), callAll("error"));
}
