import { Link } from '../../shared/grpc/link.js';
import { toPayload } from '../../shared/grpc/payload.js';
import type { Security } from '../../shared/grpc/security.js';
import type { Peers, RowServer } from '../exchange/peers.js';
import { type Chunk, fromChunks } from './chunks.js';

const IDLE_LINK_MILLISECONDS = 10_000;

/** Links to other workers. Peers come and go, so a link is closed when it has been idle a while. */
export class PeerLinks implements Peers {
  ownAddress = '';
  private readonly security: Security;
  private readonly links = new Map<string, { link: Link; calls: number; idle?: NodeJS.Timeout }>();

  constructor(security: Security) {
    this.security = security;
  }

  at(address: string): RowServer {
    return {
      pullRows: (request, signal, roomFor) => fromChunks(this.pull(address, 'PullRows', request, signal), roomFor),
      pullShapes: (request, signal, roomFor) => fromChunks(this.pull(address, 'PullShapes', request, signal), roomFor),
    };
  }

  private async *pull(address: string, method: string, request: object, signal: AbortSignal): AsyncGenerator<Chunk> {
    const peer = this.links.get(address) ?? { link: new Link('WorkerService', address, this.security), calls: 0 };
    this.links.set(address, peer);
    clearTimeout(peer.idle);
    peer.calls++;
    try {
      yield* peer.link.stream<Chunk>(method, toPayload(request), signal);
    } finally {
      const close = (): void => {
        this.links.delete(address);
        peer.link.close();
      };
      if (--peer.calls === 0) peer.idle = setTimeout(close, IDLE_LINK_MILLISECONDS).unref();
    }
  }

  close(): void {
    for (const { link } of this.links.values()) link.close();
  }
}
