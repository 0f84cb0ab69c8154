import { createHash, timingSafeEqual } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import {
  Server,
  ServerCredentials,
  ServerInterceptingCall,
  type ServerInterceptor,
  status,
  type UntypedServiceImplementation,
} from '@grpc/grpc-js';
import { ReflectionService } from '@grpc/reflection';
import { HealthImplementation } from 'grpc-health-check';
import { parseAddress } from '../address.js';
import { messageOf, UnavailableError, UsageError } from '../errors.js';
import { collectLessOften } from './message-memory.js';
import { LINK_OPTIONS, PROTO, type ServiceName, serviceOf } from './proto.js';

export interface ListenOptions {
  /** HOST:PORT. Port 0 takes a free one. */
  listen: string;
  token?: string;
  /** Allows listening beyond loopback without a token. */
  insecure?: boolean;
}

export interface Serving {
  /** With the port that was taken. */
  address: string;
  close(): void;
}

export async function checkExposure({ listen, token, insecure }: ListenOptions): Promise<void> {
  const { host } = parseAddress(listen, '--listen');
  if (token || insecure) return;
  const addresses = await lookup(host.replace(/^\[|\]$/g, ''), { all: true }).catch(() => []);
  if (addresses.length > 0 && addresses.every(({ address }) => address.startsWith('127.') || address === '::1')) return;
  throw new UsageError(
    `Anyone who reaches ${listen} could run joins and read the data. Set SWEEPJOIN_TOKEN, or use --insecure.`,
  );
}

/** Serves the services, with health and reflection. */
export async function serve(
  services: Partial<Record<ServiceName, UntypedServiceImplementation>>,
  { listen, token }: ListenOptions,
  maxRequestBytes: number,
): Promise<Serving> {
  collectLessOften();
  const server = new Server({
    ...LINK_OPTIONS,
    'grpc.max_receive_message_length': maxRequestBytes,
    interceptors: token ? [requireToken(token)] : [],
  });
  const names = Object.keys(services) as ServiceName[];
  for (const name of names) server.addService(serviceOf(name), services[name] as UntypedServiceImplementation);
  const fullNames = names.map((name) => `sweepjoin.v1.${name}`);
  new HealthImplementation(Object.fromEntries(['', ...fullNames].map((name) => [name, 'SERVING']))).addToServer(server);
  new ReflectionService(PROTO, { services: fullNames }).addToServer(server);

  const port = await new Promise<number>((resolve, reject) =>
    server.bindAsync(listen, ServerCredentials.createInsecure(), (error, bound) => {
      if (!error) resolve(bound);
      else reject(new UnavailableError(`Cannot listen on ${listen}: ${messageOf(error)}. Choose another --listen.`));
    }),
  );
  return { address: `${parseAddress(listen, '--listen').host}:${port}`, close: () => server.forceShutdown() };
}

function requireToken(token: string): ServerInterceptor {
  // Digests have one length, so comparing them takes the same time whatever was sent.
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const expected = digest(`Bearer ${token}`);
  return (_, call) =>
    new ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata(metadata, pass) {
            if (timingSafeEqual(expected, digest(String(metadata.get('authorization')[0])))) pass(metadata);
            else call.sendStatus({ code: status.UNAUTHENTICATED, details: 'The token is missing or wrong.' });
          },
        }),
    });
}
