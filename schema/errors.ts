/** Every error code that the hub answers with, and its HTTP status. */
export const ERROR_STATUS = {
  BAD_REQUEST: 400,
  UNAUTHORIZED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  CONFLICT: 409,
  PAYLOAD_TOO_LARGE: 413,
  VALIDATION_ERROR: 422,
  RATE_LIMITED: 429,
  INTERNAL_ERROR: 500,
  UNAVAILABLE: 503,
} as const;

/** The kind of a refusal, which also decides its HTTP status. */
export type ErrorCode = keyof typeof ERROR_STATUS;

/** An error as it travels: what was wrong and what to do, a code, and any details beside them. */
export interface ErrorBody {
  error: string;
  code: ErrorCode;
  [detail: string]: unknown;
}

const BRAND = Symbol.for("signalbox.Refusal");

/** Thrown to turn a call down. Inside the hub it also undoes all that the call has written. */
export class Refusal extends Error {
  override readonly name: string = "Refusal";
  readonly code: ErrorCode;
  readonly details: Record<string, unknown>;

  constructor(code: ErrorCode, message: string, details: Record<string, unknown> = {}) {
    super(message);
    this.code = code;
    this.details = details;
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** Each library's own package has a copy of this class, and a refusal of one is a refusal to all. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass must keep the usual test
    return this === Refusal ? BRAND in Object(value) : Function.prototype[Symbol.hasInstance].call(this, value);
  }

  static fromBody({ error, code, ...details }: ErrorBody): Refusal {
    return new Refusal(code, error, details);
  }

  get status(): (typeof ERROR_STATUS)[ErrorCode] {
    return ERROR_STATUS[this.code];
  }

  toJSON(): ErrorBody {
    return { error: this.message, code: this.code, ...this.details };
  }
}
