import { once } from 'node:events';
import net from 'node:net';

/** A link on loopback that can be cut. It leads to `wire.target`, a HOST:PORT that may be set later. */
export async function startWire(target) {
  const sockets = new Set();
  const nearEnds = [];
  let cut;
  const server = net.createServer((near) => {
    if (cut === 'reset' || !wire.target) return near.destroy();
    const [host, port] = wire.target.split(':');
    nearEnds.push(near);
    const far = net.connect(Number(port), host);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('data', (bytes) => to.write(bytes));
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.destroySoon());
      if (cut) from.pause();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const wire = {
    target,
    address: `127.0.0.1:${server.address().port}`,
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
