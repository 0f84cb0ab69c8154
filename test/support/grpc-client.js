// A client made from the .proto alone, as any other language would make one.
import grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { collect } from './boxes.js';
import { ROOT } from './command.js';

export function stubOf(file, service, address) {
  const loaded = grpc.loadPackageDefinition(loadSync(file, { longs: Number, enums: String, defaults: true }));
  const Stub = service.split('.').reduce((scope, name) => scope[name], loaded);
  return new Stub(address, grpc.credentials.createInsecure());
}

export const callOn = (stub, method, request) =>
  new Promise((resolve, reject) =>
    stub[method](request, (error, response) => (error ? reject(error) : resolve(response))),
  );

export function publicClient(address) {
  const stub = stubOf(`${ROOT}/proto/sweepjoin/v1/sweepjoin.proto`, 'sweepjoin.v1.JoinService', address);
  return {
    stub,
    call: (method, request) => callOn(stub, method, request),
    finished: async ({ jobId }) => (await collect(stub.WatchJob({ jobId }))).at(-1),
    batches: ({ jobId }, cursor) => collect(stub.StreamResults({ jobId, cursor })),
    upload: (...requests) =>
      new Promise((resolve, reject) => {
        const call = stub.Upload((error, response) => (error ? reject(error) : resolve(response)));
        for (const request of requests) call.write(request);
        call.end();
      }),
  };
}

const numbers = (bytes) => new Uint32Array(new Uint8Array(bytes).buffer);
export const pairsOf = (batches) => batches.map(({ left, right }) => ({ left: numbers(left), right: numbers(right) }));
