// The `nats` package is imported only in this folder.
import { isIP } from 'node:net';
import { checkServerIdentity as checkIdentity, type PeerCertificate } from 'node:tls';
import { connect, credsAuthenticator, ErrorCode, Events, type NatsConnection, type NatsError } from 'nats';
import { bracketed } from '../address.js';
import { messageOf, StorageError, SweepjoinError, UnavailableError, UsageError } from '../errors.js';
import type { TlsOptions } from '../grpc/security.js';
import { AbortScope, Condition, onAbort } from '../runtime/concurrency.js';

export const REQUEST_MILLISECONDS = 10_000;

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

export function apiErrorOf(error: unknown): number | undefined {
  return (error as NatsError).api_error?.err_code;
}

function explain(error: unknown): SweepjoinError {
  if (error instanceof SweepjoinError) return error;
  const { code, api_error: answer } = error as NatsError;
  const cause = answer?.description ?? messageOf(error);
  if (FULL.test(cause)) {
    return new StorageError(
      `The cluster's store is full (${cause}). Discard old results, shorten --retention, or give JetStream more room.`,
    );
  }
  if (code === ErrorCode.MaxPayloadExceeded)
    return new StorageError('A record is larger than the max_payload of nats-server. Raise that.');
  return new UnavailableError(
    `JetStream ${code === ErrorCode.NoResponders ? 'does not answer. Is nats-server run with -js?' : `failed: ${cause}.`}`,
  );
}
