// Errors keep their class, code and worker across gRPC.
import { Metadata, type ServiceError, type StatusObject, status } from '@grpc/grpc-js';
import {
  blamed,
  type ErrorCode,
  fromFailure,
  SweepjoinError,
  toFailure,
  UnavailableError,
  UsageError,
} from '../errors.js';

const CODE_KEY = 'sweepjoin-error-code';
const WORKER_KEY = 'sweepjoin-worker';
const UNREACHABLE_KEY = 'sweepjoin-unreachable';

/** Metadata travels in headers, which are limited in size. */
const MAX_DETAILS = 2000;

const STATUSES: Record<ErrorCode, status> = {
  USAGE: status.INVALID_ARGUMENT,
  BAD_INPUT: status.INVALID_ARGUMENT,
  MEMORY: status.RESOURCE_EXHAUSTED,
  STORAGE: status.RESOURCE_EXHAUSTED,
  CANCELLED: status.CANCELLED,
  UNAVAILABLE: status.UNAVAILABLE,
  INTERNAL: status.INTERNAL,
};

/** An error with a more exact status than its code has. */
export class Refusal extends SweepjoinError {
  readonly status: status;

  constructor(name: keyof typeof status, message: string, code: ErrorCode = 'USAGE') {
    super(code, message);
    this.status = status[name];
  }
}

export function toStatus(error: unknown): StatusObject {
  const { code, message, worker, isUnreachable } = toFailure(error);
  const metadata = new Metadata();
  metadata.set(CODE_KEY, code);
  if (worker) metadata.set(WORKER_KEY, worker);
  if (isUnreachable) metadata.set(UNREACHABLE_KEY, 'true');
  const details = message.slice(0, MAX_DETAILS).replace(/\p{Surrogate}/gu, '\uFFFD');
  return { code: error instanceof Refusal ? error.status : STATUSES[code], details, metadata };
}

/** The peer could not be reached, or could not answer just now. The same call may work later. */
export class LinkError extends UnavailableError {}

/** The peer is there, and says itself that it cannot serve just now. */
export class NotNow extends LinkError {}

/** `worker` is the peer's address, if it is a worker. An error that the peer had from another worker goes on naming that one. */
export function fromStatus(answer: ServiceError, peer: string, worker?: string): SweepjoinError {
  const error = errorOf(answer, peer);
  const [named] = answer.metadata?.get(WORKER_KEY) ?? [];
  if (named)
    return blamed(error, { worker: String(named), isUnreachable: answer.metadata.get(UNREACHABLE_KEY).length > 0 });
  return blamed(error, { worker, isUnreachable: error instanceof LinkError && !(error instanceof NotNow) });
}

function errorOf({ code, details, metadata }: ServiceError, peer: string): SweepjoinError {
  const [ours] = metadata?.get(CODE_KEY) ?? [];
  if (ours && code === status.UNAVAILABLE) return new NotNow(details);
  if (ours) return fromFailure({ code: ours as ErrorCode, message: details });
  if (code === status.UNAUTHENTICATED)
    return new UsageError(`${peer} refused the token. Set SWEEPJOIN_TOKEN to its token.`);
  if (code === status.UNIMPLEMENTED) return new UsageError(`${peer} does not offer this call. Check the address.`);
  return new LinkError(`Cannot reach ${peer}: ${details.replace(/\.? ?Resolution note.*|\.$/s, '')}.`);
}
