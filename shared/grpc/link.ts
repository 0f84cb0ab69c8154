import { once } from 'node:events';
import { isIP } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import {
  type ChannelCredentials,
  Client,
  type ClientDuplexStream,
  credentials,
  Metadata,
  type ServiceError,
} from '@grpc/grpc-js';
import { onAbort } from '../runtime/concurrency.js';
import { LINK_OPTIONS, type ServiceName, serviceOf } from './proto.js';
import type { Security, TlsOptions } from './security.js';
import { fromStatus } from './status.js';

/** For calls that do no work of their own. */
const QUICK_SECONDS = 20;

export interface CallOptions {
  signal?: AbortSignal;
  /** The call takes as long as its work does, so it has no deadline. */
  long?: boolean;
}

/** A client of one service at one address. Its calls throw sweepjoin's errors, or their signal's reason. */
export class Link {
  private readonly client: Client;
  private readonly service: ServiceName;
  private readonly peer: string;
  private readonly worker: string | undefined;
  protected readonly metadata = new Metadata();

  constructor(service: ServiceName, address: string, { token, tls }: Security) {
    this.service = service;
    this.worker = service === 'WorkerService' ? address : undefined;
    this.peer = `the ${this.worker ? 'worker' : 'coordinator'} at ${address}`;
    if (token) this.metadata.set('authorization', `Bearer ${token}`);
    const [channelCredentials, naming] = secure(address, tls);
    this.client = new Client(address, channelCredentials, {
      ...naming,
      ...LINK_OPTIONS,
      'grpc.max_receive_message_length': -1,
      'grpc.initial_reconnect_backoff_ms': 200,
      'grpc.max_reconnect_backoff_ms': 2000,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      // gRPC's own retries would keep a copy of everything that is sent.
      'grpc.enable_retries': 0,
    });
  }

  call<Response>(method: string, request: object, { signal, long }: CallOptions = {}): Promise<Response> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const deadline = long ? Infinity : Date.now() + 1000 * QUICK_SECONDS;
      const call = this.client.makeUnaryRequest(
        ...this.method(method),
        request,
        this.metadata,
        { deadline },
        (error, response) => {
          detach?.();
          if (error) reject(this.explain(error, signal));
          else resolve(response as Response);
        },
      );
      const detach = signal && onAbort(signal, () => call.cancel());
    });
  }

  async *stream<Response>(method: string, request: object, signal: AbortSignal): AsyncGenerator<Response> {
    signal.throwIfAborted();
    const call = this.client.makeServerStreamRequest(...this.method(method), request, this.metadata);
    yield* this.responses(call, signal);
  }

  /** Sends requests as fast as the peer takes them, and returns its one answer. */
  async send<Response>(method: string, requests: AsyncIterable<object>, signal: AbortSignal): Promise<Response> {
    const answers = this.exchange<Response>(method, requests, signal);
    let last: Response | undefined;
    for await (const answer of answers) last = answer;
    return last as Response;
  }

  /** Sends requests and yields responses, both at once. */
  async *exchange<Response>(
    method: string,
    requests: AsyncIterable<object> | object[],
    signal: AbortSignal,
  ): AsyncGenerator<Response> {
    signal.throwIfAborted();
    const call = this.client.makeBidiStreamRequest(...this.method(method), this.metadata);
    const sending = new AbortController();
    const detach = onAbort(signal, () => sending.abort(signal.reason));
    const write = async (): Promise<void> => {
      for await (const request of requests) {
        if (sending.signal.aborted) return;
        // If the call fails, the responses say why.
        if (!call.write(request)) await once(call, 'drain', { signal: sending.signal }).catch(() => {});
      }
      call.end();
    };
    write().catch((error) => sending.abort(error));
    try {
      yield* this.responses(call, sending.signal);
    } finally {
      detach();
      sending.abort();
    }
  }

  close(): void {
    this.client.close();
  }

  private async *responses<Response>(
    call: Pick<ClientDuplexStream<object, unknown>, 'cancel' | typeof Symbol.asyncIterator> & NodeJS.EventEmitter,
    signal: AbortSignal,
  ): AsyncGenerator<Response> {
    const detach = onAbort(signal, () => call.cancel());
    // Cancelling raises an error after the loop below has stopped listening.
    call.on('error', () => {});
    try {
      for await (const response of call) yield response;
    } catch (error) {
      throw this.explain(error as ServiceError, signal);
    } finally {
      detach();
      call.cancel();
    }
  }

  private method(name: string): [string, (request: object) => Buffer, (bytes: Buffer) => unknown] {
    const { path, requestSerialize, responseDeserialize } = serviceOf(this.service)[name];
    return [path, requestSerialize, responseDeserialize];
  }

  protected explain(error: ServiceError, signal: AbortSignal | undefined): unknown {
    return signal?.aborted ? signal.reason : fromStatus(error, this.peer, this.worker);
  }
}

/** The credentials for a link to an address, and the options that go with them. */
function secure(address: string, tls: TlsOptions | undefined): [ChannelCredentials, object] {
  if (!tls) return [credentials.createInsecure(), {}];
  const [ca, key, cert] = [tls.ca, tls.key, tls.cert].map((pem) => (pem ? Buffer.from(pem) : null));
  const name = tls.name ?? address.replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
  const verify = {
    checkServerIdentity: (_: string, certificate: PeerCertificate) => checkServerIdentity(name, certificate),
  };
  // The name that TLS sends ahead may not be an IP address.
  return [
    credentials.createSsl(ca, key, cert, verify),
    { 'grpc.ssl_target_name_override': isIP(name) ? 'sweepjoin' : name },
  ];
}
