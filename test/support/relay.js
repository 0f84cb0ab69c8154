// HTTP servers on loopback that misbehave on request: a relay to another server, and a server of files.
import { once } from 'node:events';
import http from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { crc32 } from 'node:zlib';

const digests = new WeakMap();

async function listen(handle) {
  const server = http.createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}

/**
 * Passes requests on to `target` with their Host, so that signatures hold. `relay.fault(request)` may be async, and gives
 * nothing, `{ status, headers, body }` to answer with, 'drop' to close before any answer, or 'cut' to close in mid-body.
 * `relay.requests` has each one's method, path, range and fault, and `relay.bytes` the bytes of all bodies passed back.
 */
export async function startRelay(target, { latency = 0, fault = () => {} } = {}) {
  const relay = await listen(async (request, response) => {
    const { method, url: path, headers } = request;
    const seen = { method, path, headers, range: /^bytes=(\d+)-(\d+)$/.exec(headers.range)?.slice(1).map(Number) };
    relay.requests.push(seen);
    if (relay.latency) await setTimeout(relay.latency);
    const fault = await relay.fault(seen);
    seen.fault = fault;
    if (fault === 'drop') return response.destroy();
    if (fault?.status) return request.resume() && response.writeHead(fault.status, fault.headers).end(fault.body);
    const onward = http.request(target, { method, path, headers }, async (answer) => {
      answer.on('error', () => response.destroy());
      response.writeHead(answer.statusCode, answer.headers);
      if (fault !== 'cut') return answer.on('data', ({ length }) => (relay.bytes += length)).pipe(response);
      const body = Buffer.concat(await answer.toArray().catch(() => []));
      relay.bytes += body.length >> 1;
      response.write(body.subarray(0, body.length >> 1), () => response.destroy());
    });
    onward.on('error', () => response.destroy());
    response.on('close', () => response.writableFinished || onward.destroy());
    request.pipe(onward);
  });
  return Object.assign(relay, {
    latency,
    fault,
    requests: [],
    bytes: 0,
    reset: () => Object.assign(relay, { latency, fault, requests: [], bytes: 0 }),
  });
}

/** A `fault` that spoils every `every`th request, in each way in turn that a client should get over. */
export function passingFaults(every = 3) {
  const faults = [{ status: 503 }, 'cut', { status: 429, headers: { 'retry-after': '0' } }, 'drop', { status: 500 }];
  let count = 0;
  return () => (++count % every === 0 ? faults[(count / every) % faults.length] : undefined);
}

/**
 * Serves `files`, an object from paths such as '/a.csv' to contents, or to functions of the request that give those.
 * `server.validator` is 'strong', 'weak', 'time' or 'none', and `server.ranges` is false to ignore Range.
 * As under a signed URL, HEAD is refused. If-Match is not heeded.
 */
export async function startFileServer(files = {}) {
  const server = await listen((request, response) => {
    const entry = files[decodeURIComponent(new URL(request.url, server.url).pathname)];
    if (request.method !== 'GET' || entry === undefined) return response.writeHead(entry ? 403 : 404).end();
    const content = typeof entry === 'function' ? entry(request) : entry;
    const bytes = Buffer.isBuffer(content) ? content : Buffer.from(content);
    if (!digests.has(bytes)) digests.set(bytes, crc32(bytes));
    const digest = digests.get(bytes);
    const headers = {
      strong: { etag: `"${digest}"` },
      weak: { etag: `W/"${digest}"` },
      time: { 'last-modified': new Date(100 * digest).toUTCString() },
    }[server.validator];
    const [, from, to] = (server.ranges && /^bytes=(\d+)-(\d+)$/.exec(request.headers.range)) || [];
    if (!from) return response.writeHead(200, { ...headers, 'content-length': bytes.length }).end(bytes);
    const part = bytes.subarray(Number(from), Number(to) + 1);
    if (part.length === 0) return response.writeHead(416).end();
    const range = `bytes ${from}-${Number(from) + part.length - 1}/${bytes.length}`;
    response.writeHead(206, { ...headers, 'content-range': range, 'content-length': part.length }).end(part);
  });
  return Object.assign(server, { files, validator: 'strong', ranges: true });
}
