import { UsageError } from 'sweepjoin';
import { expect, test } from 'vitest';
import { urlOfObject } from '../../dist/formats/remote/s3-requests.js';
import { readS3Settings } from '../../dist/formats/remote/s3-settings.js';
import { parseS3Url } from '../../dist/shared/address.js';
import { folderWith } from '../support/files.js';

const CONFIG = `
[default]
region = eu-west-1 # a comment
[profile work]
aws_access_key_id = of-config
aws_secret_access_key = of-config
services = local
s3 =
  addressing_style = virtual
region = eu-north-1
[services local]
s3 =
  endpoint_url = http://store.test:9000/base/
[profile role]
role_arn = arn:aws:iam::1:role/a
`;
const CREDENTIALS =
  '[work]\r\naws_access_key_id=id\r\naws_secret_access_key = a/b+c=\r\naws_session_token = token==\r\n';

function settingsWith(env) {
  const path = folderWith({ config: CONFIG, credentials: CREDENTIALS });
  return readS3Settings({ AWS_CONFIG_FILE: path('config'), AWS_SHARED_CREDENTIALS_FILE: path('credentials'), ...env });
}

test('variables count for more than the credentials file, and that for more than the config file', () => {
  expect(settingsWith({})).toEqual({ region: 'eu-west-1' });
  expect(settingsWith({ AWS_PROFILE: 'work' })).toMatchObject({
    credentials: { accessKeyId: 'id', secretAccessKey: 'a/b+c=', sessionToken: 'token==' },
    region: 'eu-north-1',
  });
  const variables = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b', AWS_DEFAULT_REGION: 'auto' };
  const { credentials, region } = settingsWith({ AWS_PROFILE: 'work', ...variables });
  expect([credentials, region]).toEqual([{ accessKeyId: 'a', secretAccessKey: 'b' }, 'auto']);
});

test.each([
  [{ AWS_PROFILE: 'none' }, /no profile "none"/],
  [{ AWS_PROFILE: 'role' }, /role_arn, which is not supported/],
  [{ AWS_ACCESS_KEY_ID: 'a' }, /incomplete/],
  [{ AWS_REGION: 'a.test/' }, /region/],
  [{ AWS_ENDPOINT_URL: 'store.test:9000' }, /AWS_ENDPOINT_URL is no/],
])('%o is refused', (env, message) => {
  expect(() => settingsWith(env)).toThrow(message);
});

test.each([
  [{}, 's3://bucket/a b+c.csv', 'https://bucket.s3.eu-west-1.amazonaws.com/a%20b%2Bc.csv'],
  [{}, 's3://with.dot/a//b', 'https://s3.eu-west-1.amazonaws.com/with.dot/a//b'],
  [{ AWS_REGION: 'cn-north-1' }, 's3://bucket/%2e%2e', 'https://bucket.s3.cn-north-1.amazonaws.com.cn/%252e%252e'],
  [{ AWS_ENDPOINT_URL: 'http://store.test' }, 's3://bucket/a?', 'http://store.test/bucket/a%3F'],
  [{ AWS_PROFILE: 'work' }, 's3://bucket/a', 'http://bucket.store.test:9000/base/a'],
])('with %o, %s is at %s', (env, address, expected) => {
  const settings = settingsWith(env);
  expect(urlOfObject(parseS3Url(address), settings.region, settings).href).toBe(expected);
});

test.each(['s3://', 's3://id:secret@bucket/a', 's3://buck*/a', 's3://bucket/a/../b'])('%s is no address', (address) => {
  expect(() => parseS3Url(address)).toThrow(UsageError);
  expect(() => parseS3Url(address)).not.toThrow(/secret/);
});
