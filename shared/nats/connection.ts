// The `nats` package is imported only in this folder.
import { isIP } from 'node:net';
import { checkServerIdentity as checkIdentity, type PeerCertificate } from 'node:tls';
import {
  connect,
  credsAuthenticator,
  ErrorCode,
  Events,
  type JetStreamManager,
  type NatsConnection,
  type NatsError,
} from 'nats';
import { bracketed } from '../address.js';
import { messageOf, StorageError, SweepjoinError, UnavailableError, UsageError } from '../errors.js';
import type { TlsOptions } from '../grpc/security.js';
import { AbortScope, Condition, onAbort } from '../runtime/concurrency.js';

export const REQUEST_MILLISECONDS = 10_000;

/** In a JetStream of several nodes, a request that is safe to repeat is sent again after this, and then less often. */
const REPEAT_MILLISECONDS = 500;

/** The store has no room for a write. To users it is a `StorageError` like any other. */
export class StoreFull extends StorageError {
  constructor(cause: string) {
    super(
      `The cluster's store is full (${cause}). Discard old results, shorten --retention, or give JetStream more room.`,
    );
    this.name = 'StorageError';
  }
}

/** The server has dropped a message, since they come faster than it stores them. */
export class TooFast extends UnavailableError {}

export interface NatsOptions {
  /** With commas between them. A URL may carry `USER:PASSWORD@` or `TOKEN@`, and `tls://` demands TLS. */
  urls: string;
  /** The text of a .creds file. */
  credentials?: string;
  tls?: TlsOptions;
}

const FULL = /insufficient (storage )?resources|maximum bytes exceeded|resource limits exceeded|no space left/i;

/** A connection that comes back by itself. */
export class Nats {
  readonly connection: NatsConnection;
  /** Until then, messages are read from a stream's leader, since a replica has not answered. */
  avoidsReplicasUntil = 0;
  /** Aborted while the connection is down. */
  private link = new AbortScope();
  private readonly reconnected = new Condition();

  constructor(connection: NatsConnection) {
    this.connection = connection;
    void this.followStatus();
  }

  get isConnected(): boolean {
    return !this.link.signal.aborted;
  }

  /** Runs a request, and turns its failure into an error that says what to do. */
  async request<T>(action: (connection: NatsConnection) => Promise<T>): Promise<T> {
    // What is sent while the link is down, or was on its way when it broke, would only run into its time-out.
    if (!this.isConnected) await this.reconnected.wait(AbortSignal.timeout(REQUEST_MILLISECONDS)).catch(() => {});
    const { signal } = this.link;
    let detach = (): void => {};
    try {
      signal.throwIfAborted();
      return await new Promise<T>((resolve, reject) => {
        detach = onAbort(signal, () => reject(signal.reason));
        action(this.connection).then(resolve, reject);
      });
    } catch (error) {
      throw explain(error);
    } finally {
      detach();
    }
  }

  /**
   * Runs a request that is safe to repeat. One that went to a frozen node, or came during an election, gets no answer.
   * So it is sent again now and then, and the first answer counts.
   */
  async ask<T>(action: (manager: JetStreamManager, repeats: number) => Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    let isOver = false;
    try {
      return await this.request(async (connection) => {
        const manager = await connection.jetstreamManager({ checkAPI: false, timeout: REQUEST_MILLISECONDS });
        return new Promise<T>((resolve, reject) => {
          const send = (repeats: number): void => {
            action(manager, repeats).then(resolve, reject);
            if (connection.info?.cluster && !isOver)
              timer = setTimeout(send, REPEAT_MILLISECONDS * (repeats + 1), repeats + 1);
          };
          send(0);
        });
      });
    } finally {
      isOver = true;
      clearTimeout(timer);
    }
  }

  /** Calls `listener` whenever the connection has come back, until the signal is aborted. */
  async onReconnect(signal: AbortSignal, listener: () => void): Promise<void> {
    for (;;) {
      await this.reconnected.wait(signal).catch(() => {});
      if (signal.aborted) return;
      listener();
    }
  }

