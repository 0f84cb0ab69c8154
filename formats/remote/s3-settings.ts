// What the AWS_* variables and files say. No message may quote a value, since it may be a secret.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { quote, systemCause, UsageError } from '../../shared/errors.js';

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface S3Settings {
  credentials?: Credentials;
  /** The instance metadata service, if the operator has named it and nothing else gives credentials. */
  metadataService?: URL;
  region: string;
  endpoint?: URL;
  /** `path` or `virtual`, where the profile says whether the bucket goes in the path or in the host's name. */
  addressingStyle?: string;
}

/** A nested setting has a dot in its name: `s3.addressing_style`. */
type Section = Record<string, string | undefined>;

/** These need a program or a service other than S3. */
const INDIRECT_CREDENTIALS = ['role_arn', 'sso_session', 'sso_start_url', 'credential_process'];

export const isRegion = (text: string): boolean => /^[\w-]{1,64}$/.test(text);

export function readS3Settings(env: NodeJS.ProcessEnv): S3Settings {
  const chosen = env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE;
  const name = chosen || 'default';
  const config = readSections(env.AWS_CONFIG_FILE || '~/.aws/config');
  const sections = [
    name === 'default' ? config.get(name) : undefined,
    config.get(`profile ${name}`),
    readSections(env.AWS_SHARED_CREDENTIALS_FILE || '~/.aws/credentials').get(name),
  ];
  const inVariables = credentialsOf(env.AWS_ACCESS_KEY_ID, env.AWS_SECRET_ACCESS_KEY, env.AWS_SESSION_TOKEN);
  if (name !== 'default' && !inVariables && !sections.some(Boolean))
    throw new UsageError(`The AWS files have no profile ${quote(name)}. Check AWS_PROFILE.`);
  const profile: Section = Object.assign({}, ...sections);
  const credentials = inVariables ?? credentialsOfProfile(name, profile);

  const region = env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || 'us-east-1';
  if (!isRegion(region)) throw new UsageError('The AWS region is not the name of one. Check AWS_REGION.');
  const endpoint =
    env.AWS_ENDPOINT_URL_S3 ||
    env.AWS_ENDPOINT_URL ||
    config.get(`services ${profile.services}`)?.['s3.endpoint_url'] ||
    profile.endpoint_url;
  const asksService = !credentials && env.AWS_EC2_METADATA_DISABLED?.toLowerCase() !== 'true';
  return {
    credentials,
    metadataService: asksService ? urlOf(env.SWEEPJOIN_METADATA_SERVICE, 'SWEEPJOIN_METADATA_SERVICE') : undefined,
    region,
    endpoint: urlOf(endpoint, 'AWS_ENDPOINT_URL'),
    addressingStyle: profile['s3.addressing_style'],
  };
}

function credentialsOfProfile(name: string, profile: Section): Credentials | undefined {
  const own = credentialsOf(profile.aws_access_key_id, profile.aws_secret_access_key, profile.aws_session_token);
  const indirect = INDIRECT_CREDENTIALS.find((key) => profile[key]);
  if (!indirect || (own && indirect !== 'role_arn')) return own;
  throw new UsageError(
    `The AWS profile ${quote(name)} has ${indirect}, which is not supported. Set the variables that "aws configure export-credentials --format env" prints.`,
  );
}

function credentialsOf(id = '', secret = '', token = ''): Credentials | undefined {
  const [accessKeyId, secretAccessKey] = [id.trim(), secret.trim()];
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken: token.trim() || undefined };
  if (!accessKeyId && !secretAccessKey) return undefined;
  throw new UsageError('The AWS credentials are incomplete. Give both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.');
}

function urlOf(text: string | undefined, variable: string): URL | undefined {
  if (!text) return undefined;
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  throw new UsageError(`${variable} is no http:// or https:// URL.`);
}

function readSections(path: string): Map<string, Section> {
  const sections = new Map<string, Section>();
  let [section, parent]: [Section, string] = [{}, ''];
  for (const line of readIfThere(path.replace(/^~(?=\/)/, homedir)).split(/\r?\n/)) {
    const title = /^\s*\[([^\]]*)\]/.exec(line)?.[1].replaceAll('"', '').trim().replace(/\s+/, ' ');
    const [, indent, key, value] = /^(\s*)(\w+)\s*=(.*)$/.exec(line.replace(/\s[#;].*/, '')) ?? [];
    if (title !== undefined) {
      [section, parent] = [sections.get(title) ?? {}, ''];
      sections.set(title, section);
    } else if (key && indent && parent) section[`${parent}.${key.toLowerCase()}`] = value.trim();
    else if (key) {
      section[key.toLowerCase()] = value.trim();
      parent = value.trim() ? '' : key;
    }
  }
  return sections;
}

function readIfThere(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return '';
    throw new UsageError(`Cannot read ${path}: ${systemCause(error)}. Check its permissions.`);
  }
}
