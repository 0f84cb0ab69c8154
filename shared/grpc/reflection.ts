import type { handleBidiStreamingCall, MethodDefinition, Server } from '@grpc/grpc-js';
import type { PackageDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath as HEALTH_PROTO } from 'grpc-health-check';
import { describeFile } from './descriptors.js';
import { PROTO_FILES, PROTO_FOLDER } from './proto.js';

type Method = MethodDefinition<unknown, unknown> & { handle: handleBidiStreamingCall<unknown, unknown> };

/** Lists these services and that of health. It is set up by its first call, since that would take a tenth of a server's start. */
export function addReflection(server: Server, services: string[]): void {
  let methods: Record<string, Method> | undefined;
  for (const version of ['v1', 'v1alpha']) {
    const path = `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`;
    const method = (): Method => {
      methods ??= methodsOf(['grpc.health.v1.Health', ...services]);
      return methods[path];
    };
    const handle: Method['handle'] = (call) => method().handle(call);
    server.register(
      path,
      handle,
      (answer) => method().responseSerialize(answer),
      (bytes) => method().requestDeserialize(bytes),
      'bidi',
    );
  }
}

function methodsOf(services: string[]): Record<string, Method> {
  const fileDescriptorProtos = [
    describeFile('grpc/health/v1/health.proto', HEALTH_PROTO),
    ...PROTO_FILES.map((file) => describeFile(file, `${PROTO_FOLDER}/${file}`)),
  ];
  // The service reads nothing of a package's definitions but their files' descriptors.
  const reflection = new ReflectionService({ all: { fileDescriptorProtos } } as unknown as PackageDefinition, {
    services,
  });
  const methods: Record<string, Method> = {};
  reflection.addToServer({
    addService({ ServerReflectionInfo: method }, handlers) {
      methods[method.path] = { ...method, handle: handlers.ServerReflectionInfo as Method['handle'] };
    },
  });
  return methods;
}