  /** Resolves once the server has all that was sent. */
  flush(): Promise<void> {
    return this.request((connection) => connection.flush());
  }

  async close(): Promise<void> {
    this.link.abort(new UnavailableError('The connection to NATS is closed.'));
    this.reconnected.notify();
    await this.connection.close();
  }

  private async followStatus(): Promise<void> {
    for await (const { type } of this.connection.status()) {
      if (type === Events.Disconnect) this.link.abort(new UnavailableError('The connection to NATS is down.'));
      if (type !== Events.Reconnect) continue;
      this.link = new AbortScope();
      this.reconnected.notify();
    }
  }
}

export async function connectNats({ urls, credentials, tls }: NatsOptions): Promise<Nats> {
  const texts = urls.split(',').map((url) => (url.includes('://') ? url.trim() : `nats://${bracketed(url.trim())}`));
  // The message leaves out the URL, which may have a password.
  if (!texts.every(isNatsUrl)) {
    throw new UsageError(
      '--nats takes URLs such as nats://host:4222, with any login in the first. In a token or a password, write / ? # % and commas as %2F %3F %23 %25 and %2C.',
    );
  }
  const parsed = texts.map((text) => new URL(text));
  const servers = parsed.map(({ host }) => host);
  const [user, pass] = [parsed[0].username, parsed[0].password].map(decodeURIComponent);
  const login = credentials
    ? { authenticator: credsAuthenticator(Buffer.from(credentials)) }
    : pass
      ? { user, pass }
      : user
        ? { token: user }
        : {};
  // For a server at an IP address, the client would check the certificate against "localhost".
  const checkServerIdentity = (name: string, certificate: PeerCertificate): Error | undefined => {
    const addresses = parsed.map(({ hostname }) => hostname.replace(/^\[|\]$/g, '')).filter(isIP);
    const faults = (name === 'localhost' && addresses.length > 0 ? addresses : [name]).map((host) =>
      checkIdentity(host, certificate),
    );
    return faults.includes(undefined) ? undefined : faults[0];
  };
  const encryption = parsed.some(({ protocol }) => protocol === 'tls:')
    ? { tls: { ca: tls?.ca, cert: tls?.cert, key: tls?.key, checkServerIdentity } }
    : {};
  const patience = {
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    // A frozen server takes a connection and says nothing.
    timeout: REQUEST_MILLISECONDS,
    ignoreAuthErrorAbort: true,
    pingInterval: 5000,
    maxPingOut: 3,
  };
  try {
    return new Nats(await connect({ servers, ...login, ...encryption, ...patience, noAsyncTraces: true }));
  } catch (error) {
    throw new UnavailableError(`Cannot connect to NATS at ${servers.join(', ')}: ${messageOf(error)}. Check --nats.`);
  }
}

/** A secret with a character that ends a URL's host would otherwise be taken for the host, and be looked up and logged. */
function isNatsUrl(text: string, place: number, all: string[]): boolean {
  if (place > 0 && text.includes('@') && !all[0].includes('@')) return false;
  try {
    const { pathname, username, password } = new URL(text);
    decodeURIComponent(`${username}:${password}`);
    return pathname.length <= 1 && !/[?#]/.test(text);
  } catch {
    return false;
  }
}

/** Gives nothing in place of the API's error with this code. */
export function unless(code: number): (error: unknown) => undefined {
  return (error) => {
    if ((error as NatsError).api_error?.err_code !== code) throw error;
  };
}

function explain(error: unknown): SweepjoinError {
  if (error instanceof SweepjoinError) return error;
  const { code, api_error: answer } = error as NatsError;
  const cause = answer?.description ?? messageOf(error);
  if (FULL.test(cause)) return new StoreFull(cause);
  if (answer?.code === 429) return new TooFast(`JetStream failed: ${cause}.`);
  if (code === ErrorCode.MaxPayloadExceeded)
    return new StorageError('A record is larger than the max_payload of nats-server. Raise that.');
  return new UnavailableError(
    `JetStream ${code === ErrorCode.NoResponders ? 'does not answer. Is nats-server run with -js?' : `failed: ${cause}.`}`,
  );
}
