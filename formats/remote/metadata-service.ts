import { messageOf } from '../../shared/errors.js';
import { type Request, send, wholeBodyOf } from './http.js';
import { withRetries } from './retry.js';
import type { Credentials } from './s3-settings.js';

const ROLES = '/latest/meta-data/iam/security-credentials/';
const TIMEOUT_MILLISECONDS = 10_000;
const MAX_ANSWER_BYTES = 1 << 16;

/** The service has new credentials five minutes before the old ones expire. */
const RENEWAL_MILLISECONDS = 240_000;

/** The credentials of a machine's role, from version 2 of the instance metadata service. They renew themselves. */
export function roleCredentials(service: URL): () => Promise<Credentials> {
  let latest: Promise<Credentials>;
  let renewAt = 0;
  const renew = async (): Promise<Credentials> => {
    try {
      const { expiry, ...credentials } = await askForRole(service);
      renewAt = expiry - RENEWAL_MILLISECONDS;
      return credentials;
    } catch (error) {
      renewAt = 0;
      throw new Error(`the instance metadata service gives no credentials (${messageOf(error)})`);
    }
  };
  return () => {
    if (Date.now() < renewAt) return latest;
    renewAt = Infinity;
    latest = renew();
    return latest;
  };
}

async function askForRole(service: URL): Promise<Credentials & { expiry: number }> {
  const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
  const ask = (path: string, request: Request): Promise<string> =>
    withRetries(signal, async () => {
      const response = await send(new URL(path, service), request, signal);
      const body = await wholeBodyOf(response, MAX_ANSWER_BYTES);
      if (response.statusCode !== 200) throw new Error(`it answers ${response.statusCode}`);
      return body.toString().trim();
    });
  const token = await ask('/latest/api/token', {
    method: 'PUT',
    headers: { 'x-aws-ec2-metadata-token-ttl-seconds': '60' },
  });
  const headers = { 'x-aws-ec2-metadata-token': token };
  const [role] = (await ask(ROLES, { headers })).split('\n');
  const answer = await ask(ROLES + role, { headers });
  try {
    const { AccessKeyId, SecretAccessKey, Token, Expiration } = JSON.parse(answer);
    const [accessKeyId, secretAccessKey] = [AccessKeyId.trim(), SecretAccessKey.trim()];
    return { accessKeyId, secretAccessKey, sessionToken: Token, expiry: Date.parse(Expiration) };
  } catch {
    // The parser's own message would quote the secrets.
    throw new Error('its answer is not understood');
  }
}
