// The public service of sweepjoin.proto.
import type { UntypedServiceImplementation } from '@grpc/grpc-js';
import { sleep } from '../../shared/concurrency.js';
import { UsageError } from '../../shared/errors.js';
import { clientStream, serverStream, unary } from '../../shared/grpc/handlers.js';
import { fromSubmitMessage, type JobMessage, type SubmitMessage, toJobMessage } from '../../shared/grpc/messages.js';
import { Refusal } from '../../shared/grpc/status.js';
import { isFinished } from '../../shared/job.js';
import type { Nats } from '../../shared/nats/connection.js';
import type { Jobs } from './jobs.js';
import type { StoredJob } from './stored-job.js';
import { streamResults } from './stream-results.js';

const WATCH_MILLISECONDS = 25;
const MAX_NAME_LENGTH = 4096;

interface JobRequest {
  jobId: string;
}

interface UploadRequest {
  name: string;
  data: Buffer;
}

export function joinService(jobs: Jobs, nats: Nats): UntypedServiceImplementation {
  const onJob = (action: (job: StoredJob) => Promise<void>) =>
    unary(async ({ jobId }: JobRequest) => {
      const job = await jobs.get(jobId);
      await action(job);
      return toJobMessage(job.view);
    });
  return {
    Upload: clientStream((requests: AsyncIterable<UploadRequest>, signal) => upload(jobs, requests, signal)),

    DeleteUpload: unary(async ({ uploadId }: { uploadId: string }) => {
      if (!(await jobs.uploads.get(uploadId))) throw new Refusal('NOT_FOUND', 'There is no such upload.');
      await jobs.uploads.remove(uploadId);
      return {};
    }),

    SubmitJoin: unary(async (request: SubmitMessage) =>
      toJobMessage((await jobs.submit(fromSubmitMessage(request), request.requestId)).view),
    ),

    GetJob: onJob(async () => {}),
    CancelJob: onJob((job) => jobs.queue.cancel(job.record.id)),
    DiscardResults: onJob((job) => jobs.discardResults(job)),

    WatchJob: serverStream(async function* ({ jobId }: JobRequest, signal) {
      yield* watch(await jobs.get(jobId), signal);
    }),

    StreamResults: serverStream(async function* ({ jobId, cursor }: JobRequest & { cursor: string }, signal) {
      const job = await jobs.get(jobId);
      jobs.readers.set(jobId, (jobs.readers.get(jobId) ?? 0) + 1);
      try {
        yield* streamResults(job, cursor, nats, signal);
      } finally {
        const others = (jobs.readers.get(jobId) as number) - 1;
        if (others > 0) jobs.readers.set(jobId, others);
        else jobs.readers.delete(jobId);
      }
    }),

    ListJobs: unary(async ({ pageSize, pageToken }: { pageSize: number; pageToken: string }) => {
      const page = await jobs.list(Math.min(1000, pageSize || 100), pageToken);
      return { jobs: page.jobs.map(toJobMessage), nextPageToken: page.nextToken };
    }),
  };
}

async function upload(jobs: Jobs, stream: AsyncIterable<UploadRequest>, signal: AbortSignal): Promise<object> {
  const requests = stream[Symbol.asyncIterator]();
  let next = await requests.next();
  const name = next.done ? '' : next.value.name;
  if (name === '' || name.length > MAX_NAME_LENGTH)
    throw new UsageError("An upload's first message needs the file's name.");
  async function* content(): AsyncGenerator<Uint8Array> {
    for (; !next.done; next = await requests.next()) yield next.value.data;
    // A call that is cut off ends its stream as a whole one does.
    signal.throwIfAborted();
  }
  const { id, size } = await jobs.uploads.store(name, content());
  return { uploadId: id, size };
}

async function* watch(job: StoredJob, signal: AbortSignal): AsyncGenerator<JobMessage> {
  for (;;) {
    const { record, progress, view } = job;
    yield toJobMessage(view);
    if (isFinished(view.state)) return;
    await sleep(WATCH_MILLISECONDS, signal);
    if (job.record === record && job.progress === progress) await job.changed.wait(signal);
  }
}
