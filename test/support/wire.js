import { once } from 'node:events';
import net from 'node:net';
import { screening } from './nats-screen.js';

/** A link on loopback that can be cut. It leads to `wire.target`, a HOST:PORT that may be set later. */
export async function startWire(target, { toNats = false } = {}) {
  const sockets = new Set();
  const nearEnds = [];
  let cut;
  const server = net.createServer((near) => {
    if (cut === 'reset' || !wire.target) return near.destroy();
    const [host, port] = wire.target.split(':');
    nearEnds.push(near);
    const far = net.connect(Number(port), host);
    for (const [from, to, filter] of [
      [near, far, toNats ? screening((subject) => wire.screen?.(subject)) : undefined],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('data', (bytes) => to.write(filter?.(bytes) ?? bytes));
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.destroySoon());
      if (cut) from.pause();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const wire = {
    target,
    address: `127.0.0.1:${server.address().port}`,
    /** On a wire `toNats`, a function as nats-screen.js describes. */
    screen: undefined,
    /** With `reset` its connections break. With `silence` they stay, and nothing gets through. */
    cut(how) {
      cut = how;
      for (const socket of sockets) how === 'reset' ? socket.destroy() : socket.pause();
    },
    /** Only the caller learns that its connections are gone. */
    cutNearEnd() {
      for (const near of nearEnds) near.removeAllListeners('close').destroy();
    },
    mend() {
      cut = undefined;
      for (const socket of sockets) socket.resume();
    },
    close() {
      wire.cut('reset');
      server.close();
    },
  };
  return wire;
}
