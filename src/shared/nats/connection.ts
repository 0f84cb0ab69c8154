// The `nats` package is imported only in this folder.
import { connect, ErrorCode, type NatsConnection, type NatsError } from 'nats';
import { messageOf, StorageError, SweepjoinError, UnavailableError } from '../errors.js';

export type Nats = NatsConnection;

export const REQUEST_MILLISECONDS = 20_000;

/** `urls` has commas between its servers. A URL may carry `USER:PASSWORD@` or `TOKEN@`. */
export async function connectNats(urls: string): Promise<Nats> {
  const parsed = urls.split(',').map((url) => new URL(url.includes('://') ? url.trim() : `nats://${url.trim()}`));
  const servers = parsed.map(({ host }) => host);
  const [user, pass] = [parsed[0].username, parsed[0].password].map(decodeURIComponent);
  const login = pass ? { user, pass } : user ? { token: user } : {};
  try {
    return await connect({ servers, ...login, maxReconnectAttempts: -1, reconnectTimeWait: 500, noAsyncTraces: true });
  } catch (error) {
    throw new UnavailableError(`Cannot connect to NATS at ${servers.join(', ')}: ${messageOf(error)}. Check --nats.`);
  }
}

export function apiErrorOf(error: unknown): number | undefined {
  return (error as NatsError).api_error?.err_code;
}

const FULL = /insufficient (storage )?resources|maximum bytes exceeded|resource limits exceeded|no space left/i;

/** Runs a request, and turns its failure into an error that says what to do. */
export async function request<T>(action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof SweepjoinError) throw error;
    const cause = (error as NatsError).api_error?.description ?? messageOf(error);
    if (FULL.test(cause)) {
      throw new StorageError(
        `The cluster's store is full (${cause}). Discard old results, shorten --retention, or give JetStream more room.`,
      );
    }
    const silent = (error as NatsError).code === ErrorCode.NoResponders;
    throw new UnavailableError(
      `JetStream ${silent ? 'does not answer. Is nats-server run with -js?' : `failed: ${cause}.`}`,
    );
  }
}
