// A standby passes calls on to the leader, so that one address may lead to any coordinator, as a Kubernetes service does.
import { type Metadata, type ServiceError, status, type UntypedServiceImplementation } from '@grpc/grpc-js';
import { isWildcard } from '../../shared/address.js';
import { blamed, UnavailableError } from '../../shared/errors.js';
import { bidiStream, clientStream, serverStream, unary } from '../../shared/grpc/handlers.js';
import { Link } from '../../shared/grpc/link.js';
import { type ServiceName, serviceOf } from '../../shared/grpc/proto.js';
import type { Security } from '../../shared/grpc/security.js';
import { type fromStatus, LinkError, Refusal } from '../../shared/grpc/status.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';

/** A call is passed on only once, since two standbys may each take the other for the leader. */
const RELAYED_KEY = 'sweepjoin-relayed';

type Handler = (call: { metadata: Metadata }, answer?: unknown) => void;
type Requests = AsyncIterable<object> | object[];

class RelayLink extends Link {
  constructor(service: ServiceName, address: string, security: Security) {
    super(service, address, security);
    this.metadata.set(RELAYED_KEY, 'true');
  }

  /** The caller gets the very status that the leader gave. */
  protected override explain(answer: ServiceError, signal: AbortSignal | undefined): unknown {
    const error = super.explain(answer, signal) as ReturnType<typeof fromStatus>;
    if (signal?.aborted || error instanceof LinkError) return error;
    return blamed(new Refusal(status[answer.code] as keyof typeof status, error.message, error.code), error);
  }
}

interface Leader {
  address: string;
  links: Partial<Record<ServiceName, Link>>;
  /** Aborted when another leads, since a leader that is frozen would hold its calls. */
  lifetime: AbortScope;
}

export class Relay {
  private readonly security: Security;
  private leader: Leader | undefined;

  constructor(security: Security) {
    this.security = security;
  }

  get hasLeader(): boolean {
    return this.leader !== undefined;
  }

  /** Passes calls on to this address from now on. Without one, the coordinator answers them itself. */
  follow(address: string | undefined): void {
    if (address === this.leader?.address) return;
    this.leader?.lifetime.abort(new UnavailableError('The coordinator that had this call has stopped leading.'));
    for (const link of Object.values(this.leader?.links ?? {})) link.close();
    this.leader = address && !isWildcard(address) ? { address, links: {}, lifetime: new AbortScope() } : undefined;
  }

  /** The service, with each call going to the leader while there is one. */
  around(service: ServiceName, own: UntypedServiceImplementation): UntypedServiceImplementation {
    const handlers = Object.keys(own).map((method) => {
      const passOn = this.handlerOf(service, method);
      const handle: Handler = (call, answer) => {
        const handler = this.leader && call.metadata.get(RELAYED_KEY).length === 0 ? passOn : own[method];
        (handler as Handler)(call, answer);
      };
      return [method, handle];
    });
    return Object.fromEntries(handlers);
  }

  /** The leader's one answer to a call. */
  async ask<Response>(
    service: ServiceName,
    method: string,
    requests: Requests,
    signal: AbortSignal,
  ): Promise<Response> {
    let last: unknown;
    for await (last of this.exchange(service, method, requests, signal));
    return last as Response;
  }

  private handlerOf(service: ServiceName, method: string): unknown {
    const { requestStream, responseStream } = serviceOf(service)[method];
    const many = (requests: Requests, signal: AbortSignal) => this.exchange(service, method, requests, signal);
    const one = (requests: Requests, signal: AbortSignal) => this.ask(service, method, requests, signal);
    if (requestStream) return responseStream ? bidiStream<object, unknown>(many) : clientStream<object, unknown>(one);
    return responseStream
      ? serverStream((request: object, signal) => many([request], signal))
      : unary((request: object, signal) => one([request], signal));
  }

  private async *exchange(
    service: ServiceName,
    method: string,
    requests: Requests,
    signal: AbortSignal,
  ): AsyncGenerator {
    if (!this.leader) throw new UnavailableError('This coordinator is a standby, and knows of no leader.');
    const { address, links, lifetime } = this.leader;
    links[service] ??= new RelayLink(service, address, this.security);
    const scope = new AbortScope(signal, lifetime.signal);
    try {
      yield* links[service].exchange(method, requests, scope.signal);
    } finally {
      scope.close();
    }
  }
}
