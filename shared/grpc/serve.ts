import {
  Server,
  ServerCredentials,
  ServerInterceptingCall,
  type ServerInterceptor,
  type ServiceDefinition,
  status,
  type UntypedServiceImplementation,
} from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import { parseAddress } from '../address.js';
import { messageOf, UnavailableError } from '../errors.js';
import { MALFORMED } from './handlers.js';
import { collectLessOften } from './message-memory.js';
import { LINK_OPTIONS, type ServiceName, serviceOf } from './proto.js';
import { addReflection } from './reflection.js';
import { isSameSecret, type ServerSecurity } from './security.js';

export interface ListenOptions {
  /** HOST:PORT. Port 0 takes a free one. */
  listen: string;
  security: ServerSecurity;
}

export interface Serving {
  /** With the port that was taken. */
  address: string;
  /** What the health service says. */
  setHealthy(isHealthy: boolean): void;
  close(): void;
}

/** Serves the services, with health and reflection. */
export async function serve(
  services: Partial<Record<ServiceName, UntypedServiceImplementation>>,
  { listen, security }: ListenOptions,
  maxRequestBytes: number,
): Promise<Serving> {
  collectLessOften();
  const server = new Server({
    ...LINK_OPTIONS,
    'grpc.max_receive_message_length': maxRequestBytes,
    interceptors: security.token ? [requireToken(security.token)] : [],
  });
  const names = Object.keys(services) as ServiceName[];
  for (const name of names)
    server.addService(markingMalformed(serviceOf(name)), services[name] as UntypedServiceImplementation);
  const fullNames = names.map((name) => `sweepjoin.v1.${name}`);
  const health = new HealthImplementation();
  const setHealthy = (isHealthy: boolean): void => {
    for (const name of ['', ...fullNames]) health.setStatus(name, isHealthy ? 'SERVING' : 'NOT_SERVING');
  };
  setHealthy(true);
  health.addToServer(server);
  addReflection(server, fullNames);

  const port = await new Promise<number>((resolve, reject) =>
    server.bindAsync(listen, credentialsOf(security), (error, bound) => {
      if (!error) resolve(bound);
      else reject(new UnavailableError(`Cannot listen on ${listen}: ${messageOf(error)}. Choose another --listen.`));
    }),
  );
  return {
    address: `${parseAddress(listen, '--listen').host}:${port}`,
    setHealthy,
    close: () => server.forceShutdown(),
  };
}

function credentialsOf({ tls, mutual }: ServerSecurity): ServerCredentials {
  if (!tls?.cert || !tls.key) return ServerCredentials.createInsecure();
  const own = { cert_chain: Buffer.from(tls.cert), private_key: Buffer.from(tls.key) };
  return ServerCredentials.createSsl(tls.ca ? Buffer.from(tls.ca) : null, [own], mutual);
}

/** gRPC itself would answer INTERNAL to bytes that are no message, as if the fault were the server's. */
function markingMalformed(service: ServiceDefinition): ServiceDefinition {
  const methods = Object.entries(service).map(([name, method]) => {
    const requestDeserialize = (bytes: Buffer): unknown => {
      try {
        return method.requestDeserialize(bytes);
      } catch {
        return MALFORMED;
      }
    };
    return [name, { ...method, requestDeserialize }];
  });
  return Object.fromEntries(methods);
}

function requireToken(token: string): ServerInterceptor {
  return (_, call) =>
    new ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata(metadata, pass) {
            if (isSameSecret(String(metadata.get('authorization')[0]), `Bearer ${token}`)) pass(metadata);
            else call.sendStatus({ code: status.UNAUTHENTICATED, details: 'The token is missing or wrong.' });
          },
        }),
    });
}
