import { fileURLToPath } from 'node:url';
import type { ServiceDefinition } from '@grpc/grpc-js';
import { loadSync, type PackageDefinition } from '@grpc/proto-loader';
import { keepMessageMemory } from './message-memory.js';

keepMessageMemory();

export type ServiceName = 'JoinService' | 'RegistryService' | 'WorkerService';

export const PROTO_FOLDER = fileURLToPath(new URL('../../../proto', import.meta.url));
export const PROTO_FILES = ['sweepjoin/v1/sweepjoin.proto', 'sweepjoin/v1/worker.proto'];

export const PROTO: PackageDefinition = loadSync(PROTO_FILES, {
  includeDirs: [PROTO_FOLDER],
  longs: Number,
  enums: String,
  defaults: true,
  oneofs: true,
});

export function serviceOf(name: ServiceName): ServiceDefinition {
  return PROTO[`sweepjoin.v1.${name}`] as ServiceDefinition;
}

/** Options of both ends of a link. */
export const LINK_OPTIONS = {
  // Pings find a peer that has frozen or been cut off, which would otherwise hold its calls for ever.
  'grpc.keepalive_time_ms': 5000,
  'grpc.keepalive_timeout_ms': 15_000,
  'grpc-node.flow_control_window': 4 * 2 ** 20,
};
