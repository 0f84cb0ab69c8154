export type ErrorCode = 'USAGE' | 'BAD_INPUT' | 'MEMORY' | 'STORAGE' | 'CANCELLED' | 'UNAVAILABLE' | 'INTERNAL';

/** The base of every error that a join throws on purpose. */
export class SweepjoinError extends Error {
  readonly code: ErrorCode;
  /** On a cluster, the address of the worker that reported the error, or that was lost or could not be reached. */
  declare worker?: string;
  /** @internal True if `worker` gave no answer, and false or missing if the error is its own word. */
  declare isUnreachable?: boolean;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.name = new.target.name;
    this.code = code;
  }
}

/** An option is wrong, or options do not go together. */
export class UsageError extends SweepjoinError {
  constructor(message: string) {
    super('USAGE', message);
  }
}

/** An input is missing, unreadable or malformed. */
export class BadInputError extends SweepjoinError {
  constructor(message: string) {
    super('BAD_INPUT', message);
  }
}

/** The job needs more memory than a worker may use. */
export class MemoryError extends SweepjoinError {
  constructor(message: string) {
    super('MEMORY', message);
  }
}

/** Results cannot be written or stored. */
export class StorageError extends SweepjoinError {
  constructor(message: string) {
    super('STORAGE', message);
  }
}

/** The job was stopped on request. */
export class CancelledError extends SweepjoinError {
  constructor(message = 'The join was cancelled.') {
    super('CANCELLED', message);
  }
}

/** A server cannot be reached, or was lost too often. */
export class UnavailableError extends SweepjoinError {
  constructor(message: string) {
    super('UNAVAILABLE', message);
    this.name = 'UnavailableError';
  }
}

/** An error as plain data, which keeps its class across threads and the network. */
export interface Failure extends Blame {
  code: ErrorCode;
  message: string;
}

/** The fields of an error that say which worker it is about. */
export interface Blame {
  worker?: string;
  isUnreachable?: boolean;
}

/** Returns the error, with those of the fields that are set. */
export function blamed<T extends object>(error: T, { worker, isUnreachable }: Blame): T & Blame {
  return Object.assign(error, worker && { worker }, worker && isUnreachable && { isUnreachable });
}

const CLASSES: Partial<Record<ErrorCode, new (message: string) => SweepjoinError>> = {
  USAGE: UsageError,
  BAD_INPUT: BadInputError,
  MEMORY: MemoryError,
  STORAGE: StorageError,
  CANCELLED: CancelledError,
  UNAVAILABLE: UnavailableError,
};

export function toFailure(error: unknown): Failure {
  if (!(error instanceof SweepjoinError)) return { code: 'INTERNAL', message: messageOf(error) };
  return blamed({ code: error.code, message: error.message }, error);
}

export function fromFailure({ code, message, ...blame }: Failure): SweepjoinError {
  const Class = CLASSES[code];
  return blamed(Class ? new Class(message) : new SweepjoinError(code, message), blame);
}

/** What a person is shown: the message, and the worker on a line of its own. */
export function describeFailure({ message, worker }: Failure): string {
  return worker ? `${message}\nThe worker was ${worker}.` : message;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The cause in a system error, without its code and path: "no such file or directory". */
export function systemCause(error: unknown): string {
  const message = messageOf(error);
  return /^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}

/** Users' text inside a message: quoted, short, and free of terminal control characters. */
export function quote(text: string): string {
  const short = text.length > 60 ? `${text.slice(0, 57)}...` : text;
  return JSON.stringify(short).replace(/\p{Cc}/gu, '\uFFFD');
}
