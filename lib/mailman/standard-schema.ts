type Issue = {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
};
type Result<Output> = { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** The part of https://standardschema.dev that is used here. Zod, Valibot and ArkType schemas all fit. */
export interface StandardSchema<Input = unknown, Output = Input> {
  readonly "~standard": {
    readonly validate: (value: unknown) => Result<Output> | Promise<Result<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

const MAX_ISSUES = 20;

/** Parses `value`, or lists what is wrong with it as `payload.path: message`. */
export async function parsePayload(
  schema: StandardSchema,
  value: unknown,
): Promise<{ value: unknown; issues?: undefined } | { issues: string[] }> {
  const result = await schema["~standard"].validate(value);
  if (!result.issues) return result;
  const issues = result.issues.slice(0, MAX_ISSUES).map(({ message, path = [] }) => {
    const keys = Array.from(path, (step) => String(typeof step === "object" ? step.key : step));
    return `${["payload", ...keys].join(".")}: ${message}`;
  });
  return { issues };
}
