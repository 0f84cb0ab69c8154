import { blamed, UnavailableError } from '../../shared/errors.js';
import { Link } from '../../shared/grpc/link.js';
import { fromPayload, type Heartbeat, type Payload, toPayload } from '../../shared/grpc/payload.js';
import type { Security } from '../../shared/grpc/security.js';
import type {
  Attempt,
  CombineTask,
  JoinProgress,
  JoinReport,
  JoinTask,
  StreamTask,
} from '../../shared/job/join-tasks.js';
import type { Layer } from '../../shared/job/layer.js';
import type { FolderReport, FolderTask, MergeTask } from '../../shared/job/parts.js';
import type { OpenTask, ScanReport, ScanTask } from '../../shared/job/scan-tasks.js';
import type { Released, WorkerLink } from '../../shared/job/worker-link.js';
import { followProgress, readReport } from '../../shared/nats/attempts.js';
import type { Nats } from '../../shared/nats/connection.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';

/** A worker in another process. Tasks go to it over gRPC, and its counts come back through NATS. */
export class RemoteWorker implements WorkerLink {
  readonly id: string;
  readonly address: string;
  readonly threads: number;
  readonly memory: number;
  readonly leaving: AbortSignal;
  readonly lost: AbortSignal;
  /** Its calls, and the attempts that need its rows. */
  users = 0;
  isCutOff = false;
  usedMemory = 0;
  private readonly lifetime = new AbortScope();
  private readonly service = new AbortScope(this.lifetime.signal);
  private readonly link: Link;
  private readonly nats: Nats;

  constructor({ workerId, address, threads, memory }: Heartbeat, nats: Nats, security: Security) {
    this.id = workerId;
    this.address = address;
    this.threads = threads;
    this.memory = memory;
    this.leaving = this.service.signal;
    this.lost = this.lifetime.signal;
    this.link = new Link('WorkerService', address, security);
    this.nats = nats;
  }

  use(): () => void {
    this.users++;
    return () => this.users--;
  }

  drain(): void {
    this.service.abort();
  }

  open(task: OpenTask, signal: AbortSignal): Promise<Layer> {
    return this.call('Open', task, signal);
  }

  scan(task: ScanTask, signal: AbortSignal): Promise<ScanReport> {
    return this.call('Scan', task, signal);
  }

  join(task: JoinTask, signal: AbortSignal, onProgress: (progress: JoinProgress) => void): Promise<JoinReport> {
    return this.attempt('Join', task, signal, onProgress);
  }

  stream(task: StreamTask, signal: AbortSignal, onProgress: (progress: JoinProgress) => void): Promise<JoinReport> {
    return this.attempt('Stream', task, signal, onProgress);
  }

  async combine(task: CombineTask, signal: AbortSignal): Promise<JoinReport> {
    await this.call('Combine', task, signal);
    return readReport(this.nats, task.attempt);
  }

  merge(task: MergeTask, signal: AbortSignal): Promise<JoinReport> {
    return this.call('Merge', task, signal);
  }

  folder(task: FolderTask, signal: AbortSignal): Promise<FolderReport> {
    return this.call('Folder', task, signal);
  }

  /** A worker that misses this learns from its heartbeats' answers that the job is over. */
  release(job: string): Promise<Released | undefined> {
    return this.link
      .call<Payload>('Release', toPayload({ job }), { signal: AbortSignal.timeout(2000) })
      .then(fromPayload<Released>, () => undefined);
  }

  /** Fails its tasks, which are then tried elsewhere. */
  lose(cause: string): void {
    this.lifetime.abort(
      blamed(new UnavailableError(`The worker ${this.id} was lost: ${cause}.`), { worker: this.address }),
    );
    this.link.close();
  }

  private async attempt(
    method: string,
    task: { attempt: Attempt },
    signal: AbortSignal,
    onProgress: (progress: JoinProgress) => void,
  ): Promise<JoinReport> {
    const stopFollowing = followProgress(this.nats, task.attempt, onProgress);
    await this.call(method, task, signal).finally(stopFollowing);
    return readReport(this.nats, task.attempt);
  }

  private async call<T>(method: string, task: unknown, signal: AbortSignal): Promise<T> {
    const scope = new AbortScope(signal, this.lost);
    const release = this.use();
    try {
      return fromPayload(await this.link.call<Payload>(method, toPayload(task), { signal: scope.signal, long: true }));
    } finally {
      release();
      scope.close();
    }
  }
}
